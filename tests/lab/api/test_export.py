"""An export replaces an earlier export, and nothing else."""

import shutil
from importlib.metadata import version
from pathlib import Path

import pytest

from tests import kit

FORMS = ("csv", "netcdf", "touchstone")


@pytest.fixture(autouse=True)
def runs():
    for name, fixture in (("run", "format-1-scan"), ("other", "format-1-plates")):
        shutil.copytree(kit.FIXTURES / fixture, name)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("form", FORMS)
def test_it_harms_no_run_and_no_other_file(form, command):
    Path("input.csv").write_text("x_mm,y_mm,polarization,re,im\n")
    Path("link").symlink_to("other/run.sqlite")
    Path("way").symlink_to("other")
    Path("run/trap").symlink_to(Path.cwd())
    before = contents()
    outs = "other/run.sqlite way/run.sqlite other/run.sqlite-wal other/stop.request other/results"
    for out in [*outs.split(), "link", "input.csv", "run/trap/new", "other/results/findings.csv"]:
        assert command("export", "run", "--format", form, "--out", out)[0] == 2, out
    assert contents() == before


@pytest.mark.parametrize("form", FORMS)
def test_it_can_be_repeated(form, command):
    for _ in range(2):
        assert command("export", "other", "--format", form, "--out", "other/raw")[0] == 0


def test_touchstone_files_do_not_mix_with_others(command):
    export = ("--format", "touchstone", "--out", "sweeps")
    assert command("export", "other", *export)[0] == 0
    assert "another export" in command("export", "run", *export)[1]
    mine = min(Path("sweeps").glob("*.s2p"))
    mine.write_text("! mine")
    assert "no earlier export" in command("export", "other", *export)[1]
    assert mine.read_text() == "! mine"
    Path("sweeps/reference").symlink_to(Path("other").resolve())
    assert "is a link" in command("export", "run", *export)[1]


def test_the_version(command):
    assert command("--version") == (0, f"quietzone {version('quietzone')}\n")
