"""Everything that can be known about a plan without touching the bench."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from drivers.layout import Layout
from lab.benches.file import BenchFile
from lab.errors import InputError, public_errors
from lab.files.documents import Document, PathName
from lab.measurements.base.plan import Plan
from lab.measurements.kinds import read_plan
from lab.reports.result import Result
from lab.running.rig import BenchSource, real_bench
from lab.simulator.bench import SimulatedBench
from procedures.steps import Step, durations, roles_of

if TYPE_CHECKING:
    from procedures.base import BenchProcedure

_BYTES_BESIDE_DATA = 300  # a sweep's poses, in the plan's list and in its own row
_EXCHANGES_S = 0.004  # talking to the instruments and committing, for each sweep


@dataclass(frozen=True)
class Estimate:
    sweeps: int
    seconds: float
    """Without homing and the first move."""
    bytes: int
    warnings: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Checked:
    """A plan or a procedure that fits a bench."""

    procedure: "BenchProcedure"
    steps: list[Step]
    estimate: Estimate
    plan: Plan | None = None
    document: Document | None = None


def check(
    plan: "PathName | BenchProcedure", bench: BenchSource | None = None, *, sim: bool = False
) -> Estimate:
    """Check travel, keep-out boxes, power and sampling. Raises `InputError` for a bad plan."""
    return check_any(plan, real_bench(bench, sim)).estimate


def check_any(plan: "PathName | BenchProcedure", bench: BenchFile | None) -> Checked:
    if isinstance(plan, str | os.PathLike):
        return check_plan(Document.read(plan), bench)
    if bench is None:
        raise InputError("A procedure has no scene. Pass `lab.simulate(plan)` as its bench.")
    if unset := [name for name in plan.parameter_objects() if getattr(plan, name) is None]:
        raise InputError(f"{type(plan).__name__} needs a value for {', '.join(unset)}.")
    with public_errors(type(plan).__name__):
        return check_procedure(plan, bench.layout, Result(""))


def check_plan(document: Document, bench: BenchFile | None) -> Checked:
    """With no bench, against the one that the plan's `simulate` section asks for."""
    plan = read_plan(document)
    layout = (bench or SimulatedBench(plan).document().build(BenchFile)).layout
    with public_errors(document.file.name):
        checked = check_procedure(plan.build(), layout, plan.advise())
        checked.estimate.warnings.extend(document.warnings)
        if plan.calibration:
            plan.calibration.solved(plan.sweep.frequencies, plan.sweep.parameters)
        if bench is None:
            plan.simulate.build(plan, layout)
    return Checked(checked.procedure, checked.steps, checked.estimate, plan, document)


def check_procedure(procedure: "BenchProcedure", layout: Layout, advice: Result) -> Checked:
    settings = procedure.settings
    lacking = layout.check_sweep(settings)
    steps = procedure.steps(layout)
    if not steps:
        raise InputError(f"{type(procedure).__name__} has no steps.")
    roles = roles_of(steps)
    homed = {layout.axes[role].controller for role in roles}
    strays = [
        f"Homing also moves {role}, and the plan leaves it there. Give it a place under `pose`."
        for role, axis in layout.axes.items()
        if axis.controller in homed and role not in roles and not axis.by_hand
    ]
    if any(step.speed for step in steps):
        if any(layout.axes[role].by_hand for role in "xy"):
            raise InputError("mode: fly needs x and y on motors. Use mode: step.")
        how = (
            "at the controller's pulses"
            if layout.pulsed and settings.averages == 1
            else "by the clock"
        )
        advice.old_notes.append(
            f"Rows fly at {1000 * max(abs(s.speed) for s in steps):.3g} mm/s, and are swept {how}."
        )
    estimate = Estimate(
        len(steps),
        sum(durations(steps, layout, settings.seconds + _EXCHANGES_S)),
        len(steps) * (16 * settings.points * len(settings.parameters) + _BYTES_BESIDE_DATA),
        lacking + advice.warnings + strays,
        advice.notes,
    )
    return Checked(procedure, steps, estimate)
