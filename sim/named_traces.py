"""Analysers whose traces have names: the PNA and the ZNB."""

from dataclasses import dataclass

from sim.scpi import Command, Handler, ScpiError
from sim.scpi_analyser import ScpiAnalyser, s_parameter


@dataclass
class Trace:
    name: str
    parameter: str
    number: int


class NamedTraces(ScpiAnalyser):
    first_trace: Trace
    quote: str

    def preset(self) -> None:
        super().preset()
        self.traces = [Trace(**vars(self.first_trace))]
        self.selected = self.first_trace.name
        self.traces_changed()

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "FORMat[:DATA]": self.set_format,
            "FORMat[:DATA]?": self.read_format,
            "CALCulate#:PARameter:DELete[:NAME]": self._delete,
            "CALCulate#:PARameter:SELect": lambda c: self.select(self.named(c.text())),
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
    def current(self) -> Trace:
        return self.named(self.selected)
