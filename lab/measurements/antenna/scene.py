"""The simulated antenna in front of the scanner."""

from typing import Annotated

from pydantic import Field

from drivers.layout import Layout
from lab.errors import InputError
from lab.files.fields import Length
from lab.measurements.antenna.plan import AntennaPlan
from lab.measurements.pattern.scene import SimulatedAntenna
from lab.measurements.planar.plan import ScanPlan
from lab.measurements.planar.scene import ScannerScene
from sim.fields.antenna import Antenna
from sim.scenes.probe_range import ProbeRange

_DEFAULT_SIDES = (0.8, 0.6)  # of the plan's aperture, which is then the diagonal


class PlacedAntenna(SimulatedAntenna):
    offset: Annotated[tuple[Length, ...], Field(min_length=2, max_length=3)] | None = None
    """From the scanner's zero, with z towards the probe. Without it, the plan is right."""


class AntennaScene(ScannerScene):
    antenna: PlacedAntenna = PlacedAntenna()

    def place(self, plan: ScanPlan) -> tuple[float, float, float]:
        if self.antenna.offset is None:
            return super().place(plan)
        x, y, z, *_ = (*self.antenna.offset, 0.0)
        if z >= plan.distance:
            raise InputError("simulate.antenna.offset puts the antenna behind the scan's plane.")
        return x, y, z

    def build(self, plan: AntennaPlan, layout: Layout) -> ProbeRange:
        return self.planar_range(plan, self.antenna_for(plan))

    def antenna_for(self, plan: AntennaPlan) -> Antenna:
        size = (_DEFAULT_SIDES[0] * plan.aperture, _DEFAULT_SIDES[1] * plan.aperture)
        return self.antenna.built(size, plan.co_polar(plan.polarizations), plan.sweep)
