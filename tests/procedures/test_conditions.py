"""Settings, readings and waits in the loop, with functions in place of instruments."""

import math
from pathlib import Path

import numpy as np
import pytest

import lab
from procedures import BenchProcedure, PlanarScan, PlateSwap, Reading, Setting, Step, Wait, requests
from procedures.record import Record
from tests.kit import PLATES, SCAN

pytestmark = pytest.mark.usefixtures("unanalysed")
CW = {"start": 10e9, "stop": 10e9, "points": 1, "power": 0}
CENTRED = {"y": 0.0, "polarization": 0.0}


class Oven:
    """It follows its set point with a time constant of 20 s, after 15 s in which nothing shows."""

    def __init__(self, bench):
        self.clock, self.written, self.on_read = bench.clock, [(-math.inf, 20.0)], lambda: None

    def write(self, value):
        if value != self.written[-1][1]:
            self.written.append((self.clock.now(), value))

    def at(self, time):
        changes = zip(self.written, self.written[1:], strict=False)
        return 20 + sum(
            (new - old) * -math.expm1(-max(time - when - 15, 0) / 20)
            for (_, old), (when, new) in changes
        )

    def read(self):
        self.on_read()
        return self.at(self.clock.now())

    @property
    def values(self):
        return [value for _, value in self.written[1:]]

    def keys(self, settle=0):
        setting = Setting(write=self.write, range=(20, 80), safe=20, settle=settle, unit="degC")
        reading = Reading(read=self.read, unit="degC")
        return {"own_settings": {"heat": setting}, "own_readings": {"case": reading}}


class Line(BenchProcedure):
    def rows(self, layout):
        return [Step({"x": x, **CENTRED}, row=row) for row, x in enumerate((0, 0.01))]

    def visit(self, layout, thorough=False):
        return [Step({"x": 0.0, **CENTRED})]


@pytest.fixture
def bench(simulated_bench):
    return simulated_bench(SCAN)


@pytest.fixture
def oven(bench):
    return Oven(bench)


def line(oven, settle=0, **keys):
    return Line(**CW, **oven.keys(settle), **{"vary": {"heat": [30, 40]}} | keys)


def test_each_sweep_waits_for_its_setting_and_the_estimate_counts_that(bench, oven):
    procedure = line(oven, settle=200)
    estimate = lab.check(procedure, bench)
    run = lab.run(procedure, bench, "run")
    assert oven.values == [30, 40, 30, 20]
    for entry in run.entries:
        assert entry.readings["case"] == pytest.approx(entry.step.settings["heat"], abs=0.01)
    assert estimate.seconds == pytest.approx(run.period[1] - run.period[0] + 200, abs=3)
    assert run.states == [{"heat": 30}, {"heat": 40}]
    hot = run.at({"heat": 40})
    assert (hot.done, hot.total, {e.step.scene for e in hot.entries}) == (2, 2, {""})


@pytest.mark.parametrize(("near", "is_there"), [("heat", True), (None, False)])
def test_only_a_wait_near_the_setting_outlasts_a_dead_time(bench, oven, near, is_there):
    wait = Wait(within=0.2, seconds=10, near=near)
    run = lab.run(line(oven, wait_for={"case": wait}), bench, "run")
    errors = [abs(entry.readings["case"] - entry.step.settings["heat"]) for entry in run.entries]
    assert (max(errors) < 0.2) == is_there


def test_a_reading_that_never_settles_ends_the_run_safely(bench, oven):
    wait = Wait(within=0.2, seconds=10, near=25.0, timeout=200)
    with pytest.raises(lab.BenchError, match=r"within 0.2 degC of 25 degC in 200 s.*from 29.99"):
        lab.run(line(oven, wait_for={"case": wait}), bench, "run")
    assert (oven.values, bench.rf_on, lab.open_run("run").done) == ([30, 20], False, 0)


def test_a_stop_button_ends_a_long_wait(bench, oven):
    procedure = line(oven, wait_for={"case": Wait(within=0.01, seconds=600)})
    oven.on_read = lambda: bench._controllers[0].press("emergency_stop")
    with pytest.raises(lab.BenchError):
        lab.run(procedure, bench, "run")
    assert oven.values == [30, 20]
    assert oven.written[2][0] - oven.written[1][0] < 5


def test_a_pause_breaks_off_a_wait_and_makes_the_setting_safe(bench, oven):
    def write(value):
        if not oven.values:
            requests.make(Path("run"), "pause")
        if value == 20:
            requests.withdraw(Path("run"), "pause")
        Oven.write(oven, value)

    oven.write = write
    run = lab.run(line(oven, settle=200), bench, "run")
    assert oven.values == [30, 20, 30, 40, 30, 20]
    assert run.entries[0].readings["case"] == pytest.approx(30, abs=0.01)


def test_a_pause_is_heeded_between_retries(bench, oven):
    def fail_until_paused():
        if 20 not in oven.values:
            requests.make(Path("run"), "pause")
            raise OSError("busy")

    def write(value):
        if value == 20:
            requests.withdraw(Path("run"), "pause")
        Oven.write(oven, value)

    oven.on_read, oven.write = fail_until_paused, write
    kinds = [event.kind for event in lab.run(line(oven), bench, "run").event_log]
    assert kinds[:4] == ["homing", "retry", "paused", "continued"]


def test_a_failed_reading_is_retried_and_a_run_goes_on_only_with_its_functions(bench, oven):
    failures = iter([None, OSError("busy"), *[None] * 4, *[OSError("gone")] * 11])

    def fail():
        if error := next(failures, None):
            raise error

    oven.on_read = fail
    with pytest.raises(lab.BenchError, match="gone"):
        lab.run(procedure := line(oven), bench, "run")
    assert oven.values[-1] == 20
    with pytest.raises(lab.InputError, match="heat, case from its procedure's own functions"):
        lab.resume("run", bench)
    run = lab.resume("run", bench, procedure=procedure)
    assert [e.step.settings["heat"] for e in run.entries if not e.step.reference] == [
        30,
        30,
        40,
        40,
    ]
    assert oven.values[-1] == 20


def test_a_safe_value_that_cannot_be_set_is_told(bench, oven):
    def write(value):
        if value == 20 and oven.values:
            raise OSError("no answer")
        Oven.write(oven, value)

    oven.write = write
    run = lab.run(line(oven), bench, "run")
    assert "heat" in run.reason
    with Record(run.folder) as record:
        assert record.status().unsafe


def test_a_flown_row_has_its_readings_by_time(bench):
    clock = Reading(read=bench.clock.now, unit="s")
    x = np.linspace(-0.05, 0.05, 9)
    scan = PlanarScan(**CW, x=x, y=x[:2], fly=True, own_readings={"clock": clock})
    flown = [entry for entry in lab.run(scan, bench, "run").entries if entry.step.along]
    assert len(flown) > 18
    assert [e.readings["clock"] - e.time for e in flown] == pytest.approx(
        [0] * len(flown), abs=1e-3
    )


def test_nobody_swaps_a_plate_under_a_live_setting(simulated_bench, monkeypatch):
    by_hand = PLATES["simulate"] | {"controller": {"changer": "manual"}}
    asked, place = [], lab.Simulation.place_by_hand

    def noting(self, *request):
        asked.append(oven.written[-1][1])
        return place(self, *request)

    monkeypatch.setattr(lab.Simulation, "place_by_hand", noting)
    oven = Oven(bench := simulated_bench(PLATES | {"simulate": by_hand}))
    swap = PlateSwap(slots={"thru": 1, "sample": 4}, vary={"heat": [30, 40]}, **oven.keys())
    run = lab.run(swap, bench, "run")
    assert asked == [20, 20, 20]
    assert [(e.step.scene, e.step.settings["heat"]) for e in run.entries] == [
        (plate, heat) for plate in ("thru", "sample", "thru") for heat in (30, 40)
    ]


class Partly(BenchProcedure):
    def rows(self, layout):
        return [Step({}, settings={"heat": 30}), Step({})]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"heat": [30, 90]}}, "90 degC, outside its range of 20 degC to 80 degC"),
        ({"vary": {"heet": [30]}}, "Did you mean heat"),
        ({"vary": {"heat": ["30 degC"]}}, "numbers without a unit"),
        ({"vary": {"heat": [30, 40, 30]}}, "gives a value twice"),
        ({"vary": {"x": [0, 0.1]}}, "x, which the procedure or its `pose` sets already"),
        ({"log": "cse"}, "no reading cse"),
        ({"wait_for": {"case": 0.1}}, "must be like Wait"),
        ({"vary": {}, "wait_for": {"case": Wait(within=1, seconds=0, near="heat")}}, "under vary"),
        ({"own_readings": {"case": 21.5}}, "the function itself"),
        ({"own_readings": {"time": Reading(read=float)}}, "time has another meaning"),
    ],
)
def test_a_slip_is_refused_before_anything_is_set(bench, oven, keys, message):
    with pytest.raises(lab.InputError, match=message):
        lab.run(Line(**CW | oven.keys() | {"vary": {"heat": [30]}} | keys), bench, "run")
    assert (oven.values, Path("run").exists()) == ([], False)


def test_every_step_must_give_each_setting(bench, oven):
    with pytest.raises(lab.InputError, match="Some steps set heat and others do not"):
        lab.check(Partly(**CW, **oven.keys()), bench)


def test_a_subclass_keeps_a_parameter_called_log(bench):
    from pymeasure.experiment import BooleanParameter

    class Logarithmic(Line):
        log = BooleanParameter("Logarithmic steps", default=False)

    procedure = Logarithmic(**CW, log=True)
    assert (procedure.log, lab.check(procedure, bench).sweeps) == (True, 4)
