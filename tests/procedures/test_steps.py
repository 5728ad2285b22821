"""Procedures of a user's own: any axis, any label, at rest or in flight."""

import math
from pathlib import Path

import numpy as np
import pytest

import lab
from drivers.axes import Axis
from drivers.layout import Layout
from procedures import BenchProcedure, Purpose, Step
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

SWEEP = {"start": 9e9, "stop": 10e9, "points": 11}
ANGLES = np.radians(np.linspace(-90, 90, 37))
LINEAR = Axis("one", "X", (-2, 2), 0.1, 0.1)
LAYOUT = Layout(dict.fromkeys(("x", "changer", "turntable"), LINEAR), 0)


def procedure(rows, visit=()):
    class Own(BenchProcedure):
        def rows(self, layout):
            return rows

        def visit(self, layout, thorough=False):
            return list(visit)

    return Own(**SWEEP)


def cut(*visit, **fields):
    """Its poses and rows are NumPy numbers, as a notebook makes them."""
    rows = [
        Step({"turntable": a}, row=n, **fields) for n, a in zip(np.arange(37), ANGLES, strict=True)
    ]
    return procedure(rows, visit)


def codes(result):
    return {finding.code for finding in result.findings}


def test_a_turntable_cut_of_37_angles_takes_39_sweeps(simulated_bench):
    bench, ahead = simulated_bench(kit.plan(kit.SCAN)), Step({"turntable": 0}, reference=True)
    run = lab.run(cut(ahead), bench, "run")
    assert (lab.check(cut(ahead), bench).sweeps, len(run.all_entries)) == (39, 39)
    assert list(run.dataset().purpose.values) == ["reference", *["measure"] * 37, "reference"]
    assert "turntable (deg)" in Path("run/sweeps.csv").read_text()
    result = lab.analyze("run")
    assert (result.trusted, "lost-steps-unchecked" in codes(result)) == (True, True)
    assert len(result.tables["drift"]["time_s"]) == 2


@pytest.mark.parametrize(
    ("labels", "second"),
    [(("ahead", "aside"), 0.2), (("", ""), 0.2), (("beyond x", "out y"), 0.2), (("a", "b"), 0)],
)
def test_two_reference_points_of_any_label_show_a_jump(labels, second, simulated_bench):
    bench = simulated_bench(
        kit.plan(kit.SCAN), faults={"phase_step": {"sweep": 20, "size": "15 deg"}}
    )
    visit = [Step({"turntable": a}, label) for a, label in zip((0, second), labels, strict=True)]
    own = cut(*visit)
    own.redo = False
    lab.run(own, bench, "run")
    result = lab.analyze("run")
    assert result.tables["drift"]["phase_deg"] == pytest.approx([0, 15], abs=0.1)
    assert list(result.tables["flags"]["reason"]) == ["jump"] * 37
    assert (result.trusted, "suspect-sweeps" in codes(result)) == (False, True)
    lab.resume("run", bench, redo=True)  # with the visits that the record holds
    assert lab.analyze("run").trusted


def test_each_place_of_an_axis_that_the_visit_leaves_out_is_a_scene():
    rows = [Step({"changer": slot, "x": x}) for slot in (0, 1) for x in (0.1, 0.2)]
    steps = procedure(rows, [Step({"x": 0})]).steps(LAYOUT)
    assert [(s.pose["changer"], s.pose["x"]) for s in steps] == [
        *((slot, x) for slot in (0, 1) for x in (0, 0.1, 0.2, 0)),
        (0, 0),
    ]
    assert [step.scene for step in steps] == [""] * 4 + ["scene 2"] * 4 + [""]


def test_a_named_scene_is_visited_as_it_began():
    rows = [Step({"turntable": a, "x": 0.1}, scene="horn") for a in (0.1, 0.2, 0.3)]
    first, *_, last = steps = procedure(rows, [Step({"x": 0})]).steps(LAYOUT)
    assert (len(steps), first) == (5, last)
    assert (first.pose, first.scene) == ({"turntable": 0.1, "x": 0}, "horn")


def test_a_step_of_the_first_release_keeps_its_meaning():
    step = Step({"x": 0.1}, "label", 3, True, -0.2)
    assert (step.purpose, step.along, step.speed) == (Purpose.REFERENCE, "x", -0.2)
    assert Step({}, purpose="repeat").reference


@pytest.mark.parametrize("controller", ["grbl", "esp"])
def test_a_row_flies_along_a_rotary_axis(controller, simulated_bench):
    """The probe turns in front of a linear antenna, so each reading tells where it was taken."""
    bench = simulated_bench(kit.plan(kit.SCAN, simulate={"controller": controller, "lag": "0 ms"}))
    angles = np.radians(np.linspace(-60, 60, 25))

    def measured(name, **fields):
        rows = [Step({"x": 0, "y": 0, "polarization": a}, f"{a}", **fields) for a in angles]
        return lab.run(procedure(rows), bench, name).dataset()

    stepped, flown = measured("stepped"), measured("flown", speed=1.0, along="polarization")
    assert flown.time[-1] - flown.time[0] < (stepped.time[-1] - stepped.time[0]) / 2
    assert np.abs(flown.polarization_at - flown.polarization).max() < math.radians(1)
    along, across = np.linalg.lstsq(np.c_[np.cos(angles), np.sin(angles)], stepped.S21.values)[0]
    expected = along * np.cos(flown.polarization_at) + across * np.sin(flown.polarization_at)
    assert np.abs(flown.S21 - expected).max() < 0.005 * np.abs(along).max()


@pytest.mark.parametrize(
    ("own", "words"),
    [
        (cut(speed=0.1, along="turntable"), "Row 0 cannot be flown: it needs two or more steps"),
        (cut(speed=0.1), "flies along x, which is not in its pose"),
        (cut(settings={"gate": 1}), "has no setting gate"),
        (procedure([Step({"turntable": math.nan})]), "turntable cannot go to nan"),
        (procedure([Step({"roll": 0})]), "no roll axis"),
        (procedure([Step({"turntabel": 0})]), "Did you mean turntable"),
        (procedure([Step({"spin": 90})]), "puts spin at 90 rad"),
        (type(cut()), "Pass an instance"),
        (BenchProcedure, "has no `rows`"),
    ],
)
def test_steps_that_cannot_be_measured_are_refused(own, words, simulated_bench):
    with pytest.raises(lab.InputError, match=words):
        lab.check(own, simulated_bench(kit.plan(kit.SCAN, simulate={"axes": {"spin": "endless"}})))


def test_a_run_without_a_reference_says_so_and_has_nothing_to_redo(simulated_bench):
    lab.run(
        procedure([Step({"x": 0}), Step({"x": 0.1})]), simulated_bench(kit.plan(kit.SCAN)), "run"
    )
    assert "drift-unchecked" in codes(lab.analyze("run"))
    assert len(lab.resume("run", redo=True).all_entries) == 2
