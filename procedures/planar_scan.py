"""A probe over a plane, row by row: from point to point, or in flight."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pymeasure.experiment import FloatParameter, Parameter

from drivers.axes import Pose
from drivers.errors import LimitError
from drivers.layout import Layout
from procedures.grid_scan import (
    CROSS_VISIT,
    FLANK_SHARE,
    Grid,
    GridScan,
    Order,
    out_and_back,
    visit_steps,
)
from procedures.steps import PROBE_ANGLES, ScanScene, Step, polarization_of
from procedures.timing import run_up


class PlanarScan(GridScan):
    x: Any = Parameter("Positions along x (m)", default=(-0.1, 0.0, 0.1))
    y: Any = Parameter("Positions along y (m)", default=(-0.1, 0.0, 0.1))
    reference_x: Any = FloatParameter("Reference x", "m", default=0.0)
    reference_y: Any = FloatParameter("Reference y", "m", default=0.0)
    flank: Any = FloatParameter("From the reference to the beam's flank", "m", default=0.05)
    scenes: Any = Parameter("Scenes", default=(ScanScene(),))

    @property
    def _grid(self) -> Grid:
        return {"x": [float(at) for at in self.x], "y": [float(at) for at in self.y]}

    def rows(self, layout: Layout) -> Iterator[Step]:
        if self.fly and any(layout.axis(role).by_hand for role in "xy"):
            raise LimitError("mode: fly needs x and y on motors. Use mode: step.")
        order = self._quickest_order(layout)
        speed = self._speed(layout) if self.fly else 0.0
        for row in self._grid_rows(layout, self._grid, order, speed, self.scenes):
            begins_pass = row[0].row % len(self.y) == 0
            if speed and begins_pass and row[0].scene == self.scenes[0].name:
                yield from self._out_and_back(row[0])
            yield from row

    def _quickest_order(self, layout: Layout) -> Order:
        if self.fly or not self.serpentine:
            return Order("x", "y")
        orders = [
            Order("x", "y"),
            Order("y", "x"),
            Order("x", "y", "point"),
            Order("y", "x", "point"),
        ]
        # Within a tenth of a second, the first and plainest order wins.
        return min(orders, key=lambda order: round(self._cost(layout, self._grid, order), 1))

    def _speed(self, layout: Layout) -> float:
        """The fastest for which the run-up has room."""
        axis, pitch = layout.axis("x"), abs(self.x[1] - self.x[0])
        room = min(min(self.x) - axis.travel[0] - axis.backlash, axis.travel[1] - max(self.x))
        speeds = self._speeds(axis, pitch)
        fitting = (v for v in speeds if run_up(axis, v, pitch, self.settings.seconds) <= room)
        return next(fitting, speeds[0])  # if none has, the check of the limits will say so

    def lag_rows(self, like: Step) -> Iterator[Step]:
        """In each polarisation, since one of them may hold nothing but noise."""
        names = self.polarizations.split()
        for name in names:
            turned = {"polarization": PROBE_ANGLES[name]} if len(names) > 1 else {}
            yield from self._out_and_back(replace(like, pose={**like.pose, **turned}))

    def _out_and_back(self, like: Step) -> Iterator[Step]:
        """The row through the reference point."""
        through = replace(like, pose={**like.pose, "y": self.reference_y})
        return out_and_back(through, self.x, polarization_of(like, self.polarizations.split()))

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        middle = {"x": self.reference_x, "y": self.reference_y}
        flanks = {
            "x": min(self.flank, FLANK_SHARE * max(self.reference_x - min(self.x), 0)),
            "y": min(self.flank, FLANK_SHARE * max(max(self.y) - self.reference_y, 0)),
        }
        probes = {name: self._pose(layout, {}, name) for name in self.polarizations.split()}
        return visit_steps(CROSS_VISIT, self._grid, middle, flanks, probes)

    def _pose(self, layout: Layout, place: Pose, polarization: str) -> Pose:
        if polarization not in PROBE_ANGLES:
            raise LimitError(f"polarizations holds {polarization!r}. It must be x, y or 'x y'.")
        if "polarization" not in layout.axes and len(self.polarizations.split()) == 1:
            return place  # the probe is mounted by hand
        return {**place, "polarization": PROBE_ANGLES[polarization]}
