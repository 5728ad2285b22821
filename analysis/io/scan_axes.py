"""The lines of a scan's grid along each coordinate, from the positions in its files."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.io.regular_grid import grid_of
from analysis.surfaces import CUTS, CYLINDER, PLANE, SPHERE, Coordinate, Surface
from analysis.units import TURN

_KINDS = {PLANE: "planar", CYLINDER: "cylindrical", SPHERE: "spherical"}
_SAME_ANGLE = 1e-7  # radians
# These are judgements.
_WIDE_GAP = 1.5  # times any other gap between angles
_SURELY_UNSCANNED = np.radians(45)  # a narrower gap may be a line that the file has lost
_NEARLY_ON_GRID = 0.05  # steps
_SAME_CUT = np.radians(0.5)


@dataclass(frozen=True)
class Axis:
    lines: Floats
    """Rising."""
    index: NDArray[np.intp]
    """Each row's line."""
    offsets: Floats
    """From each row's line to its position."""

    @property
    def ends_meet(self) -> bool:
        """Of an angle: whether the last line repeats the first."""
        return bool(abs(np.ptp(self.lines) - TURN) < self._widest_step * _NEARLY_ON_GRID)

    @property
    def goes_round(self) -> bool:
        return bool(np.ptp(self.lines) + _WIDE_GAP * self._widest_step > TURN)

    @property
    def _widest_step(self) -> float:
        return float(np.diff(self.lines).max(initial=0))


def axes_of(
    surface: Surface, positions: Floats, series: NDArray[np.intp], place: Callable[[int], str]
) -> tuple[Axis, Axis]:
    """`positions` is shaped (2, row). Rows of one `series` belong to one polarisation in a file."""
    if surface is CUTS:
        phi = _cut_planes(positions[1])
        cuts = series * len(phi.lines) + phi.index
        return _along_cuts(_unwrapped(positions[0], np.pi, may_end_behind=True), cuts), phi
    first, second = (
        _regular(place, coordinate, along, _KINDS[surface])
        for coordinate, along in zip(surface.coordinates, positions, strict=True)
    )
    return first, second


def _regular(
    place: Callable[[int], str], coordinate: Coordinate, positions: Floats, kind: str
) -> Axis:
    if coordinate.is_angle:
        positions = _unwrapped(
            positions, _SURELY_UNSCANNED, may_end_behind=coordinate.name != "phi"
        )
    lines, index = grid_of(place, coordinate, positions, kind)
    if coordinate.is_angle:
        lines = _dividing_a_turn(lines, _NEARLY_ON_GRID * (lines[1] - lines[0]))
    return Axis(lines, index, positions - lines[index])


def _unwrapped(angles: Floats, unscanned: float, *, may_end_behind: bool) -> Floats:
    """Join a sector that the file splits where its angles wrap, as in 300° … 355°, 0° … 60°.

    The gap between its ends lies behind the antenna, or is wider than `unscanned` and than a lost
    line would leave.
    """
    distinct = np.unique(angles)
    if len(distinct) < 3:
        return angles
    gaps = np.diff(distinct)
    widest = int(gaps.argmax())
    others = max(np.delete(gaps, widest).max(), TURN - np.ptp(distinct))
    before, after = distinct[widest : widest + 2]
    is_behind = may_end_behind and before < np.pi < after and gaps[widest] > _WIDE_GAP * others
    if not is_behind and gaps[widest] < max(unscanned, (_WIDE_GAP + 1) * others):
        return angles
    joined = np.where(angles >= after, angles - TURN, angles)
    middle = (joined.min() + joined.max()) / 2
    return np.asarray(joined + TURN if middle < -np.pi / 2 - _SAME_CUT else joined)


def _dividing_a_turn(lines: Floats, tolerance: float) -> Floats:
    """Lines that were fitted to rounded or jittered angles miss the poles and do not close.
    Return the lines that were meant, if they are within the tolerance."""
    step = TURN / max(round(TURN / (lines[1] - lines[0])), 1)
    ramp = step * np.arange(len(lines))
    first = float(np.mean(lines - ramp))
    for start in (round(2 * first / step) * step / 2, first):
        if np.abs(start + ramp - lines).max() <= tolerance:
            return start + ramp
    return lines


def _along_cuts(angles: Floats, cuts: NDArray[np.intp]) -> Axis:
    """Every angle is a line, unless a regular grid has them all, or pairs those of several cuts."""
    _, first_rows, index = np.unique(
        np.round(angles / _SAME_ANGLE), return_index=True, return_inverse=True
    )
    with suppress(DataError):
        lines, on_grid = grid_of(str, CUTS.coordinates[0], angles)
        used, index_of_used = np.unique(on_grid, return_inverse=True)
        is_of_use = len(used) == len(lines) or len(used) < len(first_rows)
        if is_of_use and _count_pairs(cuts, on_grid) == _count_pairs(cuts, index):
            jitter = np.abs(angles - lines[on_grid]).max()
            lines = _dividing_a_turn(lines, jitter + _SAME_ANGLE)
            return Axis(lines[used], index_of_used, angles - lines[on_grid])
    return Axis(angles[first_rows], index, np.zeros(len(angles)))


def _count_pairs(cuts: NDArray[np.intp], index: NDArray[np.intp]) -> int:
    return len(np.unique(cuts * (index.max() + 1) + index))


def _cut_planes(angles: Floats) -> Axis:
    """Angles that follow each other closely are one cut's."""
    angles = np.where(np.abs(angles - TURN) < _SAME_CUT, angles - TURN, angles)
    distinct = np.unique(angles)
    starts = distinct[1:][np.diff(distinct) > _SAME_CUT]
    index = starts.searchsorted(angles, "right")
    lines = np.array([np.median(angles[index == cut]) for cut in range(len(starts) + 1)])
    return Axis(lines, index, angles - lines[index])
