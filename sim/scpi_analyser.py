"""What SCPI analysers share: the message loop, common commands, settings and data formats."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np

from sim import scpi
from sim.analyser import Analyser
from sim.mechanics import Floats
from sim.receiver import Model, Receiver
from sim.scpi import Command, CommandTree, Handler, Reply, ScpiError
from sim.world import Complexes, World

_MESSAGE_S = 1e-4  # on the virtual clock
_shown = lru_cache(maxsize=64, typed=True)(format)  # a client asks for its settings at each sweep
_BANDWIDTHS = [step * 10**power for power in range(7) for step in (1, 2, 3, 5, 7)]


class ScpiAnalyser(Analyser):
    settings: ClassVar[Mapping[str, str]] = {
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
    """Those of the receiver, by their commands."""
    options: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Settings that are one of some words; the first is the preset."""
    forms: ClassVar[Mapping[type, str]] = {float: "+.11E", int: "+d", bool: "d"}
    block_digits: ClassVar[int] = 0

    def __init__(self, world: World, model: Model | None = None) -> None:
        super().__init__(world, model)
        self.tree = CommandTree()
        self._commands: deque[Command] = deque()
        self._replies: list[str | bytes] = []
        self.preset()
        for pattern, handler in self.commands().items():
            self.tree.add(pattern, handler)
        for pattern, name in self.settings.items():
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
            "*OPC?": lambda _: format(1, self.forms[int]),
            "*OPT?": lambda _: '""',
            "*WAI": lambda _: None,
            "SYSTem:ERRor[:NEXT]?": lambda _: errors.popleft() if errors else '+0,"No error"',
            "FORMat:BORDer": self._set_byte_order,
            "FORMat:BORDer?": lambda _: "SWAP" if self.swapped else "NORM",
            "SENSe#:AVERage:CLEar": lambda _: self.receiver.clear_average(),
            "SENSe#:CORRection[:STATe]?": lambda _: "0",
            "SENSe#:SWEep:TIME": lambda c: setattr(self.receiver, "least_sweep_time", c.number()),
            "SENSe#:SWEep:TIME?": lambda _: f"{self.receiver.sweep_time:+.11E}",
        }

    def preset(self) -> None:
        self.receiver = Receiver(self.world, self.model)
        self.bits, self.swapped = 0, False
        """Of each number in a data reply, where 0 is text; and whether it is little-endian."""
        self._chosen: dict[str, str] = {}
        self.receiver.run(math.inf)

    def complain(self) -> None:
        self.tree.report(ScpiError(-310, "System error; phase lock lost"))

    def option(self, pattern: str) -> str:
        return self._chosen.get(pattern) or scpi.short(self.options[pattern][0])

    def options_changed(self) -> None:
        pass

    def _add_option(self, pattern: str) -> None:
        def write(command: Command) -> None:
            self._chosen[pattern] = command.choice(*self.options[pattern])
            self.options_changed()

        self.tree.add(pattern, write)
        self.tree.add(f"{pattern}?", lambda _: self.option(pattern))

    def _add_setting(self, pattern: str, name: str) -> None:
        kind = type(getattr(self.receiver, name))

        def write(command: Command) -> None:
            least, most = self._range(name)
            asked = command.flag() if kind is bool else command.number()
            value = min(max(asked, least), most)
            if value != asked:
                self.clipped()
            if name == "if_bandwidth":
                value = next(width for width in _BANDWIDTHS if width >= value)
            receiver = self.receiver
            setattr(receiver, name, value * 1.0 if kind is float else kind(round(value)))
            if receiver.start > receiver.stop:  # one end pushes the other along
                receiver.start = receiver.stop = value
            receiver.settings_changed()

        self.tree.add(pattern, write)
        self.tree.add(
            f"{pattern}?", lambda _: _shown(getattr(self.receiver, name), self.forms[kind])
        )

    def _range(self, name: str) -> tuple[float, float]:
        ranges: dict[str, tuple[float, float]] = {
            "start": self.model.band,
            "stop": self.model.band,
            "points": self.model.points,
            "if_bandwidth": (1, _BANDWIDTHS[-1]),
            "power": self.model.power,
            "averages": (1, self.model.most_averages),
        }
        return ranges.get(name, (0, 1))

    def clipped(self) -> None:
        self.tree.report(ScpiError(-222, "Data out of range"))

    def _set_byte_order(self, command: Command) -> None:
        self.swapped = command.choice("NORMal", "SWAPped") == "SWAP"

    def set_format(self, command: Command) -> None:
        """As ASCii,0 or REAL,32 or REAL,64."""
        bits = round(command.number(1)) if command.choice("ASCii", "REAL") == "REAL" else 0
        if bits not in (0, 32, 64):
            raise ScpiError(-224, "Illegal parameter value")
        self.bits = bits

    def read_format(self, command: Command) -> str:
        return f"REAL,{self.bits}" if self.bits else "ASC,0"

    def numbers(self, values: Floats) -> Reply:
        """A data reply in the present format."""
        values = self.spoilt(values)
        if not self.bits:
            return ",".join(f"{value:+.11E}" for value in values)
        kind = f"{'<' if self.swapped else '>'}f{self.bits // 8}"
        return scpi.block(values.astype(kind).tobytes(), self.block_digits)

    def trace(self, parameter: str) -> Reply:
        return self.numbers(self.receiver.trace(parameter).view(float))

    def frequencies(self, command: Command) -> Reply:
        return self.numbers(self.receiver.frequencies)

    def connected(self) -> None:
        super().connected()
        self._commands.clear()
        self._replies.clear()

    def advance(self) -> float | None:
        messages = scpi.lines(self.input)
        while True:
            self.receiver.catch_up()
            while self._commands:
                if self._commands[0].header in ("*OPC?", "*WAI") and (due := self.busy_until()):
                    return due if due < math.inf else None
                if (reply := self.tree.execute(self._commands.popleft())) is not None:
                    self._replies.append(reply)
            if self._replies:
                self.send(self.joined(self._replies))
                self._replies.clear()
            if (message := next(messages, None)) is None:
                return None
            self.world.clock.spend(_MESSAGE_S)
            self._commands += self.parse(message)

    def busy_until(self) -> float | None:
        return self.receiver.done_at

    @staticmethod
    def parse(message: str) -> Sequence[Command]:
        return scpi.parse_message(message)

    @staticmethod
    def joined(replies: Sequence[str | bytes]) -> bytes:
        return scpi.joined(replies)


def s_parameter(command: Command, index: int = 0) -> str:
    if (parameter := command.text(index).upper()) not in ("S11", "S21", "S12", "S22"):
        raise ScpiError(-224, "Illegal parameter value")
    return parameter


def formatted(trace: Complexes, form: str) -> Complexes:
    """As the screen shows it: a pair for each point, of which most formats use the first."""
    if form in ("POL", "SMIT", "SCOM"):
        return trace
    return np.asarray(
        np.angle(trace, deg=True) if form == "PHAS" else 20 * np.log10(np.abs(trace) + 1e-10),
        complex,
    )
