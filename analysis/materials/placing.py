"""Where a sample sits between the ports, from the phase of its reflections."""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.ripple import rms
from analysis.slips import fits_better


def air_length(turning: Complexes, beta: Floats) -> float:
    """The length L for which `turning` is most like a positive number times exp(−j·β·L).

    The slope of its phase gives the whole turns, and the phase itself the rest.
    """
    weights = np.abs(turning) ** 2
    if not (np.isfinite(weights).all() and weights.any()):
        return 0.0
    mean_beta = np.average(beta, weights=weights)
    spread = beta - mean_beta
    length = 0.0
    if np.count_nonzero(weights) > 1:
        step = np.angle(np.vdot(turning[1:], turning[:-1]))
        length = step / np.median(np.diff(beta))
        level = turning * np.exp(1j * beta * length)
        phase = np.angle(level * level.sum().conj())
        length -= (weights * spread) @ phase / (weights @ spread**2)
    return float(length - np.angle(turning @ np.exp(1j * beta * length)) / mean_beta)


def shift_of_symmetric(s11: Complexes, s22: Complexes, beta: Floats) -> float:
    """How much further from port 1 than stated a sample sits that reflects alike from both sides.

    It is zero unless a shift makes the two reflections agree clearly better.
    """
    shift = air_length(s11 * s22.conj(), beta) / 4
    turn = np.exp(2j * beta * shift)
    return shift if fits_better(rms(s11 * turn - s22 / turn), rms(s11 - s22), 0) else 0.0
