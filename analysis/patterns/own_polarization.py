"""The polarisation in which an antenna radiates its beam."""

import math

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import linear

_IN_THE_BEAM = 0.5  # of the highest power
_USUAL_TILTS = math.pi / 4  # x, y and the two diagonals lie so far apart
_MISALIGNMENT = math.radians(5)  # a judgement; it costs the co-polar gain 0.03 dB
_LEAST_POLARISED = 0.2  # a judgement: below it no polarisation prevails, as round a monopole


def own_polarization(pattern: Pattern) -> str:
    """The linear or circular polarisation that holds the most of the beam's power.

    A tilt near x, y or a diagonal is taken as that, so that noise and a slightly turned mount do
    not redefine the cross-polar field. Any other is rounded to a whole degree.
    """
    directions, field = pattern.coarse_samples()
    return polarization_of(field, directions.theta)


def polarization_of(field: Complexes, theta: Floats) -> str:
    """`own_polarization`, from a list of samples of the field at those angles from boresight."""
    if not has_one_polarization(field):
        return "x"
    x_over_y, diagonal, right_over_left = _stokes(field)
    linear_part = math.hypot(x_over_y, diagonal)
    if abs(right_over_left) > linear_part:
        return "rhcp" if right_over_left > 0 else "lhcp"
    tilt = math.atan2(diagonal, x_over_y) / 2
    usual = _USUAL_TILTS * round(tilt / _USUAL_TILTS)
    strongest = np.linalg.norm(field, axis=0).argmax()
    # Off boresight, a dipole's or a slot's field leans from the Ludwig-3 axes by up to this.
    leaning = math.asin(min(math.tan(theta[strongest] / 2) ** 2, 1))
    if abs(tilt - usual) <= _MISALIGNMENT + leaning:
        return linear(usual)
    return linear(math.radians(round(math.degrees(tilt))))


def has_one_polarization(field: Complexes) -> bool:
    """Whether any polarisation prevails in the beam of those samples."""
    return math.hypot(*_stokes(field)) > _LEAST_POLARISED


def _stokes(field: Complexes) -> tuple[float, float, float]:
    """The Stokes parameters, summed over the beam, as shares of its power."""
    power = (np.abs(field) ** 2).sum(axis=0)
    in_beam = power >= _IN_THE_BEAM * power.max()
    x, y = field[:, in_beam] / (math.sqrt(power[in_beam].sum()) or 1)
    product = 2 * np.vdot(y, x)
    return float(np.sum(np.abs(x) ** 2 - np.abs(y) ** 2)), product.real, product.imag
