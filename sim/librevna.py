"""The SCPI server of LibreVNA-GUI 1.6, with a device connected."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sim import scpi
from sim.receiver import Model
from sim.scpi import Command, Handler, ScpiError
from sim.scpi_analyser import ScpiAnalyser, s_parameter

_ALL = ("S11", "S12", "S21", "S22")


class LibreVNA(ScpiAnalyser):
    models = (Model("LibreVNA", "LibreVNA-GUI", (1e5, 6e9), (-42, 0), (2, 4501), 99),)
    settings: ClassVar[Mapping[str, str]] = {
        "VNA:FREQuency:START": "start",
        "VNA:FREQuency:STOP": "stop",
        "VNA:ACQuisition:POINTS": "points",
        "VNA:ACQuisition:IFBW": "if_bandwidth",
        "VNA:ACQuisition:AVG": "averages",
        "VNA:STIMulus:LVL": "power",
    }
    options: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "DEVice:MODE": ("VNA",),
        "VNA:SWEEP": ("FREQUENCY",),
        "VNA:SWEEPTYPE": ("LIN",),
    }
    forms: ClassVar[Mapping[type, str]] = {float: ".12g", int: "d", bool: "d"}

    @property
    def identity(self) -> str:
        return "LibreVNA,LibreVNA-GUI,SIMULATED,1.6.2"

    def preset(self) -> None:
        super().preset()
        self.receiver.averaging, self.receiver.parameters = True, _ALL  # both ports always drive
        self._traces, self._single, self._unlocked = {name: name for name in _ALL}, False, False

    def commands(self) -> dict[str, Handler]:
        common = {p: handler for p, handler in super().commands().items() if p[0] == "*"}
        return common | {
            "*ESR?": self._event_status,
            "DEVice:CONNect": lambda _: None,
            "DEVice:CONNect?": lambda _: "206039903350",
            "DEVice:STAtus:UNLOcked?": lambda _: _word(self._unlocked),
            "DEVice:STAtus:ADCOVERload?": lambda _: "FALSE",
            "DEVice:STAtus:UNLEVel?": lambda _: "FALSE",
            "VNA:CALibration:ACTIVE?": lambda _: "None",
            "VNA:ACQuisition:SINGLE": self._set_single,
            "VNA:ACQuisition:SINGLE?": lambda _: _word(self._single),
            "VNA:ACQuisition:STOP": self._stop,
            "VNA:ACQuisition:RUN?": lambda _: _word(self.receiver.remaining > 0),
            "VNA:ACQuisition:FINished?": lambda _: _word(self.receiver.is_averaged),
            "VNA:TRACe:LIST?": lambda _: ",".join(self._traces),
            "VNA:TRACe:NEW": lambda c: self._traces.update({c.text().upper(): "S11"}),
            "VNA:TRACe:PARAMeter": lambda c: self._traces.update(
                {self._name(c): s_parameter(c, 1)}
            ),
            "VNA:TRACe:DATA?": self._data,
        }

    def clipped(self) -> None:
        """In silence."""

    def complain(self) -> None:
        self._unlocked = True

    def _event_status(self, command: Command) -> str:
        failed = bool(self.tree.errors)
        self.tree.errors.clear()
        return str(32 * failed)

    def _stop(self, command: Command) -> None:
        self.receiver.run(0)
        self.receiver.output = self._unlocked = False

    def _set_single(self, command: Command) -> None:
        was_single, self._single = self._single, command.choice("TRUE", "FALSE") == "TRUE"
        if was_single and self._single and self.receiver.remaining:
            return  # a single sweep under way is not started again
        self.receiver.output = True
        self.receiver.clear_average()
        if was_single and self._single:
            self.trigger(self.receiver.averages)
        else:
            self.receiver.run(self.receiver.averages if self._single else math.inf)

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
        commands = scpi.parse_message(message)
        return [c._replace(arguments=tuple(" ".join(c.arguments).split())) for c in commands]

    @staticmethod
    def joined(replies: Sequence[str | bytes]) -> bytes:
        return b"".join(scpi.joined([reply]) for reply in replies)


def _word(flag: bool) -> str:
    return "TRUE" if flag else "FALSE"
