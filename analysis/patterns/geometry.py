"""How the search for a beam's figures moves from one direction to another.

A step has a part along x and a part along y. What those mean depends on what the pattern covers.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from analysis.arrays import Floats
from analysis.patterns.directions import Directions
from analysis.patterns.pattern import WIDEST_LOBE, Pattern
from analysis.patterns.polarization import ludwig_basis, to_theta_phi

_FORWARD_PREFERENCE = 1e-6  # of the power: above rounding, and too little to move a peak
SIDEWAYS = 0.5
"""Below this |cos θ|, a beam points sideways: it lies within 30° of the horizon. A judgement."""


class Geometry(Protocol):
    @property
    def lobe_width(self) -> float:
        """The narrowest lobe, in the units of a step."""

    def moved(self, start: Directions, along_x: Floats, along_y: Floats) -> Directions:
        """Where those steps lead. They broadcast with `start`."""

    def line(self, start: Directions, end: Directions, points: int) -> Directions:
        """So many directions on the straight way from one to another."""

    def reach(self, start: Directions, axis: int, sign: int) -> float:
        """The step from one direction to the end of its cut along x (axis 0) or y (axis 1)."""

    def angle_between(self, ends: Directions, steps: Floats) -> float:
        """The angle between the two directions that `steps` along one cut lead to."""

    def preference(self, directions: Directions) -> Floats:
        """A weight on the power, in the search for the peak."""


def geometry_of(pattern: Pattern) -> Geometry:
    if pattern.covers_sphere:
        return WholeSphere(min(pattern.lobe_width, WIDEST_LOBE))
    return FrontHemisphere(pattern.lobe_width)


@dataclass(frozen=True)
class FrontHemisphere:
    """Steps are in the direction cosines u and v, in which a flat aperture's pattern keeps its
    shape as it is steered. A cut holds one of the two constant, and ends at the horizon."""

    lobe_width: float

    def moved(self, start: Directions, along_x: Floats, along_y: Floats) -> Directions:
        return Directions.ahead(start.u + along_x, start.v + along_y)

    def line(self, start: Directions, end: Directions, points: int) -> Directions:
        u, v, _ = np.linspace(start.vectors, end.vectors, points, axis=1)
        return Directions.ahead(u, v)

    def reach(self, start: Directions, axis: int, sign: int) -> float:
        cosines = float(start.u), float(start.v)
        horizon = sign * math.sqrt(max(1 - cosines[1 - axis] ** 2, 0))
        return horizon - cosines[axis]

    def angle_between(self, ends: Directions, steps: Floats) -> float:
        first, second = ends.vectors.T
        return math.acos(min(first @ second, 1))

    def preference(self, directions: Directions) -> Floats:
        """A step may leave the unit circle, where there is no direction."""
        return directions.visible.astype(float)


@dataclass(frozen=True)
class WholeSphere:
    """Steps are radians along great circles, so neither a pole nor the horizon is special.

    "Along x" is where the x axis points once it is carried from the nearer pole along a meridian.
    Near the horizon the two cuts follow θ and φ instead, whichever lies nearer to each, as the
    principal planes of a beam that points sideways do.
    """

    lobe_width: float

    def moved(self, start: Directions, along_x: Floats, along_y: Floats) -> Directions:
        side = np.where(start.behind, -1, 1)
        carried = ludwig_basis(Directions(start.u, start.v, side * start.w))
        carried[:, 2] *= side
        off_principal = start.phi - np.pi / 2 * np.round(start.phi / (np.pi / 2))
        x_axis, y_axis = to_theta_phi(carried, off_principal * (np.abs(start.w) < SIDEWAYS))
        angle = np.hypot(along_x, along_y)
        sine_over_angle = np.sinc(angle / np.pi)
        components = [
            outward * np.cos(angle) + (x * along_x + y * along_y) * sine_over_angle
            for outward, x, y in zip(start.vectors, x_axis, y_axis, strict=True)
        ]
        return Directions(*components)

    def line(self, start: Directions, end: Directions, points: int) -> Directions:
        chord = np.linspace(start.vectors, end.vectors, points, axis=1)
        return Directions(*chord / np.linalg.norm(chord, axis=0))

    def reach(self, start: Directions, axis: int, sign: int) -> float:
        """A cut runs a little past the opposite direction, so that a back lobe shows its top."""
        return sign * (math.pi + self.lobe_width / 2)

    def angle_between(self, ends: Directions, steps: Floats) -> float:
        """The angle is measured through the peak, and may exceed 180°."""
        return float(np.ptp(steps))

    def preference(self, directions: Directions) -> Floats:
        """Of equal peaks, such as a dipole's, the one nearest to boresight wins."""
        return 1 + _FORWARD_PREFERENCE * directions.w
