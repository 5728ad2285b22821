"""The phase centre, of dipoles whose symmetry says where it is."""

import numpy as np
import pytest

from analysis.patterns.beam import find_beam
from analysis.patterns.phase_centre import find_phase_centre
from analysis.spherical.modes import Modes, grid_for
from analysis.spherical.pattern import ModePattern
from tests.analysis.spherical.dipoles import FREQUENCY, WAVELENGTH, Dipoles, K

PLACE = np.array([0.011, -0.017, 0.023])


def line(strengths, along, moment):
    places = np.outer(np.arange(len(strengths)) - (len(strengths) - 1) / 2, along) * WAVELENGTH
    return Dipoles(places + PLACE, np.outer(strengths, moment))


def end_fire(towards, moment):
    return line(np.exp(-0.5j * np.pi * np.arange(8)), np.divide(towards, 4), moment)


def centre_of(antenna, u_peak_db=0.01):
    theta, phi = grid_for(24)
    pattern = ModePattern(Modes.of_grid(theta, phi, antenna.far(theta[:, None], phi)), FREQUENCY)
    return find_phase_centre(pattern, find_beam(pattern), u_peak_db)


@pytest.mark.parametrize(
    "antenna",
    [
        line([1], [0, 0, 0], [0, 0, 1]),
        end_fire([0, 0, 1], [1, 0, 0]),
        end_fire([0.6, 0, 0.8], [0.8, 1j, -0.6]),
        end_fire([0, 0.6, -0.8], [1, 0, 0]),
    ],
    ids=["ring", "ahead", "steered and circular", "behind"],
)
def test_a_symmetric_antennas_centre_is_its_middle(antenna):
    centre = centre_of(antenna)
    assert centre.position == pytest.approx(PLACE, abs=1e-6)
    assert centre.rms_phase < 1e-4


def test_a_difference_pattern_has_none():
    assert centre_of(line([1, 1, -1, -1], [0.5, 0, 0], [0, 1, 0])) is None


def test_the_uncertainty_bounds_what_a_stray_field_does():
    sound = end_fire([0, 0, 1], [1, 0, 0])
    share, errors = 0.02, []
    for phase in np.exp(0.5j * np.pi * np.arange(4)):
        stray = 8 * share * phase * np.array([[1, 0, 0]])
        places = np.vstack([sound.places, PLACE + np.array([2, 1, 6]) / K])
        centre = centre_of(
            Dipoles(places, np.vstack([sound.moments, stray])), 8.686 * share / 2**0.5
        )
        errors.append((centre.position - PLACE) / centre.uncertainty)
    assert 0.2 < np.sqrt(np.mean(np.square(errors), axis=0)).max() < 1.2
