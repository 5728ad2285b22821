"""The standard rectangular waveguides."""

import re

from analysis.units import METRES

# The inner broad and narrow walls of the standard (EIA) rectangular waveguides.
_WALLS_IN_INCHES = {
    "wr650": (6.5, 3.25),
    "wr430": (4.3, 2.15),
    "wr340": (3.4, 1.7),
    "wr284": (2.84, 1.34),
    "wr229": (2.29, 1.145),
    "wr187": (1.872, 0.872),
    "wr159": (1.59, 0.795),
    "wr137": (1.372, 0.622),
    "wr112": (1.122, 0.497),
    "wr90": (0.9, 0.4),
    "wr75": (0.75, 0.375),
    "wr62": (0.622, 0.311),
    "wr51": (0.51, 0.255),
    "wr42": (0.42, 0.17),
    "wr34": (0.34, 0.17),
    "wr28": (0.28, 0.14),
    "wr22": (0.224, 0.112),
    "wr19": (0.188, 0.094),
    "wr15": (0.148, 0.074),
    "wr12": (0.122, 0.061),
    "wr10": (0.1, 0.05),
}
WAVEGUIDES = {
    name: (METRES["in"] * broad, METRES["in"] * narrow)
    for name, (broad, narrow) in _WALLS_IN_INCHES.items()
}
"""The same walls in metres."""


def walls_of(name: str) -> tuple[float, float] | None:
    """For a name such as WR-90, however it is spelt."""
    return WAVEGUIDES.get(re.sub(r"[\s_-]", "", name.lower()))
