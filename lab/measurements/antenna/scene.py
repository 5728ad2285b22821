"""The simulated antenna: an array of dipoles."""

import math
from itertools import product
from typing import Annotated, Literal

from pydantic import Field

from drivers.layout import Layout
from lab.errors import InputError
from lab.files.fields import Angle, Incidence, LowerCase, Model, Size
from lab.measurements.antenna.plan import AntennaPlan
from lab.measurements.base.plan import SweepSpec
from lab.measurements.planar.scene import ScannerScene
from sim.fields.antenna import Antenna
from sim.scenes.planar_range import PlanarRange

_POLARIZATIONS = {"x": (1, 0j), "y": (0, 1 + 0j), "rhcp": (1, -1j), "lhcp": (1, 1j)}
_MOST_ELEMENTS = 2500
Count = Annotated[int, Field(ge=1)]


class Steer(Model):
    theta: Incidence = 0.0
    phi: Angle = 0.0


class SimulatedAntenna(Model):
    size: tuple[Size, Size] | None = None
    steer: Steer = Steer()
    polarization: Annotated[Literal["x", "y", "rhcp", "lhcp"], LowerCase] | None = None
    elements: tuple[Count, Count] | None = None
    taper: Literal["cosine", "uniform"] = "cosine"
    dead: list[tuple[Count, Count]] = Field(default_factory=list)
    """Counted from 1, from the lowest x and y."""

    def built(self, size: tuple[float, float], polarization: str, sweep: SweepSpec) -> Antenna:
        """With that size and polarisation, unless it has its own."""
        size = self.size or size
        counts = self.elements or Antenna.counts_for(size, sweep.stop)
        if math.prod(counts) > _MOST_ELEMENTS or not set(self.dead) < set(
            product(*(range(1, n + 1) for n in counts))
        ):
            raise InputError(
                f"simulate.antenna has {counts[0]} × {counts[1]} elements. It may have up to "
                f"{_MOST_ELEMENTS}, and `dead` must name some of them."
            )
        return Antenna.rectangle(
            size,
            counts,
            (self.steer.theta, self.steer.phi),
            _POLARIZATIONS[self.polarization or polarization],
            tapered=self.taper == "cosine",
            dead=[(i - 1, j - 1) for i, j in self.dead],
        ).aimed((sweep.start + sweep.stop) / 2)


class AntennaScene(ScannerScene):
    antenna: SimulatedAntenna = SimulatedAntenna()

    def build(self, plan: AntennaPlan, layout: Layout) -> PlanarRange:
        return self.planar_range(plan, self.antenna_for(plan))

    def antenna_for(self, plan: AntennaPlan) -> Antenna:
        size = (0.8 * plan.aperture, 0.6 * plan.aperture)  # its diagonal is then the aperture
        return self.antenna.built(size, plan.co_polar(plan.polarizations), plan.sweep)
