"""The simulated antenna on a roll-over-azimuth positioner."""

from pydantic import Field

from drivers.layout import Layout
from lab.measurements.base.scene import AxisSorts
from lab.measurements.spherical.plan import SphericalScanPlan
from lab.measurements.turntable.scene import TurntableScene
from sim.scenes.probe_range import ProbeRange


class SphereScene(TurntableScene):
    axes: AxisSorts = Field(default={"roll": "rotary"})

    def build(self, plan: SphericalScanPlan, layout: Layout) -> ProbeRange:
        return self.turntable_range(
            ("turntable", "roll", "polarization"),
            plan.radius,
            plan.probe,
            plan.sweep,
            self.size_within(plan.antenna_radius),
            plan.co_polarization or "x",
        )
