"""PyMeasure procedures: which poses to visit, the one acquisition loop, and the run record."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from procedures.base import BenchProcedure
    from procedures.planar_scan import PlanarScan
    from procedures.plate_swap import PlateSwap
    from procedures.steps import Purpose, Step

__all__ = ["BenchProcedure", "PlanarScan", "PlateSwap", "Purpose", "Step"]

# Imported on first use: PyMeasure takes most of a second, and opening a record does not need it.
_MODULE_OF = {
    "BenchProcedure": "base",
    "PlanarScan": "planar_scan",
    "PlateSwap": "plate_swap",
    "Purpose": "steps",
    "Step": "steps",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
