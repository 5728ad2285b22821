"""One run on an open bench: its missing sweeps, and then the flagged ones again."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from threading import Event

from drivers.errors import BenchError, LimitError, Stopped
from lab.api import analyze
from lab.errors import InputError, public_errors
from lab.measurements.base.plan import Plan
from lab.running.rig import Rig
from lab.running.worker import Progress, supervise
from lab.runs.run import Run
from procedures.base import BenchProcedure
from procedures.record import Record
from procedures.steps import durations

log = logging.getLogger(__name__)
_TAKE_UP_M = 0.005


def acquire(
    procedure: BenchProcedure,
    plan: Plan | None,
    rig: Rig,
    record: Record,
    stop: Event,
    progress: Progress,
    again: Sequence[int] = (),
) -> Exception | None:
    def measure(steps: Sequence[int]) -> None:
        procedure.attach(rig.bench, record, steps)
        # On a virtual clock the result is seconds away, and a picture would only delay it.
        virtual = rig.simulation and rig.simulation._world.clock.speed is None
        refresh = partial(analyze.preview, record.folder)
        supervise(
            procedure, record, stop, progress, refresh, analyze.REFRESH_S * (4 if virtual else 1)
        )

    rig.operator.slot_names = plan.slot_names if plan else {}
    try:
        with public_errors(), rig.writing(record):
            measure(again)
            if plan and plan.reference.redo and not again:
                _measure_flagged(
                    lambda: plan.review(Run(record.folder)).flags, rig, record, measure
                )
    except (BenchError, InputError, Stopped) as error:
        return error
    return None


def _measure_flagged(
    review: Callable[[], Mapping[int, str]],
    rig: Rig,
    record: Record,
    measure: Callable[[Sequence[int]], None],
) -> None:
    _measure_again(flags := review(), rig, record, measure)
    # Steps lost during the last visit look like backlash, until the take-up has failed to cure it.
    # To home at once would be wrong: with new play, homing finds another zero.
    if set(flags.values()) == {"backlash"} and "lost steps" in (flags := review()).values():
        _measure_again(flags, rig, record, measure)


def _measure_again(
    flags: Mapping[int, str], rig: Rig, record: Record, measure: Callable[[Sequence[int]], None]
) -> None:
    """Only where the cause can be got round."""
    reasons, stages, layout = set(flags.values()), rig.bench.stages, rig.bench.layout
    if not flags:
        return
    if stages.may_home and reasons & {"lost steps", "repeats"}:
        stages.distrust()
    elif "lost steps" in reasons:
        stages.distrust()  # the next plan must not inherit the error
        return
    elif "repeats" in reasons:
        return
    text = f"Measuring suspect sweeps again: {len(flags)}, for {', '.join(sorted(reasons))}."
    try:
        if "backlash" in reasons:
            loose = {
                r: replace(layout.axes[r], backlash=max(layout.axes[r].backlash, _TAKE_UP_M))
                for r in "xy"
            }
            stages.layout = replace(layout, axes={**layout.axes, **loose})
            try:
                sum(durations(record.steps(), stages.layout, 0))
            except LimitError:  # there is no room to overshoot
                return
            text += " Set `backlash` in the bench file to spare this."
        log.warning("%s", text)
        record.log(rig.bench.clock.now(), text)
        if stages.pose:
            record.mark_next_part_unlocated()
        measure(sorted(flags))
    finally:
        stages.layout = layout
