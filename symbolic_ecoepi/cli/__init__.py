"""The `ecoepi` command: parses arguments, calls the library, prints."""

from symbolic_ecoepi.cli.main import main

__all__ = ["main"]
