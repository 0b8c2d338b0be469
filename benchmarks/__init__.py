"""Scripts that produce the figures in the docs. Run one as `python -m benchmarks.NAME`."""
