"""The figures of a pattern: its peak, beamwidths, side lobes and directivity."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats, peaks
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.patterns.directions import Directions
from analysis.patterns.geometry import Geometry, geometry_of
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import LINEAR, co_and_cross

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
_CLEARLY_BEHIND = -0.01  # cos θ: a peak on the horizon is not behind, whatever the rounding
# The power varies at most as exp(j·2π·angle/lobe width), so it needs over 2π/lobe width points
# round a ring, and over π²/4/lobe width Gauss nodes from a pole to the horizon.
_RING_POINTS_PER_LOBE = 9
_RINGS_PER_LOBE = 2.5
_SPARE_POINTS = 24


@dataclass(frozen=True)
class Beam:
    """Amplitudes are in the units of the pattern's field, and angles in radians."""

    co_polarization: str
    of_total_power: bool
    """Whether the peak, widths and side lobes are those of both polarisations together, and not
    co-polar. They are for a beam that points behind the horizon when `co_polarization` is x or y,
    since Ludwig-3 components turn about θ = 180° and describe no antenna there."""
    peak: Directions
    """One direction, of shape ()."""
    amplitude: float
    """The amplitude at the peak."""
    total_amplitude: float
    """The highest amplitude of both polarisations together."""
    widths: tuple[float, float]
    """The half-power beamwidths in the cuts through the peak along x and along y, as `geometry`
    defines them. NaN where the power does not fall to half."""
    side_lobes_db: tuple[float, float]
    """The highest valid side lobe in each of those cuts, against the peak. A back lobe counts.
    NaN where there is none."""
    directivity: float
    """4π·max|E|² / ∫|E|² dΩ of both polarisations, over all that the pattern covers."""

    @property
    def theta(self) -> float:
        return float(self.peak.theta)

    @property
    def phi(self) -> float:
        return float(self.peak.phi)

    @property
    def directivity_scale(self) -> float:
        """The factor on the pattern's field that makes |E|² the directivity."""
        return math.sqrt(self.directivity) / self.total_amplitude


def find_beam(pattern: Pattern, co_polarization: str) -> Beam:
    """`co_polarization` is x, y, rhcp or lhcp."""

    def co_polar_power(field: Complexes) -> Floats:
        return np.asarray(np.abs(co_and_cross(field, co_polarization)[0]) ** 2)

    geometry = geometry_of(pattern)
    total = _Power(pattern, geometry, _total_power)
    main = _Power(pattern, geometry, co_polar_power)
    samples = pattern.coarse_samples()

    if pattern.covers_sphere:
        strongest = total.highest(*samples)
        if co_polarization in LINEAR and strongest.direction.w < _CLEARLY_BEHIND:
            main = total
        peak = main.highest(*samples)
    else:
        peak = main.highest(*samples)
        strongest = total.climb(peak.direction)
        if strongest.power > 2 * peak.power:  # the co-polar part is the lesser, and may be anywhere
            strongest = total.highest(*samples)
    if peak.power == 0:
        raise DataError(
            f"The pattern has no {co_polarization} component at {hertz(pattern.frequency)}."
        )

    return Beam(
        co_polarization=co_polarization,
        of_total_power=main is total,
        peak=peak.direction,
        amplitude=math.sqrt(peak.power),
        total_amplitude=math.sqrt(strongest.power),
        widths=(main.beamwidth(peak, axis=0), main.beamwidth(peak, axis=1)),
        side_lobes_db=(main.side_lobe_db(peak, axis=0), main.side_lobe_db(peak, axis=1)),
        directivity=4 * np.pi * strongest.power / total.integral(),
    )


def _total_power(field: Complexes) -> Floats:
    return np.asarray((np.abs(field) ** 2).sum(axis=0))


def _square(half_side: float, points: int) -> tuple[Floats, Floats]:
    """The steps along x and along y to a square grid of points, as flat lists."""
    side = half_side * np.linspace(-1, 1, points)
    return np.repeat(side, points), np.tile(side, points)


@dataclass(frozen=True)
class _Peak:
    direction: Directions
    power: float


@dataclass(frozen=True)
class _Power:
    """The co-polar or the total power of a pattern, and the searches in it."""

    pattern: Pattern
    geometry: Geometry
    of_field: Callable[[Complexes], Floats]

    def at(self, directions: Directions) -> Floats:
        return self.of_field(self.pattern.field_where_conditioned(directions))

    def highest(self, directions: Directions, field: Complexes) -> _Peak:
        """The highest peak of all, from the pattern's coarse samples."""
        power = self.of_field(field) * self.geometry.preference(directions)
        candidates = np.argsort(power)[-_MOST_CANDIDATES:]
        candidates = candidates[power[candidates] >= power.max() / _CANDIDATE_POWER_RATIO]
        steps = _square(_CANDIDATE_STEP * self.geometry.lobe_width, 3)
        best = self._best_of(self.geometry.moved(directions[candidates[:, None]], *steps))
        return self.climb(best.direction)

    def climb(self, start: Directions) -> _Peak:
        """The peak within a lobe of `start`, from ever smaller squares round the best point."""
        half_side = self.geometry.lobe_width
        for _ in range(_CLIMBS):
            best = self._best_of(self.geometry.moved(start, *_square(half_side, _CLIMB_POINTS)))
            start = best.direction
            half_side /= (_CLIMB_POINTS - 1) / 2
        return best

    def _best_of(self, directions: Directions) -> _Peak:
        power = self.at(directions)
        best = np.unravel_index(
            np.argmax(power * self.geometry.preference(directions)), power.shape
        )
        return _Peak(directions[best], float(power[best]))

    def beamwidth(self, peak: _Peak, axis: int) -> float:
        steps = np.array([self._step_to_half_power(peak, axis, sign) for sign in (-1, 1)])
        if np.isnan(steps).any():
            return math.nan
        return self.geometry.angle_between(self._cut(peak, axis, steps), steps)

    def _step_to_half_power(self, peak: _Peak, axis: int, sign: int) -> float:
        steps = self._steps_to_end(peak, axis, sign, _WIDTH_STEP)
        for _ in range(_WIDTH_SEARCHES):
            below = np.flatnonzero(self.at(self._cut(peak, axis, steps)) < peak.power / 2)
            if not below.size:
                return math.nan
            steps = np.linspace(steps[below[0] - 1], steps[below[0]], _WIDTH_POINTS)
        return float(steps[_WIDTH_POINTS // 2])

    def side_lobe_db(self, peak: _Peak, axis: int) -> float:
        heights: list[float] = []
        for sign in (-1, 1):
            cut = self._cut(peak, axis, self._steps_to_end(peak, axis, sign, _SIDE_LOBE_STEP))
            power = self.at(cut)
            lowest_so_far = np.minimum.accumulate(power)
            tops = peaks(power)
            tops = tops[power[tops] > _LEAST_DIP * lowest_so_far[tops]]
            heights += power[tops[self.pattern.valid(cut[tops])]].tolist()
        return 10 * math.log10(max(heights, default=math.nan) / peak.power)

    def _steps_to_end(self, peak: _Peak, axis: int, sign: int, lobes_apart: float) -> Floats:
        """Equal steps from the peak to one end of a cut."""
        reach = self.geometry.reach(peak.direction, axis, sign)
        count = math.ceil(abs(reach) / (lobes_apart * self.geometry.lobe_width))
        return np.linspace(0, reach, max(count, 2))

    def _cut(self, peak: _Peak, axis: int, steps: Floats) -> Directions:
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
