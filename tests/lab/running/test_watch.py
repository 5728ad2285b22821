"""A run that can give no result fails in its first minute, and resumes once that is mended."""

import pytest

import lab
from tests import kit
from tests.lab.running.test_redo import RADOME

pytestmark = pytest.mark.usefixtures("unanalysed")

CABLE_OFF = {"loose_connector": {"size": "120 dB"}}
ONE_POINT = {"sweep": {"start": "1 GHz", "stop": "1 GHz", "points": 1, "power": "0 dBm"}}
BY_HAND = {"controller": {"changer": "manual"}}


@pytest.mark.parametrize(
    ("keys", "most_sweeps"), [(kit.SCAN, 16), (kit.PLATES, 1), (kit.PLATES | ONE_POINT, 1)]
)
def test_a_cable_that_is_off_stops_the_first_visit(keys, most_sweeps, simulated_bench):
    bench = simulated_bench(kit.plan(keys), faults=CABLE_OFF)
    with pytest.raises(lab.BenchError, match="less than 20 dB above the noise"):
        lab.run("plan.yaml", bench, "run")
    assert (lab.open_run("run").done, bench.rf_on) == (most_sweeps, False)
    bench.mend("loose_connector")
    lab.resume("run", bench)
    assert not lab.analyze("run").tables["flags"]["sweep"].size


@pytest.mark.parametrize(
    ("simulate", "fault"), [({}, "stuck_axis"), (BY_HAND, "idle_operator")], ids=["motor", "hand"]
)
def test_standards_that_read_alike_stop_the_run(simulate, fault, simulated_bench):
    truth = kit.run(kit.PLATES, "clean").tables["transmission"]
    bench = simulated_bench(kit.plan(kit.PLATES, simulate=simulate), faults={fault: 1})
    with pytest.raises(lab.BenchError, match="'ptfe-5' reads like 'thru'"):
        lab.run("plan.yaml", bench, "run")
    assert lab.open_run("run").done == 2
    bench.mend(fault)
    lab.resume("run", bench, home=True)
    result = lab.analyze("run")
    assert result.trusted
    assert result.tables["transmission"]["phase_deg"] == pytest.approx(truth["phase_deg"], abs=0.05)


def test_a_sample_that_was_not_put_in_is_asked_for_again():
    keys = kit.PLATES | {"repeats": 1}
    truth = kit.run(keys, "clean").tables["transmission"]
    result = kit.run(keys, simulate=BY_HAND | {"faults": {"idle_operator": {"sweep": 3, "for": 1}}})
    assert result.trusted
    assert result.tables["transmission"]["phase_deg"] == pytest.approx(truth["phase_deg"], abs=0.15)


def test_a_plan_may_measure_noise_and_is_then_doubted():
    result = kit.run(kit.SCAN, reference={"stop_early": False}, simulate={"faults": CABLE_OFF})
    assert (result.trusted, set(result.tables["flags"]["reason"])) == (False, {"no signal"})


@pytest.mark.parametrize("stop_early", [True, False])
def test_drift_does_not_hide_a_radome_that_was_never_fitted(stop_early):
    faults = {"idle_operator": 1, "phase_drift": {"size": "10 deg"}}
    changes = {"simulate": BY_HAND | {"faults": faults}, "reference": {"stop_early": stop_early}}
    if stop_early:
        with pytest.raises(lab.BenchError, match="'covered' reads like 'bare'"):
            kit.run(RADOME, **changes)
    else:
        assert not kit.run(RADOME, **changes).trusted


def test_a_jump_in_a_swap_by_hand_is_found_only_with_a_return():
    steps = lab.run(kit.plan(RADOME, simulate=BY_HAND), out="clean", sim=True).entries
    swap = next(entry.id for entry in steps if entry.step.scene == "covered")
    simulate = BY_HAND | {"faults": {"phase_step": swap}}
    truth = lab.analyze("clean")
    assert "swap-unchecked" in [finding.code for finding in truth.findings]
    found = kit.run(RADOME, simulate=simulate, reference={"return_by_hand": True})
    assert found.tables["summary"]["ipd_deg"] == pytest.approx(
        truth.tables["summary"]["ipd_deg"], abs=0.05
    )
