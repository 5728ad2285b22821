"""The middle line of a radome's wall. A point in the plane is the complex number x + jy."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError

_STEPS_PER_WAVELENGTH = 100  # finer than any method samples the wall
# A contour outside these lengths, in wavelengths, is taken for a slip in units.
_SHORTEST, _LONGEST = 0.5, 20_000
_ARC_POINTS = 4000  # corners that stand for a circular arc
_CLOSING_GAP = 1e-6  # of the length: ends that lie nearer than this are joined
_LEAST_TURN = 1e-9  # radians, so that a straight wall has a finite radius


@dataclass(frozen=True)
class Contour:
    points: Complexes
    """Anticlockwise, in equal steps. A closed contour ends on its first point."""
    step: float
    closed: bool

    @classmethod
    def through(cls, corners: Complexes, wavelength: float) -> Self:
        """The contour of straight lines between corners, which may run in either sense."""
        corners = corners[np.append(True, np.diff(corners) != 0)]  # without repeated ones
        arc = np.append(0, np.cumsum(np.abs(np.diff(corners))))
        if not _SHORTEST < arc[-1] / wavelength < _LONGEST:
            raise DataError(
                f"The contour is {arc[-1] / wavelength:.3g} wavelengths long, and must be from "
                f"{_SHORTEST} to {_LONGEST}. Check its units and the frequency."
            )
        count = math.ceil(arc[-1] / wavelength * _STEPS_PER_WAVELENGTH)
        points = np.interp(np.linspace(0, arc[-1], count + 1), arc, corners)
        closed = bool(abs(corners[-1] - corners[0]) < _CLOSING_GAP * arc[-1])
        # The sign of the area tells the sense. For this, an open contour is closed through the
        # origin, on whose side the antenna stands.
        area = (points[:-1].conj() * points[1:]).imag.sum()
        return cls(points if area > 0 else points[::-1], float(arc[-1] / count), closed)

    @cached_property
    def arc(self) -> Floats:
        """The distance of each point along the contour."""
        return np.arange(len(self.points), dtype=np.float64) * self.step

    @property
    def length(self) -> float:
        return float(self.arc[-1])

    @cached_property
    def _heading(self) -> Floats:
        tangents = np.gradient(self.points)
        if self.closed:
            tangents[[0, -1]] = self.points[1] - self.points[-2]
        return np.unwrap(np.angle(tangents))

    def heading(self, arc: Floats) -> Floats:
        """The tangent's angle. A closed contour goes on round, and an open one straight on."""
        laps = np.floor(arc / self.length) if self.closed else 0
        within = np.interp(arc - laps * self.length, self.arc, self._heading)
        return np.asarray(within + 2 * np.pi * laps)

    @cached_property
    def normals(self) -> Complexes:
        """The outward unit normal at each point."""
        return np.asarray(-1j * np.exp(1j * self._heading))

    def radii(self, window: float) -> Floats:
        """The radii of curvature, from the turn over `window`: a wave misses a slight kink."""
        turn = self.heading(self.arc + window / 2) - self.heading(self.arc - window / 2)
        return np.asarray(window / np.maximum(np.abs(turn), _LEAST_TURN))

    def mitres(self, window: float) -> Complexes:
        """The vector from each point to the parallel line at unit distance.

        It is the normal, except that it turns gradually, over `window`, at a corner.
        """
        half = max(round(window / 2 / self.step), 1)
        padded_arc = np.arange(-half, len(self.points) + half, dtype=np.float64) * self.step
        heading = self.heading(padded_arc)
        mean = np.convolve(heading, np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")
        return np.asarray(-1j * np.exp(1j * mean) / np.cos(mean - self._heading))

    def bumped(self, origin: complex, angle: float, chord: float, radius: float) -> Complexes:
        """The corners with a bump, where the ray from `origin` at that angle meets the wall.

        At s from its middle, the bump stands √(radius² − s²) − √(radius² − chord²/4) proud.
        """
        seen = (self.points - origin) * np.exp(-1j * angle)
        hits = np.flatnonzero((seen.imag[:-1] <= 0) & (seen.imag[1:] > 0) & (seen.real[1:] > 0))
        if not hits.size:
            raise DataError(f"The beam's axis at {math.degrees(angle):g}° meets no wall to bump.")
        points, middle = self.points, hits[0]
        if self.closed:  # open it on the far side
            points = np.roll(points[:-1], len(points) // 2 - middle)
            points, middle = np.append(points, points[0]), len(points) // 2
        arc = self.arc - self.arc[middle]
        normals = -1j * np.gradient(points) / self.step
        if chord / 2 >= min(-arc[0], arc[-1]):
            raise DataError("The bump reaches beyond the end of the wall.")
        rim = math.asin(min(chord / 2 / radius, 1))
        around = np.linspace(-rim, rim, _ARC_POINTS)
        along = radius * np.sin(around)
        proud = radius * (np.cos(around) - math.cos(rim))
        bump = np.interp(along, arc, points) + proud * np.interp(along, arc, normals)
        return np.concatenate([points[arc < -chord / 2], bump, points[arc > chord / 2]])


def circle(radius: float) -> Complexes:
    return _arc(0, radius, -np.pi, np.pi)


def ogive(base: float, length: float, tip_radius: float) -> Complexes:
    """A tangent ogive on the base x = 0. `length` is what it would have without the round tip.

    Its sides have the radius R = (length² + base²/4)/base. A tip of radius r is centred at
    x = √((R − r)² − (R − base/2)²).
    """
    radius = (length**2 + base**2 / 4) / base
    centre = -1j * (radius - base / 2)
    tip = math.sqrt((radius - tip_radius) ** 2 - abs(centre) ** 2)
    joint = float(np.angle(tip - centre))
    return _with_tip(_arc(centre, radius, joint, np.pi / 2), tip, tip_radius, joint)


def wedge(base: float, length: float, tip_radius: float) -> Complexes:
    """Straight sides on the base x = 0, with a round tip that is tangent to them."""
    half_angle = math.atan2(base / 2, length)
    tip = length - tip_radius / math.sin(half_angle)
    return _with_tip(np.array([0.5j * base]), tip, tip_radius, np.pi / 2 - half_angle)


def _with_tip(upper: Complexes, tip: float, radius: float, joint: float) -> Complexes:
    """The upper side, its mirror image, and between them an arc about `tip` out to ±`joint`."""
    return np.concatenate([upper[::-1].conj(), _arc(tip, radius, -joint, joint), upper])


def _arc(centre: complex, radius: float, first: float, last: float) -> Complexes:
    return np.asarray(centre + radius * np.exp(1j * np.linspace(first, last, _ARC_POINTS)))
