"""Instruments behind two small protocols, and a bench of named axes with limits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from drivers.errors import BenchError, Fault, LimitError, PositionLost, Stopped, UnsafeError

if TYPE_CHECKING:
    from drivers.base import Analyser
    from drivers.found import Found
    from drivers.motion.polled import Controller
    from drivers.sweep import Abilities, Readback, SweepSettings

__all__ = [
    "Abilities",
    "Analyser",
    "BenchError",
    "Controller",
    "Fault",
    "Found",
    "LimitError",
    "PositionLost",
    "Readback",
    "Stopped",
    "SweepSettings",
    "UnsafeError",
]

# Imported on first use: `lab status` needs the errors, and neither PyMeasure nor NumPy.
_HOMES = {"Analyser": "base", "Controller": "motion.polled", "Found": "found"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'sweep')}"), name)
