"""The commands that set a bench up."""

from pathlib import Path

import click

from lab.cli.options import HOME, NEEDED_BENCH, POSITION, Words, by_axis


@click.command("home")
@click.argument("roles", metavar="[AXIS]...", nargs=-1)
@NEEDED_BENCH
@POSITION
def home_axes(roles: tuple[str, ...], bench: Path, position: Words) -> None:
    """Home the controllers of these axes, or all. The way must be clear."""
    from lab.cli import terminal

    terminal.home(bench, roles, by_axis(position))


@click.command()
@click.argument("target", metavar="x=10mm...", nargs=-1, required=True)
@NEEDED_BENCH
@HOME
@POSITION
def move(target: tuple[str, ...], bench: Path, home: bool, position: Words) -> None:
    """Move axes, within the bench's limits."""
    from lab.cli import terminal

    terminal.move(bench, by_axis(target) or {}, home, by_axis(position))


COMMANDS = (home_axes, move)
