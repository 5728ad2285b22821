"""NanoVNA-H and H4 with the NanoVNA-D firmware, through its text shell."""

import math
import re
import time
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.base import Analyser
from drivers.errors import BenchError, Fault
from drivers.protocols import Abilities, Checkpoint, Readback, SweepSettings
from drivers.scpi import parse_floats
from drivers.serial_link import SerialLink

_PROMPT = re.compile(rb"ch> ")
_MASKS = {"S11": 2, "S21": 4}
_LARGEST_DIVIDER = 511
_SMALLEST_BOARD = 101
# Its maker states no level. This is about what its synthesiser gives with no attenuation.
_MOST_DBM = 10.0


class NanoVNA(Analyser):
    adapter: SerialLink
    baud = 115200
    line_end = "\r"
    abilities = Abilities(
        band=(1e4, 1.5e9),
        power=(-math.inf, _MOST_DBM),
        sets_power=False,
        turns_rf_off=False,
        parameters=tuple(_MASKS),
    )

    _readback: Readback | None = None
    _state: tuple[list[str], bool]
    _sweep: NDArray[np.complex128]
    _widest = 0
    _most_points = _SMALLEST_BOARD

    def _shell(
        self, command: str, seconds: float = 0, checkpoint: Checkpoint = lambda: None
    ) -> list[str]:
        """The lines between the command's echo and the next prompt."""
        self.write(command)
        deadline = time.monotonic() + self.timeout + seconds
        while (reply := self.adapter.take(_PROMPT, 0.2)) is None:
            checkpoint()
            if time.monotonic() > deadline:
                raise self.adapter.silence()
        echo, *lines = reply.decode("latin-1").split("\r\n")
        if echo != command:
            raise Fault(f"The analyser echoed {echo[:60]!r} for {command!r}.")
        return lines[:-1]

    def identify(self) -> str:
        self._readback = None
        self.write("")  # ends half a line that a dead process left
        if self.adapter.take(_PROMPT, self.timeout) is None:
            raise self.adapter.silence()
        self.adapter.drain()
        info, version = self._shell("info"), self._shell("version")
        board = next((line for line in info if "NanoVNA" in line), None)
        widest = re.fullmatch(r"bandwidth 0 \((\d{1,6})Hz\)", "".join(self._shell("bandwidth 0")))
        if not (board and widest):
            raise BenchError(
                f"The instrument at {self.address} is no NanoVNA-H with the NanoVNA-D firmware. "
                "Check the port, or update the firmware."
            )
        # It names its limit when it is asked for too many points.
        limit = re.search(r"range (\d{2,4})", "".join(self._shell("scan 1000000 2000000 65535 0")))
        self._widest, self._most_points = (
            int(widest[1]),
            int(limit[1]) if limit else _SMALLEST_BOARD,
        )
        return f"{board.removeprefix('Board: ')}, {' '.join(version)}"

    def _read_state(self) -> tuple[list[str], bool]:
        return self._shell("bandwidth"), "cal'ed" in " ".join(self._shell("cal"))

    def configure(self, settings: SweepSettings) -> Readback:
        divider = min(max(round(self._widest / settings.if_bandwidth) - 1, 0), _LARGEST_DIVIDER)
        self._shell(f"bandwidth {divider}")
        self._state = self._read_state()
        bandwidth = re.fullmatch(rf"bandwidth {divider} \((\d{{1,6}})Hz\)", "".join(self._state[0]))
        if not bandwidth:
            raise Fault(f"The analyser's bandwidth reads back as {self._state[0]!r}.")
        taken = replace(
            settings,
            start=round(settings.start),
            stop=round(settings.stop) + (settings.points == 1),
            points=min(max(settings.points, 2), self._most_points),
            if_bandwidth=float(bandwidth[1]),
            power=math.nan,
        )
        frequencies = tuple(np.linspace(taken.start, taken.stop, taken.points).round().tolist())
        self._readback = Readback(taken, frequencies, self._state[1])
        return self._readback

    def trigger(self, checkpoint: Checkpoint) -> None:
        """`scan` measures afresh and prints. It cannot average, so that is done here."""
        if self._readback is None:
            raise Fault("The analyser is not configured.")
        settings, sweeps = self._readback.settings, []
        printed = [name for name in _MASKS if name in settings.parameters]
        mask = 1 + sum(_MASKS[name] for name in printed)
        command = f"scan {settings.start:.0f} {settings.stop:.0f} {settings.points} {mask}"
        seconds = settings.points * (4 / settings.if_bandwidth + 0.005)
        for _ in range(settings.averages):
            text = ",".join(" ".join(self._shell(command, seconds, checkpoint)).split())
            rows = parse_floats(text, settings.points * (1 + 2 * len(printed))).reshape(
                settings.points, -1
            )
            if not np.allclose(rows[:, 0], self._readback.frequencies, rtol=0, atol=2):
                raise Fault("The analyser sent a trace at other frequencies than it was asked for.")
            sweeps.append(rows[:, 1::2] + 1j * rows[:, 2::2])
        self._sweep = np.mean(sweeps, axis=0).T[[printed.index(p) for p in settings.parameters]]

    def fetch(self) -> NDArray[np.complex128]:
        if self._read_state() != self._state:
            raise Fault("The analyser's settings changed during the run, as after a preset.")
        return self._sweep

    def rf_off(self) -> None:
        """It has no such command. After `scan` it rests on its last frequency."""
        self._readback = None
