"""Figures, checks and the gate, against arrays of dipoles in closed form."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.cuts.checks import cut_findings
from analysis.cuts.cut import Cut
from analysis.cuts.distance import distance_findings, nearness_db
from analysis.cuts.pattern import Site, analyse_cuts
from analysis.errors import DataError
from tests.trials.mistakes.far_range import Antenna, C, Echo, Range

ONE, BAND = np.array([10e9]), np.linspace(9e9, 11e9, 41)
ARRAY = Antenna((0.11, 0.08), (7, 5), magnetic=0.8, tapers=(0.3, 0.8), steer=(0.2, 0))
DIPOLE = Antenna((0.015, 1e-4), (1, 1), magnetic=0)
TURN = np.arange(-180, 181, 3.0)
FAR = Range(ARRAY, ONE, 3000.0)
TO_GAIN_DB = 20 * np.log10(4 * np.pi * FAR.distance * 10e9 / C)


def cut(on=FAR, theta=TURN, phi=0, probe="x", seen_at=None, spoil=lambda s21: s21):
    s21 = spoil(on.read(theta if seen_at is None else seen_at, phi, probe))
    return Cut(np.radians(phi), np.radians(theta), on.frequencies, {"co": s21})


def both(on, phi, named=None):
    readings = {name: on.read(TURN, phi, name) for name in ("theta", "phi")}
    return Cut(np.radians(phi if named is None else named), np.radians(TURN), ONE, readings)


def analysed(*cuts, size=0.11, distance=3000.0, **site):
    return analyse_cuts(cuts, Site(distance, size, **site))


def codes(pattern, *levels):
    return [found.code for found in cut_findings(pattern) if found.level in levels]


@pytest.mark.parametrize(
    ("theta", "turned"),
    [
        (TURN, 0),
        (np.arange(0, 360, 1.0), 0),
        (np.arange(-179, 180, 4.0), 167),  # the beam lies across the seam
        (np.arange(0, 365, 3.5), -12),  # the steps do not close the turn
        (np.r_[-180:-20:4, -20:50:1, 50:180:4].astype(float), 0),
    ],
)
@pytest.mark.parametrize("has_phase", [True, False])
def test_the_figures_are_true_between_the_samples(theta, turned, has_phase):
    off_axis = FAR.but(offset=(0.2, 0, 0.1))
    read = cut(off_axis, theta, seen_at=theta - turned, spoil=(lambda s: s) if has_phase else abs)
    pattern = analysed(replace(read, has_phase=has_phase))
    found, true = pattern.strongest[0], ARRAY.figures(10e9, 0)
    peak_error = (np.degrees(found.peak.value) - turned - true["peak_theta_deg"] + 180) % 360 - 180
    assert abs(peak_error) < 0.1
    assert np.degrees(found.width.value) == pytest.approx(true["beamwidth_deg"], abs=0.1)
    assert found.level_db.value + TO_GAIN_DB == pytest.approx(true["gain_dbi"], abs=0.02)
    assert found.side_lobe_db.value == pytest.approx(true["side_lobe_db"], abs=0.1)
    assert found.front_to_back_db.value == pytest.approx(true["front_to_back_db"], abs=0.1)
    assert codes(pattern, "warning", "doubt") == []


@pytest.mark.parametrize(
    ("jones", "name"), [((1, -0.8j), "rhcp"), ((0, 1), "y"), ((1, 1), "45 deg")]
)
def test_both_polarizations_give_the_antennas_own_components(jones, name):
    antenna = replace(ARRAY, jones=jones)
    pattern = analysed(*(both(FAR.but(antenna=antenna), phi) for phi in (0, 60)))
    assert codes(pattern, "doubt") == []
    for one, phi in zip(pattern.cuts, (0, 60), strict=True):
        assert one.components.name == name
        true = antenna.far(10e9, np.degrees(one.cut.theta), phi)
        found = one.components.ludwig[:, 0]
        assert np.abs(found * true[1, 60] / found[1, 60] - true).max() < 1e-3 * np.abs(true).max()
    if name == "rhcp":
        assert pattern.strongest[0].cross_polar_db.value == pytest.approx(-19.08, abs=0.3)


def test_levels_of_a_circular_antenna_are_taken_together():
    antenna = replace(ARRAY, jones=(1, 1j))
    read = both(FAR.but(antenna=antenna), 0)
    levels = {name: np.abs(values) for name, values in read.readings.items()}
    pattern = analysed(replace(read, readings=levels, has_phase=False))
    assert pattern.cuts[0].components.name == "total"
    gain_db = pattern.strongest[0].level_db.value + TO_GAIN_DB
    assert gain_db == pytest.approx(antenna.figures(10e9, 0)["gain_dbi"], abs=0.02)


def test_a_dipole_has_a_beam_in_front_and_a_round_cut():
    on = FAR.but(antenna=DIPOLE, noise_db=-60)
    pattern = analysed(cut(on), cut(on, phi=90), size=0.015)
    e_plane, h_plane = (one.figures[0] for one in pattern.cuts)
    assert np.degrees([e_plane.peak.value, e_plane.width.value]) == pytest.approx([0, 90], abs=0.3)
    assert e_plane.level_db.value + TO_GAIN_DB == pytest.approx(1.76, abs=0.01)
    assert h_plane.ripple_db.value < h_plane.ripple_db.u < 0.1
    assert np.isnan(h_plane.width.value)
    assert codes(pattern, "warning", "doubt") == []
    assert codes(analysed(cut(on, phi=90), size=0.015), "warning", "doubt") == ["pattern-round"]


NOISY = FAR.but(antenna=replace(ARRAY, steer=(0.03, 0)), noise_db=-60)
FROM_ZERO = TURN + 180
SLANT = FAR.but(antenna=replace(NOISY.antenna, jones=(1, 0.5)))
SLIPS = {
    "pattern-flat": lambda: [cut(NOISY, seen_at=0 * TURN)],
    "angles-in-radians": lambda: [cut(NOISY, np.radians(TURN), seen_at=TURN)],
    "beam-too-narrow": lambda: [cut(NOISY, TURN / 4, seen_at=TURN)],
    "beam-not-resolved": lambda: [cut(NOISY, TURN[::5])],
    "peak-at-edge": lambda: [cut(NOISY, np.arange(6, 90, 2.0))],
    "cut-too-short": lambda: [cut(NOISY, np.arange(-3, 60, 1.0))],
    "cut-misses-axis": lambda: [
        cut(NOISY, np.arange(-60, 61, 1.0) + 180, seen_at=np.arange(-60, 61))
    ],
    "cut-has-gap": lambda: [cut(NOISY, np.delete(TURN, range(90, 96)))],
    "seam-open": lambda: [cut(NOISY, FROM_ZERO, seen_at=0.98 * FROM_ZERO)],
    "seam-differs": lambda: [cut(NOISY, spoil=lambda s21: s21 * np.exp(1j * TURN / 360))],
    "cuts-disagree": lambda: [both(SLANT, 0), both(SLANT, -45, named=45)],
    "cuts-differ": lambda: [cut(NOISY), cut(NOISY, phi=90, spoil=lambda s21: 0.9 * s21)],
    "leakage": lambda: [cut(NOISY, spoil=lambda s21: s21 + 0.2j * s21.max())],
    "scan-clipped": lambda: [
        cut(NOISY, spoil=lambda s21: s21 / np.maximum(1, 1.7 * abs(s21) / abs(s21).max()))
    ],
    "beam-too-uncertain": lambda: [cut(NOISY.but(noise_db=-8))],
    "signal-weak": lambda: [cut(NOISY.but(noise_db=0))],
    "same-scan": lambda: [one := cut(NOISY), replace(one, phi=np.pi / 2)],
    "peak-between-cuts": lambda: [
        cut(FAR.but(antenna=replace(ARRAY, steer=(0.1, 0.15))), phi=phi) for phi in (0, 90)
    ],
}


@pytest.mark.parametrize("code", SLIPS)
def test_a_slip_is_named(code):
    assert code in codes(analysed(*SLIPS[code]()), "warning", "doubt")


def test_a_probe_that_was_not_turned_is_doubted():
    assert codes(analysed(cut(NOISY), cut(NOISY, phi=90, probe="theta")), "doubt") == [
        "cuts-disagree"
    ]


@pytest.mark.parametrize("flare", [np.inf, 0.2])
def test_the_uncertainty_holds_what_a_finite_distance_costs(flare):
    horn = Antenna((0.1, 0.13), (7, 9), flare=flare)
    needed = 2 * 0.13**2 * 10e9 / C
    for share, expected in ((1, []), (0.6, ["too-near"]), (0.3, ["far-too-near"])):
        distance = share * needed
        read = abs(Range(horn, ONE, distance).read(0, 0, "x").item())
        lost_db = horn.gain_db(10e9) - 20 * np.log10(read * 4 * np.pi * distance * 10e9 / C)
        assert 0 < lost_db < 2.1 * nearness_db(0.13, distance, 10e9)
        assert [found.code for found in distance_findings(0.13, distance, ONE)] == expected


def test_the_gate_follows_an_antenna_off_the_axis_and_keeps_its_level():
    """Behind, the antenna is 0.5 m further off than in front, and half the gate is 0.75 m."""
    theta = np.arange(-180, 180, 4.0)
    patch = Antenna((0.02, 0.02), (2, 2), magnetic=0.4)
    quiet = Range(patch, BAND, 30.0, offset=(0.05, 0, 0.25))
    room = quiet.but(echoes=(Echo(-15, 60, 2.2), Echo(-20, 0, 3, 30)))
    true = quiet.read(theta, 0, "x")
    plain = analysed(cut(room, theta), size=0.02, distance=30)
    assert "echoes-strong" in codes(plain, "warning")
    gated = analysed(cut(room, theta), size=0.02, distance=30, gate_span=5e-9)
    error = np.abs(gated.cuts[0].components.co - true) / np.abs(true).max()
    assert gated.reliable.tolist() == [False] * 4 + [True] * 33 + [False] * 4
    assert error[gated.reliable].max() < 0.003
    assert np.abs(plain.cuts[0].components.co - true).max() > 0.1 * np.abs(true).max()


def test_a_ringing_antenna_is_no_echo_and_a_gate_that_cuts_it_is_doubted():
    resonance = 1 / (1 + 2j * 100 * (BAND / 10e9 - 1))[:, None]
    read = cut(FAR.but(frequencies=BAND), np.zeros(1), spoil=lambda s21: resonance * s21)
    assert analysed(read).strongest[20].level_db.u < 0.1
    assert codes(analysed(read, gate_span=4.2e-9), "doubt") == ["beam-too-uncertain"]


def test_what_cannot_be_analysed_is_refused():
    with pytest.raises(DataError, match="degrees read as radians"):
        cut(theta=np.degrees(TURN))
    with pytest.raises(DataError, match="levels only"):
        analysed(replace(cut(), has_phase=False), gate_span=5e-9)
    with pytest.raises(DataError, match="no reading along co_polarization rhcp"):
        analyse_cuts([replace(both(FAR, 0), has_phase=False)], Site(3, 0.1), "rhcp")


def test_the_cut_with_the_strongest_echo_is_reported():
    quiet = Range(NOISY.antenna, BAND, 30.0)
    room = quiet.but(echoes=(Echo(-16, 60, 2.2),))
    turn = TURN[::2]
    pattern = analysed(cut(quiet, turn, spoil=lambda s21: 1.02 * s21), cut(room, turn, 90))
    [found] = [found for found in cut_findings(pattern) if found.code == "echoes-strong"]
    assert "φ = 90°" in found.text


@pytest.mark.parametrize("back", [0.1, 0.0])
def test_a_lobe_behind_a_shallow_dip_shows_in_the_side_lobe(back):
    theta = np.arange(-180, 180, 2.0)

    def lobe(at):
        return np.exp(-((((theta - at + 180) % 360 - 180) / 20) ** 2))

    field = lobe(0) + 0.16 * lobe(47) + back * lobe(180)
    read = Cut(0.0, np.radians(theta), ONE, {"co": field[None] + 0j}, has_phase=False)
    found = analysed(read).strongest[0].side_lobe_db
    assert found.u > 1.5
    assert abs(found.value - 20 * np.log10(0.164)) < 2.1 * found.u
