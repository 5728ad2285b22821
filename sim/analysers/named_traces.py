"""Analysers whose traces have names: the PNA and the ZNB."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from sim.analysers.scpi import ScpiAnalyser, s_parameter
from sim.analysers.scpi_parser import Command, Handler, ScpiError


@dataclass
class Trace:
    name: str
    parameter: str
    number: int


class NamedTraces(ScpiAnalyser):
    first_trace: Trace
    """The only trace after a preset."""
    quote: str
    """The character round a string in a reply."""
    hardware_bits: ClassVar[Mapping[str, int]]
    """The bit that each fault sets in STATus:QUEStionable:INTegrity:HARDware."""

    def preset(self) -> None:
        super().preset()
        self.traces = [replace(self.first_trace)]
        self.selected = self.first_trace.name
        self.traces_changed()
        self._hardware_events = 0

    def leave_used(self, low: float, high: float) -> None:
        super().leave_used(low, high)
        self.add_loud_channel(2)
        self.traces.append(Trace("Match", "S22", 2))
        self.selected = "Match"
        self.traces_changed()

    def panel(self) -> dict[str, object]:
        traces = [(trace.name, trace.parameter) for trace in self.traces]
        return super().panel() | {"traces": traces, "selected": self.selected}

    def report_hardware_fault(self, kind: str) -> None:
        self._hardware_events |= 1 << self.hardware_bits[kind]

    def _take_hardware_events(self, command: Command) -> str:
        events, self._hardware_events = self._hardware_events, 0
        return format(events, self.number_formats[int])

    def _hardware_condition(self, command: Command) -> str:
        """The faults here are over when their measurement is."""
        condition = 0
        fault = self.hardware_fault
        if self.receiver.remaining and fault and fault in self.hardware_bits:
            condition = 1 << self.hardware_bits[fault]
        return format(condition, self.number_formats[int])

    def _clear_status(self, command: Command) -> None:
        self.tree.errors.clear()
        self._hardware_events = 0

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "*CLS": self._clear_status,
            "STATus:QUEStionable:INTegrity:HARDware[:EVENt]?": self._take_hardware_events,
            "STATus:QUEStionable:INTegrity:HARDware:CONDition?": self._hardware_condition,
            "FORMat[:DATA]": self.set_format,
            "FORMat[:DATA]?": self.read_format,
            "CALCulate#:PARameter:DELete[:NAME]": self._delete,
            "CALCulate#:PARameter:SELect": lambda command: self.select(self.named(command.text())),
            "CALCulate#:PARameter:SELect?": lambda _: self.quoted([self.selected]),
            "CALCulate#:PARameter:CATalog[:EXTended]?": lambda _: self.quoted(
                [f"{trace.name},{trace.parameter}" for trace in self.traces] or ["NO CATALOG"]
            ),
        }

    def quoted(self, items: list[str]) -> str:
        return f"{self.quote}{','.join(items)}{self.quote}"

    def define(self, command: Command) -> None:
        name, parameter = command.text(0), s_parameter(command, 1)
        if any(trace.name == name for trace in self.traces):
            raise ScpiError(108, "Duplicate measurement name")
        number = 1 + max((trace.number for trace in self.traces), default=0)
        self.traces.append(Trace(name, parameter, number))
        self.traces_changed()

    def _delete(self, command: Command) -> None:
        self.traces.remove(self.named(command.text()))
        if self.selected == command.text():
            self.selected = ""
        self.traces_changed()

    def traces_changed(self) -> None:
        self.receiver.parameters = [trace.parameter for trace in self.traces]

    def named(self, name: str) -> Trace:
        for trace in self.traces:
            if trace.name == name:
                return trace
        raise ScpiError(103, "Measurement not found")

    def select(self, trace: Trace) -> None:
        self.selected = trace.name

    @property
    def selected_is_corrected(self) -> bool:
        calibration = self.receiver.calibration
        return calibration is not None and calibration.corrects(self.selected_trace.parameter)

    @property
    def selected_trace(self) -> Trace:
        return self.named(self.selected)
