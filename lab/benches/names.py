"""The names that a run's data have for their own columns."""

import re
from collections.abc import Iterable, Mapping

from drivers.conditions import Reading, Setting
from lab.files import quantities

OF_A_RUN = r"sweep|label|reference|time|frequency|scene|purpose|name|.*_reported|.*_at"
"""A run's dataset and a keep-out box already use these names."""
_OF_AN_EXPORT = r"parameter|repeat|flag|real|imag|s[1-4][1-4](_.*)?|time_s|frequency_[kmg]?hz"


def check_names(new: Iterable[tuple[str, Setting | Reading]], others: Mapping[str, str]) -> None:
    """`others` gives the unit of each name that is taken. Raises `ValueError`."""
    taken = {*others, *(quantities.column_of(*other)[0] for other in others.items())}
    for name, one in new:
        if not quantities.AXIS_NAME.fullmatch(str(name)):
            raise ValueError(
                f"{name!r} cannot name a setting or a reading. Use a to z, digits and "
                "underscores, and begin with a letter"
            )
        if re.fullmatch(f"{OF_A_RUN}|{_OF_AN_EXPORT}", name) or name in quantities.ROLE_IS_ROTARY:
            raise ValueError(f"{name} has another meaning in a run's data. Choose another name")
        own = {name, quantities.column_of(name, one.unit)[0]}
        if shared := own & taken:
            raise ValueError(
                f"{min(shared)} already names an axis, a setting or a reading, or the column of "
                "one. Choose another name"
            )
        taken |= own
