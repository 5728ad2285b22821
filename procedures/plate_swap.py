"""Plates on a changer, one after another."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, repeat
from typing import Any

from pymeasure.experiment import IntegerParameter, Parameter

from drivers.errors import LimitError
from drivers.layout import Layout
from drivers.slots import SlotNumber, numbered
from procedures.base import BenchProcedure
from procedures.steps import VISIT_ROW, Step, within_limit

log = logging.getLogger(__name__)
_USUAL_REFERENCE = "thru"


class PlateSwap(BenchProcedure):
    """Every sweep of the reference plate also follows drift, so it opens and closes the run.

    `slots` gives each plate's slot by its name; by hand, a list of names will do. Without `order`,
    they are measured as listed. Without `reference`, that is "thru", or else the first.
    """

    varies_by_row = True  # a plate stays seated while it is measured in each state

    slots: Any = Parameter("Slot of each plate", default={_USUAL_REFERENCE: 1})
    order: Any = Parameter("Order of one round", default=())
    reference: Any = Parameter("Reference plate", default="")
    angles: Any = Parameter("Turntable angles (rad)", default=())
    repeats: Any = IntegerParameter("Repeats", minimum=1, default=1)

    def steps(self, layout: Layout) -> list[Step]:
        steps = within_limit(self.rows(layout))
        opening = [] if steps[0].reference else self.visit(layout)
        closing = [] if steps[-1].reference else self.visit(layout)
        steps = self._with_held_axes(opening + steps + closing)
        measured = {step.scene for step in steps}
        if left_out := [repr(name) for name in self._slots() if name not in measured]:
            log.warning("order leaves out %s, so that is not measured.", ", ".join(left_out))
        return steps

    def rows(self, layout: Layout) -> Iterator[Step]:
        steps = {name: self._steps_of(name, layout) for name in self._order()}
        for row, name in enumerate(chain.from_iterable(repeat(self._order(), self.repeats))):
            yield from (replace(step, row=row) for step in steps[name])

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        return self._steps_of(self._reference(), layout)

    def visit_interval(self) -> float:
        return 0  # a plate that is measured again is seated afresh each time

    def _steps_of(self, name: str, layout: Layout) -> list[Step]:
        """The reference stays at the first angle, or its sweeps could not be compared."""
        is_reference = name == self._reference()
        in_slot = {"changer": layout.slot(self._slots()[name])}
        angles = self.angles[:1] if is_reference else self.angles
        poses = [in_slot | {"turntable": angle} for angle in angles] or [in_slot]
        return [Step(pose, name, VISIT_ROW, is_reference, scene=name) for pose in poses]

    def _slots(self) -> dict[str, SlotNumber]:
        if not (isinstance(self.slots, Mapping | list | tuple) and self.slots):
            raise LimitError(
                f"slots is {self.slots!r}. It needs each plate's slot by its name, as in "
                "{'thru': 1, 'sample': 2}, or a list of names if they are swapped by hand."
            )
        given = self.slots if isinstance(self.slots, Mapping) else dict.fromkeys(self.slots)
        if len(given) < len(self.slots) or not all(isinstance(name, str) for name in given):
            raise LimitError(
                f"slots names {list(self.slots)!r}, but each plate needs a name of its own, as in "
                "{'thru': 1, 'sample': 2}."
            )
        slots = numbered(given)
        for slot, plates in Counter(slots.values()).items():
            if plates > 1:
                raise LimitError(f"slots puts two plates into slot {slot}.")
        return slots

    def _order(self) -> list[str]:
        if isinstance(self.order, str):
            raise LimitError(f"order is {self.order!r}. It must be a list of the plates' names.")
        return [self._known("order", name) for name in self.order] or list(self._slots())

    def _reference(self) -> str:
        if self.reference:
            return self._known("reference", self.reference)
        return _USUAL_REFERENCE if _USUAL_REFERENCE in self._slots() else self._order()[0]

    def _known(self, parameter: str, name: str) -> str:
        if name not in self._slots():
            raise LimitError(
                f"{parameter} names {name!r}, but slots has only "
                f"{', '.join(map(repr, self._slots()))}."
            )
        return name
