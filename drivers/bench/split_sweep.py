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

# So many sweeps are timed, and the shortest counts, since the computer may have been held up.
_TIMINGS = 3


@dataclass
class History:
    """What a run's sweeps have shown so far. This outlasts a connection."""

    traces: dict[tuple[SweepSettings, str], bytes] = field(default_factory=dict)
    """The last trace of each segment and parameter."""
    seconds: dict[SweepSettings, list[float]] = field(default_factory=dict)
    """How long the first few triggers of each segment took."""

    def shortest(self, segment: SweepSettings) -> float | None:
        return min(self.seconds.get(segment, ()), default=None)


def _split(settings: SweepSettings, most_points: int) -> list[SweepSettings]:
    """Return segments of about equal length that together have the sweep's frequencies."""
    grid = np.linspace(settings.start, settings.stop, settings.points)
    return [
        replace(settings, start=float(part[0]), stop=float(part[-1]), points=len(part))
        for part in np.array_split(grid, math.ceil(settings.points / most_points))
    ]


class Sweeper:
    """An analyser that is configured, with RF on."""

    def __init__(self, analyser: Analyser, settings: SweepSettings, history: History) -> None:
        self._analyser = analyser
        self._history = history
        self._earlier_segments: list[NDArray[np.complex128]] = []
        self._whole = settings
        self.segments = [settings]
        parts = [self._configure(settings)]
        most_points = parts[0].settings.points
        if most_points < settings.points:
            self.segments = _split(settings, most_points)
            parts = [self._configure(segment) for segment in self.segments]
        self.readback = self._joined(parts)
        self._points_taken = [part.settings.points for part in parts]

    def _joined(self, parts: list[Readback]) -> Readback:
        """Return the readback of the whole sweep, from those of its segments."""
        points = self._whole.points
        frequencies: list[float] = []
        for part, segment in zip(parts, self.segments, strict=True):
            # Most instruments cannot sweep one point, and then sweep two.
            frequencies += part.frequencies[: segment.points]
        if len(frequencies) != points:
            raise Fault(f"The analyser took {len(frequencies)} of {points} points.")
        times = [part.seconds for part in parts if part.seconds]
        return Readback(
            settings=replace(parts[0].settings, stop=parts[-1].settings.stop, points=points),
            frequencies=tuple(frequencies),
            corrected=parts[-1].corrected,
            seconds=sum(times) if len(times) == len(parts) else None,
            covered=all(part.covered for part in parts),
        )

    def _configure(self, settings: SweepSettings) -> Readback:
        readback = self._analyser.configure(settings)
        taken = readback.settings
        if settings.points == 1:  # the second point that it may add is dropped
            taken = replace(taken, stop=taken.start)
        refuse_clipped(settings, taken)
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
        self._earlier_segments = []
        for number, segment in enumerate(self.segments):
            if number:
                self._earlier_segments.append(self._fetch(number - 1))
            if self._configure(segment).corrected != self.readback.corrected:
                raise Fault("The analyser's correction changed between the parts of a sweep.")
            self._trigger(segment, checkpoint, timed)

    def _trigger(self, segment: SweepSettings, checkpoint: Checkpoint, timed: bool) -> None:
        self._analyser.timed_sweep_s = self._history.shortest(segment)
        with self._timing(segment, timed):
            self._analyser.trigger(checkpoint)

    @contextmanager
    def _timing(self, sweep: SweepSettings, timed: bool) -> Iterator[None]:
        seen = self._history.seconds.setdefault(sweep, [])
        clock = self._analyser.clock
        began = clock.now() if timed and len(seen) < _TIMINGS else None
        yield
        if began is not None and (seconds := clock.now() - began) > 0:
            seen.append(seconds)

    def fetch(self) -> NDArray[np.complex128]:
        last = self._fetch(len(self.segments) - 1)
        return np.hstack([*self._earlier_segments, last]) if self._earlier_segments else last

    def _fetch(self, number: int) -> NDArray[np.complex128]:
        segment = self.segments[number]
        data = np.asarray(self._analyser.fetch(), complex)
        if data.shape != (len(segment.parameters), self._points_taken[number]):
            raise Fault(f"The analyser sent data shaped {data.shape}, which is not its sweep.")
        powers = np.vecdot(data, data).real.tolist()  # the sum of |S|² over each trace
        if not all(0 < power < math.inf for power in powers):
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
