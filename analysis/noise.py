"""How noisy a trace is, from the trace alone."""

import math

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats

_ORDER = 4
_WINDOW = 81


def white_noise(trace: Complexes) -> float:
    """The rms of the complex noise on a trace that is otherwise smooth; 0 if it is too short.

    Differences of high order remove what is smooth, and the median ignores a resonance.
    """
    if len(trace) < 2 * _ORDER:
        return 0.0
    return math.sqrt(np.median(_power(trace, np.ones(len(trace)))) / math.log(2))


def noise_between(one: Complexes, other: Complexes) -> float:
    """The rms noise on the difference of two traces of one thing.

    A change of gain turns with the traces' phase, on a long path so fast as to pass for noise.
    """
    difference = one - other
    return min(white_noise(difference), white_noise(difference * np.exp(-1j * np.angle(one))))


def noise_behind(result: Complexes, sensitivity: Floats) -> Floats:
    """The rms noise of the data, at each frequency, that explains a smooth result's scatter.

    `sensitivity` is |∂result/∂data|. A result is often smoother than its data, which ripple.
    """
    if len(result) < 2 * _ORDER:
        return np.zeros(len(result))
    power = np.pad(_power(result, sensitivity), _ORDER // 2, mode="reflect")
    typical = (
        scipy.ndimage.median_filter(power, _WINDOW, mode="reflect")
        if len(power) > _WINDOW
        else np.median(power)
    )
    return np.sqrt(np.broadcast_to(typical, power.shape) / math.log(2))


def _power(trace: Complexes, scale: Floats) -> Floats:
    weights = [math.comb(_ORDER, i) ** 2 for i in range(_ORDER + 1)]
    return np.asarray(np.abs(np.diff(trace, _ORDER)) ** 2 / np.convolve(scale**2, weights, "valid"))
