"""How noisy a trace is, from the trace alone."""

import math

import numpy as np

from analysis.units import Complexes

_ORDER = 4


def white_noise(trace: Complexes) -> float:
    """The rms of the complex noise on a trace that is otherwise smooth; 0 if it is too short.

    Differences of high order remove what is smooth, and the median ignores a resonance.
    """
    if len(trace) < 2 * _ORDER:
        return 0.0
    power = np.abs(np.diff(trace, _ORDER)) ** 2 / math.comb(2 * _ORDER, _ORDER)
    return math.sqrt(np.median(power) / math.log(2))
