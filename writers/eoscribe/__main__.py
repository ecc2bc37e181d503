"""`python -m eoscribe`."""

from eoscribe.cli import main

if __name__ == "__main__":
    main()
