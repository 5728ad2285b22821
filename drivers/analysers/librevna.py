"""LibreVNA, through the SCPI server of its program, version 1.6.1 or later."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.analysers.saved_settings import SavedSettings, Setting, command, impose, number, same
from drivers.analysers.scpi import OVERLOADED, UNLEVELLED, UNLOCKED
from drivers.analysers.scpi_replies import parse_floats, parse_number
from drivers.base import Analyser, naming
from drivers.errors import BenchError, Fault, LimitError
from drivers.found import Found
from drivers.links.visa import VisaLink
from drivers.protocols import Checkpoint, wait
from drivers.sweep import Abilities, Readback, SweepSettings, refuse_clipped

_OLDEST = (1, 6, 1)  # the first that can choose a linear sweep and delete a trace
_START, _STOP, _POWER = "VNA:FREQ:START", "VNA:FREQ:STOP", "VNA:STIM:LVL"
_SWEEP = (_START, _STOP, "VNA:ACQ:POINTS", "VNA:ACQ:IFBW", _POWER, "VNA:ACQ:AVG")
_MODE, _SINGLE, _CALIBRATION = "DEV:MODE", "VNA:ACQ:SINGLE", "VNA:CAL:ACTIVE?"
_MODES = (
    Setting("VNA:SWEEP", "FREQUENCY", needed=True),
    Setting("VNA:SWEEPTYPE", "LIN", needed=True),
    Setting("VNA:ACQ:DWELL", "0"),  # from version 1.6.5
)
_STATE = (
    *(f"{header}?" for header in _SWEEP),
    *(_CALIBRATION, "VNA:SWEEP?", "VNA:SWEEPTYPE?", f"{_MODE}?", "DEV:CONN?"),
)
_LEVEL = "DEV:STA:UNLEV?"
_HEALTH = {"DEV:STA:UNLO?": UNLOCKED, "DEV:STA:ADCOVER?": OVERLOADED, _LEVEL: UNLEVELLED}
_SILENCING = {"GEN": "GEN:PORT 0", "SA": "SA:TRACK:EN FALSE"}
"""For each other mode of the program, what keeps it from giving RF when it is chosen."""
_ERRORS = {4: "a query error", 8: "a device error", 16: "an execution error", 32: "a command error"}
_OURS = re.compile(r"QUIETZONES\d\d", re.IGNORECASE)
_WAITED_SHARE = 0.95  # of a sweep's time, before the first question whether it is over
_POLLS_IN_A_SWEEP = 50
_POLL_S = (0.002, 0.1)  # the shortest and the longest


class LibreVNA(Analyser):
    """It has no RF switch: its source is on while it sweeps, and settings start nothing at rest."""

    adapter: VisaLink
    abilities = Abilities(band=(1e5, 6e9), power=(-40, 0), most_levelled=-2)

    _readback: Readback | None = None
    _program = ""
    _state: list[str]
    _saved: SavedSettings | None = None
    _found_mode, _found_single = "VNA", "FALSE"

    def _exchange(self, *messages: str) -> list[str]:
        """Each query of a line gets a line of its own."""
        line = ";".join(text if text[0] == "*" else f":{text}" for text in messages)
        with naming(line):
            self.write(line)
            return [self.read() for text in messages if "?" in text]

    def answers(self, queries: Sequence[str]) -> list[str | None]:
        """A rejected query gets no line, so its identity marks the end of each answer."""
        answers: list[str | None] = []
        for query in queries:
            with naming(query):
                self.write(f":{query};*CLS;*IDN?")
                answer: str | None = self.read()
                if answer == self._program:
                    answer = None
                elif self.read() != self._program:
                    raise Fault("The analyser's replies are out of step.")
            answers.append(answer)
        return answers

    def refusal(self, command: str) -> str | None:
        [status] = self._exchange(command, "*ESR?")
        return _error(status, command)

    def identify(self) -> str:
        self._readback = None
        [identity] = self._exchange("*CLS", "*IDN?")
        version = re.fullmatch(r"LibreVNA[^,]*,[^,]*,[^,]*,v?(\d{1,3}(?:\.\d{1,3})+).*", identity)
        if not version and identity.count(",") < 3 and "LibreVNA" not in identity:
            raise Fault(f"The analyser answered {identity[:60]!r} when asked who it is.")
        if not version or tuple(map(int, version[1].split("."))) < _OLDEST:
            raise BenchError(
                f"The instrument at {self.address} is {identity[:80]!r}, and this driver needs "
                f"LibreVNA-GUI {'.'.join(map(str, _OLDEST))} or later."
            )
        # A device that is connected starts to sweep at once, at whatever level was left.
        for connecting in ((), ("VNA:ACQ:STOP", "DEV:CONN")):
            # Its identity holds the serial number of the device that is connected.
            serial, self._program = self._exchange(*connecting, "DEV:CONN?", "*IDN?")
            if serial != "Not connected":
                return f"{self._program}, device {serial}"
        raise Fault("LibreVNA-GUI runs, but has no device. Check the USB cable.")

    def note_state(self) -> Found:
        self._saved = None
        self._found_mode, self._found_single, calibration = self._exchange(
            f"{_MODE}?", f"{_SINGLE}?", _CALIBRATION
        )
        self._saved = SavedSettings(self, [*(mode.header for mode in _MODES), *_SWEEP])
        start, stop, power = (number(self._saved.values, key) for key in (_START, _STOP, _POWER))
        band = None if start is None or stop is None else (start, stop)
        return Found(band, power, _is_calibration(calibration))

    def put_back(self) -> list[str]:
        if self._saved is None:
            return []
        self._remove_traces()
        left = self._saved.put_back()
        if same(self._found_single, "FALSE"):  # TRUE would start a sweep, and is what we leave
            command(self, f"{_SINGLE} FALSE")
        if silencing := _SILENCING.get(self._found_mode):
            command(self, silencing)
            command(self, f"{_MODE} {self._found_mode}")
        self._saved = None
        return left

    def configure(self, settings: SweepSettings) -> Readback:
        self.rf_off()
        impose(self, _MODES)
        self._refuse_median(settings.averages)
        start = round(settings.start)
        stop = max(round(settings.stop), start + 1)  # with no span it sweeps time
        points, bandwidth = max(settings.points, 2), round(settings.if_bandwidth)
        values = (start, stop, points, bandwidth, f"{settings.power:.2f}", settings.averages)
        for header, value in zip(_SWEEP, values, strict=True):
            command(self, f"{header} {value}")
        self._remove_traces()
        for parameter in settings.parameters:
            command(self, f"VNA:TRAC:NEW QUIETZONE{parameter}")
            command(self, f"VNA:TRAC:PARAM QUIETZONE{parameter} {parameter}")
        self._state = self._exchange(*_STATE)
        first, last, count, width, power, averages = map(parse_number, self._state[: len(_SWEEP)])
        taken = replace(
            settings,
            start=first,
            stop=last,
            points=round(count),
            if_bandwidth=width,
            power=power,
            averages=round(averages),
        )
        refuse_clipped(replace(settings, stop=stop), taken)
        frequencies = tuple(np.linspace(first, last, taken.points).round().tolist())
        self._readback = Readback(taken, frequencies, _is_calibration(self._state[len(_SWEEP)]))
        return self._readback

    def _refuse_median(self, averages: int) -> None:
        """It is not set here, since applying a preference also stores it and restarts servers."""
        [median] = self.answers(["DEV:PREF? Acquisition.useMedianAveraging"])
        if averages > 1 and median and same(median, "TRUE"):
            raise LimitError(
                f"sweep.averages is {averages}, and LibreVNA-GUI is set to take the median, which "
                "is no average of complex values. Choose the mean in its preferences."
            )

    def _remove_traces(self) -> None:
        [names] = self.answers(["VNA:TRAC:LIST?"])
        for name in filter(_OURS.fullmatch, (names or "").split(",")):
            command(self, f"VNA:TRAC:DEL {name}")

    @property
    def _configured(self) -> Readback:
        if self._readback is None:
            raise Fault("The analyser is not configured.")
        return self._readback

    def trigger(self, checkpoint: Checkpoint) -> None:
        """It is polled: `*WAI` would hold back every later line, a stop too."""
        estimate = replace(self._configured.settings, parameters=("S11", "S22")).seconds
        expected, longest = self.timed_sweep_s or estimate, self.longest_sweep_s(estimate)
        interval = float(np.clip(expected / _POLLS_IN_A_SWEEP, *_POLL_S))
        # A sweep that is under way would not start afresh.
        [status] = self._exchange("VNA:ACQ:STOP", f"{_SINGLE} TRUE", "*ESR?")
        if error := _error(status, f"{_SINGLE} TRUE"):
            raise Fault(error)
        deadline = self.clock.now() + self.timeout + longest
        wait(self.clock, _WAITED_SHARE * expected, checkpoint)
        while (answer := self._exchange("VNA:ACQ:FIN?")[0]) != "TRUE":
            if answer != "FALSE" or self.clock.now() > deadline:
                raise Fault(
                    f"The analyser's sweep did not end within {self.timeout + longest:.3g} s: it "
                    f"answers `VNA:ACQ:FIN?` with {answer[:60]!r}."
                )
            wait(self.clock, interval, checkpoint)

    def fetch(self) -> NDArray[np.complex128]:
        settings = self._configured.settings
        traces = [self._trace(parameter) for parameter in settings.parameters]
        *answers, status = self._exchange(*_STATE, *_HEALTH, "*ESR?")
        if answers[: len(_STATE)] != self._state:
            self._exchange("VNA:ACQ:STOP")
            raise Fault("The analyser's settings changed during the run, as after a preset.")
        health = dict(zip(_HEALTH, answers[len(_STATE) :], strict=True))
        if settings.power > self.abilities.most_levelled:
            del health[_LEVEL]  # as `lab check` said: it gives less, which cancels in a ratio
        for query, answer in health.items():
            if answer != "FALSE":
                raise Fault(f"The analyser's `{query}` says that {_HEALTH[query]}.")
        if error := _error(status, f"{_SINGLE} TRUE"):
            raise Fault(error)
        return np.array(traces)

    def _trace(self, parameter: str) -> NDArray[np.complex128]:
        frequencies, query = self._configured.frequencies, f"VNA:TRAC:DATA? QUIETZONE{parameter}"
        [text] = self._exchange(query)
        with naming(query):
            rows = parse_floats(re.sub(r"[][]", "", text), 3 * len(frequencies)).reshape(-1, 3)
            if not text.endswith("]") or not np.allclose(rows[:, 0], frequencies, rtol=0, atol=2):
                raise Fault("The analyser sent a trace at other frequencies than it was set to.")
        return np.asarray(rows[:, 1] + 1j * rows[:, 2])

    def rf_off(self) -> None:
        """Leaving another mode stops that mode's signal."""
        self._readback = None
        command(self, "VNA:ACQ:STOP")
        impose(self, [Setting(_MODE, "VNA", needed=True)])
        if (answer := self._exchange("VNA:ACQ:RUN?")[0]) != "FALSE":
            raise Fault(f"After `VNA:ACQ:STOP`, the analyser answers `VNA:ACQ:RUN?` with {answer}.")


def _is_calibration(active: str) -> bool:
    return active.upper() not in ("", "NONE")


def _error(status: str, command: str) -> str | None:
    """It has no error queue, only the event status."""
    bits = int(parse_number(status))
    if kinds := [kind for bit, kind in _ERRORS.items() if bits & bit]:
        return f"After `{command}` the analyser reports {' and '.join(kinds)} (status {status})."
    return None
