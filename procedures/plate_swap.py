"""Plates on a changer, one after another."""

from collections.abc import Iterator
from typing import Any

from pymeasure.experiment import IntegerParameter, Parameter

from drivers.layout import Layout
from procedures.base import BenchProcedure
from procedures.steps import VISIT_ROW, Step, within_limit


class PlateSwap(BenchProcedure):
    """Every sweep of the reference plate also follows drift, so it opens and closes the run."""

    slots: Any = Parameter("Slot of each plate", default={"thru": 1})
    order: Any = Parameter("Order of one round", default=("thru",))
    reference: Any = Parameter("Reference plate", default="thru")
    angles: Any = Parameter("Turntable angles (rad)", default=())
    repeats: Any = IntegerParameter("Repeats", minimum=1, default=1)

    def steps(self, layout: Layout) -> list[Step]:
        steps = within_limit(self.rows(layout))
        opening = [] if steps[0].reference else self.visit(layout)
        closing = [] if steps[-1].reference else self.visit(layout)
        return self._with_held_axes(opening + steps + closing)

    def rows(self, layout: Layout) -> Iterator[Step]:
        names = (name for _ in range(self.repeats) for name in self.order)
        for row, name in enumerate(names):
            for angle in self._angles(name):
                yield self._step(layout, name, row, angle)

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        return [self._step(layout, self.reference, VISIT_ROW, self._angles(self.reference)[0])]

    def visit_interval(self) -> float:
        return 0  # a plate that is measured again is seated afresh each time

    def _angles(self, name: str) -> list[float | None]:
        """The reference stays at the first angle, or its sweeps could not be compared."""
        return list(self.angles[:1] if name == self.reference else self.angles) or [None]

    def _step(self, layout: Layout, name: str, row: int, angle: float | None) -> Step:
        pose = {"changer": layout.slot(self.slots[name])}
        if angle is not None:
            pose["turntable"] = angle
        return Step(pose, name, row, reference=name == self.reference, scene=name)
