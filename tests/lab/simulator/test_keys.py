"""The keys of `simulate` that choose instruments and axes, and the bench file that they give."""

from typing import Any

import pytest

import lab
from lab import registry
from lab.files.documents import Document
from lab.measurements.base.scene import AxisSorts, Scene
from lab.measurements.kinds import read_plan
from lab.simulator.bench import SimulatedBench
from sim.analysers.pna import PNA
from sim.motion.zaber import Zaber
from tests import kit

ADDED = {"roll": "rotary", "lift": "linear", "spin": "endless"}


def bench_keys(**simulate: Any):
    plan = read_plan(Document.read(kit.plan(kit.PLATES, simulate=simulate)))
    return SimulatedBench(plan).document().data


def test_added_axes_have_controllers_of_their_own_and_leave_the_usual_ones_alone():
    usual, keys = bench_keys(), bench_keys(axes=ADDED, controller={"roll": "zaber"})
    assert {name: keys["axes"][name] for name in usual["axes"]} == usual["axes"]
    added = {name: keys["axes"][name] for name in ADDED}
    assert [axis["controller"] for axis in added.values()] == list(ADDED)
    assert [keys["controllers"][name]["driver"] for name in ADDED] == ["zaber", "grbl", "grbl"]
    assert [(axis["travel"], axis["speed"]) for axis in added.values()] == [
        (["-180 deg", "180 deg"], "60 deg/s"),
        (["-500 mm", "500 mm"], "200 mm/s"),
        ("endless", "60 deg/s"),
    ]


def test_one_driver_for_all_reaches_added_axes_and_a_usual_axis_can_be_endless():
    keys = bench_keys(axes={"roll": "rotary", "turntable": "endless"}, controller="ESP")
    assert {controller["driver"] for controller in keys["controllers"].values()} == {"esp"}
    assert list(keys["controllers"]) == ["scanner", "changer", "turntable", "slide", "roll"]
    assert keys["axes"]["turntable"]["travel"] == "endless"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"axes": {"x": "rotary"}}, "axes.x is rotary, but x is always linear"),
        ({"axes": {"turntable": "linear"}}, "turntable is always rotary or endless"),
        ({"axes": {"Roll": "rotary"}}, "axes names 'Roll', but an axis's name"),
        ({"axes": {"slide": "linear"}}, "already has one called slide"),
        ({"axes": {"roll": "round"}}, "axes.roll is 'round', but should be 'linear', 'rotary' or"),
        ({"controller": {"roll": "esp"}}, "'roll', which is not one of scanner, changer"),
        ({"controller": "marlin"}, "simulate.controller: 'marlin' is not one of grbl, .*, manual"),
        ({"vna": "hp"}, "simulate.vna: 'hp' is not one of pna, ena, cmt, znb, librevna, nanovna"),
    ],
)
def test_a_wrong_name_or_sort_is_refused(keys, message):
    with pytest.raises(lab.InputError, match=message):
        bench_keys(**keys)


def test_a_plan_adds_to_the_axes_that_its_kind_of_scene_has_by_default():
    class Rolling(Scene):
        axes: AxisSorts = {"roll": "rotary"}  # noqa: RUF012 (pydantic copies it)

    assert Rolling(controller="zaber").driver_of("roll") == "zaber"
    assert Rolling(axes={"lift": "linear"}).axes == {"roll": "rotary", "lift": "linear"}
    assert Rolling(axes={"roll": "endless"}).axes == {"roll": "endless"}


def test_a_scene_that_depends_on_a_missing_axis_is_refused(monkeypatch):
    class Rolled:
        axes = ("turntable", "roll")

    plan = kit.plan(kit.PLATES)
    scene = type(read_plan(Document.read(plan)).simulate)
    monkeypatch.setattr(scene, "build", lambda *_: Rolled())
    with pytest.raises(lab.InputError, match=r"the axis roll, .* Add it under simulate\.axes"):
        lab.run(plan, out="run", sim=True)


class AcmeAnalyser(PNA):
    links = ("socket", "vxi11")


class AcmeStage(Zaber):
    @staticmethod
    def step_size(speed):
        return 0.01


def test_one_line_in_the_table_makes_an_instrument(monkeypatch, simulated_bench):
    for group, driver, twin in [
        ("analysers", "drivers.analysers.pna:PNA", "AcmeAnalyser"),
        ("controllers", "drivers.motion.zaber:Zaber", "AcmeStage"),
    ]:
        line = registry.Instrument(driver, f"{__name__}:{twin}")
        monkeypatch.setitem(registry.INSTRUMENTS[group], "acme", line)
    try:
        keys = {"vna": "acme", "controller": "acme"}
        bench = simulated_bench(kit.plan(kit.PLATES, simulate=keys))
        with lab.session(bench, "run", kit.PLATES["sweep"]) as session:
            session.move(z="12.34 mm")
            session.sweep()
        with pytest.raises(lab.InputError, match="reached only through a raw socket or vxi11"):
            bench_keys(vna="acme", link="hislip")
    finally:
        registry.load.cache_clear()
    assert isinstance(bench._analyser, AcmeAnalyser)
    assert "step: 0.01 mm" in bench.bench_file
    assert bench.position["z"] == pytest.approx(0.01234, abs=1e-5)
