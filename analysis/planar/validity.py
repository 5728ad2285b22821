"""The directions in which a finite, sampled scan can be believed.

A beam as wide as the antenna, of size a, must pass through the scan, of length L at the distance
d. For a centred scan that gives

    sin θ = (γ·L·cos θ − a)/2d,    or    θ = arctan(γL/2d) − arcsin(a/ρ),   ρ = √(γ²L² + 4d²)

The published closed form adds the arcsine, which contradicts its own figures.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.errors import DataError
from analysis.patterns.directions import Directions
from analysis.scans.straight import APERTURE_EFFICIENCY, edge_angle, unaliased_sine, valid_angles

_SAMPLES = 41  # of the region, along u and along v; a judgement
_MOST_STEPS = 1_000_000  # along one axis: more than any run may hold
_STEPS_PER_METRE = 1e5  # a derived step is a whole number of hundredths of a millimetre
_ROUNDING = 1e-6  # of such a hundredth, so that rounding never leaves a derived scan short


def valid_angle(length: float, size: float, distance: float) -> float:
    """The valid angle of a centred scan of that length."""
    return edge_angle(APERTURE_EFFICIENCY * length / 2, size, distance)


def older_valid_angle(length: float, size: float, distance: float) -> float:
    """The older rule, tan θ = (γL − a)/2d, which promises too much.

    It is the angle of the ray from the antenna's edge to the scan's edge.
    """
    return math.atan((APERTURE_EFFICIENCY * length - size) / (2 * distance))


@dataclass(frozen=True)
class ValidRegion:
    """An ellipse in the direction cosines u and v, cut by the circle that the sampling allows."""

    x_angles: tuple[float, float]
    """The lowest and the highest valid angle in the xz plane."""
    y_angles: tuple[float, float]
    sampled_sine: float

    @classmethod
    def of(
        cls, x: Floats, y: Floats, size: float, distance: float, wavelength: float, flat: float = 1
    ) -> "ValidRegion":
        """`flat` is the share of each side that a window leaves untouched."""
        x_angles, y_angles = (valid_angles(axis, size, distance, flat) for axis in (x, y))
        step = max(x[1] - x[0], y[1] - y[0])
        return cls(x_angles, y_angles, unaliased_sine(step, wavelength))

    @property
    def angle(self) -> float:
        """The half angle of the widest cone round boresight that is valid throughout."""
        left, right = self.x_angles
        bottom, top = self.y_angles
        return max(min(-left, right, -bottom, top, math.asin(self.sampled_sine)), 0)

    @property
    def is_empty(self) -> bool:
        """Whether the scan is too small for any direction, or too coarse."""
        too_small = any(low >= high for low, high in (self.x_angles, self.y_angles))
        return too_small or self.sampled_sine <= 0

    def contains(self, directions: Directions) -> Flags:
        if self.is_empty:
            return np.zeros(directions.shape, bool)
        radius_squared = np.zeros(directions.shape)
        for cosine, angles in ((directions.u, self.x_angles), (directions.v, self.y_angles)):
            low, high = np.sin(angles)
            middle = (low + high) / 2
            radius_squared = radius_squared + ((cosine - middle) / (high - middle)) ** 2
        sine = np.hypot(directions.u, directions.v)
        in_ellipse = (radius_squared <= 1) & (sine <= self.sampled_sine)
        in_cone = sine < math.sin(self.angle)  # it can stick out of an ellipse that is off centre
        return np.asarray((in_ellipse | in_cone) & ~directions.behind)

    def middle(self, share: float = 0.0, points: int = 1) -> Directions:
        """A flat list of `points` × `points` directions round the middle of the ellipse.

        They span that share of its width and of its height.
        """
        offsets = share * np.linspace(-0.5, 0.5, points)
        u_ends = np.sin(self.x_angles)
        v_ends = np.sin(self.y_angles)
        u, v = np.meshgrid(
            u_ends.mean() + np.ptp(u_ends) * offsets, v_ends.mean() + np.ptp(v_ends) * offsets
        )
        return Directions.ahead(u.ravel(), v.ravel())

    def sample(self) -> Directions:
        """A flat list of directions that fills the region."""
        u = np.linspace(np.sin(self.x_angles[0]), np.sin(self.x_angles[1]), _SAMPLES)
        v = np.linspace(np.sin(self.y_angles[0]), np.sin(self.y_angles[1]), _SAMPLES)
        grid = Directions.ahead(*np.meshgrid(u, v))
        return grid[self.contains(grid)]


def smallest_scan(
    angles: tuple[float, float], size: float, distance: float, wavelength: float, flat: float = 1
) -> Floats:
    """The positions along one axis that make those angles valid, in steps of up to λ/2.

    A beam of diameter a at the angle θ meets the plane within d·tan θ ± a/(2·cos θ).
    """
    lowest, highest = angles
    low = distance * math.tan(lowest) - size / (2 * math.cos(lowest))
    high = distance * math.tan(highest) + size / (2 * math.cos(highest))
    length = (high - low) / (APERTURE_EFFICIENCY * flat)
    longest_step = wavelength / 2 - 1 / _STEPS_PER_METRE  # leaves room to round up
    intervals = max(math.ceil(length / longest_step), 2)
    if intervals > _MOST_STEPS:
        raise DataError(f"That sector needs a scan {length:.3g} m wide. Is a size or a unit wrong?")
    step = math.ceil(length / intervals * _STEPS_PER_METRE + _ROUNDING) / _STEPS_PER_METRE
    return np.asarray((low + high) / 2 + step * (np.arange(intervals + 1) - intervals / 2))
