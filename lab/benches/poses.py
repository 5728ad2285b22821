"""Positions as a user types them, read in the units of a bench's axes."""

from collections.abc import Mapping

from drivers.layout import Layout
from lab.errors import InputError
from lab.files import quantities

Position = Mapping[str, str | float]
"""By axis: text with its unit, or a number in metres or radians."""


def read_pose(position: Position, layout: Layout, source: str = "Position") -> dict[str, float]:
    """`source` begins the message of an error."""
    pose = {}
    for role, value in position.items():
        is_rotary = layout.axis(role).rotary
        try:
            pose[role] = quantities.position(value, is_rotary)
        except ValueError as error:
            sort = "rotary" if is_rotary else "linear"
            raise InputError(f"{source}: {role} is {sort}, and {error}.") from None
    return pose
