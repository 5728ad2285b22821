"""What scans share that move two axes over a grid, row by row: point to point, or in flight."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any, Literal, NamedTuple

from pymeasure.experiment import BooleanParameter, FloatParameter, IntegerParameter, Parameter

from drivers.axes import Axis, Pose
from drivers.layout import Layout
from procedures.base import BenchProcedure
from procedures.flight import SWEEP_SHARE, fastest_unsmeared, place_tolerance
from procedures.steps import LAG_ROW, VISIT_ROW, Purpose, ScanScene, Step

Grid = Mapping[str, Sequence[float]]
"""The positions of a scan's two axes, by their roles."""

READING_S = 0.02  # allowed for the exchanges round a sweep in motion
_STARTING_S = 0.008  # allowed for a trigger to be heard, and for what no estimate holds
_SPEED_SHARES = [0.9**n for n in range(30)]  # tried in turn, down to a twentieth
FLANK_SHARE = 0.79  # of the room, so that a visit stays inside the scan: 1.25 × 0.79 < 1


class Order(NamedTuple):
    """Rows run `along` one axis, and follow each other `across` the other."""

    along: str
    across: str
    turning: Literal["pass", "row", "point"] = "pass"
    """After each of these the probe is turned. A pass goes once over the whole grid."""


class Stop(NamedTuple):
    """A point of a visit. For each axis, it lies a share of the way from the middle to a flank."""

    label: str
    purpose: Purpose
    first: float
    second: float


CROSS_VISIT = (
    Stop("approach", Purpose.APPROACH, -1.25, -0.25),
    Stop("{0}-flank", Purpose.REFERENCE, -1.0, 0.0),
    Stop("middle", Purpose.REFERENCE, 0.0, 0.0),
    Stop("again", Purpose.REPEAT, 0.0, 0.0),
    Stop("{1}-flank", Purpose.REFERENCE, 0.0, 1.0),
    Stop("beyond", Purpose.APPROACH, 0.0, 1.25),
    Stop("{1}-return", Purpose.RETURN, 0.0, 1.0),
    Stop("{0}-return", Purpose.RETURN, -1.0, 0.0),
)
"""Each axis has a flank of its own, since the field on a diagonal is weak. All but the returns are
reached upwards, as they are when backlash is taken up."""


class GridScan(BenchProcedure):
    """A subclass says where the grid lies, how the probe stands, and which orders it allows."""

    polarizations: Any = Parameter("Polarizations", default="x")
    serpentine: Any = BooleanParameter("Serpentine", default=True)
    reference_interval: Any = FloatParameter("Reference interval", "s", minimum=0, default=300.0)
    reference_intervals: Any = IntegerParameter("Fewest intervals in a scene", minimum=1, default=6)
    fly: Any = BooleanParameter("Sweep in motion", default=False)

    def visit_interval(self) -> float:
        return float(self.reference_interval)

    def fewest_intervals(self) -> int:
        return int(self.reference_intervals)

    def _pose(self, layout: Layout, place: Pose, polarization: str) -> Pose:
        """The pose at that place of the grid, with the probe turned."""
        raise NotImplementedError

    def _grid_rows(
        self, layout: Layout, grid: Grid, order: Order, speed: float, scenes: Sequence[ScanScene]
    ) -> Iterator[list[Step]]:
        along, names = order.along, self.polarizations.split()
        passes = product(scenes, [[n] for n in names] if order.turning == "pass" else [names])
        number = 0
        for pass_number, (scene, polarizations) in enumerate(passes):
            slot = {} if scene.slot is None else {"changer": layout.slot(scene.slot)}
            standing = {**slot, **scene.pose}
            # One way means one way across too: the second pass must not take up play differently.
            for line in self._directed(grid[order.across], pass_number):
                in_turn = [[n] for n in polarizations]
                for together in [polarizations] if order.turning == "point" else in_turn:
                    points, row = self._directed(grid[along], number), []
                    velocity = math.copysign(speed, points[-1] - points[0]) if speed else 0.0
                    for point in points:
                        place = {role: point if role == along else line for role in grid}
                        for name in together:
                            pose = {**self._pose(layout, place, name), **standing}
                            label = f"{scene.name} {name}".strip()
                            row.append(
                                Step(
                                    pose,
                                    label,
                                    number,
                                    False,
                                    velocity,
                                    along=along,
                                    scene=scene.name,
                                )
                            )
                        together = together[::-1]  # the probe stays as it is for the move
                    yield row
                    number += 1
                polarizations = together if order.turning == "point" else polarizations[::-1]

    def _directed(self, positions: Sequence[float], count: int) -> Sequence[float]:
        """A serpentine scan goes backwards on every odd `count`."""
        return positions[::-1] if self.serpentine and count % 2 else positions

    def _cost(self, layout: Layout, grid: Grid, order: Order) -> float:
        """Seconds of motion, apart from the probe's one turn between two passes."""
        names, lines = self.polarizations.split(), len(grid[order.across])
        rows = lines * self._row_seconds(layout, order.along, grid[order.along])
        across = self._stepping_seconds(layout, order.across, grid[order.across])
        if order.turning == "pass" or len(names) == 1:
            return (rows + across) * len(names)
        turns = lines * self._seconds(layout, "polarization", math.pi / 2)
        if order.turning == "row":
            return rows * len(names) + across + turns
        return rows + across + turns * len(grid[order.along])

    def _row_seconds(self, layout: Layout, role: str, positions: Sequence[float]) -> float:
        return self._stepping_seconds(layout, role, positions)

    def _stepping_seconds(self, layout: Layout, role: str, positions: Sequence[float]) -> float:
        return sum(self._seconds(layout, role, abs(b - a)) for a, b in pairwise(positions))

    def _seconds(self, layout: Layout, role: str, distance: float) -> float:
        return layout.axis(role).seconds(distance) + layout.axis(role).settle

    def _speeds(self, axis: Axis, pitch: float) -> list[float]:
        """Speeds to try, from the fastest at which sweeps keep up and no point is smeared."""
        settings = self.settings
        tolerance = place_tolerance(axis, pitch, settings)
        fastest = min(
            axis.speed,
            SWEEP_SHARE * pitch / (settings.seconds + READING_S),
            fastest_unsmeared(settings, settings.seconds + _STARTING_S, tolerance),
        )
        return [float(fastest * share) for share in _SPEED_SHARES]


def out_and_back(like: Step, positions: Iterable[float], name: str) -> Iterator[Step]:
    """A row like that step's, flown both ways to show how late the sweeps are."""
    assert like.along
    rising = sorted(positions)
    for word, purpose, sign in (("out", Purpose.LAG_OUT, 1), ("back", Purpose.LAG_BACK, -1)):
        for at in rising[::sign]:
            yield replace(
                like,
                pose={**like.pose, like.along: at},
                label=f"{word} {name}",
                row=LAG_ROW,
                speed=sign * abs(like.speed),
                purpose=purpose,
            )


def visit_steps(
    stops: Sequence[Stop], grid: Grid, middle: Pose, flanks: Pose, probes: Mapping[str, Pose]
) -> list[Step]:
    """The strong point twice, for drift and noise; and the flanks, where lost steps show.

    Each is approached from the same side every time, so that play does not pass for drift.
    A return to the flanks from their other side then shows it. Every visit has that return,
    since any may be the last before a run ends early. The stops are made for each of `probes`.
    """
    steps = []
    for (name, probe), stop in product(probes.items(), stops):
        place = {
            role: _within(grid[role], middle[role], share * flanks[role])
            for role, share in zip(grid, (stop.first, stop.second), strict=False)
        }
        label = f"{stop.label.format(*grid)} {name}".strip()
        steps.append(Step({**place, **probe}, label, VISIT_ROW, purpose=stop.purpose))
    return steps


def _within(positions: Sequence[float], middle: float, offset: float) -> float:
    """A visit goes no further out than the scan or the reference point itself."""
    return min(max(middle + offset, min(*positions, middle)), max(*positions, middle))
