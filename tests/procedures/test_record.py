"""The record: what format 2 holds and guards, and the runs of every released format."""

import csv
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import lab
from drivers.events import EventKind
from procedures.record import Record, RecordError
from procedures.rows import STEP_COLUMNS, SWEEP_COLUMNS, TakenSweep
from procedures.steps import Purpose, Step
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

STEP = Step(
    {"roll": np.float32(0.5)},
    "ünï",
    np.int64(3),
    speed=-0.25,
    along="roll",
    purpose=Purpose.LAG_BACK,
    scene="horn",
    settings={"bias": 4.0},
)


def stored():
    sweep = TakenSweep(0, STEP, 1e9, {"roll": 0.4}, bytes(16), -0.0, {"current": np.float32(2)})
    with Record.create(Path("run"), {}, [STEP]) as record:
        record.append([sweep])
        record.log(1e9, EventKind.RETRY, "Any words at all.")


def sql(statement):
    with closing(sqlite3.connect("run/run.sqlite")) as database, database:
        return database.execute(statement).fetchall()


def fixture(name):
    shutil.copytree(kit.FIXTURES / name, "run")
    return lab.open_run("run")


def test_every_field_of_a_step_a_sweep_and_an_event_comes_back():
    stored()
    with Record(Path("run")) as record:
        record.verify(1)
        [entry] = record.entries(1, 1)
        assert (record.steps(), entry.step, entry.readings) == ([STEP], STEP, {"current": 2})
        assert record.events() == [(1e9, EventKind.RETRY, "Any words at all.")]


@pytest.mark.parametrize(
    ("table", "column"),
    [*(("steps", c) for c in STEP_COLUMNS), *(("sweeps", c) for c in (*SWEEP_COLUMNS, "data"))],
)
def test_a_change_to_any_column_is_noticed(table, column):
    stored()
    [(value,)] = sql(f"SELECT {column} FROM {table}")
    changed = f"{column} || ' '" if isinstance(value, str) else f"{column} + 1"
    sql(f"UPDATE {table} SET {column} = {'randomblob(16)' if column == 'data' else changed}")
    with Record(Path("run")) as record, pytest.raises(RecordError, match="missing"):
        record.verify(1)


def test_the_checksum_covers_every_column():
    stored()
    for table, covered in (("steps", STEP_COLUMNS), ("sweeps", (*SWEEP_COLUMNS, "data"))):
        assert {row[1] for row in sql(f"PRAGMA table_info({table})")} == {*covered, "checksum"}


@pytest.mark.parametrize("name", ["format-1-fly", "format-1-planes", "format-2-fly"])
def test_a_stored_run_gives_the_results_that_its_release_gave(name):
    """`first-results` has tables as that release wrote them."""
    run, before = fixture(name), Path("run/run.sqlite").read_bytes()
    assert (run.format, len(run.networks())) == (int(name.split("-")[1]), run.total)
    tables = lab.analyze("run").tables
    for path in Path("run/first-results").iterdir():
        rows = list(csv.DictReader(path.read_text("utf-8").splitlines()))
        table = tables[path.stem]
        if path.stem == "budget":  # the drift term has since been found too small
            rows = [row for row in rows if row["term"] not in ("drift", "total")]
            is_old = np.isin(table["term"], [row["term"] for row in rows])
            table = {column: values[is_old] for column, values in table.items()}
        assert rows or not any(map(len, table.values()))
        for column in rows[0] if rows else ():  # later releases may add columns
            if column not in ("trusted", "reason"):  # a jump amid a visit passed for lost steps
                found = table[column]
                wanted = np.array([row[column] for row in rows], found.dtype.kind)
                is_number = found.dtype.kind == "f"
                assert list(found) == (
                    pytest.approx(wanted, 1e-6, nan_ok=True) if is_number else list(wanted)
                )
    assert Path("run/run.sqlite").read_bytes() == before


def test_format_1_gets_the_scenes_purposes_and_events_of_a_new_run():
    old = fixture("format-1-planes")
    Path("plan.yaml").write_bytes(old.files["plan.yaml"])
    new = lab.run("plan.yaml", out="new", sim=True)
    assert [e.step for e in old.entries if not e.step.is_visit] == [
        e.step for e in new.entries if not e.step.is_visit
    ]
    # A new run's visits have other points.
    assert {(e.step.scene, e.step.purpose) for e in old.entries} == {
        (e.step.scene, e.step.purpose) for e in new.entries
    }
    assert [event.kind for event in old.event_log] == [event.kind for event in new.event_log]
    assert (old.retries, old.events[-1][1]) == (1, "The run is finished.")


@pytest.mark.parametrize(
    ("name", "table", "column", "tolerance"),
    [
        ("format-1-fly-killed", "summary", "directivity_dbi", 0.01),
        ("format-1-plates-killed", "transmission", "phase_deg", 0.1),
    ],
)
def test_a_killed_run_of_format_1_resumes(name, table, column, tolerance):
    """Its last sweeps lie in the write-ahead log."""
    killed = fixture(name)
    kept = killed.dataset().S21.values
    assert (killed.state, killed.format, 0 < len(kept) < killed.total) == ("interrupted", 1, True)
    assert not lab.analyze("run").trusted
    whole = lab.resume("run")
    assert (whole.state, whole.format, whole.done) == ("finished", 2, killed.total)
    assert np.array_equal(whole.values(killed.entries, "S21"), kept)
    Path("plan.yaml").write_bytes(killed.files["plan.yaml"])
    lab.run("plan.yaml", out="new", sim=True)
    resumed, new = lab.analyze("run"), lab.analyze("new")
    assert resumed.tables[table][column] == pytest.approx(new.tables[table][column], abs=tolerance)
    assert len(resumed.tables["flags"]["sweep"]) == 0
    assert resumed.trusted == new.trusted


def test_flagged_rows_of_format_1_are_measured_again():
    fixture("format-1-planes")
    assert len(lab.analyze("run").tables["flags"]["sweep"]) == 20
    run = lab.resume("run", redo=True)
    # Besides, a row of each plane ties the two together on this new day.
    assert sum(entry.index is not None for entry in run.all_entries) == run.total + 20 + 10
    assert len(lab.analyze("run").tables["flags"]["sweep"]) == 0


def test_a_refused_resume_leaves_format_1_as_it_is():
    run = fixture("format-1-fly-killed")
    Path("run/plan.yaml").write_bytes(run.files["plan.yaml"].replace(b"40 mm", b"45 mm"))
    with pytest.raises(lab.InputError, match="has changed since the run began"):
        lab.resume("run")
    assert lab.open_run("run").format == 1


@pytest.mark.parametrize("stopped_at", [9, 38], ids=["between the lag rows", "in the scan"])
def test_a_fly_scan_that_resumes_with_another_lag_is_right(stopped_at, simulated_bench):
    keys = kit.SCAN | {"mode": "fly", "polarizations": ["x"]}
    wanted = kit.run(keys, "stepped", mode="step").tables["cuts"]
    with pytest.raises(lab.BenchError):
        lab.run(
            kit.plan(keys, simulate={"faults": {"hard_limit": stopped_at}}), out="run", sim=True
        )
    assert lab.open_run("run").done == (17 if stopped_at == 9 else 43)
    slower = simulated_bench(kit.plan(keys, "slower.yaml", simulate={"lag": "15 ms"}))
    lab.resume("run", slower, home=True)
    found = lab.analyze("run").tables["cuts"]
    error = np.abs(kit.complex_of(found, "co") - kit.complex_of(wanted, "co"))[wanted["valid"]]
    assert error.max() < 10 ** (-45 / 20)
