"""A probe stepped over a plane, row by row."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from pymeasure.experiment import BooleanParameter, FloatParameter, Parameter

from drivers.layout import Layout
from procedures.base import BenchProcedure
from procedures.steps import Scene, Step

_ANGLES = {"x": 0.0, "y": math.pi / 2}


class PlanarScan(BenchProcedure):
    """Rows run along x. Each polarisation has a pass of its own, so the probe turns only once."""

    x: Any = Parameter("Positions along x (m)", default=(-0.1, 0.0, 0.1))
    y: Any = Parameter("Positions along y (m)", default=(-0.1, 0.0, 0.1))
    polarizations: Any = Parameter("Polarizations", default="x")
    serpentine: Any = BooleanParameter("Serpentine", default=True)
    reference_x: Any = FloatParameter("Reference x", "m", default=0.0)
    reference_y: Any = FloatParameter("Reference y", "m", default=0.0)
    flank: Any = FloatParameter("From the reference to the beam's flank", "m", default=0.05)
    reference_interval: Any = FloatParameter("Reference interval", "s", minimum=0, default=300.0)
    scenes: Any = Parameter("Scenes", default=(Scene(),))

    def rows(self, layout: Layout) -> Iterator[Step]:
        row = 0
        for number, (scene, polarization) in enumerate(
            product(self.scenes, self.polarizations.split())
        ):
            slot = {} if scene.slot is None else {"changer": layout.slot(scene.slot)}
            held = {**self._turned(layout, polarization), **slot, **scene.pose}
            # One way means one way in y too: the second pass must not take up play differently.
            for y in self.y[::-1] if self.serpentine and number % 2 else self.y:
                for x in self.x[::-1] if self.serpentine and row % 2 else self.x:
                    yield Step({"x": x, "y": y, **held}, scene.label(polarization), row)
                row += 1

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        """The strong point twice, for drift and noise; then the flank, where lost steps show.

        Each is approached from the same side every time, so that play does not pass for drift.
        A thorough visit goes on outwards and returns to the flank, which shows backlash.
        """
        points = [("approach", -0.25), ("middle", 0.0), ("again", 0.0), ("flank", 1.0)]
        points += [("beyond", 1.25), ("return", 1.0)] if thorough else []
        to_x, to_y = self._reach(self.reference_x, self.x), self._reach(self.reference_y, self.y)
        return [
            Step(
                {
                    "x": _within(self.x, self.reference_x, share * to_x),
                    "y": _within(self.y, self.reference_y, share * to_y),
                }
                | self._turned(layout, polarization),
                f"{name} {polarization}",
                row=-1,
                reference=True,
            )
            for polarization in self.polarizations.split()
            for name, share in points
        ]

    def visit_interval(self) -> float:
        return float(self.reference_interval)

    def _reach(self, middle: float, positions: tuple[float, ...]) -> float:
        room = max(max(positions) - middle + 1e-12, min(positions) - middle, key=abs)
        return math.copysign(min(self.flank, 0.79 * abs(room)), room)

    def _turned(self, layout: Layout, polarization: str) -> dict[str, float]:
        if "polarization" not in layout.axes and len(self.polarizations.split()) == 1:
            return {}  # the probe is mounted by hand
        return {"polarization": _ANGLES[polarization]}


def _within(positions: tuple[float, ...], middle: float, offset: float) -> float:
    """A visit goes no further out than the scan or the reference point itself."""
    return min(max(middle + offset, min(*positions, middle)), max(*positions, middle))
