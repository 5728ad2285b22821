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


def test_front_to_back_is_known_only_where_the_back_is_valid():
    def lopsided(outward):
        return dipole([1, 0, 0]).vector(outward) * (0.55 + 0.45 * outward[..., 2:])

    assert find_beam(ClosedForm(lopsided, 1)).front_to_back_db == pytest.approx(20, abs=1e-3)
    assert np.isnan(find_beam(ClosedForm(lopsided, 1, last_valid_deg=150)).front_to_back_db)
    assert ratio_or_bound(20, 0.5, "dB") == "20.00 ± 0.50 dB"
    assert ratio_or_bound(60, 20, "dB") == "above 34 dB"


def beam_and_uncertainty(pattern, by):
    pattern = disturbed(pattern, by)
    beam = find_beam(pattern)
    sensitivity = BeamSensitivity(pattern, beam)
    return beam, sensitivity.uncertainty(sensitivity.stray(by.field), 0)


@pytest.mark.parametrize("moment", [(0, 0, 1), (0, 1, 0), (1, 0, 1), (2, 1, 2)])
def test_a_dipole_has_one_width_however_it_lies_and_wherever_noise_puts_its_peak(moment):
    for seed in range(2):
        beam, _ = beam_and_uncertainty(dipole(moment), stray(seed, 0.003))
        expected = [np.nan, 90] if moment == (0, 1, 0) else [90, np.nan]
        assert np.degrees(beam.widths) == pytest.approx(expected, abs=1, nan_ok=True)
        assert np.isnan(beam.side_lobes_db).all()


def test_a_conical_beam_has_an_elevation_and_no_azimuth():
    def cone(outward):
        """|F|² = sin²θ·(1 + cos θ)², whose peak lies at 60°."""
        return dipole([0, 0, 1]).vector(outward) * (1 + outward[..., 2:])

    beam, own = beam_and_uncertainty(ClosedForm(cone, 1), stray(0, 0.003))
    theta = np.linspace(0, np.pi, 10_001)
    power = (np.sin(theta) * (1 + np.cos(theta))) ** 2
    assert beam.widths[0] == pytest.approx(np.ptp(theta[power > power.max() / 2]), abs=0.01)
    assert abs(beam.theta - np.radians(60)) < 3 * own.theta < np.radians(9)
    assert np.degrees(own.phi) > 45


def test_the_peak_of_a_flat_top_may_be_anywhere_on_it():
    def flat(outward):
        off_axis = np.arccos(outward[..., 2:].clip(-1, 1))
        huygens = (1, 0, 0) - outward * outward[..., :1] + np.cross((0, 1, 0), outward)
        return huygens / np.maximum(1 + outward[..., 2:], 1e-9) * np.exp(-((off_axis / 0.6) ** 8))

    for seed in range(3):
        beam, own = beam_and_uncertainty(ClosedForm(flat, 0.2), stray(seed, 0.003))
        assert beam.theta < 3 * own.theta
