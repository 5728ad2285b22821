"""Drivers and procedures by name: ours, and those that other packages register by entry point."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

Kind = Literal["analysers", "controllers", "procedures"]

_OURS: dict[Kind, dict[str, str]] = {
    "analysers": {
        "pna": "drivers.pna:PNA",
        "ena": "drivers.ena:ENA",
        "cmt": "drivers.ena:ENA",
        "znb": "drivers.znb:ZNB",
        "librevna": "drivers.librevna:LibreVNA",
        "nanovna": "drivers.nanovna:NanoVNA",
    },
    "controllers": {
        "grbl": "drivers.grbl:Grbl",
        "grblhal": "drivers.grbl:Grbl",
        "fluidnc": "drivers.grbl:Grbl",
        "velmex": "drivers.velmex:Velmex",
        "esp": "drivers.esp:ESP",
        "zaber": "drivers.zaber:Zaber",
        "manual": "drivers.manual:Manual",
    },
    "procedures": {},
}


def names(kind: Kind) -> dict[str, str]:
    """Another package cannot take one of our names."""
    theirs = {point.name.lower(): point.value for point in entry_points(group=f"quietzone.{kind}")}
    return _OURS[kind] | {name: home for name, home in theirs.items() if name not in _OURS[kind]}


@cache
def load(kind: Kind, name: str) -> Any:
    """Raises `ValueError`, so that a file's model can say where the name stands."""
    if (home := _OURS[kind].get(name) or names(kind).get(name)) is None:
        raise ValueError(f"{name!r} is not one of {', '.join(names(kind))}")
    try:
        return EntryPoint(name, home, kind).load()
    except Exception as error:  # another package's code may raise anything
        raise ValueError(
            f"{name!r} is registered as {home}, which fails to load: {error}"
        ) from error
