"""The physical world that every simulated instrument shares."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from sim.wire.clock import SimClock
from sim.world.bias import BIAS, BiasLine
from sim.world.faults import BENCH, Fault, Faults
from sim.world.mechanics import Carriage, Floats

Complexes = NDArray[np.complex128]
LIGHT_SPEED = 299_792_458.0
UNSEATED_GAP = "unseated gap"
"""In a scene's pose: the strip that an unseated plate leaves open. No axis can have this name."""

_NOISE_STREAM = 1  # of the seed
_RADIANS_PER_DEGREE = math.pi / 180
_METRES_PER_MM = 1e-3
_NEPERS_PER_DB = math.log(10) / 20
_ROOM_CELSIUS = 23.0
# What one kelvin does to the cable; judgements, by which each default drift comes of 2 K.
_RADIANS_PER_KELVIN = math.radians(10)
_NEPERS_PER_KELVIN = 0.25 * _NEPERS_PER_DB
_BETWEEN_SWEEPS = ("frozen_trace", "loose_connector", "gain_step", "stuck_axis")


_Factor = TypeVar("_Factor", float, complex)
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
        self.seed = seed
        self.bias = BiasLine()
        self.on_trigger: list[Callable[[], None]] = []
        """Other instruments' faults, which strike as a sweep begins."""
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
        self._steps: list[complex] = []
        """The steps of gain and phase, each as a factor."""
        self._loose_contacts: list[float] = []
        """The share of the wave that each lets through."""
        self._unseated: _UnseatedPlate | None = None
        self.shown_traces: dict[tuple[str, int], Complexes] = {}
        """The analyser's latest trace of each parameter and length. Even a preset keeps these."""
        while fault := faults.take(*_BETWEEN_SWEEPS):  # those that are there from the start
            self._suffer(fault)

    def next_pulse(self) -> float:
        return next((time for time in self.pulses if time >= self.clock.elapsed), math.inf)

    def triggered(self) -> None:
        """An analyser begins a measurement: count it, and let the bench's own faults strike."""
        self.faults.count_trigger()
        while fault := self.faults.take(*BENCH, *_BETWEEN_SWEEPS):
            self._suffer(fault)
        for strike in self.on_trigger:
            strike()
        if self.fill_disk and self.faults.take("disk_full"):
            self.fill_disk()

    def temperature(self) -> float:
        """That of the cable whose warming is the drift, in °C.

        A drift that is armed begins now at the latest, so that it can be waited out before the
        first sweep.
        """
        while fault := self.faults.take("gain_drift", "phase_drift"):
            self._suffer(fault)
        now = np.array([self.clock.elapsed])
        rise = 0.0
        for began, size in self._drifts:
            kelvin = abs(size.real) / _NEPERS_PER_KELVIN + abs(size.imag) / _RADIANS_PER_KELVIN
            rise += kelvin * float(self._drifted(began, now)[0])
        return _ROOM_CELSIUS + rise

    def _drifted(self, began: float, times: Floats) -> Floats:
        """The share of its size that a drift has reached."""
        since = np.maximum(times - began, 0) / self._drift_seconds
        return np.asarray(np.expm1(-since) / math.expm1(-1))

    def operator_is_idle(self) -> bool:
        """Ask only when the operator is to move something, since asking lets the fault strike."""
        if fault := self.faults.take("idle_operator"):
            self.faults.keep(fault)
        return self.faults.is_present("idle_operator")

    def mend(self, kinds: Sequence[str]) -> None:
        self.faults.mend(*kinds)
        if "stuck_axis" in kinds:
            for carriage in self.carriages.values():
                carriage.align()

    def _suffer(self, fault: Fault) -> None:
        now = self.clock.elapsed
        match fault.kind:
            case "gain_drift":
                self._drifts.append((now, fault.size_or_default * _NEPERS_PER_DB))
            case "phase_drift":
                self._drifts.append((now, 1j * fault.size_or_default))
            case "gain_step":
                self._add(fault, self._steps, math.exp(fault.size_or_default * _NEPERS_PER_DB))
            case "phase_step":
                self._add(fault, self._steps, cmath.exp(1j * fault.size_or_default))
            case "loose_connector":
                loss = abs(fault.size_or_default) * _NEPERS_PER_DB
                self._add(fault, self._loose_contacts, math.exp(-loss))
            case "frozen_trace":
                self.faults.keep(fault)
            case "stuck_axis" if fault.axis or self.scene.axes:
                carriage = self.carriages[fault.axis or self.scene.axes[0]]
                carriage.uncouple(now, fault.switch_on_carriage)
                self.faults.keep(fault, lambda: carriage.couple(self.clock.elapsed))
            case "unseated_plate" if "changer" in self.carriages:
                changer = self.carriages["changer"].motor(now)
                self._unseated = _UnseatedPlate(changer, fault.size_or_default)

    def _add(self, fault: Fault, factors: list[_Factor], factor: _Factor) -> None:
        factors.append(factor)
        self.faults.keep(fault, partial(factors.remove, factor))

    def measure(self, frequency: Floats, times: Floats, parameters: Sequence[str]) -> Complexes:
        """What a noiseless analyser sees, each point at its own time. Shaped (parameter, point).

        A drift is a cable that warms up, fast at first. At the time t after it began, it has the
        share (1 − exp(−t/T)) / (1 − 1/e) of its size, where T is `drift_seconds`.
        """
        response = self.scene.response(frequency, self._true_pose(times), parameters)
        for began, size in self._drifts:
            response = response * np.exp(size * self._drifted(began, times))
        for step in self._steps:
            response = response * step
        for passed in self._loose_contacts:
            response = _through_a_contact(response, parameters, passed)
        return response

    def _true_pose(self, times: Floats) -> dict[str, Floats]:
        pose = {}
        for name in self.scene.axes:
            carriage = self.carriages[name]
            to_si = _RADIANS_PER_DEGREE if carriage.rotary else _METRES_PER_MM
            pose[name] = carriage.true(times) * to_si
        if self.bias.has_been_driven:
            pose[BIAS] = self.bias.at(times)
        if self._unseated:
            if self.carriages["changer"].motor(times[0]) == self._unseated.changer:
                pose[UNSEATED_GAP] = np.full(times.shape, self._unseated.gap)
            else:
                self._unseated = None
        return pose


def _through_a_contact(response: Complexes, parameters: Sequence[str], passed: float) -> Complexes:
    """A poor contact at port 1 is a resistance in series: it passes t, and reflects 1 − t.

    Waves that bounce between the contact and the scene are left out.
    """
    crossings = np.array([[parameter[1:].count("1")] for parameter in parameters])
    return np.asarray(response * passed**crossings + (crossings == 2) * (1 - passed))
