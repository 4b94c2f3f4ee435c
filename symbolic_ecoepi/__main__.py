"""`python -m symbolic_ecoepi` is the `ecoepi` command."""

from symbolic_ecoepi.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
