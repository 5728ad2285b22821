"""The simulated antenna on a turntable, beside the scanner's y axis."""

import math

from drivers.layout import Layout
from lab.measurements.cylindrical.plan import CylindricalScanPlan
from lab.measurements.turntable.scene import TurntableScene
from sim.scenes.probe_range import ProbeRange

_FILLED = 0.9  # of the cylinder that the plan says holds the antenna


class CylinderScene(TurntableScene):
    def build(self, plan: CylindricalScanPlan, layout: Layout) -> ProbeRange:
        x, y, z = self.antenna.offset
        halves = plan.antenna_radius - math.hypot(x, z), plan.aperture / 2 - abs(y)
        width, length = (2 * _FILLED * max(half, 0) for half in halves)
        return self.turntable_range(
            ("turntable", "y", "polarization"),
            plan.radius,
            plan.probe,
            plan.sweep,
            (width, length),
            plan.co_polarization or ("y" if plan.polarizations == ("y",) else "x"),
            plan.height,
        )
