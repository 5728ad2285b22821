"""Every controller through the same behaviour, and the same faults."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import lab
from sim.world.faults import CONTROLLER, KINDS
from tests import kit
from tests.trials import faults

CONTROLLERS = ("grbl", "grblhal", "fluidnc", "velmex", "esp", "zaber")
SWEEP = {
    "start": "300 MHz",
    "stop": "1 GHz",
    "points": 15,
    "power": "0 dBm",
    "if_bandwidth": "100 Hz",
}


@pytest.mark.parametrize("kind", CONTROLLER)
@pytest.mark.parametrize("controller", CONTROLLERS[2:])
def test_every_controller_recovers_or_stops_safely(controller, kind):
    name = "scan" if kind in ("lost_steps", "backlash") else "plates"
    trial = faults.trial(KINDS.index(kind), kind, name, controller=controller)
    assert (trial.problem, trial.wrong_unflagged) == ("", 0)
    assert (trial.outcome == "not struck") == ((controller, kind) == ("velmex", "soft_limit"))


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("position", [None, {"x": "0 mm", "y": "0 mm", "polarization": "0 deg"}])
def test_a_controller_goes_where_it_is_sent(controller, position, simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN, simulate={"controller": controller}))
    with lab.session(bench, "run", kit.SCAN["sweep"], position=position) as session:
        for x, y, turn in ((0.3, -0.2, 1.0), (-0.123456, 0.0, -0.5), (-0.123456, 1e-5, 0.0)):
            session.move(x=x, y=y, polarization=turn)
            found = bench.position
            assert (found["x"], found["y"]) == pytest.approx((x, y), abs=3e-5)
            assert found["polarization"] == pytest.approx(turn, abs=5e-4)
            assert not bench.moving


def pattern(**simulate):
    rows = kit.run(kit.SCAN, "-".join(["run", *map(str, simulate)]), simulate=simulate).tables[
        "cuts"
    ]
    return kit.complex_of(rows, "co")[rows["valid"]]


usual = cache(pattern)


@pytest.mark.parametrize(
    "instruments",
    [
        {"vna": "ena", "controller": "velmex"},
        {"vna": "cmt", "controller": "esp"},
        {"vna": "znb", "controller": "zaber"},
        {"controller": "manual"},
    ],
    ids=str,
)
def test_one_scan_gives_one_far_field(instruments):
    assert np.abs(pattern(**instruments) - usual()).max() < 10 ** (-60 / 20)


def test_controllers_mix_on_one_bench_and_take_up_backlash(simulated_bench):
    mixed = {"scanner": "zaber", "changer": "velmex", "turntable": "esp", "slide": "manual"}
    bench = simulated_bench(
        kit.plan(kit.PLATES, simulate={"controller": mixed}), faults={"backlash": 0}
    )
    Path("bench.yaml").write_text(bench.bench_file.replace("x: {", "x: {backlash: 2 mm, "))
    with lab.session("bench.yaml", "run", SWEEP) as session:
        session.move(x=0.1, y=0, turntable="30 deg", changer=-1.0)
        session.move(x=0.05)
    expected = {"x": 0.05, "turntable": np.radians(30), "changer": -1.0}
    assert {role: bench.position[role] for role in expected} == pytest.approx(expected, abs=6e-5)
