"""How noisy a trace is, from the trace alone or from its repeats.

The power of complex Gaussian noise is exponentially distributed, so its median is ln 2 times its
mean. A difference of order n multiplies white noise's power by Σ C(n, i)².
"""

import math
from itertools import pairwise

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats

_ORDER = 4  # of the differences, which then remove any cubic
_MEDIAN_OF_A_GAUSSIAN = 0.6745  # of its magnitude, in standard deviations
_WINDOW = 81  # frequency points in a running median: enough to know the rms within about 10 %


def white_noise(trace: Complexes) -> float:
    """The rms of the complex noise on a trace that is otherwise smooth; 0 if it is too short.

    Differences of high order remove what is smooth, and the median ignores a resonance.
    """
    if len(trace) < 2 * _ORDER:
        return 0.0
    return math.sqrt(np.median(_difference_power(trace, np.ones(len(trace)))) / math.log(2))


def common_gain(one: Complexes, other: Complexes) -> complex:
    """The least-squares factor from `one` to `other`, over all their readings."""
    return complex(np.vdot(one, other) / (np.vdot(one, one) or 1))


def noise_between(one: Complexes, other: Complexes) -> float:
    """The rms noise on the difference of two traces of one thing.

    A change of gain turns with the traces' phase, and ripples with their echoes. With coarse
    frequency steps either would pass for noise.
    """
    difference = common_gain(one, other) * one - other
    return min(white_noise(difference), white_noise(difference * np.exp(-1j * np.angle(one))))


def noise_of_repeats(first: Complexes, second: Complexes) -> float:
    """The rms noise on one reading, from pairs of readings that were taken at once."""
    return float(np.sqrt(np.median(np.abs(first - second) ** 2) / (2 * np.log(2))))


def noise_of_levels(first: Complexes, second: Complexes) -> float:
    """The rms noise on one reading, from pairs between which the phase may have drifted.

    Half of each reading's noise power lies in its magnitude, so the difference has all of it.
    """
    return float(np.median(np.abs(np.abs(first) - np.abs(second))) / _MEDIAN_OF_A_GAUSSIAN)


def noise_of_series(traces: Complexes) -> float:
    """The rms noise from one trace of a thing to the next, shaped (visit, frequency).

    It is √2 times one reading's, which errs on the side of flagging less.
    """
    return float(np.median([noise_between(*pair) for pair in pairwise(traces)]))


def noise_behind(result: Complexes, sensitivity: Floats) -> Floats:
    """The rms noise of the data, at each frequency, that explains a smooth result's scatter.

    `sensitivity` is |∂result/∂data|. A result is often smoother than its data, which ripple.
    """
    if len(result) < 2 * _ORDER:
        return np.zeros(len(result))
    power = np.pad(_difference_power(result, sensitivity), _ORDER // 2, mode="reflect")
    typical = (
        scipy.ndimage.median_filter(power, _WINDOW, mode="reflect")
        if len(power) > _WINDOW
        else np.median(power)
    )
    return np.sqrt(np.broadcast_to(typical, power.shape) / math.log(2))


def _difference_power(trace: Complexes, scale: Floats) -> Floats:
    weights = [math.comb(_ORDER, i) ** 2 for i in range(_ORDER + 1)]
    return np.asarray(np.abs(np.diff(trace, _ORDER)) ** 2 / np.convolve(scale**2, weights, "valid"))
