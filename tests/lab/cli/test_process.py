"""The command's process: its arguments, and output that is limited, closed or full."""

import codecs
import os
import subprocess
import sys
from pathlib import Path

import pytest

from drivers.links.log_file import LogFile
from lab.cli import messages, process

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs sh and /dev/full")


def test_signs_and_symbols_are_spelt_out_where_the_output_lacks_them():
    codecs.register_error("test", messages.spelt_out)
    text = "−0.019 dB, ε′ ≤ 10⁻⁴, Δφ 3°, 10⁻³, λ/2, 板"
    assert text.encode("cp1252", "test").decode("cp1252") == (
        "-0.019 dB, epsilon' <= 10^-4, Deltaphi 3°, 10^-³, lambda/2, \\u677f"
    )


def test_redirected_output_keeps_the_minus_sign():
    command = [sys.executable, "-m", "lab", "status", "−1"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    ended = subprocess.run(command, env=environment, capture_output=True, timeout=90)
    assert ended.stderr.startswith(b"-1 is not a run")


def test_wildcards_are_expanded_but_not_in_a_name_to_write():
    for name in ("b[1].yaml", "a[1].yaml", "c.csv"):
        Path(name).touch()
    assert process._expanded(["analyze", "?[1].yaml", "*.none", "--out", "*.csv"]) == (
        ["analyze", "a[1].yaml", "b[1].yaml", "*.none", "--out", "*.csv"]
    )


@on_linux
@pytest.mark.parametrize("redirections", ["<&- >&- 2>&-", ">/dev/full 2>&1"])
def test_lost_output_does_not_change_the_exit_status(redirections):
    command = ["sh", "-c", f'"$0" -m lab resume missing {redirections}', sys.executable]
    assert subprocess.run(command, timeout=90).returncode == 2


@pytest.mark.parametrize("path", [pytest.param("/dev/full", marks=on_linux), "no/folder"])
def test_a_log_that_cannot_be_written_warns_once(path, caplog):
    file = LogFile(Path(path))
    file.add("one")
    file.add("two")
    file.close()
    assert caplog.text.count("is incomplete") == 1
