"""Arrays in, results out. SI units and radians; time goes as exp(+jωt), so ε = ε′ − jε″."""

from analysis.errors import DataError
from analysis.materials.wall import Layer, wall_response
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField

__all__ = ["DataError", "FarField", "Layer", "Scan", "wall_response"]
