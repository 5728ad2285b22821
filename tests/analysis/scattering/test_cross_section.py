"""The cross section from arrays alone, with no files and no simulator."""

from dataclasses import replace

import numpy as np
import pytest

from analysis import Scan
from analysis.patterns.directions import Directions
from analysis.patterns.probes import IdealProbe
from analysis.scattering.cross_section import CrossSection
from analysis.scattering.field import BistaticRange, ScatteredField
from analysis.scattering.place import ray_centre
from analysis.scattering.sphere import PlaneWave
from analysis.scattering.sphere_checks import sphere_finding
from analysis.scattering.sphere_fit import calibrate
from analysis.scattering.target_checks import check_peak, locate, peak_findings
from analysis.scattering.three_scans import ThreeScans

K = 2 * np.pi * 1e10 / 299_792_458
X = np.arange(-14, 15) * 0.014
SETUP = BistaticRange(IdealProbe(), PlaneWave(np.array([0, 0, -1]), np.array([0, 1, 0])), 0.35)


def small_sphere(diameter):
    """Rayleigh's two dipoles: p along E, and half as strong an m against H."""
    r = np.stack(np.broadcast_arrays(X[:, None], X, 0.09), -1)
    distance = np.linalg.norm(r, axis=-1, keepdims=True)
    outward, near = r / distance, 1 / (1j * K * distance)
    p, m = np.array([0, 1, 0]), np.array([-0.5, 0, 0])
    radial = outward * (outward @ p)[..., None]
    electric = p - radial + (p - 3 * radial) * (near + near**2)
    magnetic = np.cross(m, outward) * (1 + near)
    field = diameter**3 * (electric + magnetic) * np.exp(-1j * K * distance) / distance
    return Scan(X, X, 0.09, 1e10, {"x": field[..., 0], "y": field[..., 1]}, axes=("x", "y"))


def scattered(scan, size, room_gain=1):
    """In a room whose own wave is far the stronger."""
    room = np.exp(-0.3j * K * X)[:, None] * np.ones(len(X)) * 10 * scan.amplitude.max()
    lit = {name: room_gain * (field + room) for name, field in scan.fields.items()}
    rooms = dict.fromkeys(lit, room)
    return ScatteredField(SETUP, replace(scan, fields=lit), replace(scan, fields=rooms), size)


def points(places, direction=(0, 0, 1)):
    """Scalar sources of the far field 1e-9 each, in phase towards `direction`."""
    r = np.stack(np.broadcast_arrays(X[:, None], X, 0.09), -1)[:, :, None] - places
    apart = np.linalg.norm(r, axis=-1)
    field = (1e-9 * np.exp(-1j * K * (apart + np.dot(places, direction))) / apart).sum(axis=-1)
    return Scan(X, X, 0.09, 1e10, {"x": 0 * field, "y": field}, axes=("x", "y"))


SPHERE = scattered(small_sphere(0.0015), 0.0015)
CALIBRATION = calibrate(SPHERE)


def test_a_small_sphere_has_rayleighs_backscatter_though_the_gain_drifts():
    section = CrossSection(scattered(small_sphere(0.001), 0.001, np.exp(0.02j)), CALIBRATION, "y")
    rayleigh = 9 * np.pi * 0.0005**2 * (K * 0.0005) ** 4
    back = section.levels(Directions.ahead([0], [0])).co_dbsm
    assert back == pytest.approx([10 * np.log10(rayleigh)], abs=0.1)
    assert section.peak.u_db < 0.1


def test_a_sphere_whose_pattern_says_nothing_of_its_size_does_not_vouch_for_it():
    finding = sphere_finding(ThreeScans(scattered(small_sphere(0.001), 0.001), SPHERE), False)
    assert finding.code == "sphere-fit"
    assert "does not confirm" in finding.text


def test_a_sphere_that_does_not_fit_its_series_is_doubted():
    scans = ThreeScans(scattered(small_sphere(0.001), 0.001), replace(SPHERE, size=0.03))
    assert sphere_finding(scans, False).level == "doubt"


def test_a_narrow_flash_is_found_between_the_samples():
    strip = np.outer(np.linspace(-0.06, 0.06, 13), [1, 0, 0])
    strip = np.vstack([strip + np.array([0, y, 0]) for y in (-0.02, -0.01, 0, 0.01, 0.02)])
    flash = Directions.of_angles(np.radians(11.3), np.radians(180))
    peak = CrossSection(scattered(points(strip, flash.vectors), 0.13), CALIBRATION, "y").peak
    assert peak.dbsm == pytest.approx(20 * np.log10(65e-9 * CALIBRATION.scale), abs=0.02)
    assert np.degrees([peak.theta, peak.phi]) == pytest.approx([11.3, 180], abs=0.1)
    assert np.degrees(peak.u_theta) < 0.3


def test_a_target_off_centre_is_found_and_its_valid_region_follows_it():
    place = np.array([0.07, -0.03, 0.01])
    target = scattered(points(place[None]), 0.02)
    assert ray_centre(target.scan, 0.35) == pytest.approx(place, abs=0.008)
    where = locate(ThreeScans(target, SPHERE))
    assert where.slip.code == "target-off-centre"
    moved = target.about(where.place)
    assert np.degrees(moved.far.region.x_angles) == pytest.approx([-65, 29], abs=3)
    valid = moved.far.region.sample()
    assert np.abs(moved.far.readings(valid)[1]) == pytest.approx(1e-9, rel=0.02)


def test_a_target_beyond_its_stated_size_is_doubted():
    ends = scattered(points(np.array([[-0.04, 0, 0], [0.04, 0, 0]])), 0.03)
    assert locate(ThreeScans(ends, SPHERE)).slip.code == "target-larger"


def test_a_background_from_another_state_of_the_room_is_named():
    moved = points(np.repeat([[0.3, 0.1, -0.3]], 4, axis=0))
    target, sphere = (
        replace(field, room=field.room.minus(moved))
        for field in (scattered(small_sphere(0.001), 0.001), SPHERE)
    )
    assert locate(ThreeScans(target, sphere)).slip.code == "background-differs"


@pytest.mark.parametrize(
    ("target", "code"),
    [
        (scattered(small_sphere(0.001), 0.001, room_gain=2), "rcs-undetermined"),
        (scattered(small_sphere(0.1), 0.001), "rcs-impossible"),
    ],
)
def test_a_peak_that_cannot_be_believed_is_doubted(target, code):
    found = peak_findings([check_peak(CrossSection(target, CALIBRATION, "y"))])
    assert [(finding.code, finding.level) for finding in found] == [(code, "doubt")]
