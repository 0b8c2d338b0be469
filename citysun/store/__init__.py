"""The results directory. docs/results.md describes its format."""
