"""The measuring half of an analyser: sweeps that take time, averaging, and noise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sim.analysers.calibration import UserCalibration
from sim.world.mechanics import Floats
from sim.world.world import Complexes, World

# The noise and the timing are judgements of a good bench analyser, and no one model's data.
_NOISE_DBM_PER_HZ = -128.0
_TRACE_NOISE_AT_1_KHZ = 1e-4  # relative to the signal
_PRESET_STOP_HZ = 2.65e10
_PRESET_POINTS = 201
_PRESET_BANDWIDTH_HZ = 1e5
PRESET_DBM = -5.0
_ROUNDING = 1e-9  # of a sweep's time

_cached_linspace = lru_cache(maxsize=4)(np.linspace)  # every sweep asks for the same few


@dataclass(frozen=True)
class SweepTiming:
    """What a sweep takes beside one IF period for each point and port, in seconds."""

    settling: float = 45e-6
    """At each point and port."""
    retrace: float = 3.5e-3
    """With band changes, after each pass over the band. No instrument reports it."""
    interleaved: bool = False
    """Whether the ports take turns at each point, and not a whole pass each."""


@dataclass(frozen=True)
class AnalyserModel:
    maker: str
    name: str
    band: tuple[float, float]
    """The least and the most, in hertz. The power is in dBm."""
    power: tuple[float, float]
    points: tuple[int, int]
    most_averages: int
    timing: SweepTiming = SweepTiming()
    lacks: tuple[str, ...] = ()
    """Commands of its family that it does not know."""


def driven_port(parameter: str) -> str:
    """Port "1" for S21."""
    return parameter[2]


class Receiver:
    """Traces change only when a sweep ends: whoever reads too early gets the old ones."""

    def __init__(self, world: World, model: AnalyserModel) -> None:
        self._world = world
        self._timing = model.timing
        self.start = model.band[0]
        self.stop = min(model.band[1], _PRESET_STOP_HZ)
        self.points = min(_PRESET_POINTS, model.points[1])
        self.if_bandwidth = _PRESET_BANDWIDTH_HZ
        self.power = PRESET_DBM
        self.output = True
        """Whether RF is on."""
        self.averaging = False
        self.averages = 1
        self.least_sweep_time = 0.0
        self.parameters: Sequence[str] = ()
        self.remaining = 0.0
        """Sweeps still to run; infinite while it runs free."""
        self.calibration: UserCalibration | None = None
        self.processing: Callable[[Complexes], Complexes] = lambda sweep: sweep
        """What the instrument's other settings do to a sweep, shaped (parameter, point)."""
        self.averages_magnitude = False
        """Whether magnitude and phase are averaged, and not the complex values."""
        self.frozen = False
        """While set, sweeps end without leaving a mark."""
        self._traces: dict[str, Complexes] = {}
        self._magnitudes: dict[str, Floats] = {}
        self._averaged = 0
        """How many sweeps the average holds."""
        self._began = 0.0
        """When the sweep under way began."""

    @property
    def frequencies(self) -> Floats:
        return _cached_linspace(self.start, self.stop, self.points)

    @property
    def corrected(self) -> bool:
        return self.calibration is not None and self.calibration.on

    @property
    def pass_time(self) -> float:
        """From the first point to the last, once. This is the time that an instrument reports."""
        turns = 2 if self._timing.interleaved else 1
        dwell = turns * (1 / self.if_bandwidth + self._timing.settling)
        return max(self.points * dwell, self.least_sweep_time)

    @property
    def _driven_ports(self) -> list[str]:
        """One for each pass. Two-port correction needs both directions, whatever is shown."""
        if self._timing.interleaved:
            return ["1"]
        if self.corrected:
            return ["1", "2"]
        return sorted({driven_port(parameter) for parameter in self.parameters}) or ["1"]

    @property
    def sweep_time(self) -> float:
        return len(self._driven_ports) * (self.pass_time + self._timing.retrace)

    @property
    def sweep_ends_at(self) -> float:
        """When the sweep under way ends."""
        return self._began + self.sweep_time

    @property
    def done_at(self) -> float | None:
        """When a triggered measurement will be complete, if one is running."""
        if 0 < self.remaining < math.inf:
            return self._began + self.remaining * self.sweep_time
        return None

    def run(self, sweeps: float, at: float | None = None) -> None:
        """Make so many sweeps, from now or from the time `at`, which may be infinite."""
        self.remaining = sweeps
        self._began = (self._world.clock.elapsed if at is None else at) + self._world.trigger_lag

    @property
    def is_averaged(self) -> bool:
        return self._averaged >= self.averages

    def clear_average(self) -> None:
        self._averaged = 0

    def settings_changed(self) -> None:
        self.clear_average()
        self.run(self.remaining)

    def trace(self, parameter: str) -> Complexes:
        trace = self._traces.get(parameter)
        if trace is None or len(trace) != self.points:
            return np.zeros(self.points, complex)
        if self.averages_magnitude and self._averaged > 1 and parameter in self._magnitudes:
            return np.asarray(self._magnitudes[parameter] * np.exp(1j * np.angle(trace)))
        return trace

    def catch_up(self) -> None:
        """Take every sweep that has ended by now into the traces."""
        if not self.remaining:
            return
        running_for = self._world.clock.elapsed - self._began
        if running_for < 0:
            return
        period = self.sweep_time
        finished = int(min(running_for / period + _ROUNDING, self.remaining))
        first = 0
        if self.remaining == math.inf:  # running free, only the last few sweeps leave a mark
            first = max(finished - self._average_length, 0)
        for index in range(first, finished):
            self._sweep(self._began + index * period)
        self._began += finished * period
        self.remaining -= finished

    @property
    def _average_length(self) -> int:
        return self.averages if self.averaging else 1

    def _sweep(self, began: float) -> None:
        """The n-th sweep enters the average with the weight 1/n, and n stops at `averages`."""
        parameters = list(dict.fromkeys(self.parameters))
        self._averaged = min(self._averaged + 1, self._average_length)
        if self.frozen or not parameters:
            return
        sweep = self._signal(began, parameters)
        is_hung, shown = self._world.faults.is_present("frozen_trace"), self._world.shown_traces
        for parameter, new in zip(parameters, sweep + self._noise(sweep), strict=True):
            magnitude = np.abs(new)
            old = self._traces.get(parameter)
            if self._averaged > 1 and old is not None and len(old) == self.points:
                old_magnitude = self._magnitudes[parameter]
                new = old + (new - old) / self._averaged
                magnitude = old_magnitude + (magnitude - old_magnitude) / self._averaged
            key = parameter, self.points
            if is_hung and key in shown:
                new = shown[key]
                magnitude = np.abs(new)
            self._traces[parameter] = shown[key] = new
            self._magnitudes[parameter] = magnitude

    def _noise(self, sweep: Complexes) -> Complexes:
        """Complex Gaussian noise of the variance B·N/P + |S|²·σ²·B/(1 kHz).

        B is the IF bandwidth, N the noise density, P the source's power and σ the trace noise.
        """
        floor = self.if_bandwidth * 10 ** ((_NOISE_DBM_PER_HZ - self.power) / 10)
        trace_noise = _TRACE_NOISE_AT_1_KHZ**2 * self.if_bandwidth / 1e3
        noise = self._world.random.standard_normal((len(sweep), 2 * self.points)).view(complex)
        noise *= np.hypot(math.sqrt(floor / 2), math.sqrt(trace_noise / 2) * np.abs(sweep))
        return noise

    def _signal(self, began: float, parameters: list[str]) -> Complexes:
        """Each parameter is measured during the pass of the port that drives it."""
        middles = _cached_linspace(0.5, self.points - 0.5, self.points)
        times = middles * (self.pass_time / self.points)
        sweep = np.zeros((len(parameters), self.points), complex)
        if not self.output:
            return sweep
        for number, port in enumerate(self._driven_ports):
            rows = [
                row
                for row, parameter in enumerate(parameters)
                if self._timing.interleaved or driven_port(parameter) == port
            ]
            if rows:
                start = began + number * (self.pass_time + self._timing.retrace)
                driven = [parameters[row] for row in rows]
                sweep[rows] = self._world.measure(self.frequencies, start + times, driven)
        if self.calibration:
            sweep *= self.calibration.residue(self.frequencies, parameters)
        return self.processing(sweep)
