"""The voltage at the antenna's bias input, which a supply drives through a filter."""

import numpy as np

from sim.world.mechanics import Floats

BIAS = "bias voltage"
"""In a scene's pose, in volts. No axis can have this name."""
_TIME_CONSTANT_S = 0.005  # of a feed-through capacitor behind its resistor; a judgement
_KEPT_CHANGES = 16  # a sweep is worked out soon after it is taken


class BiasLine:
    def __init__(self) -> None:
        self._changes: list[tuple[float, float, float]] = []
        """When each began, the voltage then, and the one that it tends to."""

    @property
    def has_been_driven(self) -> bool:
        return bool(self._changes)

    def drive(self, time: float, volts: float) -> None:
        if volts != self.driven:
            change = time, self.now(time), volts
            self._changes = [*self._changes[-_KEPT_CHANGES:], change]

    def now(self, time: float) -> float:
        return float(self.at(np.array([time]))[0])

    def at(self, times: Floats) -> Floats:
        volts = np.zeros(times.shape)
        for began, start, end in self._changes:
            left = np.exp(-np.maximum(times - began, 0) / _TIME_CONSTANT_S)
            volts = np.where(times >= began, end + (start - end) * left, volts)
        return volts

    @property
    def driven(self) -> float:
        """What the supply gives now, which the line follows."""
        return self._changes[-1][2] if self._changes else 0.0
