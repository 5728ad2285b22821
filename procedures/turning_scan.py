"""An antenna that turns before a probe: over a sphere or a cylinder, or through single cuts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, permutations
from typing import Any, NamedTuple

from pymeasure.experiment import Parameter

from drivers.axes import ROUNDING, Pose
from drivers.errors import LimitError
from drivers.layout import Layout
from procedures.grid_scan import (
    CROSS_VISIT,
    FLANK_SHARE,
    READING_S,
    Grid,
    GridScan,
    Order,
    Stop,
    out_and_back,
    visit_steps,
)
from procedures.steps import SHORTEST_FLIGHT, Purpose, ScanScene, Step
from procedures.timing import run_up
from procedures.turns import SIGNS, is_in_two_pieces, nearest, placed, probe_angle, take_up
from procedures.visits import Visits

_ASKING_S = 1e5  # a request to the operator outweighs any motion
_WORTH_A_CHANGE = 0.9  # a later grid is taken only if it needs less than this share of the time
_FEWEST_ROWS = 6  # a scan with fewer has them divided, so that visits can come in between
_LAG_SCENES = 2  # the first may be the same all round, or hold nothing but noise

_TURNTABLE_VISIT = (
    Stop("approach", Purpose.APPROACH, -1.25, 0.0),
    Stop("flank", Purpose.REFERENCE, -1.0, 0.0),
    Stop("middle", Purpose.REFERENCE, 0.0, 0.0),
    Stop("again", Purpose.REPEAT, 0.0, 0.0),
    Stop("flank-return", Purpose.RETURN, -1.0, 0.0),
)
# The pole may be a null, and shows little of the roll. So the roll's flank lies off the pole, where
# it also gives a signal in both polarisations.
_ROLL_VISIT = (
    Stop("approach", Purpose.APPROACH, -1.25, -1.25),
    Stop("oblique", Purpose.REFERENCE, -1.0, -1.0),
    *_TURNTABLE_VISIT[1:],
    Stop("oblique-return", Purpose.RETURN, -1.0, -1.0),
)
_VISITS: Mapping[str, Sequence[Stop]] = {
    "turntable": _TURNTABLE_VISIT,
    "roll": _ROLL_VISIT,
    "y": CROSS_VISIT,
}
"""By the last axis that a visit moves."""
_SCANNED_AXES = ("turntable", "roll", "y", "polarization")  # any other stays as its state has it


class _Flight(NamedTuple):
    speed: float
    flown: Sequence[float]
    """The positions with room for a run-up. The others are measured at rest."""
    seconds: float


class TurningScan(GridScan):
    """Its Parameters are a surface's coordinates. The bench's travel decides the axes' places."""

    grids: Any = Parameter("Grids that would serve, each with the coordinates by role", default=())
    probe_angles: Any = Parameter("Probe's angle for each polarization (rad)", default=())
    follows_roll: Any = Parameter("Probe turns with the antenna", default=False)
    reference: Any = Parameter("Coordinates of the reference", default=(0.0, 0.0))
    flanks: Any = Parameter("From the reference to the flanks", default=(0.0, 0.0))

    def rows(self, layout: Layout) -> Iterator[Step]:
        grid, order = self._choice(layout)
        if self.fly:
            return self._flown_rows(layout, grid, order)
        return self._stepped_rows(layout, grid, order)

    def _stepped_rows(self, layout: Layout, grid: Grid, order: Order) -> Iterator[Step]:
        is_one_scene = not self._is_by_hand(layout, order.across)
        pieces = math.ceil(_FEWEST_ROWS / (len(grid[order.across]) if is_one_scene else 1))
        for row in self._grid_rows(layout, grid, order, 0.0, [ScanScene()]):
            for number, step in enumerate(row):
                yield replace(step, row=step.row * pieces + number * pieces // len(row))

    def _flown_rows(self, layout: Layout, grid: Grid, order: Order) -> Iterator[Step]:
        flight = self._flight(layout, order.along, grid[order.along])
        visit = self.visit(layout)
        flank = next(step for step in visit if step.purpose is Purpose.REFERENCE).pose
        through = {order.across: flank[order.across]} if order.across in flank else {}
        scenes: list[Pose] = []
        for row in self._grid_rows(layout, grid, order, flight.speed, [ScanScene()]):
            scene = {role: at for role, at in row[0].pose.items() if role not in flank}
            if scene not in scenes and len(scenes) < _LAG_SCENES:
                scenes.append(scene)
                like = replace(row[0], pose={**row[0].pose, **through})
                yield from _lag_rows(like, flight.flown, visit)
            for step in row:
                has_run_up = flight.flown[0] <= step.pose[order.along] <= flight.flown[-1]
                yield step if has_run_up else replace(step, speed=0.0)

    def lag_rows(self, like: Step) -> Iterator[Step]:
        """As those of the stored plan, but with whatever is turned by hand left as it stands."""
        assert self._attached
        assert like.along
        bench, _, planned, _ = self._attached
        out = [step for step in planned if step.purpose is Purpose.LAG_OUT]
        motors = {r: at for r, at in out[0].pose.items() if not bench.layout.axis(r).by_hand}
        motors = {r: at for r, at in motors.items() if r in _SCANNED_AXES}
        positions = {step.pose[like.along] for step in out}
        visit = Visits.as_stored(planned).beside(out[0])
        if "polarization" not in motors:
            visit = []
        return _lag_rows(replace(like, pose={**like.pose, **motors}), sorted(positions), visit)

    def _choice(self, layout: Layout) -> tuple[Grid, Order]:
        """The grid that fits the bench, and its quickest order."""
        found: list[tuple[float, Grid, Order]] = []
        refusals = []
        for coordinates in self.grids:
            try:
                grid = self._placed(layout, coordinates)
                costs = {
                    order: self._cost(layout, grid, order) for order in self._orders(layout, grid)
                }
            except LimitError as refusal:
                refusals.append(refusal)
                continue
            order = min(costs, key=lambda order: round(costs[order], 1))
            found.append((costs[order], grid, order))
        if not found:
            raise refusals[0]
        least = min(cost for cost, _, _ in found)
        return next((g, order) for cost, g, order in found if _WORTH_A_CHANGE * cost <= least)

    def _placed(self, layout: Layout, coordinates: Mapping[str, Sequence[float]]) -> Grid:
        grid = {}
        for role, values in coordinates.items():
            if role == "roll" and role not in layout.axes:
                if len(values) > 1:
                    raise LimitError(_add_by_hand(role, "antenna"))
                grid[role] = [SIGNS[role] * values[0]]  # the antenna is mounted like that
                continue
            axis = layout.axis(role)
            grid[role] = placed(role, axis, values)
            if axis.by_hand:  # in the order of the plan's own coordinates
                grid[role] = grid[role][:: SIGNS[role]]
        return grid

    def _orders(self, layout: Layout, grid: Grid) -> list[Order]:
        pairs = list(permutations(grid, 2))
        if not self.fly:
            return [Order(a, b, turning) for turning in ("pass", "row", "point") for a, b in pairs]
        pairs = [(a, b) for a, b in pairs if self._flight(layout, a, grid[a]).flown]
        if not pairs and is_in_two_pieces(grid["turntable"]):
            first, last = map(layout.axis("turntable").show, layout.axis("turntable").travel)
            raise LimitError(
                f"The scan crosses the end of the turntable's travel, {first} to {last}, so its "
                "rows are in two pieces and cannot be flown. Use mode: step, or scan a whole turn, "
                "or set the turntable's `zero` and `travel` so that it passes through the scan."
            )
        if not pairs or self._is_by_hand(layout, "turntable"):
            raise LimitError(
                "mode: fly needs a turntable with a motor, and rows of "
                f"{SHORTEST_FLIGHT} or more points in equal steps that have room for a run-up "
                "within the axis's travel. Use mode: step."
            )
        return [Order(a, b, turning) for turning in ("pass", "row") for a, b in pairs]

    def _cost(self, layout: Layout, grid: Grid, order: Order) -> float:
        seconds = super()._cost(layout, grid, order)
        turns = len(self.polarizations.split()) - 1
        if order.turning == "pass" and turns:
            seconds += self._seconds(layout, "polarization", math.pi / 2)
        if self.follows_roll and order.along == "roll" and len(grid["roll"]) > 1:
            return math.inf  # the probe would turn at every point
        sweeps = math.prod(map(len, grid.values())) * (turns + 1)
        return seconds + (0 if self.fly else sweeps * self.settings.seconds)

    def _row_seconds(self, layout: Layout, role: str, positions: Sequence[float]) -> float:
        if self.fly:
            seconds = self._flight(layout, role, positions).seconds
        else:
            seconds = self._stepping_seconds(layout, role, positions)
        if not self.serpentine and len(positions) > 1:
            seconds += self._seconds(layout, role, abs(positions[-1] - positions[0]))
        return seconds

    def _seconds(self, layout: Layout, role: str, distance: float) -> float:
        if role not in layout.axes:
            raise LimitError(_add_by_hand(role, "probe"))
        if layout.axis(role).by_hand:  # an antenna is more trouble to turn than a probe
            return _ASKING_S if role == "polarization" else 2 * _ASKING_S
        return super()._seconds(layout, role, distance)

    def _flight(self, layout: Layout, role: str, positions: Sequence[float]) -> _Flight:
        """The quickest way to fly a row. A slower one needs less room at the travel's ends."""
        flights = [_Flight(0.0, (), math.inf)]
        gaps = [after - before for before, after in pairwise(positions)]
        if not gaps or max(gaps) - min(gaps) > ROUNDING or layout.axis(role).by_hand:
            return flights[0]
        axis, pitch, sweep_seconds = layout.axis(role), gaps[0], self.settings.seconds
        lowest = axis.travel[0] + take_up(axis)  # so that a row can be flown again without play
        for speed in self._speeds(axis, pitch):
            room = run_up(axis, speed, pitch, sweep_seconds + READING_S)
            low, high = lowest + room, axis.travel[1] - room
            flown = [at for at in positions if low <= at <= high]
            if len(flown) >= SHORTEST_FLIGHT:
                seconds = replace(axis, speed=speed).seconds(flown[-1] - flown[0] + 2 * room)
                at_rest = self._seconds(layout, role, pitch) + sweep_seconds
                flights.append(
                    _Flight(speed, flown, seconds + at_rest * (len(positions) - len(flown)))
                )
        return min(flights, key=lambda flight: flight.seconds)

    def _pose(self, layout: Layout, place: Pose, polarization: str) -> Pose:
        pose = {role: at for role, at in place.items() if role in layout.axes}
        names = self.polarizations.split()
        rolls = self.grids[0]["roll"] if self.follows_roll else ()
        if "polarization" not in layout.axes:
            if len(names) > 1 or len(rolls) > 1:
                raise LimitError(_add_by_hand("polarization", "probe"))
            return pose  # the probe is mounted like that
        angle = self.probe_angles[names.index(polarization)]
        if self.follows_roll:
            turned = math.remainder(angle + place["roll"], 2 * math.pi)
            angle = probe_angle(layout.axis("polarization"), turned + 0.0)
        return {**pose, "polarization": angle}

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        """It moves no axis that is turned by hand. Each place of those is a scene of its own."""
        if self._is_by_hand(layout, "turntable"):
            return []
        whole, _ = self._choice(layout)
        grid, middle, flanks = {}, {}, {}
        for (role, positions), at, flank in zip(
            whole.items(), self.reference, self.flanks, strict=True
        ):
            if role == "turntable" or (len(positions) > 1 and not self._is_by_hand(layout, role)):
                grid[role] = positions
                middle[role] = nearest(positions, SIGNS[role] * at, layout.axis(role).rotary)
                flanks[role] = _to_flank(positions, middle[role], flank, 1 if role == "y" else -1)
        stops = _VISITS[list(grid)[-1]]
        if not any(flanks.values()):
            stops = tuple(stop for stop in stops if not (stop.first or stop.second))
        return visit_steps(stops, grid, middle, flanks, self._visit_probes(layout, whole))

    def _visit_probes(self, layout: Layout, grid: Grid) -> dict[str, Pose]:
        """The scan's first angle of the probe, and the one that is most nearly across it."""
        if "polarization" not in layout.axes or self._is_by_hand(layout, "polarization"):
            return {"": {}}
        rolls = sorted(grid["roll"], key=abs) if self.follows_roll else [0.0]
        angles = [
            self._pose(layout, {"roll": roll}, name)["polarization"]
            for roll in rolls
            for name in self.polarizations.split()
        ]
        across = max(angles, key=lambda at: round(abs(math.sin(at - angles[0])), 6))
        return {_probe_name(at): {"polarization": at} for at in (angles[0], across)}

    def _is_by_hand(self, layout: Layout, role: str) -> bool:
        return role in layout.axes and layout.axis(role).by_hand


def _lag_rows(like: Step, positions: Sequence[float], visit: Sequence[Step]) -> Iterator[Step]:
    """At each of a visit's angles of the probe, since one may hold nothing but noise."""
    angles = dict.fromkeys(s.pose["polarization"] for s in visit if "polarization" in s.pose)
    for angle in angles:
        turned = replace(like, pose={**like.pose, "polarization": angle})
        yield from out_and_back(turned, positions, _probe_name(angle))
    if not angles:
        yield from out_and_back(like, positions, like.label)


def _probe_name(angle: float) -> str:
    return f"probe {math.degrees(angle):g}"


def _to_flank(positions: Sequence[float], middle: float, wanted: float, side: int) -> float:
    """The way to a flank on that `side`. It is negative if the other side has more room for it."""
    rooms = (max(way * side * (at - middle) for at in positions) for way in (1, -1))
    own, other = (min(wanted, FLANK_SHARE * room) for room in rooms)
    return own if own >= other else -other


def _add_by_hand(role: str, thing: str) -> str:
    return (
        f"The plan turns the {thing} about its axis, and the bench has no {role} axis. Add "
        f"axes.{role} to the bench file: `{role}: manual` if you turn it by hand."
    )
