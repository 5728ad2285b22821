"""A Keysight ENA or a Copper Mountain analyser. Only channel 1 measures."""

import math
from collections.abc import Mapping
from typing import ClassVar

from sim.receiver import Model
from sim.scpi import Command, Handler, Reply, ScpiError
from sim.scpi_analyser import ScpiAnalyser, formatted, s_parameter

_SOURCE = "TRIGger[:SEQuence]:SOURce"
_FORMATS = ("MLOGarithmic", "PHASe", "POLar", "SMITh", "SCOMplex")
_MOST_TRACES = 16


class ENA(ScpiAnalyser):
    models: ClassVar[tuple[Model, ...]] = (
        Model("Agilent Technologies", "E5062A", (3e5, 3e9), (-45, 10), (2, 1601), 999),
        Model("Agilent Technologies", "E5071C", (9e3, 8.5e9), (-55, 10), (2, 20_001), 999),
        Model("Agilent Technologies", "E5071C", (3e5, 2e10), (-85, 10), (2, 20_001), 999),
    )
    options: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "SENSe#:SWEep:TYPE": ("LINear",),
        "TRIGger[:SEQuence]:SCOPe": ("ALL", "ACTive"),
        "CALCulate#:CORRection:EDELay:DISTance:UNITs": ("METers",),
        _SOURCE: ("INTernal", "BUS"),
    }
    block_digits = 6

    def preset(self) -> None:
        super().preset()
        self._parameters, self._forms = ["S11"] * _MOST_TRACES, ["MLOG"] * _MOST_TRACES
        self._count, self._active = 1, 0
        self._continuous, self._armed, self._averaging_trigger, self._holds = (
            True,
            True,
            False,
            False,
        )
        self._changed()

    def commands(self) -> dict[str, Handler]:
        trace = "CALCulate#:PARameter#"
        return super().commands() | {
            "ABORt": lambda _: self.options_changed(),
            "FORMat[:DATA]": self._set_format,
            "FORMat[:DATA]?": lambda _: {0: "ASC", 32: "REAL32", 64: "REAL"}[self.bits],
            "INITiate#:CONTinuous": self._set_continuous,
            "INITiate#:CONTinuous?": lambda _: f"{self._continuous:d}",
            "INITiate#[:IMMediate]": lambda _: setattr(self, "_armed", True),
            "TRIGger[:SEQuence]:SINGle": lambda _: self._bus_trigger(holds=True),
            "TRIGger[:SEQuence][:IMMediate]": lambda _: self._bus_trigger(holds=False),
            "TRIGger[:SEQuence]:AVERage": lambda c: setattr(self, "_averaging_trigger", c.flag()),
            "TRIGger[:SEQuence]:AVERage?": lambda _: f"{self._averaging_trigger:d}",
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
            "DISPlay:WINDow#:ACTivate": lambda _: None,
            "SERVice:CHANnel:COUNt?": lambda _: "16",
            "SERVice:CHANnel:ACTive?": lambda _: "1",
            "SERVice:CHANnel#:TRACe:ACTive?": lambda _: str(self._active + 1),
        }

    def _set_format(self, command: Command) -> None:
        self.bits = {"ASC": 0, "REAL": 64, "REAL32": 32}[command.choice("ASCii", "REAL", "REAL32")]

    def _set_continuous(self, command: Command) -> None:
        self._continuous = self._armed = command.flag()
        self.options_changed()

    def options_changed(self) -> None:
        self.receiver.run(math.inf if self._continuous and self.option(_SOURCE) == "INT" else 0)

    def _bus_trigger(self, holds: bool) -> None:
        if self.option(_SOURCE) != "BUS" or not self._armed:
            raise ScpiError(-211, "Trigger ignored")
        whole = self._averaging_trigger and self.receiver.averaging
        self._armed, self._holds = self._continuous, holds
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
    forms: ClassVar[Mapping[type, str]] = {float: "+.11E", int: "d", bool: "d"}

    @property
    def identity(self) -> str:
        return super().identity.replace(",", ", ")

    def commands(self) -> dict[str, Handler]:
        lacking = ("FORMat[:DATA]?", "SENSe#:SWEep:TIME?", "SENSe#:CORRection[:STATe]?")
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
