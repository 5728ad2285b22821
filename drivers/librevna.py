"""LibreVNA, through the SCPI server of its program, version 1.6 or later."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.base import Analyser
from drivers.errors import BenchError, Fault
from drivers.protocols import Abilities, Checkpoint, Readback, SweepSettings, refuse_clipped, wait
from drivers.scpi import parse_floats, parse_number
from drivers.visa_link import VisaLink

_SETTINGS = ("FREQ:START", "FREQ:STOP", "ACQ:POINTS", "ACQ:IFBW", "STIM:LVL", "ACQ:AVG")
_STATE = (
    *(f"VNA:{name}?" for name in (*_SETTINGS, "CAL:ACTIVE", "SWEEP", "SWEEPTYPE")),
    "DEV:MODE?",
    "DEV:CONN?",
)
_HEALTH = {
    "DEV:STA:UNLO?": "an oscillator is unlocked",
    "DEV:STA:ADCOVER?": "a receiver is overloaded, so lower the power",
    "DEV:STA:UNLEV?": "the source cannot reach that power, so lower it",
}


class LibreVNA(Analyser):
    adapter: VisaLink
    abilities = Abilities(band=(1e5, 6e9), power=(-42, 0), turns_rf_off=False)

    _readback: Readback | None = None
    _state: list[str]

    def _answers(self, *queries: str) -> list[str]:
        """Each query of a line gets a line of its own."""
        self.write(";".join(query if query[0] == "*" else f":{query}" for query in queries))
        return [self.read() for query in queries if "?" in query]

    def identify(self) -> str:
        self._readback = None
        identity = str(self.ask("*CLS;*IDN?"))
        version = re.fullmatch(r"LibreVNA[^,]*,[^,]*,[^,]*,v?(\d{1,3})\.(\d{1,3}).*", identity)
        if not version and identity.count(",") < 3 and "LibreVNA" not in identity:
            raise Fault(f"The analyser answered {identity[:60]!r} when asked who it is.")
        if not version or (int(version[1]), int(version[2])) < (1, 6):
            raise BenchError(
                f"The instrument at {self.address} is {identity[:80]!r}, and this driver needs "
                "LibreVNA-GUI 1.6 or later."
            )
        for command in ((), ("DEV:CONN",)):
            [serial] = self._answers(*command, "DEV:CONN?")
            if serial != "Not connected":
                return f"{identity}, device {serial}"
        raise Fault("LibreVNA-GUI runs, but has no device. Check the USB cable.")

    def configure(self, settings: SweepSettings) -> Readback:
        self._readback = None
        # The power goes first, since each setting starts a sweep. With no span it sweeps time.
        self.write(f":VNA:STIM:LVL {settings.power:.2f};:DEV:MODE VNA;:VNA:ACQ:SINGLE TRUE")
        self.write(":VNA:SWEEP FREQUENCY;:VNA:SWEEPTYPE LIN")
        start = round(settings.start)
        wanted = (start, max(round(settings.stop), start + 1), max(settings.points, 2))
        values = (*wanted, round(settings.if_bandwidth), settings.power, settings.averages)
        self.write(";".join(f":VNA:{n} {v}" for n, v in zip(_SETTINGS, values, strict=True)))
        [traces] = self._answers("VNA:TRAC:LIST?")
        for parameter in settings.parameters:
            if f"QUIETZONE{parameter}" not in traces.upper().split(","):
                self.write(f":VNA:TRAC:NEW QUIETZONE{parameter}")
            self.write(f":VNA:TRAC:PARAM QUIETZONE{parameter} {parameter}")
        *self._state, errors = self._answers("VNA:ACQ:STOP", *_STATE, "*ESR?")
        first, last, points, bandwidth, power, count = map(parse_number, self._state[:6])
        taken = SweepSettings(
            first, last, round(points), bandwidth, power, round(count), settings.parameters
        )
        refuse_clipped(replace(settings, stop=wanted[1]), taken)
        self._check(errors)
        both_ports = replace(taken, parameters=("S11", "S22")).seconds
        frequencies = tuple(np.linspace(first, last, taken.points).round().tolist())
        corrected = self._state[6].upper() not in ("", "NONE")
        self._readback = Readback(taken, frequencies, corrected, both_ports)
        return self._readback

    @staticmethod
    def _check(status: str) -> None:
        if int(parse_number(status)) & 0b111100:
            raise Fault(f"The analyser reports an error (event status {status}).")

    def trigger(self, checkpoint: Checkpoint) -> None:
        if self._readback is None:
            raise Fault("The analyser is not configured.")
        # A sweep that is under way would not start afresh.
        seconds = self._readback.seconds or 0
        self._answers("VNA:ACQ:STOP", "VNA:ACQ:SINGLE TRUE", "VNA:ACQ:SINGLE?")
        wait(self.clock, seconds, checkpoint)
        self.adapter.allow(4 * seconds)
        if self._answers("*WAI", "VNA:ACQ:FIN?") != ["TRUE"]:
            raise Fault("The analyser did not confirm the end of its sweep.")

    def fetch(self) -> NDArray[np.complex128]:
        assert self._readback
        frequencies, traces = self._readback.frequencies, []
        for parameter in self._readback.settings.parameters:
            [text] = self._answers(f"VNA:TRAC:DATA? QUIETZONE{parameter}")
            rows = parse_floats(re.sub(r"[][]", "", text), 3 * len(frequencies)).reshape(-1, 3)
            if not text.endswith("]") or not np.allclose(rows[:, 0], frequencies, rtol=0, atol=2):
                raise Fault("The analyser sent a trace at other frequencies than it was set to.")
            traces.append(rows[:, 1] + 1j * rows[:, 2])
        *answers, errors = self._answers(*_STATE, *_HEALTH, "*ESR?")
        if answers[: len(_STATE)] != self._state:
            raise Fault("The analyser's settings changed during the run, as after a preset.")
        for answer, trouble in zip(answers[len(_STATE) :], _HEALTH.values(), strict=True):
            if answer != "FALSE":
                raise Fault(f"The analyser reports that {trouble}.")
        self._check(errors)
        return np.array(traces)

    def rf_off(self) -> None:
        self._readback = None
        if self._answers("VNA:ACQ:STOP", "VNA:ACQ:RUN?") != ["FALSE"]:
            raise Fault("The analyser did not stop sweeping.")
