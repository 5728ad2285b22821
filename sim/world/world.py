"""The physical world that every simulated instrument shares."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from sim.wire.clock import SimClock
from sim.world.faults import BENCH, Fault, Faults
from sim.world.mechanics import Carriage, Floats

Complexes = NDArray[np.complex128]
LIGHT_SPEED = 299_792_458.0
UNSEATED_GAP = "unseated gap"
"""In a scene's pose: the strip that an unseated plate leaves open. No axis can have this name."""

_NOISE_STREAM = 1  # of the seed
_RADIANS_PER_DEGREE = math.pi / 180
_METRES_PER_MM = 1e-3


_Frequency = TypeVar("_Frequency", float, Floats)


def wavenumber(frequency: _Frequency) -> _Frequency:
    return 2 * np.pi * frequency / LIGHT_SPEED


class SceneModel(Protocol):
    """What stands between the analyser's ports."""

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the axes that the response depends on."""

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        """S-parameters shaped (parameter, point). Each point has its own pose, in SI units."""


class _UnseatedPlate(NamedTuple):
    """The plate hangs askew until the changer next moves."""

    changer: float
    gap: float


class World:
    def __init__(
        self,
        clock: SimClock,
        carriages: Mapping[str, Carriage],
        scene: SceneModel,
        faults: Faults,
        seed: int,
        drift_seconds: float = 3600.0,
        trigger_lag: float = 0.0,
    ) -> None:
        """A drift reaches its fault's size after `drift_seconds`."""
        self.clock = clock
        self.carriages = carriages
        self.scene = scene
        self.faults = faults
        self.random = np.random.default_rng([seed, _NOISE_STREAM])
        self.fill_disk: Callable[[], None] | None = None
        """How to make the host's disk full, if the host is in this process."""
        self.trigger_lag = trigger_lag
        """From an analyser's trigger to the start of its sweep."""
        self.pulses: Sequence[float] = ()
        """When the move under way sends pulses to the analyser's trigger input."""
        self._drift_seconds = drift_seconds
        self._drifts: list[tuple[float, complex]] = []
        """When each began, and its size in nepers plus j times radians."""
        self._phase_steps: list[tuple[float, float]] = []
        """When each happened, and its size in radians."""
        self._unseated: _UnseatedPlate | None = None

    def next_pulse(self) -> float:
        return next((time for time in self.pulses if time >= self.clock.elapsed), math.inf)

    def triggered(self) -> None:
        """An analyser begins a measurement: count it, and let the bench's own faults strike."""
        self.faults.count_trigger()
        while fault := self.faults.take(*BENCH):
            self._suffer(fault)
        if self.fill_disk and self.faults.take("disk_full"):
            self.fill_disk()

    def _suffer(self, fault: Fault) -> None:
        now, size = self.clock.elapsed, fault.size_or_default
        if fault.kind == "gain_drift":
            self._drifts.append((now, size * math.log(10) / 20))
        elif fault.kind == "phase_drift":
            self._drifts.append((now, 1j * size))
        elif fault.kind == "phase_step":
            self._phase_steps.append((now, size))
        elif "changer" in self.carriages:
            self._unseated = _UnseatedPlate(self.carriages["changer"].motor(now), size)

    def measure(self, frequency: Floats, times: Floats, parameters: Sequence[str]) -> Complexes:
        """What a noiseless analyser sees, each point at its own time. Shaped (parameter, point).

        A drift is a cable that warms up, fast at first. At the time t after it began, it has the
        share (1 − exp(−t/T)) / (1 − 1/e) of its size, where T is `drift_seconds`.
        """
        response = self.scene.response(frequency, self._true_pose(times), parameters)
        for began, size in self._drifts:
            since = np.maximum(times - began, 0) / self._drift_seconds
            response = response * np.exp(size * np.expm1(-since) / math.expm1(-1))
        for happened, phase in self._phase_steps:
            response = response * np.exp(1j * np.where(times >= happened, phase, 0))
        return response

    def _true_pose(self, times: Floats) -> dict[str, Floats]:
        pose = {}
        for name in self.scene.axes:
            carriage = self.carriages[name]
            to_si = _RADIANS_PER_DEGREE if carriage.rotary else _METRES_PER_MM
            pose[name] = carriage.true(times) * to_si
        if self._unseated:
            if self.carriages["changer"].motor(times[0]) == self._unseated.changer:
                pose[UNSEATED_GAP] = np.full(times.shape, self._unseated.gap)
            else:
                self._unseated = None
        return pose
