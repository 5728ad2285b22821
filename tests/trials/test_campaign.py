"""The campaign's judge must catch what is planted for it, and its draws must keep their word."""

import copy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import lab
from lab.measurements.changer.plan import ChangerPlan
from procedures.steps import Step
from sim.world.faults import Fault
from sim.world.mechanics import Profile
from tests import kit
from tests.trials.campaign import tables
from tests.trials.campaign.draws import KINDS, SPAN, STOP_REQUEST, Draw, Drawn, draw, least_size
from tests.trials.campaign.judge import judge, spoilt_by_redo
from tests.trials.campaign.night import Strike, Watch
from tests.trials.campaign.plans import CASES
from tests.trials.campaign.trial import Outcome, trial, truth_of
from tests.trials.campaign.unseen import rule_for

USUAL = {"vna": "pna", "controller": {"scanner": "grbl"}}


def planted(plan, table, column, change, row=slice(None)):
    truth = truth_of(plan).tables
    found = copy.deepcopy(truth)
    found[table][column] = found[table][column].astype(float)
    found[table][column][row] += change
    return judge(found, truth, CASES[plan].tolerance)


@pytest.mark.parametrize(
    ("plan", "table", "column", "change", "wrong"),
    [
        ("plates-3", "transmission", "phase_deg", 0.1, False),
        ("plates-3", "transmission", "phase_deg", 0.2, True),
        ("plates-3", "transmission", "magnitude_db", -0.03, True),
        ("plates-3", "transmission", "magnitude_db", np.nan, True),
        ("fly-short", "cuts", "co_deg", 40, False),  # a common phase is no error
        ("fly-short", "cuts", "co_db", 1, True),
        ("fly-short", "summary", "directivity_dbi", 0.05, False),
        ("fly-short", "summary", "directivity_dbi", 1, True),
        ("fly-short", "summary", "peak_theta_deg", 10, True),
        ("fly-short", "summary", "beamwidth_x_deg", np.nan, True),
    ],
)
def test_a_planted_error_is_caught(plan, table, column, change, wrong):
    assert planted(plan, table, column, change).wrong == wrong


def test_an_error_that_only_truncation_covers_is_counted_apart():
    found = planted("fly-short", "cuts", "co_db", 0.2)
    assert (found.wrong, found.wrong_strictly, found.off) == (False, True, True)
    assert found.error == pytest.approx(10 ** (0.2 / 20) - 1, rel=0.01)


def test_a_stated_uncertainty_covers_three_times_itself_and_a_missing_table_nothing():
    truth = truth_of("plates-3").tables
    rows = truth["transmission"]
    stated = rows | {"u_phase_deg": np.full(len(rows["phase_deg"]), 1.0)}
    for degrees, wrong in ((2.9, False), (3.1, True)):
        found = {"transmission": stated | {"phase_deg": rows["phase_deg"] + degrees}}
        assert judge(found, truth, 0.002).wrong == wrong
    assert judge({}, truth, 0.002).wrong


def test_a_wrong_result_that_is_trusted_fails_its_trial(monkeypatch):
    truth_of("plates")
    analyze = lab.analyze

    def turned(folder):
        result = analyze(folder)
        result.tables["transmission"]["phase_deg"] += 5
        return result

    monkeypatch.setattr(lab, "analyze", turned)
    found = trial(Draw(1, "plates", (Drawn("queued_error", share=0.5),), USUAL))
    assert (found.outcome, found.failed, found.problems) == (Outcome.WRONG, True, ())
    assert "- Seed 1, plates (pna, grbl): queued_error" in "\n".join(tables.report([found]))


def test_the_operator_releases_a_stop_and_resumes():
    stops = Drawn("door", share=0.2), Drawn(STOP_REQUEST, share=0.8)
    found = trial(Draw(1, "plates-3", stops, USUAL))
    assert (found.outcome, found.struck, found.problems) == (Outcome.RESUMED, stops, ())


def test_a_move_after_a_stop_is_seen_but_braking_is_not(simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES))
    watch, carriage = Watch(bench, ()), bench._world.carriages["x"]
    for entry, moved in ((10, False), (0, True)):
        bench._controllers[0].press("feed_hold")
        carriage.drive(Profile(bench.clock.elapsed + 0.01, 1, 10, 50, entry), 1)
        assert watch.moved_after_a_stop() == moved


def test_a_bad_sweep_in_place_of_a_good_one_is_seen(simulated_bench, monkeypatch):
    bench = simulated_bench(kit.plan(kit.PLATES))
    run = lab.run("plan.yaml", bench, "run")
    plate = run.all_entries[1]
    run.all_entries.append(replace(plate, id=run.all_entries[-1].id))  # with the last thru's data
    run.entries[1] = run.all_entries[-1]
    review = SimpleNamespace(run=run, values=run.values)
    monkeypatch.setattr(ChangerPlan, "review", lambda plan, run: review)
    for suspects, spoilt in (({}, 1), ({run.entries[1].id: "jump"}, 0)):
        review.suspects = suspects
        assert spoilt_by_redo(run, bench._world.scene, 0.002) == spoilt


def test_a_good_sweep_is_not_held_against_flagged_ones():
    found = trial(draw(601159))  # two of its three plates stay flagged, and the third is replaced
    assert (found.outcome, found.problems) == (Outcome.DOUBTED, ())


@pytest.mark.parametrize(
    ("plan", "fault", "rule"),
    [
        ("plates", Fault("unseated_plate", 2), "misseated, with one repeat"),
        ("plates", Fault("unseated_plate", 1), ""),
        ("plates-3", Fault("unseated_plate", 2), ""),
        ("plates-3", Fault("lost_steps", 0), "shifted from the start"),
        ("plates-3", Fault("lost_steps", 1), ""),
        ("plates", Fault("gain_step", 2, lasts=3), "came and went"),
        ("plates", Fault("gain_step", 2, lasts=4), ""),
        ("plates", Fault("frozen_trace", 2, lasts=1), ""),
    ],
)
def test_only_what_no_reading_can_show_is_left_out(plan, fault, rule):
    sweeps = [
        SimpleNamespace(time=number + 0.5, step=Step({}, reference=number in (1, 5)))
        for number in range(1, 8)
    ]
    strike = Strike(fault, fault.sweep, fault.sweep)
    assert rule_for(strike, CASES[plan], sweeps, {n: n for n in range(8)}) == rule


def test_the_draws_reach_every_kind_and_plan_and_span_two_decades():
    nights = [draw(seed) for seed in (*range(2000), *range(2_000_000, 2_000_200))]
    faults = [fault for night in nights for fault in night.faults]
    assert {fault.kind for fault in faults} == set(KINDS)
    assert {night.plan for night in nights} == set(CASES)
    assert {len(night.faults) for night in nights} == {0, 1, 2, 3}
    assert not any("reference" in case.keys for case in CASES.values())
    least, _ = least_size("phase_step", True, None)
    of_scans = [fault for night in nights if night.case.is_scan for fault in night.faults]
    sizes = np.array([fault.size for fault in of_scans if fault.kind == "phase_step"]) / least
    assert np.abs(sizes).min() < 1.5 and sizes.min() < -SPAN / 2 and sizes.max() > SPAN / 2
