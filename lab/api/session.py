"""A sequence of your own, with the limits, recovery and record of any other run."""

import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from pydantic import ValidationError

from drivers.conditions import Reading, Setting
from drivers.errors import BenchError, Stopped
from drivers.layout import Layout
from drivers.sweep import SweepSettings
from lab.api import resuming
from lab.api.check_conditions import with_own
from lab.api.conclusion import conclude
from lab.api.night import night_of
from lab.api.replay import Replay
from lab.api.script import Session
from lab.benches.file import BenchFile
from lab.benches.poses import Position
from lab.errors import InputError, needs_with, public_errors
from lab.files.documents import PathName, as_path
from lab.measurements.base.plan import SweepSpec
from lab.running.attendant import Attendant
from lab.running.rig import BenchSource, Rig, bench_document, open_rig, require_room
from lab.runs.run import SCRIPT, Run
from procedures.acquisition import Acquisition
from procedures.conditions import Conditions
from procedures.ending import reason_for
from procedures.record import FILE, Hazard, Record
from procedures.steps import roles_of

_log = logging.getLogger(__name__)


@needs_with
def session(
    bench: BenchSource,
    out: PathName,
    sweep: Mapping[str, Any],
    *,
    home: bool = False,
    position: Position | None = None,
    resume: bool = False,
    log: Sequence[str] = (),
    own_settings: Mapping[str, Setting] | None = None,
    own_readings: Mapping[str, Reading] | None = None,
) -> Iterator[Session]:
    """Open a run in `out`. `sweep` has the keys of a plan's `sweep`.

    With `resume`, a run that is there already goes on: the script gets its sweeps back, and then
    measures the others. The readings in `log`, and its own, are stored beside each sweep.
    """
    settings, folder = _sweep_settings(sweep), as_path(out, "out")
    own_settings, own_readings = own_settings or {}, own_readings or {}
    logged = list(dict.fromkeys([*([log] if isinstance(log, str) else log), *own_readings]))
    when_done = bench_document(bench).build(BenchFile).when_done
    with night_of(1, when_done) as night, public_errors(), open_rig(bench, home, position) as rig:
        layout = with_own(rig.file.layout, own_settings, own_readings)
        layout.check_sweep(settings)
        rig.bench.add(own_settings, own_readings)
        require_room(folder, 0)
        before = Run(folder) if (folder / FILE).is_file() else None
        if before and resume:
            with resuming.telling_of_kill(before):
                record = _reopened(before, rig, settings, logged, has_leave=bool(home or position))
        elif before and before.procedure == SCRIPT:
            raise InputError(
                f"{folder} already holds a run, and nothing overwrites a run. Choose another "
                "folder, or go on with resume=True."
            )
        else:
            about = Conditions(log=logged).about(layout)
            record = rig.create_record(folder, SCRIPT, settings, also=about)
        roles = roles_of(entry.step for entry in before.entries) if before else []
        attendant = None
        try:
            with (
                record,
                rig.writing(record),
                _replay_of(record, layout, before) as replay,
                Acquisition(rig.bench, record, settings, roles, night.stop.is_set) as loop,
                Attendant(loop, night.stop) as attendant,
            ):
                yield Session(rig, record, loop, attendant, replay)
                if not (attendant.ending or night.stop.is_set()):
                    replay.require_all()
                    if before and record.done == before.done:
                        with attendant.call():
                            loop.reach_if_unconfirmed()
        finally:
            ending = attendant.ending if attendant else sys.exception()
            # A session's report only draws a few sweeps.
            outcome = night.add(conclude(folder, _as_outcome(ending), night.stop, apart=False))
            if outcome.error and not ending:  # the script has its sweeps, and needs no report
                _log.warning("%s", outcome.error)


def _sweep_settings(sweep: Mapping[str, Any]) -> SweepSettings:
    if not isinstance(sweep, Mapping):
        raise InputError("sweep must be a dictionary with the keys of a plan's `sweep`.")
    try:
        given = {key: np.asarray(one).tolist() for key, one in sweep.items() if one is not None}
        return SweepSpec.model_validate(given).settings
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, ("sweep", *first["loc"])))
        raise InputError(f"{key}: {first['msg'].removeprefix('Value error, ')}.") from None


def _reopened(
    before: Run, rig: Rig, settings: SweepSettings, logged: list[str], has_leave: bool
) -> Record:
    if before.procedure != SCRIPT:
        raise InputError(f"{before.folder} is no script's run. Go on with `lab resume`.")
    before.verify()
    resuming.refuse_linked_results(before.folder)
    with ExitStack() as on_failure:
        record = on_failure.enter_context(Record.reopen(before.folder))
        resuming.require_leave(record, has_leave)
        resuming.refuse_changed_session(before, record, rig, settings, logged)
        resuming.note_bench(before, record, rig, is_given=True)
        on_failure.pop_all()
    return record


@contextmanager
def _replay_of(record: Record, layout: Layout, before: Run | None) -> Iterator[Replay]:
    """A finished run stays finished if the script does not get past its sweeps."""
    replay = Replay(record, layout)
    try:
        yield replay
    finally:
        was_finished = before and before.state == "finished"
        if was_finished and replay.is_going_on and record.hazard() is Hazard.NONE:
            record.set_state("finished")


def _as_outcome(ending: BaseException | None) -> Exception | None:
    if isinstance(ending, Exception | None):
        return ending
    return Stopped() if isinstance(ending, KeyboardInterrupt) else BenchError(reason_for(ending))
