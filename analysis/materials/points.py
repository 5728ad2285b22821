"""Choosing a few of a sweep's points, and telling which of a result's points to believe."""

import numpy as np
import scipy

from analysis.arrays import Complexes, Flags, Floats
from analysis.materials.equation import Indices

MOST_UNCERTAINTY = 0.05
"""A point whose relative standard uncertainty is higher is not reliable."""
# A point is in line if it is within so many rms errors, plus this share, of the running median.
_IN_LINE_ERRORS = 6
_IN_LINE_SHARE = 0.05
_MEDIAN_POINTS = 9

_MOST_ANCHORS = 40
_JITTER = 0.4  # of the mean spacing; under a half, so that the anchors keep their order
_JITTER_RATE = 2.4  # radians; near the golden angle, so that the pattern does not repeat
_MOST_FITTED = 200


def fitted_of(count: int) -> Indices:
    """The frequencies to which the chosen material is fitted. The band's edges are among them."""
    return np.linspace(0, count - 1, min(count, _MOST_FITTED)).round().astype(np.intp)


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


def is_believable(values: Complexes, rms_error: Floats, fitted: Complexes) -> Flags:
    """Which points are well determined, and in line with their neighbours or the causal fit."""
    around = np.array([running_median(values), fitted])
    tolerance = _IN_LINE_ERRORS * rms_error + _IN_LINE_SHARE * np.abs(around)
    in_line = (np.abs(values - around) < tolerance).any(axis=0)
    well_determined = rms_error < np.sqrt(2) * MOST_UNCERTAINTY * np.abs(values)
    return np.asarray(in_line & well_determined)


def running_median(values: Complexes) -> Complexes:
    """Over an odd number of points, which is at most about a quarter of a short sweep."""
    size = min(_MEDIAN_POINTS, 2 * (len(values) // 8) + 1)
    real = scipy.ndimage.median_filter(values.real, size, mode="nearest")
    imaginary = scipy.ndimage.median_filter(values.imag, size, mode="nearest")
    return np.asarray(real + 1j * imaginary)
