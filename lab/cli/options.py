"""The arguments and options that several commands share."""

from pathlib import Path

import click

from lab.errors import InputError

Words = tuple[str, ...]
PATH = click.Path(path_type=Path)
PLAN = click.argument("plan", type=PATH)
RUN = click.argument("folder", metavar="RUN", type=PATH)
SIM = click.option("--sim", is_flag=True, help="Use the simulator.")
BENCH = click.option("--bench", type=PATH, metavar="FILE", help="A bench file.")
NEEDED_BENCH = click.option(
    "--bench", type=PATH, metavar="FILE", required=True, help="A bench file."
)
OUT = click.option("--out", type=PATH, metavar="DIR", help="Where to write.")
JSON = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
HOME = click.option("--home", is_flag=True, help="Home the axes first; the way must be clear.")
STRICT = click.option("--strict", is_flag=True, help="Exit with status 3 if a result is doubted.")
POSITION = click.option(
    "--position",
    metavar="x=0mm,y=0mm",
    multiple=True,
    help="Say where axes stand. --home locates the others.",
)


def by_axis(words: Words) -> dict[str, str] | None:
    if not words:
        return None
    text = ",".join(words)
    pairs = [part.partition("=") for part in text.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"The position is {text!r}. Write it like x=0mm,y=0mm.")
    roles = [role.strip() for role, _, _ in pairs]
    if twice := sorted({role for role in roles if roles.count(role) > 1}):
        raise InputError(f"The position {text!r} gives {', '.join(twice)} twice.")
    return {role.strip(): value for role, _, value in pairs}
