"""The SCPI server of LibreVNA-GUI 1.6.2 with a device connected, after its source."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sim.analysers import scpi_parser
from sim.analysers.receiver import Model, Timing
from sim.analysers.scpi import ScpiAnalyser, s_parameter
from sim.analysers.scpi_parser import Command, Handler, ScpiError
from sim.analysers.stored_settings import Preset

_ALL = ("S11", "S12", "S21", "S22")
_MODE, _SWEEP, _SPACING = "DEVice:MODE", "VNA:SWEEP", "VNA:SWEEPTYPE"
_GENERATOR_PORT, _TRACKING = "GENerator:PORT", "SA:TRACKing:ENable"
_MOST_LEVELLED_DBM = -1.6  # the high band's synthesiser with no attenuation
_STATUS_AT_REST_S = 1.0  # the least time between two status reports of an idle device
_TIMING = Timing(settling=60e-6, retrace=8e-3, interleaved=True)


class LibreVNA(ScpiAnalyser):
    models = (Model("LibreVNA", "LibreVNA-GUI", (1e5, 6e9), (-40, 0), (2, 4501), 99, _TIMING),)
    links = ("socket",)
    settings: ClassVar[Mapping[str, str]] = {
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
    forms: ClassVar[Mapping[type, str]] = {float: ".12g", int: "d", bool: "d"}
    waiting = ("*OPC?",)

    version = "1.6.2"
    median = False
    """A preference of the program: whether it averages by the median."""

    @property
    def identity(self) -> str:
        return f"LibreVNA,LibreVNA-GUI,SIMULATED,{self.version}"

    def preset(self) -> None:
        super().preset()
        self.receiver.averaging, self.receiver.parameters = True, _ALL  # both ports always drive
        self._traces, self._single = {name: name for name in _ALL}, False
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
        common = {p: handler for p, handler in super().commands().items() if p[0] == "*"}
        return common | {
            "*ESR?": self._event_status,
            "*WAI": lambda _: setattr(self, "_holding_lines", True),
            "DEVice:CONNect": lambda _: None,
            "DEVice:CONNect?": lambda _: "206039903350",
            "DEVice:PREFerences?": lambda _: str(self.median).lower(),
            "DEVice:STAtus:UNLOcked?": lambda _: _word(self.trouble == "unlocked"),
            "DEVice:STAtus:ADCOVERload?": lambda _: _word(self._recalls("overload")),
            "DEVice:STAtus:UNLEVel?": lambda _: _word(
                self._recalls("unlevelled") or self.receiver.power > _MOST_LEVELLED_DBM
            ),
            _GENERATOR_PORT: lambda c: self.generating.update(GEN=c.number() > 0),
            _TRACKING: lambda c: self.generating.update(SA=_flag(c)),
            "VNA:CALibration:ACTIVE?": lambda _: "SOLT_12" if self.receiver.corrected else "None",
            "VNA:ACQuisition:SINGLE": self._set_single,
            "VNA:ACQuisition:SINGLE?": lambda _: _word(self._single),
            "VNA:ACQuisition:STOP": lambda _: self.receiver.run(0),
            "VNA:ACQuisition:RUN?": lambda _: _word(self.receiver.remaining > 0),
            "VNA:ACQuisition:FINished?": lambda _: _word(self.receiver.is_averaged),
            "VNA:TRACe:LIST?": lambda _: ",".join(self._traces),
            "VNA:TRACe:NEW": lambda c: self._traces.update({c.text().upper(): "S11"}),
            "VNA:TRACe:DELete": self._delete,
            "VNA:TRACe:PARAMeter": lambda c: self._traces.update(
                {self._name(c): s_parameter(c, 1)}
            ),
            "VNA:TRACe:DATA?": self._data,
        }

    def _recalls(self, trouble: str) -> bool:
        """After a long sweep, a report on its rest replaces the one on the sweep at once."""
        seconds = self.receiver.averages * self.receiver.sweep_time
        return self.trouble == trouble and seconds < _STATUS_AT_REST_S

    def emitted_dbm(self) -> float:
        """It has no switch: RF is on while it sweeps, or while another mode generates."""
        mode = str(self.stored.get(_MODE))
        self.receiver.output = self.generating.get(mode, self.receiver.remaining > 0)
        if not self.receiver.output:
            return -math.inf
        if mode != "VNA" or self.stored.get(_SWEEP) == "POWER":
            return self.model.power[1]
        return self.receiver.power

    def input_held_until(self) -> float | None:
        """*WAI holds back later lines, and not the rest of its own."""
        due = self.receiver.done_at if self._holding_lines else None
        self._holding_lines = due is not None
        return due

    def clipped(self) -> None:
        """In silence."""

    def complain(self) -> None:
        self.tree.report(ScpiError(-200, "Execution error"))

    def _event_status(self, command: Command) -> str:
        failed = bool(self.tree.errors)
        self.tree.errors.clear()
        return str(32 * failed)

    def _set_single(self, command: Command) -> None:
        """FALSE starts nothing, and a single sweep under way is not started again."""
        was_single, self._single = self._single, _flag(command)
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
        pairs = self.spoilt(trace.view(float)).reshape(-1, 2)
        rows = np.column_stack([self.receiver.frequencies, pairs]).tolist()
        return (
            ",".join(f"[{f:.0f},{a:.6g},{b:.6g}]" for f, a, b in rows) if trace.any() else "EMPTY"
        )

    @staticmethod
    def parse(message: str) -> Sequence[Command]:
        """Arguments are set apart by spaces."""
        commands = scpi_parser.parse_message(message)
        return [c._replace(arguments=tuple(" ".join(c.arguments).split())) for c in commands]

    @staticmethod
    def joined(replies: Sequence[str | bytes]) -> bytes:
        return b"".join(scpi_parser.joined([reply]) for reply in replies)


def _flag(command: Command) -> bool:
    return command.choice("TRUE", "FALSE") == "TRUE"


def _word(flag: bool) -> str:
    return "TRUE" if flag else "FALSE"
