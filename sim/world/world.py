"""The physical world that every simulated instrument shares."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sim.wire.clock import SimClock
from sim.world.faults import Faults
from sim.world.mechanics import Carriage, Floats

Complexes = NDArray[np.complex128]
LIGHT_SPEED = 299_792_458.0
UNSEATED_GAP = "unseated gap"
"""In a scene's pose: the strip that an unseated plate leaves open. No axis can have this name."""


class SceneModel(Protocol):
    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the axes that the response depends on."""

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        """S-parameters shaped (parameter, point). Each point has its own pose, in SI units."""


class World:
    def __init__(
        self,
        clock: SimClock,
        carriages: Mapping[str, Carriage],
        scene: SceneModel,
        faults: Faults,
        seed: int,
        drift_seconds: float = 3600.0,
        lag: float = 0.0,
    ) -> None:
        self.clock = clock
        self.carriages = carriages
        self.scene = scene
        self.faults = faults
        self.random = np.random.default_rng([seed, 1])
        self.fill_disk: Callable[[], None] | None = None
        """How to make the host's disk full, if the host is in this process."""
        self.lag = lag
        """From an analyser's trigger to the start of its sweep."""
        self.pulses: Sequence[float] = ()
        """When the move under way sends pulses to the analyser's trigger input."""
        self._drift_seconds = drift_seconds
        self._drifts: list[tuple[float, complex]] = []
        self._steps: list[tuple[float, float]] = []
        self._unseated: tuple[float, float] | None = None

    def next_pulse(self) -> float:
        return next((time for time in self.pulses if time >= self.clock.elapsed), math.inf)

    def triggered(self) -> None:
        """An analyser begins a measurement: count it, and let the bench's own faults strike."""
        faults, now = self.faults, self.clock.elapsed
        faults.count_trigger()
        while fault := faults.take("gain_drift", "phase_drift", "phase_step", "unseated_plate"):
            if fault.kind == "gain_drift":
                self._drifts.append((now, (fault.size or 0.5) * math.log(10) / 20))
            elif fault.kind == "phase_drift":
                self._drifts.append((now, 1j * (fault.size or math.radians(20))))
            elif fault.kind == "phase_step":
                self._steps.append((now, fault.size or math.radians(15)))
            elif "changer" in self.carriages:
                self._unseated = (self.carriages["changer"].motor(now), fault.size or 0.04)
        if self.fill_disk and faults.take("disk_full"):
            self.fill_disk()

    def measure(self, frequency: Floats, times: Floats, parameters: Sequence[str]) -> Complexes:
        """What a noiseless analyser sees, each point at its own time."""
        pose = {}
        for name in self.scene.axes:
            carriage = self.carriages[name]
            pose[name] = carriage.true(times) * (math.pi / 180 if carriage.rotary else 1e-3)
        if self._unseated:  # the plate hangs askew until the changer next moves
            where, gap = self._unseated
            if self.carriages["changer"].motor(times[0]) == where:
                pose[UNSEATED_GAP] = np.full(times.shape, gap)
            else:
                self._unseated = None
        response = self.scene.response(frequency, pose, parameters)
        for began, total in self._drifts:
            # A cable warming up: fast at first, and `total` after the stated time.
            since = np.maximum(times - began, 0) / self._drift_seconds
            response = response * np.exp(total * np.expm1(-since) / math.expm1(-1))
        for began, phase in self._steps:
            response = response * np.exp(1j * phase * (times >= began))
        return response
