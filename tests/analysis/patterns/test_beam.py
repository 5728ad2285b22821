"""Beam figures and cuts of patterns that cover the whole sphere."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from analysis import DataError
from analysis.patterns.beam import find_beam
from analysis.patterns.cuts import cut_pattern
from tests.analysis.patterns.kit import ClosedForm, dipole, disc, disc_amplitude, unit_vectors

WIDTH = 2 * brentq(lambda angle: disc_amplitude(angle) ** 2 - 0.5, 0, 0.3)
SIDE_LOBE_DB = 20 * np.log10(np.abs(disc_amplitude(np.linspace(0.33, 0.6, 5000))).max())
DIRECTIVITY = 2 / quad(lambda a: disc_amplitude(a) ** 2 * np.sin(a), 0, np.pi, limit=200)[0]


def degrees_off(beam, theta_deg, phi_deg):
    found = unit_vectors(beam.theta, beam.phi)[0]
    return np.degrees(np.linalg.norm(found - unit_vectors(*np.radians([theta_deg, phi_deg]))[0]))


@pytest.mark.parametrize(
    ("theta", "phi", "co"),
    [
        (0, 0, "x"),
        (180, 0, "x"),
        (180, 30, "y"),
        (120, 235, "x"),
        (0.4, 200, "rhcp"),
        (179.5, 70, "rhcp"),
        (40, 0, "rhcp"),
        (40, 359, "rhcp"),
        (90, 0, "rhcp"),
        (90, 90, "rhcp"),
        (120, 1, "rhcp"),
    ],
)
def test_a_beam_has_the_same_figures_wherever_it_points(theta, phi, co):
    beam = find_beam(disc(theta, phi, right_handed=co == "rhcp"), co)
    assert degrees_off(beam, theta, phi) < 0.005
    assert beam.amplitude == pytest.approx(1, abs=1e-6)
    assert beam.widths == pytest.approx((WIDTH, WIDTH), rel=1e-3)
    assert beam.side_lobes_db == pytest.approx((SIDE_LOBE_DB, SIDE_LOBE_DB), abs=0.05)
    assert beam.directivity == pytest.approx(DIRECTIVITY, rel=1e-6)
    assert beam.of_total_power == (theta > 90 and co != "rhcp")


@pytest.mark.parametrize("theta", [0, 30, 150, 180])
def test_a_fan_beam_keeps_its_widths_along_x_and_y_apart(theta):
    axis, along_theta, along_y = unit_vectors(np.radians(theta), 0)

    def vector(outward):
        spread = 40 * (outward @ along_theta) ** 2 + 10 * (outward @ along_y) ** 2
        across = np.cross(outward, np.cross(along_y, outward))
        size = np.maximum(np.linalg.norm(across, axis=-1), 1e-9)
        return across * (np.exp(-spread) * (outward @ axis > 0) / size)[..., None]

    widths = find_beam(ClosedForm(vector, 0.2), "y").widths
    exact = 2 * np.arcsin(np.sqrt(np.log(2) / 2 / np.array([40, 10])))
    assert widths == pytest.approx(exact, rel=0.01)


def test_a_dipole_is_read_on_boresight_and_is_a_ring_without_side_lobes():
    beam = find_beam(dipole([1, 0, 0]), "x")
    assert beam.theta < 1e-3
    assert beam.directivity == pytest.approx(1.5)
    assert np.degrees(beam.widths) == pytest.approx([90, np.nan], abs=0.01, nan_ok=True)
    assert np.isnan(beam.side_lobes_db).all()


def test_a_dipole_along_z_peaks_on_the_horizon():
    beam = find_beam(dipole([0, 0, 1]), "x")
    assert np.degrees(beam.theta) == pytest.approx(90, abs=0.01)
    assert beam.of_total_power  # its component along x would have nulls that the antenna lacks
    assert beam.directivity == pytest.approx(1.5)
    assert np.degrees(beam.widths) == pytest.approx([90, np.nan], abs=0.01, nan_ok=True)


def test_a_beam_may_be_wider_than_a_hemisphere():
    def vector(outward):
        """A Huygens source's direction of E, with the amplitude √cos(θ/2)."""
        huygens = (1, 0, 0) - outward * outward[..., :1] + np.cross((0, 1, 0), outward)
        return huygens / np.maximum(1 + outward[..., 2:], 1e-9) ** 0.75

    assert np.degrees(find_beam(ClosedForm(vector, 1), "x").widths) == pytest.approx(240, abs=0.01)


def test_a_side_lobe_counts_only_where_it_is_valid():
    beam = find_beam(disc(0, 0, last_valid_deg=15), "x")
    assert np.isnan(beam.side_lobes_db).all()


def test_a_pattern_of_zeros_is_refused():
    with pytest.raises(DataError, match="no x component at 10 GHz"):
        find_beam(dipole([0, 0, 0]), "x")


@pytest.mark.parametrize(("theta", "phi"), [(120, 225), (180, 0)])
def test_cuts_go_all_round(theta, phi):
    pattern = disc(theta, phi, last_valid_deg=150)
    cuts = cut_pattern(pattern, find_beam(pattern, "x"))
    angles = cuts.angles
    assert (angles.theta_deg[0], angles.theta_deg[-1]) == (-180, 180)
    exact = pattern.theta_phi(np.radians(angles.theta_deg), np.radians(angles.phi_deg)[:, None])
    found = np.array([cuts.e_theta, cuts.e_phi])
    phase = np.vdot(exact, found) / np.vdot(exact, exact)
    assert abs(phase) == pytest.approx(1, abs=1e-6)
    assert np.abs(found - phase * exact).max() < 1e-9
    diagonal = np.hypot(np.abs(cuts.co[1]), np.abs(cuts.cross[1]))
    assert diagonal[angles.theta_deg == -theta] == pytest.approx(1, abs=1e-6)
    assert cuts.valid[:, np.abs(angles.theta_deg) < 150].all()
    assert not cuts.valid[:, np.abs(angles.theta_deg) > 150].any()
