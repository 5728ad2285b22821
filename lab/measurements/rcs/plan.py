"""`procedure: bistatic-scan`: the empty room, a metal sphere and the target, in turn."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from drivers.layout import Layout
from lab.errors import InputError
from lab.files.fields import Angles, Length, Level, Model, Size
from lab.measurements.planar.plan import ScanPlan
from lab.measurements.planar.sections import ScannerScene, Slot
from lab.measurements.rcs.job import Aspect, ScatterKeys, rcs_result
from lab.reports.result import Result
from lab.runs.review import Review
from procedures.steps import Scene
from sim.fields.scatterers import LARGEST_SPHERE, LitRoom, MetalSphere, PointScatterer, Scatterer
from sim.scenes.planar_range import PlanarRange
from sim.world.world import LIGHT_SPEED

Place = tuple[Length, Length, Length]


class SphereSlot(Slot):
    diameter: Size


class SimulatedSphere(Model):
    diameter: Size
    at: Place = (0.0, 0.0, 0.0)


class SimulatedPoint(Model):
    rcs: Level
    at: Place = (0.0, 0.0, 0.0)


class Target(Model):
    spheres: list[SimulatedSphere] = Field(default_factory=list, max_length=20)
    points: list[SimulatedPoint] = Field(default_factory=list, max_length=500)


class TargetScene(ScannerScene):
    target: Target | None = None


class Spec(ScanPlan, ScatterKeys):
    background: Slot = Slot(slot=1)
    sphere: SphereSlot
    target: Slot
    angles: Angles | None = None
    simulate: TargetScene = TargetScene()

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
    def scenes(self) -> Sequence[Scene]:
        """The room is scanned at each angle too, since the mount turns with the table."""
        sphere = self._turned("sphere", self.sphere)[0]
        return [
            *self._turned("background", self.background),
            sphere,
            *self._turned("target", self.target),
        ]

    def _turned(self, name: str, where: Slot) -> list[Scene]:
        if not self.angles:
            return [Scene(name, where.slot)]
        return [
            Scene(f"{name}@{math.degrees(a):.9g}", where.slot, {"turntable": a})
            for a in self.angles
        ]

    @property
    def slot_names(self) -> dict[int, str]:
        return {
            self.background.slot: "nothing",
            self.sphere.slot: "the sphere",
            self.target.slot: "the target",
        }

    def scene(self, layout: Layout) -> PlanarRange:
        target = self.simulate.target or Target(
            spheres=[SimulatedSphere(diameter=self.target_size / 2)]
        )
        largest = max([self.sphere.diameter, *(sphere.diameter for sphere in target.spheres)])
        if largest * self.sweep.stop / LIGHT_SPEED > LARGEST_SPHERE:
            raise InputError(
                f"The simulator's spheres are at most {LARGEST_SPHERE} wavelengths across."
            )
        parts: list[Scatterer] = [MetalSphere(s.diameter, np.array(s.at)) for s in target.spheres]
        parts += [PointScatterer(10 ** (p.rcs / 10), np.array(p.at)) for p in target.points]
        held: dict[float, list[Scatterer]] = {
            layout.slot(self.background.slot): [],
            layout.slot(self.sphere.slot): [MetalSphere(self.sphere.diameter, np.zeros(3))],
            layout.slot(self.target.slot): parts,
        }
        wave = self.illumination.wave
        return self.planar_range(
            LitRoom(wave.direction, wave.polarization, held), "changer", "turntable"
        )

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
        result.warnings[:0] = self.run_warnings(review, aspects[0].lit)
        return result
