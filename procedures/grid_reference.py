"""The visit to the reference of a grid over any axes and settings, and where that lies."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from drivers.axes import ROUNDING, Pose
from drivers.layout import Layout
from procedures.steps import VISIT_ROW, Purpose, Step

Loops = Mapping[str, Sequence[float]]
"""The values of each axis or setting, slowest first."""

# Of an axis's span, from the reference. Nothing says how wide the beam is, so the two differ.
_UPPER_FLANK, _LOWER_FLANK = 0.2, 0.1


def usual_reference(name: str, values: Sequence[float], layout: Layout) -> float:
    """The middle one of these values, or the higher of two, unless little is to be seen there."""
    rising = sorted(set(values))
    if name not in layout.axes:
        if rising[len(rising) // 2] == layout.setting(name).safe and len(rising) > 1:
            del rising[len(rising) // 2]  # the safe value often turns the device off
    elif layout.axes[name].rotary and rising[-1] - rising[0] > math.pi + ROUNDING:
        return max(rising, key=math.cos)  # from 0° to 360°, the middle is the antenna's back
    return rising[len(rising) // 2]


def axis_stops(axes: Loops, middle: Pose, is_full: bool) -> list[Step]:
    """The middle twice, for drift and noise; and flanks, where lost steps show.

    The flanks also carry the drift if the middle lies in a null. Each point is reached from the
    same side at every visit, so that play does not pass for drift. A full visit has a second
    flank, which it reaches from both sides to show that play. All lie on the grid.
    """
    stops = []

    def add(label: str, purpose: Purpose, place: Pose) -> None:
        stops.append(Step({**middle, **place}, label, VISIT_ROW, purpose=purpose))

    beside = {role: _beside(values, middle[role]) for role, values in axes.items()}
    add("approach", Purpose.APPROACH, beside)
    add("middle", Purpose.REFERENCE, {})
    add("again", Purpose.REPEAT, {})
    for role, values in axes.items():
        span, at = max(values) - min(values), middle[role]
        below = sorted({value for value in values if value < at})
        if above := [value for value in values if value > at]:
            add(
                f"{role}-flank",
                Purpose.REFERENCE,
                {role: _nearest(above, at + _UPPER_FLANK * span)},
            )
        if is_full and len(below) > 1:
            flank = _nearest(below[1:], at - _LOWER_FLANK * span)
            add(f"{role}-return", Purpose.RETURN, {role: flank})
            add(f"{role}-beyond", Purpose.APPROACH, {role: _beside(below, flank)})
            add(f"{role}-lower flank", Purpose.REFERENCE, {role: flank})
        elif not above:
            add(
                f"{role}-flank",
                Purpose.REFERENCE,
                {role: _nearest(below, at - _UPPER_FLANK * span)},
            )
    return stops


def _nearest(values: Sequence[float], wanted: float) -> float:
    return values[int(np.abs(np.subtract(values, wanted)).argmin())]


def _beside(values: Sequence[float], at: float) -> float:
    """The next value below, or else the next above."""
    below = [value for value in values if value < at]
    return max(below) if below else min(value for value in values if value > at)
