"""`python -m lkpert` is the `lkpert` command."""

from lkpert.cli import main

if __name__ == "__main__":
    main()
