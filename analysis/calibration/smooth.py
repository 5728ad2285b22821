"""Telling a plate's own response from the bench's ripple, without knowing the plate.

A plate is thin, so its response is over within a fraction of a nanosecond, and changes slowly with
frequency. Echoes come later, and turn faster. Once a trace's mean delay is taken out, a polynomial
of degree π·bandwidth·reach follows whatever arrives within `reach` of that delay, and no more.
"""

import math

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.ripple import local_rms

FEWEST_POINTS = 8
"""With fewer frequencies, a fit leaves too little to judge by."""

# The time for one round trip in a plate: 30 mm of foam core, and five times the plate's delay
# against air, which is enough for any ε′ above 2.8. A plate of lower ε′ hardly echoes.
_CORE_SECONDS, _TRIP_PER_DELAY = 0.2e-9, 5
_REFLECTION_SECONDS = 0.5e-9  # a layer on metal rings for several round trips
_SPARE_DEGREES = 3  # a polynomial needs these beyond its reach, to fit closely
_MOST_DEGREE = 80  # bounds the work


def reflection_ripple(frequency: Floats, reflection: Complexes) -> Floats:
    """The rms of the noise and ripple on a reflection Γ, around each frequency.

    Part of it is the same at any Γ. A wave that goes to the plate twice adds a part that grows as
    Γ·(1 + Γ), and so fades in an absorber's null. The data decide how much there is of each.
    """
    delay = mean_delay(frequency, reflection)
    basis = _basis(frequency, delay, _REFLECTION_SECONDS + _TRIP_PER_DELAY * abs(delay))
    residual = _unexplained(basis, reflection)
    parts = np.column_stack([np.ones(len(residual)), np.abs(reflection * (1 + reflection)) ** 2])
    scale = np.sqrt(parts @ scipy.optimize.nnls(parts, np.abs(residual) ** 2)[0])
    return np.asarray(scale * local_rms(residual / np.where(scale > 0, scale, 1)))


def transmission_ripple(frequency: Floats, value: Complexes, scale: Floats | float = 1.0) -> Floats:
    """The same for an insertion coefficient T. `scale` is how its error varies over the band.

    The fit is to 1/T, which for any stack of layers ends after one round trip. To first order, a
    fit P leaves the error T − T²·P.
    """
    delay = mean_delay(frequency, value)
    basis = _basis(frequency, -delay, _CORE_SECONDS + _TRIP_PER_DELAY * abs(delay))
    return scale * local_rms(_unexplained(basis * (value**2 / scale)[:, None], value / scale))


def early_leakage(frequency: Floats, value: Complexes, thru: Complexes) -> Floats:
    """The rms error from leakage that comes as soon as the plate's own echoes, and hides in them.

    Leakage L ripples the thru by L, and its ratio T by L·(1 − T). The thru has other ripple too,
    which cancels in T. So what counts is the share of the thru's ripple that T repeats.
    """

    def ripple(trace: Complexes) -> Complexes:
        return _residual(_basis(frequency, mean_delay(frequency, trace), 0), trace)

    if_all_leaks = ripple(thru) / thru * (1 - value)
    tapered = np.hanning(len(value)) * if_all_leaks
    share = np.vdot(tapered, ripple(value)).real / (np.vdot(tapered, if_all_leaks).real or 1)
    return math.sqrt(np.clip(share, 0, 1)) * local_rms(if_all_leaks)


def mean_delay(frequency: Floats, trace: Complexes) -> float:
    """The mean group delay, in seconds."""
    if len(frequency) < 2:
        return 0.0
    turn = np.angle(np.vdot(trace[1:], trace[:-1]))
    return float(turn / (2 * np.pi * np.diff(frequency).mean()))


def _basis(frequency: Floats, delay: float, reach: float) -> Complexes:
    """Polynomials that are delayed by `delay`, shaped (frequency, degree)."""
    bandwidth = float(np.ptp(frequency))
    degree = math.floor(np.pi * bandwidth * reach) + _SPARE_DEGREES
    across = 2 * (frequency - frequency.min()) / (bandwidth or 1) - 1
    polynomials = np.polynomial.legendre.legvander(
        across, min(degree, len(frequency) // 2, _MOST_DEGREE)
    )
    return np.asarray(polynomials * np.exp(-2j * np.pi * frequency * delay)[:, None])


def _residual(basis: Complexes, trace: Complexes) -> Complexes:
    return np.asarray(trace - basis @ np.linalg.lstsq(basis, trace, rcond=None)[0])


def _unexplained(basis: Complexes, trace: Complexes) -> Complexes:
    """The residual, with the share of the error put back that the fit takes with it."""
    points, unknowns = basis.shape
    if points < FEWEST_POINTS:
        return np.zeros(points, complex)
    return _residual(basis, trace) * math.sqrt(points / (points - unknowns))
