"""A night alone: faults, stops, resuming, flags and the queue."""

import os
import shutil
import sys
import threading
from collections import namedtuple
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import lab
from lab.api import analyze
from lab.api import run as runner
from lab.api.export import export
from procedures import requests
from sim.world.faults import ANALYSER
from tests import kit
from tests.trials import faults, kills


@pytest.mark.parametrize("kind", faults.KINDS)
def test_each_fault_ends_in_a_right_result_or_a_safe_stop(kind):
    trial = faults.trial(faults.KINDS.index(kind), kind)
    assert (trial.problem, trial.wrong_unflagged) == ("", 0)
    assert trial.outcome != "not struck"
    if kind in (*ANALYSER, "garbled_bytes", "lost_bytes"):
        assert trial.outcome == "recovered"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the campaign forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_kills_lose_and_double_nothing():
    sweeps, runs = kills.campaign(4)
    assert sweeps == runs * lab.check(kit.plan(kit.SCAN), sim=True).sweeps


def bench_file(bench, *edits):
    text = bench.bench_file
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    Path("bench.yaml").write_text(text)
    return "bench.yaml"


@pytest.mark.usefixtures("unanalysed")
def test_nothing_moves_until_the_position_is_known(simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN), allow_homing=False)
    with pytest.raises(lab.BenchError, match="--home; or say where the axes stand"):
        lab.run("plan.yaml", bench, "run")
    assert not any(bench.position.values())
    run = lab.resume("run", bench, position={"x": "0 mm", "y": "0mm", "polarization": "0 deg"})
    assert not any("Homing" in text for _, text in run.events)
    assert bench.position["x"] == pytest.approx(run.entries[-1].step.pose["x"], abs=1e-5)


@pytest.mark.usefixtures("unanalysed")
def test_a_hard_limit_waits_for_a_person_even_where_homing_is_allowed(simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN), faults={"hard_limit": 30})
    with pytest.raises(lab.BenchError, match="hard limit"):
        lab.run("plan.yaml", bench, "run")
    stuck = bench.position
    with pytest.raises(lab.BenchError, match="only with --home or --position"):
        lab.resume("run", bench)
    assert (bench.position, bench.rf_on) == (stuck, False)
    assert bench._controllers[0].mute


def test_a_dead_analyser_ends_the_run_with_a_reason(simulated_bench):
    refused = {"refused_connection": {"sweep": 3, "size": "5 h"}}
    bench = simulated_bench(kit.plan(kit.PLATES), faults=refused, timeout=0.2)
    with pytest.raises(lab.BenchError, match="Gave up after 11 tries"):
        lab.run("plan.yaml", bench, "run")
    run = lab.open_run("run")
    assert (run.state, run.done) == ("failed", 2)
    assert "RF may still be on" in run.reason


@pytest.fixture
def broken(simulated_bench):
    """A scan that a soft limit ended halfway."""
    bench = simulated_bench(kit.plan(kit.SCAN), faults={"soft_limit": 70})
    with pytest.raises(lab.BenchError):
        lab.run("plan.yaml", bench_file(bench), "run")
    return bench


def test_a_partial_run_is_analysed_and_exported_as_partial(broken):
    result = lab.analyze("run")
    assert result.tables["summary"]["partial"].all()
    assert "Partial" in Path("run/results/report.html").read_text("utf-8")
    export(lab.open_run("run"), "csv", Path("scan.csv"))
    assert Path("scan.csv").read_text().splitlines()[1].endswith(",1,1")


@pytest.mark.usefixtures("unanalysed")
def test_resuming_ties_the_parts_together_at_the_reference(broken):
    done = lab.open_run("run").done
    run = lab.resume("run", home=True)
    second = [entry for entry in run.all_entries if entry.part == 2]
    assert second[0].index is None
    assert second[0].step.reference
    assert next(entry.index for entry in second if entry.index is not None) == done
    assert lab.resume("run").done == run.done


@pytest.mark.usefixtures("unanalysed")
def test_resuming_refuses_changes_by_name(broken):
    moved = bench_file(broken, ("zero: -510 mm", "zero: -508 mm"))
    with pytest.raises(lab.InputError, match=r"axes\.x\.zero"):
        lab.resume("run", moved, home=True)
    broken._analyser.model = replace(broken._analyser.model, name="N5222B")
    with pytest.raises(lab.InputError, match=r"The analyser was .*N5247A.* and is now .*N5222B"):
        lab.resume("run", home=True)
    kit.plan(kit.SCAN, "run/plan.yaml", sweep=kit.SCAN["sweep"] | {"power": "-3 dBm"})
    with pytest.raises(lab.InputError, match=r"sweep\.power"):
        lab.resume("run", home=True)


@pytest.mark.usefixtures("unanalysed")
def test_a_run_on_its_own_simulator_resumes_on_a_new_one():
    with pytest.raises(lab.BenchError, match="Cannot write the record"):
        lab.run(kit.plan(kit.SCAN, simulate={"faults": {"disk_full": 40}}), out="run", sim=True)
    assert lab.open_run("run").state == "failed"
    assert lab.resume("run").state == "finished"
    assert not lab.analyze("run").tables["flags"]["sweep"].size


@cache
def clean_cuts():
    return kit.run(kit.SCAN, "clean").tables["cuts"]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("lost_steps", "lost steps"), ("phase_step", "jump"), ("backlash", "backlash")],
)
@pytest.mark.usefixtures("unanalysed")
def test_flagged_rows_are_listed_and_can_be_measured_again(fault, reason, simulated_bench):
    truth = clean_cuts()
    bench = simulated_bench(
        kit.plan(kit.SCAN, reference={"every": "10 s", "redo": False}), faults={fault: 75}
    )
    lab.run("plan.yaml", bench, "run")
    result = lab.analyze("run")
    assert reason in result.tables["flags"]["reason"]
    assert any("--redo" in warning for warning in result.warnings)
    take_up = [
        (f"channel: {channel}, travel: [-500", f"backlash: 3 mm, channel: {channel}, travel: [-500")
        for channel in "XY"
    ]
    lab.resume("run", bench_file(bench, *take_up), redo=True)
    result = lab.analyze("run")
    assert not result.tables["flags"]["sweep"].size
    assert (
        np.abs(kit.complex_of(result.tables["cuts"], "co") - kit.complex_of(truth, "co"))[
            truth["valid"]
        ].max()
        < 3e-3
    )


def test_a_plate_that_did_not_seat_is_flagged_and_left_out():
    result = kit.run(
        kit.PLATES, reference={"redo": False}, simulate={"faults": {"unseated_plate": 8}}
    )
    assert result.tables["flags"]["sweep"].tolist() == [7]
    assert result.tables["transmission"]["phase_deg"][-1] == pytest.approx(-5.757, abs=0.02)


@pytest.mark.draws
def test_pause_turns_rf_off_the_report_refreshes_and_a_stop_is_clean(simulated_bench, monkeypatch):
    monkeypatch.setattr(analyze, "REFRESH_S", 0.1)
    bench, ended = simulated_bench(kit.plan(kit.SCAN, simulate={"speed": 10})), []
    folder, now = Path("run"), lambda: lab.open_run("run")
    thread = threading.Thread(
        target=lambda: ended.extend(
            runner.run_all(["plan.yaml"], bench, folder, False, False, None)
        )
    )
    thread.start()
    kit.until(lambda: (folder / "run.sqlite").exists() and now().done > 15)
    requests.make(folder, "pause")
    kit.until(lambda: now().state == "paused")
    assert not (bench.rf_on or bench.moving)
    kit.until((folder / "results/report.html").exists)
    assert 'http-equiv="refresh"' in (folder / "results/report.html").read_text("utf-8")
    with pytest.raises(lab.BenchError, match="in use by another process"):
        lab.resume(folder, bench)
    with pytest.raises(lab.BenchError, match="in use by another process"):
        lab.run("plan.yaml", bench, "second")
    paused_at = now().done
    requests.withdraw(folder, "pause")
    kit.until(lambda: now().done > paused_at)
    requests.make(folder, "stop")
    thread.join(60)
    assert (ended[0].state, now().state, bench.rf_on, bench.moving) == (
        "stopped",
        "stopped",
        False,
        False,
    )
    assert any(entry.index is None for entry in now().all_entries)
    assert 'http-equiv="refresh"' not in (folder / "results/report.html").read_text("utf-8")


def night(bench, *plans):
    return [outcome.state for outcome in runner.run_all(plans, bench, "night", False, False, None)]


def test_every_plan_is_checked_before_the_first_moves(simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, "a.yaml"))
    with pytest.raises(lab.InputError, match=r"b\.yaml: sweep\.power is 11 dBm"):
        night(
            bench,
            "a.yaml",
            kit.plan(kit.PLATES, "b.yaml", sweep=kit.PLATES["sweep"] | {"power": "11 dBm"}),
        )
    assert not Path("night").exists()


def test_one_failure_does_not_cost_the_other_plans_and_the_closing_command_runs(simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, "a.yaml", repeats=1))
    beyond = kit.plan(
        kit.PLATES, "b.yaml", repeats=1, sweep=kit.PLATES["sweep"] | {"stop": "90 GHz"}
    )
    script = "import os; open('told', 'a').write(os.environ['QUIETZONE_STATE'] + ' $HOME')"
    file = bench_file(
        bench,
        ("allow_homing", f'when_done: [{sys.executable}, -c, "{script}"]\nallow_homing'),
        ("  band:", "  # band:"),  # so that only the instrument can refuse the plan
    )
    assert night(file, beyond, "a.yaml") == ["failed", "finished"]
    assert "sweep.stop" in lab.open_run("night/b").reason
    lab.analyze("night/a")
    assert Path("told").read_text() == "failed $HOME"


def test_an_unsafe_bench_ends_the_night(simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, "a.yaml"), faults={"hard_limit": 2})
    assert night(bench, "a.yaml", kit.plan(kit.PLATES, "b.yaml")) == ["failed"]


def test_free_disk_is_checked_at_the_start(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1e6))
    with pytest.raises(lab.InputError, match=r"1\.0 MB of free disk"):
        lab.run(kit.plan(kit.SCAN), out="run", sim=True)


def test_a_keep_out_box_refuses_the_plan(simulated_bench):
    box = "keep_out: [{name: feed, x: [20 mm, 25 mm], y: [-9 mm, 9 mm]}]\nallow_homing"
    with pytest.raises(lab.InputError, match="keep-out box 'feed'"):
        lab.check(
            kit.plan(kit.SCAN), bench_file(simulated_bench("plan.yaml"), ("allow_homing", box))
        )


@pytest.mark.parametrize(
    "seed",
    [164, 326, 641],
    ids=["drift is not noise", "the other axis stops too", "a slip in the last visit"],
)
def test_rare_moments_for_a_fault(seed):
    found = faults.on_any_bench(seed)
    assert (found.problem, found.wrong_unflagged) == ("", 0)


@pytest.mark.usefixtures("unanalysed")
def test_a_sweep_is_stamped_with_its_true_middle(simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, repeats=1, simulate={"as_left": True}))
    world, triggered, began = bench._world, bench._world.triggered, []
    world.triggered = lambda: triggered() or began.append(world.clock.now())
    first = lab.run("plan.yaml", bench, "run").entries[0]
    assert first.time - began[1] == pytest.approx(0.71, abs=0.02)  # 0.71 s in each direction


def test_a_damaged_move_that_ends_on_a_switch_is_named_as_a_limit():
    trial = faults.trial(30113, "damaged_command", "plates", vna="znb", controller="grbl")
    assert (trial.outcome, trial.problem) == ("resumed", "")
