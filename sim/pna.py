"""A two-port Keysight PNA with one channel."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sim.named_traces import NamedTraces, Trace
from sim.receiver import Model
from sim.scpi import Command, Handler, Reply
from sim.scpi_analyser import formatted, s_parameter

_MAKER, _POWER, _POINTS, _MOST_AVERAGES = "Keysight Technologies", (-90, 13), (1, 100_001), 65_536
_SOURCE, _AVERAGING, _SNP = (
    "TRIGger[:SEQuence]:SOURce",
    "SENSe#:AVERage:MODE",
    "MMEMory:STORe:TRACe:FORMat:SNP",
)


class PNA(NamedTraces):
    models = (
        Model(_MAKER, "N5247A", (1e7, 6.7e10), _POWER, _POINTS, _MOST_AVERAGES),
        Model(_MAKER, "N5291A", (900.0, 1.2e11), _POWER, _POINTS, _MOST_AVERAGES),
    )
    options: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "SENSe#:SWEep:TYPE": ("LINear",),
        "SENSe#:SWEep:TRIGger:MODE": ("CHANnel",),
        "CALCulate#:FORMat": ("MLOGarithmic", "PHASe", "POLar", "SMITh"),
        "TRIGger[:SEQuence]:TYPE": ("LEVel", "EDGE"),
        "TRIGger[:SEQuence]:SLOPe": ("POSitive",),
        _SOURCE: ("IMMediate", "EXTernal"),
        _AVERAGING: ("SWEep", "POINt"),
        _SNP: ("AUTO", "RI", "MA", "DB"),
    }
    first_trace = Trace("CH1_S11_1", "S11", 1)
    quote = '"'

    def preset(self) -> None:
        super().preset()
        self._mode, self._group, self._shown = "CONT", 1, ["1"]

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "ABORt": lambda _: self.receiver.run(math.inf if self._mode == "CONT" else 0),
            "SENSe#:FREQuency:CENTer?": lambda _: f"{np.mean(self.receiver.frequencies):+.11E}",
            "SENSe#:FREQuency:SPAN?": lambda _: f"{np.ptp(self.receiver.frequencies):+.11E}",
            "SENSe#:SWEep:GROups:COUNt": self._set_group,
            "SENSe#:SWEep:GROups:COUNt?": lambda _: f"{self._group:+d}",
            "SENSe#:SWEep:MODE": self._set_mode,
            "SENSe#:SWEep:MODE?": self._read_mode,
            "SENSe#:X[:VALues]?": self.frequencies,
            "SYSTem:ACTive:CHANnel?": lambda _: "+1",
            "SYSTem:CHANnels:CATalog?": lambda _: '"1"',
            "SYSTem:CAPability:HARDware:PORTs:COUNt?": lambda _: "+2",
            "SYSTem:CAPability:POINts:MAXimum?": lambda _: f"{_POINTS[1]:+d}",
            "CALCulate#:PARameter[:DEFine]:EXTended": self.define,
            "CALCulate#:PARameter:MODify:EXTended": self._modify,
            "CALCulate#:PARameter:MNUMber[:SELect]": lambda c: self.select(self._nth(c.number())),
            "CALCulate#:PARameter:MNUMber[:SELect]?": lambda _: f"{self.current.number:+d}",
            "CALCulate#:DATA?": self._read_selected,
            "CALCulate#:MEASure#:DATA:SDATA?": lambda c: self.trace(
                self._nth(c.suffixes[1]).parameter
            ),
            "CALCulate#[:MEASure#]:X[:VALues]?": self.frequencies,
            "CALCulate#:DATA:SNP:PORTs?": self._read_snp,
            "SYSTem:ACTive:MEASurement?": lambda _: self.quoted([self.selected]),
            "SYSTem:MEASurement:CATalog?": lambda _: self.quoted(
                [str(t.number) for t in self.traces]
            ),
            "DISPlay:WINDow#:CATalog?": lambda _: self.quoted(self._shown),
            "DISPlay:WINDow#:TRACe#:FEED": lambda c: self._shown.append(str(c.suffixes[1])),
        }

    def _set_group(self, command: Command) -> None:
        self._group = min(max(round(command.number()), 1), _MOST_AVERAGES)

    def _set_mode(self, command: Command) -> None:
        self._mode = command.choice("HOLD", "CONTinuous", "GROups", "SINGle")
        if self._mode in ("HOLD", "CONT"):
            self.receiver.run(math.inf if self._mode == "CONT" else 0)
        else:
            # One trigger adds one sweep to the average, unless each point is averaged by itself.
            by_point = self.option(_AVERAGING) == "POIN" and self.receiver.averaging
            sweeps = self._group if self._mode == "GRO" else 1
            sweeps *= self.receiver.averages if by_point else 1
            self.trigger(sweeps, external=self.option(_SOURCE) == "EXT")

    def _read_mode(self, command: Command) -> str:
        if self.receiver.done_at:  # so that a client that only polls sees a virtual sweep end
            self.world.clock.spend(self.receiver.sweep_time / 2)
        return self._mode if self.receiver.remaining else "HOLD"

    def _modify(self, command: Command) -> None:
        self.current.parameter = s_parameter(command)
        self.traces_changed()

    def _nth(self, number: float) -> Trace:
        return self.named(next((t.name for t in self.traces if t.number == number), ""))

    def _read_selected(self, command: Command) -> Reply:
        form = self.option("CALCulate#:FORMat")
        if command.choice("SDATA", "FDATA") == "SDATA" or form in ("POL", "SMIT"):
            return self.trace(self.current.parameter)
        return self.numbers(formatted(self.receiver.trace(self.current.parameter), form).real)

    def _read_snp(self, command: Command) -> Reply:
        """Terms that are not measured come as zeros, and the pairs follow the stored format."""
        ports = re.findall("[12]", command.text())
        form = self.option(_SNP)
        rows = [self.receiver.frequencies]
        for trace in (self.receiver.trace(f"S{to}{source}") for to in ports for source in ports):
            if form == "RI":
                rows += [trace.real, trace.imag]
            else:
                size = np.abs(trace)
                rows += [size if form == "MA" else 20 * np.log10(size + 1e-10)]
                rows += [np.angle(trace, deg=True)]
        return self.numbers(np.concatenate(rows))
