"""A record is left as one whole file, and someone else's folder harms nothing outside it."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import lab
from drivers.errors import LinkFault
from procedures import requests
from procedures.record import Record
from procedures.rows import TakenSweep
from procedures.steps import Step
from tests import kit

RUN = Path("run")
needs_links = pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")


@pytest.fixture
def killed():
    shutil.copytree(kit.FIXTURES / "format-1-plates-killed", RUN)


def status(command):
    return json.loads(command("status", RUN, "--json")[1].splitlines()[0])


@pytest.mark.parametrize("reader", ["idle", "in a query", "in a query on Windows"])
def test_a_closed_record_is_whole_by_itself_though_someone_reads_it(reader, monkeypatch):
    def held(draft, target):
        raise PermissionError

    with Record.create(RUN, {}) as record:
        database = sqlite3.connect(RUN / "run.sqlite", isolation_level=None)
        if reader != "idle":
            database.execute("BEGIN")
        database.execute("SELECT * FROM sweeps").fetchall()
        record.append(TakenSweep(n, Step({}), 0.0, {}, bytes(16_000)) for n in range(50))
        record.set_state("finished")
        if reader.endswith("Windows"):
            monkeypatch.setattr(Path, "replace", held)
    with closing(database):
        Path("alone").mkdir()
        shutil.copy(RUN / "run.sqlite", "alone")
    for folder in (Path("alone"), RUN):
        with Record(folder) as record:
            record.verify(50)
            assert (record.status().state, record.done) == ("finished", 50)


def test_a_kill_is_unsafe_until_the_bench_has_been_reached_again(killed, command, monkeypatch):
    def silent(driver):
        raise LinkFault("It is silent.")

    assert status(command).items() >= {"state": "interrupted", "unsafe": True}.items()
    with monkeypatch.context() as patch, pytest.raises(lab.BenchError, match="silent"):
        patch.setattr(lab.registry.load("analysers", "pna"), "connect", silent)
        lab.resume(RUN)
    assert status(command).items() >= {"state": "failed", "unsafe": True}.items()
    lab.resume(RUN)
    assert status(command).items() >= {"state": "finished", "unsafe": False}.items()


@needs_links
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
@pytest.mark.parametrize(
    "name", ["run.sqlite", "run.sqlite-wal", "run.sqlite-shm", "run.lock", "run.log"]
)
def test_a_link_that_would_be_written_through_is_refused(name, link, killed):
    mine = Path("mine").absolute()
    mine.write_bytes((RUN / name).read_bytes() if (RUN / name).exists() else b"mine")
    before = mine.read_bytes()
    (RUN / name).unlink(missing_ok=True)
    link(RUN / name, mine)
    with pytest.raises(lab.InputError, match=r"is a link|cannot be read"):
        lab.resume(RUN)
    assert mine.read_bytes() == before


@needs_links
def test_other_links_are_passed_over(killed):
    Path("mine").write_text("mine")
    Path("folder").mkdir()
    (RUN / "reserve").unlink(missing_ok=True)
    (RUN / "reserve").hardlink_to("mine")
    for name in ("sweeps.csv", "sweeps-2.csv", "stop.request", "pause.request"):
        (RUN / name).unlink(missing_ok=True)
        (RUN / name).symlink_to("../folder/new")
    requests.make(RUN, "stop")
    (RUN / "results").symlink_to("../folder")
    with pytest.raises(lab.InputError, match="results is a link"):
        lab.resume(RUN)
    (RUN / "results").unlink()
    assert lab.resume(RUN).state == "finished"
    assert (Path("mine").read_text(), list(Path("folder").iterdir())) == ("mine", [])


@pytest.mark.parametrize("is_visible", [True, False])
def test_only_a_closing_command_that_can_be_read_in_a_file_is_run(
    is_visible, simulated_bench, caplog
):
    bench = simulated_bench(kit.plan(kit.PLATES, repeats=1), faults={"soft_limit": 2})
    when_done = json.dumps([sys.executable, "-c", "open('told', 'w')"])
    Path("bench.yaml").write_text(f"{bench.bench_file}when_done: {when_done}\n")
    with pytest.raises(lab.BenchError):
        lab.run("plan.yaml", "bench.yaml", RUN)
    Path("told").unlink()
    if not is_visible:
        (RUN / "bench.yaml").unlink()
    assert lab.resume(RUN, home=True).state == "finished"
    assert (Path("told").exists(), "is not run" in caplog.text) == (is_visible, not is_visible)


def test_a_library_that_only_the_record_names_is_not_loaded(simulated_bench, killed):
    text = simulated_bench(kit.plan(kit.PLATES)).bench_file
    text = text.replace("  driver: pna", "  visa: run/theirs.so\n  driver: pna")
    with closing(sqlite3.connect(RUN / "run.sqlite")) as database, database:
        database.execute("UPDATE files SET content = ? WHERE name = 'bench.yaml'", [text.encode()])
        database.execute("UPDATE about SET value = 'false' WHERE key = 'own_simulator'")
    (RUN / "bench.yaml").unlink(missing_ok=True)
    with pytest.raises(lab.InputError, match=r"would load the library 'run/theirs\.so'"):
        lab.resume(RUN)
