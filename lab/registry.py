"""Instruments, procedures and kinds of measurement by name.

Ours are in the table below, and other packages register theirs by entry point. Nothing is
imported until it is asked for, so that a command starts quickly.
"""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal, NamedTuple, get_args

Group = Literal["analysers", "controllers", "instruments", "procedures", "measurements"]


class Instrument(NamedTuple):
    """Where the two classes of a built-in instrument are, each as `module:Class`."""

    driver: str
    twin: str | None
    """None if there is nothing to simulate but an operator."""


_GRBL = "drivers.motion.grbl.driver:Grbl"

INSTRUMENTS: dict[Group, dict[str, Instrument]] = {
    "analysers": {
        "pna": Instrument("drivers.analysers.pna:PNA", "sim.analysers.pna:PNA"),
        "ena": Instrument("drivers.analysers.ena:ENA", "sim.analysers.ena:ENA"),
        "cmt": Instrument("drivers.analysers.ena:ENA", "sim.analysers.ena:CopperMountain"),
        "znb": Instrument("drivers.analysers.znb:ZNB", "sim.analysers.znb:ZNB"),
        "librevna": Instrument(
            "drivers.analysers.librevna:LibreVNA", "sim.analysers.librevna:LibreVNA"
        ),
        "nanovna": Instrument("drivers.analysers.nanovna:NanoVNA", "sim.analysers.nanovna:NanoVNA"),
    },
    "controllers": {
        "grbl": Instrument(_GRBL, "sim.motion.grbl.with_faults:FaultyGrbl"),
        "grblhal": Instrument(_GRBL, "sim.motion.grbl.with_faults:FaultyGrblHal"),
        "fluidnc": Instrument(_GRBL, "sim.motion.grbl.with_faults:FaultyFluidNC"),
        "velmex": Instrument("drivers.motion.velmex:Velmex", "sim.motion.velmex:Velmex"),
        "esp": Instrument("drivers.motion.esp:ESP", "sim.motion.esp:ESP"),
        "zaber": Instrument("drivers.motion.zaber:Zaber", "sim.motion.zaber:Zaber"),
        "manual": Instrument("drivers.motion.manual:Manual", None),
    },
    "instruments": {
        "stand-in": Instrument(
            "drivers.instruments.stand_in:StandIn", "sim.instruments.base:StandIn"
        ),
    },
}


def names(group: Group) -> dict[str, str]:
    """Each name of the group with its `module:Class`. No package can take one of our names."""
    found = {name: instrument.driver for name, instrument in INSTRUMENTS.get(group, {}).items()}
    for point in entry_points(group=f"quietzone.{group}"):
        found.setdefault(point.name.lower(), point.value)
    return found


@cache
def load(group: Group, name: str) -> Any:
    """The driver, procedure or kind of that name.

    Raises `ValueError`, so that a file's model can say in which line the name stands.
    """
    ours = INSTRUMENTS.get(group, {})
    path = ours[name].driver if name in ours else names(group).get(name)
    if path is None:
        raise ValueError(f"{name!r} is not one of {', '.join(names(group))}")
    try:
        return _imported(path)
    except Exception as error:  # another package's code may raise anything
        raise ValueError(
            f"{name!r} is registered as {path}, which fails to load: {error}"
        ) from error


def load_twin(group: Group, name: str) -> Any:
    """The class that simulates a built-in instrument, or None if an operator stands in for it."""
    path = INSTRUMENTS[group][name].twin
    return None if path is None else _imported(path)


def _imported(path: str) -> Any:
    return EntryPoint(name="", value=path, group="").load()


def other_packages() -> set[str]:
    """The top-level packages that have registered something."""
    points = (
        point for group in get_args(Group) for point in entry_points(group=f"quietzone.{group}")
    )
    return {point.module.partition(".")[0] for point in points}
