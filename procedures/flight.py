"""Sweeping a row while it moves, and finding where each sweep was taken.

The controller is asked for its position a few times a second, and a straight line through those
answers places each sweep. A pulse from the controller places it exactly, and the line then only
tells which pulse it was. Distances count along the flight from its start; on a rotary axis they
are angles.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers.axes import Axis
from drivers.bench.bench import Bench
from drivers.errors import Fault
from drivers.protocols import Checkpoint, wait
from drivers.sweep import Readback, SweepSettings
from procedures.rows import TakenSweep
from procedures.steps import NumberedStep
from procedures.timing import Flight

Floats = NDArray[np.float64]

LIGHT_SPEED = 299_792_458.0
SWEEP_SHARE = 0.5
"""Of the time from point to point; the rest is for reading out."""
_REPORT_S = 0.2  # Grbl asks for no more than five status requests a second
# The worst point may be misplaced, or smeared, by λ/40: 9° of phase for a grazing wave, and far
# less in rms. Sampled at λ/2 that is a twentieth of the pitch, which a rotary axis goes by.
_TOLERANCE_WAVELENGTHS, _TOLERANCE_PITCHES = 1 / 40, 1 / 20
# These four are judgements, in pitches or as a share of the row.
_MOST_ASTRAY = 0.3  # from its planned point
_MOST_OFF_A_PULSE = 0.35  # at 0.5, either neighbouring pulse could have started the sweep
_ARMING_LEAD = 0.1  # the analyser is armed this much before midway between two pulses
_MOST_UNCERTAIN = 0.15  # more than that is no passing hold-up of the computer
# A position that took this much longer than usual to come is too vague in time for the line.
_SLOW_REPORT_FACTOR, _SLOW_REPORT_S = 1.5, 0.002
_PROMPT_REPORT_S = 0.001  # how vague in time even the promptest is: one frame of USB


def place_tolerance(axis: Axis, pitch: float, settings: SweepSettings) -> float:
    """How well the place of a sweep in motion must be known."""
    if axis.rotary:
        return _TOLERANCE_PITCHES * pitch
    return _TOLERANCE_WAVELENGTHS * LIGHT_SPEED / settings.stop


def fastest_unsmeared(settings: SweepSettings, sweep_seconds: float, tolerance: float) -> float:
    """The speed at which one frequency point is measured over `tolerance`.

    A point is measured during its dwell or, with averaging, from the first sweep to the last.
    """
    seconds = sweep_seconds * (1 - 1 / settings.averages) + 1 / settings.if_bandwidth
    return tolerance / seconds


class Unsteady(Fault):
    """The row's timing does not tell where its sweeps were taken."""


@dataclass(frozen=True)
class _Interval:
    """Two readings of the clock, between which something happened."""

    before: float
    after: float

    @property
    def middle(self) -> float:
        return (self.before + self.after) / 2

    @property
    def seconds(self) -> float:
        return self.after - self.before


@dataclass(frozen=True)
class _Report:
    """The controller's answer to where it is."""

    exchange: _Interval
    distance: float

    @property
    def time(self) -> float:
        """When it was asked. The question takes much the same time on its way, which the lag
        takes up, but a USB serial adapter may hold the answer back for anything up to 16 ms."""
        return self.exchange.before


class Pilot:
    """Flies one row, once."""

    def __init__(
        self, bench: Bench, readback: Readback, flight: Flight, checkpoint: Checkpoint
    ) -> None:
        self._bench, self._flight, self._checkpoint = bench, flight, checkpoint
        self._settings = readback.settings
        self._axis = bench.layout.axis(flight.along)
        self._origin = flight.start[flight.along]
        self._tolerance = place_tolerance(self._axis, flight.pitch, self._settings)
        self._sweep_seconds = bench.sweep_seconds(checkpoint)
        # The frequencies follow each other over one pass, and a reverse sweep is no part of that.
        passes = min(readback.seconds or math.inf, self._sweep_seconds)
        self._pass_seconds = passes / self._settings.averages
        self._reports: list[_Report] = []

    def fly(
        self, row: Sequence[NumberedStep], slowing: float, pulsed: bool
    ) -> list[TakenSweep | None]:
        """`slowing` divides the speed. A few sweeps whose place is uncertain come back as None."""
        flight, stages = self._flight, self._bench.stages
        speed = self._speed() / slowing
        ramp = speed**2 / (2 * self._axis.acceleration)
        planned = np.abs([step.pose[flight.along] - self._origin for _, step in row])

        stages.move(flight.start, self._checkpoint, flight.run_up_seconds(self._bench.layout))
        with self._bench.awaiting_pulses(2 * flight.pitch / speed) if pulsed else nullcontext():
            wanted_pitch = flight.pitch if pulsed else None
            self._checkpoint()
            pulse_pitch = stages.glide(flight.along, flight.end, speed, wanted_pitch)
            wait(self._bench.clock, 2 * ramp / speed, self._checkpoint)
            self._ask_position()
            if pulsed:
                triggers = (np.floor(planned / flight.pitch) - _ARMING_LEAD) * pulse_pitch
            else:
                triggers = planned - speed * self._sweep_seconds / 2
            taken = [self._sweep_at(distance, speed) for distance in triggers.tolist()]
        stages.move({flight.along: flight.end}, self._checkpoint, spare=math.inf)
        standing = stages.confirm(flight.start)

        times = [time for time, _ in taken]
        rate, starts, uncertain = self._place(times, ramp, pulse_pitch)
        middles = starts + rate * self._sweep_seconds / 2
        uncertain |= np.abs(middles - planned) > _MOST_ASTRAY * flight.pitch
        if uncertain.mean() > _MOST_UNCERTAIN:
            raise Unsteady(f"{uncertain.sum()} sweeps of a row in motion were not on time.")

        sign = math.copysign(1, flight.end - self._origin)
        sweeps: list[TakenSweep | None] = []
        for number, ((index, step), (time, data)) in enumerate(zip(row, taken, strict=True)):
            sweep = TakenSweep(
                index,
                replace(step, speed=sign * rate),
                time.middle,
                {**standing, flight.along: self._origin + sign * float(middles[number])},
                data.astype("<c16").tobytes(),
                travel=sign * rate * self._pass_seconds,
            )
            sweeps.append(None if uncertain[number] else sweep)
        return sweeps

    def _speed(self) -> float:
        """As planned, unless the instrument's sweep takes longer than was estimated."""
        keeping_up = SWEEP_SHARE * self._flight.pitch / self._sweep_seconds
        unsmeared = fastest_unsmeared(self._settings, self._sweep_seconds, self._tolerance)
        return min(self._flight.speed, keeping_up, unsmeared)

    def _ask_position(self) -> None:
        clock = self._bench.clock
        before = clock.now()
        position = self._bench.stages.passing(self._flight.along)
        self._reports.append(_Report(_Interval(before, clock.now()), abs(position - self._origin)))

    def _sweep_at(self, distance: float, speed: float) -> tuple[_Interval, NDArray[np.complex128]]:
        bench, clock = self._bench, self._bench.clock
        self._wait_until(distance, speed)
        before = clock.now()
        bench.trigger(self._checkpoint)
        time = _Interval(before, clock.now())
        if time.after - self._reports[-1].time > _REPORT_S or len(self._reports) < 2:
            self._ask_position()
        return time, bench.fetch()

    def _wait_until(self, distance: float, speed: float) -> None:
        """Until the carriage should be there, going by what it has reported."""
        clock = self._bench.clock
        while True:
            first, last = self._reports[0], self._reports[-1]
            elapsed = last.time - first.time
            if elapsed > _REPORT_S / 2:  # the controller may be slower than it was told
                seen = (last.distance - first.distance) / elapsed
                speed = min(max(seen, speed / 4), speed)
            seconds_left = last.time + (distance - last.distance) / speed - clock.now()
            if seconds_left < 2 * _REPORT_S:
                break
            wait(clock, _REPORT_S, self._checkpoint)
            self._ask_position()
            if self._reports[-1].distance <= last.distance:
                break  # it has stopped, and the line will show that
        wait(clock, seconds_left, self._checkpoint)

    def _place(
        self, sweeps: list[_Interval], ramp: float, pulse_pitch: float
    ) -> tuple[float, Floats, NDArray[np.bool_]]:
        """The true speed, where each sweep began, and for which that is uncertain."""
        epoch = sweeps[0].before
        rate, at_epoch = self._fit_line(epoch, ramp)
        before, after = np.array([(time.before, time.after) for time in sweeps]).T - epoch
        if pulse_pitch:
            # Pulse n comes at n + ½ pitches. A sweep began at least its own length before its end.
            latest = (at_epoch + rate * (after - self._sweep_seconds)) / pulse_pitch - 0.5
            pulses = np.round(latest - _ARMING_LEAD)
            return rate, (pulses + 0.5) * pulse_pitch, np.abs(latest - pulses) > _MOST_OFF_A_PULSE
        # A sweep that was confirmed late may have begun late.
        late = after - before - np.median(after - before)
        return rate, at_epoch + rate * before, rate * late > self._tolerance

    def _fit_line(self, epoch: float, ramp: float) -> tuple[float, float]:
        """Speed, and distance at `epoch`, from the prompt reports between the two ramps."""
        low = 0.999 * ramp  # the first report is timed for the ramp's end, and may round below it
        high = abs(self._flight.end - self._origin) - ramp
        usual = np.median([report.exchange.seconds for report in self._reports])
        longest = _SLOW_REPORT_FACTOR * usual + _SLOW_REPORT_S
        steady = [
            (report.time - epoch, report.distance, report.exchange.seconds)
            for report in self._reports
            if low <= report.distance <= high and report.exchange.seconds < longest
        ]
        if len(steady) < 2:
            raise Unsteady("The controller told its position too seldom during a row.")
        times, distances, seconds = np.array(steady).T
        # A slow exchange may have been slow on the way out, so it counts for less.
        vagueness = _PROMPT_REPORT_S + seconds - seconds.min()
        rate, at_epoch = np.polyfit(times, distances, 1, w=1 / vagueness)
        if rate <= 0 or np.abs(at_epoch + rate * times - distances).max() > self._tolerance:
            raise Unsteady(
                "A row's positions fit no steady speed: the carriage's speed was not steady, or "
                "the computer was held up."
            )
        return float(rate), float(at_epoch)
