"""A results folder holds one analysis, whole, and nothing but our own files is replaced."""

import csv
import json
import os
import shutil
import threading
from pathlib import Path

import pytest

import lab
from analysis.tables import table
from lab.api import analyze
from lab.measurements.transmission.plan import PlateSwapPlan
from lab.reports import folder, writing
from lab.reports.folder import claimed
from lab.reports.result import Result
from lab.reports.verdict import Stamp, is_trusted
from lab.reports.writing import distinct_names, file_name
from procedures.record import Record
from tests import kit

WALL = {"analysis": "wall", "frequency": "10 GHz", "layers": [kit.layer(2.1, 0, 5)]}
RESULTS = Path("run/results")


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    place = tmp_path_factory.mktemp("measured")
    lab.run(kit.plan(kit.PLATES, place / "plan.yaml"), out=place / "run", sim=True)
    return place / "run"


@pytest.fixture
def run(measured):
    shutil.copytree(measured, "run")
    assert is_trusted(RESULTS)


def contents(place):
    return {path: path.read_bytes() for path in Path(place).rglob("*") if path.is_file()}


def names(place):
    return {path.name for path in Path(place).iterdir() if not path.name.startswith(".")}


def codes(path):
    return [row["code"] for row in csv.DictReader(Path(path).read_text("utf-8").splitlines())]


def write(place, value=1, tables=("a", "b"), **more):
    with claimed(Path(place), 60) as results:
        results.write(Result("", {name: table(v=[value]) for name in tables}, **more), Stamp())


def test_an_earlier_table_goes_and_the_users_own_file_stays():
    write("out")
    Path("out/notes.csv").write_text("mine")
    write("out", tables=["b"])
    assert names("out") == {"b.csv", "notes.csv", "findings.csv", "report.html"}


@pytest.mark.parametrize("name", ["a.csv", "report.html", "findings.csv"])
def test_a_file_that_we_did_not_write_is_not_overwritten(name):
    Path(name).write_text("mine")
    with pytest.raises(lab.InputError, match=f"{name} was not written by an analysis"):
        write(".")
    assert names(".") == {name} and Path(name).read_text() == "mine"


def test_a_folder_of_an_early_release_is_known_by_its_report():
    kit.job(**WALL)
    Path("out/.quietzone.json").unlink()
    write("out")
    assert names("out") == {"a.csv", "b.csv", "findings.csv", "report.html"}


@pytest.mark.parametrize("eps", ["2.1", "broken"])
def test_a_jobs_input_stays_even_if_an_analysis_wrote_it(eps):
    rows = table(frequency_hz=[1e9, 2e10], eps_real=2.1, eps_loss=0.0)
    with claimed(Path("out"), 0) as results:
        results.write(Result("", {"material": rows}), Stamp())
    layers = [{"table": "out/material.csv", "thickness": "5 mm"}, kit.layer(eps, 0, 1)]
    with pytest.raises(lab.InputError, match=r"is an input|not a number"):
        kit.job(**WALL | {"layers": layers})
    assert Path("out/material.csv").exists()


@pytest.mark.parametrize("out", ["other", "other/results", "other/stop.request", "link"])
def test_no_analysis_writes_into_another_run(run, out):
    shutil.copytree("run", "other")
    Path("link").symlink_to("other/results")
    before = contents("other")
    for target in ("run", kit.write_yaml(Path("job.yaml"), WALL)):
        with pytest.raises(lab.InputError, match="Choose another --out"):
            lab.analyze(target, out)
    assert contents("other") == before


def test_nothing_is_written_through_the_links_of_someone_elses_run(run):
    Path("mine").mkdir()
    Path("mine/thesis").write_text("mine")
    linked = ("transmission.csv", "report.html", ".report.html.draft", ".quietzone.lock")
    for name in linked:
        (RESULTS / name).unlink(missing_ok=True)
        (RESULTS / name).symlink_to(Path("mine/thesis").resolve())
    (RESULTS / ".quietzone-drafts-0").symlink_to(Path("mine").resolve())
    manifest = {"files": ["../../mine/thesis", "../run.sqlite"], "stamp": None, "failed": False}
    (RESULTS / ".quietzone.json").write_text(json.dumps(manifest))
    assert lab.analyze("run").trusted and is_trusted(RESULTS)
    shutil.rmtree(RESULTS)
    RESULTS.symlink_to(Path("mine").resolve())
    for attempt in (lab.analyze, analyze.preview):
        with pytest.raises(lab.InputError, match="is a link"):
            attempt(Path("run"))
    analyze.report_failure(Path("run"), "Anything.")
    assert contents("mine") == {Path("mine/thesis"): b"mine"}


def test_two_analyses_at_once_take_turns():
    inside, go_on = threading.Event(), threading.Event()

    def slowly(path):
        inside.set()
        assert go_on.wait(60)
        path.write_text("first")

    first = threading.Thread(target=write, args=("out",), kwargs={"exports": {"c.txt": slowly}})
    second = threading.Thread(target=write, args=("out", 2, ["a"]))
    first.start()
    assert inside.wait(60)
    second.start()
    with pytest.raises(folder.FolderBusy), claimed(Path("out"), 0):
        pass
    go_on.set()
    first.join(60)
    second.join(60)
    assert names("out") == {"a.csv", "findings.csv", "report.html"}
    assert Path("out/a.csv").read_text() == "v\n2\n"


def test_the_live_report_clears_old_tables_but_gives_way_to_a_new_analysis(run):
    with Record.reopen(Path("run")) as record:
        record.set_state("running")
        assert not is_trusted(RESULTS)
        analyze.preview(Path("run"))
        assert names(RESULTS) == {"report.html"}
        lab.analyze("run")
        report = (RESULTS / "report.html").read_bytes()
        analyze.preview(Path("run"))
        assert {"live.html", "transmission.csv"} < names(RESULTS)
        assert (RESULTS / "report.html").read_bytes() == report
        record.set_state("finished")
    assert not is_trusted(RESULTS)
    lab.analyze("run")
    assert is_trusted(RESULTS) and "live.html" not in names(RESULTS)


def test_a_result_from_before_the_last_sweeps_is_not_trusted(run, monkeypatch):
    last = Record.last_id
    monkeypatch.setattr(Record, "last_id", lambda record: last(record) + 1)
    assert not is_trusted(RESULTS)


@pytest.mark.parametrize("how", ["crash", "damage", "told"])
def test_a_failed_analysis_sets_the_earlier_one_aside(run, how, monkeypatch, command):
    before = (RESULTS / "transmission.csv").read_bytes()
    if how == "told":
        analyze.report_failure(Path("run"), "Memory ran out.")
    else:
        monkeypatch.setattr(PlateSwapPlan, "analyse", lambda self, review: 1 / 0)
        if how == "damage":
            os.truncate("run/run.sqlite", 5000)
        with pytest.raises((ZeroDivisionError, lab.InputError)):
            lab.analyze("run")
    assert names(RESULTS) == {"report.html", "findings.csv", "earlier"}
    assert codes(RESULTS / "findings.csv")[0] == "no-result"
    assert (RESULTS / "earlier/transmission.csv").read_bytes() == before
    assert '"trusted": true' not in command("status", "run", "--json")[1]


def test_a_job_that_fails_leaves_no_verdict_of_the_one_before():
    kit.job(**WALL)
    with pytest.raises(lab.InputError):
        kit.job(**WALL | {"frequency": "ten"})
    assert codes("out/findings.csv")[0] == "no-result"


def test_a_file_that_fails_does_not_cost_the_others():
    with pytest.raises(lab.InputError, match=r"c\.txt could not be written"):
        write("out", exports={"c.txt": lambda path: 1 / 0})
    assert names("out") == {"a.csv", "b.csv", "findings.csv", "report.html"}
    assert not is_trusted(Path("out"))


@pytest.mark.parametrize("held", ["transmission.csv", "findings.csv", "report.html"])
def test_a_file_that_excel_holds(run, held, monkeypatch, command):
    def unless_open(change):
        def refusing(*paths, **options):
            if RESULTS / held in map(Path, paths):
                raise PermissionError(13, "Access is denied", str(paths[0]))
            return change(*paths, **options)

        return refusing

    new = Path(held).with_suffix(f".new{Path(held).suffix}").name
    with monkeypatch.context() as windows:
        windows.setattr(writing, "_PAUSES_S", ())
        for name in ("replace", "unlink"):
            windows.setattr(os, name, unless_open(getattr(os, name)))
        status, output = command("analyze", "run")
        analyze.report_failure(Path("run"), output)  # as a run's ending does
    assert status == 2 and held in output and new in output and "draft" not in output
    assert names(RESULTS) >= {new, "transmission.csv", "drift.csv", "findings.csv", "report.html"}
    assert not is_trusted(RESULTS)
    assert "file-not-written" in codes(
        RESULTS / (new if held == "findings.csv" else "findings.csv")
    )
    lab.analyze("run")
    assert is_trusted(RESULTS) and new not in names(RESULTS)


def test_names_suit_windows():
    given = ["CON", "nul.txt", "com¹", "LPT1.a.b", "console", "a" * 99 + ".b"]
    wanted = ["_CON", "_nul.txt", "_com¹", "_LPT1.a.b", "console", "a" * 99]
    assert [file_name(name) for name in given] == wanted
    assert len(file_name("板" * 100).encode()) < 255
    assert distinct_names(["a", "A", "a-2", "b"]) == ["a", "A-2", "a-2-2", "b"]
