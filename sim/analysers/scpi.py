"""What SCPI analysers share: common commands, and the settings behind them."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sim.analysers.calibration import delayed
from sim.analysers.receiver import PRESET_DBM, AnalyserModel
from sim.analysers.scpi_messages import ScpiMessages
from sim.analysers.scpi_parser import Command, Handler, ScpiError, ScpiReply
from sim.analysers.stored_settings import Preset, StoredSettings
from sim.world.mechanics import Floats
from sim.world.world import Complexes, World

_BANDWIDTHS = [step * 10**power for power in range(7) for step in (1, 2, 3, 5, 7)]
_CHANNEL_PREFIXES = ("SENSe#", "SOURce#", "INITiate#", "TRIGger#", "CONFigure:CHANnel#")
_LEAST_MAGNITUDE = 1e-10  # keeps an empty trace finite in decibels

# What the last user left, chosen to be unlike any plan's.
_LEFT_DBM = -12.0
_LEFT_AVERAGES = 7
_LEFT_SWEEP_S = 2.5
LEFT_SLOPE_DB_PER_GHZ = 2.0
LEFT_EXTENSION_S = 120e-12

PORTS = (1, 2)
SWEEP_TYPE = "SENSe#:SWEep:TYPE"
AUTO_TIME = "SENSe#:SWEep:TIME:AUTO"
SLOPED = "SOURce#:POWer[:LEVel]:SLOPe:STATe"
EXTENDED = "SENSe#:CORRection:EXTension[:STATe]"
CORRECTION = "SENSe#:CORRection[:STATe]"


class ScpiAnalyser(ScpiMessages):
    receiver_settings: ClassVar[Mapping[str, str]] = {
        "SENSe#:FREQuency:STARt": "start",
        "SENSe#:FREQuency:STOP": "stop",
        "SENSe#:SWEep:POINts": "points",
        "SENSe#:BWIDth[:RESolution]": "if_bandwidth",
        "SENSe#:BANDwidth[:RESolution]": "if_bandwidth",
        "SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]": "power",
        "SENSe#:AVERage:COUNt": "averages",
        "SENSe#:AVERage[:STATe]": "averaging",
        "OUTPut#[:STATe]": "output",
    }
    """The attribute of the receiver that each of these commands sets and reads."""
    options: ClassVar[Mapping[str, Preset]] = {}
    """All other settings, by their commands, each with its preset."""
    coupling: ClassVar[str | None] = None
    """The option that gives all ports of a channel one level. Without one, they always have."""
    number_formats: ClassVar[Mapping[type, str]] = {float: "+.11E", int: "+d", bool: "d"}

    def __init__(self, world: World, model: AnalyserModel | None = None) -> None:
        super().__init__(world, model)
        self.preset()
        for pattern, handler in self.commands().items():
            self._add(pattern, handler)
        for pattern, name in self.receiver_settings.items():
            self._add_setting(pattern, name)
        for pattern in self.options:
            self._add_option(pattern)

    @property
    def identity(self) -> str:
        return f"{self.model.maker},{self.model.name},SIMULATED,1.0"

    def commands(self) -> dict[str, Handler]:
        errors = self.tree.errors
        return {
            "*IDN?": lambda _: self.identity,
            "*RST": lambda _: self.preset(),
            "SYSTem:PRESet": lambda _: self.preset(),
            "*CLS": lambda _: errors.clear(),
            "*OPC?": lambda _: format(1, self.number_formats[int]),
            "*OPT?": lambda _: '""',
            "*WAI": lambda _: None,
            "SYSTem:ERRor[:NEXT]?": lambda _: errors.popleft() if errors else '+0,"No error"',
            "FORMat:BORDer": self.set_byte_order,
            "FORMat:BORDer?": lambda _: "SWAP" if self.swapped else "NORM",
            "SENSe#:AVERage:CLEar": lambda _: self.receiver.clear_average(),
            CORRECTION: self._set_correction,
            f"{CORRECTION}?": lambda _: f"{self.receiver.corrected:d}",
            "SENSe#:SWEep:TIME": self._set_sweep_time,
            "SENSe#:SWEep:TIME?": lambda _: f"{self.receiver.pass_time:+.11E}",
        }

    def preset(self) -> None:
        self.reset_receiver()
        self.data_bits = 0
        self.swapped = False
        self.stored = StoredSettings(self.options)
        self.channels = [1]
        """The channels that exist. Only the first measures, and the others only give power."""
        self._levels: dict[tuple[int, int], float] = {}
        """In dBm, by channel and port. That of channel 1, port 1 is the receiver's `power`."""
        self.receiver.run(math.inf)

    def leave_used(self, low: float, high: float) -> None:
        super().leave_used(low, high)
        receiver = self.receiver
        receiver.output = False
        receiver.power = _LEFT_DBM
        receiver.averaging = True
        receiver.averages = _LEFT_AVERAGES
        if AUTO_TIME in self.options:
            self.stored.put(AUTO_TIME, False)
            receiver.least_sweep_time = _LEFT_SWEEP_S
        for pattern in self.options.keys() & {SLOPED, EXTENDED}:
            self.stored.put(pattern, True)
        if self.coupling:
            self.stored.put(self.coupling, False)
            self._levels[1, 2] = self.model.power[1]

    def add_loud_channel(self, channel: int) -> None:
        self.channels = sorted({*self.channels, channel})
        self._levels |= {(channel, port): self.model.power[1] for port in PORTS}

    def panel(self) -> dict[str, object]:
        levels = {
            f"level {channel}.{port}": self.level(channel, port)
            for channel in self.channels
            for port in PORTS
        }
        formats = {"bits": self.data_bits, "swapped": self.swapped}
        return super().panel() | self.stored.changed() | levels | formats

    def processed(self, sweep: Complexes) -> Complexes:
        if EXTENDED in self.options and self.stored.get(EXTENDED):
            sweep = sweep * delayed(self.receiver.frequencies, -LEFT_EXTENSION_S)
        return super().processed(sweep)

    def level(self, channel: int, port: int) -> float:
        """The level that a port is set to, in dBm."""
        if self._is_coupled(channel):
            port = 1
        if (channel, port) == (1, 1):
            return self.receiver.power
        return self._levels.get((channel, port), PRESET_DBM)

    def _is_coupled(self, channel: int) -> bool:
        return self.coupling is None or bool(self.stored.get(self.coupling, channel))

    def port_dbm(self, channel: int, port: int) -> float:
        """The most that a port gives during a sweep of that channel."""
        if self.stored.get(SWEEP_TYPE, channel) == "POW":
            return self.model.power[1]
        level = self.level(channel, port)
        if SLOPED in self.options and self.stored.get(SLOPED, channel):
            level += LEFT_SLOPE_DB_PER_GHZ * self.receiver.stop / 1e9
        return level

    def is_sweeping(self, channel: int) -> bool:
        """Whether triggers reach that channel, which is not the first."""
        return False

    def emitted_dbm(self) -> float:
        if not self.receiver.output:
            return -math.inf
        live = [channel for channel in self.channels if channel == 1 or self.is_sweeping(channel)]
        return max(self.port_dbm(channel, port) for channel in live for port in PORTS)

    def command_done(self) -> None:
        self.strongest_dbm = max(self.strongest_dbm, self.emitted_dbm())

    def report_error(self) -> None:
        self.tree.report(ScpiError(-310, "System error; phase lock lost"))

    def options_changed(self) -> None:
        if AUTO_TIME in self.options and self.stored.get(AUTO_TIME):
            self.receiver.least_sweep_time = 0.0

    def stimulus_changed(self) -> None:
        """Called when the band or the number of points has changed."""

    def _add(self, pattern: str, handler: Handler) -> None:
        of_a_channel = pattern.startswith(_CHANNEL_PREFIXES)

        def checked(command: Command) -> ScpiReply:
            if pattern.removesuffix("?") in self.model.lacks:
                raise ScpiError(-113, "Undefined header")
            if of_a_channel and command.suffixes[0] not in self.channels:
                raise ScpiError(-114, "Header suffix out of range")
            return handler(command)

        self.tree.add(pattern, checked)

    def _add_option(self, pattern: str) -> None:
        def write(command: Command) -> None:
            if pattern == self.coupling:  # coupling loses the second port's level
                channel = command.suffixes[0]
                self._levels[channel, 2] = self.level(channel, 2)
            self.stored.write(pattern, command)
            self.options_changed()

        self._add(pattern, write)
        self._add(f"{pattern}?", lambda command: self.stored.read(pattern, command))

    def _add_setting(self, pattern: str, name: str) -> None:
        kind = type(getattr(self.receiver, name))

        def write(command: Command) -> None:
            least, most = self._range(name)
            asked = command.flag() if kind is bool else command.number()
            value = min(max(asked, least), most)
            if value != asked:
                self.report_clipping()
            if name == "if_bandwidth":
                value = next(width for width in _BANDWIDTHS if width >= value)
            if name == "power" and command.suffixes:
                self.set_level(command.suffixes[0], command.suffixes[1], value)
            else:
                self._set(name, float(value) if kind is float else kind(round(value)))

        def read(command: Command) -> str:
            if name == "power" and command.suffixes:
                return format(self.level(*command.suffixes), self.number_formats[kind])
            return format(self.read_setting(name), self.number_formats[kind])

        self._add(pattern, write)
        self._add(f"{pattern}?", read)

    def read_setting(self, name: str) -> float:
        value: float = getattr(self.receiver, name)
        return value

    def _set(self, name: str, value: float) -> None:
        receiver = self.receiver
        is_new = value != getattr(receiver, name)
        setattr(receiver, name, value)
        if receiver.start > receiver.stop:  # one end pushes the other along
            receiver.start = receiver.stop = value
        if is_new and name in ("start", "stop", "points"):
            self.stimulus_changed()
        receiver.settings_changed()

    def set_level(self, channel: int, port: int, dbm: float) -> None:
        if self._is_coupled(channel):
            port = 1
        if (channel, port) == (1, 1):
            self._set("power", float(dbm))
        else:
            self._levels[channel, port] = float(dbm)

    def _set_correction(self, command: Command) -> None:
        if calibration := self.receiver.calibration:
            calibration.on = command.flag()
        elif command.flag():
            raise ScpiError(-221, "Settings conflict; no calibration")

    def _set_sweep_time(self, command: Command) -> None:
        self.receiver.least_sweep_time = command.number()
        if AUTO_TIME in self.options:
            self.stored.put(AUTO_TIME, False)

    def _range(self, name: str) -> tuple[float, float]:
        ranges: dict[str, tuple[float, float]] = {
            "start": self.model.band,
            "stop": self.model.band,
            "points": self.model.points,
            "if_bandwidth": (1, _BANDWIDTHS[-1]),
            "power": self.model.power,
            "averages": (1, self.model.most_averages),
        }
        return ranges.get(name, (0, 1))  # the others are switches

    def report_clipping(self) -> None:
        self.tree.report(ScpiError(-222, "Data out of range"))

    def trace_reply(self, parameter: str) -> ScpiReply:
        return self.data_reply(self.receiver.trace(parameter).view(float))

    def frequency_reply(self, command: Command) -> ScpiReply:
        return self.data_reply(self.receiver.frequencies)


def s_parameter(command: Command, index: int = 0) -> str:
    if (parameter := command.text(index).upper()) not in ("S11", "S21", "S12", "S22"):
        raise ScpiError(-224, "Illegal parameter value")
    return parameter


def formatted(trace: Complexes, form: str) -> Complexes:
    """A trace as on the screen: a pair for each point, of which most formats use the first."""
    if form in ("POL", "SMIT", "SCOM"):
        return trace
    return np.asarray(np.angle(trace, deg=True) if form == "PHAS" else decibels(trace), complex)


def decibels(trace: Complexes) -> Floats:
    return np.asarray(20 * np.log10(np.abs(trace) + _LEAST_MAGNITUDE))
