"""The `lab` command."""

from lab.cli.process import main

__all__ = ["main"]
