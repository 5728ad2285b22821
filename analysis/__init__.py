"""Arrays in, results out. SI units and radians; time goes as exp(+jωt), so ε = ε′ − jε″."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.errors import DataError
    from analysis.materials.wall import Layer, wall_response
    from analysis.planar.scan import Scan
    from analysis.planar.transform import FarField

__all__ = ["DataError", "FarField", "Layer", "Scan", "wall_response"]

# Imported on first use: NumPy and SciPy take most of a second.
_MODULE_OF = {
    "DataError": "errors",
    "FarField": "planar.transform",
    "Layer": "materials.wall",
    "Scan": "planar.scan",
    "wall_response": "materials.wall",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    """So that a notebook completes the names."""
    return __all__
