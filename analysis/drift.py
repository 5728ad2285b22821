"""Drift, from visits to a reference: removed where it is smooth, and flagged where it jumps."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from analysis.noise import white_noise
from analysis.units import Complexes, Flags, Floats

_SIGMAS = 6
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
        """What the correction may leave, from the bend between visits. It takes three to tell."""
        if len(self.times) < 3:
            return None
        before, after = np.diff(self.times)[:-1], np.diff(self.times)[1:]
        straight = (self.overall[:-2] * after + self.overall[2:] * before) / (before + after)
        return float(np.median(np.abs(self.overall[1:-1] - straight)) / 4)

    def gain(self, times: Floats, columns: slice = slice(None)) -> Complexes:
        """Shaped (time, frequency). It is held beyond the first and the last visit."""
        log_gain = self.log_gain[:, columns]
        result = np.empty((len(times), log_gain.shape[1]), complex)
        # A jump must not bend the curve in the intervals beside it.
        ends = sorted({0, len(self.times) - 1, *np.flatnonzero(np.diff(self.jumps)) + 1})
        times = np.clip(times, self.times[0], self.times[-1])
        result[:] = log_gain[0]
        for first, last in pairwise(ends):
            knots, values = self.times[first : last + 1], log_gain[first : last + 1]
            inside = (knots[0] <= times) & (times <= knots[-1])
            real, imaginary = (
                PchipInterpolator(knots, part) for part in (values.real, values.imag)
            )
            result[inside] = real(times[inside]) + 1j * imaginary(times[inside])
        return np.exp(result, out=result)

    def reasons(self, times: Floats) -> list[str]:
        """For each time, why a sweep taken then is suspect, or nothing."""
        last = len(self.times) - 1
        before = np.clip(self.times.searchsorted(times) - 1, 0, last)
        moved = self.moved[before] | self.moved[np.minimum(before + 1, last)]
        jumped = np.append(self.jumps, False)[before]
        return np.select([moved, jumped], ["lost steps", "jump"], "").tolist()  # type: ignore[no-any-return]


def follow_drift(
    times: Floats, readings: Complexes, trusted: Sequence[int], noise: float, tolerance: float
) -> Drift:
    """`readings` is shaped (visit, point, frequency).

    For each visit, `trusted` numbers a visit to the same scene that has the true geometry.
    `noise` is the rms on one reading. `tolerance` is the relative change that matters.
    """
    baselines = readings[list(trusted)]
    weight = (np.abs(baselines) ** 2).sum(axis=1)
    total = weight.sum(axis=1)
    gain = (readings * baselines.conj()).sum(axis=1) / weight
    residual = (np.abs(readings / gain[:, None] - baselines) ** 2).sum(axis=(1, 2))
    moved = residual > tolerance**2 * total + _SIGMAS * 2 * noise**2 * readings[0].size
    # Two scenes cannot be measured at once, so nothing is taken to drift while they are swapped.
    links: dict[int, Complexes] = {}
    for visit, scene in enumerate(trusted):
        gain[visit] *= links.setdefault(scene, (gain[visit - 1] if visit else 1) / gain[visit])
    log_gain = np.log(np.abs(gain)) + 1j * np.unwrap(np.angle(gain), axis=0)
    overall = log_gain @ weight.sum(axis=0) / total.sum()
    limit = 2 * tolerance + _SIGMAS * noise * np.sqrt(2 / total.min())
    return Drift(times, log_gain, overall, _jumps(times, overall, float(limit)), moved)


def _jumps(times: Floats, log_gain: Complexes, limit: float) -> Flags:
    """An interval is in order if the gain stayed put, or kept the pace of an interval nearby."""
    spans, changes = np.diff(times), np.diff(log_gain)
    jumps = np.abs(changes) > limit
    if len(spans) < 3:
        return np.asarray(np.abs(changes) > limit + _PLAUSIBLE_PER_SECOND * spans)
    for index in np.flatnonzero(jumps):
        near = [i for i in range(index - 2, index + 3) if i != index and 0 <= i < len(spans)]
        # A short interval's pace is mostly noise, and must not be stretched over a long one.
        paced = changes[near] * np.minimum(spans[index] / spans[near], 4)
        jumps[index] = (np.abs(changes[index] - paced) > limit + np.abs(paced) / 2).all()
    # Where a fast drift sets in or ends, no curve through the visits follows the corner.
    steady = np.flatnonzero(~jumps)
    for before, index, after in zip(steady, steady[1:], steady[2:], strict=False):
        paced = changes[[before, after]] * np.minimum(spans[index] / spans[[before, after]], 4)
        corner = abs(paced[0] - paced[1]) > max(2 * limit, 0.75 * np.abs(paced).max())
        jumps[index] = corner and abs(changes[index]) > limit
    return jumps


def disagree(one: Complexes, other: Complexes, tolerance: float, scale: Complexes) -> bool:
    """Whether two traces of one thing differ by more than their noise and a share of `scale`."""
    allowed = tolerance**2 * np.mean(np.abs(scale) ** 2) + 4 * white_noise(one - other) ** 2
    return bool(np.mean(np.abs(one - other) ** 2) > allowed)
