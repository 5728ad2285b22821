"""Drivers and procedures by name: ours, and those that other packages register by entry point."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

Group = Literal["analysers", "controllers", "procedures", "measurements"]

_OURS: dict[Group, dict[str, str]] = {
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
    "measurements": {},
}


def names(group: Group) -> dict[str, str]:
    """Another package cannot take one of our names."""
    theirs = {point.name.lower(): point.value for point in entry_points(group=f"quietzone.{group}")}
    return _OURS[group] | {name: home for name, home in theirs.items() if name not in _OURS[group]}


@cache
def load(group: Group, name: str) -> Any:
    """Raises `ValueError`, so that a file's model can say where the name stands."""
    if (home := _OURS[group].get(name) or names(group).get(name)) is None:
        raise ValueError(f"{name!r} is not one of {', '.join(names(group))}")
    try:
        return EntryPoint(name, home, group).load()
    except Exception as error:  # another package's code may raise anything
        raise ValueError(
            f"{name!r} is registered as {home}, which fails to load: {error}"
        ) from error
