"""The keys of a bench file that make a pose the zero of its axes."""

import math
from collections.abc import Collection, Iterable

from drivers.axes import TURN, Axis, Pose
from drivers.layout import Layout


def as_key(value: float, rotary: bool) -> str:
    """A position as a bench file or a plan takes it, to a micrometre or a thousandth degree."""
    number, unit = (math.degrees(value), "deg") if rotary else (1000 * value, "mm")
    return f"{round(number, 3):z.9g} {unit}"


def zero_at(axis: Axis, position: float) -> float:
    """The `zero` with which the axis counts from that position."""
    return axis.zero + axis.sign * _within_a_turn(axis, position)


def _within_a_turn(axis: Axis, position: float) -> float:
    return math.remainder(position, TURN) if axis.endless else position


def zero_lines(layout: Layout, pose: Pose, not_homed: Collection[str] = ()) -> list[str]:
    """For each axis, its `zero` and every other position of the bench file, which shifts with it.

    The zero follows from the file's and the position, and not from the controller's count, which
    means nothing unless the axis was homed on this connection.
    """
    lines = []
    for role, position in pose.items():
        axis = layout.axes[role]
        shift = _within_a_turn(axis, position)
        keys = [f"zero: {as_key(zero_at(axis, position), axis.rotary)}"] if axis.homes else []
        if not axis.endless:
            keys.append(f"travel: {_shifted(axis.travel, shift, axis)}")
        lines.append(f"  {role}: {', '.join(keys) or 'no key changes'}")
        for box in layout.keep_out:
            if role in box.bounds:
                bounds = _shifted(box.bounds[role], shift, axis)
                lines.append(f"    in the keep_out box '{box.name}': {role}: {bounds}")
        if role == "changer" and layout.slots:
            slots = (f"{n}: {as_key(at - shift, False)}" for n, at in layout.slots.items())
            lines.append(f"    slots: {{{', '.join(slots)}}}")
        if not axis.homes:
            here = as_key(0, axis.rotary).replace(" ", "")
            lines.append(
                f"    It has no home switch, and so no `zero`. Mark this place, and start from it "
                f"with --position {role}={here}."
            )
        elif role in not_homed:
            lines.append("    It was not homed, so this is only as right as your --position.")
    return lines


def _shifted(ends: Iterable[float], shift: float, axis: Axis) -> str:
    return f"[{', '.join(as_key(end - shift, axis.rotary) for end in ends)}]"
