"""What plans share that bring plates in on the changer."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from analysis.arrays import Complexes
from analysis.suspects import odd_repeats
from lab.files.fields import Level, Model, Name
from lab.measurements.base.plan import Plan, ReferenceSpec
from lab.runs.review import Review
from lab.runs.run import Run
from procedures.rows import Entry
from procedures.steps import MOST_SWEEPS

if TYPE_CHECKING:
    from procedures.plate_swap import PlateSwap


class Slotted(Model):
    name: Name
    slot: int


class PlateReference(ReferenceSpec):
    tolerance: Level = -54.0  # 0.2 %: 0.017 dB or 0.11°


class ChangerPlan(Plan):
    plates: Annotated[Sequence[Slotted], Field(min_length=1, max_length=100)]
    repeats: int = Field(1, ge=1)
    order: Annotated[list[str], Field(min_length=1)] | None = None
    reference: PlateReference = PlateReference()

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        names = [plate.name for plate in self.plates]
        for what, values in (("name", names), ("slot", [plate.slot for plate in self.plates])):
            if twice := [value for value in values if list(values).count(value) > 1]:
                raise ValueError(f"two plates have the {what} {twice[0]!r}")
        if strangers := [name for name in self.order or () if name not in names]:
            raise ValueError(f"order names {strangers[0]!r}, which is not under plates")
        if left_out := [name for name in names if self.order and name not in self.order]:
            raise ValueError(f"order leaves out the plate {left_out[0]!r}")
        if self.repeats * len(self.order or names) > MOST_SWEEPS:
            raise ValueError(f"repeats makes more than the limit of {MOST_SWEEPS} sweeps")
        return self

    @property
    def slot_names(self) -> dict[int, str]:
        return {plate.slot: repr(plate.name) for plate in self.plates}

    def swap(self, reference: str) -> "PlateSwap":
        from procedures.plate_swap import PlateSwap

        slots = {plate.name: plate.slot for plate in self.plates}
        order = tuple(self.order or slots)
        return PlateSwap(slots=slots, order=order, reference=reference, repeats=self.repeats)

    def review(self, run: Run) -> Review:
        """A plate's repeats are held against each other too."""
        review = super().review(run)
        for entries in grouped(run).values():
            if not entries[0].step.reference:
                self._compare_repeats(review, _unflagged(review, entries))
            if _unflagged(review, entries):
                review.left_out |= review.flags.keys() & {entry.index for entry in entries}
        return review

    def _compare_repeats(self, review: Review, entries: Sequence[Entry]) -> None:
        if len(entries) < 2:
            return
        parameter = review.run.parameters[0]
        # A change counts as large or small against a reading of the reference plate.
        scale = review.run.values(list(review.visits[0].values()), parameter)
        traces = review.values(entries, parameter)
        for number, cause in odd_repeats(traces, self.reference.share, scale).items():
            review.flag([entries[number]], cause)


def _unflagged(review: Review, entries: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.index not in review.flags]


def grouped(run: Run) -> Mapping[tuple[str, float], list[Entry]]:
    """A run's sweeps by plate and turntable angle."""
    groups: defaultdict[tuple[str, float], list[Entry]] = defaultdict(list)
    for entry in run.entries:
        groups[entry.step.scene, entry.step.pose.get("turntable", 0.0)].append(entry)
    return groups


def best_repeats(review: Review, entries: Sequence[Entry], parameter: str) -> Complexes:
    """A plate's sweeps without drift, and without the flagged ones if there are others."""
    return review.values(_unflagged(review, entries) or entries, parameter)
