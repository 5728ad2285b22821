"""A SCPI instrument that answers line by line, and whose link can fail."""

import math

from sim.analysers import scpi_parser
from sim.analysers.scpi_parser import CommandTree
from sim.wire.device import Device
from sim.world.world import World

_MESSAGE_S = 0.001  # what each line costs on the virtual clock, as on GPIB; a judgement
_LONGEST_INPUT = 1 << 16


class InstrumentTwin(Device):
    identity: str
    line_end = b"\n"

    def __init__(self, world: World, name: str) -> None:
        """Its faults have that `name` before their own, as in `supply_silence`."""
        super().__init__()
        self.world = world
        self.tree = CommandTree()
        self._name = name
        self._input = bytearray()
        self._is_silent = False
        self._refusing_until = -math.inf
        self._busy_until = -math.inf
        self._reply = b""
        self.tree.add("*IDN?", lambda _: self.identity)
        self.tree.add("*CLS", lambda _: self.tree.errors.clear())
        self.tree.add("*OPC?", lambda _: "1")

    def add_error_queue(self) -> None:
        errors = self.tree.errors
        self.tree.add(
            "SYSTem:ERRor[:NEXT]?", lambda _: errors.popleft() if errors else '0,"No error"'
        )

    def take_time(self, seconds: float) -> None:
        """Nothing is answered or carried out for so long."""
        self._busy_until = self.world.clock.elapsed + seconds

    def accepts(self) -> bool:
        self._suffer_outage()
        return self.world.clock.elapsed >= self._refusing_until

    def connected(self) -> None:
        super().connected()
        self._input.clear()
        self._reply = b""
        self._is_silent = False

    def receive(self, data: bytes) -> None:
        if self._suffer_outage():
            self.hang_up = self._is_silent = True
        elif self.world.faults.take(f"{self._name}_silence"):
            self._is_silent = True
        if not self._is_silent and len(self._input) < _LONGEST_INPUT:
            self._input += data

    def _suffer_outage(self) -> bool:
        fault = self.world.faults.take(f"{self._name}_dropped")
        if fault:
            self._refusing_until = self.world.clock.elapsed + (fault.size or 0.0)
        return fault is not None

    def advance(self) -> float | None:
        messages = scpi_parser.lines(self._input)
        while self.world.clock.elapsed >= self._busy_until:
            self.output += self._reply
            self._reply = b""
            if (message := next(messages, None)) is None:
                return None
            self.world.clock.spend(_MESSAGE_S)
            replies = map(self.tree.execute, scpi_parser.parse_message(message))
            if given := [reply for reply in replies if reply is not None]:
                self._reply = scpi_parser.joined(given).removesuffix(b"\n") + self.line_end
        return self._busy_until


class StandIn(InstrumentTwin):
    """Holds one number, which has no effect on the scene."""

    identity = "quietzone,stand-in,0,1"

    def __init__(self, world: World, value: float) -> None:
        super().__init__(world, "stand-in")
        self.value = value
        self.add_error_queue()
        self.tree.add("VALue", lambda command: setattr(self, "value", command.number()))
        self.tree.add("VALue?", lambda _: repr(self.value))
