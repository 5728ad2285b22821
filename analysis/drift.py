"""Drift, from visits to a reference: removed where it is smooth, and flagged where it jumps.

At each frequency, a visit's gain g is the least-squares factor from the readings b of a baseline
visit to its own readings r, over the visit's points: g = Σ r·b* / Σ |b|². A cable changes all
points alike. So what is left, Σ |r/g − b|², is noise unless the points themselves have moved.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.suspects import Cause

_SIGMAS = 6  # a night has hundreds of visits, and noise alone must flag none
# A bend found over one interval serves one this much longer at most. Its noise is then about
# three times a visit's: √2 × 8 / 4.
_MOST_STRETCH = 8
# With under three intervals nothing shows what the drift's usual pace is. This much is believed.
_PLAUSIBLE_PER_SECOND = np.radians(2) / 60


@dataclass(frozen=True)
class Drift:
    times: Floats
    log_gain: Complexes
    """Against the first visit, shaped (visit, frequency), with its phase unwrapped."""
    overall: Complexes
    """The same for the band as a whole."""
    jumps: Flags
    """For each interval between visits: did the gain change faster than drift explains?"""
    moved: Flags
    """For each visit: do its points no longer relate to each other as they should?"""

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
        at_jump = self.jumps[:-1] | self.jumps[1:]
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

    @property
    def suspect_intervals(self) -> Flags:
        return self.jumps | self.moved[:-1] | self.moved[1:]

    def causes(self, times: Floats) -> list[Cause | None]:
        """For each time, why a sweep taken then is suspect."""
        last = len(self.times) - 1
        before = np.clip(self.times.searchsorted(times) - 1, 0, last)
        moved = self.moved[before] | self.moved[np.minimum(before + 1, last)]
        jumped = np.append(self.jumps, False)[before]
        causes: list[Cause | None] = [None] * len(times)
        for number in np.flatnonzero(moved | jumped):
            causes[number] = Cause.LOST_STEPS if moved[number] else Cause.JUMP
        return causes


def follow_drift(
    times: Floats, readings: Complexes, baseline_of: Sequence[int], noise: float, tolerance: float
) -> Drift:
    """`readings` is shaped (visit, point, frequency).

    For each visit, `baseline_of` numbers a visit to the same scene that has the true geometry.
    `noise` is the rms on one reading. `tolerance` is the relative change that matters.
    """
    baselines = readings[list(baseline_of)]
    weight = (np.abs(baselines) ** 2).sum(axis=1)
    total = weight.sum(axis=1)
    gain = (readings * baselines.conj()).sum(axis=1) / weight
    residual = (np.abs(readings / gain[:, None] - baselines) ** 2).sum(axis=(1, 2))
    moved = residual > tolerance**2 * total + _SIGMAS * 2 * noise**2 * readings[0].size
    # Two scenes cannot be measured at once, so nothing is taken to drift while they are swapped.
    links: dict[int, Complexes] = {}
    for visit, scene in enumerate(baseline_of):
        gain[visit] *= links.setdefault(scene, (gain[visit - 1] if visit else 1) / gain[visit])
    log_gain = np.log(np.abs(gain)) + 1j * np.unwrap(np.angle(gain), axis=0)
    overall = log_gain @ weight.sum(axis=0) / total.sum()
    scatter = float(_SIGMAS * noise * np.sqrt(2 / total.min()))
    return Drift(times, log_gain, overall, _jumps(times, overall, tolerance, scatter), moved)


def _jumps(times: Floats, log_gain: Complexes, tolerance: float, scatter: float) -> Flags:
    """An interval is in order if the gain stayed put, or carried on as in the intervals beside it.

    So one in which drift sets in counts too: no curve through the visits follows that corner.
    """
    spans, changes = np.diff(times), np.diff(log_gain)
    if len(spans) < 3:
        return np.asarray(np.abs(changes) > tolerance + scatter + _PLAUSIBLE_PER_SECOND * spans)
    paces, middles = changes / spans, (times[:-1] + times[1:]) / 2

    def follows(index: int, *others: int) -> bool:
        """Whether the pace of one other interval, or the trend of two, predicts this one."""
        if min(index, *others) < 0 or max(index, *others) >= len(spans):
            return False
        near, far = others[0], others[-1]
        share = (middles[index] - middles[near]) / (middles[far] - middles[near] or np.inf)
        bend = share * (paces[far] - paces[near])
        # A short interval's pace is mostly noise when it is stretched over a long one.
        noise = scatter * np.linalg.norm(
            [1 / spans[index], (1 - share) / spans[near], share / spans[far]]
        )
        # A corner leaves at most half as much in the correction as it takes from the change.
        allowed = 2 * tolerance / spans[index] + noise + min(abs(bend), abs(paces[near])) / 4
        return bool(abs(paces[index] - paces[near] - bend) < allowed)

    def continues(index: int, side: int) -> bool:
        first, second, third = (index + side * count for count in (1, 2, 3))
        if follows(first, second, third):
            return follows(index, first, second)
        stencils = ((first,), (first, second), (first, third), (second, third))
        return any(follows(index, *others) for others in stencils)

    jumps = np.abs(changes) > tolerance + scatter
    for index in np.flatnonzero(jumps).tolist():
        # A corner half way also lies on its neighbours' trend, but they then go on without it.
        between = follows(index, index - 1, index + 1) and not any(
            continues(index + side, side) for side in (-1, 1)
        )
        jumps[index] = not (between or continues(index, -1) or continues(index, 1))
    return jumps
