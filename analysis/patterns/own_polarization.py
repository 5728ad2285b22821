"""The polarisation in which an antenna radiates its beam."""

import math

import numpy as np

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
    power = (np.abs(field) ** 2).sum(axis=0)
    in_beam = power >= _IN_THE_BEAM * power.max()
    x, y = field[:, in_beam]
    # The Stokes parameters, summed over the beam.
    x_over_y = np.sum(np.abs(x) ** 2 - np.abs(y) ** 2)
    product = 2 * np.vdot(y, x)
    diagonal, right_over_left = product.real, product.imag
    linear_part = math.hypot(x_over_y, diagonal)

    if math.hypot(linear_part, right_over_left) <= _LEAST_POLARISED * power[in_beam].sum():
        return "x"
    if abs(right_over_left) > linear_part:
        return "rhcp" if right_over_left > 0 else "lhcp"
    tilt = math.atan2(diagonal, x_over_y) / 2
    usual = _USUAL_TILTS * round(tilt / _USUAL_TILTS)
    # Off boresight, a dipole's or a slot's field leans from the Ludwig-3 axes by up to this.
    leaning = math.asin(min(math.tan(directions.theta[power.argmax()] / 2) ** 2, 1))
    if abs(tilt - usual) <= _MISALIGNMENT + leaning:
        return linear(usual)
    return linear(math.radians(round(math.degrees(tilt))))
