"""What plans share that bring plates in on the changer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.arrays import Complexes
from drivers.slots import SlotNumber, numbered
from lab.files.fields import Level, Model, Name
from lab.measurements.base.plan import Plan, ReferenceSpec
from lab.measurements.changer.repeats import flag_odd_repeats, flag_unswapped
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.vouching import LEAST_CONTRAST, Contrast
from procedures.steps import MOST_SWEEPS

if TYPE_CHECKING:
    from procedures.plate_swap import PlateSwap


# Two plates must differ by a quarter of what their layers give, since leakage and echoes change
# that, and 2 % is always enough. Both are judgements.
_CLEARLY, _MOST_CONTRAST = 4, 0.02


class Slotted(Model):
    name: Name
    slot: int | None = None


class PlateReference(ReferenceSpec):
    tolerance: Level = -54.0  # 0.2 %: 0.017 dB or 0.11°


class ChangerPlan(Plan):
    states_drift = True

    plates: Annotated[Sequence[Slotted], Field(min_length=1, max_length=100)]
    repeats: int = Field(1, ge=1)
    order: Annotated[list[str], Field(min_length=1)] | None = None
    reference: PlateReference = PlateReference()

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        names = [plate.name for plate in self.plates]
        slots = [plate.slot for plate in self.plates if plate.slot is not None]
        for what, values in (("name", names), ("slot", slots)):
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
    def slots(self) -> dict[str, SlotNumber]:
        return numbered({plate.name: plate.slot for plate in self.plates})

    @property
    def slot_names(self) -> dict[SlotNumber, str]:
        return {slot: repr(name) for name, slot in self.slots.items()}

    def swap(self, reference: str) -> "PlateSwap":
        from procedures.plate_swap import PlateSwap

        order = tuple(self.order or self.slots)
        return PlateSwap(slots=self.slots, order=order, reference=reference, repeats=self.repeats)

    def known_reading(self, name: str) -> Complexes | None:
        """What an ideal bench would read of that plate against the reference, if that is known."""
        return None

    @property
    def sample_names(self) -> list[str]:
        return [plate.name for plate in self.plates]

    def contrast(self, one: str, other: str) -> Contrast | None:
        """Only standards are certain to differ, since a sample need not be what it should."""
        first, second = self.known_reading(one), self.known_reading(other)
        if first is None or second is None:
            return Contrast(is_certain=False)
        expected = float(np.sqrt(np.mean(np.abs(first - second) ** 2)))
        if expected < LEAST_CONTRAST:
            return None
        least = min(expected / _CLEARLY, _MOST_CONTRAST)
        return Contrast(least, is_certain=not {one, other} & set(self.sample_names))

    def review(self, run: Run) -> Review:
        """A plate's repeats are held against each other too, and against the plate before."""
        review = super().review(run)
        if review.visits:
            flag_unswapped(review, self.expectations.contrast)
            flag_odd_repeats(review)
        return review
