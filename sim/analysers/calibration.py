"""A user's calibration: the cables that it removes, over the band where it was made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.world.mechanics import Floats
from sim.world.world import Complexes

# The cables of the simulated bench, both together: about a metre, with 2 dB of loss.
CABLE_DELAY_S = 5e-9
_CABLE_GAIN = 0.8


@dataclass
class UserCalibration:
    band: tuple[float, float]
    on: bool = True
    parameters: tuple[str, ...] = ("S11", "S21", "S12", "S22")

    def covers(self, start: float, stop: float) -> bool:
        return self.band[0] <= start and stop <= self.band[1]

    def corrects(self, parameter: str) -> bool:
        return self.on and parameter in self.parameters

    def residue(self, frequency: Floats, parameters: Sequence[str]) -> Complexes:
        """What is left of the cables in each trace, shaped (parameter, point).

        Outside its band the calibration reuses the error terms of the nearer edge, which leaves
        the cables' delay over the distance from that edge.
        """
        raw = _CABLE_GAIN * delayed(frequency, CABLE_DELAY_S)
        corrected = delayed(frequency - np.clip(frequency, *self.band), CABLE_DELAY_S)
        return np.array([corrected if self.corrects(name) else raw for name in parameters])


def delayed(frequency: Floats, seconds: float) -> Complexes:
    """The factor of a delay τ, exp(−j2πfτ)."""
    return np.asarray(np.exp(-2j * math.pi * frequency * seconds))
