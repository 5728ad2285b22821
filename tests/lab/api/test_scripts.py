"""A script's session: resumed, with settings and readings, and with plates by their names."""

import multiprocessing
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from pymeasure.experiment import Procedure

import lab
from lab.simulator.serve import Simulation
from procedures import BenchProcedure, Reading, Setting
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")
SWEEP = {"start": 9e9, "stop": 10e9, "points": 2, "power": 0}
PLACES = (0.01, 0.02, 0.03, 0.04)
BY_HAND = {"controller": {"changer": "manual"}}
NAMES = ("thru", "ptfe-5", "ptfe-10", "sample")


@pytest.fixture
def bench(simulated_bench):
    return simulated_bench(kit.SCAN)


def line(bench, places=PLACES, fails_at=None, each=lambda session: None, sweep=SWEEP, **options):
    found = []
    with lab.session(bench, "run", sweep, resume=True, **options) as session:
        for x in places:
            if x == fails_at:
                raise ZeroDivisionError
            session.move(x=x, y=0)
            found.append(session.sweep())
            each(session)
    return np.array(found)


def broken_off(bench, **options):
    with pytest.raises(ZeroDivisionError):
        line(bench, fails_at=0.03, **options)
    return lab.open_run("run").dataset().S21.values


def test_stored_sweeps_are_handed_back_and_only_new_ones_move_the_bench(bench, command):
    first = broken_off(bench)
    assert "resume=True" in command("resume", "run")[1]
    with pytest.raises(lab.InputError, match="resume=True"), lab.session(bench, "run", SWEEP):
        pass
    seen = []
    found = line(bench, each=lambda session: seen.append((session.replaying, bench.position["x"])))
    assert [is_replaying for is_replaying, _ in seen] == [True, False, False, False]
    assert [x for _, x in seen] == pytest.approx([0.02, 0.02, 0.03, 0.04], abs=1e-4)
    run = lab.open_run("run")
    assert (run.state, run.done, run.partial, bench.rf_on) == ("finished", 4, False, False)
    assert np.array_equal(found[:2, 0], first)
    assert np.array_equal(found[:, 0], run.dataset().S21) and np.array_equal(line(bench), found)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"places": (0.01, 0.025)}, "x = 20 mm, y = 0 mm as its sweep 1, but .* x = 25 mm"),
        ({"places": (0.01,)}, "ended after 1 of the 2 sweeps"),
        ({"each": lambda session: session.sweep("more")}, "now asks for 'more'"),
        ({"sweep": SWEEP | {"power": -1}}, r"changed since the run began: sweep\.power"),
        ({"own_readings": {"heat": Reading(read=float)}}, "changed since the run began: log"),
    ],
)
def test_another_script_is_refused_and_a_finished_run_stays_so(bench, changes, words):
    first = line(bench, PLACES[:2])
    with pytest.raises(lab.InputError, match=words):
        line(bench, **changes)
    assert bench.position["x"] == pytest.approx(0.02, abs=1e-4)
    assert lab.open_run("run").state == "finished"
    assert np.array_equal(line(bench, PLACES[:2]), first)


def test_the_way_to_the_first_new_sweep_is_checked_from_where_the_bench_stands(bench):
    broken_off(bench)
    keys = yaml.safe_load(bench.bench_file)
    fenced = keys | {"keep_out": [{"name": "post", "x": [-0.06, -0.05], "y": [-0.01, 0.01]}]}
    with lab.session(bench, "aside", SWEEP) as session:
        session.move(x=-0.1, y=0)
    with pytest.raises(lab.InputError, match="keep-out box 'post'"):
        line(fenced, position={"x": -0.1, "y": 0})
    assert bench.position["x"] == pytest.approx(-0.1, abs=1e-4)
    keys["axes"]["x"]["zero"] = "-1 mm"
    with pytest.raises(lab.InputError, match=r"has changed .* axes\.x\.zero"):
        line(keys)


def test_after_a_stop_it_takes_the_operators_word(simulated_bench):
    bench = simulated_bench(kit.SCAN, faults={"emergency_stop": 3})
    with pytest.raises(lab.BenchError):
        line(bench)
    bench.mend()
    with pytest.raises(lab.BenchError, match="only with --home or --position"):
        line(bench)
    assert len(line(bench, home=True)) == lab.open_run("run").done == 4


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("done", [2, 4])
def test_it_survives_a_kill_also_after_its_last_sweep(bench, done):
    def biased(session):
        if session.replaying or session.run.done == 1:
            session.set(bias="4 V")

    def dying(session):
        biased(session)
        if session.run.done == done:
            os.kill(os.getpid(), signal.SIGKILL)

    keys = yaml.safe_load(bench.bench_file)
    child = multiprocessing.get_context("fork").Process(target=lambda: line(keys, each=dying))
    child.start()
    child.join(90)
    killed = lab.open_run("run")
    assert (killed.state, killed.done, bench.rf_on, bench.bias) == ("interrupted", done, True, 4)
    assert np.array_equal(line(keys, each=biased)[:done, 0], killed.dataset().S21)
    run = lab.open_run("run")
    assert (run.state, run.reason, bench.rf_on, bench.bias) == ("finished", "", False, 0)


def test_settings_and_readings_are_stored_replayed_and_made_safe(bench):
    written = []
    own = {
        "own_settings": {"gate": Setting(write=written.append, range=(0, 5), safe=0, unit="V")},
        "own_readings": {"leak": Reading(read=lambda: written[-1] / 100, unit="A")},
    }

    def script(gates):
        currents = []
        with lab.session(bench, "run", SWEEP, resume=True, **own) as session:
            for volts in gates:
                session.set(gate=volts)
                currents.append(session.read("leak"))
                session.sweep()
        return currents, session.run

    with pytest.raises(lab.InputError, match="outside its range"):
        script(["500 mV", 2, 6])
    assert written == [0.5, 2, 0]
    with pytest.raises(lab.InputError, match="gives A, but on this bench it takes V"):
        script(["500 mA"])
    written.clear()
    currents, run = script(["500 mV", 2, 4])
    assert (currents, written) == ([0.005, 0.02, 0.04], [4, 0])
    assert run.units == {"gate": "V", "leak": "A"}
    assert [entry.readings["leak"] for entry in run.entries] == currents


def test_an_operator_is_asked_only_for_the_plates_that_are_missing(simulated_bench, monkeypatch):
    bench = simulated_bench(kit.PLATES | {"simulate": kit.PLATES["simulate"] | BY_HAND})
    asked, place = [], Simulation.place_by_hand

    def noting(self, pose, *others):
        asked.append(pose["changer"])
        place(self, pose, *others)

    monkeypatch.setattr(Simulation, "place_by_hand", noting)
    for count in (2, 4):
        with lab.session(bench, "run", SWEEP, resume=True) as session:
            for name in NAMES[::-1][:count]:
                session.select(name)
                session.sweep()
            with pytest.raises(lab.InputError, match="Slot 4 stands for 'sample'"):
                session.select(4, "other")
    assert asked == pytest.approx([-1.5, -1, -0.5, 0])  # where the plan has put them
    assert [network.name for network in session.run.networks()] == list(NAMES[::-1])


def test_a_changer_with_a_motor_needs_the_slot(simulated_bench):
    with (
        lab.session(simulated_bench(kit.PLATES), "run", SWEEP) as session,
        pytest.raises(lab.InputError, match="'thru' has no slot"),
    ):
        session.select("thru")


class Plain(Procedure):
    def execute(self):
        pass


class WithoutRows(BenchProcedure):
    pass


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (Plain, "Plain is a plain PyMeasure Procedure.*BenchProcedure.*own_settings.*session"),
        (Plain(), "Plain is a plain PyMeasure Procedure"),
        (WithoutRows(), "WithoutRows has no `rows`"),
        (line, "function line.* is no procedure"),
        (None, "None is no procedure"),
        ({"procedure": "plain", "sweep": SWEEP}, "Plain is a plain PyMeasure Procedure"),
    ],
)
def test_whatever_is_no_bench_procedure_is_shown_the_way(given, words, monkeypatch, tmp_path):
    info = Path("mine-1.dist-info")
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[quietzone.procedures]\nplain = {__name__}:Plain\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(lab.InputError, match=words):
        lab.run(given, sim=True)
