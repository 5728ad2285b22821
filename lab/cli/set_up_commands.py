"""The commands that set a bench up."""

from functools import partial
from pathlib import Path

import click

from lab.cli.options import (
    BENCH,
    HOME,
    NEEDED_BENCH,
    OUT,
    PATH,
    PLAN,
    POSITION,
    SIM,
    Words,
    by_axis,
)

_LEVEL_PLAN = click.option(
    "--plan", type=PATH, metavar="FILE", help="Read the level as this plan would."
)
_FREQUENCY = click.option("--frequency", metavar="10GHz", help="Read the level there.")
_POWER = click.option("--power", metavar="-10dBm", help="Read the level with that power.")

_say = partial(print, flush=True)


@click.command("home")
@click.argument("roles", metavar="[AXIS]...", nargs=-1)
@NEEDED_BENCH
@POSITION
def home_axes(roles: Words, bench: Path, position: Words) -> None:
    """Home the controllers of these axes, or all. The way must be clear."""
    from lab.api import move as api
    from lab.api.setting_up import Access

    api.home_axes(Access(bench, home=True, position=by_axis(position)), roles, _say)


@click.command()
@click.argument("target", metavar="x=10mm...", nargs=-1, required=True)
@SIM
@BENCH
@HOME
@POSITION
@click.option("--level", is_flag=True, help="Print the level and phase after the move.")
@_LEVEL_PLAN
@_FREQUENCY
@_POWER
def move(
    target: Words,
    sim: bool,
    bench: Path | None,
    home: bool,
    position: Words,
    level: bool,
    plan: Path | None,
    frequency: str | None,
    power: str | None,
) -> None:
    """Move axes, within the bench's limits.

    x=10mm goes to a position. x+=10mm and x-=10mm move by so much, from the axis's --position or,
    with --home, from its home position.
    """
    from lab.api.level import LevelKeys
    from lab.api.move import move_axes
    from lab.api.setting_up import Access

    access = Access(bench, sim, home, by_axis(position))
    keys = LevelKeys.read(plan, frequency, power, sim)
    move_axes(access, by_axis(target) or {}, keys, bool(level or plan or frequency or power), _say)


@click.command()
@click.argument("axes", metavar="[AXIS | x=0mm]...", nargs=-1)
@SIM
@BENCH
@HOME
@POSITION
@click.option("--step", "steps", metavar="2mm", multiple=True, help="The first step's size.")
@click.option("--level/--no-level", default=True, help="Without the level, RF is not touched.")
@_LEVEL_PLAN
@_FREQUENCY
@_POWER
def jog(
    axes: Words,
    sim: bool,
    bench: Path | None,
    home: bool,
    position: Words,
    steps: Words,
    level: bool,
    plan: Path | None,
    frequency: str | None,
    power: str | None,
) -> None:
    """Step axes with the arrow keys, while the level and phase show.

    Name the axes, or take the plan's, or all. One that is given as x=0mm goes there first. Space
    stops a move, z prints the zero for the bench file, q leaves, and ? lists all keys.
    """
    from lab.api.level import LevelKeys
    from lab.api.setting_up import Access
    from lab.cli import jogging

    words = [word.strip() for word in ",".join(axes).split(",") if word]
    start = by_axis(tuple(word for word in words if "=" in word)) or {}
    roles = [word for word in words if "=" not in word]
    access = Access(bench, sim, home, by_axis(position))
    jogging.run(access, roles, start, LevelKeys.read(plan, frequency, power, sim), level, steps)


@click.command()
@PLAN
@SIM
@BENCH
@HOME
@POSITION
def align(plan: Path, sim: bool, bench: Path | None, home: bool, position: Words) -> None:
    """Find the antenna's centre and polarisation, and print the keys for the plan.

    It also says what signal over noise and what edge level the plan's scan will have, and which IF
    bandwidth would do.
    """
    from lab.api import align as api
    from lab.api.setting_up import Access

    alignment = api.align(plan, Access(bench, sim, home, by_axis(position)), _say)
    print("", *alignment.lines(), sep="\n")


@click.command()
@PLAN
@SIM
@BENCH
@OUT
def calibrate(plan: Path, sim: bool, bench: Path | None, out: Path | None) -> None:
    """Measure a short, an open, a load and a thru for a plan's `calibration`. Moves nothing."""
    from lab.api import calibrate as api

    api.calibrate(plan, bench, sim, out, _say)


COMMANDS = (home_axes, move, jog, align, calibrate)
