"""Everything that can be known about a plan without touching the bench."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from drivers.layout import Layout
from lab.bench_file import BenchFile
from lab.documents import Document, PathName
from lab.errors import InputError, public_errors
from lab.plans import Plan, read_plan
from lab.result import Result
from lab.rigs import BenchSource, bench_document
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


def check(plan: PathName, bench: BenchSource | None = None, *, sim: bool = False) -> Estimate:
    """Check travel, keep-out boxes, power and sampling. Raises `InputError` for a bad plan."""
    layout = bench_document(bench, sim).build(BenchFile).layout
    return check_plan(Document.read(plan), layout, sim).estimate


def check_plan(document: Document, layout: Layout, sim: bool) -> Checked:
    plan = read_plan(document)
    with public_errors(document.file.name):
        checked = check_procedure(plan.build(), layout, plan.advise())
        checked.estimate.warnings.extend(document.warnings)
        if sim:
            plan.scene(layout)
    return Checked(checked.procedure, checked.steps, checked.estimate, plan, document)


def check_procedure(procedure: "BenchProcedure", layout: Layout, advice: Result) -> Checked:
    settings = procedure.settings
    layout.check_power(settings.power)
    steps = procedure.steps(layout)
    if not steps:
        raise InputError(f"{type(procedure).__name__} has no steps.")
    roles = roles_of(steps)
    homed = {layout.axes[role].controller for role in roles}
    strays = [
        f"Homing also moves {role}, and the plan leaves it there. Give it a place under `pose`."
        for role, axis in layout.axes.items()
        if axis.controller in homed and role not in roles
    ]
    estimate = Estimate(
        len(steps),
        sum(durations(steps, layout, settings.seconds + _EXCHANGES_S)),
        len(steps) * (16 * settings.points * len(settings.parameters) + _BYTES_BESIDE_DATA),
        advice.warnings + strays,
        advice.notes,
    )
    return Checked(procedure, steps, estimate)
