"""Every controller, stopped from outside in every way: the run ends, and nothing moves again."""

import os
import re
from pathlib import Path

import pytest

import lab
from drivers.bench import stop_notes
from drivers.bench.stop_notes import StopNotes
from drivers.errors import UnsafeError
from lab.running import rig as rigs
from procedures.record import Record
from sim.world.buttons import LATCHING, STOPS
from tests import kit

CONTROLLERS = ("grbl", "grblhal", "fluidnc", "velmex", "esp", "zaber")
SMALL = kit.SCAN | {
    "x": {"start": "-28 mm", "stop": "28 mm", "points": 5},
    "y": {"start": "-28 mm", "stop": "28 mm", "points": 5},
}
SWEEP = SMALL["sweep"]
# What each controller can tell of the cause, in the order of STOPS.
CAUSES = {
    "grbl": ("feed hold", "abort", "safety door", "emergency stop", "emergency stop"),
    "grblhal": ("feed hold", "abort", "safety door", "emergency stop", "motor fault"),
    "fluidnc": ("feed hold", "abort", "safety door", "emergency stop", "motor fault"),
    "velmex": ("stop", "panel|stop input", "stop input", "stop input", "stop input"),
    "esp": ("panel", "motors off", "interlock", "emergency stop", "motor fault"),
    "zaber": ("knob", "knob", "emergency stop", "emergency stop", "motor fault"),
}


def strokes(bench):
    """The latest motion of each carriage."""
    return [carriage._strokes[-1] for carriage in bench._world.carriages.values()]


def after_each_press(bench):
    """Fills with the carriages' motions as they are just after the stop."""
    seen = []
    for controller in bench._controllers:

        def press(kind, seconds=None, original=controller.press):
            original(kind, seconds)
            seen[:] = strokes(bench)

        controller.press = press
    return seen


def press(bench, kind, seconds=None, controller=0):
    bench._controllers[controller].advance()
    bench._controllers[controller].press(kind, seconds)


def is_unsafe(folder="run"):
    with Record(Path(folder)) as record:
        return record.status().unsafe


@pytest.mark.parametrize("kind", STOPS)
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_stop_in_a_move_ends_the_run_though_homing_is_allowed(controller, kind, simulated_bench):
    plan = kit.plan(SMALL, simulate={"controller": controller})
    # Released long before the retries would have run out.
    held = {"size": "2 s"} if kind in LATCHING else {}
    bench = simulated_bench(plan, faults={kind: {"sweep": 9, **held}}, allow_homing=True)
    at_the_stop = after_each_press(bench)
    with pytest.raises(UnsafeError, match=CAUSES[controller][STOPS.index(kind)]):
        lab.run(plan, bench, "run")
    bench._world.clock.sleep(5)
    assert strokes(bench) == at_the_stop
    assert (bench.rf_on, bench.moving, is_unsafe()) == (False, False, True)
    assert lab.open_run("run").done == 9
    with pytest.raises(lab.BenchError, match="only with --home or --position"):
        lab.resume("run", bench)
    assert strokes(bench) == at_the_stop


@pytest.mark.parametrize("kind", LATCHING)
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_held_input_refuses_homing_until_it_is_released(controller, kind, simulated_bench):
    bench = simulated_bench(kit.plan(SMALL, simulate={"controller": controller}), faults={kind: 0})
    at_rest = strokes(bench)
    with pytest.raises(UnsafeError), lab.session(bench, "run", SWEEP, home=True) as session:
        session.move(x=0.01)
    assert (strokes(bench), bench.rf_on) == (at_rest, False)
    bench._controllers[0].buttons.release()
    with lab.session(bench, "again", SWEEP, home=True) as session:
        session.move(x=0.01)
    assert bench.position["x"] == pytest.approx(0.01, abs=1e-4)


@pytest.mark.parametrize(
    ("controller", "kind"),
    [(controller, kind) for controller in CONTROLLERS for kind in LATCHING]
    + [("grbl", "feed_hold"), ("grbl", "abort"), ("grblhal", "abort"), ("esp", "abort")],
)
def test_a_stop_of_a_controller_at_rest_holds_the_others_too(controller, kind, simulated_bench):
    bench = simulated_bench(kit.plan(SMALL, simulate={"controller": controller}))
    with pytest.raises(UnsafeError, match="'scanner'"), lab.session(bench, "run", SWEEP) as session:
        session.move(x=0.01, turntable=0.1)
        at_rest = strokes(bench)
        press(bench, kind)
        bench._world.clock.sleep(1)
        session.move(turntable=0.2)
    assert (strokes(bench), bench.rf_on, is_unsafe()) == (at_rest, False, True)


def test_a_stop_of_one_controller_brakes_another_that_is_moving(simulated_bench):
    bench = simulated_bench(kit.plan(SMALL, simulate={"controller": "esp"}))
    with pytest.raises(UnsafeError), lab.session(bench, "run", SWEEP) as session:
        session.move(x=0.0, turntable=-3.0)
        bench._controllers[0].mishap = (
            bench._world.clock.elapsed + 0.3,
            lambda: bench._controllers[0].press("emergency_stop"),
        )
        session.move(x=0.4, turntable=3.0)
    assert (bench.moving, bench.position["turntable"] < 0) == (False, True)


def test_a_script_that_catches_the_stop_cannot_move_on(simulated_bench):
    bench = simulated_bench(kit.plan(SMALL), faults={"abort": 1})
    with pytest.raises(UnsafeError), lab.session(bench, "run", SWEEP) as session:
        session.move(x=0.0)
        session.sweep()
        for x in (0.1, 0.2):
            with pytest.raises(UnsafeError):
                session.move(x=x)
            assert (bench.rf_on, bench.position["x"] < 0.1) == (False, True)
            bench._world.clock.sleep(5)
    assert (lab.open_run("run").state, is_unsafe()) == ("failed", True)


@pytest.mark.parametrize("controller", ["grbl", "esp", "zaber"])
def test_a_stop_ends_a_fly_scan(controller, simulated_bench):
    plan = kit.plan(kit.SCAN, mode="fly", simulate={"controller": controller})
    bench = simulated_bench(plan, faults={"feed_hold": 20})
    at_the_stop = after_each_press(bench)
    with pytest.raises(UnsafeError):
        lab.run(plan, bench, "run")
    assert (strokes(bench), bench.rf_on) == (at_the_stop, False)


@pytest.mark.parametrize("kind", ["feed_hold", "abort"])
def test_only_the_operators_word_clears_a_stop_from_an_earlier_run(kind, simulated_bench, command):
    plan = kit.plan(SMALL)
    bench = simulated_bench(plan, faults={kind: 3}, allow_homing=True)
    with pytest.raises(UnsafeError):
        lab.run(plan, bench, "run")
    bench._world.clock.sleep(5)
    at_rest = strokes(bench)
    Path("bench.yaml").write_text(bench.bench_file)
    assert command("doctor", "--bench", "bench.yaml")[0] == 1
    with pytest.raises(UnsafeError):
        lab.run(plan, bench, "another")
    assert strokes(bench) == at_rest
    assert lab.resume("run", bench, home=True).state == "finished"


@pytest.mark.parametrize("kind", ["feed_hold", "abort"])
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_no_later_command_homes_unasked_after_a_stop(controller, kind, simulated_bench, command):
    plan = kit.plan(SMALL, simulate={"controller": controller})
    bench = simulated_bench(plan, faults={kind: 3}, allow_homing=True)
    Path("bench.yaml").write_text(bench.bench_file)
    with pytest.raises(UnsafeError):
        lab.run(plan, bench, "run")
    assert lab.open_run("run").retries == 0
    at_rest = strokes(bench)
    assert command("move", "x=10mm", "--bench", "bench.yaml")[0] == 1
    status, output = command("move", "turntable=10deg", "--bench", "bench.yaml")
    assert (status, "an earlier command saw a stop. Controller 'scanner'" in output) == (1, True)
    with pytest.raises(UnsafeError):
        lab.run(plan, bench, "another")
    assert strokes(bench) == at_rest
    assert command("move", "x=10mm", "--bench", "bench.yaml", "--home")[0] == 0
    assert command("move", "x=20mm", "--bench", "bench.yaml")[0] == 0
    assert bench.position["x"] == pytest.approx(0.02, abs=1e-4)


def test_a_stop_is_remembered_by_its_port_whichever_bench_file_names_it(simulated_bench, command):
    plan = kit.plan(
        SMALL, simulate={"controller": "esp", "speed": 100}
    )  # the driver's clock is real
    bench = simulated_bench(plan, faults={"emergency_stop": 0})
    real = re.sub("clock: .*", "", bench.bench_file)
    Path("one.yaml").write_text(real)
    Path("other.yaml").write_text(real.replace("scanner", "rails"))
    assert command("home", "--bench", "one.yaml")[0] == 1
    bench._controllers[0].buttons.release()
    at_rest = strokes(bench)
    assert "an earlier command saw a stop" in command("doctor", "--bench", "other.yaml")[1]
    status, output = command("move", "x=10mm", "--bench", "other.yaml")
    assert (status, "until 'rails' has been given" in output) == (1, True)
    assert strokes(bench) == at_rest


def test_a_stop_that_cannot_be_noted_says_so():
    Path("taken").touch()
    [doubt] = StopNotes(Path("taken", "stops"), {"scanner": "COM3"}).write("scanner", "A door.")
    assert "the next command may home" in doubt


def test_a_simulated_stop_does_not_strike_again_when_the_run_resumes():
    faults = {"stale_trace": [3, 5, 7], "door": 12}
    with pytest.raises(UnsafeError):
        lab.run(kit.plan(SMALL, simulate={"faults": faults}), out="run", sim=True)
    assert lab.resume("run", home=True).state == "finished"


def test_a_new_simulator_is_not_held_by_the_stop_of_one_that_had_its_ports(monkeypatch):
    monkeypatch.setattr(stop_notes, "file_name", lambda address: f"same-ports-{os.getpid()}")
    with pytest.raises(UnsafeError):
        lab.run(kit.plan(SMALL, simulate={"faults": {"door": 2}}), out="stopped", sim=True)
    assert lab.run(kit.plan(SMALL), out="next", sim=True).state == "finished"


def test_a_stop_ends_the_night(simulated_bench, command):
    bench = simulated_bench(kit.plan(SMALL), faults={"door": {"sweep": 3, "size": "1 s"}})
    Path("bench.yaml").write_text(bench.bench_file)
    plans = kit.plan(SMALL, "a.yaml"), kit.plan(SMALL, "b.yaml")
    status, output = command("run", *plans, "--bench", "bench.yaml", "--out", "night")
    assert (status, "Not run: b.yaml" in output, "resume night/a --home" in output) == (1, 1, 1)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_controller_that_does_not_stop_is_reported(controller, simulated_bench):
    bench = simulated_bench(
        kit.plan(SMALL, simulate={"controller": controller}), faults={"ignored_stop": 0}
    )
    with rigs.open_rig(bench, True, None) as rig:
        stages = rig.bench.stages
        stages.connect(["x"])
        stages.locate(["x"], bool, print)
        stages.move({"x": 0.0}, bool)
        stages.glide("x", 0.4, 0.01, None)
        stages.stop()
        assert "does not stop when told" in str(stages.stop_cause)


def test_a_run_that_is_asked_to_stop_and_cannot_is_unsafe(simulated_bench):
    bench = simulated_bench(
        kit.plan(SMALL, simulate={"controller": "esp"}), faults={"ignored_stop": 0}
    )
    Path("bench.yaml").write_text(bench.bench_file.replace("200 mm/s", "10 mm/s"))
    with pytest.raises(UnsafeError), lab.session("bench.yaml", "run", SWEEP) as session:
        lookout = session._loop._lookout
        lookout._should_stop = lambda: bench.moving and bench.position["x"] > 0.01
        session.move(x=0.4)
    assert (is_unsafe(), bench.rf_on) == (True, False)
    assert "Cut the power" in lab.open_run("run").reason


@pytest.mark.parametrize("controller", ["grbl", "velmex", "esp", "zaber"])
def test_a_carriage_that_someone_moves_at_rest_is_not_moved_back(controller, simulated_bench):
    bench = simulated_bench(kit.plan(SMALL, simulate={"controller": controller}))
    with (
        pytest.raises(UnsafeError, match="someone who moved it"),
        lab.session(bench, "run", SWEEP) as session,
    ):
        session.move(x=0.0)
        bench._world.carriages["x"].place(bench._world.clock.elapsed, 30.0)
        session.sweep()
    assert bench.position["x"] == pytest.approx(0.03)


def test_motors_stand_still_until_the_operator_has_confirmed(simulated_bench, monkeypatch):
    bench = simulated_bench(kit.plan(SMALL, simulate={"controller": {"slide": "manual"}}))
    place, seen = lab.Simulation.place_by_hand, []

    def reach_in(self, pose, checkpoint):
        seen.append((self.moving, round(self.position["x"], 4)))
        place(self, pose, checkpoint)

    monkeypatch.setattr(lab.Simulation, "place_by_hand", reach_in)
    with lab.session(bench, "run", SWEEP) as session:
        session.move(x=0.1)
        session.move(x=0.2, z=0.01)
        session.move(x=0.3, z=0.02)
    assert seen == [(False, 0.1), (False, 0.2)]
    assert (bench.position["x"], bench.position["z"]) == pytest.approx((0.3, 0.02), abs=1e-5)


def test_a_stop_that_the_operator_leaves_pressed_holds_the_motors(simulated_bench, monkeypatch):
    bench = simulated_bench(kit.plan(SMALL, simulate={"controller": {"slide": "manual"}}))
    monkeypatch.setattr(
        lab.Simulation, "place_by_hand", lambda self, *_: press(self, "emergency_stop")
    )
    with pytest.raises(UnsafeError), lab.session(bench, "run", SWEEP) as session:
        session.move(x=0.1)
        session.move(x=0.2, z=0.01)
    assert bench.position["x"] == pytest.approx(0.1, abs=1e-4)
