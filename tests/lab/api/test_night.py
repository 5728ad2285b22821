"""However a night ends, or is disturbed: the bench, the record, the report and `when_done`."""

import json
import re
import shutil
import signal
import sys
import threading
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import lab
from drivers.bench.bench import Bench
from drivers.bench.station import Station
from drivers.errors import LinkFault
from lab.api import analyze, conclusion
from lab.api import run as runner
from lab.measurements.transmission.plan import PlateSwapPlan
from lab.running.acquire import acquire
from procedures import base, requests
from procedures.run_folder import attended
from tests import kit

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the trials need Linux")
if sys.platform == "linux":
    from tests.trials import endings

QUICK = kit.PLATES | {"repeats": 1, "sweep": kit.PLATES["sweep"] | {"points": 11}}
HERE = Path()


@pytest.fixture
def bench(simulated_bench):
    """With two plans and a bench file."""
    kit.plan(QUICK, "b.yaml")
    served = simulated_bench(kit.plan(QUICK, "a.yaml"), timeout=0.2)
    endings.write_bench(served, HERE)
    return served


def night(bench="bench.yaml"):
    return runner.run_all(["a.yaml", "b.yaml"], bench, "night", False, False, None)


def status(command, folder):
    return json.loads(re.search("{.*}", command("status", folder, "--json")[1])[0])


def on_first_call(monkeypatch, owner, name, action):
    original = getattr(owner, name)

    def once(*arguments):
        monkeypatch.setattr(owner, name, original)
        action()
        return original(*arguments)

    monkeypatch.setattr(owner, name, once)


def raising(error):
    def action(*arguments):
        raise error

    return action


def test_a_closed_terminal_and_a_killed_analysis_end_no_night(simulated_bench):
    kit.plan(QUICK, "b.yaml")
    served = simulated_bench(kit.plan(QUICK, "run.yaml", simulate={"speed": 50}))
    killed = ("killed", r"run/results/.*transmission\.csv")
    ending = replace(endings.ENDINGS["closed terminal"], trouble=killed)
    arguments = ["-m", "lab", "run", "run.yaml", "b.yaml", "--bench", "bench.yaml", "--out", "."]
    with endings.measuring(served, Path.cwd(), ending, arguments) as running:
        running.wait_for(1)
        running.strike()
        assert running.wait() == 2
    assert [lab.open_run(name).state for name in ("run", "b")] == ["finished"] * 2
    assert "ended without a word" in Path("run/results/report.html").read_text("utf-8")
    assert Path("b/results/transmission.csv").exists()
    assert (endings.told(HERE), served.rf_on) == ([("finished", False)], False)


def test_a_rehearsal_that_is_resumed_on_a_bench_is_analysed_apart(simulated_bench, monkeypatch):
    served, apart = simulated_bench(kit.plan(QUICK), faults={"soft_limit": 2}), []
    monkeypatch.setattr(conclusion, "_analyse_apart", apart.append)
    with pytest.raises(lab.BenchError):
        lab.run("plan.yaml", served, "run")
    assert apart == []
    lab.resume("run", endings.write_bench(served, HERE), home=True)
    assert apart == [Path("run")]


def test_a_full_disk_leaves_the_bench_safe_and_is_told():
    keys = QUICK | {"repeats": 5, "simulate": QUICK["simulate"] | {"speed": 50}}
    assert endings.trial("full disk", "script", 0.1, keys) == []


@pytest.mark.parametrize("error", [MemoryError(), ZeroDivisionError("oops"), SystemExit(0)])
def test_an_analysis_that_raises_costs_only_its_own_result(error, bench, monkeypatch, command):
    on_first_call(monkeypatch, analyze, "analyze", raising(error))
    code, output = command("run", "a.yaml", "b.yaml", "--bench", "bench.yaml", "--out", "night")
    assert (code, output.count("could not be analysed"), output.count("Report:")) == (2, 1, 1)
    assert status(command, "night/a").items() >= {"state": "finished", "trusted": False}.items()
    assert "There is no result" in Path("night/a/results/report.html").read_text("utf-8")
    assert endings.told(HERE) == [("finished", False)]


def test_a_review_that_runs_out_of_memory_ends_no_night(bench, monkeypatch):
    on_first_call(monkeypatch, PlateSwapPlan, "review", raising(MemoryError()))
    assert [outcome.state for outcome in night()] == ["finished", "finished"]


def test_ctrl_c_during_an_analysis_stops_the_night(bench, monkeypatch, command):
    on_first_call(monkeypatch, analyze, "analyze", lambda: signal.raise_signal(signal.SIGINT))
    code, output = command("run", "a.yaml", "b.yaml", "--bench", "bench.yaml", "--out", "night")
    assert (code, "Not run: b.yaml" in output) == (130, True)
    assert "analysis was stopped" in Path("night/a/results/report.html").read_text("utf-8")
    assert endings.told(HERE) == [("stopped", False)]


def test_a_stop_that_comes_too_late_for_its_run_still_stops_the_night(bench, monkeypatch):
    on_first_call(monkeypatch, analyze, "analyze", lambda: requests.make(Path("night/a"), "stop"))
    with pytest.raises(lab.Stopped):
        list(night())
    assert not Path("night/b").exists()


def test_a_night_is_stopped_by_its_folder(bench, monkeypatch, command):
    outcomes = night()
    next(outcomes)
    assert "no run under way" in command("stop", "night")[1]
    shutil.rmtree("night/a/results")  # no analysis is to come, for all that
    Path("night/damaged").mkdir()
    Path("night/damaged/run.sqlite").write_text("no record")
    said = []

    def stop():
        said.extend(command("stop", folder) for folder in ("night/a", "."))

    monkeypatch.setattr(runner, "acquire", lambda *given: stop() or acquire(*given))
    assert [outcome.state for outcome in outcomes] == ["stopped"]
    assert [status for status, _ in said] == [2, 0]
    assert f"under way: {Path('night/b')}" in said[0][1]


def test_resume_lets_no_second_bench_go_on(command):
    for name in "ab":
        lab.run(kit.plan(QUICK), out=f"runs/{name}", sim=True)
    with attended(Path("runs/a")), attended(Path("runs/b")):
        assert command("pause", "runs")[1].count("Asked") == 2
        assert "Say which" in command("resume", "runs")[1]
        assert command("resume", "runs/a")[0] == 0
    assert [requests.is_made(Path("runs", name), "pause") for name in "ab"] == [False, True]


def test_a_pause_during_the_last_sweep_holds_the_next_plan(bench, monkeypatch):
    first, summary = Path("night/a"), base.summary_row

    def pause_at_the_end(sweep, *others):
        if sweep.index == lab.open_run(first).total - 1 and not Path("night/b").exists():
            requests.make(first, "pause")
        return summary(sweep, *others)

    monkeypatch.setattr(base, "summary_row", pause_at_the_end)
    thread = threading.Thread(target=lambda: list(night()))
    thread.start()
    kit.until(lambda: Path("night/b").exists() or requests.is_made(first, "pause"))
    kit.until(lambda: lab.open_run(first).state != "running")
    assert (lab.open_run(first).state, Path("night/b").exists()) == ("paused", False)
    requests.withdraw(first, "pause")
    thread.join(90)
    assert lab.open_run("night/b").state == "finished"


@pytest.mark.parametrize("then", ["resume", "stop"])
def test_a_pause_during_the_analysis_holds_the_next_plan(then, bench, monkeypatch, command):
    on_first_call(monkeypatch, analyze, "analyze", lambda: command("pause", "night"))
    naps = []

    def nap(seconds):
        naps.append((Path("night/b").exists(), bench.rf_on, command(then, "night")[0]))

    monkeypatch.setattr(conclusion, "time", SimpleNamespace(sleep=nap))
    with pytest.raises(lab.Stopped) if then == "stop" else nullcontext():
        list(night())
    assert (naps, Path("night/b").exists()) == ([(False, False, 0)], then == "resume")


@pytest.mark.parametrize("stage", ["trigger", "connect"])
def test_no_move_begins_after_a_stop_that_came_during_a_long_wait(stage, bench, monkeypatch):
    original, began = getattr(Bench, stage), []

    def stopped_meanwhile(*arguments):
        result = original(*arguments)
        requests.make(Path("run"), "stop")
        time.sleep(0.06)  # until the run may look again
        for name in ("home", "start_move"):
            monkeypatch.setattr(Station, name, lambda *_: began.append(1))
        return result

    monkeypatch.setattr(Bench, stage, stopped_meanwhile)
    with pytest.raises(lab.Stopped):
        lab.run("a.yaml", bench, "run")
    assert (began, lab.open_run("run").done) == ([], int(stage == "trigger"))


def test_a_folder_that_cannot_be_made_costs_only_its_own_plan(bench):
    kit.plan(QUICK, "c.yaml")
    outcomes = runner.run_all(["a.yaml", "b.yaml", "c.yaml"], "bench.yaml", "n", False, False, None)
    next(outcomes)
    Path("n/b").symlink_to("nowhere")
    assert [outcome.state for outcome in outcomes] == ["failed", "finished"]
    assert endings.told(HERE) == [("failed", False)]


def test_an_error_before_the_first_record_is_told_unless_the_bench_is_anothers(bench):
    with lab.session(bench, "other", QUICK["sweep"]), pytest.raises(lab.BenchError, match="in use"):
        list(night())
    assert endings.told(HERE) == []
    with lab.simulate("a.yaml") as gone:
        endings.write_bench(gone, HERE)
    with pytest.raises(lab.BenchError, match="does not answer"):
        list(night())
    assert endings.told(HERE) == [("failed", False)]


def test_a_later_plan_waits_for_an_analyser_that_restarts(bench, monkeypatch):
    outcomes = night(bench)
    next(outcomes)
    driver, back = lab.registry.load("analysers", "pna"), bench.clock.now() + 90
    connect = driver.connect

    def restarting(self):
        if bench.clock.now() < back:
            raise LinkFault("It refuses the connection.")
        return connect(self)

    monkeypatch.setattr(driver, "connect", restarting)
    assert [outcome.state for outcome in outcomes] == ["finished"]


def test_a_nanovna_is_always_unsafe_and_still_works_a_night(simulated_bench, command):
    keys = QUICK | {"sweep": {"start": "300 MHz", "stop": "1 GHz", "points": 11, "power": "10 dBm"}}
    kit.plan(keys, "b.yaml")
    served = simulated_bench(kit.plan(keys, "a.yaml", simulate={"vna": "nanovna"}))
    assert [outcome.state for outcome in night(served)] == ["finished", "finished"]
    assert status(command, "night/b")["unsafe"] is True


def test_a_controller_that_is_lost_in_a_move_is_unsafe_and_resumes(simulated_bench, command):
    unplugged = {"unplug": {"sweep": 2, "size": "1 h"}}
    served = simulated_bench(kit.plan(QUICK), faults=unplugged, timeout=0.1)
    with pytest.raises(lab.BenchError, match="Gave up"):
        lab.run("plan.yaml", served, "run")
    found = status(command, "run")
    assert (found["unsafe"], "could not be told to stop" in found["reason"]) == (True, True)
    served.clock.sleep(3600)
    lab.resume("run", served)
    assert status(command, "run").items() >= {"state": "finished", "unsafe": False}.items()


@pytest.mark.parametrize(("group", "name"), [("controllers", "grbl"), ("analysers", "pna")])
def test_rf_that_was_left_on_goes_off_or_is_unsafe(group, name, bench, monkeypatch, command):
    monkeypatch.setattr(lab.registry.load(group, name), "connect", raising(LinkFault("Silence.")))
    assert bench.rf_on
    with pytest.raises(lab.BenchError, match="Gave up after 4 tries"):
        lab.run("a.yaml", bench, "run")
    assert bench.rf_on == status(command, "run")["unsafe"] == (name == "pna")


def test_a_drivers_bug_in_stopping_does_not_leave_rf_on(bench, monkeypatch, command):
    driver = lab.registry.load("controllers", "grbl")
    monkeypatch.setattr(driver, "finish_move", raising(KeyError("a bug")))
    monkeypatch.setattr(driver, "halt", raising(KeyError("another")))
    with pytest.raises(KeyError, match="a bug"):
        lab.run("a.yaml", "bench.yaml", "run")
    assert status(command, "run").items() >= {"state": "failed", "unsafe": True}.items()
    assert (bench.rf_on, endings.told(HERE)) == (False, [("failed", False)])


def test_the_windows_queue_waits_after_lab_stop_and_tells_once(qt, bench, monkeypatch):
    from lab.gui import window

    def stop_the_second(sweep, *others, summary=base.summary_row):
        if len(folders := sorted(Path("runs").iterdir())) == 2:
            requests.make(folders[1], "stop")
        return summary(sweep, *others)

    monkeypatch.setattr(base, "summary_row", stop_the_second)
    application = window.QtWidgets.QApplication.instance() or window.QtWidgets.QApplication([])
    with window.opened(Path("a.yaml"), "bench.yaml", False, Path("runs"), False, None) as shown:
        shown.manager._start_on_add = False
        for _ in range(3):
            shown.queue_button.click()
        shown.manager.resume()
        kit.until(lambda: application.processEvents() or not shown.manager.is_running())
    assert len(list(Path("runs").iterdir())) == 2
    assert endings.told(HERE) == [("stopped", False)]
