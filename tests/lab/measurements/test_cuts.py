"""Jobs of far-field cuts and sweeps, against Friis's formula for arrays in closed form."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lab
from tests.trials.kit import write_yaml
from tests.trials.mistakes.far_range import Antenna, C, Echo, Range, write_cuts, write_sweep

BAND = np.linspace(9.6e9, 10.4e9, 21)
THETA = np.arange(-180, 181, 5.0)
PANEL = Antenna((0.06, 0.045), (4, 3), steer=(0.02, 0), efficiency=0.8)
HORN = Antenna((0.09, 0.11), (6, 7), flare=0.25)
PROBE = Antenna((0.03, 0.04), (2, 3))
CABLES = 0.4 * np.exp(-2j * np.pi * BAND * 3.1 / C)[:, None]
KEYS = {"analysis": "pattern-cut", "distance": "4 m", "aperture": "60 mm"}


def gains(antenna):
    return np.array([antenna.gain_db(frequency) for frequency in BAND])


def facing(antenna, probe=PROBE, **more):
    return Range(antenna, BAND, 4.0, gains(probe), noise_db=-70, **more)


def cuts(name, on, factor=1, has_phase=True, phis=(0, 90)):
    readings = {(phi, "co"): factor * on.read(THETA, phi, "x") for phi in phis}
    return write_cuts(Path(name), on.frequencies, THETA, readings, has_phase)


def sweep(name, on, factor=1):
    return write_sweep(Path(name), BAND, factor * on.read(0, 0, "x"))


def table(name, antenna):
    rows = [f"{f},{gain}" for f, gain in zip(BAND, gains(antenna), strict=True)]
    Path(name).write_text("\n".join(["frequency_hz,gain_dbi", *rows]) + "\n")
    return name


def analyse(**keys):
    return lab.analyze(write_yaml(Path("job.yaml"), KEYS | keys))


def concerns(result):
    return [finding.code for finding in result.concerns]


def assert_gain(result, antenna, name="gain", within=0.12):
    assert concerns(result) == []
    assert result.tables[name]["gain_dbi"] == pytest.approx(gains(antenna), abs=within)


@pytest.mark.parametrize("has_phase", [True, False])
def test_gain_by_comparison_needs_no_calibration(has_phase):
    file = cuts("panel.csv", facing(PANEL), CABLES, has_phase)
    standard = sweep("horn.s2p", facing(HORN), CABLES)
    result = analyse(file=file, gain={"standard": standard, "gain_table": table("g.csv", HORN)})
    assert_gain(result, PANEL)
    summary, rows = result.tables["summary"], result.tables["cuts"]
    for row, phi in ((20, 0), (21, 90)):
        for column, true in PANEL.figures(10e9, phi).items():
            if np.isfinite(true):
                assert abs(summary[column][row] - true) < summary[f"u_{column}"][row], column
    assert rows["gain_dbi"].max() == pytest.approx(gains(PANEL)[-1], abs=0.12)
    assert np.isnan(rows["co_deg"]).all() != has_phase


def test_gain_by_friis_with_a_thru_or_a_stated_loss():
    file = sweep("panel.s2p", facing(PANEL), CABLES)
    direct = {"method": "direct", "gain_table": table("g.csv", PROBE)}
    thru = write_sweep(Path("thru.s2p"), BAND, CABLES)
    assert_gain(analyse(file=file, gain=direct | {"thru": thru}), PANEL, within=0.02)
    assert_gain(analyse(file=file, gain=direct | {"cable_loss": "7.96 dB"}), PANEL, within=0.02)
    assert concerns(analyse(file=file, gain=direct)) == ["delay-differs"]
    too_far = analyse(file=file, gain=direct | {"thru": thru}, distance="13 m")
    assert {"delay-differs", "gain-exceeds-aperture"} == set(concerns(too_far))
    assert not too_far.tables["gain"]["reliable"].any()


def test_two_antennas_and_the_probes_own_key():
    file = sweep("pair.s2p", facing(PANEL, PANEL))
    assert_gain(analyse(file=file, gain="two-antennas"), PANEL, within=0.02)
    probe = {"gain": f"{gains(PANEL)[10]} dBi"}
    result = analyse(file=file, gain="direct", probe=probe, frequency="10 GHz")
    assert result.tables["gain"]["gain_dbi"] == pytest.approx([gains(PANEL)[10]], abs=0.02)


def test_three_antennas_give_tables_that_serve_again():
    third = {
        "third_with_antenna": sweep("ac.s2p", facing(PANEL, HORN)),
        "third_with_probe": sweep("bc.s2p", facing(PROBE, HORN)),
    }
    file = sweep("ab.s2p", facing(PANEL))
    result = analyse(file=file, gain=third)
    for name, antenna in (("gain", PANEL), ("gain_probe", PROBE), ("gain_third", HORN)):
        assert_gain(result, antenna, name, within=0.02)
    Path("job-results").rename("three")
    direct = {"method": "direct", "gain_table": "three/gain_probe.csv"}
    assert_gain(analyse(file=file, gain=direct), PANEL, within=0.02)

    twice = third | {"third_with_probe": "ac.s2p"}
    assert concerns(analyse(file=file, gain=twice)) == ["same-scan"]
    Path("job-results").rename("doubted")
    direct["gain_table"] = "doubted/gain_probe.csv"
    assert concerns(analyse(file=file, gain=direct)) == ["gain-table-doubted"]


def test_a_standard_is_held_against_its_beam():
    middle = {"frequencies": BAND[10:11], "probe_gain_db": 0.0}
    panel, horn = (
        cuts(name, facing(antenna).but(**middle))
        for name, antenna in (("panel.csv", PANEL), ("horn.csv", HORN))
    )
    true = f"{gains(HORN)[10]} dBi"
    assert concerns(analyse(file=panel, gain={"standard": horn, "gain": true})) == []
    swapped = analyse(file=horn, aperture="110 mm", gain={"standard": panel, "gain": true})
    assert concerns(swapped)[0] == "standard-swapped"
    wrong = analyse(file=panel, gain={"standard": horn, "gain": "22 dBi"})
    assert concerns(wrong)[0] == "standard-gain-wrong"
    for stated, code in (("-4 dBi", "gain-exceeds-beam"), ("8 dBi", "gain-low")):
        direct = {"method": "direct", "gain": stated}
        assert concerns(analyse(file=panel, gain=direct)) == [code]


def test_the_manuals_job_reads_two_bare_tables_of_levels():
    on = facing(PANEL).but(frequencies=BAND[10:11], probe_gain_db=gains(PROBE)[10])
    for name, phi, theta in (("e.csv", 0, THETA + 180), ("h.csv", 90, np.arange(-90, 91, 3.0))):
        levels = 20 * np.log10(np.abs(on.read(theta, phi, "x")[0]))
        rows = [f"{angle},{level:.2f}" for angle, level in zip(theta, levels, strict=True)]
        Path(name).write_text("\n".join(["Angle (deg),S21 (dB)", *rows]) + "\n")
    files = [{"path": "e.csv", "phi": "0 deg"}, {"path": "h.csv", "phi": "90 deg"}]
    gain = {"standard": sweep("horn.s2p", facing(HORN)), "gain": f"{gains(HORN)[10]} dBi"}
    result = analyse(file=files, frequency="10 GHz", gain=gain)
    assert concerns(result) == []
    summary = result.tables["summary"]
    assert summary["gain_dbi"] == pytest.approx([gains(PANEL)[10]] * 2, abs=0.12)
    widths = [PANEL.figures(10e9, phi)["beamwidth_deg"] for phi in (0, 90)]
    assert summary["beamwidth_deg"] == pytest.approx(widths, abs=0.1)
    assert np.isnan(summary["front_to_back_db"]).tolist() == [False, True]


@pytest.mark.draws
def test_a_gated_circular_antenna_has_its_gain_hand_and_plots():
    antenna = replace(PANEL, jones=(1, 0.8j))
    on = facing(antenna, echoes=(Echo(-15, 5, 4.0),))
    readings = {(0, name): on.read(THETA, 0, name).conj() for name in ("theta", "phi")}
    file = write_cuts(Path("a.csv"), BAND, THETA, readings)
    gain = {"method": "direct", "gain_table": table("g.csv", PROBE)}
    result = analyse(file=file, gain=gain, gate={"span": "10.2 ns"}, conjugate=True)
    assert concerns(result) == ["gate-folds"]
    summary = result.tables["summary"]
    kept = summary["reliable"].astype(bool)
    assert kept.sum() == 15
    assert summary["total_gain_dbi"][kept] == pytest.approx(gains(antenna)[kept], abs=0.05)
    assert summary["axial_ratio_db"][kept] == pytest.approx(1.94, abs=0.05)
    assert summary["co_polarization"][0] == "lhcp"
    assert len(result.plots) == 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gain": "direct"}, "needs the probe's gain"),
        ({"gain": {"standard": "a.s2p"}}, "its gain or gain_table"),
        ({"gain": {"standard": "a.s2p", "gain": "9 dBi", "thru": "a.s2p"}}, "takes no thru"),
        ({"gain": {"third_with_probe": "a.s2p"}}, "need third_with_antenna"),
        ({"gate": {"span": "2 ns"}}, "Widen the band, or leave the gate out"),
        ({"frequency": "3 GHz"}, "no data at 3 GHz"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(lab.InputError, match=message):
        analyse(file=write_sweep(Path("a.s2p"), BAND, CABLES), **keys)


def test_a_check_tries_the_distance_the_gate_and_the_standard():
    def check(**keys):
        band = {"start": "9.6 GHz", "stop": "10.4 GHz", "points": 21, "power": "0 dBm"}
        plan = {"procedure": "pattern-cut", "sweep": band, "distance": "4 m", "aperture": "60 mm"}
        return lab.check(write_yaml(Path("plan.yaml"), plan | keys), sim=True).warnings

    warnings = check(aperture="300 mm", simulate={"antenna": {"size": ["60 mm", "60 mm"]}})
    assert "under 2D²/λ at 10.4 GHz, which is 6.24 m" in warnings[0]
    with pytest.raises(lab.InputError, match="too narrow for a gate"):
        check(gate={"span": "2 ns"})
    short = write_sweep(Path("horn.s2p"), BAND[:-1], CABLES[:-1])
    with pytest.raises(lab.InputError, match=r"horn\.s2p has no data at 10\.4 GHz"):
        check(gain={"standard": short, "gain": "15 dBi"})


def test_a_chosen_frequency_keeps_the_bands_checks_and_gate():
    chosen = {
        "frequency": "9.8 GHz",
        "gain": {"method": "direct", "gain": f"{gains(PROBE)[5]} dBi"},
    }
    raw = sweep("raw.s2p", facing(PANEL), CABLES)
    assert concerns(analyse(file=raw, **chosen)) == ["delay-differs"]
    file = cuts("room.csv", facing(PANEL, echoes=(Echo(-15, 5, 3.5),)), phis=(0,))
    assert "echoes-strong" in concerns(analyse(file=file, **chosen))
    gate = {"span": "10.2 ns"}
    gated = analyse(file=file, gate=gate, **chosen)
    assert concerns(gated) == ["gate-folds"]
    assert gated.tables["gain"]["gain_dbi"] == pytest.approx([gains(PANEL)[5]], abs=0.12)
    at_edge = analyse(file=file, gate=gate, frequency="9.64 GHz")
    assert "gate-edge" in concerns(at_edge)
    assert not at_edge.tables["summary"]["reliable"].any()


def test_a_chosen_frequency_says_if_another_file_lacks_the_band():
    horn = write_sweep(Path("horn.s2p"), BAND[5:6], facing(HORN).read(0, 0, "x")[5:6])
    gain = {"standard": horn, "gain": f"{gains(HORN)[5]} dBi"}
    result = analyse(file=sweep("a.s2p", facing(PANEL)), frequency="9.8 GHz", gain=gain)
    assert concerns(result) == ["band-not-shared"]
    assert result.tables["gain"]["gain_dbi"] == pytest.approx([gains(PANEL)[5]], abs=0.12)


def test_a_gain_tens_of_decibels_low_may_be_of_a_crossed_antenna():
    result = analyse(file=sweep("pair.s2p", facing(PANEL, PANEL), 1e-3), gain="two-antennas")
    assert concerns(result) == ["gain-low"]
    assert "crossed with the probe" in result.warnings[0]
