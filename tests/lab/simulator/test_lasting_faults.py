"""The faults that stay, as a script on the simulated bench meets them."""

import math
from contextlib import contextmanager

import numpy as np
import pytest

import lab
from tests import kit

SWEEP = kit.PLATES["sweep"] | {"points": 11}


@contextmanager
def bench_with(faults, out="run", sweep=SWEEP, **simulate):
    plan = kit.plan(kit.PLATES, simulate=simulate)
    with (
        lab.simulate(plan, faults=faults, timeout=0.3) as bench,
        lab.session(bench, out, sweep) as session,
    ):
        yield bench, session


def decibels(traces):
    return [20 * np.log10(np.abs(trace / traces[0]).mean()) for trace in traces]


@pytest.mark.parametrize(
    ("kind", "size", "change"), [("gain_step", "-2 dB", -2), ("loose_connector", "20 dB", -20)]
)
def test_a_change_of_level_lasts_for_so_many_sweeps(kind, size, change):
    with bench_with({kind: {"sweep": 2, "size": size, "for": 2}}) as (_, session):
        traces = [session.sweep() for _ in range(4)]
    assert decibels(traces) == pytest.approx([0, change, change, 0], abs=0.01)


def test_a_cable_that_is_off_leaves_the_receivers_noise_until_it_is_mended():
    with bench_with({"loose_connector": {"size": "200 dB"}}) as (bench, session):
        noise = [session.sweep() for _ in range(5)]
        bench.mend()
        assert np.abs(session.sweep()).min() > 0.01
    # -128 dBm/Hz in 100 Hz, against 0 dBm
    assert 10 * np.log10(np.mean(np.abs(noise) ** 2)) == pytest.approx(-108, abs=2)


def test_a_frozen_trace_outlasts_a_preset(simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES), faults={"frozen_trace": 1})
    analyser = bench._analyser

    def sweep():
        analyser.reset_receiver()
        analyser.receiver.parameters = ["S21"]
        analyser.trigger(1)
        bench.clock.sleep(1)
        analyser.receiver.catch_up()
        return analyser.receiver.trace("S21").tolist()

    before = sweep()
    assert sweep() == sweep() == before
    bench.mend("frozen_trace")
    assert sweep() != before


@pytest.mark.parametrize("controller", ["grbl", "zaber"])
def test_a_stuck_carriage_homes_with_its_motor_and_stays_put(controller):
    with bench_with({"stuck_axis": 0}, controller=controller) as (bench, session):
        session.select(3)
        assert bench.position["changer"] == 0
        bench.mend()
        assert bench.position["changer"] == pytest.approx(-1, abs=1e-4)


def test_a_stuck_carriage_never_reaches_a_switch_of_its_own():
    faults = {"stuck_axis": {"switch": "carriage"}}
    with pytest.raises(lab.BenchError, match="Homing failed"), bench_with(faults) as (_, session):
        session.select(3)


def test_a_coupling_grips_again_where_it_is():
    with bench_with({"stuck_axis": {"sweep": 1, "axis": "x", "for": 1}}) as (bench, session):
        for x in (0.01, 0.03, 0.1):
            session.move(x=x)
            session.sweep()
        assert bench.position["x"] == pytest.approx(0.08, abs=1e-5)


def test_an_idle_operator_swaps_nothing():
    with bench_with({"idle_operator": 1}, controller="manual") as (bench, session):
        for slot in (2, 3):
            session.select(slot)
            session.sweep()
        assert (bench.position["changer"], bench.struck) == (-0.5, ["idle_operator"])


def test_steps_are_lost_on_the_named_axis_in_its_own_unit():
    faults = {"lost_steps": {"sweep": 1, "axis": "polarization", "size": "-2 deg"}}
    with bench_with(faults) as (bench, session):
        for pose in ({"x": 0.1}, {"x": 0.2}, {"polarization": 0.1}, {"polarization": 0.0}):
            session.move(**pose)
            session.sweep()
        assert bench.position["x"] == pytest.approx(0.2, abs=1e-5)
        assert math.degrees(bench.position["polarization"]) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"stuck_axis": {"axis": "w"}}, "the axis 'w', which is not one of x, y"),
        ({"stuck_axis": {"switch": "door"}}, "on the motor or the carriage"),
        ({"gain_step": {"for": 0}}, "1 or more"),
        ({"silence": {"for": 3}}, "silence takes only sweep"),
        ({"backlash": {"size": "-1 mm"}}, "cannot be negative"),
        ({"backlash": {"axis": "turntable", "size": "1 mm"}}, "is not an angle"),
    ],
)
def test_a_wrong_key_is_named(faults, message):
    with pytest.raises(lab.InputError, match=message):
        lab.check(kit.plan(kit.PLATES, simulate={"faults": faults}), sim=True)
