import gc
import logging
import os
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import entry_points

import pytest
import yaml
from hypothesis import settings

from drivers.links import wire_log
from lab import registry
from lab.api import conclusion
from lab.cli import process
from lab.files import yaml_tree
from lab.reports import html
from lab.reports.html import png as draw
from lab.running import rig
from lab.testing import simulated_bench  # noqa: F401

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    config.addinivalue_line("markers", "draws: the test's plots are really drawn")
    config.addinivalue_line("markers", "plot_fails: one of them is meant to raise")
    # pytest listens to every logger that it can find. That would turn the wire log on in all
    # tests, and double the time of a simulated run.
    wire_log.log = logging.Logger(wire_log.log.name, wire_log.log.level)
    html.png = lambda plot: b""  # drawing takes longer than most tests, so few do
    # Each run looks up and parses the same things again, which takes a tenth of a short one.
    rig.version = cache(rig.version)
    yaml_tree._composed = cache(yaml.compose)
    registered = cache(lambda group, search_path: entry_points(group=group))
    registry.entry_points = lambda group: registered(group, tuple(sys.path))


def pytest_collection_finish():
    """To look through all that is imported by now takes longer than a simulator's timeout."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def in_scratch(request, tmp_path, tmp_path_factory, monkeypatch):
    """Each test has a folder of its own, and draws only if it is marked so."""
    monkeypatch.chdir(tmp_path)
    state = tmp_path_factory.getbasetemp() / "state" / tmp_path.name
    monkeypatch.setenv("XDG_STATE_HOME", str(state))
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", str(state))  # the same, on Windows
    # Tests that start a process of their own cover the analysis in a child process.
    monkeypatch.setattr(conclusion, "_analyse_apart", lambda folder: conclusion._analyse(folder))
    failed_plots = []

    def png(plot):
        try:
            return draw(plot) if request.node.get_closest_marker("draws") else b""
        except Exception as error:  # the product only warns of it
            failed_plots.append(error)
            raise

    monkeypatch.setattr(html, "png", png)
    yield
    assert bool(failed_plots) == bool(request.node.get_closest_marker("plot_fails")), failed_plots


@pytest.fixture
def unanalysed(monkeypatch):
    """A run ends as usual but for its analysis, which the test does itself or does not need."""
    monkeypatch.setattr(conclusion, "_analyse", lambda folder: "")


@pytest.fixture
def qt(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    pytest.importorskip("PySide6.QtGui", reason="Qt needs libEGL", exc_type=ImportError)
    yield
    gc.collect()  # a widget that a later test's thread collects can crash the process


@pytest.fixture(autouse=sys.platform == "win32")
def links_or_skip(monkeypatch):
    """Windows lets few users make a symbolic link, and Wine only pretends to."""
    symlink = os.symlink

    def link_or_skip(target, link, *arguments, **options):
        with suppress(OSError):
            symlink(target, link, *arguments, **options)
        if not os.path.lexists(link):
            pytest.skip("it needs a symbolic link")

    monkeypatch.setattr(os, "symlink", link_or_skip)


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lab", *map(str, arguments)])
        monkeypatch.setattr(process, "_prepare_process", lambda debug: None)
        with pytest.raises(SystemExit) as ended:
            process.main()
        output = capsys.readouterr()
        return ended.value.code, output.out + output.err

    return run
