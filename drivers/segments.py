"""Any sweep on any analyser: one that is too long is split, and joined again."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.base import Analyser
from drivers.errors import Fault
from drivers.protocols import Checkpoint, Readback, SweepSettings, refuse_clipped


class Sweeper:
    """An analyser that is configured, with RF on."""

    def __init__(self, analyser: Analyser, settings: SweepSettings) -> None:
        self._analyser = analyser
        self._earlier: list[NDArray[np.complex128]] = []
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
        seconds = sum(part.seconds or part.settings.seconds for part in parts)
        self.readback = Readback(whole, tuple(frequencies), parts[0].corrected, seconds)
        self._taken = [part.settings.points for part in parts]

    def _configure(self, settings: SweepSettings) -> Readback:
        readback = self._analyser.configure(settings)
        taken = readback.settings
        refuse_clipped(
            settings, replace(taken, stop=taken.start) if settings.points == 1 else taken
        )
        return readback

    def trigger(self, checkpoint: Checkpoint) -> None:
        self._earlier = []
        for number, segment in enumerate(self.segments):
            if number:
                self._earlier.append(self._fetch(number - 1))
            if len(self.segments) > 1:
                self._configure(segment)
            self._analyser.trigger(checkpoint)

    def fetch(self) -> NDArray[np.complex128]:
        last = self._fetch(len(self.segments) - 1)
        return np.hstack([*self._earlier, last]) if self._earlier else last

    def _fetch(self, number: int) -> NDArray[np.complex128]:
        segment, data = self.segments[number], np.asarray(self._analyser.fetch(), complex)
        if data.shape != (len(segment.parameters), self._taken[number]):
            raise Fault(f"The analyser sent data shaped {data.shape}, which is not its sweep.")
        if not all(0 < power < math.inf for power in np.vecdot(data, data).real.tolist()):
            raise Fault("The analyser sent a trace of zeros, or one that is not finite.")
        return data[:, : segment.points]
