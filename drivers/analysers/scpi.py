"""What SCPI analysers share. All use channel 1, keep their calibration, and are never preset."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from drivers.analysers.saved_settings import (
    SavedSettings,
    Setting,
    impose,
    number,
    read_settings,
    same,
)
from drivers.analysers.scpi_exchange import ScpiExchange, reported
from drivers.analysers.scpi_replies import parse_error, parse_number, split_replies
from drivers.errors import BenchError, Fault
from drivers.found import Found
from drivers.protocols import Checkpoint, wait
from drivers.sweep import Correction, Readback, SweepSettings, refuse_clipped

CORRECTION, SWEEP_TYPE = "SENS1:CORR:STAT", "SENS1:SWE:TYPE"
UNLOCKED = "an oscillator is unlocked, so check its frequency reference"
UNLEVELLED = "the source cannot reach that power, so lower it"
OVERLOADED = "a receiver is overloaded, so lower the power"
LONG_SWEEP_S = 1.0
"""A longer one is waited for where a stop can be heard."""

_START, _STOP, _POINTS = "SENS1:FREQ:STAR", "SENS1:FREQ:STOP", "SENS1:SWE:POIN"
_BANDWIDTH, _POWER, _AVERAGES = "SENS1:BWID", "SOUR1:POW", "SENS1:AVER:COUN"
_SWEEP = (_START, _STOP, _POINTS, _BANDWIDTH, _POWER, _AVERAGES)
_TIME, _AUTO_TIME = "SENS1:SWE:TIME", "SENS1:SWE:TIME:AUTO"
_HARDWARE = ("STAT:QUES:INT:HARD", "STAT:QUES:INT:HARD:COND")  # since last read, and now


class ScpiAnalyser(ScpiExchange):
    makers: ClassVar[tuple[str, ...]]
    """How its identity may begin, in lower case."""
    other_drivers: ClassVar[Mapping[str, str]] = {}
    """Those that the same maker's other models need, by a pattern of the model's name."""
    greeting: ClassVar[tuple[str, ...]] = ("ABOR;*CLS;*IDN?",)
    """A sweep left running by a dead process would hold back the first replies."""
    stimulus: ClassVar[str]
    own_trigger: ClassVar[Setting]
    """Makes it take its triggers from us."""
    hardware_bits: ClassVar[Mapping[int, str | None]] = {}
    """What each bit of its hardware status means. Only those with None are harmless."""

    model = ""
    imposed: Mapping[str, str] = {}
    """The modes that it knows, once they have been set on this connection."""
    _saved: tuple[SavedSettings, SavedSettings] | None = None
    """Its settings and its traces."""
    _taken: SweepSettings | None = None
    _watched: Sequence[str] = ()
    _registers: Sequence[str] = ()
    _state: Sequence[str] = ()
    _seconds = 0.0
    _pulse_seconds: float | None = None

    def modes(self) -> list[Setting]:
        """All but the sweep's own settings that bears on the data, the trigger or the power."""
        raise NotImplementedError

    def pulse_modes(self) -> list[Setting]:
        """What makes the rising edge of an external pulse start a whole sweep."""
        return []

    def note_traces(self) -> SavedSettings:
        raise NotImplementedError

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        raise NotImplementedError

    def remove_traces(self) -> None:
        raise NotImplementedError

    def with_calibration(self, found: Found, values: Mapping[str, str]) -> Found:
        """With what it tells of the calibration that is on. `values` are its settings."""
        return found

    def is_uncorrected(self, parameter: str) -> bool:
        """Whether it tells that the calibration leaves out this trace, as one port's does S21."""
        return False

    def averaging(self, count: int) -> dict[str, int]:
        return {_AVERAGES: count, "SENS1:AVER:STAT": int(count > 1)}

    def starting(self, averages: int) -> list[str]:
        """The commands that run all of a measurement's sweeps. Each is waited for."""
        raise NotImplementedError

    def reading(self, number: int, parameter: str) -> str:
        raise NotImplementedError

    @staticmethod
    def settable(answer: str) -> str:
        return answer

    def shortest_sweep_time(self) -> list[Setting]:
        """A time is put back only if it was set by hand: setting one ends the automatic mode."""
        automatic = read_settings(self, [_AUTO_TIME]).get(_AUTO_TIME, "1")
        by_hand = [] if same(automatic, "1") else [Setting(_TIME)]
        return [*by_hand, Setting(_AUTO_TIME, "1")]

    def identify(self) -> str:
        self._taken, self.imposed = None, {}
        *commands, question = self.greeting
        for command in commands:
            self.write(command)
        identity = self.query(question)
        if identity.count(",") < 3:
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
        self._saved = None
        traces = self.note_traces()
        modes = [setting.header for setting in (*self.modes(), *self.pulse_modes())]
        headers = dict.fromkeys([*modes, *_SWEEP, *self.averaging(1)])
        settings = SavedSettings(self, headers, self.settable)
        self._saved = settings, traces
        start, stop, power, correction = (
            number(settings.values, header) for header in (_START, _STOP, _POWER, CORRECTION)
        )
        band = None if start is None or stop is None else (start, stop)
        found = Found(band, power, None if correction is None else bool(correction))
        return self.with_calibration(found, settings.values) if found.corrected else found

    def put_back(self) -> list[str]:
        if self._saved is None:
            return []
        settings, traces = self._saved
        self.imposed = {}
        left = settings.put_back()
        self.remove_traces()
        left += traces.put_back()
        self._turn_rf_off()
        self._saved = None
        return left

    def configure(self, settings: SweepSettings) -> Readback:
        """RF stays off until every level that it would reach has been read back."""
        self._taken = self._pulse_seconds = None
        self._turn_rf_off()
        self.define_traces(settings.parameters)
        if not self.imposed:
            self._impose_modes()
        if settings.correction == Correction.OFF:
            impose(self, [Setting(CORRECTION, "0")])
        taken = self._set_sweep(settings)
        frequencies = self.floats(self.stimulus, taken.points)
        told = read_settings(self, [CORRECTION, _TIME])
        correction, seconds = number(told, CORRECTION), number(told, _TIME)
        covered = not (correction and any(map(self.is_uncorrected, settings.parameters)))
        self._turn_rf_on()
        seconds = seconds * taken.averages if seconds else None
        self._taken, self._seconds = taken, seconds or taken.seconds
        corrected = None if correction is None else bool(correction)
        return Readback(taken, tuple(frequencies.tolist()), corrected, seconds, covered)

    def _impose_modes(self) -> None:
        modes = self.modes()
        imposed = impose(self, modes)
        self._abort()  # a channel that was armed before would still take one trigger
        if self._saved:
            self._saved[0].note_hidden(_SWEEP)
        watched = [setting.header for setting in modes if setting.watched]
        headers = [*_SWEEP, *self.averaging(1), *watched, CORRECTION]
        self._watched = list(read_settings(self, dict.fromkeys(headers)))
        self._registers = list(read_settings(self, _HARDWARE)) if self.hardware_bits else []
        self.imposed = imposed

    def _set_sweep(self, settings: SweepSettings) -> SweepSettings:
        wanted = {
            _START: f"{settings.start:.3f}",
            _STOP: f"{settings.stop:.3f}",
            _BANDWIDTH: f"{settings.if_bandwidth:.3f}",
            _POWER: f"{settings.power:.2f}",
        } | self.averaging(settings.averages)
        refusals = [self.refusal(f"{header} {value}") for header, value in wanted.items()]
        self.refusal(f"{_POINTS} {settings.points}")  # if it takes fewer, the sweep is split
        values = read_settings(self, _SWEEP)
        if unanswered := [header for header in _SWEEP if header not in values]:
            raise Fault(self._why_unanswered(f"{unanswered[0]}?"))
        start, stop, points, bandwidth, power, count = map(parse_number, values.values())
        taken = replace(
            settings,
            start=start,
            stop=stop,
            points=round(points),
            if_bandwidth=bandwidth,  # rounded to the next filter it has
            power=power,
            averages=round(count),
        )
        refuse_clipped(settings, taken)
        if refusal := next(filter(None, refusals), None):
            raise Fault(refusal)
        return taken

    def _why_unanswered(self, query: str) -> str:
        self.query(f"OUTP?;:{query}")
        return reported(self.check_errors() or ["nothing"], query)

    @property
    def _question(self) -> str:
        return ";:".join(f"{header}?" for header in ("OUTP", *self._watched))

    def _turn_rf_on(self) -> None:
        before = split_replies(self.query(self._question))
        self.command("OUTP 1")
        # The status registers may hold what the source did while it was off.
        self._state = split_replies(self.query(f"*CLS;:{self._question}"))
        if len(before) != 1 + len(self._watched) or self._state[1:] != before[1:]:
            raise self._void("The analyser's settings changed while it was being set up.")
        if not same(self._state[0], "1"):
            raise Fault(f"After `OUTP 1`, the analyser answers `OUTP?` with {self._state[0]}.")

    @property
    def _settings(self) -> SweepSettings:
        if self._taken is None:
            raise Fault("The analyser is not configured.")
        return self._taken

    def await_pulses(self, seconds: float | None) -> None:
        self._pulse_seconds = seconds
        trigger = self.own_trigger
        if seconds is None:
            impose(self, [trigger])
        else:
            impose(self, [*self.pulse_modes(), trigger._replace(value="EXT")])
        state, position = list(self._state), 1 + self._watched.index(trigger.header)
        state[position] = self.query(f"{trigger.header}?")
        self._state = state

    def trigger(self, checkpoint: Checkpoint) -> None:
        starts = self.starting(self._settings.averages)
        starts[0] = f"SENS1:AVER:CLE;:{starts[0]}"  # or the last pose would be in the average
        share = 1 / len(starts)
        longest = share * self.longest_sweep_s(self._seconds)
        for start in starts:
            question = f"{start};*OPC?"
            if share * self._seconds > LONG_SWEEP_S and self._pulse_seconds is None:
                expected = share * (self.timed_sweep_s or self._seconds)
                nearly_over = self.clock.now() + expected - LONG_SWEEP_S / 2
                self.adapter.allow(longest)  # some hold every reply back
                self.query(f"{start};:OUTP?")
                wait(self.clock, nearly_over - self.clock.now(), checkpoint)
                question = "*OPC?"
            elif len(starts) > 1:
                checkpoint()
            self.adapter.allow(longest + (self._pulse_seconds or 0))
            if parse_number(answer := self.query(question)) != 1:
                raise Fault(f"The analyser answered `{question}` with {answer}, and not with 1.")

    def fetch(self) -> NDArray[np.complex128]:
        settings = self._settings
        traces = [
            self.floats(self.reading(trace, parameter), 2 * settings.points).view(np.complex128)
            for trace, parameter in enumerate(settings.parameters, 1)
        ]
        self._check_sweep()
        return np.array(traces)

    def _check_sweep(self) -> None:
        queries = [self._question, *(f"{header}?" for header in self._registers), "SYST:ERR?"]
        replies = split_replies(self.query(";:".join(queries)))
        state, registers = replies[: len(self._state)], replies[len(self._state) : -1]
        if len(replies) == len(self._state) + len(self._registers) + 1:
            if troubles := self._troubles(registers):
                raise self._void(f"The analyser's `{_HARDWARE[0]}?` says that {troubles}.")
            if error := parse_error(replies[-1]):
                start = self.starting(self._settings.averages)[0]
                raise self._void(reported([error, *self.check_errors()], start))
            if state == self._state:
                return
        raise self._void("The analyser's settings changed during the run, as after a preset.")

    def _troubles(self, registers: Sequence[str]) -> str:
        status = 0
        for register in registers:
            status |= abs(round(parse_number(register)))
        meanings = [
            self.hardware_bits.get(bit, f"bit {bit} is set, which its manual explains")
            for bit in range(status.bit_length())
            if status >> bit & 1
        ]
        return "; and ".join(dict.fromkeys(filter(None, meanings)))

    def _void(self, reason: str) -> Fault:
        """RF goes off at once: a receiver may be overloaded, and the next try minutes away."""
        self._taken = None
        self.write("OUTP 0")
        return Fault(reason)

    def _abort(self) -> None:
        """On a line of its own, and with its error cleared, for the models that lack it."""
        self.write("ABOR")
        self.write("*CLS")

    def _turn_rf_off(self) -> None:
        if not same(answer := self.query("OUTP 0;:OUTP?"), "0"):
            raise Fault(f"After `OUTP 0`, the analyser answers `OUTP?` with {answer[:60]!r}.")

    def rf_off(self) -> None:
        self._taken = None
        self._abort()
        self._turn_rf_off()
