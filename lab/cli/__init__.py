"""The `lab` command."""

from lab.cli.commands import main

__all__ = ["main"]
