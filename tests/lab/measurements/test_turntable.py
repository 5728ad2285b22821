"""Runs on the simulated turntable. That all surfaces agree is tested apart."""

from pathlib import Path

import numpy as np
import pytest

import lab
from lab.api.export import export
from lab.measurements.kinds import stored_plan
from lab.reports import html
from tests import kit

SWEEP = {"start": "3 GHz", "stop": "3 GHz", "points": 1, "power": "10 dBm"}
STEERED = {"steer": {"theta": "12 deg", "phi": "30 deg"}}
CUT = {
    "procedure": "pattern-cut",
    "sweep": SWEEP,
    "distance": "1 m",
    "aperture": "200 mm",
    "theta": {"start": "-180 deg", "stop": "170 deg", "step": "10 deg"},
    "simulate": {"antenna": STEERED},
}
CYLINDER = {
    "procedure": "cylindrical-scan",
    "sweep": SWEEP,
    "radius": "200 mm",
    "antenna_radius": "40 mm",
    "aperture": "200 mm",
    "sector": "30 deg",
    "azimuth": {"start": "0 deg", "stop": "345 deg", "step": "15 deg"},
    "polarizations": "azimuth",
    "simulate": {"antenna": STEERED},
}
REAL_BENCH = {  # it is only checked against
    "analyser": {
        "driver": "pna",
        "address": "TCPIP::192.0.2.10::5025::SOCKET",
        "max_power": "10 dBm",
    },
    "controllers": {"table": {"driver": "grbl", "port": "COM3"}},
    "axes": {
        "turntable": {
            "controller": "table",
            "channel": "X",
            "travel": ["-200 deg", "200 deg"],
            "speed": "20 deg/s",
        }
    },
}
BY_HAND = {"controller": {"roll": "manual", "scanner": "manual"}}


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(html, "png", lambda plot: b"")


def codes(result, level):
    return {finding.code for finding in result.findings if finding.level == level}


def worst_error(bench, folder="run"):
    """Of the samples on their grid, against the scene at the grid's own poses."""
    run = lab.open_run(folder)
    plan = stored_plan(run)
    samples = plan.samples(plan.review(run), plan.scenes[0])
    first, second = samples.grid
    scene, truth = bench._world.scene, []
    for angle in first:
        for other in second:
            pose = {"turntable": -angle, "roll": -other, "y": other, "polarization": 0.0}
            pose = {name: np.array([pose[name]]) for name in scene.axes}
            truth.append(scene.response(run.frequencies, pose, ["S21"])[0, 0])
    found, truth = samples.on_grid(0)[0].ravel(), np.array(truth)
    gain = np.vdot(truth, found) / np.vdot(truth, truth)
    return np.abs(found / gain - truth).max() / np.abs(truth).max()


@pytest.mark.parametrize(
    ("base", "axes"), [(CUT, {}), (CUT, {"turntable": "endless"}), (CYLINDER, {})]
)
def test_a_flown_scan_comes_onto_its_grid_without_its_lag(simulated_bench, base, axes):
    bench = simulated_bench(kit.plan(base, mode="fly", simulate={"lag": "40 ms", "axes": axes}))
    with kit.without_reports():
        run = lab.run("plan.yaml", bench, "run", home=True)
    assert run.flown_axes
    assert worst_error(bench) < 0.01  # with the lag left in, it is about 0.05


def test_a_flown_run_resumes_without_asking_for_an_earlier_cut(simulated_bench):
    simulate = BY_HAND | {"faults": {"feed_hold": 150}}
    bench = simulated_bench(kit.plan(CUT, phi=["0 deg", "90 deg"], mode="fly", simulate=simulate))
    with kit.without_reports():
        with pytest.raises(lab.BenchError):
            lab.run("plan.yaml", bench, "run", home=True)
        assert stored_plan(partial := lab.open_run("run")).preview(partial).plots
        bench.mend()
        run = lab.resume("run", bench, home=True)
    later = [entry.step for entry in run.all_entries if entry.part > run.all_entries[0].part]
    assert {step.pose["roll"] for step in later} == {-np.pi / 2}
    assert any(step.shows_lag for step in later)
    assert lab.analyze("run").trusted


@pytest.mark.parametrize("kind", ["lost_steps", "backlash"])
def test_a_slip_or_play_is_found_and_measured_again(simulated_bench, kind):
    fault = {"axis": "turntable", "size": "1 deg", "sweep": 20 * (kind == "lost_steps")}
    bench = simulated_bench(kit.plan(CUT, simulate={"faults": {kind: fault}}))
    with kit.without_reports():
        lab.run("plan.yaml", bench, "run", home=True)
    result = lab.analyze("run")
    assert result.trusted
    assert "measured-again" in codes(result, "note")
    if kind == "lost_steps":  # play leaves the whole cut turned, as a wrong zero does
        assert worst_error(bench) < 0.005


def test_a_stuck_turntable_is_doubted_and_no_later_run_takes_it_as_a_standard():
    simulate = {"faults": {"stuck_axis": {"axis": "turntable"}}}
    assert "axis-not-moving" in codes(kit.run(CUT, aperture="21 cm", simulate=simulate), "doubt")
    with pytest.raises(lab.InputError, match=r"in doubt.*does not change with turntable"):
        lab.check(kit.plan(CUT, gain={"standard": "run", "gain": "10 dBi"}), sim=True)


def test_an_operator_who_turns_nothing_gives_no_second_plane():
    simulate = BY_HAND | {"faults": {"idle_operator": 10}}
    result = kit.run(CUT, phi=["0 deg", "90 deg"], simulate=simulate)
    assert "axis-not-moving" in codes(result, "doubt")


def test_a_dipole_and_its_silent_cross_polar_cuts_raise_no_alarm():
    dipole = {"antenna": {"elements": [1, 1], "front_to_back": "0 dB"}}
    keys = {"phi": ["0 deg", "90 deg"], "polarizations": ["co", "cross"], "mode": "fly"}
    result = kit.run(CUT, aperture="50 mm", simulate=BY_HAND | dipole, **keys)
    assert codes(result, "doubt") == set()


def test_an_earlier_run_is_the_standard_and_an_export_reads_back():
    kit.run(CUT, "horn", simulate={"faults": {"gain_drift": {"size": "0.05 dB"}}})
    lossy = {"antenna": STEERED | {"loss": "3 dB"}}
    result = kit.run(CUT, mode="fly", gain={"standard": "horn", "gain": "12 dBi"}, simulate=lossy)
    assert result.tables["summary"]["gain_dbi"] == pytest.approx([9], abs=0.02)

    real = kit.write_yaml(Path("bench.yaml"), REAL_BENCH)
    with pytest.raises(lab.InputError, match="names horn, which comes from the simulator"):
        lab.check("plan.yaml", real)

    Path("horn").rename("elsewhere")
    export(lab.open_run("run"), "csv", Path("cut.csv"))
    job = kit.job(analysis="pattern-cut", file="cut.csv", distance="1 m", aperture="200 mm")
    ours, theirs = (kit.complex_of(one.tables["cuts"], "co") for one in (lab.analyze("run"), job))
    assert ours == pytest.approx(theirs, abs=2e-3)
    assert job.banners == ["Simulated: cut.csv came from the simulator."]


def test_a_size_can_be_corrected_and_a_grid_cannot():
    first = kit.run(CUT, theta=None, aperture="400 mm", distance="4 m")
    corrected = lab.analyze("run", correct={"aperture": "200 mm"})
    assert len(corrected.tables["cuts"]["theta_deg"]) == len(first.tables["cuts"]["theta_deg"])
    with pytest.raises(lab.InputError, match="phi cannot be corrected"):
        lab.analyze("run", correct={"phi": "90 deg"})


@pytest.mark.parametrize(
    ("base", "keys", "words"),
    [
        (CYLINDER, {"sector": None}, "give y, or else the sector"),
        (CYLINDER, {"antenna_radius": "200 mm"}, "must be less than"),
        (CUT, {"phi": ["0 deg", "360 deg"]}, "one angle twice"),
        (CUT, {"polarizations": ["co", "phi"]}, "co and cross, or else"),
        (CUT, {"pose": {"roll": "0 deg"}}, "which the scan moves"),
    ],
)
def test_a_slip_in_a_plan_is_named(base, keys, words):
    with pytest.raises(lab.InputError, match=words):
        lab.check(kit.plan(base, **keys), sim=True)


def test_a_probe_too_near_is_warned_of():
    warnings = lab.check(kit.plan(CYLINDER, radius="100 mm"), sim=True).warnings
    assert any("0.60 wavelengths away" in text for text in warnings)


def test_a_standards_run_brings_its_distance_and_its_kind():
    kit.run(CUT, "horn", distance="2 m")
    gain = {"standard": "horn", "gain": "12 dBi"}
    warnings = lab.check(kit.plan(CUT, distance="3 m", gain=gain), sim=True).warnings
    assert any("The gain is corrected by +3.5 dB" in text for text in warnings)
    result = kit.run(CUT, distance="3 m", gain=gain)
    assert result.trusted
    assert result.tables["gain"]["gain_dbi"] == pytest.approx([12], abs=0.1)
    with pytest.raises(lab.InputError, match="horn is a pattern cut, and a cylindrical scan is"):
        lab.check(kit.plan(CYLINDER, gain=gain), sim=True)


def test_a_check_says_that_its_time_leaves_out_the_operator():
    plan = kit.plan(CUT, phi=["0 deg", "90 deg"], simulate=BY_HAND)
    assert "leaves out the operator" in lab.check(plan, sim=True).notes[0]
