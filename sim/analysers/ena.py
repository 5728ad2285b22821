"""A Keysight ENA or a Copper Mountain analyser. Only channel 1 measures."""

import math
from collections.abc import Mapping
from typing import ClassVar

from sim.analysers.receiver import Model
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
from sim.analysers.scpi_parser import Command, Handler, Reply, ScpiError
from sim.analysers.stored_settings import Preset

_SOURCE, _SCOPE = "TRIGger[:SEQuence]:SOURce", "TRIGger[:SEQuence]:SCOPe"
_WHOLE_AVERAGE, _BY_POINT = "TRIGger[:SEQuence]:AVERage", "TRIGger[:SEQuence]:POINt"
_COUPLED = "SOURce#:POWer:PORT:COUPle"
_FORMATS = ("MLOGarithmic", "PHASe", "POLar", "SMITh", "SCOMplex")
_MOST_TRACES = _MOST_CHANNELS = 16
_MAKER = "Agilent Technologies"
_TROUBLES = {
    "unlocked": ScpiError(220, "Phase lock loop unlocked"),
    "overload": ScpiError(222, "Port 2 receiver overload"),
    "unlevelled": ScpiError(241, "Power unleveled"),
}


class ENA(ScpiAnalyser):
    models: ClassVar[tuple[Model, ...]] = (
        Model(
            *(_MAKER, "E5062A", (3e5, 3e9), (-45, 10), (2, 1601), 999),
            lacks=(_WHOLE_AVERAGE, _SCOPE, _BY_POINT),
        ),
        Model(_MAKER, "E5071C", (9e3, 8.5e9), (-55, 10), (2, 20_001), 999),
        Model(_MAKER, "E5071C", (3e5, 2e10), (-85, 10), (2, 20_001), 999),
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
        self._parameters, self._forms = ["S11"] * _MOST_TRACES, ["MLOG"] * _MOST_TRACES
        self._count, self._active, self._active_channel = 1, 0, 1
        self._continuous = {1}
        """The channels that arm themselves."""
        self._armed, self._holds, self._points_triggered = True, False, 0
        self._changed()

    def leave_used(self, low: float, high: float) -> None:
        super().leave_used(low, high)
        self.add_loud_channel(2)
        self._continuous, self._armed, self._active_channel = {2}, False, 2
        self._parameters[:3], self._count, self._active = ["S22", "S12", "S11"], 3, 2
        self._changed()
        for pattern, value in ((_SOURCE, "MAN"), (_SCOPE, "ACT"), (_BY_POINT, True)):
            if pattern not in self.model.lacks:
                self.stored.put(pattern, value)
        self.options_changed()

    def panel(self) -> dict[str, object]:
        return super().panel() | {
            "traces": self._parameters[: self._count],
            "selected": (self._active_channel, self._active),
            "continuous": sorted(self._continuous),
        }

    def notice(self, trouble: str) -> None:
        self.tree.report(_TROUBLES[trouble])

    def is_sweeping(self, channel: int) -> bool:
        return channel in self._continuous

    def commands(self) -> dict[str, Handler]:
        trace = "CALCulate#:PARameter#"
        return super().commands() | {
            "ABORt": lambda _: self.options_changed(),
            "FORMat[:DATA]": self._set_format,
            "FORMat[:DATA]?": lambda _: {0: "ASC", 32: "REAL32", 64: "REAL"}[self.bits],
            "INITiate#:CONTinuous": self._set_continuous,
            "INITiate#:CONTinuous?": lambda c: f"{c.suffixes[0] in self._continuous:d}",
            "INITiate#[:IMMediate]": lambda _: setattr(self, "_armed", True),
            "TRIGger[:SEQuence]:SINGle": lambda _: self._bus_trigger(holds=True),
            "TRIGger[:SEQuence][:IMMediate]": lambda _: self._bus_trigger(holds=False),
            "SOURce#:POWer:PORT#": lambda c: self.set_level(
                c.suffixes[0], c.suffixes[1], c.number()
            ),
            "SOURce#:POWer:PORT#?": lambda c: f"{self.level(*c.suffixes):+.11E}",
            "SERVice:PORT:COUNt?": lambda _: "2",
            "SOURce#:POWer:ATTenuation?": lambda _: "0",
            "SENSe#:FREQuency:DATA?": self.frequencies,
            "CALCulate#:PARameter:COUNt": self._set_count,
            "CALCulate#:PARameter:COUNt?": lambda _: format(self._count, self.forms[int]),
            f"{trace}:DEFine": self._define,
            f"{trace}:DEFine?": lambda c: self._parameters[self._trace(c)],
            f"{trace}:SELect": lambda c: setattr(self, "_active", self._trace(c)),
            "CALCulate#[:SELected]:FORMat": lambda c: self._forms.__setitem__(
                self._active, c.choice(*_FORMATS)
            ),
            "CALCulate#[:SELected]:DATA:SDATa?": lambda _: self.trace(
                self._parameters[self._active]
            ),
            "CALCulate#[:SELected]:DATA:FDATa?": lambda _: self._shown(self._active),
            "CALCulate#:TRACe#:FORMat": lambda c: self._forms.__setitem__(
                self._trace(c), c.choice(*_FORMATS)
            ),
            "CALCulate#:TRACe#:DATA:FDATa?": lambda c: self._shown(self._trace(c)),
            "DISPlay:SPLit": lambda _: None,
            "DISPlay:WINDow#:ACTivate": lambda c: setattr(self, "_active_channel", c.suffixes[0]),
            "SERVice:CHANnel:COUNt?": lambda _: str(_MOST_CHANNELS),
            "SERVice:CHANnel:ACTive?": lambda _: str(self._active_channel),
            "SERVice:CHANnel#:TRACe:ACTive?": lambda _: str(self._active + 1),
        }

    def _set_format(self, command: Command) -> None:
        self.bits = {"ASC": 0, "REAL": 64, "REAL32": 32}[command.choice("ASCii", "REAL", "REAL32")]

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

    def _bus_trigger(self, holds: bool) -> None:
        """One that goes to another channel, or measures one point, is no error."""
        if self.stored.get(_SOURCE) != "BUS" or not self._armed:
            raise ScpiError(-211, "Trigger ignored")
        if self.stored.get(_SCOPE) == "ACT" and self._active_channel != 1:
            return
        self._points_triggered += 1
        if self.stored.get(_BY_POINT) and self._points_triggered < self.receiver.points:
            return
        whole = self.stored.get(_WHOLE_AVERAGE) and self.receiver.averaging
        self._armed, self._holds, self._points_triggered = 1 in self._continuous, holds, 0
        self.trigger(self.receiver.averages if whole else 1)

    def busy_until(self) -> float | None:
        """A plain TRIGger does not hold *OPC? back."""
        return self.receiver.done_at if self._holds else None

    def _trace(self, command: Command) -> int:
        if not 1 <= command.suffixes[1] <= self._count:
            raise ScpiError(-114, "Header suffix out of range")
        return command.suffixes[1] - 1

    def _set_count(self, command: Command) -> None:
        self._count = min(max(round(command.number()), 1), _MOST_TRACES)
        self._active = min(self._active, self._count - 1)
        self._changed()

    def _define(self, command: Command) -> None:
        self._parameters[self._trace(command)] = s_parameter(command)
        self._changed()

    def _changed(self) -> None:
        self.receiver.parameters = self._parameters[: self._count]

    def _shown(self, trace: int) -> Reply:
        shown = formatted(self.receiver.trace(self._parameters[trace]), self._forms[trace])
        return self.numbers(shown.view(float))


class CopperMountain(ENA):
    """As the least able of its servers: it sends only text, and tells no sweep time."""

    models = (
        Model("CMT", "M5180", (3e5, 1.8e10), (-40, 10), (2, 200_001), 999),
        Model("CMT", "C4220", (1e5, 2e10), (-60, 10), (2, 500_001), 999),
    )
    options: ClassVar[Mapping[str, Preset]] = {
        pattern: preset for pattern, preset in ENA.options.items() if pattern != AUTO_TIME
    }
    forms: ClassVar[Mapping[type, str]] = {float: "+.11E", int: "d", bool: "d"}

    @property
    def identity(self) -> str:
        return super().identity.replace(",", ", ")

    def commands(self) -> dict[str, Handler]:
        lacking = ("FORMat[:DATA]?", "SENSe#:SWEep:TIME?", f"{CORRECTION}?")
        return {p: handler for p, handler in super().commands().items() if p not in lacking} | {
            "FORMat[:DATA]": lambda _: None,
            "SENSe#:DATA:CORRdata?": lambda c: self.trace(s_parameter(c)),
            "CALCulate#:PARameter#:SPORt": lambda _: None,
            "CALCulate#:PARameter#:SPORt?": lambda c: self._parameters[self._trace(c)][2],
        }

    def _changed(self) -> None:
        """Whichever port drives, both receivers listen."""
        ports = {parameter[2] for parameter in self._parameters[: self._count]}
        self.receiver.parameters = [f"S{to}{source}" for source in sorted(ports) for to in "12"]
