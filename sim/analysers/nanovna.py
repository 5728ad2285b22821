"""The text shell of a NanoVNA-H with the NanoVNA-D firmware."""

import math
from dataclasses import replace

import numpy as np

from sim.analysers.base import AnalyserTwin
from sim.analysers.calibration import delayed
from sim.analysers.receiver import AnalyserModel, SweepTiming
from sim.world.world import Complexes, World

_WIDEST_HZ = 4000  # the IF bandwidth is this over one more than the divider
_DIVIDER_BITS = 0x1FF
_LONGEST_LINE = 63
_SOURCE_DBM = -5.0
_TIMING = SweepTiming(settling=120e-6, retrace=7e-3, interleaved=True)

# The bits of a scan's mask: what to print, and which corrections to skip.
_FREQUENCY = 1
_S11 = 2
_S21 = 4
_RAW = 8
_NO_DELAY = 16
_NO_OFFSET = 32

_SOURCE_MATCH = 0.2  # this and the next are judgements
_STRAY_S11 = 0.5  # for whatever the firmware's buffer holds if S11 was not measured

# What the last user left.
_LEFT_DIVIDER = 132  # 30 Hz
_LEFT_DELAY_S = 120e-12
_LEFT_OFFSET_DB = 6.0


class NanoVNA(AnalyserTwin):
    models = (AnalyserModel("NanoVNA", "NanoVNA-H", (1e4, 1.5e9), (0, 0), (1, 101), 1, _TIMING),)
    links = ("serial",)
    hardware_faults = ()

    def __init__(self, world: World, model: AnalyserModel | None = None) -> None:
        super().__init__(world, model)
        self._mask: int | None = None
        """The mask of the scan under way."""
        self._waiting_until: float | None = None
        """When the sweep ends that `cal` is waiting for."""
        self._glitch = False
        self.strongest_dbm = _SOURCE_DBM
        self.preset()

    def preset(self) -> None:
        self.reset_receiver()
        self.receiver.power = _SOURCE_DBM
        self.receiver.parameters = ("S11", "S21")
        self._band = (self.receiver.start, self.receiver.stop)
        """The band on the screen. A scan leaves it alone, but keeps its own number of points."""
        self._delay = self._offset_db = 0.0
        self._set_divider(1)
        self.receiver.run(math.inf)

    def leave_used(self, low: float, high: float) -> None:
        """The last user had an enhanced-response calibration, a delay and an offset for S21."""
        super().leave_used(low, high)
        self._band = (self.receiver.start, self.receiver.stop)
        self._delay = _LEFT_DELAY_S
        self._offset_db = _LEFT_OFFSET_DB
        self._set_divider(_LEFT_DIVIDER)

    def panel(self) -> dict[str, object]:
        return super().panel() | {"band": self._band, "paused": not self.receiver.remaining}

    def processed(self, sweep: Complexes) -> Complexes:
        """Enhanced response multiplies S21 by 1 − Es·S11, also with an S11 that is stale."""
        mask = self._mask or _S11 | _S21
        frequencies = self.receiver.frequencies
        calibration = self.receiver.calibration
        sweep = sweep.copy()
        if calibration and mask & _RAW:
            sweep *= replace(calibration, on=False).residue(frequencies, self.receiver.parameters)
            sweep /= calibration.residue(frequencies, self.receiver.parameters)
        elif calibration and not mask & _S11:
            sweep[1] *= (1 - _SOURCE_MATCH * _STRAY_S11) / (1 - _SOURCE_MATCH * sweep[0])
        if not mask & _NO_DELAY:
            sweep *= delayed(frequencies, -self._delay)
        if not mask & _NO_OFFSET:
            sweep[1] *= 10 ** (self._offset_db / 20)
        return sweep

    def report_error(self) -> None:
        """A NanoVNA has no error queue, and prints its error among the data."""
        self._glitch = True

    def _set_divider(self, divider: int) -> None:
        self._divider = divider & _DIVIDER_BITS
        self.receiver.if_bandwidth = float(_WIDEST_HZ // (self._divider + 1))

    def advance(self) -> float | None:
        while True:
            self.receiver.catch_up()
            if self._mask is not None:
                if self.receiver.done_at:
                    return self.receiver.done_at
                self._end_scan(self._mask)
            if self._waiting_until is not None:
                if self.world.clock.elapsed < self._waiting_until:
                    return self._waiting_until
                self._waiting_until = None
                self._answer(self._calibration_flags())
            line, ended, rest = bytes(self.input).partition(b"\r")
            if not ended:
                return None
            self.input[:] = rest
            text = line.decode("latin-1").replace("\n", "")[:_LONGEST_LINE]
            self.send(f"{text}\r\n".encode("latin-1"))
            lines = self._carry_out(*text.split()) if text.strip() else []
            if self._mask is None and self._waiting_until is None:
                self._answer(lines)

    def _end_scan(self, mask: int) -> None:
        lines = self._rows(mask)
        if self._glitch:
            lines.insert(0, "i2c error")
        self._mask = None
        self._glitch = False
        self._answer(lines)

    def _answer(self, lines: list[str]) -> None:
        self.send("".join([*(f"{line}\r\n" for line in lines), "ch> "]).encode("latin-1"))

    def _carry_out(self, word: str, *arguments: str) -> list[str]:
        numbers = [int(text) if text.isascii() and text.isdigit() else 0 for text in arguments]
        match word, numbers:
            case "info", _:
                return ["Board: NanoVNA-H SIMULATED", "Version: 1.2.40"]
            case "version", _:
                return ["1.2.40"]
            case "cal", _:
                if not self.receiver.remaining:
                    return self._calibration_flags()
                self._waiting_until = self.receiver.sweep_ends_at
                return []
            case "sweep", []:
                return [f"{self._band[0]:.0f} {self._band[1]:.0f} {self.receiver.points}"]
            case "sweep", [start, stop, points]:  # a zero leaves that one as it is
                self._band = (start or self._band[0], stop or self._band[1])
                self.receiver.points = min(points or self.receiver.points, self.model.points[1])
                return []
            case "bandwidth", _:
                self._set_divider(numbers[0] if numbers else self._divider)
                return [f"bandwidth {self._divider} ({self.receiver.if_bandwidth:.0f}Hz)"]
            case "pause", _:
                self.receiver.run(0)
                return []
            case "resume", _:
                self.receiver.start, self.receiver.stop = self._band
                self.receiver.run(math.inf)
                return []
            case "data", [0 | 1 as channel]:  # what the buffer holds, however old
                trace = self.receiver.trace(self.receiver.parameters[channel])
                return [f"{value.real:.9f} {value.imag:.9f}" for value in trace]
            case "scan", [start, stop, points, mask]:
                return self._scan(start, stop, points, mask)
            case "scan", _:
                return ["usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]"]
        return [f"{word}?"]

    def _calibration_flags(self) -> list[str]:
        return ["Es Er Et cal'ed " if self.receiver.corrected else ""]

    def _scan(self, start: int, stop: int, points: int, mask: int) -> list[str]:
        if not 0 < start <= stop:
            return ["frequency range is invalid"]
        if not 0 < points <= self.model.points[1]:
            return [f"sweep points exceeds range {self.model.points[1]}"]
        self.receiver.start = start
        self.receiver.stop = stop
        self.receiver.points = points
        self._mask = mask
        self.trigger(1)
        return []

    def _rows(self, mask: int) -> list[str]:
        printed = [name for name, bit in (("S11", _S11), ("S21", _S21)) if mask & bit]
        traces = [self.receiver.trace(name) for name in printed]
        values = self.with_data_faults(np.array(traces, complex).T.ravel().view(float))
        by_point = values.reshape(self.receiver.points, -1)
        lines = []
        for frequency, row in zip(self.receiver.frequencies, by_point, strict=True):
            numbers = "".join(f"{value:.9f} " for value in row)
            lines.append(f"{frequency:.0f} {numbers}" if mask & _FREQUENCY else numbers)
        return lines
