"""The plan of `procedure: grid`: nested loops over any axes and settings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from analysis.drift.weak import without_weak_readings
from analysis.findings import Finding, note, warning
from analysis.noise import noise_of_levels
from lab.files import quantities
from lab.files.fields import LowerCase, Positive, Time
from lab.measurements.base.conditions import Quantity, read_quantity
from lab.measurements.base.plan import Plan, ReferenceSpec
from lab.measurements.grid.own_axes import axes_to_simulate
from lab.measurements.grid.results import grid_result
from lab.measurements.scan.backlash import flag_backlash, strongest_points
from lab.reports.result import Result
from lab.runs.raw_traces import raw_traces
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.variables import Variable, with_repeats
from lab.runs.vouching import Expectations
from procedures.steps import MOST_SWEEPS, Step

if TYPE_CHECKING:
    from procedures.base import BenchProcedure
    from procedures.grid import NestedGrid

_PAIRS_FOR_NOISE = 2, 50  # the fewest and the most
_ELSEWHERE = {
    "frequency": "Give the frequencies under sweep",
    "time": "To repeat in time, give repeats and every",
    "repeat": "Give repeats beside vary",
    "repeats": "Give repeats beside vary",
}
"""What people may put under `vary`, which has a key of its own."""


class NestedGridReference(ReferenceSpec):
    at: dict[str, Annotated[Quantity, PlainValidator(read_quantity)]] = Field(default_factory=dict)
    """Left out, an axis or a setting stands at the middle one of its values."""
    every: Annotated[Time, Positive] | None = None
    visits: bool = True


class NestedGridPlan(Plan):
    repeats_for_vary = False
    states_drift = True

    repeats: int = Field(1, ge=1)
    every: Annotated[Time, Positive] | None = None
    """From the start of one repeat to the start of the next."""
    path: Annotated[Literal["one-way", "serpentine"], LowerCase] = "one-way"
    reference: NestedGridReference = NestedGridReference()

    @model_validator(mode="before")
    @classmethod
    def _names_in_their_places(cls, given: Any) -> Any:
        """A scan's plan has its axes elsewhere."""
        vary, reference = (given.get(key) for key in ("vary", "reference"))
        if axes := [key for key in given if key in quantities.ROLE_IS_ROTARY]:
            raise ValueError(f"{axes[0]} goes under vary, as in vary: {{{axes[0]}: ...}}")
        if not isinstance(vary, dict):
            return given
        if names := [name for name in vary if name in _ELSEWHERE]:
            raise ValueError(f"vary cannot hold {names[0]}. {_ELSEWHERE[names[0]]}")
        if isinstance(reference, dict):
            for name in reference.keys() & vary.keys() - NestedGridReference.model_fields.keys():
                raise ValueError(f"reference takes {name} under at, as in {{at: {{{name}: ...}}}}")
        return given

    @model_validator(mode="before")
    @classmethod
    def _simulates_its_axes(cls, given: Any) -> Any:
        simulate = given.get("simulate", {})
        if not (isinstance(simulate, dict) and isinstance(simulate.get("axes", {}), dict)):
            return given
        added = axes_to_simulate(given.get("vary"), given.get("pose"), simulate.get("settings"))
        return given | {"simulate": simulate | {"axes": added | simulate.get("axes", {})}}

    @model_validator(mode="after")
    def _can_be_walked(self) -> Self:
        if both := [name for name in self.vary if name in self.pose]:
            raise ValueError(f"pose holds {both[0]} still, and vary moves it. Leave one out")
        if (sweeps := self._points * self.repeats) > MOST_SWEEPS:
            raise ValueError(
                f"vary and repeats make {sweeps} sweeps, above the limit of {MOST_SWEEPS}"
            )
        if self.every and self.repeats == 1:
            raise ValueError("every is the time from one repeat to the next, so give repeats too")
        for name, (_, unit) in self.reference.at.items():
            if name not in self.vary and name not in self.pose:
                raise ValueError(f"reference.at names {name}, which is under neither vary nor pose")
            if unit is not None and unit not in self._units_of(name):
                raise ValueError(f"reference.at.{name} needs a unit like that of its other values")
        return self

    def _units_of(self, name: str) -> Sequence[str | None]:
        if name in quantities.ROLE_IS_ROTARY:
            return ["rad" if quantities.ROLE_IS_ROTARY[name] else "m"]
        return [self.vary[name].unit] if name in self.vary else ["rad", "m"]

    @property
    def _points(self) -> int:
        return math.prod(len(varied.values) for varied in self.vary.values())

    @property
    def backlash_axes(self) -> tuple[str, ...]:  # type: ignore[override]
        """Only the bench knows which of these are axes."""
        return tuple(self.vary)

    @property
    def expectations(self) -> Expectations:
        advice = (
            "that the reference lies in no null and at no setting that turns the device off "
            "(`reference.at` moves it, in a new run)"
        )
        return replace(super().expectations, may_be_faint=True, weak_advice=advice)

    def make_procedure(self) -> "NestedGrid":
        from procedures.grid import NestedGrid

        return NestedGrid(
            loops=tuple((name, varied.values) for name, varied in self.vary.items()),
            repeats=self.repeats,
            period=self.every or 0.0,
            serpentine=self.path == "serpentine",
            has_visits=self.reference.visits,
            reference_at={name: at.value for name, at in self.reference.at.items()},
            reference_interval=self.reference.every or 0.0,
        )

    def build(self) -> "BenchProcedure":
        procedure = super().build()
        if self.every and "redo" not in self.reference.model_fields_set:
            procedure.redo = False  # a later sweep cannot stand for that moment
        return procedure

    def dimensions(self, run: Run, steps: Sequence[Step]) -> list[Variable]:
        return with_repeats(run.variables(self.vary, steps), len(steps))

    def review(self, run: Run) -> Review:
        review = super().review(run)
        if any(entry.step.is_visit for entry in run.entries):
            flag_backlash(review, self.backlash_axes, strongest_points)
            if review.drift:
                review.drift = without_weak_readings(review.drift, len(run.parameters))
            return review
        review.why_no_visits = self._why_no_visits()
        fewest, most = _PAIRS_FOR_NOISE
        later = run.entries[self._points :][:most]
        if len(later) >= fewest:
            earlier = run.entries[: len(later)]
            review.noise = noise_of_levels(review.readings(earlier), review.readings(later))
        return review

    def _why_no_visits(self) -> Finding:
        has_reference = any(len(set(varied.values)) > 1 for varied in self.vary.values())
        if not has_reference and self.repeats > _PAIRS_FOR_NOISE[0]:
            return note("drift-kept", "Nothing varies but time, so the drift is the result.")
        if not has_reference:
            reason = "with one point, the run has no reference"
        elif self.reference.visits:
            reason = (
                "nobody was asked to come back to a reference. To be asked, set "
                "`reference: {return_by_hand: true}`"
            )
        else:
            reason = "`reference.visits` is false"
        text = f"No visit checks the signal, drift, cable jumps or lost steps: {reason}."
        return warning("drift-unchecked", text)

    def analyse(self, review: Review) -> Result:
        steps = [entry.step for entry in review.measured]
        return grid_result(review, self.dimensions(review.run, steps))

    def preview(self, run: Run) -> Result:
        return raw_traces(run, lambda steps: self.dimensions(run, steps))
