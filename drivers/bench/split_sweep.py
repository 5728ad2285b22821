"""Any sweep on any analyser: split if it is too long, timed, and checked for being fresh."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from drivers.base import Analyser
from drivers.errors import Fault
from drivers.protocols import Checkpoint
from drivers.sweep import Readback, SweepSettings, refuse_clipped

_TIMINGS = 3  # the shortest counts, since the computer may have been held up


@dataclass
class History:
    """What a run's sweeps have shown so far. It outlasts a connection."""

    traces: dict[tuple[SweepSettings, str], bytes] = field(default_factory=dict)
    """The last of each segment and parameter."""
    seconds: dict[SweepSettings, list[float]] = field(default_factory=dict)
    """How long the first few triggers of each segment took."""

    def shortest(self, segment: SweepSettings) -> float | None:
        return min(self.seconds.get(segment, ()), default=None)


class Sweeper:
    """An analyser that is configured, with RF on."""

    def __init__(self, analyser: Analyser, settings: SweepSettings, history: History) -> None:
        self._analyser = analyser
        self._history = history
        self._earlier: list[NDArray[np.complex128]] = []
        self._whole = settings
        self.segments = [settings]
        parts = [self._configure(settings)]
        if (most := parts[0].settings.points) < settings.points:
            grid = np.linspace(settings.start, settings.stop, settings.points)
            self.segments = [
                replace(settings, start=float(part[0]), stop=float(part[-1]), points=len(part))
                for part in np.array_split(grid, math.ceil(settings.points / most))
            ]
            parts = [self._configure(segment) for segment in self.segments]
        # Most instruments cannot sweep one point, and then sweep two.
        frequencies = [
            f for p, s in zip(parts, self.segments, strict=True) for f in p.frequencies[: s.points]
        ]
        if len(frequencies) != settings.points:
            raise Fault(f"The analyser took {len(frequencies)} of {settings.points} points.")
        whole = replace(parts[0].settings, stop=parts[-1].settings.stop, points=settings.points)
        told = [part.seconds for part in parts if part.seconds]
        seconds = sum(told) if len(told) == len(parts) else None
        covered = all(part.covered for part in parts)
        self.readback = Readback(whole, tuple(frequencies), parts[-1].corrected, seconds, covered)
        self._taken = [part.settings.points for part in parts]

    def _configure(self, settings: SweepSettings) -> Readback:
        readback = self._analyser.configure(settings)
        taken = readback.settings
        refuse_clipped(
            settings, replace(taken, stop=taken.start) if settings.points == 1 else taken
        )
        return readback

    @property
    def has_swept(self) -> bool:
        """Whether the next trace has one to be compared with."""
        return (self.segments[-1], self._whole.parameters[-1]) in self._history.traces

    @property
    def timed_seconds(self) -> float | None:
        """How long `trigger` takes, once one has been timed."""
        return self._history.shortest(self._whole)

    def trigger(self, checkpoint: Checkpoint, timed: bool = True) -> None:
        """A sweep that waits for a pulse says nothing of its own time, and is not `timed`."""
        if len(self.segments) == 1:
            self._trigger(self._whole, checkpoint, timed)
            return
        with self._timing(self._whole, timed):
            self._trigger_each(checkpoint, timed)

    def _trigger_each(self, checkpoint: Checkpoint, timed: bool) -> None:
        self._earlier = []
        for number, segment in enumerate(self.segments):
            if number:
                self._earlier.append(self._fetch(number - 1))
            if self._configure(segment).corrected != self.readback.corrected:
                raise Fault("The analyser's correction changed between the parts of a sweep.")
            self._trigger(segment, checkpoint, timed)

    def _trigger(self, segment: SweepSettings, checkpoint: Checkpoint, timed: bool) -> None:
        self._analyser.timed_sweep_s = self._history.shortest(segment)
        with self._timing(segment, timed):
            self._analyser.trigger(checkpoint)

    @contextmanager
    def _timing(self, sweep: SweepSettings, timed: bool) -> Iterator[None]:
        seen, clock = self._history.seconds.setdefault(sweep, []), self._analyser.clock
        began = clock.now() if timed and len(seen) < _TIMINGS else None
        yield
        if began is not None and (seconds := clock.now() - began) > 0:
            seen.append(seconds)

    def fetch(self) -> NDArray[np.complex128]:
        last = self._fetch(len(self.segments) - 1)
        return np.hstack([*self._earlier, last]) if self._earlier else last

    def _fetch(self, number: int) -> NDArray[np.complex128]:
        segment, data = self.segments[number], np.asarray(self._analyser.fetch(), complex)
        if data.shape != (len(segment.parameters), self._taken[number]):
            raise Fault(f"The analyser sent data shaped {data.shape}, which is not its sweep.")
        if not all(0 < power < math.inf for power in np.vecdot(data, data).real.tolist()):
            raise Fault("The analyser sent a trace of zeros, or one that is not finite.")
        self._refuse_repeats(segment, data)
        return data[:, : segment.points]

    def _refuse_repeats(self, segment: SweepSettings, data: NDArray[np.complex128]) -> None:
        """Noise makes every real sweep differ from the last, even at the same pose."""
        repeated = []
        for parameter, trace in zip(segment.parameters, data, strict=True):
            bits = trace.tobytes()
            if self._history.traces.get((segment, parameter)) == bits:
                repeated.append(parameter)
            self._history.traces[segment, parameter] = bits
        if repeated:
            raise Fault(
                f"The analyser's {repeated[0]} repeats the last trace bit for bit, so it has not "
                "swept. Check its trigger settings, and that the trace is not held."
            )
