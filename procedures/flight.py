"""Sweeping a row while it moves, and finding where each sweep was taken.

The controller is asked for its position a few times a second, and a straight line through those
answers places each sweep. A pulse from the controller places it exactly, and the line then only
tells which pulse it was.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers.bench.bench import Bench
from drivers.errors import Fault
from drivers.protocols import Checkpoint, wait
from drivers.sweep import Readback, SweepSettings
from procedures.record import Sweep
from procedures.steps import Flight, Step

LIGHT_SPEED = 299_792_458.0
_REPORT_S = 0.2  # Grbl asks for no more than five status requests a second
_DOUBT_WAVELENGTHS = 1 / 40  # of the worst point; the rms is then far less
_ASTRAY = 0.3  # of a step
_MOST_DOUBTFUL = 0.15  # of a row; more than that is no passing hold-up of the computer
_SMEAR_WAVELENGTHS = 1 / 40
SWEEP_SHARE = 0.5
"""Of the time from point to point; the rest is for reading out."""


def sharp_speed(settings: SweepSettings, sweep_seconds: float) -> float:
    """The fastest at which no point is smeared.

    One frequency is measured over its dwell or, with averaging, over all the sweeps.
    """
    smeared = sweep_seconds * (1 - 1 / settings.averages) + 1 / settings.if_bandwidth
    return _SMEAR_WAVELENGTHS * LIGHT_SPEED / settings.stop / smeared


class Unsteady(Fault):
    """The row's timing does not tell where its sweeps were taken."""


@dataclass(frozen=True)
class _Timed:
    """Something that happened between two readings of the clock."""

    before: float
    after: float

    @property
    def middle(self) -> float:
        return (self.before + self.after) / 2


class Pilot:
    def __init__(self, bench: Bench, readback: Readback, checkpoint: Checkpoint) -> None:
        self._bench, self._checkpoint = bench, checkpoint
        self._settings = readback.settings
        self._seconds = bench.sweep_seconds(checkpoint)
        # The frequencies follow each other over one pass, and a reverse sweep is no part of that.
        passes = min(readback.seconds or math.inf, self._seconds)
        self._pass_seconds = passes / readback.settings.averages
        self._doubt = _DOUBT_WAVELENGTHS * LIGHT_SPEED / readback.settings.stop
        self._reports: list[tuple[_Timed, float]] = []

    def fly(
        self, row: Sequence[tuple[int | None, Step]], flight: Flight, caution: float, pulsed: bool
    ) -> list[Sweep | None]:
        """`caution` divides the speed. A few sweeps whose place is in doubt come back as None."""
        bench, clock, origin = self._bench, self._bench.clock, flight.start["x"]
        sign, speed = math.copysign(1, flight.end - origin), self._speed(flight) / caution
        # From here on, distances count along the flight from its start.
        wanted = np.abs([step.pose["x"] - origin for _, step in row])
        ramp = speed**2 / (2 * bench.layout.axis("x").acceleration)
        bench.stages.move(flight.start, self._checkpoint, flight.spare(bench.layout))
        with bench.awaiting_pulses(2 * flight.pitch / speed) if pulsed else nullcontext():
            pitch = bench.stages.glide("x", flight.end, speed, flight.pitch if pulsed else None)
            wait(clock, 2 * ramp / speed, self._checkpoint)
            self._report(origin)
            # A sweep is armed once the pulse before it has passed.
            aims = (
                (np.floor(wanted / flight.pitch) - 0.1) * pitch
                if pulsed
                else wanted - speed * self._seconds / 2
            )
            taken = [self._sweep(aim, speed, origin) for aim in aims.tolist()]
        bench.stages.move({"x": flight.end}, self._checkpoint, spare=math.inf)
        rest = bench.stages.confirm(flight.start)
        times = [time for time, _ in taken]
        rate, starts, doubtful = self._line(ramp, abs(flight.end - origin) - ramp, times, pitch)
        middles = starts + rate * self._seconds / 2
        doubtful |= np.abs(middles - wanted) > _ASTRAY * flight.pitch
        if doubtful.mean() > _MOST_DOUBTFUL:
            raise Unsteady(f"{doubtful.sum()} sweeps of a row in motion were not on time.")
        travel = sign * rate * self._pass_seconds
        return [
            None
            if in_doubt
            else Sweep(
                index,
                replace(step, speed=sign * rate),
                time.middle,
                {**rest, "x": origin + sign * middle},
                data.astype("<c16").tobytes(),
                travel,
            )
            for (index, step), (time, data), middle, in_doubt in zip(
                row, taken, middles.tolist(), doubtful, strict=True
            )
        ]

    def _speed(self, flight: Flight) -> float:
        """As planned, unless the instrument's sweep takes longer than was estimated."""
        keeping_up = SWEEP_SHARE * flight.pitch / self._seconds
        return min(flight.speed, keeping_up, sharp_speed(self._settings, self._seconds))

    def _report(self, origin: float) -> None:
        clock = self._bench.clock
        before, at = clock.now(), self._bench.stages.passing("x")
        self._reports.append((_Timed(before, clock.now()), abs(at - origin)))

    def _sweep(
        self, aim: float, speed: float, origin: float
    ) -> tuple[_Timed, NDArray[np.complex128]]:
        bench, clock = self._bench, self._bench.clock
        while True:
            (first, there), (last, here) = self._reports[0], self._reports[-1]
            if last.middle - first.middle > _REPORT_S / 2:  # it may be slower than it was told
                speed = min(max((here - there) / (last.middle - first.middle), speed / 4), speed)
            left = last.middle + (aim - here) / speed - clock.now()
            if left < 2 * _REPORT_S:
                break
            wait(clock, _REPORT_S, self._checkpoint)
            self._report(origin)
            if self._reports[-1][1] <= here:
                break  # it has stopped, and the line will show that
        wait(clock, left, self._checkpoint)
        before = clock.now()
        bench.trigger(self._checkpoint)
        time = _Timed(before, clock.now())
        if time.after - self._reports[-1][0].before > _REPORT_S or len(self._reports) < 2:
            self._report(origin)
        return time, bench.fetch()

    def _line(
        self, low: float, high: float, sweeps: list[_Timed], pitch: float
    ) -> tuple[float, NDArray[np.float64], NDArray[np.bool_]]:
        """The speed between `low` and `high`, where each sweep began, and which may not have."""
        steady = [(time, at) for time, at in self._reports if 0.999 * low <= at <= high]
        usual = np.median([time.after - time.before for time, _ in self._reports])
        steady = [(t, at) for t, at in steady if t.after - t.before < 1.5 * usual + 0.002]
        if len(steady) < 2:
            raise Unsteady("The controller told its position too seldom during a row.")
        times, places = np.array([(time.middle - sweeps[0].before, at) for time, at in steady]).T
        rate, first = np.polyfit(times, places, 1)
        if rate <= 0 or np.abs(first + rate * times - places).max() > self._doubt:
            raise Unsteady("The carriage's speed was not steady during a row.")
        before, after = (
            np.array([(time.before, time.after) for time in sweeps]).T - sweeps[0].before
        )
        if pitch:
            latest = (first + rate * (after - self._seconds)) / pitch - 0.5
            pulses = np.round(latest - 0.1)
            return float(rate), (pulses + 0.5) * pitch, np.abs(latest - pulses) > 0.35
        # A sweep that was confirmed late may have begun late.
        late = after - before - np.median(after - before)
        return float(rate), first + rate * before, rate * late > self._doubt
