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

# These names are imported on first use: `lab status` needs the errors, and would start slowly
# if they brought PyMeasure and NumPy with them.
_MODULE_OF_LAZY_NAME = {
    "Abilities": "drivers.sweep",
    "Analyser": "drivers.base",
    "Controller": "drivers.motion.polled",
    "Found": "drivers.found",
    "Readback": "drivers.sweep",
    "SweepSettings": "drivers.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF_LAZY_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF_LAZY_NAME[name]), name)
