"""Arrays in, results out. SI units and radians; time goes as exp(+jωt), so ε = ε′ − jε″."""

from analysis.errors import DataError
from analysis.farfield import FarField
from analysis.scan import Scan
from analysis.wall import Layer, wall_response

__all__ = ["DataError", "FarField", "Layer", "Scan", "wall_response"]
