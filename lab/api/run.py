"""Running and resuming: acquire, measure flagged rows again, analyse, report."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event

from drivers.errors import BenchError, Stopped
from drivers.sweep import SweepSettings
from lab.api import analyze
from lab.api.check import Checked, check_any
from lab.benches.file import BenchFile
from lab.benches.poses import Position
from lab.errors import InputError, public_errors
from lab.files.documents import Document, PathName, differences
from lab.measurements.base.plan import Plan
from lab.measurements.kinds import stored_plan
from lab.reports.result import Result
from lab.reports.writing import file_name
from lab.running.acquire import acquire
from lab.running.rig import (
    BenchSource,
    Rig,
    announce,
    open_rig,
    real_bench,
    refuse_taken,
    require_room,
)
from lab.running.worker import LiveReport, Progress, stop_on_signals
from lab.runs.run import BENCH, BYTES_PER_VALUE, PLAN, Run
from lab.simulator import serve
from procedures.base import BenchProcedure
from procedures.record import Record
from procedures.steps import roles_of
from procedures.timing import check_limits

Watcher = Callable[[Path], Progress]
"""Told of each run as it begins."""


def _unwatched(folder: Path) -> Progress:
    return lambda percent: None


@dataclass(frozen=True)
class Outcome:
    folder: Path
    error: Exception | None = None
    result: Result | None = None

    @property
    def state(self) -> str:
        if self.error is None:
            return "finished"
        return "stopped" if isinstance(self.error, Stopped) else "failed"

    @property
    def trusted(self) -> bool:
        return self.error is None and self.result is not None and self.result.trusted

    def run(self) -> Run:
        if self.error:
            raise self.error
        return Run(self.folder)


def run(
    plan: PathName | BenchProcedure,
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
) -> Run:
    """Go on from the first missing sweep. With `redo`, measure the flagged rows again."""
    return resume_one(Path(folder), bench, home, position, redo).run()


def run_all(
    plans: Sequence[PathName | BenchProcedure],
    bench: BenchSource | None,
    out: PathName | None,
    sim: bool,
    home: bool,
    position: Position | None,
    watcher: Watcher = _unwatched,
) -> Iterator[Outcome]:
    """Check every plan, then run them in turn."""
    file = real_bench(bench, sim)
    queue = [check_any(plan, file) for plan in plans]
    folders = folders_for(queue, out)
    for folder in folders:
        refuse_taken(folder)
    require_room(folders[0], sum(checked.estimate.bytes for checked in queue))
    outcomes: list[Outcome] = []
    with public_errors(), ExitStack() as night:
        # One connection serves the night, so the position is established once.
        shared = night.enter_context(open_rig(bench, home, position)) if bench else None
        for checked, folder in zip(queue, folders, strict=True):
            with ExitStack() as stack:
                rig = shared or stack.enter_context(simulated_rig(checked.plan, home, position))
                outcomes.append(run_checked(checked, folder, rig, watcher(folder)))
            yield outcomes[-1]
            if outcomes[-1].state == "stopped" or (shared and _is_unsafe(folder)):
                break
    state = next((o.state for o in outcomes if o.error), "finished")
    if file:
        trusted = all(outcome.trusted for outcome in outcomes)
        announce(file, state, [outcome.folder for outcome in outcomes], trusted)


def folders_for(
    queue: Sequence[Checked], out: PathName | None, parent: Path | None = None
) -> list[Path]:
    """In `out` by their names, or else in `parent` or runs/ by their names and the time."""
    if out and len(queue) == 1:
        return [Path(out)]
    folders: list[Path] = []
    for checked in queue:
        source = (
            checked.document.file.name if checked.document else type(checked.procedure).__name__
        )
        name = file_name(Path(source).stem) + ("" if out else time.strftime("-%Y%m%d-%H%M%S"))
        folder, number = Path(out or parent or "runs", name), 1
        while folder in folders or (not out and folder.exists()):
            number += 1
            folder = folder.with_name(f"{name}-{number}")
        folders.append(folder)
    return folders


def _is_unsafe(folder: Path) -> bool:
    with Record(folder) as record:
        return record.status().unsafe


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
    checked: Checked, folder: Path, rig: Rig, progress: Progress, stop: Event | None = None
) -> Outcome:
    procedure, plan = checked.procedure, checked.plan
    name = plan.procedure if plan else type(procedure).__name__
    with (
        stop_on_signals(stop) as stop,
        rig.create_record(
            folder, name, procedure.settings, checked.steps, checked.document
        ) as record,
    ):
        error = acquire(procedure, plan, rig, record, stop, progress, _live_report(folder, rig))
    return _conclude(folder, error)


def _live_report(folder: Path, rig: Rig) -> LiveReport:
    seconds = analyze.REFRESH_S
    if rig.simulation and rig.simulation.time_is_virtual:
        seconds *= 4  # the result is moments away, and a picture would only delay it
    return LiveReport(partial(analyze.preview, folder), seconds)


def _conclude(folder: Path, error: Exception | None) -> Outcome:
    try:
        return Outcome(folder, error, analyze.analyze(folder))
    except (InputError, OSError) as failure:
        unanalysed = InputError(f"The sweeps are stored, but could not be analysed. {failure}")
        return Outcome(folder, error or unanalysed)


def resume_one(
    folder: Path,
    bench: BenchSource | None,
    home: bool,
    position: Position | None,
    redo: bool,
    watcher: Watcher = _unwatched,
) -> Outcome:
    before = Run(folder)
    before.verify()
    plan = stored_plan(before)
    if redo and plan is None and not before.partial:
        raise InputError(
            f"{folder} has no plan that is installed here, so its flagged sweeps cannot be "
            "measured again. Start a new run."
        )
    again = sorted(plan.review(before).flags) if plan and redo and not before.partial else []
    if before.state == "finished" and not again:
        return Outcome(folder)
    with public_errors(), ExitStack() as stack:
        record = stack.enter_context(Record.reopen(folder))
        steps = record.steps()
        if not steps:
            raise InputError(f"{folder} was written by a script, and has no plan to go on with.")
        if record.status().unsafe and not (home or position):
            raise BenchError(
                f"{folder} ended with the bench in doubt. {record.status().reason} "
                "It resumes only with --home or --position."
            )
        rig = stack.enter_context(
            simulated_rig(plan, home, position, before)
            if bench is None and record.get("own_simulator")
            else open_rig(bench or _as_kept(before, BENCH), home, position)
        )
        _refuse_changes(before, plan, rig.file, roles_of(steps))
        procedure = plan.build() if plan else BenchProcedure()
        procedure.settings = SweepSettings(**record.get("requested"))
        rig.file.layout.check_sweep(procedure.settings)
        check_limits(steps, rig.file.layout)  # this bench file may have other limits
        values_left = (len(steps) - record.done + len(again)) * procedure.points
        require_room(folder, BYTES_PER_VALUE * values_left * len(before.parameters))
        with stop_on_signals() as stop:
            error = acquire(
                procedure,
                plan,
                rig,
                record,
                stop,
                watcher(folder),
                _live_report(folder, rig),
                again,
            )
    outcome = _conclude(folder, error)
    announce(rig.file, outcome.state, [folder], outcome.trusted)
    return outcome


def _as_kept(before: Run, name: str) -> Document:
    """The copy in the run's folder, which someone may have edited, or else the record's."""
    stored, path = before.document(name), before.folder / name
    return Document(Document.read(path).file, stored.fetch) if path.is_file() else stored


def _refuse_changes(before: Run, plan: Plan | None, file: BenchFile, roles: list[str]) -> None:
    changed = differences(
        before.document(BENCH).build(BenchFile).geometry(roles), file.geometry(roles)
    )
    if changed:
        raise InputError(
            f"The bench file has changed since the run began: {', '.join(changed)}. "
            "The two parts would not line up. Put it back, or start a new run."
        )
    if plan and (changed := differences(before.document(PLAN).data, _as_kept(before, PLAN).data)):
        raise InputError(
            f"{before.folder / PLAN} has changed since the run began: {', '.join(changed)}. "
            "Put it back, or start a new run."
        )
