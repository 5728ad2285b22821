"""One run on an open bench: its missing sweeps, and then the flagged ones again."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from threading import Event

from analysis.suspects import Cause
from drivers.errors import BenchError, LimitError, Stopped
from drivers.events import EventKind
from drivers.layout import Layout
from lab.errors import InputError, public_errors
from lab.measurements.base.plan import Plan
from lab.running.rig import Rig
from lab.running.worker import LiveReport, Progress, supervise
from lab.runs.run import Run
from procedures.base import BenchProcedure
from procedures.record import Record
from procedures.timing import check_limits

Measure = Callable[[Sequence[int]], None]
"""Measures the steps that are missing, and these once more."""

log = logging.getLogger(__name__)
_TAKE_UP_M = 0.005  # a judgement: more than the play of any screw or belt that is fit to scan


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

    def measure(steps: Sequence[int]) -> None:
        procedure.attach(rig.bench, record, steps)
        supervise(procedure, record, stop, progress, live_report)

    rig.operator.slot_names = plan.slot_names if plan else {}
    try:
        with public_errors(), rig.writing(record):
            measure(again)
            if plan and plan.reference.redo and not again:
                _measure_flagged(plan, rig, record, measure)
    except (BenchError, InputError, Stopped) as error:
        return error
    return None


def _measure_flagged(plan: Plan, rig: Rig, record: Record, measure: Measure) -> None:
    flags = plan.review(Run(record.folder)).flags
    _measure_again(flags, plan, rig, record, measure)
    # Steps lost during the last visit look like backlash, until the take-up has failed to cure it.
    # To home at once would be wrong: with new play, homing finds another zero.
    if set(flags.values()) == {Cause.BACKLASH}:
        flags = plan.review(Run(record.folder)).flags
        if Cause.LOST_STEPS in flags.values():
            _measure_again(flags, plan, rig, record, measure)


def _measure_again(
    flags: Mapping[int, Cause], plan: Plan, rig: Rig, record: Record, measure: Measure
) -> None:
    """Flagged sweeps are measured again only if their cause can be removed first."""
    if not flags:
        return
    causes, stages, layout = set(flags.values()), rig.bench.stages, rig.bench.layout
    needs_homing = bool(causes & {Cause.LOST_STEPS, Cause.REPEATS})
    if needs_homing and not stages.may_home:
        if Cause.LOST_STEPS in causes:
            stages.distrust()  # the next plan must not inherit the error
        return
    if needs_homing:
        stages.distrust()
    text = f"Measuring suspect sweeps again: {len(flags)}, for {', '.join(sorted(causes))}."
    try:
        if Cause.BACKLASH in causes:
            stages.layout = _taking_up_backlash(layout, plan.backlash_axes)
            try:
                check_limits(record.steps(), stages.layout)
            except LimitError:  # there is no room to overshoot
                return
            text += " Set `backlash` in the bench file to spare this."
        log.warning("%s", text)
        record.log(rig.bench.clock.now(), EventKind.REDO, text)
        if stages.pose:
            record.mark_next_part_unlocated()
        measure(sorted(flags))
    finally:
        stages.layout = layout


def _taking_up_backlash(layout: Layout, roles: Sequence[str]) -> Layout:
    axes = dict(layout.axes)
    for role in roles:
        axes[role] = replace(axes[role], backlash=max(axes[role].backlash, _TAKE_UP_M))
    return replace(layout, axes=axes)
