"""The `lab` command, mostly in this process and for signals in its own."""

import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import lab
from tests import kit


@pytest.mark.draws
def test_the_demo_writes_two_reports_that_need_no_other_file(command):
    status, output = command("demo", "--out", "demo")
    pages = [Path(path).read_text("utf-8") for path in re.findall("Report: (.*)", output)]
    assert (status, len(pages)) == (0, 2)
    for page in pages:
        assert page.index('headlines">') < page.index("<img") < page.index("<h2>Provenance")
        assert set(re.findall(r'(?:src|href)="(data:image/png;base64,iVBOR|.)', page)) <= {
            "data:image/png;base64,iVBOR",
            "#",
        }
    assert lab.open_run("demo/planar-scan").state == "finished"


def test_every_example_from_init_is_valid_and_none_is_overwritten(command):
    Path("plate-swap.yaml").write_text("mine")
    assert command("init")[0] == 0
    assert Path("plate-swap.yaml").read_text() == "mine"
    command("init", "new")
    for path in Path("new").glob("*.yaml"):
        if "\nprocedure:" in path.read_text("utf-8"):
            for bench in (["--sim"], ["--bench", "new/bench.yaml"]):
                status, output = command("check", path, *bench, "--json")
                assert status == 0
                assert json.loads(output).keys() >= {"sweeps", "seconds", "bytes"}
    assert command("run", "new/plate-swap.yaml", "--sim", "--out", "plates")[0] == 0
    assert command("export", "plates", "--format", "touchstone", "--out", "new/sweeps")[0] == 0
    jobs = ["new/job-transmission.yaml", *Path("new").glob("wall-*.yaml")]
    assert command("analyze", *jobs, "--out", "all")[0] == 0
    assert len(list(Path("all").glob("*/report.html"))) == 4


def test_exit_statuses_and_messages(command):
    plan = kit.plan(kit.PLATES, simulate={"faults": {"hard_limit": 3}})
    for arguments in (
        ["run", plan],
        ["run", "gone.yaml", "--sim"],
        ["status", "."],
        ["analyze", plan],
        ["frob"],
    ):
        status, output = command(*arguments)
        assert status == 2
        assert "Traceback" not in output
    status, output = command("run", plan, "--sim", "--out", "run")
    assert status == 1
    assert "hard limit" in output
    assert (
        json.loads(command("status", "run", "--json")[1]).items()
        >= {"state": "failed", "done": 3, "total": 13}.items()
    )
    assert command("pause", "run")[0] == 2
    assert command("resume", "run", "--home")[0] == 0
    assert command("resume", "run") == (0, "run is finished: all 13 sweeps are there.\n")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_bench_cleanly(number, simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, repeats=50, simulate={"speed": 5}))
    Path("bench.yaml").write_text(bench.bench_file)
    with kit.start("run", "plan.yaml", "--bench", "bench.yaml", "--out", "run") as process:
        kit.until(
            lambda: Path("run/run.sqlite").exists() and lab.open_run("run").done and bench.moving
        )
        process.send_signal(number)
        _, errors = process.communicate(timeout=90)
    assert (process.returncode, lab.open_run("run").state) == (130, "stopped")
    assert not (bench.rf_on or bench.moving)
    assert "lab resume run" in errors


def test_an_operator_is_asked_at_the_terminal(simulated_bench):
    keys = kit.PLATES | {"reference": {"stop_early": False}}  # Enter swaps no simulated plate
    bench = simulated_bench(kit.plan(keys, repeats=1, simulate={"controller": "manual"}))
    Path("bench.yaml").write_text(bench.bench_file)
    with kit.start(
        "run", "plan.yaml", "--bench", "bench.yaml", "--out", "run", stdin=subprocess.PIPE
    ) as process:
        _, asked = process.communicate("\n\n", timeout=90)
    assert re.findall("put '(.*)' in place", asked) == ["thru", "ptfe-5", "ptfe-10"]
    assert (process.returncode, lab.open_run("run").done) == (1, 2)
    assert "needs an operator" in asked


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=90)


def test_status_imports_nothing_heavy():
    fixture = kit.FIXTURES / "format-1-plates"
    code = (
        f"import sys, lab.cli.commands as c; "
        f"c.app(['status', {str(fixture)!r}, '--json'], standalone_mode=False); "
        "print(*sys.modules)"
    )
    output = python(code).stdout
    assert output.startswith('{"state": "finished", "done": 5, "total": 5')
    assert not {"numpy", "pymeasure", "pydantic"} & set(output.split())


def test_a_users_file_that_shadows_a_package_is_named():
    Path("analysis.py").touch()
    assert re.search(r"analysis\.py shadows quietzone's own package", python("import lab").stderr)
