"""Each slip on a sphere or a cylinder is doubted where it shows, and no sound antenna is."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.cylindrical.stated import StatedCylinder
from analysis.cylindrical.transform import CylinderField
from analysis.patterns.beam import find_beam
from analysis.patterns.directions import Directions
from analysis.patterns.probes import IdealProbe
from analysis.scans.dipoles import DipoleFit, Margin
from analysis.scans.levels import Measured, uncertainty_findings
from analysis.scans.phase_sign import Sign, sign_of_delay
from analysis.spherical.checks import check_scan
from analysis.spherical.fit import SphereFit
from analysis.spherical.scan import SphereScan
from analysis.spherical.stated import StatedSphere
from analysis.spherical.transform import SphereField
from tests.analysis.cylindrical import kit
from tests.trials.mistakes import dipoles
from tests.trials.mistakes.arrays import C
from tests.trials.mistakes.dipoles import DIPOLE, X, Y, Z

THETA, PHI = np.radians(np.arange(0, 181, 7.5)), np.radians(np.arange(0, 360, 7.5))
WIRES = dipoles.wire_array(np.random.default_rng(1), 2, 2).moved([0.5, -0.4, 0.3])


def sphere(antenna=WIRES, theta=THETA, phi=PHI, radius=4.0):
    readings = antenna.probed(DIPOLE, *dipoles.on_sphere(theta, phi, radius))
    return SphereScan(
        theta,
        phi,
        radius,
        C,
        dict(zip(("theta", "phi"), readings, strict=True)),
        axes=("theta", "phi"),
    )


def concerns(findings):
    return [found.code for found in findings if found.level != "note"]


def of_sphere(scan, antenna_radius=1.5):
    return StatedSphere(SphereField(scan, IdealProbe(), antenna_radius)).findings()


def of_cylinder(scan, **sizes):
    return StatedCylinder(CylinderField(scan, **kit.SIZES | sizes)).findings()


SOUND = sphere()
TOP = SOUND.amplitude.max()


def changed(change, scan=SOUND):
    return scan.reading(change(scan.readings.copy()))


def dead(readings):
    readings[:, 5:7] *= 1e-3
    return readings


def clipped(readings):
    return readings / np.maximum(np.abs(readings) / (0.5 * TOP), 1)


def shifted(readings):
    readings[..., 1::2] = sphere(theta=THETA + 0.05).readings[..., 1::2]
    return readings


def test_an_array_of_wires_shows_that_its_sign_is_right():
    assert [found.code for found in of_sphere(SOUND)] == ["phase-convention"]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (np.conj, "phase-reversed"),
        (lambda both: both[::-1], "polarizations-wrong"),
        (lambda both: both * [[[1]], [[-1]]], "polarizations-wrong"),
        (lambda both: both[[0, 0]], "same-scan"),
        (lambda both: np.abs(both) + 0j, "phase-flat"),
        (lambda both: np.abs(both) * np.exp(1j * np.radians(np.angle(both))), "phase-in-radians"),
        (lambda both: both + 0.03 * TOP, "leakage"),
        (lambda both: sphere(theta=THETA + np.radians(2)).readings, "theta-zero-wrong"),
        (lambda both: both * [[[1]], [[0.8]]], "channels-unequal"),
        (lambda both: both * [[[1]], [[np.exp(0.2j)]]], "channels-unequal"),
        (dead, "scan-dead-points"),
        (clipped, "scan-clipped"),
        (shifted, "rows-shifted"),
    ],
)
def test_a_slip_in_a_spheres_readings_is_named(change, code):
    assert concerns(of_sphere(changed(change))) == [code]


@pytest.mark.parametrize("factor", [0.5, 25.4])
def test_a_wrong_radius_of_a_sphere_is_found_again(factor):
    (found,) = of_sphere(replace(SOUND, radius=4 * factor))
    assert found.code == "radius-wrong"
    assert float(found.text.split(" mm")[0].split()[-1]) == pytest.approx(4000, rel=0.25)


def test_one_dipole_off_centre_shows_a_diameter_given_as_the_radius():
    scan = sphere(dipoles.Dipoles.of([[0.3, -0.2, 0.5]], [1], Y), radius=6.0)
    (found,) = of_sphere(replace(scan, radius=12.0), 0.77)
    assert found.code == "radius-wrong"
    assert float(found.text.split(" mm")[0].split()[-1]) == pytest.approx(6000, rel=0.05)


def monopole_with_radials(seed):
    """From nothing, the search for its dipoles often stalls."""
    angles = np.arange(8) * np.pi / 4
    outward = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    places, moments = np.vstack([0 * Z, 0.35 * outward - 0.1 * Z]), np.vstack([Z, 0.12j * outward])
    antenna = dipoles.Dipoles(places, moments, 0 * moments)
    theta, phi = np.radians(np.arange(0, 181, 10)), np.radians(np.arange(0, 360, 10))
    scan = sphere(antenna, theta, phi, 6.0)
    echo = 0.017 * sphere(antenna, theta + np.radians(55), phi, 18.0).readings
    noise = np.random.default_rng(seed).normal(size=(2, *scan.shape, 2)) @ [1, 1j]
    return scan.reading(scan.readings + echo + 0.0012 * scan.amplitude.max() * noise)


def test_a_search_that_stalls_does_not_lose_to_one_that_is_lucky():
    lucky, stalled = (
        StatedSphere(SphereField(monopole_with_radials(seed), IdealProbe(), 0.51)).focus
        for seed in (4, 0)
    )
    ours, theirs = (DipoleFit(one.trial(one.radius), one.floor) for one in (lucky, stalled))
    assert not ours.is_simpler_than(theirs, Margin(misfit=2))
    assert stalled.better_radius() is None


def test_too_small_an_antenna_radius_is_a_warning_and_then_a_doubt():
    assert concerns(of_sphere(SOUND, 0.6))[0] == "antenna-radius-small"
    (found,) = of_sphere(SOUND, 0.2)
    assert found.code == "antenna-radius-wrong"
    assert 1000 < float(found.text.split(" mm")[0].split()[-1]) < 1800


def test_a_coarse_grid_says_what_it_cannot_show():
    assert of_sphere(sphere(theta=THETA[::2], phi=PHI[::2]))[0].code == "no-spare-modes"
    assert concerns(of_sphere(sphere(phi=PHI[::6]))) == ["scan-aliased"]


@pytest.mark.parametrize("along", [X, Y, Z])
def test_a_dipole_at_the_centre_raises_nothing(along):
    scan = sphere(dipoles.wires([0, 0, 0], [1], along), THETA[::2], PHI[::2])
    far = SphereField(changed(lambda both: both.round(12), scan), IdealProbe(), 0.3)
    beam = find_beam(far)
    found = StatedSphere(far).findings() + uncertainty_findings(
        [Measured(beam, check_scan(far, beam))]
    )
    assert concerns(found) == []


def test_an_echo_that_piles_up_at_a_pole_counts_more_there():
    echo = 0.1 * sphere(theta=THETA + np.radians(55)).readings
    fit = SphereFit(changed(lambda both: both + echo), 14)
    assert fit.crowding(Directions(*Z)) > 1.5
    assert fit.crowding(Directions(*X)) == 1


def test_a_horns_sign_is_unknown_unless_its_beam_then_converges_outside_it():
    scan = sphere(dipoles.aperture((4, 4), (1, 1), 0.5, (0, 0), (1, 0)), radius=9.0)
    fields = (SphereField(one, IdealProbe(), 2.6) for one in (scan, scan.conjugated()))
    assert [StatedSphere(far).sign() for far in fields] == [Sign.UNKNOWN, Sign.REVERSED_OR_FOCUSED]


@pytest.mark.parametrize(
    ("step", "delay", "sign"),
    [
        (1e6, 30e-9, "RIGHT"),
        (1e6, -30e-9, "REVERSED"),
        (1e6, 0, "UNKNOWN"),
        (25e6, 30e-9, "UNKNOWN"),
    ],
)
def test_the_delay_shows_the_sign_only_in_fine_steps(step, delay, sign):
    later = SOUND.readings * np.exp(-2j * np.pi * step * delay)
    assert sign_of_delay(SOUND.readings, later, step, 0.3) is Sign[sign]


CYLINDER = kit.scanned()


@pytest.mark.parametrize(
    ("scan", "sizes", "code"),
    [
        (CYLINDER.conjugated(), {}, "phase-reversed"),
        (replace(CYLINDER, radius=10.5), {}, "radius-wrong"),
        (replace(CYLINDER, y=CYLINDER.y + 3), {}, "antenna-misplaced"),
        (replace(CYLINDER, y=CYLINDER.y / 10), {}, "coordinate-unit"),
        (replace(CYLINDER, azimuth=np.radians(CYLINDER.azimuth)), {}, "angles-in-radians"),
        (CYLINDER, {"aperture": 0.4}, "aperture-small"),
        (CYLINDER, {"antenna_radius": 0.036}, "antenna-radius-wrong"),
    ],
)
def test_a_slip_on_a_cylinder_is_named(scan, sizes, code):
    assert concerns(of_cylinder(scan, **sizes)) == [code]


def test_wires_show_a_cylinders_radius_that_is_wrong_by_less_than_their_depth():
    column = dipoles.wire_array(np.random.default_rng(2), 1, 4).moved([0.5, 0, 0.3])
    assert concerns(of_cylinder(replace(kit.scanned(column), radius=2.0))) == ["radius-wrong"]


def test_an_omnidirectional_antenna_on_a_cylinder_raises_nothing():
    collinear = dipoles.wires(np.outer([-0.7, 0, 0.7], Y), [1, 1, 1], Y)
    assert concerns(of_cylinder(kit.scanned(collinear), antenna_radius=0.05, aperture=2)) == []
