"""NanoVNA-H and H4 with the NanoVNA-D firmware, through its text shell."""

import math
import re
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.analysers.scpi_replies import parse_floats
from drivers.base import Analyser, naming
from drivers.errors import BenchError, Fault
from drivers.found import Found
from drivers.links.serial import SerialLink
from drivers.protocols import Checkpoint
from drivers.sweep import Abilities, Correction, Readback, SweepSettings

_PROMPT = re.compile(rb"ch> ")
_BANDWIDTH_REPLY = re.compile(r"bandwidth (\d{1,3}) \((\d{1,6})Hz\)")
_SWEEP_REPLY = re.compile(r"(\d{1,10}) (\d{1,10}) (\d{1,4})")
_PARAMETERS = ("S11", "S21")
# The bits of a scan's mask.
# Both traces are always measured, since enhanced response corrects S21 with S11.
_FREQUENCY_AND_BOTH = 1 | 2 | 4
_NO_CALIBRATION = 8
_NO_DELAY_OR_OFFSET = 16 | 32
_LARGEST_DIVIDER = 511  # the IF bandwidth is the widest one over (divider + 1)
_FEWEST_POINTS_OF_A_BOARD = 101  # a scan takes 101 or 401, by the board
_FREQUENCY_ROUNDING_HZ = 2  # we and the firmware each round to whole hertz
_POINT_OVERHEAD_S = 0.002  # for tuning and printing; a judgement
_SLICE_S = 0.2  # between looks at the checkpoint
# Its maker states no level. This is about what its synthesiser gives with no attenuation.
_MOST_DBM = 10.0


class _State(NamedTuple):
    """What must not change between configuring and the end of a sweep."""

    bandwidth_reply: list[str]
    corrected: bool


class NanoVNA(Analyser):
    adapter: SerialLink
    baud = 115200
    line_end = "\r"
    abilities = Abilities(
        band=(1e4, 1.5e9),
        power=(-math.inf, _MOST_DBM),
        sets_power=False,
        turns_rf_off=False,
        parameters=_PARAMETERS,
    )

    _readback: Readback | None = None
    _state: _State
    _data: NDArray[np.complex128]
    _found_settings: tuple[int, int] | None = None
    """Its bandwidth's divider and its number of points, which a scan overwrites."""
    _busy_until = 0.0
    """When the running scan ends at the latest, by `time.monotonic`. It cannot be interrupted."""
    _widest_bandwidth = 0
    _most_points = _FEWEST_POINTS_OF_A_BOARD

    def _shell(
        self, command: str, seconds: float = 0, checkpoint: Checkpoint = lambda: None
    ) -> list[str]:
        """Run a command. Return the lines between its echo and the next prompt."""
        with naming(command):
            self.write(command)
            self._busy_until = time.monotonic() + seconds
            deadline = self._busy_until + self.timeout
            while (reply := self.adapter.take(_PROMPT, _SLICE_S)) is None:
                checkpoint()
                if time.monotonic() > deadline:
                    raise self.adapter.silence()
        self._busy_until = 0.0
        echo, *lines = reply.decode("latin-1").split("\r\n")
        if echo != command:
            raise Fault(f"The analyser echoed {echo[:60]!r} for {command!r}.")
        return lines[:-1]

    def identify(self) -> str:
        self._readback = None
        self.write("")  # ends half a line that a dead process left
        still_busy = max(self._busy_until - time.monotonic(), 0)
        if self.adapter.take(_PROMPT, self.timeout + still_busy) is None:
            raise self.adapter.silence()
        self.adapter.drain()
        info = self._shell("info")
        version = self._shell("version")
        board = next((line for line in info if "NanoVNA" in line), None)
        if not (board and _BANDWIDTH_REPLY.fullmatch("".join(self._shell("bandwidth")))):
            raise BenchError(
                f"The instrument at {self.address} is no NanoVNA-H with the NanoVNA-D firmware. "
                "Check the port, or update the firmware."
            )
        # It names its limit when it is asked for too many points.
        limit = re.search(r"range (\d{2,4})", "".join(self._shell("scan 1000000 2000000 65535 0")))
        self._widest_bandwidth = 0
        self._most_points = int(limit[1]) if limit else _FEWEST_POINTS_OF_A_BOARD
        return f"{board.removeprefix('Board: ')}, {' '.join(version)}"

    def _numbers(self, command: str, pattern: re.Pattern[str]) -> list[int]:
        reply = "".join(self._shell(command))
        if not (found := pattern.fullmatch(reply)):
            raise Fault(f"The analyser answered `{command}` with {reply[:60]!r}.")
        return [int(text) for text in found.groups()]

    def _is_corrected(self) -> bool:
        return "cal'ed" in " ".join(self._shell("cal")).split()

    def _read_state(self) -> _State:
        return _State(self._shell("bandwidth"), self._is_corrected())

    def note_state(self) -> Found:
        divider, _ = self._numbers("bandwidth", _BANDWIDTH_REPLY)
        start, stop, points = self._numbers("sweep", _SWEEP_REPLY)
        self._found_settings = divider, points
        self._shell("pause")  # `cal` would wait for the end of the sweep on its screen
        return Found((start, stop), None, self._is_corrected())

    def put_back(self) -> list[str]:
        """A NanoVNA does not tell whether it was paused, and is left sweeping."""
        if self._found_settings is None:
            return []
        divider, points = self._found_settings
        self._shell(f"sweep 0 0 {points}")  # a zero leaves that end of the band alone
        divider_now, _ = self._numbers(f"bandwidth {divider}", _BANDWIDTH_REPLY)
        _, _, points_now = self._numbers("sweep", _SWEEP_REPLY)
        now = (divider_now, points_now)
        self._shell("resume")
        self._found_settings = None
        if now == (divider, points):
            return []
        return [f"Its bandwidth's divider and its points were {divider, points}, and are {now}."]

    def configure(self, settings: SweepSettings) -> Readback:
        self._shell("pause")
        if not self._widest_bandwidth:
            _, self._widest_bandwidth = self._numbers("bandwidth 0", _BANDWIDTH_REPLY)
        divider = round(self._widest_bandwidth / settings.if_bandwidth) - 1
        divider = min(max(divider, 0), _LARGEST_DIVIDER)
        kept, bandwidth = self._numbers(f"bandwidth {divider}", _BANDWIDTH_REPLY)
        if kept != divider or not bandwidth:
            raise Fault(f"After `bandwidth {divider}`, the analyser's divider is {kept}.")
        self._state = self._read_state()
        stop = round(settings.stop)
        if settings.points == 1:  # it sweeps two points, 1 Hz apart
            stop += 1
        taken = replace(
            settings,
            start=round(settings.start),
            stop=stop,
            points=min(max(settings.points, 2), self._most_points),
            if_bandwidth=float(bandwidth),
            power=math.nan,
        )
        frequencies = tuple(np.linspace(taken.start, taken.stop, taken.points).round().tolist())
        corrected = self._state.corrected and settings.correction != Correction.OFF
        self._readback = Readback(taken, frequencies, corrected)
        return self._readback

    def trigger(self, checkpoint: Checkpoint) -> None:
        """`scan` measures afresh and prints. It cannot average, so that is done here."""
        if self._readback is None:
            raise Fault("The analyser is not configured.")
        settings = self._readback.settings
        mask = _FREQUENCY_AND_BOTH | _NO_DELAY_OR_OFFSET
        if settings.correction == Correction.OFF:
            mask |= _NO_CALIBRATION
        command = f"scan {settings.start:.0f} {settings.stop:.0f} {settings.points} {mask}"
        estimate = settings.points * (len(_PARAMETERS) / settings.if_bandwidth + _POINT_OVERHEAD_S)
        seconds = self.longest_sweep_s(settings.averages * estimate) / settings.averages
        sweeps = []
        for _ in range(settings.averages):
            lines = self._shell(command, seconds, checkpoint)
            with naming(command):
                sweeps.append(_parse_scan(lines, self._readback.frequencies))
        wanted = [_PARAMETERS.index(parameter) for parameter in settings.parameters]
        self._data = np.mean(sweeps, axis=0).T[wanted]

    def fetch(self) -> NDArray[np.complex128]:
        if self._read_state() != self._state:
            raise Fault("The analyser's settings changed during the run, as after a preset.")
        return self._data

    def rf_off(self) -> None:
        """A NanoVNA has no such command. Its source stays on, whether it sweeps or not."""
        self._readback = None


def _parse_scan(lines: list[str], frequencies: tuple[float, ...]) -> NDArray[np.complex128]:
    """Return S11 and S21, shaped (frequency, parameter). A line has f, and re and im of each."""
    cells = " ".join(lines).split()
    columns = 1 + 2 * len(_PARAMETERS)
    rows = parse_floats(",".join(cells), len(frequencies) * columns).reshape(-1, columns)
    if not np.allclose(rows[:, 0], frequencies, rtol=0, atol=_FREQUENCY_ROUNDING_HZ):
        raise Fault("The analyser sent a trace at other frequencies than were asked.")
    return np.asarray(rows[:, 1::2] + 1j * rows[:, 2::2])
