"""A Lake Shore 224 temperature monitor, with one sensor: at input A, on the cable that drifts."""

from functools import partial

import numpy as np

from sim.analysers.scpi_parser import Command
from sim.instruments.base import InstrumentTwin
from sim.world.world import World

_ZERO_CELSIUS_K = 273.15
_NOISE_K = 0.002  # rms, of a platinum sensor; a judgement
_NOISE_STREAM = 5  # of the seed


class LakeShore224(InstrumentTwin):
    """It has no error queue, and says nothing to a command that it does not know."""

    identity = "LSCI,MODEL224,LSA1234/1234567,1.0"
    line_end = b"\r\n"

    def __init__(self, world: World) -> None:
        super().__init__(world, "thermometer")
        self._random = np.random.default_rng([world.seed, _NOISE_STREAM])
        self.tree.add("KRDG?", partial(self._reading, 0.0))
        self.tree.add("CRDG?", partial(self._reading, _ZERO_CELSIUS_K))

    def _reading(self, zero_k: float, command: Command) -> str:
        kelvin = 0.0  # what an input without a sensor gives
        if command.text().upper() == "A":
            kelvin = _ZERO_CELSIUS_K + self.world.temperature() + self._random.normal(0, _NOISE_K)
        return f"{kelvin - zero_k:+.3f}"
