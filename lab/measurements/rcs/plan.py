"""`procedure: bistatic-scan`: the empty room, a metal sphere and the target, in turn."""

import math
from collections.abc import Sequence
from typing import Self

from pydantic import model_validator

from lab.files.fields import Angles, Size
from lab.measurements.planar.plan import ScanPlan
from lab.measurements.planar.sections import Slot
from lab.measurements.rcs.job import Aspect, ScatterKeys, rcs_result
from lab.reports.result import Result
from lab.runs.review import Review
from procedures.steps import ScanScene


class SphereSlot(Slot):
    diameter: Size


class BistaticScanPlan(ScanPlan, ScatterKeys):
    background: Slot = Slot(slot=1)
    sphere: SphereSlot
    target: Slot
    angles: Angles | None = None

    @model_validator(mode="after")
    def _three_slots(self) -> Self:
        if len({self.background.slot, self.sphere.slot, self.target.slot}) < 3:
            raise ValueError("background, sphere and target need a slot each")
        if self.angles and len(set(self.angles)) < len(self.angles):
            raise ValueError("angles gives one twice")
        return self

    @property
    def size(self) -> float:
        return max(self.target_size, self.sphere.diameter)

    @property
    def flat(self) -> float:
        return 1 - self.window

    @property
    def scenes(self) -> Sequence[ScanScene]:
        """The room is scanned at each angle too, since the mount turns with the table."""
        sphere = self._turned("sphere", self.sphere)[0]
        return [
            *self._turned("background", self.background),
            sphere,
            *self._turned("target", self.target),
        ]

    def _turned(self, name: str, where: Slot) -> list[ScanScene]:
        if not self.angles:
            return [ScanScene(name, where.slot)]
        return [
            ScanScene(f"{name}@{math.degrees(a):.9g}", where.slot, {"turntable": a})
            for a in self.angles
        ]

    @property
    def slot_names(self) -> dict[int, str]:
        return {
            self.background.slot: "nothing",
            self.sphere.slot: "the sphere",
            self.target.slot: "the target",
        }

    def analyse(self, review: Review) -> Result:
        rooms = [
            self.samples(review, scene) for scene in self._turned("background", self.background)
        ]
        sphere = self.samples(review, self._turned("sphere", self.sphere)[0])
        angles: Sequence[float | None] = self.angles or [None]
        aspects = [
            Aspect(angle, self.samples(review, scene), room)
            for angle, scene, room in zip(
                angles, self._turned("target", self.target), rooms, strict=True
            )
            if angle == angles[0] or self.placed(review.run.entries, scene)[0]
        ]
        result = rcs_result(self, aspects, Aspect(None, sphere, rooms[0]), self.sphere.diameter)
        result.old_warnings[:0] = self.run_warnings(review, aspects[0].lit)
        return result
