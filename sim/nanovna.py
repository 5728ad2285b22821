"""The text shell of a NanoVNA-H with the NanoVNA-D firmware."""

import math

import numpy as np

from sim.analyser import Analyser
from sim.receiver import Model, Receiver
from sim.world import World

_WIDEST_HZ = 4000
_LONGEST_LINE = 63
_SOURCE_DBM = -5.0


class NanoVNA(Analyser):
    models = (Model("NanoVNA", "NanoVNA-H", (1e4, 1.5e9), (0, 0), (1, 101), 1),)

    def __init__(self, world: World, model: Model | None = None) -> None:
        super().__init__(world, model)
        self._mask: int | None = None
        """Of the scan under way."""
        self._glitch = False
        self.preset()

    def preset(self) -> None:
        self.receiver = Receiver(self.world, self.model)
        self.receiver.power, self.receiver.parameters = _SOURCE_DBM, ("S11", "S21")
        self._set_divider(1)
        self.receiver.run(math.inf)

    def complain(self) -> None:
        """It has no error queue, and would print among the data."""
        self._glitch = True

    def _set_divider(self, divider: int) -> None:
        self._divider = divider & 0x1FF
        self.receiver.if_bandwidth = float(_WIDEST_HZ // (self._divider + 1))

    def advance(self) -> float | None:
        while True:
            self.receiver.catch_up()
            if self._mask is not None:
                if self.receiver.done_at:
                    return self.receiver.done_at
                mask, self._mask = self._mask, None
                self._answer(["i2c error"] * self._glitch + self._rows(mask))
                self._glitch = False
            line, ended, rest = bytes(self.input).partition(b"\r")
            if not ended:
                return None
            self.input[:] = rest
            text = line.decode("latin-1").replace("\n", "")[:_LONGEST_LINE]
            self.send(f"{text}\r\n".encode("latin-1"))
            lines = self._carry_out(*text.split()) if text.strip() else []
            if self._mask is None:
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
                return [""]
            case "bandwidth", _:
                self._set_divider(numbers[0] if numbers else self._divider)
                return [f"bandwidth {self._divider} ({self.receiver.if_bandwidth:.0f}Hz)"]
            case "pause" | "resume", _:
                self.receiver.run(math.inf if word == "resume" else 0)
                return []
            case "data", [0 | 1 as channel]:  # what the buffer holds, however old
                trace = self.receiver.trace(self.receiver.parameters[channel])
                return [f"{value.real:.9f} {value.imag:.9f}" for value in trace]
            case "scan", [start, stop, points, mask]:
                return self._scan(start, stop, points, mask)
            case "scan", _:
                return ["usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]"]
        return [f"{word}?"]

    def _scan(self, start: int, stop: int, points: int, mask: int) -> list[str]:
        if not 0 < start <= stop:
            return ["frequency range is invalid"]
        if not 0 < points <= self.model.points[1]:
            return [f"sweep points exceeds range {self.model.points[1]}"]
        self.receiver.start, self.receiver.stop, self.receiver.points = start, stop, points
        self._mask = mask
        self.trigger(1)
        return []

    def _rows(self, mask: int) -> list[str]:
        traces = [self.receiver.trace(name) for name, bit in (("S11", 2), ("S21", 4)) if mask & bit]
        values = self.spoilt(np.array(traces, complex).T.ravel().view(float))
        return [
            f"{frequency:.0f} " * (mask & 1) + "".join(f"{value:.9f} " for value in row)
            for frequency, row in zip(
                self.receiver.frequencies, values.reshape(self.receiver.points, -1), strict=True
            )
        ]
