"""A job that names the sweeps of a run."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import lab
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")
PLATES = kit.PLATES | {"sweep": kit.PLATES["sweep"] | {"points": 15}}
SWEEP = PLATES["sweep"]
STANDARDS = [{"name": plate["name"], "layers": plate["layers"]} for plate in PLATES["plates"][:3]]
JOB = {
    "analysis": "transmission",
    "run": "run",
    "standards": STANDARDS,
    "samples": [{"name": "sample"}],
}


def error_deg(result, angle=0.0):
    rows = result.tables["transmission"]
    _, truth = kit.slab([(2.1 - 0.00042j, 0.0088)], rows["frequency_hz"], angle)
    return np.abs(rows["phase_deg"] - np.angle(truth, deg=True)).max()


def codes(result):
    return {finding.code for finding in result.findings}


def sequence(simulated_bench, *more, degrees=()):
    """The four plates, and then `more` slots under the label of the sample."""
    plan = PLATES | ({"angles": [f"{one} deg" for one in degrees]} if degrees else {})
    with lab.session(simulated_bench(plan), "run", SWEEP) as session:
        for slot, name in [*enumerate(["thru", "ptfe-5", "ptfe-10"], 1), (4, "sample")]:
            session.select(slot, name)
            for angle in degrees[: 1 if name == "thru" else None]:
                session.move(turntable=f"{angle} deg")
                session.sweep()
            if not degrees:
                session.sweep()
        for slot in more:
            session.select(slot, "sample")
            session.sweep()
    return session.run


def test_a_scripted_sequence_gets_its_result_also_from_a_job_file(simulated_bench, command):
    run = sequence(simulated_bench, 4)
    result = lab.analyze(JOB | {"run": run})
    assert error_deg(result) < 0.35 and result.trusted
    assert result.banners[0].startswith("Simulated")
    named = {"samples": [{"file": {"run": "../run", "label": "sample"}}], "run": "../run"}
    Path("jobs").mkdir()
    from_file = lab.analyze(kit.write_yaml(Path("jobs/job.yaml"), JOB | named))
    np.testing.assert_equal(from_file.tables["transmission"], result.tables["transmission"])
    each = {key: [plate | {"file": run} for plate in JOB[key]] for key in ("standards", "samples")}
    assert error_deg(lab.analyze(JOB | each | {"run": None})) == error_deg(result)
    one_file = {
        "analysis": "permittivity",
        "method": "transmission",
        "run": run,
        "sample": "sample",
        "empty": "thru",
        "layers": [{"unknown": True, "thickness": "8.8 mm"}],
    }
    assert "sweeps-of-a-run" in codes(lab.analyze(one_file))
    for keys, words in [
        ({"samples": [{"name": "smaple"}]}, r"no smaple\. It has thru \(sweeps 0\); .*3, 4\)"),
        ({"samples": [{"file": "a.s2p"}]}, "a.s2p is no file, and no label"),
        ({"samples": [{"file": run}], "run": None, "standards": []}, "no repeats of one another"),
        ({"samples": [{"file": {"sweeps": [3, 9]}}]}, "has no sweep 3, sweep 9"),
        ({"samples": [{"file": {"at": {"bias": 1}}}]}, "no axis or setting bias, only changer"),
        ({"parameter": "S11"}, "has no measured S11, only S21"),
        ({"samples": [{"file": {"path": run, "label": "a"}}]}, "The run run has no a"),
        ({"run": "nowhere"}, "nowhere is not a run"),
    ]:
        with pytest.raises(lab.InputError, match=words):
            lab.analyze(JOB | keys)


def test_sweeps_at_other_angles_are_no_repeats(simulated_bench):
    sequence(simulated_bench, degrees=(0, 45))
    with pytest.raises(lab.InputError, match=r"at turntable = 0 deg, 45 deg\. Choose"):
        lab.analyze(JOB)
    result = lab.analyze(JOB | {"angle": "45 deg"})
    assert error_deg(result, np.pi / 4) < 0.5 and "angle-differs" not in codes(result)
    stray = {"angle": 0, "samples": [{"name": "sample", "file": {"at": {"turntable": "45 deg"}}}]}
    result = lab.analyze(JOB | stray)
    assert "angle-differs" in codes(result) and not result.trusted


def test_a_repeat_that_differs_is_left_out_or_doubted(simulated_bench):
    sequence(simulated_bench, 4, 1)
    with pytest.raises(lab.InputError, match="at changer = -1500 mm, 0 mm"):
        lab.analyze(JOB)
    result = lab.analyze(JOB | {"samples": [{"file": {"sweeps": range(3, 6)}}]})
    assert error_deg(result) < 0.35 and "suspect-sweeps-left-out" in codes(result)
    result = lab.analyze(JOB | {"samples": [{"file": {"sweeps": [3, 5]}}]})
    assert "suspect-sweeps" in codes(result) and not result.trusted


def test_a_plans_drift_is_removed_and_a_partial_run_is_doubted(simulated_bench):
    drifting = {"simulate": PLATES["simulate"] | {"faults": {"phase_drift": {"size": "10 deg"}}}}
    run = lab.run(PLATES | drifting, out="run", sim=True)
    assert error_deg(lab.analyze(JOB)) < 0.35
    raw = [[n for n in run.networks() if n.name == plate["name"]] for plate in PLATES["plates"]]
    standards = [keys | {"file": found} for keys, found in zip(STANDARDS, raw, strict=False)]
    by_network = JOB | {"run": None, "standards": standards, "samples": [{"file": raw[-1]}]}
    assert error_deg(result := lab.analyze(by_network)) > 0.35 and result.banners
    with pytest.raises(lab.BenchError):
        lab.run(PLATES, simulated_bench(PLATES, faults={"emergency_stop": 8}), "cut")
    assert "run-partial" in codes(lab.analyze(JOB | {"run": "cut"}))


def test_a_plan_keeps_the_sweeps_that_it_names(simulated_bench):
    plan = {
        "procedure": "reflectivity",
        "sweep": SWEEP | {"parameters": "S11"},
        "plates": [
            {"name": "a", "slot": 1, "empty": True},
            {"name": "b", "slot": 2, "metal": True},
            {"name": "c", "slot": 3},
        ],
        "simulate": {"plates": {"c": [kit.layer(4, 0.5, 30)]}},
    }
    labels = ["load", "short", "open"]
    with lab.session(simulated_bench(plan), "kit", plan["sweep"]) as session:
        for slot, label in enumerate(labels, 1):
            session.select(slot, label)
            session.sweep()
    calibration = {label: {"run": session.run, "label": label} for label in labels}
    run = lab.run(plan | {"calibration": calibration}, out="run", sim=True)
    shutil.rmtree("kit")
    assert "reflectivity" in lab.analyze(run, correct={"title": "Mine"}).tables


def test_a_scan_that_was_repeated_needs_its_state():
    line = {"start": "-14 mm", "stop": "14 mm", "points": 3}
    plan = kit.SCAN | {"x": line, "y": line, "polarizations": "x", "vary": {"roll": [0, 0.5]}}
    plan["simulate"] = plan["simulate"] | {"axes": {"roll": "rotary"}}
    run = lab.run(plan, out="run", sim=True)
    job = {"analysis": "farfield", "distance": "35 mm", "aperture": "60 mm"}
    with pytest.raises(lab.InputError, match=r"Choose one, as in \{run: run, at: \{roll: 0 deg"):
        lab.analyze(job | {"file": run})
    assert "cuts" in lab.analyze(job | {"file": {"run": run, "at": {"roll": 0.5}}}).tables
