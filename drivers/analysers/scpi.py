"""What SCPI analysers share. All use channel 1, keep their calibration, and are never preset."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from drivers.analysers.hardware_status import CONDITION_REGISTER, EVENT_REGISTER, hardware_faults
from drivers.analysers.saved_settings import (
    SavedSettings,
    Setting,
    band_in,
    impose,
    number_in,
    read_settings,
    same_value,
)
from drivers.analysers.scpi_exchange import ScpiExchange, describe_errors
from drivers.analysers.scpi_replies import parse_error, parse_number, split_replies
from drivers.errors import BenchError, Fault
from drivers.found import Found
from drivers.protocols import Checkpoint, wait
from drivers.sweep import Correction, Readback, SweepSettings, refuse_clipped

CORRECTION = "SENS1:CORR:STAT"
SWEEP_TYPE = "SENS1:SWE:TYPE"
LONG_SWEEP_S = 1.0
"""A longer sweep is waited for here, where a stop can be heard, and not in `*OPC?`."""

_START = "SENS1:FREQ:STAR"
_STOP = "SENS1:FREQ:STOP"
_POINTS = "SENS1:SWE:POIN"
_BANDWIDTH = "SENS1:BWID"
_POWER = "SOUR1:POW"
_AVERAGES = "SENS1:AVER:COUN"
_SWEEP_HEADERS = (_START, _STOP, _POINTS, _BANDWIDTH, _POWER, _AVERAGES)
_TIME = "SENS1:SWE:TIME"
_AUTO_TIME = "SENS1:SWE:TIME:AUTO"


class ScpiAnalyser(ScpiExchange):
    """A subclass gives its dialect: the class attributes, and the methods down to `data_query`."""

    makers: ClassVar[tuple[str, ...]]
    """How its identity may begin, in lower case."""
    other_drivers: ClassVar[Mapping[str, str]] = {}
    """The drivers that the same maker's other models need, by a pattern of the model's name."""
    greeting: ClassVar[tuple[str, ...]] = ("ABOR;*CLS;*IDN?",)
    """The first lines sent. They abort any sweep that a dead process left, which would block."""
    frequency_query: ClassVar[str]
    own_trigger: ClassVar[Setting]
    """The setting that makes it take its triggers from us."""
    hardware_bits: ClassVar[Mapping[int, str | None]] = {}
    """What each bit of its hardware status means. Only those with None are harmless."""

    model = ""
    imposed: Mapping[str, str] = {}
    """The modes that it knows, once they have been set on this connection."""
    _saved_settings: SavedSettings | None = None
    _saved_traces: SavedSettings | None = None
    _configured: SweepSettings | None = None
    _watched_headers: Sequence[str] = ()
    _status_registers: Sequence[str] = ()
    _state: Sequence[str] = ()
    """The replies to `_state_query` after configuring. Each sweep must end with the same."""
    _sweep_s = 0.0
    _pulse_wait_s: float | None = None

    def modes(self) -> list[Setting]:
        """List the settings, beside the sweep's own, that bear on data, trigger or power."""
        raise NotImplementedError

    def pulse_modes(self) -> list[Setting]:
        """List the settings that make an external pulse's rising edge start a whole sweep."""
        return []

    def note_traces(self) -> SavedSettings:
        raise NotImplementedError

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        raise NotImplementedError

    def remove_traces(self) -> None:
        raise NotImplementedError

    def with_calibration(self, found: Found, values: Mapping[str, str]) -> Found:
        """Add what the analyser tells of its active calibration. `values` are its settings."""
        return found

    def is_uncorrected(self, parameter: str) -> bool:
        """Whether the calibration is said to leave this trace out, as a one-port one does S21."""
        return False

    def averaging_settings(self, count: int) -> dict[str, int]:
        return {_AVERAGES: count, "SENS1:AVER:STAT": int(count > 1)}

    def start_commands(self, averages: int) -> list[str]:
        """List the commands that run all of a measurement's sweeps. Each is waited for."""
        raise NotImplementedError

    def data_query(self, number: int, parameter: str) -> str:
        """Return the query for the complex data of a trace. Traces are numbered from 1."""
        raise NotImplementedError

    @staticmethod
    def restorable(answer: str) -> str:
        """Turn a setting's answer into the value that brings the same state back."""
        return answer

    def shortest_sweep_time(self) -> list[Setting]:
        """A time is put back only if it was set by hand: setting one ends the automatic mode."""
        automatic = read_settings(self, [_AUTO_TIME]).get(_AUTO_TIME, "1")
        by_hand = [] if same_value(automatic, "1") else [Setting(_TIME)]
        return [*by_hand, Setting(_AUTO_TIME, "1")]

    def identify(self) -> str:
        self._configured = None
        self.imposed = {}
        *commands, question = self.greeting
        for command in commands:
            self.write(command)
        identity = self.query(question)
        if identity.count(",") < 3:  # maker, model, serial number, firmware
            raise Fault(f"The analyser answered {identity[:60]!r} when asked who it is.")
        if not identity.lower().startswith(self.makers):
            raise BenchError(
                f"The instrument at {self.address} is {identity!r}, which is no {self.name}. "
                "Check the address and the driver in the bench file."
            )
        self.model = identity.split(",")[1].strip()
        for pattern, driver in self.other_drivers.items():
            if re.match(pattern, self.model):
                raise BenchError(
                    f"The {self.model} at {self.address} does not speak the {self.name}'s "
                    f"language. Set analyser.driver to {driver} in the bench file."
                )
        return identity

    def note_state(self) -> Found:
        self._saved_settings = None
        traces = self.note_traces()
        modes = [setting.header for setting in (*self.modes(), *self.pulse_modes())]
        headers = dict.fromkeys([*modes, *_SWEEP_HEADERS, *self.averaging_settings(1)])
        settings = SavedSettings(self, headers, self.restorable)
        self._saved_settings = settings
        self._saved_traces = traces
        found = Found(
            band=band_in(settings.values, _START, _STOP),
            power=number_in(settings.values, _POWER),
            corrected=_is_corrected(settings.values),
        )
        return self.with_calibration(found, settings.values) if found.corrected else found

    def put_back(self) -> list[str]:
        if self._saved_settings is None or self._saved_traces is None:
            return []
        self.imposed = {}
        not_restored = self._saved_settings.put_back()
        self.remove_traces()
        not_restored += self._saved_traces.put_back()
        self._turn_rf_off()
        self._saved_settings = None
        return not_restored

    def configure(self, settings: SweepSettings) -> Readback:
        """RF stays off until every level that it would reach has been read back."""
        self._configured = None
        self._pulse_wait_s = None
        self._turn_rf_off()
        self.define_traces(settings.parameters)
        if not self.imposed:
            self._impose_modes()
        if settings.correction == Correction.OFF:
            impose(self, [Setting(CORRECTION, "0")])
        taken = self._set_sweep(settings)
        frequencies = self.query_floats(self.frequency_query, taken.points)
        values = read_settings(self, [CORRECTION, _TIME])
        corrected = _is_corrected(values)
        one_sweep_s = number_in(values, _TIME)
        covered = not (corrected and any(map(self.is_uncorrected, settings.parameters)))
        self._turn_rf_on()
        seconds = one_sweep_s * taken.averages if one_sweep_s else None
        self._configured = taken
        self._sweep_s = seconds or taken.seconds
        return Readback(taken, tuple(frequencies.tolist()), corrected, seconds, covered)

    def _impose_modes(self) -> None:
        modes = self.modes()
        imposed = impose(self, modes)
        self._abort()  # a channel that was armed before would still take one trigger
        if self._saved_settings:
            self._saved_settings.note_hidden(_SWEEP_HEADERS)
        watched = [setting.header for setting in modes if setting.watched]
        headers = [*_SWEEP_HEADERS, *self.averaging_settings(1), *watched, CORRECTION]
        self._watched_headers = list(read_settings(self, dict.fromkeys(headers)))
        registers = [EVENT_REGISTER, CONDITION_REGISTER] if self.hardware_bits else []
        self._status_registers = list(read_settings(self, registers))
        self.imposed = imposed

    def _set_sweep(self, settings: SweepSettings) -> SweepSettings:
        wanted = {
            _START: f"{settings.start:.3f}",
            _STOP: f"{settings.stop:.3f}",
            _BANDWIDTH: f"{settings.if_bandwidth:.3f}",
            _POWER: f"{settings.power:.2f}",
        } | self.averaging_settings(settings.averages)
        refusals = [self.try_command(f"{header} {value}") for header, value in wanted.items()]
        self.try_command(f"{_POINTS} {settings.points}")  # if it takes fewer, the sweep is split
        values = read_settings(self, _SWEEP_HEADERS)
        if unanswered := [header for header in _SWEEP_HEADERS if header not in values]:
            raise Fault(self._why_unanswered(f"{unanswered[0]}?"))
        taken = replace(
            settings,
            start=parse_number(values[_START]),
            stop=parse_number(values[_STOP]),
            points=round(parse_number(values[_POINTS])),
            if_bandwidth=parse_number(values[_BANDWIDTH]),  # rounded to the next filter it has
            power=parse_number(values[_POWER]),
            averages=round(parse_number(values[_AVERAGES])),
        )
        refuse_clipped(settings, taken)
        for refusal in refusals:  # only now, since a clipped value has the clearer error
            if refusal:
                raise Fault(refusal)
        return taken

    def _why_unanswered(self, query: str) -> str:
        self.query(f"OUTP?;:{query}")
        return describe_errors(self.check_errors() or ["nothing"], query)

    @property
    def _state_query(self) -> str:
        """One line that asks for the RF switch, and then for each watched setting."""
        return ";:".join(f"{header}?" for header in ("OUTP", *self._watched_headers))

    def _turn_rf_on(self) -> None:
        before = split_replies(self.query(self._state_query))
        self.command("OUTP 1")
        # The status registers may hold what the source did while it was off.
        self._state = split_replies(self.query(f"*CLS;:{self._state_query}"))
        if len(before) != 1 + len(self._watched_headers) or self._state[1:] != before[1:]:
            raise self._discard_sweep("The analyser's settings changed while it was being set up.")
        if not same_value(self._state[0], "1"):
            raise Fault(f"After `OUTP 1`, the analyser answers `OUTP?` with {self._state[0]}.")

    @property
    def _settings(self) -> SweepSettings:
        if self._configured is None:
            raise Fault("The analyser is not configured.")
        return self._configured

    def await_pulses(self, seconds: float | None) -> None:
        self._pulse_wait_s = seconds
        trigger = self.own_trigger
        if seconds is None:
            impose(self, [trigger])
        else:
            impose(self, [*self.pulse_modes(), trigger._replace(value="EXT")])
        state = list(self._state)
        position = 1 + self._watched_headers.index(trigger.header)  # after the RF switch
        state[position] = self.query(f"{trigger.header}?")
        self._state = state

    def trigger(self, checkpoint: Checkpoint) -> None:
        starts = self.start_commands(self._settings.averages)
        starts[0] = f"SENS1:AVER:CLE;:{starts[0]}"  # or the last pose would be in the average
        share = 1 / len(starts)
        longest = share * self.longest_sweep_s(self._sweep_s)
        for start in starts:
            if share * self._sweep_s > LONG_SWEEP_S and self._pulse_wait_s is None:
                expected = share * (self.timed_sweep_s or self._sweep_s)
                nearly_over = self.clock.now() + expected - LONG_SWEEP_S / 2
                self.adapter.allow(longest)  # some analysers hold every reply back
                self.query(f"{start};:OUTP?")
                wait(self.clock, nearly_over - self.clock.now(), checkpoint)
                question = "*OPC?"
            else:
                if len(starts) > 1:
                    checkpoint()
                question = f"{start};*OPC?"
            self.adapter.allow(longest + (self._pulse_wait_s or 0))
            answer = self.query(question)
            if parse_number(answer) != 1:
                raise Fault(f"The analyser answered `{question}` with {answer}, and not with 1.")

    def fetch(self) -> NDArray[np.complex128]:
        settings = self._settings
        traces = []
        for number, parameter in enumerate(settings.parameters, 1):
            pairs = self.query_floats(self.data_query(number, parameter), 2 * settings.points)
            traces.append(pairs.view(np.complex128))
        self._check_sweep()
        return np.array(traces)

    def _check_sweep(self) -> None:
        """Ask in one line for the state, the hardware status and the error queue."""
        status_queries = [f"{header}?" for header in self._status_registers]
        line = ";:".join([self._state_query, *status_queries, "SYST:ERR?"])
        replies = split_replies(self.query(line))
        changed = "The analyser's settings changed during the run, as after a preset."
        if len(replies) != len(self._state) + len(status_queries) + 1:
            raise self._discard_sweep(changed)
        state = replies[: len(self._state)]
        *registers, error_reply = replies[len(self._state) :]
        if faults := hardware_faults(registers, self.hardware_bits):
            text = f"The analyser's `{EVENT_REGISTER}?` says that {'; and '.join(faults)}."
            raise self._discard_sweep(text)
        if error := parse_error(error_reply):
            start = self.start_commands(self._settings.averages)[0]
            raise self._discard_sweep(describe_errors([error, *self.check_errors()], start))
        if state != self._state:
            raise self._discard_sweep(changed)

    def _discard_sweep(self, reason: str) -> Fault:
        """Turn RF off at once: a receiver may be overloaded, and the next try minutes away."""
        self._configured = None
        self.write("OUTP 0")
        return Fault(reason)

    def _abort(self) -> None:
        """Some models lack ABOR, so it has a line of its own, and any error is cleared."""
        self.write("ABOR")
        self.write("*CLS")

    def _turn_rf_off(self) -> None:
        answer = self.query("OUTP 0;:OUTP?")
        if not same_value(answer, "0"):
            raise Fault(f"After `OUTP 0`, the analyser answers `OUTP?` with {answer[:60]!r}.")

    def rf_off(self) -> None:
        self._configured = None
        self._abort()
        self._turn_rf_off()


def _is_corrected(values: Mapping[str, str]) -> bool | None:
    correction = number_in(values, CORRECTION)
    return None if correction is None else bool(correction)
