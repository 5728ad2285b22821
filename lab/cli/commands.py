"""The `lab` command. Each command imports what it needs, so that the quick ones start at once."""

import json
import sys
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import click

from lab.cli import set_up_commands
from lab.cli.options import (
    BENCH,
    HOME,
    JSON,
    NEEDED_BENCH,
    OUT,
    PATH,
    PLAN,
    POSITION,
    RUN,
    SIM,
    STRICT,
    Words,
    by_axis,
)
from lab.errors import DOUBTED, InputError
from lab.reports.verdict import RESULTS, is_trusted
from procedures import requests
from procedures.record import FILE, Record, RunStatus
from procedures.run_folder import is_claimed

_DEEPEST_RUN = 3  # folders below the one that is named, as from . to runs/night/plan


@click.group(commands=set_up_commands.COMMANDS, context_settings={"max_content_width": 100})
@click.version_option(package_name="quietzone", message="%(package)s %(version)s")
def app() -> None:
    """Measure with a VNA and a motion controller, and analyse the result.

    Add --debug to any command for a traceback, and --wire-log FILE to log every byte to and from
    the instruments.
    """


@app.command()
@OUT
def demo(out: Path | None) -> None:
    """Run a plate swap and a scan on the simulator."""
    from lab import examples
    from lab.cli import terminal

    folder = out or examples.free_name(Path("quietzone-demo"))
    plans = [examples.FOLDER / "plate-swap.yaml", examples.FOLDER / "planar-scan.yaml"]
    sys.exit(terminal.run(plans, None, folder, sim=True, home=False, position=None, strict=False))


@app.command()
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
def init(folder: Path) -> None:
    """Write commented example plans, jobs and a bench file."""
    from lab import examples

    for path, written in examples.copy_to(folder):
        print(f"{'wrote' if written else 'kept '} {path}")
    print(f"Try: lab run {folder / 'planar-scan.yaml'} --sim")


@app.command("check")
@PLAN
@SIM
@BENCH
@JSON
def check_plan(plan: Path, sim: bool, bench: Path | None, as_json: bool) -> None:
    """Check a plan against a bench. Moves nothing."""
    from lab.api.check import check
    from lab.files import quantities

    estimate = check(plan, bench, sim=sim)
    if as_json:
        print(json.dumps(asdict(estimate)))
        return
    print(
        f"{plan} fits the bench: {estimate.sweeps} sweeps, about "
        f"{quantities.duration(estimate.seconds)} and {quantities.size(estimate.bytes)}."
    )
    for line in [*estimate.notes, *(f"Warning: {warning}" for warning in estimate.warnings)]:
        print(line)


@app.command()
@click.argument("plans", metavar="PLAN...", type=PATH, nargs=-1, required=True)
@SIM
@BENCH
@OUT
@HOME
@POSITION
@STRICT
def run(
    plans: tuple[Path, ...],
    sim: bool,
    bench: Path | None,
    out: Path | None,
    home: bool,
    position: Words,
    strict: bool,
) -> None:
    """Check every plan, then acquire, analyse and report each in turn."""
    from lab.cli import terminal

    sys.exit(terminal.run(plans, bench, out, sim, home, by_axis(position), strict))


@app.command()
@RUN
@BENCH
@HOME
@POSITION
@click.option("--redo", is_flag=True, help="Measure flagged rows again.")
@STRICT
def resume(
    folder: Path, bench: Path | None, home: bool, position: Words, redo: bool, strict: bool
) -> None:
    """Go on with a run that is paused or has ended early."""
    if paused := [run for run in _under_way(folder) if requests.is_made(run, "pause")]:
        if len(paused) > 1:  # someone may be standing in the other bench
            raise InputError(f"Say which paused run is to go on: {', '.join(map(str, paused))}.")
        requests.withdraw(paused[0], "pause")
        print(f"{paused[0]} goes on in its own process.")
        return
    found = _status(folder)
    if found.state == "finished" and not redo:
        print(f"{folder} is finished: all {found.total} sweeps are there.")
        sys.exit(DOUBTED if strict and not is_trusted(folder / RESULTS) else 0)
    else:
        from lab.cli import terminal

        sys.exit(terminal.resume(folder, bench, home, by_axis(position), redo, strict))


@app.command()
@RUN
def pause(folder: Path) -> None:
    """Pause a run after its present sweep, with RF off. `lab resume` continues it."""
    _ask(folder, "pause")


@app.command()
@RUN
def stop(folder: Path) -> None:
    """Stop a run from another terminal, as Ctrl-C would."""
    _ask(folder, "stop")


@app.command()
@RUN
@JSON
def status(folder: Path, as_json: bool) -> None:
    """Say how far a run is, and why it ended."""
    found = _status(folder)
    line = f"{found.state}: {found.done} of {found.total} sweeps. {found.reason}"
    if found.awaited:
        line = f"{line.strip()} Waiting for a person. {found.awaited}"
    trusted = found.state == "finished" and is_trusted(folder / RESULTS)
    print(json.dumps(asdict(found) | {"trusted": trusted}) if as_json else line.strip())


@app.command()
@click.argument("targets", metavar="(RUN | JOB)...", type=PATH, nargs=-1, required=True)
@OUT
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler.")
@click.option(
    "--set", "settings", metavar="KEY=VALUE", multiple=True, help="Correct a key of a run's plan."
)
@click.option("--plan", type=PATH, metavar="FILE", help="A corrected copy of a run's plan.")
@click.option("--as-recorded", is_flag=True, help="Drop a run's earlier corrections.")
@STRICT
def analyze(
    targets: tuple[Path, ...],
    out: Path | None,
    scheduler: str | None,
    settings: Words,
    plan: Path | None,
    as_recorded: bool,
    strict: bool,
) -> None:
    """Write result tables and report.html, on all cores.

    Corrections, such as --set "distance=95 mm", hold for the run's later analyses too. Its record
    stays as it is.
    """
    from lab.cli import analysing

    asked = analysing.corrections(settings, plan, as_recorded)
    sys.exit(analysing.analyze(targets, out, scheduler, strict, asked))


@app.command("export")
@RUN
@click.option("--format", "form", type=click.Choice(["csv", "touchstone", "netcdf"]), required=True)
@click.option("--out", type=PATH, required=True, help="A file; for touchstone, a folder.")
def export_run(folder: Path, form: str, out: Path) -> None:
    """Write a run's raw sweeps."""
    from lab.api.export import export
    from lab.runs.run import Run

    opened = Run(folder)
    export(opened, form, out)
    partial = f" (partial: {opened.done} of {opened.total} sweeps)" if opened.partial else ""
    print(f"Wrote {out}{partial}")


@app.command()
@PLAN
@click.option("--bench-out", type=PATH, metavar="FILE", required=True, help="The file to write.")
@click.option("--pty", is_flag=True, help="Serve controllers on terminals.")
def sim(plan: Path, bench_out: Path, pty: bool) -> None:
    """Serve a plan's simulated bench on 127.0.0.1 until stopped."""
    from lab.cli import terminal

    terminal.serve(plan, bench_out, pty)


@app.command()
@NEEDED_BENCH
@HOME
@POSITION
@click.option("--plan", type=PATH, metavar="FILE", help="Try this plan's sweep.")
@click.option("--make-safe", is_flag=True, help="First bring every setting to its safe value.")
def doctor(bench: Path, home: bool, position: Words, plan: Path | None, make_safe: bool) -> None:
    """Connect, identify, take one sweep, and say what to fix. Moves nothing unless asked."""
    from lab.cli import terminal

    sys.exit(terminal.doctor(bench, home, by_axis(position), plan, make_safe))


@app.command()
@click.argument("plan", type=PATH, required=False)
@SIM
@BENCH
@OUT
@HOME
@POSITION
def gui(
    plan: Path | None,
    sim: bool,
    bench: Path | None,
    out: Path | None,
    home: bool,
    position: Words,
) -> None:
    """Run a plan in PyMeasure's window, with a live plot. With no plan, the simulator's scan."""
    try:
        import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise InputError(f"lab gui needs Qt, from quietzone's extra `gui`: {error}.") from None
    from lab import examples
    from lab.gui import window

    example = examples.FOLDER / "planar-scan.yaml"
    window.show(plan or example, bench, sim or not (plan or bench), out, home, by_axis(position))


def _status(folder: Path) -> RunStatus:
    with Record(folder) as record:
        return record.status()


def _under_way(folder: Path) -> list[Path]:
    """The runs in or below a folder that a process is measuring or analysing."""
    depths = [0] if (folder / FILE).exists() else range(1, _DEEPEST_RUN + 1)
    patterns = ("*/" * depth + FILE for depth in depths)
    runs = (record.parent for pattern in patterns for record in sorted(folder.glob(pattern)))
    return [run for run in runs if is_claimed(run)]


def _ask(folder: Path, request: requests.Request) -> None:
    runs = _under_way(folder)
    for run in runs:
        requests.make(run, request)
        print(f"Asked {run} to {request}.")
    if runs:
        return
    if not (folder / FILE).exists():
        raise InputError(
            f"Found no run under way in {folder.resolve()}. Give the run's own folder."
        )
    problem = f"{folder} is {_status(folder).state}: there is nothing to {request}."
    if others := _under_way(folder.parent):
        problem += f" Still under way: {', '.join(map(str, others))}."
    raise InputError(problem)
