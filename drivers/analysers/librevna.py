"""LibreVNA, through the SCPI server of its program, version 1.6.1 or later."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.analysers.hardware_status import OVERLOADED, UNLEVELLED, UNLOCKED
from drivers.analysers.saved_settings import (
    SavedSettings,
    Setting,
    band_in,
    command,
    impose,
    number_in,
    same_value,
)
from drivers.analysers.scpi_replies import parse_floats, parse_number
from drivers.base import Analyser, naming
from drivers.errors import BenchError, Fault, LimitError
from drivers.found import Found
from drivers.links.visa import VisaLink
from drivers.protocols import Checkpoint, wait
from drivers.sweep import Abilities, Readback, SweepSettings, refuse_clipped

_OLDEST_VERSION = (1, 6, 1)  # the first that can choose a linear sweep and delete a trace
_IDENTITY = re.compile(r"LibreVNA[^,]*,[^,]*,[^,]*,v?(?P<version>\d{1,3}(?:\.\d{1,3})+).*")
_START = "VNA:FREQ:START"
_STOP = "VNA:FREQ:STOP"
_POINTS = "VNA:ACQ:POINTS"
_BANDWIDTH = "VNA:ACQ:IFBW"
_POWER = "VNA:STIM:LVL"
_AVERAGES = "VNA:ACQ:AVG"
_SWEEP_HEADERS = (_START, _STOP, _POINTS, _BANDWIDTH, _POWER, _AVERAGES)
_MODE = "DEV:MODE"
_SINGLE = "VNA:ACQ:SINGLE"
_CALIBRATION_QUERY = "VNA:CAL:ACTIVE?"
_MODES = (
    Setting("VNA:SWEEP", "FREQUENCY", needed=True),
    Setting("VNA:SWEEPTYPE", "LIN", needed=True),
    Setting("VNA:ACQ:DWELL", "0"),  # from version 1.6.5
)
_STATE_QUERIES = (
    *(f"{header}?" for header in _SWEEP_HEADERS),
    _CALIBRATION_QUERY,
    "VNA:SWEEP?",
    "VNA:SWEEPTYPE?",
    f"{_MODE}?",
    "DEV:CONN?",
)
_UNLEVELLED_QUERY = "DEV:STA:UNLEV?"
_HEALTH_QUERIES = {
    "DEV:STA:UNLO?": UNLOCKED,
    "DEV:STA:ADCOVER?": OVERLOADED,
    _UNLEVELLED_QUERY: UNLEVELLED,
}
_SILENCING = {"GEN": "GEN:PORT 0", "SA": "SA:TRACK:EN FALSE"}
"""For each other mode of the program, what keeps it from giving RF when it is chosen."""
# The error bits of IEEE 488.2's event status register.
_ERROR_BITS = {
    4: "a query error",
    8: "a device error",
    16: "an execution error",
    32: "a command error",
}
_OUR_TRACE = re.compile(r"QUIETZONES\d\d", re.IGNORECASE)
_FREQUENCY_ROUNDING_HZ = 2  # we and the program each round to whole hertz
# The polling figures are judgements.
_WAITED_SHARE = 0.95  # of a sweep's time, before the first question whether it is over
_POLLS_IN_A_SWEEP = 50
_SHORTEST_POLL_S = 0.002
_LONGEST_POLL_S = 0.1


class LibreVNA(Analyser):
    """A LibreVNA has no RF switch: its source is on while it sweeps, and off while stopped."""

    adapter: VisaLink
    abilities = Abilities(band=(1e5, 6e9), power=(-40, 0), most_levelled=-2)

    _readback: Readback | None = None
    _identity = ""
    _state: list[str]
    """The replies to the state queries after configuring. Each sweep must end with the same."""
    _saved: SavedSettings | None = None
    _found_mode = "VNA"
    _found_single = "FALSE"

    def _exchange(self, *messages: str) -> list[str]:
        """Send the messages in one line, and return a reply for each query among them."""
        line = ";".join(text if text[0] == "*" else f":{text}" for text in messages)
        with naming(line):
            self.write(line)
            return [self.read() for text in messages if "?" in text]

    def query_each(self, queries: Sequence[str]) -> list[str | None]:
        """A rejected query gets no line, so the identity is asked for to mark each end."""
        answers: list[str | None] = []
        for query in queries:
            with naming(query):
                self.write(f":{query};*CLS;*IDN?")
                answer: str | None = self.read()
                if answer == self._identity:
                    answer = None
                elif self.read() != self._identity:
                    raise Fault("The analyser's replies are out of step.")
            answers.append(answer)
        return answers

    def try_command(self, command: str) -> str | None:
        [status] = self._exchange(command, "*ESR?")
        return _status_error(status, command)

    def identify(self) -> str:
        self._readback = None
        [identity] = self._exchange("*CLS", "*IDN?")
        match = _IDENTITY.fullmatch(identity)
        if not match and identity.count(",") < 3 and "LibreVNA" not in identity:
            raise Fault(f"The analyser answered {identity[:60]!r} when asked who it is.")
        if not match or tuple(map(int, match["version"].split("."))) < _OLDEST_VERSION:
            raise BenchError(
                f"The instrument at {self.address} is {identity[:80]!r}, and this driver needs "
                f"LibreVNA-GUI {'.'.join(map(str, _OLDEST_VERSION))} or later."
            )
        # The second try connects a device. One that is connected starts to sweep at once,
        # at whatever level was left, so sweeping is stopped first.
        for connecting in ((), ("VNA:ACQ:STOP", "DEV:CONN")):
            # Its identity holds the serial number of the device that is connected.
            serial, self._identity = self._exchange(*connecting, "DEV:CONN?", "*IDN?")
            if serial != "Not connected":
                return f"{self._identity}, device {serial}"
        raise Fault("LibreVNA-GUI runs, but has no device. Check the USB cable.")

    def note_state(self) -> Found:
        self._saved = None
        self._found_mode, self._found_single, calibration = self._exchange(
            f"{_MODE}?", f"{_SINGLE}?", _CALIBRATION_QUERY
        )
        self._saved = SavedSettings(self, [*(mode.header for mode in _MODES), *_SWEEP_HEADERS])
        return Found(
            band=band_in(self._saved.values, _START, _STOP),
            power=number_in(self._saved.values, _POWER),
            corrected=_is_calibration(calibration),
        )

    def put_back(self) -> list[str]:
        if self._saved is None:
            return []
        self._remove_traces()
        not_restored = self._saved.put_back()
        if same_value(
            self._found_single, "FALSE"
        ):  # TRUE would start a sweep, and is what we leave
            command(self, f"{_SINGLE} FALSE")
        if silencing := _SILENCING.get(self._found_mode):
            command(self, silencing)
            command(self, f"{_MODE} {self._found_mode}")
        self._saved = None
        return not_restored

    def configure(self, settings: SweepSettings) -> Readback:
        self.rf_off()
        impose(self, _MODES)
        self._refuse_median(settings.averages)
        start = round(settings.start)
        stop = max(round(settings.stop), start + 1)  # with no span it sweeps time
        wanted = {
            _START: start,
            _STOP: stop,
            _POINTS: max(settings.points, 2),
            _BANDWIDTH: round(settings.if_bandwidth),
            _POWER: f"{settings.power:.2f}",
            _AVERAGES: settings.averages,
        }
        for header, value in wanted.items():
            command(self, f"{header} {value}")
        self._remove_traces()
        for parameter in settings.parameters:
            command(self, f"VNA:TRAC:NEW QUIETZONE{parameter}")
            command(self, f"VNA:TRAC:PARAM QUIETZONE{parameter} {parameter}")
        self._state = self._exchange(*_STATE_QUERIES)
        replies = dict(zip(_STATE_QUERIES, self._state, strict=True))
        values = {header: parse_number(replies[f"{header}?"]) for header in _SWEEP_HEADERS}
        taken = replace(
            settings,
            start=values[_START],
            stop=values[_STOP],
            points=round(values[_POINTS]),
            if_bandwidth=values[_BANDWIDTH],
            power=values[_POWER],
            averages=round(values[_AVERAGES]),
        )
        refuse_clipped(replace(settings, stop=stop), taken)
        frequencies = tuple(np.linspace(taken.start, taken.stop, taken.points).round().tolist())
        self._readback = Readback(taken, frequencies, _is_calibration(replies[_CALIBRATION_QUERY]))
        return self._readback

    def _refuse_median(self, averages: int) -> None:
        """We do not change this preference: applying one also stores it and restarts servers."""
        [median] = self.query_each(["DEV:PREF? Acquisition.useMedianAveraging"])
        if averages > 1 and median and same_value(median, "TRUE"):
            raise LimitError(
                f"sweep.averages is {averages}, and LibreVNA-GUI is set to take the median, which "
                "is no average of complex values. Choose the mean in its preferences."
            )

    def _remove_traces(self) -> None:
        [names] = self.query_each(["VNA:TRAC:LIST?"])
        for name in filter(_OUR_TRACE.fullmatch, (names or "").split(",")):
            command(self, f"VNA:TRAC:DEL {name}")

    @property
    def _configured(self) -> Readback:
        if self._readback is None:
            raise Fault("The analyser is not configured.")
        return self._readback

    def trigger(self, checkpoint: Checkpoint) -> None:
        """The program is polled: `*WAI` would hold back every later line, a stop too."""
        # The estimate allows for a sweep from each of the two ports.
        estimate = replace(self._configured.settings, parameters=("S11", "S22")).seconds
        expected = self.timed_sweep_s or estimate
        longest = self.longest_sweep_s(estimate)
        interval = min(max(expected / _POLLS_IN_A_SWEEP, _SHORTEST_POLL_S), _LONGEST_POLL_S)
        # A sweep that is under way would not start afresh.
        [status] = self._exchange("VNA:ACQ:STOP", f"{_SINGLE} TRUE", "*ESR?")
        if error := _status_error(status, f"{_SINGLE} TRUE"):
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
        *answers, status = self._exchange(*_STATE_QUERIES, *_HEALTH_QUERIES, "*ESR?")
        if answers[: len(_STATE_QUERIES)] != self._state:
            self._exchange("VNA:ACQ:STOP")
            raise Fault("The analyser's settings changed during the run, as after a preset.")
        health = dict(zip(_HEALTH_QUERIES, answers[len(_STATE_QUERIES) :], strict=True))
        if settings.power > self.abilities.most_levelled:
            del health[
                _UNLEVELLED_QUERY
            ]  # as `lab check` said: it gives less, which cancels in a ratio
        for query, answer in health.items():
            if answer != "FALSE":
                raise Fault(f"The analyser's `{query}` says that {_HEALTH_QUERIES[query]}.")
        if error := _status_error(status, f"{_SINGLE} TRUE"):
            raise Fault(error)
        return np.array(traces)

    def _trace(self, parameter: str) -> NDArray[np.complex128]:
        """Read one trace, which comes as [frequency,real,imaginary],[...] and so on."""
        frequencies = self._configured.frequencies
        query = f"VNA:TRAC:DATA? QUIETZONE{parameter}"
        [text] = self._exchange(query)
        with naming(query):
            rows = parse_floats(re.sub(r"[][]", "", text), 3 * len(frequencies)).reshape(-1, 3)
            is_on_grid = np.allclose(rows[:, 0], frequencies, rtol=0, atol=_FREQUENCY_ROUNDING_HZ)
            if not (text.endswith("]") and is_on_grid):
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


def _status_error(status: str, command: str) -> str | None:
    """Word the errors in the event status, if any. The program has no error queue."""
    bits = int(parse_number(status))
    if kinds := [kind for bit, kind in _ERROR_BITS.items() if bits & bit]:
        return f"After `{command}` the analyser reports {' and '.join(kinds)} (status {status})."
    return None
