"""`lab align`, over the wire and, for the many kinds of antenna, straight on the scene."""

import math
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import lab
from drivers.axes import KeepOut
from lab.api import align
from lab.api.setting_up import Access
from lab.benches.file import BenchFile
from lab.measurements.earlier_runs import read_document
from lab.measurements.kinds import read_plan
from lab.simulator.bench import SimulatedBench
from procedures.steps import Step
from tests import kit

TENTH = kit.C / 10e9 / 10
ANTENNA = {"size": ["60 mm", "45 mm"], "offset": ["40 mm", "0 mm"]}


def keys(antenna=None, **changes):
    return kit.SCAN | changes | {"simulate": {"antenna": ANTENNA | (antenna or {})}}


def on_the_scene(plan_keys, limits=None, spoilt=lambda read, pose: read(pose)):
    """With no instruments. Every move is held to the limits, and the noise is −98 dB."""
    plan = read_plan(read_document(plan_keys))
    simulated = SimulatedBench(plan)
    layout = simulated.document().build(BenchFile).layout
    scene, frequencies = simulated.scene(layout), plan.sweep.frequencies
    layout = limits(layout) if limits else layout
    pose, random = {"x": 0.0, "y": 0.0}, np.random.default_rng(1)

    def move(target):
        pose.update(layout.route(pose, target)[-1])

    def response(at):
        at = {role: np.full(2, value) for role, value in ({"polarization": 0} | at).items()}
        return scene.response(frequencies, at, ["S21"])[0]

    def read():
        return spoilt(response, pose) + kit.noise(1.26e-5, 2, random.integers(2**32))

    bench = SimpleNamespace(layout=layout, move=move, read=read, where=dict, say=str)
    area = align.area_for(plan, Step(pose), layout)
    return align.Aligner(bench, plan, area, plan.sweep.settings).run()


def with_x(**changes):
    return lambda layout: replace(
        layout, axes=layout.axes | {"x": replace(layout.axes["x"], **changes)}
    )


def with_box(**bounds):
    return lambda layout: replace(layout, keep_out=(KeepOut("feed", bounds),))


def test_an_antenna_40_mm_off_centre_is_found_within_a_tenth_of_a_wavelength(command):
    # The origin is wrong, and the simulated antenna does not follow it.
    plan = kit.plan(keys({"polarization": "4 deg"}), origin={"x": "-10 mm"})
    status, output = command("align", plan, "--sim")
    found = re.search(r"origin: \{x: (\S+) mm, y: (\S+) mm\}", output).groups()
    assert status == 0
    assert math.dist([float(at) / 1000 for at in found], (0.04, 0)) < TENTH
    zero = re.search(r"polarization: zero: (\S+) deg", output)[1]
    assert float(zero) == pytest.approx(-110 + 4, abs=0.4)


def test_it_asks_for_a_manual_probe_with_the_bias_off(monkeypatch, simulated_bench):
    plan = keys({"polarization": "y"}, vary={"bias": ["10 V", "0 V"]})
    bench, asked = simulated_bench(plan), []
    by_hand = re.sub(r"  polarization: \{[^}]*\}", "  polarization: manual", bench.bench_file)
    Path("bench.yaml").write_text(by_hand)

    def operator(self, pose, checkpoint):
        asked.append(bench.bias)
        bench.place_by_hand(pose, checkpoint)

    monkeypatch.setattr("lab.benches.operator.Operator.ask", operator)
    found = align.align(plan, Access("bench.yaml", position={"x": 0, "y": 0}), str)
    assert math.dist(found.origin, (0.04, 0)) < TENTH
    assert math.degrees(found.angle) == pytest.approx(90, abs=1)
    assert math.degrees(found.cross.direction.theta) == pytest.approx(20, abs=3)
    assert (set(asked), len(asked) <= 5, bench.bias, bench.rf_on) == ({0}, True, 0, False)


def test_a_stop_ends_it_and_bad_plans_move_nothing(simulated_bench, command):
    plan = kit.plan(keys())
    bench = simulated_bench(plan, faults={"door": 5})
    box = "keep_out: [{name: feed, x: [44 mm, 46 mm], y: [-40 mm, -38 mm]}]\n"
    cut = {"procedure": "pattern-cut", "sweep": kit.SCAN["sweep"]}
    cut = kit.plan(cut, "cut.yaml", distance="1 m", aperture="60 mm")
    for name, more, words in ((plan, box, "box 'feed'"), (cut, "", "lab jog turntable")):
        Path("bench.yaml").write_text(bench.bench_file + more)
        status, output = command("align", name, "--bench", "bench.yaml", "--home")
        assert (status, words in output, any(bench.position.values())) == (2, True, False)
    status, output = command("align", plan, "--bench", "bench.yaml", "--home")
    assert (status, "safety door" in output, "origin" in output) == (1, True, False)
    assert not (bench.rf_on or bench.moving)


@pytest.mark.parametrize(
    ("antenna", "changes", "angle"),
    [
        ({"offset": ["-25 mm", "31 mm"], "polarization": "-30 deg"}, {"probe": "wr90"}, -30),
        ({"offset": ["90 mm", "-30 mm"], "polarization": "y"}, {}, 90),
        ({"polarization": "rhcp"}, {}, None),
        (  # its near field dips in the middle
            {"size": ["90 mm", "90 mm"], "taper": "uniform"},
            {"aperture": "90 mm"},
            0,
        ),
    ],
)
def test_it_holds_for_other_antennas(antenna, changes, angle):
    found = on_the_scene(keys(antenna, **changes), with_x(backlash=0.002))
    truth = [float(at.split()[0]) / 1000 for at in (ANTENNA | antenna)["offset"]]
    assert math.dist(found.origin, truth) < TENTH / 2
    if angle is None:
        assert (found.angle, "no angle" in " ".join(found.lines())) == (None, True)
    else:
        assert math.degrees(found.angle) == pytest.approx(angle, abs=0.5)


def test_the_angle_and_the_advice_fit_the_bench_and_the_plan():
    found = on_the_scene(keys({"polarization": "120 deg"}))

    def printed(*travel):
        axis = replace(found.layout.axes["polarization"], travel=tuple(map(math.radians, travel)))
        layout = replace(found.layout, axes={**found.layout.axes, "polarization": axis})
        text = " ".join(replace(found, layout=layout).lines())
        return round(float(text.partition("probe at ")[2].split()[0].replace("−", "-")))

    assert [printed(-100, 100), printed(-180, 180), printed(0, 180)] == [-60, -60, 120]
    cut_off = replace(found.outlook, edge=found.outlook.peak / 2)
    assert "widen `sector`" in cut_off.lines(is_from_sector=True)[1]


def test_a_steered_beams_centre_is_not_the_apertures():
    steered = {"steer": {"theta": "25 deg", "phi": "90 deg"}, "size": ["80 mm", "80 mm"]}
    found = on_the_scene(keys(steered, aperture="80 mm", distance="70 mm"))
    assert math.dist(found.origin, (0.04, 0)) < TENTH
    assert math.dist(found.beam, (0.04, 0.07 * math.tan(math.radians(25)))) < 2 * TENTH


def test_a_cross_polar_probe_that_cannot_turn_is_named():
    def fixed(layout):
        return replace(layout, axes={role: layout.axes[role] for role in "xy"})

    found = on_the_scene(keys({"polarization": "y"}, polarizations=["x"]), fixed)
    text = " ".join(found.lines())
    assert (found.angle, "cross-polar" in text, "not measured" in text) == (None, True, True)


def test_it_goes_round_a_box_beside_the_scan():
    found = on_the_scene(keys(), with_box(x=(0.02, 0.06), y=(0.075, 0.3)))
    assert math.dist(found.origin, (0.04, 0)) < TENTH


@pytest.mark.parametrize(
    ("antenna", "limits", "spoilt", "words"),
    [
        ({"loss": "200 dB"}, None, None, "no signal"),
        ({"loss": "68 dB"}, None, None, "too little to find"),
        ({}, with_x(travel=(-0.5, 0.06)), None, "x = 60 mm, which is the end of the travel"),
        ({"offset": ["0 mm", "-250 mm"]}, None, None, "to lower y"),
        ({}, with_box(x=(0.07, 0.2)), None, "next to a keep-out box"),
        ({}, None, lambda read, pose: read(pose | {"x": 0.02}), "does not fall off along x"),
        ({}, None, lambda read, pose: read(pose | {"polarization": 0}), "probe that turns"),
        ({}, None, lambda read, pose: read(pose).conj(), "sign of the receiver's phase"),
        ({}, None, lambda read, pose: read(pose | {"x": pose["x"] / 3 + 0.04}), "does not come"),
    ],
)
def test_it_invents_no_centre(antenna, limits, spoilt, words):
    with pytest.raises(lab.BenchError, match=words):
        on_the_scene(keys(antenna), limits, *filter(None, [spoilt]))
