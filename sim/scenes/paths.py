"""A way that a wave can take through a bench, as a strength and a length."""

from typing import NamedTuple

import numpy as np

from sim.world.mechanics import Floats
from sim.world.world import Complexes


class WavePath(NamedTuple):
    strength: float
    metres: float

    def at(self, k: Floats) -> Complexes:
        """strength·exp(−jkL)."""
        return np.asarray(self.strength * np.exp(-1j * k * self.metres))
