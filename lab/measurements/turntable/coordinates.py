"""The angles of a turning scan: round steps for a plan, and a stored run's own grid."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
from analysis.errors import DataError
from drivers.axes import ROUNDING, TURN
from lab.measurements.scan.grid import GridAxis
from procedures.turns import SIGNS

_WATCHED_ORDERS = 3  # a judgement
_QUARTER = 9000  # hundredths of a degree; a derived step is a whole number of them


def round_step(longest: float) -> float:
    """The longest step, up to that, that divides a quarter turn in whole hundredths of 1°."""
    fewest = math.ceil(TURN / 4 / longest - ROUNDING)
    if fewest > _QUARTER:
        raise DataError("So large an antenna needs steps under 0.01°. Is a size or a unit wrong?")
    return TURN / 4 / next(count for count in range(fewest, _QUARTER + 1) if not _QUARTER % count)


def step_for_orders(orders: int) -> float:
    """A step that carries modes up to that order, and enough more to show what lies beyond."""
    return round_step(math.pi / (orders + _WATCHED_ORDERS + 1))


def arc(first: float, last: float, step: float) -> tuple[float, ...]:
    """The multiples of the step that just span these angles."""
    numbers = range(math.floor(first / step + ROUNDING), math.ceil(last / step - ROUNDING) + 1)
    return tuple(number * step for number in numbers)


def described(name: str, angles: Sequence[float]) -> str:
    first, last = np.degrees([min(angles), max(angles)])
    if len(angles) == 1:
        return f"{name} at {first:g}°"
    return (
        f"{name} from {first:g}° to {last:g}° in steps of {(last - first) / (len(angles) - 1):g}°"
    )


def stored_axis(
    role: str, positions: Floats, given: Sequence[float] | None, start: float
) -> GridAxis:
    """The coordinate of each position that a run planned, whichever turn its bench allowed.

    Angles are counted as the plan gives them. If it gives none, a whole turn begins at `start`.
    """
    coordinates = SIGNS[role] * positions
    if role != "y":
        first = min(given) if given else _first_angle(coordinates, start)
        has_both_ends = np.ptp(coordinates) > TURN - ROUNDING
        turns = np.floor((coordinates - first + ROUNDING) / TURN)
        coordinates = coordinates - TURN * (turns.min() if has_both_ends else turns)
        coordinates = np.radians(np.degrees(coordinates).round(9)) + 0.0
    rising = coordinates.argsort()
    return GridAxis(role, coordinates[rising], positions[rising], SIGNS[role])


def _first_angle(angles: Floats, start: float) -> float:
    """An arc begins after its one wide gap, at an angle from −π up to π."""
    around = np.sort((angles + math.pi + ROUNDING) % TURN) - math.pi - ROUNDING
    gaps = np.diff(around, prepend=around[-1] - TURN)
    if np.ptp(gaps[gaps > ROUNDING]) < ROUNDING:
        return start
    return float(around[gaps.argmax()])
