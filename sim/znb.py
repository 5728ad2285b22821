"""A two-port Rohde & Schwarz ZNB or ZNA with one channel."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sim.named_traces import NamedTraces, Trace
from sim.receiver import Model
from sim.scpi import Command, Handler, Reply

_MAKER, _POWER, _POINTS = "Rohde-Schwarz", (-60, 13), (1, 100_001)
_SOURCE = "TRIGger#[:SEQuence]:SOURce"


class ZNB(NamedTraces):
    models = (
        Model(_MAKER, "ZNB20-2Port", (1e5, 2e10), _POWER, _POINTS, 1000),
        Model(_MAKER, "ZNA43-2Port", (1e7, 4.35e10), _POWER, _POINTS, 1000),
        Model(_MAKER, "ZNA67-2Port", (1e7, 6.7e10), _POWER, _POINTS, 1000),
    )
    options: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "SENSe#:SWEep:TYPE": ("LINear",),
        "TRIGger#[:SEQuence]:SLOPe": ("POSitive",),
        "TRIGger#[:SEQuence]:LINK": ("SWEep",),
        _SOURCE: ("IMMediate", "EXTernal"),
    }
    forms: ClassVar[Mapping[type, str]] = {float: ".12g", int: "d", bool: "d"}
    first_trace = Trace("Trc1", "S21", 1)
    quote = "'"

    def preset(self) -> None:
        self._continuous, self._sweeps, self._group = True, 1, list[str]()
        super().preset()

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "ABORt": lambda _: self.receiver.run(math.inf if self._continuous else 0),
            "INITiate#:CONTinuous": self._set_continuous,
            "INITiate#:CONTinuous?": lambda _: f"{self._continuous:d}",
            # One start gives SWEep:COUNt sweeps, whatever the averaging asks for.
            "INITiate#[:IMMediate]": lambda _: self.trigger(
                self._sweeps, self.option(_SOURCE) == "EXT"
            ),
            "SENSe#:SWEep:COUNt": lambda c: setattr(
                self, "_sweeps", min(max(round(c.number()), 1), 100_000)
            ),
            "SENSe#:SWEep:COUNt?": lambda _: str(self._sweeps),
            "INSTrument:NSELect?": lambda _: "1",
            "INSTrument:PORT:COUNt?": lambda _: "2",
            "CALCulate#:PARameter:SDEFine": self.define,
            "CALCulate#:PARameter:DEFine:SGRoup": self._define_group,
            "CALCulate#:DATA:STIMulus?": self.frequencies,
            "CALCulate#:DATA?": self._read_selected,
            "CALCulate#:DATA:SGRoup?": lambda _: self.numbers(
                np.array([self.receiver.trace(name) for name in self._group], complex)
                .ravel()
                .view(float)
            ),
        }

    def _set_continuous(self, command: Command) -> None:
        self._continuous = command.flag()
        self.receiver.run(math.inf if self._continuous else 0)

    def _define_group(self, command: Command) -> None:
        ports = [port for port in command.arguments if port in ("1", "2")]
        self._group = [f"S{to}{source}" for to in ports for source in ports]
        self.traces_changed()

    def traces_changed(self) -> None:
        self.receiver.parameters = [*(trace.parameter for trace in self.traces), *self._group]

    def _read_selected(self, command: Command) -> Reply:
        command.choice("SDATa")
        return self.trace(self.current.parameter)
