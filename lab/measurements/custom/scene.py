"""An antenna in front of the scanner, for a procedure that brings no scene of its own."""

from drivers.layout import Layout
from lab.files.fields import Size
from lab.measurements.base.plan import Plan
from lab.measurements.base.scene import Scene
from lab.measurements.pattern.scene import SimulatedAntenna
from lab.measurements.scan.scene import SHORT_DIPOLE_GAIN
from sim.fields.probe import Probe
from sim.scenes.probe_range import ProbeRange

_ANTENNA_SIZE_M = (0.12, 0.09)  # that of the example scan's antenna


class CustomScene(Scene):
    antenna: SimulatedAntenna = SimulatedAntenna()
    distance: Size = 0.09

    def build(self, plan: Plan, layout: Layout) -> ProbeRange:
        antenna = self.antenna.built(_ANTENNA_SIZE_M, "x", plan.sweep)
        return ProbeRange(antenna, Probe.dipole(SHORT_DIPOLE_GAIN), self.distance)
