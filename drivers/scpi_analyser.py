"""What SCPI analysers share. All use channel 1, keep their calibration, and are never preset."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pymeasure.instruments import Instrument

from drivers.base import Analyser
from drivers.errors import BenchError, Fault
from drivers.protocols import Checkpoint, Readback, SweepSettings, refuse_clipped, wait
from drivers.scpi import parse_error, parse_number, read_floats
from drivers.visa_link import VisaLink

_SETTINGS = (
    "SENS1:FREQ:STAR?",
    "SENS1:FREQ:STOP?",
    "SENS1:SWE:POIN?",
    "SENS1:BWID?",
    "SOUR1:POW?",
    "SENS1:AVER:COUN?",
)
_CORRECTION = "SENS1:CORR:STAT?"
_LONGEST_ERROR_QUEUE = 100
LONG_SWEEP_S = 1.0
"""A longer one is waited for where a stop can be heard."""


class ScpiAnalyser(Analyser):
    adapter: VisaLink

    makers: ClassVar[tuple[str, ...]]
    """How its identity may begin, in lower case."""
    hold: ClassVar[str]
    """Makes it sweep only when it is told to."""
    formats: ClassVar[str]
    stimulus: ClassVar[str]
    modes: ClassVar[tuple[str, ...]]
    """Further queries whose answers change if someone presets or touches it."""
    sources: ClassVar[tuple[str, str]]
    """Makes it take triggers from us, and from an external pulse."""

    start_frequency = Instrument.control(
        "SENS1:FREQ:STAR?", "SENS1:FREQ:STAR %.3f", "Control the first frequency in Hz."
    )
    stop_frequency = Instrument.control(
        "SENS1:FREQ:STOP?", "SENS1:FREQ:STOP %.3f", "Control the last frequency in Hz."
    )
    points = Instrument.control(
        "SENS1:SWE:POIN?", "SENS1:SWE:POIN %d", "Control the number of frequencies."
    )
    if_bandwidth = Instrument.control(
        "SENS1:BWID?", "SENS1:BWID %.3f", "Control the IF bandwidth in Hz."
    )
    power = Instrument.control("SOUR1:POW?", "SOUR1:POW %.2f", "Control the source power in dBm.")

    _taken: SweepSettings | None = None
    _question = _state = ""
    _seconds = 0.0
    _pulse_seconds: float | None = None

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        raise NotImplementedError

    def averaging(self, count: int) -> str:
        raise NotImplementedError

    def starting(self, averages: int) -> str:
        """The command that runs all of a measurement's sweeps."""
        raise NotImplementedError

    def reading(self, number: int, parameter: str) -> str:
        raise NotImplementedError

    def identify(self) -> str:
        self._taken = None
        # A sweep left running by a dead process would hold back the first replies.
        identity = str(self.ask("ABOR;*CLS;*IDN?"))
        if identity.count(",") < 3:
            raise Fault(f"The analyser answered {identity[:60]!r} when asked who it is.")
        if not identity.lower().startswith(self.makers):
            raise BenchError(
                f"The instrument at {self.address} is {identity!r}, which is no {self.name}. "
                "Check the address and the driver in the bench file."
            )
        return identity

    def configure(self, settings: SweepSettings) -> Readback:
        self._taken = self._pulse_seconds = None
        # RF stays off until the power has been read back.
        self.write(f"OUTP 0;:{self.hold};:SENS1:SWE:TYPE LIN")
        self.write(self.formats)
        self.define_traces(settings.parameters)
        self.start_frequency = settings.start
        self.stop_frequency = settings.stop
        self.if_bandwidth = settings.if_bandwidth
        self.power = settings.power
        self.write(self.averaging(settings.averages))
        errors = self.check_errors()
        self.points = settings.points
        correction, seconds = self._if_known(_CORRECTION), self._if_known("SENS1:SWE:TIME?")
        asked = [
            *_SETTINGS,
            "SENS1:AVER:STAT?",
            "OUTP?",
            *self.modes,
            *[_CORRECTION] * (correction is not None),
        ]
        self._question = ";:".join(asked)
        state = self.ask(f"*CLS;:{self._question}").split(";")
        if len(state) != len(asked):
            raise Fault(f"The analyser's settings read back as {';'.join(state)[:80]!r}.")
        start, stop, points, bandwidth, power, count = map(parse_number, state[: len(_SETTINGS)])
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
        self._raise(errors)
        frequencies = self._floats(self.stimulus, taken.points)
        self._state = self.ask(f"OUTP 1;:{self._question}")
        self._raise(self.check_errors())
        if self._state.split(";")[: len(_SETTINGS)] != state[: len(_SETTINGS)]:
            raise Fault("The analyser's settings changed while it was being set up.")
        self._taken, self._seconds = taken, seconds * taken.averages if seconds else taken.seconds
        corrected = None if correction is None else bool(correction)
        return Readback(taken, tuple(frequencies.tolist()), corrected, self._seconds)

    def _if_known(self, query: str) -> float | None:
        """A query that it lacks gets silence, so one that it has goes first."""
        _, answered, answer = self.ask(f"OUTP?;:{query}").partition(";")
        return parse_number(answer) if answered and answer.strip() else None

    def _floats(self, query: str, count: int) -> NDArray[np.float64]:
        self.write(query)
        return read_floats(self.read_bytes, self.read, count)

    @property
    def _settings(self) -> SweepSettings:
        if self._taken is None:
            raise Fault("The analyser is not configured.")
        return self._taken

    def await_pulses(self, seconds: float | None) -> None:
        self._pulse_seconds = seconds
        self.write(self.sources[seconds is not None])
        self._raise(self.check_errors())

    def trigger(self, checkpoint: Checkpoint) -> None:
        # Clearing keeps the last pose out of the average.
        start, question = f"SENS1:AVER:CLE;:{self.starting(self._settings.averages)}", "*OPC?"
        if self._seconds > LONG_SWEEP_S and self._pulse_seconds is None:
            ends = self.clock.now() + self._seconds
            self.adapter.allow(4 * self._seconds)  # some hold every reply back
            self.ask(f"{start};:OUTP?")
            wait(self.clock, ends - self.clock.now(), checkpoint)
        else:
            question = f"{start};*OPC?"
        # Error correction sweeps from both ports, and the reported time omits band changes.
        self.adapter.allow(4 * self._seconds + (self._pulse_seconds or 0))
        if parse_number(self.ask(question)) != 1:
            raise Fault("The analyser did not confirm the end of its sweep.")

    def fetch(self) -> NDArray[np.complex128]:
        settings = self._settings
        traces = [
            self._floats(self.reading(number, parameter), 2 * settings.points).view(np.complex128)
            for number, parameter in enumerate(settings.parameters, 1)
        ]
        reply = self.ask(f"{self._question};:SYST:ERR?")
        if not reply.startswith(f"{self._state};"):
            raise Fault("The analyser's settings changed during the run, as after a preset.")
        if error := parse_error(reply[len(self._state) + 1 :]):
            self._raise([error, *self.check_errors()])
        return np.array(traces)

    def check_errors(self) -> list[str]:
        """Empty the error queue."""
        errors: list[str] = []
        while len(errors) < _LONGEST_ERROR_QUEUE and (error := parse_error(self.ask("SYST:ERR?"))):
            errors.append(error)
        return errors

    @staticmethod
    def _raise(errors: list[str]) -> None:
        if errors:
            raise Fault(f"The analyser reports {'; '.join(errors[:5])}.")

    def rf_off(self) -> None:
        self._taken = None
        if parse_number(self.ask(f"ABOR;:{self.hold};:OUTP 0;:OUTP?")) != 0:
            raise Fault("The analyser did not turn RF off.")
