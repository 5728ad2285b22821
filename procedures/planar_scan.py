"""A probe over a plane, row by row: from point to point, or in flight."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any

from pymeasure.experiment import BooleanParameter, FloatParameter, IntegerParameter, Parameter

from drivers.errors import LimitError
from drivers.layout import Layout
from procedures.base import BenchProcedure
from procedures.flight import SWEEP_SHARE, fastest_unsmeared, place_tolerance
from procedures.steps import (
    LAG_ROW,
    PROBE_ANGLES,
    VISIT_ROW,
    Purpose,
    ScanScene,
    Step,
    polarization_of,
)
from procedures.timing import run_up

_READING_S = 0.02  # allowed for the exchanges round a sweep in motion
_STARTING_S = 0.008  # allowed for a trigger to be heard, and for what no estimate holds
_SPEED_SHARES = [0.9**n for n in range(30)]  # tried in turn, down to a twentieth
# A visit's points: the label, the purpose, and x and y as shares of the way to the flank. Each axis
# has a flank of its own, since the field on a diagonal is weak. All but the returns are reached
# upwards, as they are when backlash is taken up.
_VISIT = [
    ("approach", Purpose.APPROACH, -1.25, -0.25),
    ("x-flank", Purpose.REFERENCE, -1.0, 0.0),
    ("middle", Purpose.REFERENCE, 0.0, 0.0),
    ("again", Purpose.REPEAT, 0.0, 0.0),
    ("y-flank", Purpose.REFERENCE, 0.0, 1.0),
    ("beyond", Purpose.APPROACH, 0.0, 1.25),
    ("y-return", Purpose.RETURN, 0.0, 1.0),
    ("x-return", Purpose.RETURN, -1.0, 0.0),
]
_FLANK_SHARE = 0.79  # of the room, so that a visit stays inside the scan: 1.25 × 0.79 < 1


class PlanarScan(BenchProcedure):
    x: Any = Parameter("Positions along x (m)", default=(-0.1, 0.0, 0.1))
    y: Any = Parameter("Positions along y (m)", default=(-0.1, 0.0, 0.1))
    polarizations: Any = Parameter("Polarizations", default="x")
    serpentine: Any = BooleanParameter("Serpentine", default=True)
    reference_x: Any = FloatParameter("Reference x", "m", default=0.0)
    reference_y: Any = FloatParameter("Reference y", "m", default=0.0)
    flank: Any = FloatParameter("From the reference to the beam's flank", "m", default=0.05)
    reference_interval: Any = FloatParameter("Reference interval", "s", minimum=0, default=300.0)
    reference_intervals: Any = IntegerParameter("Fewest intervals in a scene", minimum=1, default=6)
    scenes: Any = Parameter("Scenes", default=(ScanScene(),))
    fly: Any = BooleanParameter("Sweep in motion", default=False)

    def rows(self, layout: Layout) -> Iterator[Step]:
        if self.fly and any(layout.axis(role).by_hand for role in "xy"):
            raise LimitError("mode: fly needs x and y on motors. Use mode: step.")
        along, turns_at_each_point = self._quickest_order(layout)
        across = "y" if along == "x" else "x"
        speed = self._speed(layout) if self.fly else 0.0
        names = self.polarizations.split()
        # A pass goes once over the plane, for one scene and one or all polarisations.
        passes = product(self.scenes, [names] if turns_at_each_point else [[n] for n in names])
        row = 0
        for pass_number, (scene, polarizations) in enumerate(passes):
            slot = {} if scene.slot is None else {"changer": layout.slot(scene.slot)}
            standing = {n: {**self._turned(layout, n), **slot, **scene.pose} for n in polarizations}
            if speed and scene == self.scenes[0]:
                [name] = polarizations
                pose = {"x": self.reference_x, "y": self.reference_y, **standing[name]}
                yield from self._out_and_back(Step(pose, speed=speed, along="x", scene=scene.name))
            # One way means one way in y too: the second pass must not take up play differently.
            for line in self._positions(across, pass_number):
                points = self._positions(along, row)
                velocity = math.copysign(speed, points[-1] - points[0]) if speed else 0.0
                for point in points:
                    place = {"x": point, "y": line} if along == "x" else {"x": line, "y": point}
                    for name in polarizations:
                        pose, label = place | standing[name], f"{scene.name} {name}".strip()
                        yield Step(pose, label, row, speed=velocity, along=along, scene=scene.name)
                    polarizations = polarizations[::-1]  # the probe stays as it is for the move
                row += 1

    def _quickest_order(self, layout: Layout) -> tuple[str, bool]:
        """The axis that rows run along, and whether the probe is turned at each point."""
        orders = [("x", False)]
        if self.serpentine and not self.fly:
            orders += [("y", False), ("x", True), ("y", True)]
        # Within a tenth of a second, the first and plainest order wins.
        return min(orders, key=lambda order: round(self._cost(layout, *order), 1))

    def _positions(self, role: str, count: int) -> Sequence[float]:
        """A serpentine scan goes backwards on every odd `count`."""
        positions = [float(at) for at in getattr(self, role)]
        return positions[::-1] if self.serpentine and count % 2 else positions

    def _cost(self, layout: Layout, along: str, turning: bool) -> float:
        """Seconds of motion, with the probe turned at every point or else once for each pass."""

        def seconds(role: str, distance: float) -> float:
            return layout.axis(role).seconds(abs(distance)) + layout.axis(role).settle

        across = "y" if along == "x" else "x"
        names = self.polarizations.split()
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
        tolerance = place_tolerance(axis, pitch, settings)
        fastest = min(
            axis.speed,
            SWEEP_SHARE * pitch / (settings.seconds + _READING_S),
            fastest_unsmeared(settings, settings.seconds + _STARTING_S, tolerance),
        )
        room = min(min(self.x) - axis.travel[0] - axis.backlash, axis.travel[1] - max(self.x))
        for share in _SPEED_SHARES:
            if run_up(axis, fastest * share, pitch, settings.seconds) <= room:
                return float(fastest * share)
        return float(fastest)  # no speed has room, and the check of the limits will say so

    def lag_rows(self, like: Step) -> Iterator[Step]:
        """In each polarisation, since one of them may hold nothing but noise."""
        names = self.polarizations.split()
        for name in names:
            turned = {"polarization": PROBE_ANGLES[name]} if len(names) > 1 else {}
            yield from self._out_and_back(replace(like, pose={**like.pose, **turned}))

    def _out_and_back(self, like: Step) -> Iterator[Step]:
        """The row through the reference point, out and back."""
        polarization = polarization_of(like, self.polarizations.split())
        for word, purpose, sign in (("out", Purpose.LAG_OUT, 1), ("back", Purpose.LAG_BACK, -1)):
            for x in sorted(self.x)[::sign]:
                yield replace(
                    like,
                    pose={**like.pose, "x": x, "y": self.reference_y},
                    label=f"{word} {polarization}",
                    row=LAG_ROW,
                    speed=sign * abs(like.speed),
                    purpose=purpose,
                )

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        """The strong point twice, for drift and noise; and the flanks, where lost steps show.

        Each is approached from the same side every time, so that play does not pass for drift.
        A return to the flanks from their other side then shows it. Every visit has that return,
        since any may be the last before a run ends early.
        """
        to_flank_x = min(self.flank, _FLANK_SHARE * max(self.reference_x - min(self.x), 0))
        to_flank_y = min(self.flank, _FLANK_SHARE * max(max(self.y) - self.reference_y, 0))
        steps = []
        for polarization in self.polarizations.split():
            for name, purpose, share_x, share_y in _VISIT:
                pose = {
                    "x": _within(self.x, self.reference_x, share_x * to_flank_x),
                    "y": _within(self.y, self.reference_y, share_y * to_flank_y),
                    **self._turned(layout, polarization),
                }
                steps.append(Step(pose, f"{name} {polarization}", VISIT_ROW, purpose=purpose))
        return steps

    def visit_interval(self) -> float:
        return float(self.reference_interval)

    def fewest_intervals(self) -> int:
        return int(self.reference_intervals)

    def _turned(self, layout: Layout, polarization: str) -> dict[str, float]:
        if polarization not in PROBE_ANGLES:
            raise LimitError(f"polarizations holds {polarization!r}. It must be x, y or 'x y'.")
        if "polarization" not in layout.axes and len(self.polarizations.split()) == 1:
            return {}  # the probe is mounted by hand
        return {"polarization": PROBE_ANGLES[polarization]}


def _within(positions: tuple[float, ...], middle: float, offset: float) -> float:
    """A visit goes no further out than the scan or the reference point itself."""
    return min(max(middle + offset, min(*positions, middle)), max(*positions, middle))
