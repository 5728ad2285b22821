"""A kind of measurement from another package, as docs/extending.md shows it."""

import re
from pathlib import Path

import numpy as np
import pytest

import lab
from lab import registry
from lab.extending import Frequency, Job, Kind, Plan, Plot, Result, table
from tests import kit

PAGE = (kit.ROOT / "docs/extending.md").read_text("utf-8")
FOLDER = kit.ROOT / "tests/plugin/quietzone_ellipse"
[PLAN] = re.findall(r"```yaml\n(procedure: ellipse\n.*?)```", PAGE, re.S)


class Wavelength(Job):
    frequency: Frequency

    def analyse(self):
        return Result("Wavelength", {"summary": table(wavelength_m=[kit.C / self.frequency])})


class Unfinished(Plan):
    pass


WAVELENGTH = Kind("tests.lab", analysis="wavelength", job="test_extending.Wavelength")
UNFINISHED = Kind("tests.lab", procedure="unfinished", plan="test_extending.Unfinished")
MISSPELT = Kind("tests.lab", analysis="misspelt", job="test_extending.Wavelenght")
NO_SCENE = Kind("quietzone_ellipse", procedure="bench-only", plan="plan.EllipsePlan")
USURPER = Kind("tests.lab", analysis="wall", job="test_extending.Wavelength")


@pytest.fixture(autouse=True)
def installed(monkeypatch, tmp_path):
    [line] = re.findall(r'(?m)^ellipse = "(.*)"', PAGE)
    ours = ("WAVELENGTH", "UNFINISHED", "MISSPELT", "NO_SCENE", "USURPER")
    info = tmp_path / "quietzone_ellipse-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: quietzone-ellipse\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        f"[quietzone.measurements]\nellipse = {line}\nbroken = no_such_package:KIND\n"
        + "".join(f"{name} = {__name__}:{name}\n" for name in ours)
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(FOLDER.parent)
    yield
    registry.load.cache_clear()


def test_the_page_shows_the_whole_folder_in_about_100_lines():
    files = {path.name: path.read_text("utf-8") for path in FOLDER.glob("*.py")}
    assert dict(re.findall(r"`(\w+\.py)`[^\n]*\n\n```python\n(.*?)```", PAGE, re.S)) == files
    assert sum(len(text.splitlines()) for text in files.values()) <= 100


@pytest.mark.draws
def test_the_kind_of_the_manual_gives_its_axial_ratio_through_a_fault(command):
    Path("plan.yaml").write_text(PLAN.replace("simulate: {", "simulate: {faults: {reboot: 9}, "))
    status, output = command("run", "plan.yaml", "--sim", "--out", "run", "--strict")
    assert (status, "Trusted" in output) == (0, True)
    result = lab.analyze("run")
    assert result.tables["summary"]["axial_ratio_db"] == pytest.approx(6, abs=0.01)
    assert Path("run/results/report.html").read_text("utf-8").count("data:image/png") == 2
    assert command("export", "run", "--format", "csv", "--out", "raw.csv")[0] == 0
    raw = np.genfromtxt("raw.csv", delimiter=",", names=True)
    assert raw["roll_reported_deg"] == pytest.approx(raw["roll_deg"], abs=0.01)
    assert raw["roll_deg"].max() == pytest.approx(350)


def test_another_package_adds_a_job_but_cannot_take_one_of_our_names():
    summary = kit.job(analysis="wavelength", frequency="1 GHz").tables["summary"]
    assert (summary["wavelength_m"][0], summary["trusted"][0]) == (pytest.approx(0.2998, 1e-3), 1)
    with pytest.raises(lab.InputError, match="layers is missing"):
        kit.job(analysis="wall", frequency="1 GHz")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ellipse", "elipse", r"Use one of .*ellipse.*'broken' is registered as no_such_package"),
        ("ellipse", "unfinished", "Unfinished lacks analyse, make_procedure"),
        ("axial_ratio", "axial_ration", r"line 4: simulate\.axial_ration .* mean axial_ratio"),
        ("simulate", "pose: {roll: 5 mm}\nsimulate", "pose: '5 mm' is not an angle"),
    ],
)
def test_a_slip_in_the_plan_or_the_package_is_named(old, new, words):
    Path("plan.yaml").write_text(PLAN.replace(old, new))
    with pytest.raises(lab.InputError, match=words):
        lab.check("plan.yaml", sim=True)


def test_a_kind_without_a_scene_or_with_a_misspelt_class_says_so():
    keys = {"procedure": "bench-only", "sweep": kit.SCAN["sweep"], "angles": "0 deg"}
    with pytest.raises(lab.InputError, match="has no simulated scene"):
        lab.check(kit.plan(keys), sim=True)
    with pytest.raises(lab.InputError, match="Wavelenght fails to load"):
        kit.job(analysis="misspelt")


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (None, "must return a Result, and returned None"),
        (Result("", {"s": table(s21=[1j])}), "the table s has the complex column s21"),
        (Result("", {"s": {"a": 1.0}}), "needs columns of one length"),
        (Result("", {"drift": table(a=[1])}), "cannot be called 'drift'"),
        (Result("", {"../s": table(a=[1])}), "cannot be called '../s'"),
        (Result("", findings=["words"]), "made by note, warning or doubt"),
        (Result("", headlines=["30"]), "must be a pair"),
    ],
)
def test_a_slip_in_a_result_is_named(returned, words, monkeypatch):
    monkeypatch.setattr(Wavelength, "analyse", lambda self: returned)
    with pytest.raises(lab.InputError, match=words):
        kit.job(analysis="wavelength", frequency="1 GHz")


def test_a_slip_in_a_scene_shows_before_the_run(command, monkeypatch):
    from quietzone_ellipse.scene import RolledAntenna

    Path("plan.yaml").write_text(PLAN)
    monkeypatch.setattr(RolledAntenna, "axes", ("turntable",))
    output = command("check", "plan.yaml", "--sim")[1]
    assert re.search(r"KeyError in .*scene\.py, line 13: 'roll'", output)
    monkeypatch.setattr(RolledAntenna, "response", lambda self, frequency, *_: frequency)
    assert "gives the shape (11,)" in command("check", "plan.yaml", "--sim")[1]


def test_a_pose_that_the_procedure_overrules_is_warned_of():
    Path("plan.yaml").write_text(PLAN + "pose: {roll: 20 deg, turntable: 5 deg}\n")
    [text] = lab.check("plan.yaml", sim=True).warnings
    assert text.startswith("pose gives roll")


@pytest.mark.draws
@pytest.mark.plot_fails
def test_a_plot_that_fails_leaves_the_report(monkeypatch):
    kit.job(analysis="wavelength", frequency="1 GHz")
    broken = Result("", plots=[Plot("", lambda figure: 1 / 0)])
    monkeypatch.setattr(Wavelength, "analyse", lambda self: broken)
    kit.job(analysis="wavelength", frequency="1 GHz")
    assert "plot-failed" in Path("out/findings.csv").read_text("utf-8")
    assert "ZeroDivisionError" in Path("out/report.html").read_text("utf-8")
