"""Whether a permittivity over frequency is one that a passive material can have.

On a wrong branch the layer's electrical thickness is off by whole half waves. Then ε′ changes with
frequency more than its loss allows (Kramers–Kronig). Each branch gets a cost, which is roughly the
relative change of ε that no material explains, and the cheapest one wins.

Only the allowed fall of ε′ rests on theory. The other constants are judgements. They are checked
together, and not one by one, by `benchmarks/roots.py`: run it after changing any of them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.ndimage import median_filter

from analysis.arrays import Complexes, Flags, Floats
from analysis.materials.equation import Indices

# By Kramers–Kronig, a broad relaxation has d(ln ε′)/d(ln f) = −(2/π)·tan δ, and a single Debye
# relaxation reaches −1·tan δ. Conduction leaves ε′ alone, and nothing raises it away from a
# resonance. The allowance lies a margin above both.
_FALL_PER_LOSS_ANGLE = 1.2

# The terms of a branch's cost.
_LOWEST_EPS = 0.9  # air's 1, less a margin for the errors of measuring a foam
_COST_OF_IMPOSSIBLE = 2  # gain, or an ε′ below the lowest, counts twice as much as dispersion
_COST_OF_ALLOWED_SLOPE = 0.1  # of two branches that the loss explains, the flatter one wins
_COST_PER_RADIAN = 1e-5  # of δ; it only breaks ties, in favour of the thinnest branch

# The polynomial in ln f that is fitted to ln ε.
_HIGHEST_DEGREE = 3
_POINTS_PER_DEGREE = 5
_LOG_BAND_PER_DEGREE = 0.5  # one more degree for each factor of 1.65 in frequency
_RIDGE = 1e-12  # keeps the fit solvable if few points have weight
_STANDARD_ERRORS = 3  # of the mean misfit, by which a cost may be off

# A runner-up is close if it costs less than ratio · best + the best's own margin + gap.
_CLOSE_RATIO = 1.5
_CLOSE_GAP = 0.002

MOST_UNCERTAINTY = 0.05
"""A point whose relative standard uncertainty is higher is not reliable."""
# A point is in line if it is within so many rms errors, plus this share, of the running median.
_IN_LINE_ERRORS = 6
_IN_LINE_SHARE = 0.05
_MEDIAN_POINTS = 9

_MOST_ANCHORS = 40
_JITTER = 0.4  # of the mean spacing; under a half, so that the anchors keep their order
_JITTER_RATE = 2.4  # radians; near the golden angle, so that the pattern does not repeat

_BAND_PARTS = 5
_FEWEST_POINTS_FOR_PARTS = 24


@dataclass(frozen=True)
class Costs:
    """For each branch."""

    cost: Floats
    margin: Floats
    """How far noise may have moved the cost."""

    def is_close(self, best: int, other: int) -> bool:
        bound = _CLOSE_RATIO * self.cost[best] + self.margin[best] + _CLOSE_GAP
        return bool(self.cost[other] < bound)


def anchors_of(count: int) -> Indices:
    """The few frequencies at which all branches are compared.

    They are unevenly spaced, or a branch that gains whole turns between them would look constant.
    """
    if count <= _MOST_ANCHORS:
        return np.arange(count)
    numbers = np.arange(_MOST_ANCHORS)
    jitter = _JITTER * np.sin(numbers**2 * _JITTER_RATE)
    jitter[[0, -1]] = 0  # the band's edges are anchors
    shares = (numbers + jitter) / (_MOST_ANCHORS - 1)
    return np.unique(np.round(shares * (count - 1)).astype(np.intp))


def branch_costs(frequency: Floats, eps: Complexes, phase: Complexes, weights: Floats) -> Costs:
    """`eps`, its electrical thickness `phase` and `weights` are shaped (branch, frequency)."""
    weights = weights / weights.sum(axis=1, keepdims=True)

    def mean(values: Floats) -> Floats:
        return np.asarray((weights * values).sum(axis=1))

    gain = np.maximum(eps.imag, 0)
    below_air = np.maximum(_LOWEST_EPS - eps.real, 0)
    impossible = (gain + below_air) / np.abs(eps)
    cost = mean(_COST_OF_IMPOSSIBLE * impossible + _COST_PER_RADIAN * np.abs(phase))
    if len(frequency) < 3:  # too few to show a trend, so every other branch is close
        return Costs(cost, np.full(len(eps), np.inf))

    log_f = np.log(frequency) - np.log(frequency).mean()
    slope, misfit = _trend(log_f, np.log(eps), weights)
    allowed_fall = _FALL_PER_LOSS_ANGLE * np.maximum(-np.angle(eps), 0)
    rise = np.maximum(slope, 0)
    excess_fall = np.maximum(-slope - allowed_fall, 0)
    dispersion = mean(rise + excess_fall + _COST_OF_ALLOWED_SLOPE * np.abs(slope)) * np.ptp(log_f)
    # A track that hops between high branches is smooth in ε, but not in δ: Δδ = (δ/2)·Δε/ε.
    roughness = mean(misfit * np.maximum(np.abs(phase) / 2, 1))
    margin = mean(misfit) * _STANDARD_ERRORS / np.sqrt(len(frequency))
    return Costs(cost + (dispersion + roughness), margin)


def _trend(log_f: Floats, log_eps: Complexes, weights: Floats) -> tuple[Floats, Floats]:
    """A weighted polynomial through each branch: its slope d(ln|ε|)/d(ln f), and its misfit."""
    degree = min(
        _HIGHEST_DEGREE,
        1 + len(log_f) // _POINTS_PER_DEGREE,
        1 + int(np.ptp(log_f) / _LOG_BAND_PER_DEGREE),
    )
    powers = polyvander(log_f, degree)
    # The normal equations of every branch b, summed over the frequencies f.
    gram = np.einsum("bf,fi,fj->bij", weights, powers, powers) + _RIDGE * np.eye(degree + 1)
    moments = (weights * log_eps) @ powers
    coefficients = np.linalg.solve(gram, moments[..., None])[..., 0]
    derivative = coefficients[:, 1:] * np.arange(1, degree + 1)
    slope = np.asarray((derivative @ powers[:, :-1].T).real, float)
    return slope, np.abs(log_eps - coefficients @ powers.T)


def unexplained_change(frequency: Floats, eps: Complexes) -> float:
    """The largest relative rise of |ε| between fifths of the band, or fall beyond its loss."""
    if len(frequency) < _FEWEST_POINTS_FOR_PARTS:
        return 0.0
    log_f = _medians_of_parts(np.log(frequency))
    log_size = _medians_of_parts(np.log(np.abs(eps)))
    loss_angle = _medians_of_parts(np.abs(np.angle(eps))).max()
    lower, upper = np.triu_indices(_BAND_PARTS, 1)
    rise = log_size[upper] - log_size[lower]
    allowed_fall = _FALL_PER_LOSS_ANGLE * loss_angle * (log_f[upper] - log_f[lower])
    return float(np.maximum(rise, -rise - allowed_fall).max(initial=0))


def _medians_of_parts(values: Floats) -> Floats:
    return np.array([np.median(part) for part in np.array_split(values, _BAND_PARTS)])


def is_believable(values: Complexes, rms_error: Floats) -> Flags:
    """Which points are well determined, and in line with the neighbouring frequencies."""
    around = running_median(values)
    tolerance = _IN_LINE_ERRORS * rms_error + _IN_LINE_SHARE * np.abs(around)
    in_line = np.abs(values - around) < tolerance
    well_determined = rms_error < np.sqrt(2) * MOST_UNCERTAINTY * np.abs(values)
    return np.asarray(in_line & well_determined)


def running_median(values: Complexes) -> Complexes:
    """Over an odd number of points, which is at most about a quarter of a short sweep."""
    size = min(_MEDIAN_POINTS, 2 * (len(values) // 8) + 1)
    real = median_filter(values.real, size, mode="nearest")
    imaginary = median_filter(values.imag, size, mode="nearest")
    return np.asarray(real + 1j * imaginary)
