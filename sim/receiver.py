"""The measuring half of an analyser: sweeps that take time, averaging, and noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sim.mechanics import Floats
from sim.world import Complexes, World

_NOISE_DBM_PER_HZ = -128.0
_TRACE_NOISE_AT_1_KHZ = 1e-4  # relative to the signal
_POINT_OVERHEAD_S = 2e-5
_RETRACE_S = 2e-3

_spaced = lru_cache(maxsize=4)(np.linspace)


@dataclass(frozen=True)
class Model:
    maker: str
    name: str
    band: tuple[float, float]
    power: tuple[float, float]
    points: tuple[int, int]
    most_averages: int


class Receiver:
    """Traces change only when a sweep ends: whoever reads too early gets the old ones."""

    def __init__(self, world: World, model: Model) -> None:
        self._world = world
        self.start, self.stop, self.points = (
            model.band[0],
            min(model.band[1], 2.65e10),
            min(201, model.points[1]),
        )
        self.if_bandwidth, self.power, self.output = 1e5, -5.0, True
        self.averaging, self.averages = False, 1
        self.least_sweep_time = 0.0
        self.parameters: Sequence[str] = ()
        self.remaining = 0.0
        """Sweeps still to run; infinite while it runs free."""
        self._traces: dict[str, Complexes] = {}
        self._averaged = 0
        self._began = 0.0

    @property
    def frequencies(self) -> Floats:
        return _spaced(self.start, self.stop, self.points)

    @property
    def sweep_time(self) -> float:
        source_ports = max(len({parameter[2] for parameter in self.parameters}), 1)
        one_way = self.points * (1 / self.if_bandwidth + _POINT_OVERHEAD_S) + _RETRACE_S
        return max(source_ports * one_way, self.least_sweep_time)

    @property
    def done_at(self) -> float | None:
        """When a triggered measurement will be complete, if one is running."""
        if 0 < self.remaining < math.inf:
            return self._began + self.remaining * self.sweep_time
        return None

    def run(self, sweeps: float, at: float | None = None) -> None:
        """From that time, which is infinite if a pulse is awaited that never comes."""
        self.remaining = sweeps
        self._began = (self._world.clock.elapsed if at is None else at) + self._world.lag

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
        return trace

    def catch_up(self) -> None:
        if not self.remaining or self._world.clock.elapsed < self._began:
            return
        period = self.sweep_time
        finished = int(
            min((self._world.clock.elapsed - self._began) / period + 1e-9, self.remaining)
        )
        # Running free, only the last few sweeps leave a mark on the trace.
        memory = finished if self.remaining < math.inf else self.averages if self.averaging else 1
        for index in range(max(finished - memory, 0), finished):
            self._sweep(self._began + index * period, period)
        self._began += finished * period
        self.remaining -= finished

    def _sweep(self, began: float, period: float) -> None:
        parameters = list(dict.fromkeys(self.parameters))
        if not parameters:
            return
        times = _spaced(0.5, self.points - 0.5, self.points) * (period / self.points) + began
        sweep = self._world.measure(self.frequencies, times, parameters)
        sweep = sweep if self.output else 0 * sweep
        floor = self.if_bandwidth * 10 ** ((_NOISE_DBM_PER_HZ - self.power) / 10)
        jitter = _TRACE_NOISE_AT_1_KHZ**2 * self.if_bandwidth / 1e3
        noise = self._world.random.standard_normal((len(parameters), 2 * self.points)).view(complex)
        noise *= np.hypot(math.sqrt(floor / 2), math.sqrt(jitter / 2) * np.abs(sweep))
        sweep = sweep + noise
        self._averaged = min(self._averaged + 1, self.averages if self.averaging else 1)
        for parameter, new in zip(parameters, sweep, strict=True):
            if self._averaged > 1:
                old = self.trace(parameter)
                new = old + (new - old) / self._averaged
            self._traces[parameter] = new
