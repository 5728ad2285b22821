"""The directions in which a cylindrical scan can be believed."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Flags
from analysis.cylindrical.angles import azimuth_of, elevation_of
from analysis.cylindrical.scan import CylinderScan
from analysis.patterns.directions import Directions
from analysis.scans.straight import unaliased_sine, valid_angles
from analysis.units import TURN


@dataclass(frozen=True)
class ValidBelt:
    """Each pair is the lowest and the highest valid angle. If they are crossed, none is valid."""

    elevations: tuple[float, float]
    azimuths: tuple[float, float] | None
    """None for a whole turn."""

    @classmethod
    def of(cls, scan: CylinderScan, antenna_radius: float, aperture: float) -> Self:
        """The elevations follow a plane's rule, from the antenna's far side. Rays from the antenna
        to a direction meet the cylinder within arcsin(r₀/R) of its azimuth."""
        low, high = valid_angles(scan.y, aperture, scan.radius + antenna_radius)
        sampled = math.asin(unaliased_sine(scan.steps[1], scan.wavelength))
        elevations = max(low, -sampled), min(high, sampled)
        if scan.is_whole_turn:
            return cls(elevations, None)
        margin = math.asin(antenna_radius / scan.radius)
        return cls(elevations, (float(scan.azimuth[0]) + margin, float(scan.azimuth[-1]) - margin))

    @property
    def elevation(self) -> float:
        """Every elevation within this of the horizontal is valid."""
        low, high = self.elevations
        return max(min(-low, high), 0.0)

    @property
    def angle(self) -> float:
        """The half angle of the widest cone round boresight that is valid throughout."""
        if self.azimuths is None:
            return self.elevation
        first, last = self.azimuths
        before = -first % TURN
        return max(min(self.elevation, before, last - first - before), 0.0)

    def contains(self, directions: Directions) -> Flags:
        low, high = self.elevations
        elevation = elevation_of(directions)
        inside = (low <= elevation) & (elevation <= high)
        if self.azimuths is not None:
            first, last = self.azimuths
            inside = inside & ((azimuth_of(directions) - first) % TURN <= last - first)
        return np.asarray(inside)
