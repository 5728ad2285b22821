"""Telling a jump from drift, by the pace of the gain in the intervals between visits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Flags, Floats

FEWEST_FOR_A_TREND = 3
"""Of so many intervals, two can outvote one that holds a jump."""


def _size(change: Complexes) -> float:
    return float(np.linalg.norm(change))


@dataclass(frozen=True)
class Changes:
    """How the gain's logarithm changed in some intervals. A change's size is its norm."""

    changes: Complexes
    """Shaped (interval, component)."""
    spans: Floats
    middles: Floats
    scatter: float
    """The most that noise adds to a change."""

    @cached_property
    def _paces(self) -> Complexes:
        return self.changes / self.spans[:, None]

    def jumps(self, tolerance: float, believed: float) -> Flags:
        """An interval is in order if the gain stayed put, or carried on as in those beside it.

        So one in which drift sets in counts too: no curve through the visits follows that corner.
        Where the intervals are too few for a trend, a change up to `believed` passes.
        """
        has_trend = len(self.spans) >= FEWEST_FOR_A_TREND
        limit = (tolerance if has_trend else believed) + self.scatter
        jumps: Flags = np.linalg.norm(self.changes, axis=1) > limit
        for index in np.flatnonzero(jumps).tolist():
            # A corner half way also lies on its neighbours' trend, but they then go on without it.
            between = self._follows(tolerance, index, index - 1, index + 1) and not any(
                self._continues(tolerance, index + side, side) for side in (-1, 1)
            )
            jumps[index] = not (
                between or any(self._continues(tolerance, index, side) for side in (-1, 1))
            )
        return jumps

    def unexplained(self, jumps: Flags) -> Floats:
        """For each interval, the size of the jump that may hide in it.

        It is how far the change lies from the trends before it, after it and across it; or all of
        the change, if there is no other interval to go by.
        """
        sizes: Floats = np.linalg.norm(self.changes, axis=1)
        smooth = np.flatnonzero(~jumps).tolist()
        for place, index in enumerate(smooth):
            before, after = smooth[max(place - 2, 0) : place][::-1], smooth[place + 1 : place + 3]
            pairs = [pair for pair in (before, after, before[:1] + after[:1]) if len(pair) == 2]
            if stencils := pairs or [[other] for other in before + after]:
                misses = [_size(self._paces[index] - self._expected(index, *s)) for s in stencils]
                sizes[index] = np.median(misses) * self.spans[index]
        return sizes

    def _share(self, index: int, near: int, far: int) -> float:
        """Where the interval lies on the way from `near` to `far`."""
        middles = self.middles
        return float((middles[index] - middles[near]) / (middles[far] - middles[near] or np.inf))

    def _expected(self, index: int, *others: int) -> Complexes:
        """The pace of one other interval, or the trend of two."""
        near, far = self._paces[[others[0], others[-1]]]
        return np.asarray(near + self._share(index, others[0], others[-1]) * (far - near))

    def _follows(self, tolerance: float, index: int, *others: int) -> bool:
        spans, paces = self.spans, self._paces
        if min(index, *others) < 0 or max(index, *others) >= len(spans):
            return False
        near, far = others[0], others[-1]
        share, expected = self._share(index, near, far), self._expected(index, *others)
        # A short interval's pace is mostly noise when it is stretched over a long one.
        noise = self.scatter * np.linalg.norm(
            [1 / spans[index], (1 - share) / spans[near], share / spans[far]]
        )
        bend = min(_size(expected - paces[near]), _size(paces[near]))
        # A corner leaves at most half as much in the correction as it takes from the change.
        allowed = 2 * tolerance / spans[index] + noise + bend / 4
        return bool(_size(paces[index] - expected) < allowed)

    def _continues(self, tolerance: float, index: int, side: int) -> bool:
        first, second, third = (index + side * count for count in (1, 2, 3))
        if self._follows(tolerance, first, second, third):
            return self._follows(tolerance, index, first, second)
        stencils = ((first,), (first, second), (first, third), (second, third))
        return any(self._follows(tolerance, index, *others) for others in stencils)
