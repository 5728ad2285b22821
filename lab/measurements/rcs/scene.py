"""The simulated room, with a sphere or the target in it."""

import numpy as np
from pydantic import Field

from drivers.layout import Layout
from lab.errors import InputError
from lab.files.fields import Level, Model, Place, Size
from lab.measurements.planar.scene import ScannerScene
from lab.measurements.rcs.plan import BistaticScanPlan
from sim.fields.scatterers import LARGEST_SPHERE, LitRoom, MetalSphere, PointScatterer, Scatterer
from sim.scenes.probe_range import ProbeRange
from sim.world.world import LIGHT_SPEED


class SimulatedSphere(Model):
    diameter: Size
    at: Place = (0.0, 0.0, 0.0)


class SimulatedPoint(Model):
    rcs: Level
    at: Place = (0.0, 0.0, 0.0)


class Target(Model):
    spheres: list[SimulatedSphere] = Field(default_factory=list, max_length=20)
    points: list[SimulatedPoint] = Field(default_factory=list, max_length=500)

    def scatterers(self) -> list[Scatterer]:
        spheres = [MetalSphere(sphere.diameter, np.array(sphere.at)) for sphere in self.spheres]
        points = [
            PointScatterer(10 ** (point.rcs / 10), np.array(point.at)) for point in self.points
        ]
        return [*spheres, *points]


class TargetScene(ScannerScene):
    target: Target | None = None

    def build(self, plan: BistaticScanPlan, layout: Layout) -> ProbeRange:
        target = self.target or Target(spheres=[SimulatedSphere(diameter=plan.target_size / 2)])
        largest = max([plan.sphere.diameter, *(sphere.diameter for sphere in target.spheres)])
        if largest * plan.sweep.stop / LIGHT_SPEED > LARGEST_SPHERE:
            raise InputError(
                f"The simulator's spheres are at most {LARGEST_SPHERE} wavelengths across."
            )
        by_slot: dict[float, list[Scatterer]] = {
            layout.slot(plan.slots["background"]): [],
            layout.slot(plan.slots["sphere"]): [MetalSphere(plan.sphere.diameter, np.zeros(3))],
            layout.slot(plan.slots["target"]): target.scatterers(),
        }
        wave = plan.illumination.wave
        return self.planar_range(
            plan, LitRoom(wave.direction, wave.polarization, by_slot), "changer", "turntable"
        )
