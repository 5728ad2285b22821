"""A surface's coordinates as places of the bench's axes, in the turn that their travel allows."""

import math
from collections.abc import Sequence
from itertools import pairwise

from drivers.axes import ROUNDING, TURN, Axis
from drivers.errors import LimitError

SIGNS = {"turntable": -1, "roll": -1, "y": 1}
"""From an axis's position to its coordinate. A turn of the antenna is the probe's opposite turn."""
# Judgements: more than the play of any screw, worm or belt that is fit to scan.
_TAKE_UP_M, _TAKE_UP_RAD = 0.005, math.radians(2)


def take_up(axis: Axis) -> float:
    """The overshoot that takes up any backlash which a run may find."""
    return max(axis.backlash, _TAKE_UP_RAD if axis.rotary else _TAKE_UP_M)


def placed(role: str, axis: Axis, coordinates: Sequence[float]) -> list[float]:
    """The axis's positions, rising. Raises `LimitError` if no turn of them lies in its travel.

    They keep clear of the travel's low end if they can, so that backlash can be taken up there.
    """
    positions = sorted(SIGNS[role] * at + 0.0 for at in coordinates)
    if not axis.rotary or axis.endless:
        return positions
    low, high = axis.travel
    for margin in (take_up(axis), axis.backlash):
        if found := _in_one_piece(positions, low + margin, high):
            return found
        if found := _wrapped(positions, low + margin, high):
            return found
    first, last = sorted(SIGNS[role] * end for end in (low + axis.backlash, high))
    travel = f"the travel of {role}"
    if axis.backlash:
        travel += (
            f", less the {axis.show(axis.backlash)} at its low end that take up its `backlash`"
        )
    raise LimitError(
        f"The scan's angles from {axis.show(min(coordinates))} to {axis.show(max(coordinates))} "
        f"do not fit {travel}. A scan's angle is the opposite of the axis's, so that "
        f"reaches from {axis.show(first + 0.0)} to {axis.show(last + 0.0)}, give or take whole "
        "turns. Give angles within that, or for a sphere a smaller `sector`."
    )


def _in_one_piece(positions: Sequence[float], low: float, high: float) -> list[float]:
    """All moved by the whole turns that bring them nearest to the middle of the travel."""
    turns = round((low + high - positions[0] - positions[-1]) / (2 * TURN))
    return _if_inside([at + turns * TURN for at in positions], low, high)


def _wrapped(positions: Sequence[float], low: float, high: float) -> list[float]:
    """Each within half a turn of the travel's middle. A repeated end point is measured once."""
    if positions[-1] - positions[0] > TURN - ROUNDING:
        positions = positions[:-1]
    middle = (low + high) / 2
    moved = [at + TURN * math.floor((middle - at) / TURN + 0.5 + ROUNDING) for at in positions]
    return _if_inside(sorted(moved), low, high)


def _if_inside(rising: list[float], low: float, high: float) -> list[float]:
    return rising if low - ROUNDING <= rising[0] and rising[-1] <= high + ROUNDING else []


def is_in_two_pieces(positions: Sequence[float]) -> bool:
    """Whether `placed` has put coordinates in equal steps at both ends of the travel."""
    gaps = [abs(after - before) for before, after in pairwise(positions)]
    return bool(gaps) and max(gaps) - min(gaps) > ROUNDING


def nearest(positions: Sequence[float], wanted: float, is_rotary: bool) -> float:
    """An angle may lie in any turn."""
    if is_rotary:
        return min(positions, key=lambda at: abs(math.remainder(at - wanted, TURN)))
    return min(positions, key=lambda at: abs(at - wanted))


def probe_angle(axis: Axis, angle: float) -> float:
    """Half a turn only changes the reading's sign, and may bring the probe into its travel."""
    low, high = axis.travel[0] + axis.backlash - ROUNDING, axis.travel[1] + ROUNDING
    alike = (angle + halves * math.pi for halves in (0, 1, -1, 2, -2, 3, -3))
    return next((at for at in alike if low <= at <= high), angle)
