"""A run analysed again with corrected keys."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import lab
from lab.reports.verdict import is_trusted
from tests import kit

SCAN = kit.SCAN | {"polarizations": ["x"]}
TABLE = "frequency_hz,eps_real,eps_loss\n1e8,{0},0.00042\n2e9,{0},0.00042\n"


def plates(layer):
    """The plan's second standard is stated so; the simulator has the true one."""
    stated = list(kit.PLATES["plates"])
    true = stated[2]["layers"]
    stated[2] = stated[2] | {"layers": [layer]}
    simulate = {"plates": kit.PLATES["simulate"]["plates"] | {"ptfe-10": true}}
    return kit.PLATES | {"plates": stated, "simulate": simulate}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    place = tmp_path_factory.mktemp("measured")
    (place / "ptfe.csv").write_text(TABLE.format(2.6))
    derived = SCAN | {"x": None, "y": None, "sector": "25 deg"}
    for name, keys in (
        ("plates", plates(kit.layer(2.1, 0.0002, 12))),
        ("table", plates({"table": "ptfe.csv", "thickness": "10 mm"})),
        ("sector", derived),
    ):
        lab.run(kit.plan(keys, place / "plan.yaml"), out=place / name, sim=True)
    return lambda name: shutil.copytree(place / name, "run")


def phase_error(result):
    rows = result.tables["transmission"]
    true = kit.slab([(2.1 * (1 - 0.0002j), 0.0088)], rows["frequency_hz"])[1]
    return np.abs(rows["phase_deg"] - np.angle(true, deg=True)).max()


def text_of(result, code):
    return " ".join(finding.text for finding in result.findings if finding.code == code)


def test_a_thickness_is_corrected_and_stays_so(measured, command):
    measured("plates")
    record = Path("run/run.sqlite").read_bytes()
    assert phase_error(lab.analyze("run")) > 0.7
    status, output = command("analyze", "run", "--set", "plates[ptfe-10].layers[1].thickness=10 mm")
    assert status == 0 and "plates[3].layers[1].thickness from 12 mm to 10 mm" in output
    assert "The plan, as corrected" in Path("run/results/report.html").read_text("utf-8")
    later = lab.analyze("run")
    assert phase_error(later) < 0.35 and text_of(later, "keys-corrected") and later.trusted
    assert Path("run/run.sqlite").read_bytes() == record
    back = lab.analyze("run", "elsewhere", as_recorded=True)
    assert phase_error(back) > 0.7 and not text_of(back, "keys-corrected")
    assert not is_trusted(Path("run/results"))  # those are with the correction that is dropped


def test_a_new_file_is_kept_with_the_run_and_named_by_its_hash(measured):
    measured("table")
    key = {"plates.3.layers.1.table": Path("ptfe.csv")}
    with pytest.raises(lab.InputError, match=r"Cannot read .*ptfe\.csv"):
        lab.analyze("run", correct=key)
    Path("ptfe.csv").write_text(TABLE.format(2.1))
    lab.analyze("run", correct=key)
    Path("ptfe.csv").unlink()
    result = lab.analyze(Path("run").rename("moved"), correct={"title": "null"})
    assert phase_error(result) < 0.35 and result.title == "null"
    assert "ptfe.csv, SHA-256" in text_of(result, "keys-corrected")


def test_an_edited_copy_of_the_plan_is_not_ignored(measured):
    measured("table")
    copy = Path("run/plan.yaml")
    copy.write_text(copy.read_text().replace("thickness: 10 mm", "thickness: 11 mm"))
    result = lab.analyze("run")
    assert not result.trusted and "from 10 mm to 11 mm" in text_of(result, "plan-edited")
    result = lab.analyze("run", plan=copy)  # the table is not beside it, but in the record
    assert not text_of(result, "plan-edited") and text_of(result, "keys-corrected")
    assert not text_of(lab.analyze("run", correct={"polarization": "tm"}), "plan-edited")


def test_a_derived_grid_stays_where_it_was_measured(measured, command):
    measured("sector")
    keys = {"distance": "75 mm", "aperture": "50 mm", "probe": "wr90"}
    corrected = lab.analyze("run", correct=keys).tables["cuts"]
    assert command("export", "run", "--format", "csv", "--out", "scan.csv")[0] == 0
    job = kit.job(analysis="farfield", file="scan.csv", **keys).tables["cuts"]
    assert np.array_equal(corrected["valid"], job["valid"])
    assert np.abs(kit.complex_of(corrected, "co") - kit.complex_of(job, "co")).max() < 0.02


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("plates", "sweep.power=-3 dBm", "sweep.power cannot be corrected"),
        ("plates", "plates.sample.slot=5", "plates[4].slot cannot be corrected"),
        ("plates", "repeats=4", "repeats cannot be corrected"),
        ("plates", "order=[thru, sample, ptfe-5, ptfe-10]", "order cannot be corrected"),
        ("plates", "pose.turntable=5 deg", "pose cannot be corrected"),
        ("plates", "procedure=reflectivity", "procedure cannot be corrected"),
        ("plates", "reference.tolerance=-20 dB", "reference cannot be corrected"),
        ("plates", "simulate.seed=2", "no analysis reads it"),
        ("plates", "plates.glass.layers=[]", "plates has no item glass"),
        ("plates", "gate.span=1 ns", "too narrow for a gate"),
        ("sector", "sector=30 deg", "sector cannot be corrected"),
        ("sector", "x=[0 mm, 10 mm]", "x cannot be corrected"),
        ("sector", "second_plane=8 mm", "second_plane cannot be corrected"),
        ("sector", "polarizations=y", "polarizations cannot be corrected"),
        ("sector", "distanse=9 mm", "Did you mean distance?"),
        ("sector", "distance=95", "unit"),
        ("sector", "distance", "Write it like"),
        ("sector", "distance.z=9 mm", "has no key z"),
    ],
)
def test_a_refusal_names_the_key_and_changes_nothing(measured, command, name, setting, message):
    measured(name)
    before = {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}
    status, output = command("analyze", "run", "--set", "title=Fine", "--set", setting)
    assert status == 2 and message in output and "title" not in output
    assert {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()} == before


def test_damaged_corrections_are_not_passed_over(measured):
    measured("plates")
    Path("run/corrections.zip").write_bytes(b"PK")
    with pytest.raises(lab.InputError, match="--as-recorded"):
        lab.analyze("run")
    assert lab.analyze("run", as_recorded=True).tables
    assert not Path("run/corrections.zip").exists()


def test_corrections_hold_when_the_run_is_resumed(simulated_bench):
    bench = simulated_bench(
        kit.plan(plates(kit.layer(2.1, 0.0002, 12))), faults={"emergency_stop": 5}
    )
    with pytest.raises(lab.BenchError):
        lab.run("plan.yaml", bench, "run", home=True)
    copy = Path("run/plan.yaml")
    copy.write_text(copy.read_text().replace("12 mm", "10 mm"))
    lab.analyze("run", plan=copy)
    lab.resume("run", simulated_bench("plan.yaml"), home=True)
    assert "keys-corrected" in Path("run/results/findings.csv").read_text("utf-8")
