"""Figures and their uncertainties anywhere on the sphere, against what random strays do."""

import numpy as np
import pytest

from analysis.patterns.beam import find_beam
from analysis.patterns.bounds import ratio_or_bound
from analysis.patterns.uncertainty import BeamSensitivity
from tests.analysis.patterns.kit import KA, ClosedForm, dipole, disc


def stray(seed, level):
    """The field of dipoles at random within the antenna's sphere, with that rms."""
    rng = np.random.default_rng(seed)
    places = rng.normal(size=(12, 3)) * KA / 3
    moments = (rng.normal(size=(12, 3)) + 1j * rng.normal(size=(12, 3))) * level / 48**0.5

    def vector(outward):
        return np.exp(1j * outward @ places.T) @ moments

    return ClosedForm(vector, np.pi / KA)


def disturbed(pattern, by):
    return ClosedForm(lambda outward: pattern.vector(outward) + by.vector(outward), np.pi / KA)


@pytest.mark.parametrize(("theta", "phi"), [(25, 40), (90, 200), (160, 75)])
def test_the_uncertainty_is_the_scatter_wherever_the_beam_points(theta, phi):
    pattern = disc(theta, phi, right_handed=theta < 100)
    true = find_beam(pattern)
    sensitivity = BeamSensitivity(pattern, true)
    errors, stated = [], []
    for seed in range(16):
        by = stray(seed, 0.01)
        beam = find_beam(disturbed(pattern, by), true.co_polarization)
        own = sensitivity.uncertainty(sensitivity.stray(by.field), 0)
        errors.append(
            [beam.theta - true.theta, beam.phi - true.phi, *np.subtract(beam.widths, true.widths)]
        )
        stated.append([own.theta, own.phi, *own.widths])
    ratios = np.linalg.norm(errors, axis=0) / np.linalg.norm(stated, axis=0)
    assert ((ratios > 0.5) & (ratios < 1.6)).all(), ratios


def test_an_omnidirectional_antenna_has_one_width_and_no_azimuth():
    for seed in range(3):
        by = stray(seed, 0.003)
        pattern = disturbed(dipole([0, 0, 1]), by)
        beam = find_beam(pattern)
        sensitivity = BeamSensitivity(pattern, beam)
        own = sensitivity.uncertainty(sensitivity.stray(by.field), 0)
        assert np.degrees(np.nanmax(beam.widths)) == pytest.approx(90, abs=1)
        assert np.isnan(beam.widths).sum() == 1
        assert np.degrees(own.phi) > 45 > 6 > np.degrees(own.theta)


def test_front_to_back_is_known_only_where_the_back_is_valid():
    def lopsided(outward):
        return dipole([1, 0, 0]).vector(outward) * (0.55 + 0.45 * outward[..., 2:])

    assert find_beam(ClosedForm(lopsided, 1)).front_to_back_db == pytest.approx(20, abs=1e-3)
    assert np.isnan(find_beam(ClosedForm(lopsided, 1, last_valid_deg=150)).front_to_back_db)
    assert ratio_or_bound(20, 0.5, "dB") == "20.00 ± 0.50 dB"
    assert ratio_or_bound(60, 20, "dB") == "above 34 dB"
