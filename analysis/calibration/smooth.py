"""Telling a plate's own response from the bench's ripple, without knowing the plate.

A plate is thin, so its response is over within a fraction of a nanosecond, and changes slowly with
frequency. Echoes come later, and turn faster. Once a trace's mean delay is taken out, a polynomial
of degree π·bandwidth·reach follows whatever arrives within `reach` of that delay, and no more.
"""

import math

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.ripple import local_rms

FEWEST_POINTS = 12
"""With fewer frequencies, a fit leaves too little to judge by."""

# The time for one round trip in a plate: 30 mm of foam core, and five times the plate's delay
# against air, which is enough for any ε′ above 2.8. A plate of lower ε′ hardly echoes.
_CORE_SECONDS, _TRIP_PER_DELAY = 0.2e-9, 5
_REFLECTION_SECONDS = 0.5e-9  # a layer on metal rings for several round trips
_SPARE_DEGREES = 3  # a polynomial needs these beyond its reach, to fit closely
_MOST_DEGREE = 80  # bounds the work


def smooth_part(frequency: Floats, trace: Complexes) -> Complexes:
    """What a thin thing could give of this trace, such as a reflection."""
    basis = _basis(frequency, _delay(frequency, trace), _REFLECTION_SECONDS)
    return _projected(basis, trace)


def reflection_ripple(frequency: Floats, reflection: Complexes) -> Floats:
    """The rms of the noise and ripple on a reflection, around each frequency."""
    basis = _basis(frequency, _delay(frequency, reflection), _REFLECTION_SECONDS)
    return _unexplained(basis, reflection)


def transmission_ripple(frequency: Floats, value: Complexes, scale: Floats | float = 1.0) -> Floats:
    """The same for an insertion coefficient T. `scale` is how its error varies over the band.

    The fit is to 1/T, which for any stack of layers ends after one round trip. To first order, a
    fit P leaves the error T − T²·P.
    """
    basis = _basis(frequency, -_delay(frequency, value), _CORE_SECONDS)
    return scale * _unexplained(basis * (value**2 / scale)[:, None], value / scale)


def _delay(frequency: Floats, trace: Complexes) -> float:
    """The mean group delay, in seconds."""
    if len(frequency) < 2:
        return 0.0
    turn = np.angle(np.vdot(trace[1:], trace[:-1]))
    return float(turn / (2 * np.pi * np.diff(frequency).mean()))


def _basis(frequency: Floats, delay: float, least_reach: float) -> Complexes:
    """Polynomials that are delayed by `delay`, shaped (frequency, degree)."""
    bandwidth = float(np.ptp(frequency))
    reach = least_reach + _TRIP_PER_DELAY * abs(delay)
    degree = math.floor(np.pi * bandwidth * reach) + _SPARE_DEGREES
    across = 2 * (frequency - frequency.min()) / (bandwidth or 1) - 1
    polynomials = np.polynomial.legendre.legvander(
        across, min(degree, len(frequency) // 2, _MOST_DEGREE)
    )
    return np.asarray(polynomials * np.exp(-2j * np.pi * frequency * delay)[:, None])


def _projected(basis: Complexes, trace: Complexes) -> Complexes:
    return np.asarray(basis @ np.linalg.lstsq(basis, trace, rcond=None)[0])


def _unexplained(basis: Complexes, trace: Complexes) -> Floats:
    """The fit takes its share of the error with it, which is put back."""
    points, unknowns = basis.shape
    if points < FEWEST_POINTS:
        return np.zeros(points)
    return local_rms(trace - _projected(basis, trace)) * math.sqrt(points / (points - unknowns))
