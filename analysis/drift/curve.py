"""Drift, from visits to a reference: removed where it is smooth, and flagged where it is not."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.drift.jumps import Changes
from analysis.drift.visits import Comparison, VisitSeries, compare_visits
from analysis.suspects import SIGMAS, Cause

# A bend found over one interval serves one this much longer at most. Its noise is then about
# three times a visit's: √2 × 8 / 4.
_MOST_STRETCH = 8
# A straight line through a step at an unknown moment is off by this share of it, in rms.
_RMS_OF_A_STEP = 1 / math.sqrt(6)
# Noise is seldom the same all over a band. Its rms may be this many times what its median gives.
_UNEVEN_NOISE = 2


@dataclass(frozen=True)
class Drift:
    times: Floats
    log_gain: Complexes
    """Against the first visit, shaped (visit, frequency), with its phase unwrapped."""
    overall: Complexes
    """The same for the band as a whole, as it was read. `log_gain` holds still over a bad visit."""
    faults: list[Cause | None]
    """For each visit, why it vouches for nothing."""
    causes: list[Cause | None]
    """For each interval between visits, why the sweeps in it are suspect."""
    unexplained: Floats
    """For each interval, the rms error from a jump or a slip that is too small to be told."""
    noise: Floats
    """At each frequency, the rms error that a visit's own noise puts into the correction."""

    @property
    def overall_noise(self) -> float:
        """The same for the band as a whole."""
        return float((self.noise**-2).sum() ** -0.5) if self.noise.all() else 0.0

    @property
    def suspect_intervals(self) -> Flags:
        return np.array([cause is not None for cause in self.causes], bool)

    def intervals(self, times: Floats) -> list[int]:
        """The interval that each time lies in: −1 before the first visit, and after the last."""
        found = self.times.searchsorted(times) - 1
        return list(np.where(found < len(self.causes), found, -1).tolist())

    @property
    def residue(self) -> float | None:
        """What the correction may leave, from the bend between visits. It takes three to tell.

        A chord's error grows with the square of its length. Over two intervals it is seen at the
        visit between them, so over one it is a quarter of that.
        """
        if len(self.times) < 3:
            return None
        before, after = np.diff(self.times)[:-1], np.diff(self.times)[1:]
        straight = (self.overall[:-2] * after + self.overall[2:] * before) / (before + after)
        return float(np.median(np.abs(self.overall[1:-1] - straight)) / 4)

    def gain(self, times: Floats, columns: slice = slice(None)) -> Complexes:
        """The gain, shaped (time, frequency), and held beyond the first and the last visit.

        Between visits at t₀ and t₁, ln g = ln g₀ + (t − t₀)·(slope + bend·(t − t₁)), which is
        Newton's quadratic. The curve bends like the smoother of the neighbouring intervals, so a
        jump or a corner beside it does no harm. A spline would carry them on.
        """
        log_gain = self.log_gain[:, columns]
        if len(self.times) < 2:
            return np.exp(log_gain.repeat(len(times), axis=0))
        spans = np.diff(self.times)
        slopes = np.diff(log_gain, axis=0) / spans[:, None]
        times = np.clip(times, self.times[0], self.times[-1])
        interval = np.minimum(self.times.searchsorted(times, "right"), len(spans)) - 1
        since = (times - self.times[interval])[:, None]
        # In place, since a block of a large scan is tens of megabytes.
        result = self._bends(slopes, spans)[interval] * (since - spans[interval, None])
        result += slopes[interval]
        result *= since
        result += log_gain[interval]
        return np.asarray(np.exp(result, out=result))

    def _bends(self, slopes: Complexes, spans: Floats) -> Complexes:
        """For each interval, the smaller of the second divided differences at its two ends."""
        if len(spans) < 3:
            return np.zeros(slopes.shape, complex)
        at_visits = np.diff(slopes, axis=0) / (spans[:-1] + spans[1:])[:, None]
        at_jump = self.suspect_intervals[:-1] | self.suspect_intervals[1:]
        at_visits[at_jump] = np.inf
        # The first and the last interval borrow from further in, but not from beyond a jump.
        inner = min(2, len(at_visits) - 1)
        before, after = [inner, *range(len(at_visits))], [*range(len(at_visits)), -1 - inner]
        is_smaller = np.abs(at_visits[before]) < np.abs(at_visits[after])
        bends = np.where(is_smaller, at_visits[before], at_visits[after])
        bends[[0, -1]] = np.where(at_jump[[0, -1], None], 0, bends[[0, -1]])
        # Two visits in quick succession show only noise, which a long interval would magnify.
        reach = np.where(at_jump, 0, _MOST_STRETCH * np.minimum(spans[:-1], spans[1:]))
        bends[spans > np.maximum(reach[before], reach[after])] = 0
        return bends


def follow_drift(series: VisitSeries, tolerance: float, believed: float) -> Drift:
    """`tolerance` is the relative change that matters.

    `believed` is the change that passes for drift where the visits are too few to show a trend.
    """
    visits = compare_visits(series, tolerance)
    faults = [visit.fault for visit in visits]
    weights = np.array([visit.weight for visit in visits]) + np.finfo(float).tiny
    shares = weights.sum(axis=0) / weights.sum()
    log_gain = _logarithm(_held_over_lost_signal(visits))
    causes: list[Cause | None] = [
        faults[number + 1] or faults[number] or (Cause.HOMED if homed else None)
        for number, homed in enumerate(series.homed)
    ]
    displacements = np.array([visit.displacement for visit in visits])
    unexplained = np.maximum(displacements[:-1], displacements[1:])
    judged = np.flatnonzero(series.holds_sweeps & np.array([not c for c in causes], bool))
    sigma = series.noise * math.sqrt(2 / weights.sum(axis=1).min())
    for changes in _changes(series.times, log_gain, judged, shares, sigma):
        jumps = changes.jumps(tolerance, believed)
        hidden = _RMS_OF_A_STEP * changes.unexplained(jumps)
        if changes.changes.shape[1] > 1:  # over many frequencies, noise is known and taken out
            hidden = np.sqrt(np.maximum(hidden**2 - sigma**2 * len(shares), 0))
        unexplained[judged] = np.hypot(unexplained[judged], hidden)
        for number in judged[jumps]:
            causes[number] = Cause.JUMP
    overall = _logarithm(np.array([visit.gain for visit in visits])) @ shares
    noise = series.noise / np.sqrt(weights.min(axis=0))
    return Drift(series.times, log_gain, overall, faults, causes, unexplained, noise)


def _held_over_lost_signal(visits: list[Comparison]) -> Complexes:
    """Most sweeps beside such a visit were taken with the gain as it was before."""
    gains = np.array([visit.gain for visit in visits])
    for number, visit in enumerate(visits):
        if visit.fault in (Cause.NO_SIGNAL, Cause.LEVEL):
            gains[number] = gains[number - 1] if number else 1
    return gains


def _logarithm(gains: Complexes) -> Complexes:
    return np.asarray(np.log(np.abs(gains)) + 1j * np.unwrap(np.angle(gains), axis=0))


def _changes(
    times: Floats, log_gain: Complexes, intervals: np.ndarray, shares: Floats, sigma: float
) -> list[Changes]:
    """Of the band as a whole, and of its ripple, which a connector changes with no net gain.

    `sigma` is the rms noise on a change of the whole band.
    """
    spans, middles = np.diff(times)[intervals], ((times[:-1] + times[1:]) / 2)[intervals]
    changes = np.diff(log_gain, axis=0)[intervals]
    overall = (changes @ shares)[:, None]
    found = [Changes(overall, spans, middles, SIGMAS * sigma)]
    if len(shares) > 1:
        scatter = (_UNEVEN_NOISE * math.sqrt(len(shares)) + SIGMAS) * sigma
        found.append(Changes((changes - overall) * np.sqrt(shares), spans, middles, scatter))
    return found
