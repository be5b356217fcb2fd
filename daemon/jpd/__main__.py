"""`python -m jpd` is `jpd`."""

from jpd.cli import main

if __name__ == "__main__":
    main()
