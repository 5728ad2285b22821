"""The simulated antenna in front of the scanner."""

from drivers.layout import Layout
from lab.measurements.antenna.plan import AntennaPlan
from lab.measurements.pattern.scene import SimulatedAntenna
from lab.measurements.planar.scene import ScannerScene
from sim.fields.antenna import Antenna
from sim.scenes.probe_range import ProbeRange

_DEFAULT_SIDES = (0.8, 0.6)  # of the plan's aperture, which is then the diagonal


class AntennaScene(ScannerScene):
    antenna: SimulatedAntenna = SimulatedAntenna()

    def build(self, plan: AntennaPlan, layout: Layout) -> ProbeRange:
        return self.planar_range(plan, self.antenna_for(plan))

    def antenna_for(self, plan: AntennaPlan) -> Antenna:
        size = (_DEFAULT_SIDES[0] * plan.aperture, _DEFAULT_SIDES[1] * plan.aperture)
        return self.antenna.built(size, plan.co_polar(plan.polarizations), plan.sweep)
