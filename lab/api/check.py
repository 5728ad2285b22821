"""Everything that can be known about a plan without touching the bench."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from drivers.axes import PULSED_AXIS, TURN, Pose
from drivers.errors import LimitError
from drivers.layout import Layout
from drivers.sweep import SweepSettings
from lab.api import check_conditions
from lab.benches.driver_checks import check_use, instrument_warnings
from lab.benches.file import BenchFile
from lab.benches.poses import read_pose
from lab.errors import InputError, public_errors
from lab.files import quantities
from lab.files.documents import Document, Source
from lab.files.simulated import simulated_files
from lab.files.trial import try_keys
from lab.measurements.base.blind_spots import blind_spots
from lab.measurements.base.conditions import check_units, refuse_misplaced
from lab.measurements.base.plan import Plan
from lab.measurements.earlier_runs import read_document
from lab.measurements.kinds import read_plan
from lab.reports.markup import notebook_view
from lab.reports.result import Result
from lab.running.rig import BenchSource, real_bench
from lab.simulator.bench import SimulatedBench
from procedures.rows import BYTES_PER_VALUE
from procedures.steps import Step, roles_of, within_limit
from procedures.timing import durations, paced

if TYPE_CHECKING:
    from procedures.base import BenchProcedure

_BYTES_BESIDE_DATA = 350  # a sweep's poses, in the plan's list and in its own row
_MOST_TURNS = 2  # enough for any cut, wherever it starts
_EXCHANGES_S = 0.004  # talking to the instruments and committing, for each sweep


@dataclass(frozen=True)
class Estimate:
    sweeps: int
    seconds: float
    """Without homing and the first move."""
    bytes: int
    warnings: list[str]
    notes: list[str]

    def __repr__(self) -> str:
        return f"<Estimate: {self._figures}; warnings: {len(self.warnings)}>"

    def _repr_html_(self) -> str:
        return notebook_view(
            verdict=f"The plan fits the bench: {self._figures}.",
            tone="open" if self.warnings else "good",
            concerns=[f"Warning: {text}" for text in self.warnings],
            notes=self.notes,
        )

    @property
    def _figures(self) -> str:
        time, size = quantities.duration(self.seconds), quantities.size(self.bytes)
        return f"{self.sweeps} sweeps, about {time} and {size}"


@dataclass(frozen=True)
class Checked:
    """A plan or a procedure that fits a bench."""

    procedure: "BenchProcedure"
    steps: list[Step]
    estimate: Estimate
    about: dict[str, Any]
    """What the record keeps of its states, settings and readings."""
    plan: Plan | None = None
    document: Document | None = None


def check(
    plan: "Source | BenchProcedure", bench: BenchSource | None = None, *, sim: bool = False
) -> Estimate:
    """Check limits, sampling and what the analysis needs. Raises `InputError` for a bad plan."""
    return check_any(plan, real_bench(bench, sim)).estimate


def check_any(plan: "Source | BenchProcedure", bench: BenchFile | None) -> Checked:
    about_bench = bench.analyser.address_warnings() + instrument_warnings(bench) if bench else []
    if bench and bench.when_done and not shutil.which(bench.when_done[0]):
        about_bench.append(f"when_done begins with {bench.when_done[0]!r}, which is not found.")
    checked = _check_any(plan, bench)
    if bench:
        conditions = checked.procedure.conditions_of_run(checked.steps)
        check_use(bench, conditions, checked.steps)
    checked.estimate.warnings.extend(about_bench)
    return checked


def _check_any(plan: "Source | BenchProcedure", bench: BenchFile | None) -> Checked:
    if isinstance(plan, str | os.PathLike | Mapping):
        return check_plan(read_document(plan), bench)
    from lab.measurements.custom.procedure import require_bench_procedure  # it loads PyMeasure

    require_bench_procedure(plan)
    if isinstance(plan, type):
        raise InputError(f"Pass an instance, as in {plan.__name__}(...), and not the class.")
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
        read_pose(document.data.get("pose") or {}, layout, f"{document.file.name}: pose")
        refuse_misplaced(plan.vary, plan.log, layout)
        if bench is None:
            SimulatedBench(plan).instruments.require_named()
        check_units(plan.vary, plan.wait_for, layout)
        if bench is None:
            SimulatedBench(plan).scene(layout)
        try_keys(plan, plan.sweep.frequencies, plan.sweep.parameters)
        checked = check_procedure(plan.build(), layout, plan.advise())
        checked.estimate.warnings.extend(finding.text for finding in document.findings)
    if bench is None:  # where the simulator's spare axes stand is nothing to the user
        for warning in _moved_by_homing(checked.steps, layout):
            checked.estimate.warnings.remove(warning)
    elif bench.clock is None and (names := simulated_files(document)):
        raise InputError(
            f"{document.file.name} names {', '.join(names)}, which comes from the simulator, and "
            "this bench is real. Measure that on the bench first."
        )
    return replace(checked, plan=plan, document=document)


def check_procedure(procedure: "BenchProcedure", layout: Layout, advice: Result) -> Checked:
    settings = procedure.settings
    layout = check_conditions.with_own(layout, procedure.own_settings, procedure.own_readings)
    lacking = layout.check_sweep(settings)
    for thorough in (False, True):  # a user's own procedure may make any of these endless
        within_limit(procedure.visit(layout, thorough))
    steps, states = procedure.steps_in_all_states(layout)
    if not steps:
        raise InputError(f"{type(procedure).__name__} has no steps.")
    conditions = procedure.conditions_of_run(steps)
    check_conditions.check(conditions, steps, layout)
    about = conditions.about(layout) | {"states": asdict(states)}
    _refuse_degrees(steps, layout)
    sweep_bytes = BYTES_PER_VALUE * settings.points * len(settings.parameters)
    estimate = Estimate(
        sweeps=len(steps),
        seconds=paced(
            durations(steps, layout, settings.seconds + _EXCHANGES_S), procedure.paced_steps(steps)
        )
        + check_conditions.seconds(conditions, steps),
        bytes=len(steps) * (sweep_bytes + _BYTES_BESIDE_DATA),
        warnings=lacking
        + advice.warnings
        + _moved_by_homing(steps, layout)
        + _not_held(procedure.held, steps),
        notes=_operator_notes(steps, layout)
        + check_conditions.notes(conditions, states, layout)
        + advice.notes
        + _flight_notes(steps, layout, settings)
        + blind_spots(steps),
    )
    return Checked(procedure, steps, estimate, about)


def _refuse_degrees(steps: list[Step], layout: Layout) -> None:
    """On any other axis, the travel catches degrees that are given for radians."""
    for role in (role for role, axis in layout.axes.items() if axis.endless):
        farthest = max(abs(step.pose.get(role, 0)) if step.along != role else 0 for step in steps)
        if farthest > _MOST_TURNS * TURN:
            raise LimitError(
                f"A step puts {role} at {farthest:g} rad, more than {_MOST_TURNS} turns. A step's "
                "angles are radians. An endless axis takes the shorter way, so leave whole turns "
                "out."
            )


def _not_held(held: Pose, steps: list[Step]) -> list[str]:
    """A scene may move a held axis, as a second plane does; within a scene it must stand."""
    steps = [step for step in steps if not step.reference]
    scenes = {step.scene for step in steps}
    return [
        f"pose gives {role}, which the procedure moves itself. That value is not used."
        for role in held
        if len({(step.scene, step.pose.get(role)) for step in steps}) > len(scenes)
    ]


def _moved_by_homing(steps: list[Step], layout: Layout) -> list[str]:
    roles = roles_of(steps)
    homed = {layout.axes[role].controller for role in roles}
    return [
        f"Homing also moves {role}, and the plan leaves it there. Give it a place under `pose`."
        for role, axis in layout.axes.items()
        if axis.controller in homed and role not in roles and not axis.by_hand
    ]


def _operator_notes(steps: list[Step], layout: Layout) -> list[str]:
    roles = [role for role in roles_of(steps) if layout.axes[role].by_hand]
    if not roles:
        return []
    return [f"The time leaves out the operator, who sets {' and '.join(sorted(roles))} by hand."]


def _flight_notes(steps: list[Step], layout: Layout, settings: SweepSettings) -> list[str]:
    notes = []
    for role in dict.fromkeys(step.along for step in steps if step.along):
        axis = layout.axes[role]
        fastest = min(max(abs(step.speed) for step in steps if step.along == role), axis.speed)
        speed = f"{fastest * axis.scale:.3g}{'°' if axis.rotary else ' mm'}/s"
        is_pulsed = layout.pulsed and role == PULSED_AXIS and settings.averages == 1
        how = "at the controller's pulses" if is_pulsed else "by the clock"
        notes.append(f"Rows fly at {speed}, and are swept {how}.")
        if axis.backlash:  # the visits take it up, so the result cannot tell of it
            notes.append(
                f"Backlash in {role} shifts a flown scan by up to {axis.show(axis.backlash / 2)}, "
                "which tilts the pattern's phase. Where that matters, step the scan."
            )
    return notes
