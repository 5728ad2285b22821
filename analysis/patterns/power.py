"""The searches in a pattern's power: for its peak, half-power points and side lobes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats, peaks
from analysis.patterns.directions import Directions
from analysis.patterns.geometry import Geometry
from analysis.patterns.pattern import Pattern

# Samples a lobe apart can miss a top by 3.9 dB along each axis (the scalloping loss of a uniform
# aperture), so every sample within 8.1 dB of the highest is a candidate for the peak.
_CANDIDATE_POWER_RATIO = 6.5
# The other numbers here are judgements. Steps are in lobe widths.
_MOST_CANDIDATES = 24
_CANDIDATE_STEP = 0.33
_CLIMB_POINTS = 9  # along each side of a square; the next square spans two of their intervals
_CLIMBS = 7  # the last square's points are 1/16,384 of a lobe apart
_WIDTH_STEP = 1 / 4
_WIDTH_POINTS = 17  # into which the interval that holds the half-power point is divided
_WIDTH_SEARCHES = 3
_SIDE_LOBE_STEP = 1 / 16
_LEAST_DIP = 1.12  # as a power ratio, 0.5 dB: ripple on the main beam is no side lobe
# The power varies at most as exp(j·2π·angle/lobe width), so it needs over 2π/lobe width points
# round a ring, and over π²/4/lobe width Gauss nodes from a pole to the horizon.
_RING_POINTS_PER_LOBE = 9
_RINGS_PER_LOBE = 2.5
_SPARE_POINTS = 24


def _square(half_side: float, points: int) -> tuple[Floats, Floats]:
    """The steps along x and along y to a square grid of points, as flat lists."""
    side = half_side * np.linspace(-1, 1, points)
    return np.repeat(side, points), np.tile(side, points)


@dataclass(frozen=True)
class Peak:
    direction: Directions
    power: float


@dataclass(frozen=True)
class Power:
    """The co-polar or the total power of a pattern, and the searches in it."""

    pattern: Pattern
    geometry: Geometry
    of_field: Callable[[Complexes], Floats]

    def at(self, directions: Directions) -> Floats:
        return self.of_field(self.pattern.field_where_conditioned(directions))

    def highest(self, directions: Directions, field: Complexes) -> Peak:
        """The highest peak of all, from the pattern's coarse samples."""
        power = self.of_field(field) * self.geometry.preference(directions)
        candidates = np.argsort(power)[-_MOST_CANDIDATES:]
        candidates = candidates[power[candidates] >= power.max() / _CANDIDATE_POWER_RATIO]
        steps = _square(_CANDIDATE_STEP * self.geometry.lobe_width, 3)
        best = self._best_of(self.geometry.moved(directions[candidates[:, None]], *steps))
        return self.climb(best.direction)

    def climb(self, start: Directions, reach: float = 0.0) -> Peak:
        """The peak within a lobe or `reach` of `start`, from ever smaller squares round it."""
        half_side = max(self.geometry.lobe_width, reach)
        for _ in range(_CLIMBS):
            best = self._best_of(self.geometry.moved(start, *_square(half_side, _CLIMB_POINTS)))
            start = best.direction
            half_side /= (_CLIMB_POINTS - 1) / 2
        return best

    def _best_of(self, directions: Directions) -> Peak:
        power = self.at(directions)
        best = np.unravel_index(
            np.argmax(power * self.geometry.preference(directions)), power.shape
        )
        return Peak(directions[best], float(power[best]))

    def beamwidth(self, peak: Peak, axis: int) -> float:
        steps = np.array([self._step_to_half_power(peak, axis, sign) for sign in (-1, 1)])
        if np.isnan(steps).any():
            return math.nan
        return self.geometry.angle_between(self._cut(peak, axis, steps), steps)

    def _step_to_half_power(self, peak: Peak, axis: int, sign: int) -> float:
        steps = self._steps_to_end(peak, axis, sign, _WIDTH_STEP)
        # A small antenna's sphere is searched in far wider steps than a plane, so once more.
        for _ in range(_WIDTH_SEARCHES + self.pattern.covers_sphere):
            below = np.flatnonzero(self.at(self._cut(peak, axis, steps)) < peak.power / 2)
            if not below.size:
                return math.nan
            steps = np.linspace(steps[below[0] - 1], steps[below[0]], _WIDTH_POINTS)
        if self.pattern.ill_conditioned(self._cut(peak, axis, steps[-1:])).any():
            return math.nan  # it is not the power that falls there, but what is known of it
        return float(steps[_WIDTH_POINTS // 2])

    def side_lobe_db(self, peak: Peak, axis: int, twin_share: float = math.inf) -> float:
        """A neighbour with over `twin_share` of the peak's power is a part of the beam."""
        heights: list[float] = []
        for sign in (-1, 1):
            cut = self._cut(peak, axis, self._steps_to_end(peak, axis, sign, _SIDE_LOBE_STEP))
            power = self.at(cut)
            lowest_so_far = np.minimum.accumulate(power)
            tops = peaks(power)
            tops = tops[power[tops] > _LEAST_DIP * lowest_so_far[tops]]
            if tops.size and power[tops[0]] > twin_share * peak.power:
                tops = tops[1:]
            heights += power[tops[self.pattern.valid(cut[tops])]].tolist()
        return 10 * math.log10(max(heights, default=math.nan) / peak.power)

    def _steps_to_end(self, peak: Peak, axis: int, sign: int, lobes_apart: float) -> Floats:
        """Equal steps from the peak to one end of a cut."""
        reach = self.geometry.reach(peak.direction, axis, sign)
        count = math.ceil(abs(reach) / (lobes_apart * self.geometry.lobe_width))
        return np.linspace(0, reach, max(count, 2))

    def _cut(self, peak: Peak, axis: int, steps: Floats) -> Directions:
        still = np.zeros_like(steps)
        if axis == 0:
            return self.geometry.moved(peak.direction, steps, still)
        return self.geometry.moved(peak.direction, still, steps)

    def integral(self) -> float:
        """∫ power dΩ, by Gauss-Legendre in θ on each hemisphere and equal steps in φ."""
        lobe_width = self.geometry.lobe_width
        rings = math.ceil(_RINGS_PER_LOBE / lobe_width) + _SPARE_POINTS
        ring_points = math.ceil(_RING_POINTS_PER_LOBE / lobe_width) + _SPARE_POINTS
        nodes, weights = np.polynomial.legendre.leggauss(rings)
        theta = (nodes + 1) * np.pi / 4
        phi = np.linspace(0, 2 * np.pi, ring_points, endpoint=False)
        front = Directions.of_angles(theta[:, None], phi)
        ring_means = self.at(front).mean(axis=1)
        if self.pattern.covers_sphere:
            ring_means += self.at(front.mirrored()).mean(axis=1)
        return float(2 * np.pi * (np.pi / 4 * weights * np.sin(theta)) @ ring_means)
