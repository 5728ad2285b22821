"""A Keysight ENA or a Copper Mountain analyser. Only channel 1 measures."""

import math
from collections.abc import Mapping
from typing import ClassVar

from sim.analysers.receiver import AnalyserModel, driven_port
from sim.analysers.scpi import (
    AUTO_TIME,
    CORRECTION,
    EXTENDED,
    SLOPED,
    SWEEP_TYPE,
    ScpiAnalyser,
    formatted,
    s_parameter,
)
from sim.analysers.scpi_parser import Command, Handler, ScpiError, ScpiReply
from sim.analysers.stored_settings import Preset

_SOURCE = "TRIGger[:SEQuence]:SOURce"
_SCOPE = "TRIGger[:SEQuence]:SCOPe"
_WHOLE_AVERAGE = "TRIGger[:SEQuence]:AVERage"
_BY_POINT = "TRIGger[:SEQuence]:POINt"
_COUPLED = "SOURce#:POWer:PORT:COUPle"
_FORMATS = ("MLOGarithmic", "PHASe", "POLar", "SMITh", "SCOMplex")
_DATA_BITS = {"ASC": 0, "REAL": 64, "REAL32": 32}
_MOST_TRACES = _MOST_CHANNELS = 16
_MAKER = "Agilent Technologies"
_HARDWARE_ERRORS = {
    "unlocked": ScpiError(220, "Phase lock loop unlocked"),
    "overload": ScpiError(222, "Port 2 receiver overload"),
    "unlevelled": ScpiError(241, "Power unleveled"),
}


class ENA(ScpiAnalyser):
    models: ClassVar[tuple[AnalyserModel, ...]] = (
        AnalyserModel(
            _MAKER,
            "E5062A",
            band=(3e5, 3e9),
            power=(-45, 10),
            points=(2, 1601),
            most_averages=999,
            lacks=(_WHOLE_AVERAGE, _SCOPE, _BY_POINT),
        ),
        AnalyserModel(_MAKER, "E5071C", (9e3, 8.5e9), (-55, 10), (2, 20_001), 999),
        AnalyserModel(_MAKER, "E5071C", (3e5, 2e10), (-85, 10), (2, 20_001), 999),
    )
    options: ClassVar[Mapping[str, Preset]] = {
        SWEEP_TYPE: ("LINear", "LOGarithmic", "POWer"),
        AUTO_TIME: True,
        SLOPED: False,
        EXTENDED: False,
        "CALCulate#:CORRection:EDELay:DISTance:UNITs": ("METers",),
        _SOURCE: ("INTernal", "BUS", "MANual", "EXTernal"),
        _SCOPE: ("ALL", "ACTive"),
        _WHOLE_AVERAGE: False,
        _BY_POINT: False,
        _COUPLED: True,
    }
    coupling = _COUPLED
    block_digits = 6

    def preset(self) -> None:
        super().preset()
        self.channels = list(range(1, _MOST_CHANNELS + 1))
        self._parameters = ["S11"] * _MOST_TRACES
        self._formats = ["MLOG"] * _MOST_TRACES
        self._trace_count = 1
        self._active_trace = 0
        """Counted from 0, where commands count from 1."""
        self._active_channel = 1
        self._continuous = {1}
        """The channels that arm themselves."""
        self._armed = True
        self._trigger_holds_opc = False
        self._points_triggered = 0
        self._traces_changed()

    def leave_used(self, low: float, high: float) -> None:
        super().leave_used(low, high)
        self.add_loud_channel(2)
        self._continuous = {2}
        self._armed = False
        self._active_channel = 2
        self._parameters[:3] = ["S22", "S12", "S11"]
        self._trace_count = 3
        self._active_trace = 2
        self._traces_changed()
        for pattern, value in ((_SOURCE, "MAN"), (_SCOPE, "ACT"), (_BY_POINT, True)):
            if pattern not in self.model.lacks:
                self.stored.put(pattern, value)
        self.options_changed()

    def panel(self) -> dict[str, object]:
        return super().panel() | {
            "traces": self._parameters[: self._trace_count],
            "selected": (self._active_channel, self._active_trace),
            "continuous": sorted(self._continuous),
        }

    def report_hardware_fault(self, kind: str) -> None:
        self.tree.report(_HARDWARE_ERRORS[kind])

    def is_sweeping(self, channel: int) -> bool:
        return channel in self._continuous

    def commands(self) -> dict[str, Handler]:
        trace = "CALCulate#:PARameter#"
        return super().commands() | {
            "ABORt": lambda _: self.options_changed(),
            "FORMat[:DATA]": self._set_format,
            "FORMat[:DATA]?": self._read_format,
            "INITiate#:CONTinuous": self._set_continuous,
            "INITiate#:CONTinuous?": lambda command: f"{command.suffixes[0] in self._continuous:d}",
            "INITiate#[:IMMediate]": self._arm,
            "TRIGger[:SEQuence]:SINGle": lambda _: self._bus_trigger(holds_opc=True),
            "TRIGger[:SEQuence][:IMMediate]": lambda _: self._bus_trigger(holds_opc=False),
            "SOURce#:POWer:PORT#": lambda command: self.set_level(
                command.suffixes[0], command.suffixes[1], command.number()
            ),
            "SOURce#:POWer:PORT#?": lambda command: f"{self.level(*command.suffixes):+.11E}",
            "SERVice:PORT:COUNt?": lambda _: "2",
            "SOURce#:POWer:ATTenuation?": lambda _: "0",
            "SENSe#:FREQuency:DATA?": self.frequency_reply,
            "CALCulate#:PARameter:COUNt": self._set_count,
            "CALCulate#:PARameter:COUNt?": lambda _: format(
                self._trace_count, self.number_formats[int]
            ),
            f"{trace}:DEFine": self._define,
            f"{trace}:DEFine?": lambda command: self._parameters[self._trace_index(command)],
            f"{trace}:SELect": self._select,
            "CALCulate#[:SELected]:FORMat": lambda command: self._set_trace_format(
                self._active_trace, command
            ),
            "CALCulate#[:SELected]:DATA:SDATa?": lambda _: self.trace_reply(
                self._parameters[self._active_trace]
            ),
            "CALCulate#[:SELected]:DATA:FDATa?": lambda _: self._formatted_reply(
                self._active_trace
            ),
            "CALCulate#:TRACe#:FORMat": lambda command: self._set_trace_format(
                self._trace_index(command), command
            ),
            "CALCulate#:TRACe#:DATA:FDATa?": lambda command: self._formatted_reply(
                self._trace_index(command)
            ),
            "DISPlay:SPLit": lambda _: None,
            "DISPlay:WINDow#:ACTivate": self._activate_channel,
            "SERVice:CHANnel:COUNt?": lambda _: str(_MOST_CHANNELS),
            "SERVice:CHANnel:ACTive?": lambda _: str(self._active_channel),
            "SERVice:CHANnel#:TRACe:ACTive?": lambda _: str(self._active_trace + 1),
        }

    def _set_format(self, command: Command) -> None:
        self.data_bits = _DATA_BITS[command.choice("ASCii", "REAL", "REAL32")]

    def _read_format(self, command: Command) -> str:
        return next(name for name, bits in _DATA_BITS.items() if bits == self.data_bits)

    def _arm(self, command: Command) -> None:
        self._armed = True

    def _select(self, command: Command) -> None:
        self._active_trace = self._trace_index(command)

    def _activate_channel(self, command: Command) -> None:
        self._active_channel = command.suffixes[0]

    def _set_trace_format(self, index: int, command: Command) -> None:
        self._formats[index] = command.choice(*_FORMATS)

    def _set_continuous(self, command: Command) -> None:
        channel = command.suffixes[0]
        if command.flag():
            self._continuous.add(channel)
        else:
            self._continuous.discard(channel)
        self._armed = 1 in self._continuous
        self.options_changed()

    def options_changed(self) -> None:
        super().options_changed()
        runs_free = 1 in self._continuous and self.stored.get(_SOURCE) == "INT"
        self.receiver.run(math.inf if runs_free else 0)

    def _bus_trigger(self, holds_opc: bool) -> None:
        """A trigger that goes to another channel, or measures one point, is no error."""
        if self.stored.get(_SOURCE) != "BUS" or not self._armed:
            raise ScpiError(-211, "Trigger ignored")
        if self.stored.get(_SCOPE) == "ACT" and self._active_channel != 1:
            return
        self._points_triggered += 1
        if self.stored.get(_BY_POINT) and self._points_triggered < self.receiver.points:
            return
        whole = self.stored.get(_WHOLE_AVERAGE) and self.receiver.averaging
        self._armed = 1 in self._continuous
        self._trigger_holds_opc = holds_opc
        self._points_triggered = 0
        self.trigger(self.receiver.averages if whole else 1)

    def busy_until(self) -> float | None:
        """A plain TRIGger does not hold *OPC? back."""
        return self.receiver.done_at if self._trigger_holds_opc else None

    def _trace_index(self, command: Command) -> int:
        if not 1 <= command.suffixes[1] <= self._trace_count:
            raise ScpiError(-114, "Header suffix out of range")
        return command.suffixes[1] - 1

    def _set_count(self, command: Command) -> None:
        self._trace_count = command.whole_number(1, _MOST_TRACES)
        self._active_trace = min(self._active_trace, self._trace_count - 1)
        self._traces_changed()

    def _define(self, command: Command) -> None:
        self._parameters[self._trace_index(command)] = s_parameter(command)
        self._traces_changed()

    def _traces_changed(self) -> None:
        self.receiver.parameters = self._parameters[: self._trace_count]

    def _formatted_reply(self, index: int) -> ScpiReply:
        shown = formatted(self.receiver.trace(self._parameters[index]), self._formats[index])
        return self.data_reply(shown.view(float))


class CopperMountain(ENA):
    """Like the least able of the maker's servers, it sends only text and tells no sweep time."""

    models = (
        AnalyserModel("CMT", "M5180", (3e5, 1.8e10), (-40, 10), (2, 200_001), 999),
        AnalyserModel("CMT", "C4220", (1e5, 2e10), (-60, 10), (2, 500_001), 999),
    )
    options: ClassVar[Mapping[str, Preset]] = {
        pattern: preset for pattern, preset in ENA.options.items() if pattern != AUTO_TIME
    }
    number_formats: ClassVar[Mapping[type, str]] = {float: "+.11E", int: "d", bool: "d"}

    @property
    def identity(self) -> str:
        return super().identity.replace(",", ", ")

    def commands(self) -> dict[str, Handler]:
        commands = super().commands()
        for pattern in ("FORMat[:DATA]?", "SENSe#:SWEep:TIME?", f"{CORRECTION}?"):
            del commands[pattern]
        return commands | {
            "FORMat[:DATA]": lambda _: None,
            "SENSe#:DATA:CORRdata?": lambda command: self.trace_reply(s_parameter(command)),
            "CALCulate#:PARameter#:SPORt": lambda _: None,
            "CALCulate#:PARameter#:SPORt?": lambda command: driven_port(
                self._parameters[self._trace_index(command)]
            ),
        }

    def _traces_changed(self) -> None:
        """Whichever port drives, both receivers listen."""
        ports = {driven_port(parameter) for parameter in self._parameters[: self._trace_count]}
        self.receiver.parameters = [f"S{to}{source}" for source in sorted(ports) for to in "12"]
