"""The simulated scanner and its probe."""

from lab.files.fields import File, Level
from lab.measurements.base.scene import Scene
from lab.measurements.planar.keys import read_survey
from lab.measurements.planar.plan import ScanPlan
from lab.measurements.scan.keys import ProbeSpec
from lab.measurements.scan.scene import simulated_probe
from sim.scenes.probe_range import Lighting, ProbeRange


class ScannerScene(Scene):
    probe: ProbeSpec | None = None
    """The true probe, if it is not the one that the plan corrects for."""
    position_errors: File | None = None
    reflection: Level | None = None
    """The level of the echo between the probe and the antenna."""

    def place(self, plan: ScanPlan) -> tuple[float, float, float]:
        """Of the antenna or target: x and y on the scanner, and z from where the plan has it."""
        return *plan.centre(*plan.grid), 0.0

    def planar_range(self, plan: ScanPlan, lighting: Lighting, *axes: str) -> ProbeRange:
        """`axes` are those that the lighting depends on, besides the scanner's own."""
        reflection = 0 if self.reflection is None else 10 ** (-abs(self.reflection) / 20)
        x, y, z = self.place(plan)
        return ProbeRange(
            lighting,
            simulated_probe(self.probe or plan.probe, plan.sweep),
            plan.distance - plan.pose.get("z", 0) - z,
            (x, y),
            read_survey(self.position_errors),
            reflection,
            ("x", "y", "z", "polarization", *axes),
        )
