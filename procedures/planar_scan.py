"""A probe over a plane, row by row: from point to point, or in flight."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any

from pymeasure.experiment import BooleanParameter, FloatParameter, Parameter

from drivers.layout import Layout, Pose
from procedures.base import BenchProcedure
from procedures.flight import SWEEP_SHARE, sharp_speed
from procedures.steps import BACK, LAG_ROW, OUT, ScanScene, Step, run_up

_READING_S = 0.02  # allowed for the exchanges round a sweep in motion
_STARTING_S = 0.008  # allowed for a trigger to be heard, and for what no estimate holds
_ANGLES = {"x": 0.0, "y": math.pi / 2}


class PlanarScan(BenchProcedure):
    x: Any = Parameter("Positions along x (m)", default=(-0.1, 0.0, 0.1))
    y: Any = Parameter("Positions along y (m)", default=(-0.1, 0.0, 0.1))
    polarizations: Any = Parameter("Polarizations", default="x")
    serpentine: Any = BooleanParameter("Serpentine", default=True)
    reference_x: Any = FloatParameter("Reference x", "m", default=0.0)
    reference_y: Any = FloatParameter("Reference y", "m", default=0.0)
    flank: Any = FloatParameter("From the reference to the beam's flank", "m", default=0.05)
    reference_interval: Any = FloatParameter("Reference interval", "s", minimum=0, default=300.0)
    scenes: Any = Parameter("Scenes", default=(ScanScene(),))
    fly: Any = BooleanParameter("Sweep in motion", default=False)

    def rows(self, layout: Layout) -> Iterator[Step]:
        """Serpentine and at rest, in whichever order takes the bench the least time."""
        orders = [("x", False)]
        if self.serpentine and not self.fly:
            orders += [("y", False), ("x", True), ("y", True)]
        along, turning = min(orders, key=lambda order: round(self._cost(layout, *order), 1))
        across, speed = "y" if along == "x" else "x", self._speed(layout) if self.fly else 0.0
        names = self.polarizations.split()
        passes = product(self.scenes, [names] if turning else [[name] for name in names])
        row = 0
        for number, (scene, turns) in enumerate(passes):
            slot = {} if scene.slot is None else {"changer": layout.slot(scene.slot)}
            held = {name: {**self._turned(layout, name), **slot, **scene.pose} for name in turns}
            if speed and scene == self.scenes[0]:
                yield from self._there_and_back(turns[0], held[turns[0]], speed)
            # One way means one way in y too: the second pass must not take up play differently.
            for line in self._positions(across, number):
                points = self._positions(along, row)
                signed = math.copysign(speed, points[-1] - points[0]) if speed else 0.0
                for point in points:
                    place = {"x": point, "y": line} if along == "x" else {"x": line, "y": point}
                    for name in turns:
                        yield Step(place | held[name], scene.label(name), row, speed=signed)
                    turns = turns[::-1]
                row += 1

    def _positions(self, role: str, count: int) -> Sequence[float]:
        positions = [float(at) for at in getattr(self, role)]
        return positions[::-1] if self.serpentine and count % 2 else positions

    def _cost(self, layout: Layout, along: str, turning: bool) -> float:
        """Seconds of motion, with the probe turned at every point or else once for each pass."""

        def seconds(role: str, distance: float) -> float:
            return layout.axis(role).seconds(abs(distance)) + layout.axis(role).settle

        across, names = "y" if along == "x" else "x", self.polarizations.split()
        points, lines = getattr(self, along), getattr(self, across)
        one_pass = len(lines) * sum(seconds(along, b - a) for a, b in pairwise(points))
        one_pass += sum(seconds(across, b - a) for a, b in pairwise(lines))
        if not turning or len(names) == 1:
            return one_pass * len(names)
        return one_pass + len(points) * len(lines) * seconds("polarization", math.pi / 2)

    def _speed(self, layout: Layout) -> float:
        """The fastest at which sweeps keep up, no point is smeared, and the run-up has room."""
        axis, settings = layout.axis("x"), self.settings
        pitch = abs(self.x[1] - self.x[0])
        speed = min(
            axis.speed,
            SWEEP_SHARE * pitch / (settings.seconds + _READING_S),
            sharp_speed(settings, settings.seconds + _STARTING_S),
        )
        room = min(min(self.x) - axis.travel[0] - axis.backlash, axis.travel[1] - max(self.x))
        slower = (speed * 0.9**n for n in range(30))
        return next((v for v in slower if run_up(axis, v, pitch, settings.seconds) <= room), speed)

    def _there_and_back(self, name: str, held: Pose, speed: float) -> Iterator[Step]:
        """The row through the reference point both ways, which shows how late the sweeps are."""
        for label, points in ((OUT, sorted(self.x)), (BACK, sorted(self.x, reverse=True))):
            for x in points:
                pose = {"x": x, "y": self.reference_y, **held}
                yield Step(
                    pose, f"{label} {name}", LAG_ROW, True, speed if label == OUT else -speed
                )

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
