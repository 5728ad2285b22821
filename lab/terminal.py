"""What the long commands show while they work. Each returns its exit status."""

import logging
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console

from lab import analysing
from lab.errors import InputError, exit_status
from lab.report import REPORT
from lab.result import Result
from lab.rigs import Position
from lab.runs import RESULTS, Run
from lab.simulation import simulate
from lab.writing import file_name, replacing

if TYPE_CHECKING:
    from lab.runner import Outcome, Watcher
    from lab.supervisor import Progress


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


@contextmanager
def _watching() -> Iterator["Watcher"]:
    """A progress bar for each run, and its faults as they happen."""
    console = Console(stderr=True)
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        "left",
        console=console,
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=600,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )

    def watch(folder: Path) -> "Progress":
        print(f"Measuring into {folder}", flush=True)
        for old in display.task_ids:
            display.remove_task(old)
        task = display.add_task(folder.name, total=100)
        return lambda percent: display.update(task, completed=percent)

    notices = _Notices(logging.WARNING)
    for name in ("lab", "procedures"):
        logging.getLogger(name).addHandler(notices)
    logging.getLogger("pymeasure").addHandler(logging.NullHandler())
    with display:
        yield watch


def run(
    plans: Sequence[Path],
    bench: Path | None,
    out: Path | None,
    sim: bool,
    home: bool,
    position: Position | None,
) -> int:
    from lab import runner

    with _watching() as watcher:
        outcomes = runner.run_all(plans, bench, out, sim, home, position, watcher)
        statuses = [_tell(outcome) for outcome in outcomes]
    if skipped := plans[len(statuses) :]:
        print(f"Not run: {', '.join(map(str, skipped))}.", file=sys.stderr)
    return 130 if 130 in statuses else 1 if 1 in statuses else max(statuses)


def resume(
    folder: Path, bench: Path | None, home: bool, position: Position | None, redo: bool
) -> int:
    from lab import runner

    with _watching() as watcher:
        outcome = runner.resume_one(folder, bench, home, position, redo, watcher)
    if not (outcome.error or outcome.result):
        print(f"{folder} is finished, and none of its sweeps is flagged.")
        return 0
    return _tell(outcome)


def _tell(outcome: "Outcome") -> int:
    if outcome.result and not outcome.error:
        _summarise(outcome.result, outcome.folder / RESULTS)
    if outcome.error is None:
        return 0
    if "--debug" in sys.argv:
        traceback.print_exception(outcome.error)
    ended = Run(outcome.folder)
    if ended.state in ("failed", "stopped"):
        print(
            f"{outcome.folder} {ended.state} with {ended.done} of {ended.total} sweeps stored. "
            f"{ended.reason}\nTo go on: lab resume {outcome.folder}",
            file=sys.stderr,
        )
    else:
        print(f"{outcome.folder}: {str(outcome.error) or 'stopped.'}", file=sys.stderr)
    return exit_status(outcome.error)


def _summarise(result: Result, folder: Path) -> None:
    for line in result.banners:
        print(f"  {line.strip()}")
    for figure, meaning in result.headlines[:8]:
        print(f"  {figure}: {meaning}")
    for warning in result.warnings:
        print(f"  Warning: {warning}")
    print(f"Report: {(folder / REPORT).resolve()}", flush=True)


def analyze(targets: Sequence[Path], out: Path | None) -> int:
    """One target's failure does not cost the others."""
    status, folders = 0, list[Path]()
    for target in targets:
        folder = out or analysing.default_folder(target)
        if out and len(targets) > 1:
            name = file_name(target.resolve().stem)
            twins = sum(other.resolve().stem == target.resolve().stem for other in targets) > 1
            folder = out / (f"{file_name(target.resolve().parent.name)}-{name}" if twins else name)
            folder = (
                folder.with_name(f"{folder.name}-{len(folders)}") if folder in folders else folder
            )
        folders.append(folder)
        try:
            _summarise(analysing.analyze(target, folder), folder)
        except InputError as error:
            if "--debug" in sys.argv:
                raise
            print(error, file=sys.stderr)
            status = exit_status(error)
    return status


def serve(plan: Path, bench_out: Path, pty: bool) -> None:
    there = bench_out.read_bytes() if bench_out.is_file() else b""
    if there and b"clock: tcp://" not in there:
        raise InputError(f"{bench_out} exists and is not a simulator's. Choose another name.")
    with simulate(plan, pty=pty) as served, suppress(KeyboardInterrupt):
        if "driver: manual" in served.bench_file:
            raise InputError(f"{plan}: a simulated operator works only with `lab run --sim`.")
        with replacing(bench_out) as draft:
            draft.write_text(served.bench_file, encoding="utf-8")
        print(f"Serving. In another terminal: lab run {plan} --bench {bench_out}", flush=True)
        while True:
            time.sleep(0.5)
