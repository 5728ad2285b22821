"""Keysight PNA family, on channel 1."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from pymeasure.instruments import Instrument

from drivers.driver import Driver
from drivers.errors import BenchError, Fault, LimitError
from drivers.protocols import Checkpoint, Clock, Readback, SweepSettings, wait
from drivers.scpi import parse_error, parse_number, read_floats
from drivers.visa_link import VisaLink

# Asked after every sweep. If an answer changes, someone has preset or touched the instrument.
_STATE = ";:".join(
    [
        "SENS1:FREQ:STAR?",
        "SENS1:FREQ:STOP?",
        "SENS1:SWE:POIN?",
        "SENS1:BWID?",
        "SOUR1:POW?",
        "SENS1:AVER:COUN?",
        "SENS1:AVER:STAT?",
        "SENS1:CORR:STAT?",
        "OUTP?",
        "SENS1:SWE:TYPE?",
        "SENS1:SWE:MODE?",
        "FORM:BORD?",
    ]
)
_LONGEST_ERROR_QUEUE = 100
_LONG_SWEEP_S = 1.0


class PNA(Driver):
    """Keeps the instrument's calibration and its other traces; it never presets."""

    adapter: VisaLink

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

    def __init__(self, address: str, clock: Clock, timeout: float = 5.0) -> None:
        super().__init__(VisaLink(address, timeout), "Keysight PNA")
        self._clock = clock
        self._settings: SweepSettings | None = None
        self._state = ""
        self._sweep_seconds = 0.0

    def connect(self) -> str:
        self._settings = None
        self.adapter.open()
        # A sweep left running by a dead process would hold back the first replies.
        identity = str(self.ask("ABOR;*CLS;*IDN?"))
        if identity.count(",") < 3:
            raise Fault(f"The analyser answered {identity[:60]!r} when asked who it is.")
        if not identity.lower().startswith(("keysight", "agilent")):
            raise BenchError(
                f"The instrument at {self.adapter.address} is {identity!r}, not a Keysight PNA. "
                "Check the address and the driver in the bench file."
            )
        return identity

    def configure(self, settings: SweepSettings) -> Readback:
        # RF stays off until the power has been read back.
        self.write("OUTP 0;:SENS1:SWE:MODE HOLD;:TRIG:SOUR IMM;:SENS1:SWE:TYPE LIN")
        self.write("FORM REAL,64;:FORM:BORD SWAP")
        self._define_traces(settings.parameters)
        self.start_frequency = settings.start
        self.stop_frequency = settings.stop
        self.points = settings.points
        self.if_bandwidth = settings.if_bandwidth
        self.power = settings.power
        averages = settings.averages
        self.write(
            f"SENS1:AVER:MODE SWE;COUN {averages};STAT {int(averages > 1)}"
            f";:SENS1:SWE:GRO:COUN {averages}"
        )
        errors = self.check_errors()
        state = self.ask(_STATE).split(";")
        if len(state) != _STATE.count("?"):
            raise Fault(f"The analyser's settings read back as {';'.join(state)[:80]!r}.")
        start, stop, points, bandwidth, power, count, _, corrected = map(parse_number, state[:8])
        taken = replace(
            settings,
            start=start,
            stop=stop,
            points=round(points),
            if_bandwidth=bandwidth,  # rounded to the next filter it has
            power=power,
            averages=round(count),
        )
        _refuse_clipped(settings, taken)
        self._raise(errors)
        self.write("CALC1:X?")
        frequencies = read_floats(self.read_bytes, settings.points)
        self._sweep_seconds = parse_number(self.ask("SENS1:SWE:TIME?")) * averages
        self._state = self.ask(f"OUTP 1;:{_STATE}")
        self._raise(self.check_errors())
        if self._state.split(";")[:8] != state[:8]:
            raise Fault("The analyser's settings changed while it was being set up.")
        self._settings = taken
        return Readback(taken, tuple(frequencies.tolist()), bool(corrected))

    def _define_traces(self, parameters: tuple[str, ...]) -> None:
        for name in self.ask("CALC1:PAR:CAT:EXT?").strip('"').split(",")[::2]:
            if name.startswith("quietzone_"):
                self.write(f"CALC1:PAR:DEL '{name}'")
        for parameter in parameters:
            self.write(f"CALC1:PAR:EXT 'quietzone_{parameter}',{parameter}")
        self.write(f"CALC1:PAR:SEL 'quietzone_{parameters[0]}'")

    def sweep(self, checkpoint: Checkpoint) -> NDArray[np.complex128]:
        settings = self._settings
        if settings is None:
            raise Fault("The analyser is not configured.")
        # Clearing keeps the last pose out of the average; a group runs all of its sweeps.
        trigger = f"SENS1:AVER:CLE;:SENS1:SWE:MODE {'GRO' if settings.averages > 1 else 'SING'}"
        if self._sweep_seconds > _LONG_SWEEP_S:  # wait where a stop can be heard
            self.ask(f"{trigger};MODE?")
            wait(self._clock, self._sweep_seconds, checkpoint)
            question = "*OPC?"
        else:
            question = f"{trigger};*OPC?"
        # Error correction sweeps from both ports, and the reported time omits band changes.
        with self.adapter.allowing(4 * self._sweep_seconds):
            if parse_number(self.ask(question)) != 1:
                raise Fault("The analyser did not confirm the end of its sweep.")
        traces = []
        for parameter in settings.parameters:
            self.write(f"CALC1:PAR:SEL 'quietzone_{parameter}';:CALC1:DATA? SDATA")
            traces.append(read_floats(self.read_bytes, 2 * settings.points).view(np.complex128))
        self._confirm_untouched()
        if not all(trace.any() for trace in traces):
            raise Fault("The analyser sent a trace of zeros: it has not swept.")
        return np.array(traces)

    def _confirm_untouched(self) -> None:
        reply = self.ask(f"{_STATE};:SYST:ERR?")
        if not reply.startswith(f"{self._state};"):
            raise Fault("The analyser's settings changed during the run, as after a preset.")
        if error := parse_error(reply[len(self._state) + 1 :]):
            self._raise([error, *self.check_errors()])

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
        self._settings = None
        if parse_number(self.ask("ABOR;:SENS1:SWE:MODE HOLD;:OUTP 0;:OUTP?")) != 0:
            raise Fault("The analyser did not turn RF off.")


def _refuse_clipped(wanted: SweepSettings, taken: SweepSettings) -> None:
    for name, tolerance, unit in (
        ("start", 1.0, " Hz"),
        ("stop", 1.0, " Hz"),
        ("points", 0, ""),
        ("power", 0.011, " dBm"),
        ("averages", 0, ""),
    ):
        asked, got = getattr(wanted, name), getattr(taken, name)
        if abs(asked - got) > tolerance:
            raise LimitError(
                f"The analyser cannot set sweep.{name} to {asked:.12g}{unit}: it stays at "
                f"{got:.12g}{unit}. Bring the plan inside the instrument's range."
            )
