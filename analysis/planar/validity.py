"""The directions in which a finite, sampled scan can be believed."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Flags, Floats

APERTURE_EFFICIENCY = 0.9796


def valid_angle(length: float, size: float, distance: float) -> float:
    """For a centred scan of that length: the root of sin θ = (γL·cos θ − a)/2d."""
    return _edge_angle(APERTURE_EFFICIENCY * length / 2, size, distance)


def older_valid_angle(length: float, size: float, distance: float) -> float:
    """The ray from the antenna's rim to the scan's, which promises too much."""
    return math.atan((APERTURE_EFFICIENCY * length - size) / (2 * distance))


def _edge_angle(edge: float, size: float, distance: float) -> float:
    """The angle at which a beam of diameter `size` from the origin touches the scan's edge."""
    return math.atan2(edge, distance) - math.asin(min(size / 2 / math.hypot(edge, distance), 1))


def unaliased_sine(step: float, wavelength: float) -> float:
    return min(wavelength / step - 1, 1)


@dataclass(frozen=True)
class ValidRegion:
    """An ellipse in the direction cosines, cut by the circle that the sampling allows."""

    x_angles: tuple[float, float]
    y_angles: tuple[float, float]
    sampled_sine: float

    @classmethod
    def of(
        cls, x: Floats, y: Floats, size: float, distance: float, wavelength: float, flat: float = 1
    ) -> "ValidRegion":
        """`flat` is the share of each side that a window leaves untouched."""

        def angles(axis: Floats) -> tuple[float, float]:
            middle = (axis[0] + axis[-1]) / 2
            half = APERTURE_EFFICIENCY * flat * (axis[-1] - axis[0]) / 2
            return (
                -_edge_angle(half - middle, size, distance),
                _edge_angle(half + middle, size, distance),
            )

        step = max(x[1] - x[0], y[1] - y[0])
        return cls(angles(x), angles(y), unaliased_sine(step, wavelength))

    @property
    def angle(self) -> float:
        """Of the widest cone round boresight that is valid throughout."""
        (left, right), (bottom, top) = self.x_angles, self.y_angles
        return max(min(-left, right, -bottom, top, math.asin(self.sampled_sine)), 0)

    def contains(self, u: Floats, v: Floats) -> Flags:
        radius2 = np.zeros(np.shape(u))
        for cosine, angles in ((u, self.x_angles), (v, self.y_angles)):
            low, high = np.sin(angles)
            if low >= high:
                return np.zeros(np.shape(u), bool)
            middle = (low + high) / 2
            radius2 = radius2 + ((cosine - middle) / (high - middle)) ** 2
        in_cone = np.hypot(u, v) < math.sin(self.angle)
        return np.asarray(in_cone | (radius2 <= 1) & (np.hypot(u, v) <= self.sampled_sine))


def smallest_scan(
    angles: tuple[float, float], size: float, distance: float, wavelength: float, flat: float = 1
) -> Floats:
    """The positions along one axis that make those angles valid, in steps of up to λ/2."""
    low, high = (
        distance * math.tan(a) + side * size / (2 * math.cos(a))
        for a, side in zip(angles, (-1, 1), strict=True)
    )
    length = (high - low) / (APERTURE_EFFICIENCY * flat)
    intervals = max(math.ceil(length / (wavelength / 2 - 1e-5)), 2)
    step = math.ceil(length / intervals * 1e5 + 1e-6) / 1e5  # whole hundredths of a millimetre
    return np.asarray((low + high) / 2 + step * (np.arange(intervals + 1) - intervals / 2))
