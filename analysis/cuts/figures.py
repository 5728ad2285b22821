"""The figures of one cut at one frequency, each with its standard uncertainty.

Errors are stray fields of unknown phase, so 1/√2 of each falls in line with the pattern.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, peaks
from analysis.cuts.curve import Curve
from analysis.cuts.cut import wrapped
from analysis.units import DB_PER_NEPER, decibels

_HALF_POWER = math.sqrt(0.5)
_IN_LINE = math.sqrt(0.5)
_TOP_ERRORS = 4  # a beam's top reaches so many standard uncertainties down, and so has no dips
_OMNIDIRECTIONAL_DB = 6.0  # a judgement: a cut with less ripple has no beam whose width matters
_MOST_RIPPLE_DB = 10.0  # a judgement: a cut that varies more has a beam, and no ripple
_EQUAL_LOBES = 10 ** (-0.1 / 20)  # of lobes as equal as this, the one nearest the axis is the beam


class Estimate(NamedTuple):
    value: float = math.nan
    u: float = math.nan


NONE = Estimate()


@dataclass(frozen=True)
class Figures:
    """Angles are in radians. What a cut does not have or does not reach is NaN."""

    level_db: Estimate
    """The co-polar reading at the peak."""
    total_db: float
    """The highest reading of both polarisations together."""
    peak: Estimate = NONE
    width: Estimate = NONE
    side_lobe_db: Estimate = NONE
    front_to_back_db: Estimate = NONE
    ripple_db: Estimate = NONE
    cross_polar_db: Estimate = NONE
    """The highest within the half-power beam, against the peak."""
    axis_db: float = math.nan
    """The reading at θ = 0, of both polarisations together."""
    noise_db: float = math.nan
    """The noise floor, against the peak."""

    @property
    def amplitude(self) -> float:
        return float(10 ** (self.level_db.value / 20))

    @property
    def is_omnidirectional(self) -> bool:
        return self.ripple_db.value < _OMNIDIRECTIONAL_DB


@dataclass(frozen=True)
class Errors:
    """What may be wrong with a curve, beyond its own scatter."""

    stray: Floats
    """An rms field at each of the curve's angles."""
    drift: float
    """As a share of each reading."""
    nearness: float
    """The share of its amplitude that the peak loses in one plane, for the finite distance."""
    offset: tuple[float, float]
    """The antenna's place across and along the cut's zero, as shares of the distance."""


@dataclass(frozen=True)
class CutBeam:
    """Finds the figures. `total` is of both polarisations together, and may be `co` itself."""

    co: Curve
    cross: Curve | None
    total: Curve
    errors: Errors

    def figures(self, noise: float) -> Figures:
        axis = self.total.index_of(0.0)
        return Figures(
            level_db=Estimate(float(decibels(self._peak)), self._raised_db(self._top, self._peak)),
            total_db=float(decibels(self.total.amplitude.max())),
            peak=self._direction(),
            width=self._width(),
            side_lobe_db=self._side_lobe(),
            front_to_back_db=self._front_to_back(),
            ripple_db=self._ripple(),
            cross_polar_db=self._cross_polar(),
            axis_db=math.nan if axis is None else float(decibels(self.total.amplitude[axis])),
            noise_db=float(decibels(noise / self._peak)),
        )

    @cached_property
    def _top(self) -> int:
        """The peak's index."""
        amplitude = self.co.amplitude
        is_top = (amplitude >= np.roll(amplitude, 1)) & (amplitude >= np.roll(amplitude, -1))
        equals = np.flatnonzero(is_top & (amplitude >= _EQUAL_LOBES * amplitude.max()))
        highest = int(amplitude.argmax())
        front = int(equals[np.cos(self.co.angles[equals]).argmax()])
        return highest if front in self._within(highest, _HALF_POWER * amplitude.max()) else front

    @property
    def _peak(self) -> float:
        return float(self.co.amplitude[self._top])

    @cached_property
    def _error(self) -> Floats:
        """The standard uncertainty of the amplitude, at each angle."""
        drift = self.errors.drift * self.co.amplitude
        own = self.co.kept * self.co.scatter
        return np.asarray(_IN_LINE * np.sqrt(self.errors.stray**2 + own**2 + drift**2))

    def _raised_db(self, index: int, amplitude: float, further: float = 0.0) -> float:
        error = math.hypot(self._error[index], further)
        return float(decibels(1 + error / max(amplitude, np.finfo(float).eps * self._peak)))

    def _against_peak(self, index: int, amplitude: float, further: float = 0.0) -> Estimate:
        both = self._raised_db(index, amplitude, further), self._raised_db(self._top, self._peak)
        # An antenna off the axis is nearer to the probe at one of the two angles.
        there, at_peak = (
            self._parallax(self.co.angles[i] + math.pi / 2) for i in (index, self._top)
        )
        path_db = DB_PER_NEPER * (there - at_peak)
        return Estimate(float(decibels(amplitude / self._peak)), math.hypot(*both, path_db))

    def _within(self, start: int, level: float) -> NDArray[np.intp]:
        """The indices round `start` at which the amplitude stays above `level`."""
        sides = (self.co.outwards(start, direction) for direction in (-1, 1))
        return np.concatenate(
            [side[np.logical_and.accumulate(self.co.amplitude[side] >= level)] for side in sides]
        )

    def _reach(self, direction: int, level: float) -> float:
        """The angle from the peak at which the amplitude first falls to `level`."""
        side = self.co.amplitude[self.co.outwards(self._top, direction)]
        below = np.flatnonzero(side < level)
        if not below.size:
            return math.nan
        if not below[0]:
            return 0.0
        before, after = side[below[0] - 1 : below[0] + 1]
        return float(below[0] - (level - after) / (before - after)) * self.co.step

    def _parallax(self, angle: float) -> float:
        """By so much the antenna sees the probe at another angle than the turntable does."""
        across, along = self.errors.offset
        return along * math.sin(angle) - across * math.cos(angle)

    def _moved(self, direction: int, level: float, error: float | None = None) -> float:
        """How far an error moves the point at which a flank passes `level`. The default is the
        error at that point."""
        reach = self._reach(direction, level)
        if error is None:
            index = self._top + direction * int(reach / self.co.step)
            error = float(self._error[index % len(self._error)])
        inner, outer = (self._reach(direction, level + sign * error) for sign in (1, -1))
        return reach - inner if math.isnan(outer) else (outer - inner) / 2

    def _direction(self) -> Estimate:
        """Noise would decide the highest point of a broad top, so this is the top's middle."""
        angle, error = float(self.co.angles[self._top]), float(self._error[self._top])
        level = max(self._peak - _TOP_ERRORS * error, _HALF_POWER * self._peak)
        before, after = (self._reach(direction, level) for direction in (-1, 1))
        if math.isnan(before + after):
            u = len(np.unique(self._within(self._top, level))) * self.co.step / math.sqrt(12)
        else:
            angle += (after - before) / 2
            u = math.hypot(self._moved(-1, level), self._moved(1, level)) / 2
        return Estimate(wrapped(angle), math.hypot(u, self._parallax(angle)))

    def _width(self) -> Estimate:
        level, angle = _HALF_POWER * self._peak, float(self.co.angles[self._top])
        before, after = (self._reach(direction, level) for direction in (-1, 1))
        if math.isnan(before + after):
            return NONE
        error = _HALF_POWER * self._error[self._top]
        of_peak = self._moved(-1, level, error) + self._moved(1, level, error)
        # Half of the power that the peak loses goes to the side lobes, and half widens the beam.
        of_nearness = self.errors.nearness * (before + after)
        # A phase centre behind the axis may be a horn's, which lies behind its aperture. Its
        # parallax is then the same error as the nearness, and only a bound of that.
        parallax = self._parallax(angle + after) - self._parallax(angle - before)
        of_distance = max(of_nearness, parallax, -parallax / math.sqrt(3))
        of_flanks = self._moved(-1, level), self._moved(1, level)
        return Estimate(before + after, math.hypot(*of_flanks, of_peak, of_distance))

    def _side_lobe(self) -> Estimate:
        """The highest beyond the half-power points. A back lobe counts, and a mere ripple not.

        Twice its uncertainty reaches up to any that the errors could have made or hidden.
        """
        amplitude, (rises, shoulders) = self.co.amplitude, self._lobes()
        sure = [index for index, rise in rises.items() if rise > 1]
        likely = sure or [index for index, rise in rises.items() if rise > 1 / 2]
        if not likely:
            return NONE
        highest = max(likely, key=lambda index: amplitude[index])
        least = amplitude[highest] if sure else 0.0
        either_way = (amplitude[[*rises, *shoulders]].max() - least) / 2
        moved_in = self.errors.nearness * self._peak
        return self._against_peak(highest, amplitude[highest], math.hypot(moved_in, either_way))

    def _lobes(self) -> tuple[dict[int, float], list[int]]:
        """By its index, each top's rise against the least that counts. And the shoulders, where
        the errors could have filled a dip."""
        beam = self._within(self._top, _HALF_POWER * self._peak)
        rises: dict[int, float] = {}
        shoulders: list[int] = []
        for direction in (1,) if self.co.is_closed else (-1, 1):
            side = self.co.outwards(self._top, direction)
            side = side[~np.isin(side, beam)]
            amplitude, error = self.co.amplitude[side], self._error[side]
            dips = np.minimum.accumulate(amplitude), np.minimum.accumulate(amplitude[::-1])[::-1]
            rise = amplitude - np.maximum(*dips)
            least = np.minimum(2 * error, (1 - _HALF_POWER) * amplitude)
            tops = peaks(amplitude)
            rises |= zip(side[tops].tolist(), (rise[tops] / least[tops]).tolist(), strict=True)
            # An echo is a turned copy of the beam, and so changes within about half its width.
            change = np.abs(np.diff(amplitude)) * len(beam) / 2
            flattest = peaks(-change)
            shoulders += side[flattest[change[flattest] < 2 * error[flattest]]].tolist()
        return rises, shoulders

    def _front_to_back(self) -> Estimate:
        angle = float(self.co.angles[self._top])
        back = self.total.index_of(angle + math.pi)
        if back is None:
            return NONE
        front, behind = self.total.amplitude[[self._top, back]]
        u_db = self._against_peak(back, behind).u
        return Estimate(float(decibels(front) - decibels(behind)), u_db)

    def _ripple(self) -> Estimate:
        lowest = int(self.co.amplitude.argmin())
        dip = self._against_peak(lowest, self.co.amplitude[lowest])
        if not self.co.is_closed or -dip.value > _MOST_RIPPLE_DB:
            return NONE
        return Estimate(-dip.value, dip.u)

    def _cross_polar(self) -> Estimate:
        if self.cross is None:
            return NONE
        beam = self._within(self._top, _HALF_POWER * self._peak)
        highest = int(beam[self.cross.amplitude[beam].argmax()])
        return self._against_peak(highest, self.cross.amplitude[highest])
