"""Modes, against SciPy's Legendre functions and the exact far fields of dipoles."""

import numpy as np
import pytest
from scipy.special import sph_legendre_p_all

from analysis.errors import DataError
from analysis.patterns.directions import Directions
from analysis.patterns.pattern import Pattern
from analysis.spherical.modes import Modes, grid_for
from analysis.spherical.pattern import ModePattern, modes_of
from tests.analysis.spherical.dipoles import ANTENNA, FREQUENCY, IDEAL, K

THETA, PHI = grid_for(30)


def expanded(antenna):
    return Modes.of_grid(THETA, PHI, antenna.far(THETA[:, None], PHI))


@pytest.mark.parametrize(("m", "n"), [(0, 1), (1, 4), (-1, 4), (2, 7), (-2, 6), (-3, 3), (61, 90)])
@pytest.mark.parametrize("s", [1, -1])
def test_a_mode_is_wigners_function(s, m, n):
    theta, phi = np.array([0.3, 1.1, 2.5]), np.array([0.7])
    value, slope = sph_legendre_p_all(n, n, theta, diff_n=1)[:, n, m]
    d = -np.sqrt(4 * np.pi / (n * (n + 1) * (2 * n + 1))) * (s * slope + m * value / np.sin(theta))
    coefficients = np.zeros((2, 2 * n + 1, n + 1), complex)
    coefficients[(1 - s) // 2, n + m, n] = 1
    e_theta, e_phi = Modes(coefficients).series.on_grid(theta, phi)[..., 0]
    assert e_theta - 1j * s * e_phi == pytest.approx(d * np.exp(0.7j * m), abs=1e-12)
    assert e_theta + 1j * s * e_phi == pytest.approx(0, abs=1e-12)


def test_a_short_dipoles_power_lies_in_the_first_degree():
    modes = expanded(IDEAL)
    assert [modes.power, modes.power_by_degree[1]] == pytest.approx([8 * np.pi / 3] * 2)
    assert modes.power_by_order[[29, 31]] == pytest.approx([4 * np.pi / 3] * 2)


@pytest.mark.parametrize("count", [40, 4000])  # summed, and by the non-uniform FFT
def test_the_pattern_is_exact_everywhere_and_at_the_poles(count):
    theta, phi = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, count))
    theta[:12] = np.repeat([0, np.pi, -np.pi], 4)
    found = ModePattern(expanded(ANTENNA), FREQUENCY).ludwig3(theta, phi)
    assert found == pytest.approx(ANTENNA.ludwig3(theta, phi), abs=1e-8)


def test_a_dipole_has_one_degree_about_its_own_place():
    place = np.array([0.02, -0.03, 0.01])
    moved = expanded(IDEAL.moved(place)).about(place, K)
    assert (moved - expanded(IDEAL)).power < 1e-12
    assert expanded(IDEAL.moved(place)).about(place, K, degree=2).degree == 2


def test_any_pattern_is_expanded_without_aliasing():
    class Exact(Pattern):
        frequency, lobe_width = FREQUENCY, 0.3

        def field(self, directions: Directions):
            return ANTENNA.ludwig3(directions.theta, directions.phi)

        def valid(self, directions):
            return np.ones(directions.shape, bool)

    assert (modes_of(Exact()) - expanded(ANTENNA)).power < 1e-10
    assert (modes_of(Exact(), 4) - expanded(ANTENNA).resized(4)).power < 1e-10


def test_a_part_of_the_sphere_is_not_expanded_as_the_whole():
    with pytest.raises(DataError, match="whole sphere"):
        Modes.of_grid(THETA[:20], PHI, ANTENNA.far(THETA[:20, None], PHI))
