"""One run on an open bench: its missing sweeps, and then the flagged ones again."""

from collections.abc import Sequence
from contextlib import suppress
from threading import Event

from drivers.errors import BenchError, Stopped
from lab.errors import InputError, public_errors
from lab.measurements.base.plan import Plan, reviewed
from lab.running.redo import Redo
from lab.running.rig import Rig
from lab.running.watch import Watch
from lab.running.worker import LiveReport, Progress, supervise
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.vouching import Expectations
from procedures.base import BenchProcedure
from procedures.record import Record
from procedures.states import States


def acquire(
    procedure: BenchProcedure,
    plan: Plan | None,
    rig: Rig,
    record: Record,
    stop: Event,
    progress: Progress,
    live_report: LiveReport,
    again: Sequence[int] = (),
) -> Exception | None:
    """Returns what ended the run early, if anything did."""
    states = States.stored(record.get("states"))
    expected = (plan.expectations if plan else Expectations()).in_states(states)

    def measure(steps: Sequence[int], at_rest: bool = False) -> None:
        procedure.watch = lambda sweep, ends_visit: None
        if not steps and procedure.stop_early:
            watch = Watch(expected, rig.bench)
            procedure.watch, procedure.on_going_back = watch, watch.forget_last_scene
        procedure.attach(rig.bench, record, steps, at_rest)
        supervise(procedure, record, stop, progress, live_report)

    def review() -> Review:
        return reviewed(Run(record.folder), plan)

    rig.operator.slot_names = plan.slot_names if plan else {}
    redo = Redo(rig.bench, record, measure, review, plan.backlash_axes if plan else ())
    try:
        with public_errors(), rig.writing(record):
            if not again:
                measure(())
            if again or procedure.redo:
                redo.measure_flagged(is_asked=bool(again))
            else:
                redo.distrust_after_slip(review())
    except Stopped as stopped:  # no plan follows
        return stopped
    except (BenchError, InputError) as error:
        with suppress(Exception):  # the first error is the one to tell
            redo.distrust_after_slip(review())
        return error
    return None
