"""The waveguide probe's cross-polar field, against an integration of its aperture's currents.

The aperture's field alone is exact for a waveguide in an endless flange, apart from higher modes.
With its magnetic field added, it stands for one whose walls carry no current outside. Yaghjian's
model takes one principal plane from each, so it can agree only roughly with either.
"""

import numpy as np
import pytest

from analysis.patterns.directions import Directions
from analysis.patterns.probes import OpenWaveguide
from tests.analysis.patterns.kit import ClosedForm

BROAD, NARROW = 0.02286, 0.01016


def aperture(frequency, flanged):
    """TE10 with E along x, as the equivalent currents M = E × ẑ and J = ẑ × H."""
    k = 2 * np.pi * frequency / 299_792_458
    cells = (np.arange(20) + 0.5) / 20 - 0.5
    x, y = (a.ravel() for a in np.meshgrid(NARROW * cells, BROAD * cells))
    normal, electric = np.array([0, 0, 1]), np.array([1, 0, 0])
    magnetic = np.cross(normal, electric) * np.sqrt(1 - (np.pi / (k * BROAD)) ** 2)  # times η
    m, j = np.cross(electric, normal), np.cross(normal, magnetic) * (not flanged)

    def vector(outward):
        waves = np.exp(1j * k * (outward[..., :1] * x + outward[..., 1:2] * y))
        factor = waves @ np.cos(np.pi * y / BROAD)
        return factor[..., None] * (np.cross(outward, m) + np.cross(outward, np.cross(outward, j)))

    return ClosedForm(vector, 1)


@pytest.mark.parametrize("frequency", [8.2e9, 10e9, 12.4e9])
def test_the_cross_polar_field_has_the_sign_and_size_of_the_apertures(frequency):
    theta, phi = np.radians([15, 30, 45])[:, None], np.radians([20, 45, 70, 135, 225, 300])
    directions = Directions.of_angles(theta, phi)
    co, cross = OpenWaveguide(BROAD, NARROW).pattern(frequency, *directions.vectors)

    def against(flanged):
        exact_co, exact_cross = aperture(frequency, flanged).field(directions)
        return (cross / co / (exact_cross / exact_co)).real

    assert against(flanged=True).min() > 1
    assert against(flanged=True).max() < 1.7
    assert against(flanged=False).min() > 0
