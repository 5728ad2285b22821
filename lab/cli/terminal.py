"""What the long commands show while they work. Each returns its exit status."""

from __future__ import annotations

import logging
import queue
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener
from pathlib import Path
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console

from drivers.errors import BenchError, UnsafeError
from lab.benches.console import making_room
from lab.cli import messages
from lab.errors import DOUBTED, InputError, exit_status, gravest
from lab.measurements.earlier_runs import read_document
from lab.measurements.kinds import read_plan
from lab.reports.verdict import RESULTS, is_trusted
from lab.reports.writing import replacing
from procedures.record import Hazard, Record, RecordError

if TYPE_CHECKING:
    from lab.api.conclusion import Outcome
    from lab.api.run import Watcher
    from lab.benches.poses import Position
    from lab.running.worker import Progress


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


@contextmanager
def _watching() -> Iterator[Watcher]:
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

    def watch(folder: Path) -> Progress:
        print(f"Measuring into {folder}", flush=True)
        for old in display.task_ids:
            display.remove_task(old)
        task = display.add_task(folder.name, total=100)
        return lambda percent: display.update(task, completed=percent)

    @contextmanager
    def hidden() -> Iterator[None]:
        display.stop()
        try:
            yield
        finally:
            display.start()

    logging.getLogger("pymeasure").addHandler(logging.NullHandler())
    with display, _notices(), making_room(hidden):
        yield watch


@contextmanager
def _notices() -> Iterator[None]:
    """A thread prints them: Ctrl-S, or text selected in a console, must not hold up a run."""
    waiting: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    handler, printer = QueueHandler(waiting), QueueListener(waiting, _Notices())
    handler.setLevel(logging.WARNING)
    loggers = [logging.getLogger(name) for name in ("lab", "procedures")]
    for logger in loggers:
        logger.addHandler(handler)
    printer.start()
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
        printer.stop()


def run(
    plans: Sequence[Path],
    bench: Path | None,
    out: Path | None,
    sim: bool,
    home: bool,
    position: Position | None,
    strict: bool,
) -> int:
    from lab.api.run import run_all

    statuses: list[int] = []
    try:
        with (
            _watching() as watcher,
            closing(run_all(plans, bench, out, sim, home, position, watcher)) as outcomes,
        ):
            for outcome in outcomes:
                statuses.append(_tell(outcome, strict))
    finally:
        if statuses and (skipped := plans[len(statuses) :]):
            print(f"Not run: {', '.join(map(str, skipped))}.", file=sys.stderr)
    return gravest(statuses)


def resume(
    folder: Path,
    bench: Path | None,
    home: bool,
    position: Position | None,
    redo: bool,
    strict: bool,
) -> int:
    from lab.api.run import resume_one

    with (
        _watching() as watcher,
        closing(resume_one(folder, bench, home, position, redo, watcher)) as outcomes,
    ):
        return gravest([_tell(outcome, strict) for outcome in outcomes])


def _tell(outcome: Outcome, strict: bool) -> int:
    folder, error = outcome.folder, outcome.error
    if error is None:
        nothing_to_do = f"{folder} is finished, and none of its sweeps is flagged."
        print(outcome.summary or nothing_to_do, flush=True)
        return DOUBTED if strict and not is_trusted(folder / RESULTS) else 0
    if "--debug" in sys.argv:
        traceback.print_exception(error)
    print(_how_it_ended(outcome, error), file=sys.stderr)
    return exit_status(error)


def _how_it_ended(outcome: Outcome, error: Exception) -> str:
    folder, cause = outcome.folder, messages.about(error)
    if not outcome.has_record or outcome.state == "finished":
        return f"{folder}: {cause}"
    try:
        with Record(folder) as record:
            ended = record.status()
    except (RecordError, OSError):
        return f"{folder}: {cause}"
    # The record has more to say than the error, unless it could no longer be written.
    is_told = ended.state == outcome.state and messages.is_foreseen(error)
    reason = ended.reason if is_told else f"{cause} {ended.reason}"
    needs_word = outcome.hazard is Hazard.STOP
    flags = f" {getattr(error, 'flags', UnsafeError.flags)}" if needs_word else ""
    lines = [
        f"{folder} {outcome.state} with {ended.done} of {ended.total} sweeps stored. {reason}",
        f"To go on: lab resume {folder}{flags}",
    ]
    if not ended.done:
        lines.append("If you change the plan, start a new run with another --out.")
    return "\n".join(lines)


def doctor(
    bench: Path, home: bool, position: Position | None, plan: Path | None, make_safe: bool
) -> int:
    from lab.api.doctor import examine

    settings = read_plan(read_document(plan)).sweep.settings if plan else None
    faults, last = 0, None
    for name, diagnosis in examine(bench, home, position, settings, make_safe):
        if name != last:
            print(f"{name}:")
        print(
            f"  FIX {diagnosis.text}" if diagnosis.needs_fixing else f"  {diagnosis.text}",
            flush=True,
        )
        if diagnosis.needs_fixing:
            faults += 1
        last = name
    print(f"{faults} to fix." if faults else "Nothing to fix.")
    return int(faults > 0)


def serve(plan: Path, bench_out: Path, pty: bool) -> None:
    from lab.benches.file import BenchFile
    from lab.simulator.serve import simulate

    there = bench_out.read_bytes() if bench_out.is_file() else b""
    if there and b"clock: tcp://" not in there:
        raise InputError(f"{bench_out} exists and is not a simulator's. Choose another name.")
    with simulate(plan, pty=pty) as served, suppress(KeyboardInterrupt):
        if any(axis.by_hand for axis in served.document.build(BenchFile).layout.axes.values()):
            raise InputError(
                f"{plan} has something swapped or turned by hand, and `lab sim` cannot serve the "
                f"simulated operator who does that. Try it with `lab run {plan} --sim`. Or let "
                "motors do it: give each plate or target a `slot`, and have no `manual` under "
                "`simulate.controller`."
            )
        with replacing(bench_out) as draft:
            draft.write_text(served.bench_file, encoding="utf-8")
        print(f"Serving. In another terminal: lab run {plan} --bench {bench_out}", flush=True)
        while served.alive:
            time.sleep(0.5)
        raise BenchError("The simulator has failed, for the reason above.")
