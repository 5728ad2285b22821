"""The simulated antenna: an array of dipoles."""

import math
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from lab.errors import InputError
from lab.files.fields import Angle, Incidence, Level, Model, Size
from lab.files.quantities import ANGLE
from lab.measurements.base.plan import SweepSpec
from lab.measurements.pattern.keys import Polarization
from sim.fields.antenna import Antenna

_JONES_VECTORS = {"x": (1, 0j), "y": (0, 1 + 0j), "rhcp": (1, -1j), "lhcp": (1, 1j)}
_MOST_ELEMENTS = 2500  # a judgement: every element costs time in every sweep
Count = Annotated[int, Field(ge=1)]


def _jones_vector(polarization: str) -> tuple[float, complex]:
    if polarization in _JONES_VECTORS:
        return _JONES_VECTORS[polarization]
    tilt = ANGLE.parse(polarization)
    return math.cos(tilt), complex(math.sin(tilt))


class Steer(Model):
    theta: Incidence = 0.0
    phi: Angle = 0.0


class SimulatedAntenna(Model):
    size: tuple[Size, Size] | None = None
    steer: Steer = Steer()
    polarization: Polarization | None = None
    elements: tuple[Count, Count] | None = None
    taper: Literal["cosine", "uniform"] = "cosine"
    dead: list[tuple[Count, Count]] = Field(default_factory=list)
    """The elements that do not radiate, counted from 1 and from the lowest x and y."""
    front_to_back: Annotated[Level, Field(ge=0)] | None = None
    """That of an element. Without it, nothing goes straight behind."""
    loss: Annotated[Level, Field(ge=0)] = 0.0

    def built(self, size: tuple[float, float], polarization: str, sweep: SweepSpec) -> Antenna:
        """The antenna, with that size and polarisation unless these keys give their own."""
        size = self.size or size
        counts = self.elements or Antenna.counts_for(size, sweep.stop)
        total = math.prod(counts)
        all_exist = all(i <= counts[0] and j <= counts[1] for i, j in self.dead)
        if total > _MOST_ELEMENTS or not all_exist or len(set(self.dead)) == total:
            raise InputError(
                f"simulate.antenna has {counts[0]} × {counts[1]} elements. It may have up to "
                f"{_MOST_ELEMENTS}, and `dead` must name some of them."
            )
        antenna = Antenna.rectangle(
            size,
            counts,
            (self.steer.theta, self.steer.phi),
            _jones_vector(self.polarization or polarization),
            tapered=self.taper == "cosine",
            dead=[(i - 1, j - 1) for i, j in self.dead],
        ).aimed((sweep.start + sweep.stop) / 2)
        backwards = 0.0 if self.front_to_back is None else 10 ** (-self.front_to_back / 20)
        return replace(antenna, backwards=backwards, efficiency=10 ** (-self.loss / 10))
