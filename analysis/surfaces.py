"""The surfaces that a probe scans: their two coordinates, and the probe's two orientations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats


@dataclass(frozen=True)
class Coordinate:
    name: str
    is_angle: bool = False

    @property
    def unit(self) -> str:
        """That of tables and messages. Arrays are in metres and radians."""
        return "deg" if self.is_angle else "mm"

    @property
    def column(self) -> str:
        return f"{self.name}_{self.unit}"

    def in_unit(self, positions: ArrayLike) -> Floats:
        return np.asarray(np.degrees(positions) if self.is_angle else np.multiply(1000, positions))


@dataclass(frozen=True)
class Surface:
    name: str
    coordinates: tuple[Coordinate, Coordinate]
    polarizations: tuple[str, str]
    """The probe lies along the first coordinate, or along the second."""


_THETA_PHI = Coordinate("theta", is_angle=True), Coordinate("phi", is_angle=True)

PLANE = Surface("plane", (Coordinate("x"), Coordinate("y")), ("x", "y"))
CYLINDER = Surface(
    "cylinder", (Coordinate("azimuth", is_angle=True), Coordinate("y")), ("azimuth", "y")
)
"""About the y axis. The azimuth counts from +z towards +x."""
SPHERE = Surface("sphere", _THETA_PHI, ("theta", "phi"))
"""A negative θ lies at φ + π, and there the probe's two directions are reversed."""
CUTS = Surface("cuts", _THETA_PHI, ("theta", "phi"))
"""As the sphere, but at one φ or a few, which need not be in equal steps."""
