"""Drivers and procedures by name: ours, and those that other packages register by entry point."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

Kind = Literal["analysers", "controllers", "procedures"]

_OURS: dict[Kind, dict[str, str]] = {
    "analysers": {
        "pna": "drivers.analysers.pna:PNA",
        "ena": "drivers.analysers.ena:ENA",
        "cmt": "drivers.analysers.ena:ENA",
        "znb": "drivers.analysers.znb:ZNB",
        "librevna": "drivers.analysers.librevna:LibreVNA",
        "nanovna": "drivers.analysers.nanovna:NanoVNA",
    },
    "controllers": {
        "grbl": "drivers.motion.grbl.driver:Grbl",
        "grblhal": "drivers.motion.grbl.driver:Grbl",
        "fluidnc": "drivers.motion.grbl.driver:Grbl",
        "velmex": "drivers.motion.velmex:Velmex",
        "esp": "drivers.motion.esp:ESP",
        "zaber": "drivers.motion.zaber:Zaber",
        "manual": "drivers.motion.manual:Manual",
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
