"""The simulated antenna on a turntable, far from the probe."""

from pydantic import Field

from drivers.layout import Layout
from lab.measurements.base.scene import AxisSorts
from lab.measurements.cuts.plan import PatternCutPlan
from lab.measurements.turntable.scene import TurntableScene
from sim.scenes.probe_range import ProbeRange


class CutScene(TurntableScene):
    axes: AxisSorts = Field(default={"roll": "rotary"})

    def build(self, plan: PatternCutPlan, layout: Layout) -> ProbeRange:
        return self.turntable_range(
            ("turntable", "roll", "polarization"),
            plan.distance,
            plan.probe,
            plan.sweep,
            self.size_within(plan.aperture / 2),
            plan.co_polarization or "x",
        )
