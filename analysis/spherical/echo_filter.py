"""Filtering a room's echoes out of a far field.

The antenna is mounted off centre. About its own centre its field has few modes, while the echoes
spread over many. So the far field is moved there, cut off, and moved back.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.spherical.modes import Modes

_SPARE_DEGREES = 3  # beyond k times the radius; with none, the cut shows at about −20 dB


@dataclass(frozen=True)
class EchoFilter:
    """A sphere that holds the antenna."""

    centre: tuple[float, float, float]
    radius: float

    def degree(self, k: float) -> int:
        """The highest that is kept, about the centre."""
        return math.ceil(k * self.radius) + _SPARE_DEGREES

    def applied(self, modes: Modes, k: float) -> Modes:
        """Both the given and the filtered modes are about the origin."""
        return modes.about(self.centre, k, self.degree(k)).about(np.negative(self.centre), k)
