"""Axes of any name: linear, rotary or without end."""

import math
from pathlib import Path

import numpy as np
import pytest

import lab
from drivers.errors import LimitError
from lab.benches.file import BenchFile
from lab.files.documents import Document
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

ROLL = "roll: {controller: a, channel: X, travel: endless, speed: 90 deg/s}"
LIFT = "lift: {controller: a, channel: Y, travel: [0 m, 1 m], speed: 10 mm/s}"


def layout(*axes, boxes=""):
    text = (
        "analyser: {driver: pna, address: unused, max_power: 0 dBm}\n"
        "controllers: {a: {driver: grbl, port: COM9}}\n"
        + "".join(["axes:\n", *(f"  {axis}\n" for axis in axes), f"keep_out: [{boxes}]\n"])
    )
    return Document.stored("bench", {"bench": text.encode()}).build(BenchFile).layout


def roll(degrees):
    return {"roll": math.radians(degrees)}


def test_the_unit_of_its_travel_says_whether_an_axis_is_rotary():
    axes = layout(ROLL, LIFT, "x2: {controller: manual, travel: [0 deg, 90 deg]}").axes
    assert {role: (axis.rotary, axis.endless) for role, axis in axes.items()} == {
        "roll": (True, True),
        "lift": (False, False),
        "x2": (True, False),
    }


@pytest.mark.parametrize(
    ("axis", "boxes", "words"),
    [
        (ROLL.replace("deg/s", "mm/s"), "", r"line 4: axes\.roll\.speed: .* not a rate of turn"),
        (LIFT.replace("speed", "sped"), "", r"axes\.lift\.sped is not a key here"),
        (LIFT.replace("lift", "x").replace("[0 m, 1 m]", "endless"), "", "only a rotary axis"),
        (ROLL.replace("roll", "x"), "", "only a rotary axis"),
        (ROLL.replace("roll", "polarisation"), "", "Did you mean polarization"),
        (LIFT.replace("lift", "X"), "", "Did you mean x"),
        (LIFT.replace("lift", "my lift"), "", "cannot name an axis"),
        (LIFT.replace("lift", "time"), "", "another meaning in a run's data"),
        ("tilt: manual", "", "needs a travel, whose unit says"),
        (ROLL, "{name: mast, roll: [1 mm, 2 mm]}", "'mast', roll: '1 mm' is not an angle"),
        (ROLL, "{name: mast, rol: [1 deg, 2 deg]}", "has no rol"),
        (ROLL, "{name: mast, roll: [350 deg, 10 deg]}", r"like \[-10 deg, 10 deg\]"),
    ],
)
def test_a_slip_in_an_axis_is_named(axis, boxes, words):
    with pytest.raises(lab.InputError, match=words):
        layout(axis, boxes=boxes)


def test_an_endless_axis_takes_the_shorter_way():
    bench = layout(ROLL)
    assert bench.seconds(roll(350), roll(10)) == pytest.approx(bench.seconds(roll(0), roll(20)))
    assert bench.seconds(roll(0), roll(720)) == 0


@pytest.mark.parametrize("turns", [-3, 0, 1, 40])
def test_a_keep_out_box_comes_round_with_every_turn(turns):
    bench, base = layout(ROLL, boxes="{name: mast, roll: [-10 deg, 10 deg]}"), 360 * turns
    bench.route(roll(base + 20), roll(190))
    for refused in (
        lambda: bench.route(roll(base + 340), roll(20)),
        lambda: bench.route({}, roll(base + 5)),
        lambda: bench.check_glide(roll(base + 20), "roll", math.radians(base + 700)),
        lambda: bench.check_position(roll(base - 5)),
    ):
        with pytest.raises(LimitError, match="keep-out box 'mast'"):
            refused()


@pytest.mark.parametrize("controller", ["grbl", "grblhal", "fluidnc", "velmex", "esp", "zaber"])
def test_an_endless_axis_turns_on_and_reports_the_angle_that_was_asked_for(
    controller, simulated_bench
):
    simulate = {"axes": {"roll": "endless", "lift": "linear"}, "controller": controller}
    bench, angles = simulated_bench(kit.plan(kit.SCAN, simulate=simulate)), [0, 120, 240] * 3
    with lab.session(bench, "run", kit.SCAN["sweep"]) as session:
        session.move(roll=0, lift="20 mm")
        began = bench.position["roll"]
        for angle in angles:
            session.move(roll=f"{angle} deg")
            session.sweep()
        with pytest.raises(lab.InputError, match="lift is linear"):
            session.move(lift="5 deg")
    assert math.degrees(bench.position["roll"] - began) == pytest.approx(960, abs=0.05)
    assert bench.position["lift"] == pytest.approx(0.02, abs=3e-5)
    data = lab.open_run("run").dataset()
    assert np.degrees(data.roll_reported.values) == pytest.approx(angles, abs=0.05)


def test_a_reversed_endless_axis_is_moved_and_shown_in_degrees(command, simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN, simulate={"axes": {"roll": "endless"}}))
    Path("bench.yaml").write_text(
        bench.bench_file.replace("roll: {controller", "roll: {reverse: true, controller")
    )
    began = bench.position["roll"]
    status, output = command(
        "move", "roll=10deg", "--position", "roll=340deg", "--bench", "bench.yaml"
    )
    assert (status, output.splitlines()[-1]) == (0, "Now at --position roll=10deg")
    assert math.degrees(bench.position["roll"] - began) == pytest.approx(-30, abs=0.01)


def test_a_target_in_a_keep_out_box_is_refused_before_homing(command, simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN, simulate={"axes": {"roll": "endless"}}))
    box = "keep_out: [{name: mast, roll: [100 deg, 120 deg]}]\n"
    Path("bench.yaml").write_text(bench.bench_file + box)
    before = bench.position
    status, output = command("move", "roll=470deg", "--bench", "bench.yaml")
    assert (status, "keep-out box 'mast'" in output, bench.position) == (2, True, before)
