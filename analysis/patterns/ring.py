"""A beam that goes all round an axis, as a dipole's or a monopole's does."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.patterns.geometry import WholeSphere
from analysis.patterns.power import Peak, Power

_HALF = 0.5  # of the peak's power: a ring stays above it all round, and falls below it on its axis
_POINTS_PER_LOBE = 4
_SPOKES = np.radians(np.arange(0, 360, 30))  # about the axis


@dataclass(frozen=True)
class Ring(WholeSphere):
    """One cut crosses the ring, from its axis to its axis. The other follows it, and its steps
    are angles about the axis. So no figure depends on where round the ring the peak is found."""

    axis: Directions

    @classmethod
    def of(cls, total: Power, peak: Peak, directions: Directions, field: Complexes) -> Self | None:
        """None unless the beam is a ring. `directions` and `field` are the coarse samples."""
        weights = _above_half(total.of_field(field), peak)
        if np.count_nonzero(weights) < 2:
            return None
        ring = cls(total.geometry.lobe_width, _normal(directions, weights))
        if (
            total.at(Directions(*np.outer(ring.axis.vectors, [1, -1]))) >= _HALF * peak.power
        ).any():
            return None
        turn = np.arange(-np.pi, np.pi, ring.lobe_width / _POINTS_PER_LOBE)
        # The coarse samples leave the axis a degree out. The ring's crest gives it exactly.
        across = np.linspace(0, np.pi, len(turn))[:, None] - ring.axis.angle_to(peak.direction)
        weights = _above_half(total.at(ring._turned(peak.direction, across, _SPOKES)), peak)
        if not weights.any(axis=0).all():
            return None
        crest = ring._turned(peak.direction, (across * weights).sum(0) / weights.sum(0), _SPOKES)
        ring = cls(ring.lobe_width, _normal(crest))
        all_round = ring._turned(peak.direction, 0 * turn, turn)
        return ring if (total.at(all_round) >= _HALF * peak.power).all() else None

    @property
    def across(self) -> int:
        """The cut along x (0) crosses the ring, unless its axis lies nearest to y (1)."""
        return int(np.abs(self.axis.vectors).argmax() == 1)

    def moved(self, start: Directions, along_x: Floats, along_y: Floats) -> Directions:
        steps = (along_y, along_x) if self.across else (along_x, along_y)
        return self._turned(start, *steps)

    def _turned(self, start: Directions, from_axis: Floats, about_axis: Floats) -> Directions:
        """`start` is one direction."""
        axis = self.axis.vectors
        sideways = np.cross(axis, start.vectors)
        sideways /= np.linalg.norm(sideways)
        frame = np.array([np.cross(sideways, axis), sideways, axis])
        local = Directions.of_angles(self.axis.angle_to(start) + from_axis, about_axis)
        return Directions(*np.tensordot(frame.T, local.vectors, 1))

    def reach(self, start: Directions, axis: int, sign: int) -> float:
        if axis != self.across:
            return sign * math.pi
        from_axis = float(self.axis.angle_to(start))
        return math.pi - from_axis if sign > 0 else -from_axis


def _above_half(power: Floats, peak: Peak) -> Floats:
    return np.maximum(power / peak.power - _HALF, 0)


def _normal(directions: Directions, weights: Floats | None = None) -> Directions:
    """That of the plane in which the directions lie most nearly."""
    _, axes = np.linalg.eigh(np.cov(directions.vectors, aweights=weights, ddof=0))
    return Directions(*axes[:, 0])
