"""A two-port Keysight PNA with one channel."""

import math
import re
from dataclasses import dataclass

import numpy as np

from sim.receiver import Receiver
from sim.scpi import Command, Handler, Reply, ScpiError
from sim.scpi_analyser import ScpiAnalyser
from sim.world import World

# Lowest and highest frequency in Hz.
MODELS = {"N5247A": (1e7, 6.7e10), "N5291A": (900.0, 1.2e11)}
_BANDWIDTHS = [step * 10**power for power in range(7) for step in (1, 2, 3, 5, 7)]
_POWER_DBM = (-90.0, 13.0)
_MOST_POINTS = 100_001
_MOST_AVERAGES = 65_536
# Settings that are kept and read back but change no measurement; the first option is the preset.
_CHOICES = {
    "SENSe#:SWEep:TYPE": ("LINear",),
    "SENSe#:AVERage:MODE": ("SWEep", "POINt"),
    "TRIGger[:SEQuence]:SOURce": ("IMMediate",),
    "MMEMory:STORe:TRACe:FORMat:SNP": ("AUTO", "RI", "MA", "DB"),
}


@dataclass
class _Measurement:
    name: str
    parameter: str
    number: int


class PNA(ScpiAnalyser):
    def __init__(self, world: World, model: str = "N5247A") -> None:
        super().__init__(world, f"Keysight Technologies,{model},SIMULATED,A.13.95.09")
        self._band = MODELS[model]
        self.preset()
        self._add_setting("SENSe#:FREQuency:STARt", "start", *self._band)
        self._add_setting("SENSe#:FREQuency:STOP", "stop", *self._band)
        self._add_setting("SENSe#:SWEep:POINts", "points", 1, _MOST_POINTS)
        self._add_setting("SENSe#:BWIDth[:RESolution]", "if_bandwidth", 1, _BANDWIDTHS[-1])
        self._add_setting("SENSe#:BANDwidth[:RESolution]", "if_bandwidth", 1, _BANDWIDTHS[-1])
        self._add_setting("SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", "power", *_POWER_DBM)
        self._add_setting("SENSe#:AVERage:COUNt", "averages", 1, _MOST_AVERAGES)
        self._add_setting("SENSe#:AVERage[:STATe]", "averaging", 0, 1)
        self._add_setting("OUTPut[:STATe]", "output", 0, 1)
        for pattern in _CHOICES:
            self._add_choice(pattern)
        for pattern, handler in (self._sweep_commands() | self._trace_commands()).items():
            self.tree.add(pattern, handler)

    def preset(self) -> None:
        self.receiver = Receiver(self.world)
        self.bits, self.swapped = 0, False
        self._choices: dict[str, str] = {}
        self._mode, self._group = "CONT", 1
        self._measurements = [_Measurement("CH1_S11_1", "S11", 1)]
        self._selected = "CH1_S11_1"
        self._shown = [1]
        self._measurements_changed()
        self.receiver.run(math.inf)

    def _add_setting(self, pattern: str, name: str, least: float, most: float) -> None:
        kind = type(getattr(self.receiver, name))

        def write(command: Command) -> None:
            asked = command.flag() if kind is bool else command.number()
            value = min(max(asked, least), most)
            if value != asked:
                self.tree.report(ScpiError(-222, "Data out of range"))
            if name == "if_bandwidth":
                value = next(width for width in _BANDWIDTHS if width >= value)
            receiver = self.receiver
            setattr(receiver, name, value * 1.0 if kind is float else kind(round(value)))
            if receiver.start > receiver.stop:  # one end pushes the other along
                receiver.start = receiver.stop = value
            receiver.settings_changed()

        def read(command: Command) -> str:
            value = getattr(self.receiver, name)
            return (
                f"{value:+.11E}"
                if kind is float
                else f"{value:d}"
                if kind is bool
                else f"{value:+d}"
            )

        self.tree.add(pattern, write)
        self.tree.add(f"{pattern}?", read)

    def _add_choice(self, pattern: str) -> None:
        options = _CHOICES[pattern]
        preset = Command("", options).choice(*options)
        self.tree.add(pattern, lambda c: self._choices.update({pattern: c.choice(*options)}))
        self.tree.add(f"{pattern}?", lambda _: self._choices.get(pattern, preset))

    def _sweep_commands(self) -> dict[str, Handler]:
        return {
            "ABORt": lambda _: self.receiver.run(math.inf if self._mode == "CONT" else 0),
            "FORMat[:DATA]": self._set_format,
            "FORMat[:DATA]?": lambda _: f"REAL,{self.bits}" if self.bits else "ASC,0",
            "SENSe#:FREQuency:CENTer?": lambda _: f"{np.mean(self.receiver.frequencies):+.11E}",
            "SENSe#:FREQuency:SPAN?": lambda _: f"{np.ptp(self.receiver.frequencies):+.11E}",
            "SENSe#:AVERage:CLEar": lambda _: self.receiver.clear_average(),
            "SENSe#:CORRection[:STATe]?": lambda _: "0",
            "SENSe#:SWEep:TIME": lambda c: setattr(self.receiver, "least_sweep_time", c.number()),
            "SENSe#:SWEep:TIME?": lambda _: f"{self.receiver.sweep_time:+.11E}",
            "SENSe#:SWEep:GROups:COUNt": self._set_group,
            "SENSe#:SWEep:GROups:COUNt?": lambda _: f"{self._group:+d}",
            "SENSe#:SWEep:MODE": self._set_mode,
            "SENSe#:SWEep:MODE?": self._read_mode,
            "SENSe#:X[:VALues]?": lambda _: self.numbers(self.receiver.frequencies),
            "SYSTem:ACTive:CHANnel?": lambda _: "+1",
            "SYSTem:CHANnels:CATalog?": lambda _: '"1"',
            "SYSTem:CAPability:HARDware:PORTs:COUNt?": lambda _: "+2",
            "SYSTem:CAPability:POINts:MAXimum?": lambda _: f"{_MOST_POINTS:+d}",
        }

    def _set_format(self, command: Command) -> None:
        bits = round(command.number(1)) if command.choice("ASCii", "REAL") == "REAL" else 0
        if bits not in (0, 32, 64):
            raise ScpiError(-224, "Illegal parameter value")
        self.bits = bits

    def _set_group(self, command: Command) -> None:
        self._group = min(max(round(command.number()), 1), _MOST_AVERAGES)

    def _set_mode(self, command: Command) -> None:
        self._mode = command.choice("HOLD", "CONTinuous", "GROups", "SINGle")
        if self._mode in ("HOLD", "CONT"):
            self.receiver.run(math.inf if self._mode == "CONT" else 0)
        else:
            # One trigger adds one sweep to the average, unless each point is averaged by itself.
            by_point = (
                self._choices.get("SENSe#:AVERage:MODE") == "POIN" and self.receiver.averaging
            )
            sweeps = self._group if self._mode == "GRO" else 1
            self.trigger(sweeps * (self.receiver.averages if by_point else 1))

    def _read_mode(self, command: Command) -> str:
        if self.receiver.done_at:  # so that a client that only polls sees a virtual sweep end
            self.world.clock.spend(self.receiver.sweep_time / 2)
        return self._mode if self.receiver.remaining else "HOLD"

    def _trace_commands(self) -> dict[str, Handler]:
        return {
            "CALCulate#:PARameter[:DEFine]:EXTended": self._define,
            "CALCulate#:PARameter:DELete[:NAME]": self._delete,
            "CALCulate#:PARameter:SELect": lambda c: self._select(self._named(c.text())),
            "CALCulate#:PARameter:SELect?": lambda _: f'"{self._selected}"',
            "CALCulate#:PARameter:MNUMber[:SELect]": lambda c: self._select(self._nth(c.number())),
            "CALCulate#:PARameter:MNUMber[:SELect]?": lambda _: f"{self._current().number:+d}",
            "CALCulate#:PARameter:CATalog[:EXTended]?": lambda _: _quoted(
                [f"{m.name},{m.parameter}" for m in self._measurements], "NO CATALOG"
            ),
            "CALCulate#:DATA?": self._read_selected,
            "CALCulate#:MEASure#:DATA:SDATA?": lambda c: self._data(self._nth(c.suffixes[1])),
            "CALCulate#[:MEASure#]:X[:VALues]?": lambda _: self.numbers(self.receiver.frequencies),
            "CALCulate#:DATA:SNP:PORTs?": self._read_snp,
            "SYSTem:ACTive:MEASurement?": lambda _: f'"{self._selected}"',
            "SYSTem:MEASurement:CATalog?": lambda _: _quoted(
                [str(m.number) for m in self._measurements], ""
            ),
            "DISPlay:WINDow#:CATalog?": lambda _: _quoted(list(map(str, self._shown)), "EMPTY"),
            "DISPlay:WINDow#:TRACe#:FEED": lambda c: self._shown.append(c.suffixes[1]),
        }

    def _define(self, command: Command) -> None:
        name, parameter = command.text(0), command.text(1).upper()
        if not re.fullmatch("S[12][12]", parameter):
            raise ScpiError(-224, "Illegal parameter value")
        if any(measurement.name == name for measurement in self._measurements):
            raise ScpiError(108, "Duplicate measurement name")
        number = 1 + max((measurement.number for measurement in self._measurements), default=0)
        self._measurements.append(_Measurement(name, parameter, number))
        self._measurements_changed()

    def _delete(self, command: Command) -> None:
        self._measurements.remove(self._named(command.text()))
        self._measurements_changed()

    def _measurements_changed(self) -> None:
        self.receiver.parameters = [measurement.parameter for measurement in self._measurements]

    def _named(self, name: str) -> _Measurement:
        for measurement in self._measurements:
            if measurement.name == name:
                return measurement
        raise ScpiError(103, "Measurement not found")

    def _nth(self, number: float) -> _Measurement:
        return self._named(next((m.name for m in self._measurements if m.number == number), ""))

    def _current(self) -> _Measurement:
        return self._named(self._selected)

    def _select(self, measurement: _Measurement) -> None:
        self._selected = measurement.name

    def _read_selected(self, command: Command) -> Reply:
        command.choice("SDATA")
        return self._data(self._current())

    def _data(self, measurement: _Measurement) -> Reply:
        return self.numbers(self.receiver.trace(measurement.parameter).view(float))

    def _read_snp(self, command: Command) -> Reply:
        """Terms that are not measured come as zeros, and the pairs follow the stored format."""
        ports = re.findall("[12]", command.text())
        form = self._choices.get("MMEMory:STORe:TRACe:FORMat:SNP", "DB")
        rows = [self.receiver.frequencies]
        for trace in (self.receiver.trace(f"S{to}{source}") for to in ports for source in ports):
            if form == "RI":
                rows += [trace.real, trace.imag]
            else:
                size = np.abs(trace)
                rows += [size if form == "MA" else 20 * np.log10(size + 1e-10)]
                rows += [np.angle(trace, deg=True)]
        return self.numbers(np.concatenate(rows))


def _quoted(items: list[str], empty: str) -> str:
    return f'"{",".join(items) or empty}"'
