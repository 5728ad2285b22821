"""Recovery never makes things worse, and default settings protect."""

from functools import cache

import numpy as np
import pytest

import lab
from analysis.suspects import odd_repeats
from lab.api.run import run_all
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

SCAN = kit.SCAN | {"reference": None, "polarizations": ["x"]}
FLOWN = SCAN | {"mode": "fly"}
RADOME = SCAN | {
    "procedure": "radome-scan",
    "distance": "60 mm",
    "wall_distance": "20 mm",
    "simulate": {"radome": {"layers": [kit.layer(3.4, 0.01, 8)]}},
}


def night(keys, faults, **changes):
    return kit.run(keys, simulate={"faults": faults}, **changes)


@cache
def clean_cuts(mode):
    return kit.run(SCAN, "clean", mode=mode).tables["cuts"]


def pattern_error(result, mode="step"):
    found, truth = result.tables["cuts"], clean_cuts(mode)
    return np.abs(kit.complex_of(found, "co") - kit.complex_of(truth, "co"))[truth["valid"]].max()


def reasons(result):
    return set(result.tables["flags"]["reason"])


def sweep_number(keys, wanted):
    """The simulator's number of the first planned sweep that is `wanted`."""
    run = lab.run(kit.plan(keys, "counted.yaml"), out="counted", sim=True)
    return next(entry.id for entry in run.entries if wanted(entry.step))


def test_a_cable_jump_in_a_short_scan_is_found_with_default_settings():
    result = night(SCAN, {"phase_step": {"sweep": 45, "size": "9 deg"}})
    assert result.trusted
    assert "measured-again" in [finding.code for finding in result.findings]
    assert pattern_error(result) < 1e-3


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"loose_connector": {"sweep": 95, "size": "20 dB"}}, "level"),
        ({"stuck_axis": {"sweep": 95, "axis": "x"}}, "lost steps"),
    ],
)
def test_a_lasting_fault_replaces_no_sweep_and_clears_no_flag(fault, reason):
    result = night(SCAN, fault)
    run = lab.open_run("run")
    again = [entry for entry in run.all_entries if entry.part > 1 and not entry.step.reference]
    assert (result.trusted, reasons(result)) == (False, {reason})
    assert len({entry.step.row for entry in again}) == 1  # a trial, and not the whole stretch
    assert {entry.part for entry in run.entries} == {1}


def test_a_mended_bench_is_measured_again_on_request(simulated_bench):
    fault = {"loose_connector": {"sweep": 60, "size": "20 dB"}}
    bench = simulated_bench(kit.plan(SCAN), faults=fault)
    lab.run("plan.yaml", bench, "run")
    bench.mend("loose_connector")
    lab.resume("run", bench, redo=True)
    result = lab.analyze("run")
    assert result.trusted
    assert pattern_error(result) < 1e-3


def test_steps_lost_before_a_homing_are_not_forgotten():
    first = sweep_number(SCAN, lambda step: step.row == 4)
    faults = {"lost_steps": {"sweep": first, "size": "3 mm"}, "reboot": first + 12}
    result = night(SCAN, faults)
    assert result.trusted
    assert pattern_error(result) < 1e-3


def test_a_slip_amid_the_lag_rows_spoils_every_flown_sweep():
    turn = sweep_number(FLOWN, lambda step: step.purpose == "lag-back")
    faults = {"phase_step": {"sweep": turn + 4, "size": "60 deg"}}
    flagged = night(FLOWN, faults, reference={"redo": False}, out="flagged")
    assert (len(flagged.tables["flags"]["sweep"]), reasons(flagged)) == (72, {"lag"})
    assert pattern_error(night(FLOWN, faults), "fly") < 3e-3


def test_play_that_comes_during_a_fly_scan_has_it_stepped():
    result = night(FLOWN, {"backlash": {"sweep": 70, "size": "2 mm", "axis": "x"}})
    assert not any(e.step.along for e in lab.open_run("run").entries if not e.step.reference)
    assert pattern_error(result) < 1e-3


@pytest.mark.parametrize("mended", [("door",), ("door", "backlash")])
def test_play_that_came_before_an_early_end_is_not_forgotten(mended, simulated_bench):
    faults = {"backlash": {"sweep": 12, "size": "2 mm", "axis": "x"}, "door": 75}
    bench = simulated_bench(kit.plan(SCAN), faults=faults)
    with pytest.raises(lab.BenchError, match="door"):
        lab.run("plan.yaml", bench, "run")
    bench.mend(*mended)
    lab.resume("run", bench, home=True)
    result = lab.analyze("run")
    assert result.trusted and pattern_error(result) < 0.003


def test_play_that_is_gone_by_the_last_visit_is_not_forgotten():
    result = night(SCAN, {"backlash": {"sweep": 12, "size": "2 mm", "axis": "x", "for": 60}})
    assert result.trusted and pattern_error(result) < 0.003


def test_a_jump_during_a_swap_is_not_taken_for_the_radome():
    swap = sweep_number(RADOME, lambda step: step.scene == "covered")
    result = night(RADOME, {"phase_step": {"sweep": swap, "size": "9 deg"}})
    truth = lab.analyze("counted")
    assert result.tables["summary"]["ipd_deg"] == pytest.approx(
        truth.tables["summary"]["ipd_deg"], abs=0.05
    )


@pytest.mark.parametrize(
    ("keys", "axis"),
    [(SCAN, "x"), (FLOWN, "y"), (FLOWN | {"polarizations": ["x", "y"]}, "polarization")],
)
def test_an_axis_that_never_moved_is_named(keys, axis):
    result = night(keys, {"stuck_axis": {"sweep": 1, "axis": axis}})
    [text] = [finding.text for finding in result.findings if finding.code == "axis-not-moving"]
    assert f"change with {axis}," in text


def test_a_slip_of_the_changer_spoils_the_plates_that_agree_with_themselves():
    faults = {"lost_steps": {"sweep": 3, "size": "40 mm"}}
    result = night(kit.PLATES, faults, reference={"redo": False})
    assert "sample" in result.tables["flags"]["label"]


@pytest.mark.parametrize(("repeats", "trusted"), [(2, False), (3, True)])
def test_flagged_repeats_are_left_out_only_if_two_remain(repeats, trusted):
    faults = {"loose_connector": {"sweep": 4 * repeats - 1}}  # amid the last round
    result = night(kit.PLATES, faults, repeats=repeats)
    assert (reasons(result), result.trusted) == ({"level"}, trusted)


def test_a_jump_that_may_be_a_slip_is_not_measured_again_without_homing(simulated_bench):
    plan = kit.plan(kit.PLATES, repeats=1)
    bench = simulated_bench(plan, faults={"phase_step": 3}, allow_homing=False)
    assert len(lab.run(plan, bench, "run", home=True).all_entries) == 5
    assert reasons(lab.analyze("run")) == {"jump"}


@pytest.mark.parametrize(("redo", "then"), [(True, {}), (False, {}), (True, {"disk_full": 8})])
def test_the_next_plan_does_not_inherit_what_may_be_a_slip(redo, then, simulated_bench):
    plan = kit.plan(kit.PLATES, repeats=3, reference={"redo": redo})
    faults = {"phase_step": 3} | then  # which a slip of the changer may look like
    bench = simulated_bench(plan, faults=faults, allow_homing=False)
    first, second = run_all([plan, plan], bench, "night", False, True, None)
    assert first.state == ("failed" if then else "finished")
    assert "position of changer is not known" in str(second.error)


def test_a_coarse_sweep_does_not_hide_a_repeat_that_is_off():
    trace, echoes = np.ones(41, complex), kit.noise(0.05, 41, seed=1)
    repeats = np.array([trace + kit.noise(1e-4, 41, seed) for seed in (2, 3, 4)])
    repeats[2] += echoes
    assert odd_repeats(repeats, 0.002, trace, most_noise=3e-4) == {2: "unseated"}


def test_a_jump_that_one_repeat_cannot_tell_from_drift_is_in_the_uncertainty():
    truth = kit.run(kit.PLATES, "clean", repeats=1).tables["transmission"]
    result = night(kit.PLATES, {"phase_step": {"sweep": 4, "size": "0.5 deg"}}, repeats=1)
    found = result.tables["transmission"]
    error = np.abs(found["phase_deg"] - truth["phase_deg"])
    assert result.trusted
    assert error.max() > 0.2
    assert (error < 3 * found["u_phase_deg"]).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (kit.PLATES | {"repeats": 1}, ["a small cable jump", "does not seat"]),
        (kit.PLATES, []),
        (SCAN | {"reference": {"every": "1 h"}}, ["a small cable jump"]),
        (RADOME, []),
        (RADOME | {"simulate": RADOME["simulate"] | {"controller": "manual"}}, ["during a swap"]),
    ],
)
def test_check_says_what_a_plan_cannot_detect(keys, words):
    notes = [note for note in lab.check(kit.plan(keys), sim=True).notes if "It cannot" in note]
    assert len(notes) == len(words) + 1
    assert all(word in note for word, note in zip(words, notes, strict=False))
