"""Each slip in a scan's set-up is named, and an unusual but sound scan is not doubted."""

from dataclasses import replace

import numpy as np
import pytest

from analysis import DataError, FarField, Scan
from analysis.patterns.beam import find_beam
from analysis.planar.aperture import StatedAperture
from analysis.planar.checks import check_scan
from analysis.planar.second_plane import second_plane_findings
from analysis.scans.levels import Measured, gain_findings, standard_findings, uncertainty_findings
from analysis.scans.readings import reading_findings
from analysis.surfaces import PLANE
from tests.trials.mistakes.arrays import Array, C, peak_of

WAVELENGTH = C / 1e10
SIZE = 3 * WAVELENGTH


def array(side=3, sine=0.2, is_difference=False):
    """Tapered Huygens sources, `side` wavelengths across."""
    at = (np.arange(2 * side) + 0.5 - side) * WAVELENGTH / 2
    taper = np.cos(np.pi * at / (side * WAVELENGTH))
    along_x = taper * np.exp(-2j * np.pi * sine * at / WAVELENGTH)
    currents = np.outer(along_x * np.sign(at) if is_difference else along_x, taper)
    return Array(at, at, currents, np.array([1, 0]), 1, 1, 2 * np.pi / WAVELENGTH)


def scanned(antenna, distance=2.5, points=23, step=0.47, noise=1e-3):
    x, y = ((np.arange(n) - (n - 1) / 2) * step * WAVELENGTH for n in (points, points + 2))
    fields = antenna.near(x, y, distance * WAVELENGTH).astype(complex)
    real, imaginary = np.random.default_rng(0).normal(size=(2, *fields.shape))
    fields += noise * np.abs(fields).max() * (real + 1j * imaginary)
    return Scan(
        x, y, distance * WAVELENGTH, 1e10, dict(zip("xy", fields, strict=True)), axes=("x", "y")
    )


SOUND = scanned(array())
TOP = SOUND.amplitude.max()


def changed(change):
    return replace(SOUND, fields={name: change(field) for name, field in SOUND.fields.items()})


def lagging(steps):
    """Every other row is read so many steps further along x."""
    antenna = array()
    moved = replace(antenna, x=antenna.x - steps * SOUND.steps[0])
    is_odd = np.arange(len(SOUND.y)) % 2
    other = scanned(moved).fields
    return replace(SOUND, fields={p: np.where(is_odd, other[p], SOUND.fields[p]) for p in "xy"})


def echoing(scan, level):
    echo = level * TOP * np.exp(-1j * np.add.outer(0.7 * SOUND.x, 0.4 * SOUND.y) * SOUND.k)
    return replace(scan, fields={name: field + echo for name, field in scan.fields.items()})


def concerns(findings):
    return {found.code: found.level for found in findings if found.level != "note"}


def of_readings(scan):
    return reading_findings(PLANE, (scan.x, scan.y), scan.fields)


def checked(scan, size=SIZE):
    stated = StatedAperture(scan, size, frequency_may_be_wrong=True)
    return of_readings(scan) or stated.findings()


def measured(scan, gain_db=np.nan, size=SIZE):
    far = FarField(scan, size=size)
    beam = find_beam(far, "x")
    return Measured(beam, check_scan(far, beam), gain_db, 0.2)


SLIPS = {
    "phase-reversed": (SOUND.conjugated(), "conjugate: true"),
    "phase-in-radians": (changed(lambda v: abs(v) * np.exp(1j * np.radians(np.angle(v)))), "rad"),
    "phase-random": (changed(lambda v: abs(v) * np.exp(1j * np.angle(v, deg=True))), "radians"),
    "phase-flat": (changed(lambda v: abs(v) + 0j), "phase was measured"),
    "scan-dead-points": (changed(lambda v: v * np.where(np.arange(25) == 12, 1e-3, 1)), "y = 0 mm"),
    "scan-clipped": (changed(lambda v: v / np.maximum(2 * abs(v) / TOP, 1)), "power"),
    "same-scan": (changed(lambda _: SOUND.fields["x"]), "twice"),
    "leakage": (changed(lambda v: v + 0.02 * TOP), "boresight"),
    "antenna-misplaced": (SOUND.about(0, 0.08), "y = -80 mm"),
    "distance-wrong": (replace(SOUND, distance=1000 * SOUND.distance), "75 mm away"),
    "coordinate-unit": (replace(SOUND, x=SOUND.x / 25.4, y=SOUND.y / 25.4), "25.4 times"),
    "rows-shifted": (lagging(1), "along x seem to be shifted by about 1"),
    "frequency-wrong": (replace(SOUND, frequency=1e9), "10 GHz"),
}


@pytest.mark.parametrize("code", SLIPS)
def test_a_slip_is_named(code):
    scan, words = SLIPS[code]
    (finding,) = (found for found in checked(scan) if found.level == "doubt")
    assert (finding.code, words in finding.text) == (code, True)
    assert ("conjugate" in finding.text) == (code == "phase-reversed")


def test_a_sound_scan_and_a_difference_patterns_nulls_raise_nothing():
    for scan in (SOUND, scanned(array(sine=0, is_difference=True), points=31, noise=0)):
        assert "doubt" not in concerns(checked(scan)).values()
    assert [found.code for found in checked(SOUND)] == ["phase-convention"]


def test_a_slight_lag_is_a_warning_and_an_echo_does_not_hide_a_larger_one():
    assert concerns(checked(lagging(0.15))) == {"rows-shifted-slightly": "warning"}
    (found,) = (one for one in checked(echoing(lagging(0.6), 0.012)) if one.level == "doubt")
    assert (found.code, "Alternate rows" in found.text) == ("field-not-from-aperture", True)


def test_a_wrong_step_shows_in_a_beam_at_a_wide_angle():
    scan = scanned(array(sine=0.6), points=37, noise=1e-4)
    found = StatedAperture(replace(scan, x=scan.x / 1.2, y=scan.y / 1.2), SIZE).findings()
    assert (found[-1].code, "1.20 times" in found[-1].text) == ("step-wrong", True)


def test_a_power_in_place_of_the_amplitude_shows_in_a_difference_pattern():
    scan = scanned(array(sine=0, is_difference=True), noise=1e-4)
    squared = replace(scan, fields={name: v * abs(v) for name, v in scan.fields.items()})
    (found,) = (one for one in checked(squared) if one.level == "doubt")
    assert "The amplitude seems to be a power" in found.text


def test_a_stray_field_is_a_warning_only_where_it_matters():
    assert checked(echoing(SOUND, 0.008))[-1].code == "stray-field-weak"
    assert concerns(checked(echoing(SOUND, 0.02)))["stray-field"] == "warning"


def test_an_empty_room_and_a_lost_point():
    noise = np.random.default_rng(1).normal(size=(23, 50)).view(complex)
    for field in (0 * noise, 0 * noise + 1, noise):
        assert not of_readings(replace(SOUND, fields={"x": field}))
    lost = changed(lambda field: np.where(abs(field) == abs(field).max(), 0, field))
    assert concerns(of_readings(lost)) == {"scan-dead-points": "doubt"}


def test_the_sign_is_told_for_an_overstated_aperture_and_is_not_vouched_for_in_noise():
    wide = scanned(array(8, sine=0), points=27)
    assert concerns(checked(wide.conjugated(), 12 * WAVELENGTH)) == {"phase-reversed": "doubt"}
    assert not concerns(checked(wide, 12 * WAVELENGTH))
    noisy = checked(scanned(array(8, sine=0), points=27, noise=0.1), 8 * WAVELENGTH)
    assert [found.code for found in noisy if "phase" in found.code] == ["phase-sign-unknown"]


def test_an_aperture_wider_than_the_scan_suggests_no_other_slip():
    assert "doubt" not in concerns(checked(scanned(array(), noise=0.01), 10 * SIZE)).values()


def test_a_guessed_aperture_that_is_too_small_is_only_a_warning():
    found = checked(scanned(array(7, sine=0), points=31), 4.4 * WAVELENGTH)
    assert concerns(found) == {"aperture-small": "warning"}


@pytest.mark.parametrize(
    ("keys", "level", "cause"),
    [
        ({}, None, "extent"),
        ({"points": 8}, "doubt", "extent"),
        ({"points": 13, "step": 0.75}, "doubt", "step"),
        ({"noise": 0.05}, "doubt", "noise"),
    ],
)
def test_the_uncertainty_covers_the_error_and_a_poor_one_is_a_doubt(keys, level, cause):
    antenna = array()
    one = measured(scanned(antenna, **keys))
    peak, power = peak_of(antenna.total_power, [0.2, 0])
    own = one.checks.uncertainty
    error_db = one.directivity_db - 10 * np.log10(power / antenna.mean_power())
    assert own.directivity_db / 10 < abs(error_db) < 3 * own.directivity_db
    assert abs(one.beam.theta - np.arcsin(peak[0])) < 3 * own.theta
    assert [found.level for found in uncertainty_findings([one])] == ([level] if level else [])
    assert cause in one.checks.cause


def test_a_side_lobe_that_is_only_leakage_is_as_uncertain_as_it_is_high():
    steered = scanned(array(7, sine=0.5), points=41)
    fields = {"x": steered.fields["x"] + 0.012 * steered.amplitude.max()}
    sound, leaky = (
        measured(s, size=7 * WAVELENGTH) for s in (steered, replace(steered, fields=fields))
    )
    assert leaky.beam.side_lobes_db[0] > sound.beam.side_lobes_db[0] + 3
    assert leaky.checks.uncertainty.side_lobes_db[0] > 3 > sound.checks.uncertainty.side_lobes_db[0]


@pytest.mark.parametrize(
    ("true", "factor", "code", "words"),
    [
        (2.75, 1, None, ""),
        (3.0, 1, "second-plane-misplaced", "89.94 mm"),
        (2.25, 1, "second-plane-misplaced", "swapped"),
        (2.75, 0.5, "second-plane-differs", "-6.0 dB"),
    ],
)
def test_the_second_plane_is_predicted_from_the_first(true, factor, code, words):
    fields = {name: factor * field for name, field in scanned(array(), true).fields.items()}
    second = replace(SOUND, distance=2.75 * WAVELENGTH, fields=fields)
    found = second_plane_findings(FarField(SOUND, second_plane=second, size=SIZE), True)
    assert [(one.code, words in one.text) for one in found] == ([(code, True)] if code else [])


def test_a_gain_must_be_possible():
    one = measured(SOUND)

    def codes(over_directivity_db, size=SIZE):
        gain_db = one.directivity_db + over_directivity_db
        return list(concerns(gain_findings([replace(one, gain_db=gain_db)], size)))

    assert codes(0.3) == codes(-3) == []
    assert codes(1.5) == ["gain-exceeds-directivity"]
    assert codes(0, SIZE / 4) == ["gain-exceeds-aperture"]
    assert codes(-10) == ["gain-low"]


def test_a_standard_is_held_to_its_stated_gain():
    small, large = (measured(scanned(array(side, 0)), size=side * WAVELENGTH) for side in (3, 4))
    steered = measured(SOUND)

    def codes(standard, antenna, gain_db, loss_db=0):
        stated = [replace(one, gain_db=small.directivity_db + gain_db) for one in standard]
        return list(concerns(standard_findings(stated, antenna, loss_db)))

    assert codes([small], [large], -0.2) == codes([small], [large], -3, loss_db=3) == []
    assert codes([large], [small], -0.2) == codes([steered], [small], -0.2) == ["standard-swapped"]
    assert codes([small], [steered], 2) == codes([small], [large], -3) == ["standard-gain-wrong"]
    assert codes([small, large], [steered] * 2, 0) == ["standard-one-gain"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"frequency": 10}, "hertz"),
        ({"x": 1000 * SOUND.x}, "unit of x and y"),
        ({"fields": SOUND.fields["x"]}, "named x or y"),
        ({"distance": -1}, "metres"),
        ({"x": np.full(23, np.nan)}, "equal steps"),
        ({"fields": {"x": np.full((23, 25), np.nan)}}, "finite"),
    ],
)
def test_a_scan_refuses_what_it_cannot_mean(keys, words):
    with pytest.raises(DataError, match=words):
        replace(SOUND, **keys)
