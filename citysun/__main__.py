"""`python -m citysun` is the `citysun` command."""

from citysun.cli import main

if __name__ == "__main__":
    main()
