"""The SCPI server of LibreVNA-GUI 1.6.2 with a device connected, after its source."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sim.analysers import scpi_parser
from sim.analysers.receiver import AnalyserModel, SweepTiming
from sim.analysers.scpi import ScpiAnalyser, s_parameter
from sim.analysers.scpi_parser import Command, Handler, ScpiError
from sim.analysers.stored_settings import Preset

_ALL_PARAMETERS = ("S11", "S12", "S21", "S22")
_MODE = "DEVice:MODE"
_SWEEP = "VNA:SWEEP"
_SPACING = "VNA:SWEEPTYPE"
_SERIAL_NUMBER = "206039903350"  # any would do
_COMMAND_ERROR = 32  # a bit of *ESR?
_MOST_LEVELLED_DBM = -1.6  # the high band's synthesiser with no attenuation
_STATUS_AT_REST_S = 1.0  # the least time between two status reports of an idle device
_TIMING = SweepTiming(settling=60e-6, retrace=8e-3, interleaved=True)


class LibreVNA(ScpiAnalyser):
    models = (
        AnalyserModel("LibreVNA", "LibreVNA-GUI", (1e5, 6e9), (-40, 0), (2, 4501), 99, _TIMING),
    )
    links = ("socket",)
    receiver_settings: ClassVar[Mapping[str, str]] = {
        "VNA:FREQuency:START": "start",
        "VNA:FREQuency:STOP": "stop",
        "VNA:ACQuisition:POINTS": "points",
        "VNA:ACQuisition:IFBW": "if_bandwidth",
        "VNA:ACQuisition:AVG": "averages",
        "VNA:STIMulus:LVL": "power",
    }
    options: ClassVar[Mapping[str, Preset]] = {
        _MODE: ("VNA", "GEN", "SA"),
        _SWEEP: ("FREQUENCY", "POWER"),
        _SPACING: ("LIN", "LOG"),
    }
    number_formats: ClassVar[Mapping[type, str]] = {float: ".12g", int: "d", bool: "d"}
    waiting_commands = ("*OPC?",)

    version = "1.6.2"
    median = False
    """A preference of the program: whether it averages by the median."""

    @property
    def identity(self) -> str:
        return f"LibreVNA,LibreVNA-GUI,SIMULATED,{self.version}"

    def preset(self) -> None:
        super().preset()
        self.receiver.averaging = True
        self.receiver.parameters = _ALL_PARAMETERS  # both ports always drive
        self._traces = {name: name for name in _ALL_PARAMETERS}
        """The S-parameter of each trace, by the trace's name."""
        self._single = False
        self._holding_lines = False
        self.generating = {"GEN": False, "SA": False}
        """Whether each other mode gives RF as soon as it is chosen."""

    def leave_used(self, low: float, high: float) -> None:
        super().leave_used(low, high)
        self.stored.put(_SWEEP, "POWER")
        self.stored.put(_SPACING, "LOG")
        self._traces["MATCH"] = "S22"
        self.receiver.run(0)

    def panel(self) -> dict[str, object]:
        return super().panel() | {"traces": dict(self._traces), "single": self._single}

    def commands(self) -> dict[str, Handler]:
        usual = super().commands()
        common = {pattern: usual[pattern] for pattern in usual if pattern.startswith("*")}
        return common | {
            "*ESR?": self._event_status,
            "*WAI": self._hold_lines,
            "DEVice:CONNect": lambda _: None,
            "DEVice:CONNect?": lambda _: _SERIAL_NUMBER,
            "DEVice:PREFerences?": lambda _: str(self.median).lower(),
            "DEVice:STAtus:UNLOcked?": lambda _: _word(self.hardware_fault == "unlocked"),
            "DEVice:STAtus:ADCOVERload?": lambda _: _word(self._still_reports("overload")),
            "DEVice:STAtus:UNLEVel?": lambda _: _word(
                self._still_reports("unlevelled") or self.receiver.power > _MOST_LEVELLED_DBM
            ),
            "GENerator:PORT": lambda command: self.generating.update(GEN=command.number() > 0),
            "SA:TRACKing:ENable": lambda command: self.generating.update(SA=_flag(command)),
            "VNA:CALibration:ACTIVE?": lambda _: "SOLT_12" if self.receiver.corrected else "None",
            "VNA:ACQuisition:SINGLE": self._set_single,
            "VNA:ACQuisition:SINGLE?": lambda _: _word(self._single),
            "VNA:ACQuisition:STOP": lambda _: self.receiver.run(0),
            "VNA:ACQuisition:RUN?": lambda _: _word(self.receiver.remaining > 0),
            "VNA:ACQuisition:FINished?": lambda _: _word(self.receiver.is_averaged),
            "VNA:TRACe:LIST?": lambda _: ",".join(self._traces),
            "VNA:TRACe:NEW": lambda command: self._traces.update({command.text().upper(): "S11"}),
            "VNA:TRACe:DELete": self._delete,
            "VNA:TRACe:PARAMeter": lambda command: self._traces.update(
                {self._name(command): s_parameter(command, 1)}
            ),
            "VNA:TRACe:DATA?": self._data,
        }

    def _still_reports(self, kind: str) -> bool:
        """After a long sweep, a report on its rest replaces the one on the sweep at once."""
        seconds = self.receiver.averages * self.receiver.sweep_time
        return self.hardware_fault == kind and seconds < _STATUS_AT_REST_S

    def emitted_dbm(self) -> float:
        """There is no RF switch: RF is on during sweeps, and while another mode generates."""
        mode = str(self.stored.get(_MODE))
        self.receiver.output = self.generating.get(mode, self.receiver.remaining > 0)
        if not self.receiver.output:
            return -math.inf
        if mode != "VNA" or self.stored.get(_SWEEP) == "POWER":
            return self.model.power[1]
        return self.receiver.power

    def _hold_lines(self, command: Command) -> None:
        self._holding_lines = True

    def input_held_until(self) -> float | None:
        """*WAI holds back later lines, and not the rest of its own."""
        due = self.receiver.done_at if self._holding_lines else None
        self._holding_lines = due is not None
        return due

    def report_clipping(self) -> None:
        """A LibreVNA clips a setting in silence."""

    def report_error(self) -> None:
        self.tree.report(ScpiError(-200, "Execution error"))

    def _event_status(self, command: Command) -> str:
        failed = bool(self.tree.errors)
        self.tree.errors.clear()
        return str(_COMMAND_ERROR if failed else 0)

    def _set_single(self, command: Command) -> None:
        """FALSE starts nothing, and a single sweep under way is not started again."""
        was_single = self._single
        self._single = _flag(command)
        if self._single and not (was_single and self.receiver.remaining):
            self.receiver.clear_average()
            self.trigger(self.receiver.averages)

    def _delete(self, command: Command) -> None:
        del self._traces[self._name(command)]

    def _name(self, command: Command) -> str:
        if (name := command.text().upper()) not in self._traces:
            raise ScpiError(-200, "Execution error")
        return name

    def _data(self, command: Command) -> str:
        trace = self.receiver.trace(self._traces[self._name(command)])
        pairs = self.with_data_faults(trace.view(float)).reshape(-1, 2)
        rows = np.column_stack([self.receiver.frequencies, pairs]).tolist()
        if not trace.any():
            return "EMPTY"
        return ",".join(f"[{hertz:.0f},{real:.6g},{imag:.6g}]" for hertz, real, imag in rows)

    @staticmethod
    def parse(message: str) -> Sequence[Command]:
        """Arguments are set apart by spaces."""
        return [
            Command(command.header, tuple(" ".join(command.arguments).split()))
            for command in scpi_parser.parse_message(message)
        ]

    @staticmethod
    def joined(replies: Sequence[str | bytes]) -> bytes:
        """Each query gets a line of its own."""
        return b"".join(scpi_parser.joined([reply]) for reply in replies)


def _flag(command: Command) -> bool:
    return command.choice("TRUE", "FALSE") == "TRUE"


def _word(flag: bool) -> str:
    return "TRUE" if flag else "FALSE"
