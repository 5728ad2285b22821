"""PyMeasure procedures: which poses to visit, the one acquisition loop, and the run record."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drivers.conditions import Reading, Setting
    from procedures.base import BenchProcedure
    from procedures.conditions import Wait
    from procedures.planar_scan import PlanarScan
    from procedures.plate_swap import PlateSwap
    from procedures.steps import Purpose, Step

__all__ = [
    "BenchProcedure",
    "PlanarScan",
    "PlateSwap",
    "Purpose",
    "Reading",
    "Setting",
    "Step",
    "Wait",
]

# Imported on first use: PyMeasure takes most of a second, and opening a record does not need it.
_MODULE_OF = {
    "BenchProcedure": "procedures.base",
    "PlanarScan": "procedures.planar_scan",
    "PlateSwap": "procedures.plate_swap",
    "Purpose": "procedures.steps",
    "Reading": "drivers.conditions",
    "Setting": "drivers.conditions",
    "Step": "procedures.steps",
    "Wait": "procedures.conditions",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)
