"""`lab calibrate`: from the operator's connections to files that correct a raw analyser."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

import lab
from lab.files.documents import Document
from lab.measurements.kinds import read_plan
from sim.fields.fresnel import Sheet
from sim.scenes.plate_bench import PlateBench
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

NAMES = ("short", "open", "load", "thru")
FOUR = ["S21", "S11", "S12", "S22"]


def plan(parameters=("S21", "S11"), vna="nanovna", simulate=None, **keys):
    sweep = kit.PLATES["sweep"] | {"points": 21, "parameters": list(parameters)}
    simulate = {"vna": vna, "port_errors": True} | (simulate or {})
    return kit.plan(kit.PLATES, simulate=simulate, **{"sweep": sweep, "repeats": 1} | keys)


def pasted(folder="calibration"):
    return yaml.safe_load(Path(folder, "calibration.yaml").read_text())


@pytest.mark.parametrize(("vna", "parameters"), [("nanovna", FOUR[:2]), ("pna", FOUR)])
def test_its_files_turn_a_raw_run_into_the_true_parameters(vna, parameters, command):
    status, said = command("calibrate", plan(parameters, vna), "--sim")
    assert (status, said.count("Please")) == (0, len(parameters) // 2 * 3 + 1)
    run = lab.run(plan(parameters, vna, **pasted()), sim=True, out="run")
    terms = read_plan(Document.read("plan.yaml")).calibration.solved(run.frequencies, parameters)
    raw = {name: run.dataset()[name].values[3] for name in parameters}
    pose = {"changer": np.zeros(21), "turntable": np.zeros(21)}
    bench = PlateBench({0.0: [Sheet(0.0088, lambda f: 2.1 - 0.00042j, lambda f: 1)]})
    corrected = terms.terms.applied(raw)
    for name, true in zip(
        parameters, bench.response(run.frequencies, pose, parameters), strict=True
    ):
        # The kit's thru is 0.01 rad long, and its load reflects 0.005.
        allowed = 0.02 * abs(true) + (0.006 if name in ("S11", "S22") else 0)
        assert (abs(corrected[name] - true) < allowed).all()
        assert np.median(abs(raw[name] - true) / allowed) > 5


def test_it_writes_what_the_plan_names_and_overwrites_nothing(command):
    named = {name: f"kit/my {name}.s2p" for name in NAMES}
    assert "`lab calibrate` measures" in command("check", plan(calibration=named), "--sim")[1]
    assert "plan.yaml names them" in command("calibrate", "plan.yaml", "--sim")[1]
    before = {name: Path(name).read_bytes() for name in named.values()}
    assert "thru: calibration-2/thru.s2p" in command("calibrate", "plan.yaml", "--sim")[1]
    assert {name: Path(name).read_bytes() for name in before} == before
    assert command("calibrate", "plan.yaml", "--sim", "--out", "calibration")[0] == 2
    Path("real.yaml").write_text(
        "analyser: {driver: nanovna, address: none, max_power: 10 dBm}\naxes: {changer: manual}"
    )
    with pytest.raises(lab.InputError, match="comes from the simulator"):
        lab.check("plan.yaml", "real.yaml")


@pytest.mark.parametrize(
    ("parameters", "files", "advice"),
    [
        (["S11"], ["load.s1p", "open.s1p", "short.s1p"], "Port 1"),
        (["S22"], ["load.s2p", "open.s2p", "short.s2p"], "Port 2"),
        (["S21"], ["load.s2p", "open.s2p", "short.s2p", "thru.s2p"], "parameters: [S21, S11]"),
    ],
)
def test_it_measures_only_what_the_parameters_need(parameters, files, advice, command):
    sweep = kit.SCAN["sweep"] | {"parameters": parameters}
    status, said = command("calibrate", kit.plan(kit.SCAN, sweep=sweep), "--sim")
    assert (status, advice in said) == (0, True)
    assert sorted(path.name for path in Path("calibration").glob("*.s?p")) == files


def test_standards_that_were_measured_with_the_analysers_correction_fit_only_with_it(command):
    status, said = command("calibrate", plan(vna="pna", simulate={"as_left": True}), "--sim")
    assert (status, "own correction is on" in said) == (0, True)
    lab.run(plan(vna="pna", **pasted()), sim=True, out="run")
    assert "correction-differs" in [finding.code for finding in lab.analyze("run").findings]


@pytest.mark.parametrize(("lasts", "status"), [({"for": 1}, 0), ({}, 1)])
def test_the_simulated_operator_mends_a_slip_or_gives_up(lasts, status, command):
    idle = {"faults": {"idle_operator": {"sweep": 1} | lasts}}
    found, said = command("calibrate", plan(simulate=idle), "--sim")
    assert (found, "The open reads like the short" in said) == (status, True)


def test_slips_are_mended_and_an_interruption_loses_nothing(simulated_bench, command, monkeypatch):
    bench = simulated_bench(plan(vna="pna"))
    Path("bench.yaml").write_text(bench.bench_file)
    answers = iter(
        ["short", "", "k", "open", "b", "open", "q", "thru", "load", "load", "k", "thru"]
    )
    questions, found = [], (bench.position, bench._analyser.panel())

    def person(question):
        questions.append(question)
        if (answer := next(answers)) not in NAMES:
            return answer
        bench.connect_standard(answer, 1)
        return ""

    monkeypatch.setattr("builtins.input", person)
    status, said = command("calibrate", "plan.yaml", "--bench", "bench.yaml")
    assert (status, "The same command goes on" in said, bench.rf_on) == (130, True, False)
    assert sorted(path.stem for path in Path("calibration").glob("*.s2p")) == ["open", "short"]
    other = Path("plan.yaml").read_text().replace("points: ", "points: 1")
    Path("other.yaml").write_text(other)
    said = command("calibrate", "other.yaml", "--bench", "bench.yaml", "--out", "calibration")[1]
    assert "another sweep, which differs in `points`" in said
    assert "`lab calibrate` goes on" in command("resume", "calibration")[1]
    assert command("calibrate", "plan.yaml", "--bench", "bench.yaml")[0] == 0
    assert "".join(re.search(r"(\d) of 4", text)[1] for text in questions) == "122232333444"
    assert "The open reads like the short" in questions[2]
    assert "comes through to the other port" in questions[8]
    assert "The thru passes only" in questions[10]
    assert (bench.position, bench._analyser.panel(), bench.rf_on) == (*found, False)
    assert lab.check(plan(vna="pna", **pasted()), "bench.yaml").warnings == []
