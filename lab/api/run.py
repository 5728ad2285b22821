"""Running and resuming: acquire, measure flagged rows again, analyse, report."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from threading import Event

from lab.api import analyze, resuming
from lab.api.check import Checked, check_any
from lab.api.conclusion import Outcome, conclude
from lab.api.night import night_of
from lab.api.open_run import Run
from lab.benches.poses import Position
from lab.errors import InputError, public_errors
from lab.files.documents import PathName, Source, as_path
from lab.measurements.base.plan import Plan
from lab.measurements.kinds import stored_plan
from lab.reports.writing import file_name
from lab.running.acquire import acquire
from lab.running.rig import (
    BenchSource,
    Rig,
    open_rig,
    real_bench,
    refuse_taken,
    require_room,
)
from lab.running.worker import LiveReport, Progress
from lab.simulator import serve
from procedures.base import BenchProcedure
from procedures.ending import record_ending_once
from procedures.record import Hazard, Record

Watcher = Callable[[Path], Progress]
"""Told of each run as it begins."""


def _unwatched(folder: Path) -> Progress:
    return lambda percent: None


def run(
    plan: Source | BenchProcedure,
    bench: BenchSource | None = None,
    out: PathName | None = None,
    *,
    sim: bool = False,
    home: bool = False,
    position: Position | None = None,
) -> Run:
    """Acquire, analyse and report. A run that ends early raises, and can be resumed."""
    [outcome] = run_all([plan], bench, out, sim, home, position)
    return outcome.run()


def resume(
    folder: PathName,
    bench: BenchSource | None = None,
    *,
    home: bool = False,
    position: Position | None = None,
    redo: bool = False,
    procedure: BenchProcedure | None = None,
) -> Run:
    """Go on from the first missing sweep. With `redo`, measure the flagged rows again.

    A `procedure` brings the functions of its own settings and readings, which no record can keep.
    """
    [outcome] = resume_one(as_path(folder, "folder"), bench, home, position, redo, given=procedure)
    return outcome.run()


def run_all(
    plans: Sequence[Source | BenchProcedure],
    bench: BenchSource | None,
    out: PathName | None,
    sim: bool,
    home: bool,
    position: Position | None,
    watcher: Watcher = _unwatched,
) -> Generator[Outcome, None, None]:
    """Check every plan, then run them in turn."""
    file = real_bench(bench, sim)
    queue = [check_any(plan, file) for plan in plans]
    folders = folders_for(queue, out)
    for folder in folders:
        refuse_taken(folder)
    require_room(folders[0], sum(checked.estimate.bytes for checked in queue))
    with (
        night_of(len(queue), file.when_done if file else None) as night,
        public_errors(),
        # One connection serves the night, so the position is established once.
        open_rig(bench, home, position) if bench else nullcontext() as shared,
    ):
        for checked, folder in zip(queue, folders, strict=True):
            with ExitStack() as stack:
                rig = shared or stack.enter_context(simulated_rig(checked.plan, home, position))
                outcome = night.add(run_checked(checked, folder, rig, watcher(folder), night.stop))
            yield outcome
            is_stopped = night.stop.is_set() or outcome.state == "stopped"
            if is_stopped or (shared and outcome.hazard is Hazard.STOP):
                break


def folders_for(
    queue: Sequence[Checked], out: PathName | None, parent: Path | None = None
) -> list[Path]:
    """In `out` by their names, or else in `parent` or runs/ by their names and the time."""
    if out and len(queue) == 1:
        return [as_path(out, "out")]
    folders: list[Path] = []
    for checked in queue:
        name = file_name(_name_of(checked)) + ("" if out else time.strftime("-%Y%m%d-%H%M%S"))
        folder, number = Path(out or parent or "runs", name), 1
        while folder in folders or (not out and folder.exists()):
            number += 1
            folder = folder.with_name(f"{name}-{number}")
        folders.append(folder)
    return folders


def _name_of(checked: Checked) -> str:
    if checked.document and not checked.document.is_from_python:
        return Path(checked.document.file.name).stem
    return checked.plan.procedure if checked.plan else type(checked.procedure).__name__


@contextmanager
def simulated_rig(
    plan: Plan | None, home: bool, position: Position | None, after: Run | None = None
) -> Iterator[Rig]:
    if plan is None:
        raise InputError("This run has no plan to simulate. Give the bench to resume it on.")
    done = len(after.all_entries) + after.retries if after else None
    epoch = after.period[1] if after and after.period else None
    with (
        serve.on_one_core(),
        serve.serve(plan, done=done, epoch=epoch) as served,
        open_rig(served, home, position) as rig,
    ):
        yield rig


def run_checked(
    checked: Checked, folder: Path, rig: Rig, progress: Progress, stop: Event
) -> Outcome:
    """Whatever goes wrong is in the outcome, so that it costs no other plan."""
    procedure, plan = checked.procedure, checked.plan
    name = plan.procedure if plan else type(procedure).__name__
    try:
        with public_errors():
            record = rig.create_record(
                folder, name, procedure.settings, checked.steps, checked.document, checked.about
            )
    except OSError as error:
        return Outcome(
            folder, InputError(f"Cannot use {folder}: {error.strerror}."), has_record=False
        )
    except Exception as error:
        return Outcome(folder, error, has_record=False)
    return _measure(procedure, plan, rig, record, progress, stop)


def _measure(
    procedure: BenchProcedure,
    plan: Plan | None,
    rig: Rig,
    record: Record,
    progress: Progress,
    stop: Event,
    again: Sequence[int] = (),
) -> Outcome:
    """Acquire, close the record, and analyse."""
    folder = record.folder
    with record:
        events = len(record.events())
        try:
            live_report = _live_report(folder, rig)
            error = acquire(procedure, plan, rig, record, stop, progress, live_report, again)
        except Exception as unexpected:  # as from another package's procedure, or its review
            error = unexpected
        if error:
            record_ending_once(rig.bench, record, error, events)
    return conclude(folder, error, stop, apart=rig.simulation is None)


def _live_report(folder: Path, rig: Rig) -> LiveReport:
    seconds = analyze.REFRESH_S
    if rig.simulation and rig.simulation.time_is_virtual:
        seconds *= 4  # the result is moments away, and a picture would only delay it
    return LiveReport(partial(analyze.preview, folder), seconds)


def resume_one(
    folder: Path,
    bench: BenchSource | None,
    home: bool,
    position: Position | None,
    redo: bool,
    watcher: Watcher = _unwatched,
    given: BenchProcedure | None = None,
) -> Generator[Outcome, None, None]:
    """Gives one outcome, and then ends its night as `run_all` does."""
    before = Run(folder)
    with resuming.telling_of_kill(before):
        yield from _resume(before, folder, bench, home, position, redo, watcher, given)


def _resume(
    before: Run,
    folder: Path,
    bench: BenchSource | None,
    home: bool,
    position: Position | None,
    redo: bool,
    watcher: Watcher,
    given: BenchProcedure | None,
) -> Generator[Outcome, None, None]:
    before.verify()
    plan = stored_plan(before)
    # The recorded plan goes on measuring, and the corrected one judges the sweeps.
    corrected = resuming.corrected_plan(before) if plan else None
    again = resuming.flagged(before, corrected) if redo and not before.partial else []
    if before.state == "finished" and not again:
        yield Outcome(folder)
        return
    resuming.refuse_linked_results(folder)
    with public_errors(), Record.reopen(folder) as record:
        resuming.require_steps(record)
        resuming.require_leave(record, is_given=bool(home or position))
        resuming.require_functions(before, record, given)
        is_rehearsal = bench is None and record.get("own_simulator")
        if not (bench or is_rehearsal):
            resuming.refuse_edited_original(before, record)
        source = None if is_rehearsal else bench or resuming.kept_bench(before)
        when_done = resuming.closing_command(before, bench) if source else None
        with (
            night_of(1, when_done) as night,
            public_errors(),
            open_rig(source, home, position)
            if source
            else simulated_rig(plan, home, position, before) as rig,
        ):
            procedure = resuming.procedure_for(before, plan, record, rig.file, len(again), given)
            resuming.note_bench(before, record, rig, is_given=bool(bench))
            outcome = _measure(
                procedure, corrected, rig, record, watcher(folder), night.stop, again
            )
            yield night.add(outcome)
