"""`procedure: planar-scan`."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Annotated, Literal

from pydantic import Field

from drivers.layout import Layout
from lab.errors import InputError
from lab.fields import Angle, Incidence, LowerCase, Model, Size
from lab.jobs.farfield import pattern_result
from lab.jobs.pattern_keys import PatternKeys
from lab.plans.scanning import ScannerScene, ScanPlan
from lab.result import Result
from lab.review import Review
from procedures.steps import Scene
from sim.antenna import Antenna
from sim.planar_range import PlanarRange

_POLARIZATIONS = {"x": (1, 0j), "y": (0, 1 + 0j), "rhcp": (1, -1j), "lhcp": (1, 1j)}
_MOST_ELEMENTS = 2500
Count = Annotated[int, Field(ge=1)]


class Steer(Model):
    theta: Incidence = 0.0
    phi: Angle = 0.0


class AntennaSpec(Model):
    size: tuple[Size, Size] | None = None
    steer: Steer = Steer()
    polarization: Annotated[Literal["x", "y", "rhcp", "lhcp"], LowerCase] | None = None
    elements: tuple[Count, Count] | None = None
    taper: Literal["cosine", "uniform"] = "cosine"
    dead: list[tuple[Count, Count]] = Field(default_factory=list)
    """Counted from 1, from the lowest x and y."""


class AntennaScene(ScannerScene):
    antenna: AntennaSpec = AntennaSpec()


class Spec(ScanPlan, PatternKeys):
    second_plane: Size | None = None
    """How much further from the antenna the z axis takes the probe."""
    simulate: AntennaScene = AntennaScene()

    @property
    def size(self) -> float:
        return self.aperture

    @property
    def scenes(self) -> Sequence[Scene]:
        if not self.second_plane:
            return [Scene()]
        z = self.pose.get("z", 0.0)
        return [Scene("near", pose={"z": z}), Scene("far", pose={"z": z + self.second_plane})]

    def antenna(self) -> Antenna:
        spec = self.simulate.antenna
        size = spec.size or (0.8 * self.aperture, 0.6 * self.aperture)
        counts = spec.elements or Antenna.counts_for(size, self.sweep.stop)
        if math.prod(counts) > _MOST_ELEMENTS or not set(spec.dead) < set(
            product(*(range(1, n + 1) for n in counts))
        ):
            raise InputError(
                f"simulate.antenna has {counts[0]} × {counts[1]} elements. It may have up to "
                f"{_MOST_ELEMENTS}, and `dead` must name some of them."
            )
        return Antenna.rectangle(
            size,
            counts,
            (spec.steer.theta, spec.steer.phi),
            _POLARIZATIONS[spec.polarization or self.co_polar(self.polarizations)],
            tapered=spec.taper == "cosine",
            dead=[(i - 1, j - 1) for i, j in spec.dead],
        ).aimed((self.sweep.start + self.sweep.stop) / 2)

    def scene(self, layout: Layout) -> PlanarRange:
        return self.planar_range(self.antenna())

    def advise(self) -> Result:
        self.co_polar(self.polarizations)
        return super().advise()

    def analyse(self, review: Review) -> Result:
        near, *others = self.scenes
        samples, second = self.samples(review, near), None
        if self.second_plane and not review.run.partial:
            second = (self.samples(review, others[0]), self.distance + self.second_plane)
        drift = review.drift.residue if review.drift else None
        result = pattern_result(self, samples, second, review.noise, drift)
        result.warnings[:0] = self.run_warnings(review, samples)
        return result
