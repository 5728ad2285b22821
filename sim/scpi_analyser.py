"""What SCPI analysers share: the message loop, common commands, data formats and faults."""

from abc import abstractmethod
from collections import deque

import numpy as np

from sim import scpi
from sim.device import Device
from sim.mechanics import Floats
from sim.receiver import Receiver
from sim.scpi import Command, CommandTree, Reply, ScpiError
from sim.world import World

_MESSAGE_S = 1e-4  # on the virtual clock
_LONGEST_INPUT = 1 << 20


class ScpiAnalyser(Device):
    def __init__(self, world: World, identity: str) -> None:
        super().__init__()
        self.world = world
        self.receiver = Receiver(world)
        self.tree = CommandTree()
        self.bits = 0
        """Of each number in a data reply; 0 is text."""
        self.swapped = False
        self._input = bytearray()
        self._commands: deque[Command] = deque()
        self._replies: list[str | bytes] = []
        self._silent = False
        self._withheld: bytes | None = None
        self._cut = False
        self._refusing_until = -1.0
        errors = self.tree.errors
        for pattern, handler in {
            "*IDN?": lambda _: identity,
            "*RST": lambda _: self.preset(),
            "SYSTem:PRESet": lambda _: self.preset(),
            "*CLS": lambda _: errors.clear(),
            "*OPC?": lambda _: "+1",
            "*WAI": lambda _: None,
            "SYSTem:ERRor[:NEXT]?": lambda _: errors.popleft() if errors else '+0,"No error"',
            "SYSTem:ERRor:COUNt?": lambda _: f"{len(errors):+d}",
            "FORMat:BORDer": self._set_byte_order,
            "FORMat:BORDer?": lambda _: "SWAP" if self.swapped else "NORM",
        }.items():
            self.tree.add(pattern, handler)

    @abstractmethod
    def preset(self) -> None: ...

    def _set_byte_order(self, command: Command) -> None:
        self.swapped = command.choice("NORMal", "SWAPped") == "SWAP"

    def numbers(self, values: Floats) -> Reply:
        """A data reply in the present format."""
        if self.world.faults.take("non_finite"):
            values = values.copy()
            spoilt = self.world.faults.random.choice([np.nan, np.inf, 9.91e37])
            values[self.world.faults.random.integers(len(values))] = spoilt
        if not self.bits:
            return ",".join(f"{value:+.11E}" for value in values)
        self._cut = self.world.faults.take("cut_block") is not None
        kind = f"{'<' if self.swapped else '>'}f{self.bits // 8}"
        return scpi.block(values.astype(kind).tobytes())

    def trigger(self, sweeps: int) -> None:
        self.world.triggered()
        self.receiver.run(sweeps)
        faults = self.world.faults
        if faults.take("preset"):
            self.preset()
        if faults.take("queued_error"):
            self.tree.report(ScpiError(-310, "System error; phase lock lost"))
        if faults.take("silence"):
            self._silent = True
        if faults.take("late_reply"):
            self._withheld = b""
        if fault := faults.take("dropped_connection", "refused_connection"):
            self.hang_up = self._silent = True
            if fault.kind == "refused_connection":
                self._refusing_until = self.world.clock.elapsed + (fault.size or 10.0)

    def accepts(self) -> bool:
        if self.world.faults.sweeps == 0 and (
            fault := self.world.faults.take("refused_connection")
        ):
            self._refusing_until = self.world.clock.elapsed + (fault.size or 2.0)
        return self.world.clock.elapsed >= self._refusing_until

    def connected(self) -> None:
        super().connected()
        self._input.clear()
        self._commands.clear()
        self._replies.clear()
        self._silent, self._withheld = False, None

    def receive(self, data: bytes) -> None:
        if len(self._input) < _LONGEST_INPUT:
            self._input += data

    def advance(self) -> float | None:
        messages = scpi.lines(self._input)
        while True:
            while self._commands:
                self.receiver.catch_up()
                if self._commands[0].header in ("*OPC?", "*WAI") and self.receiver.done_at:
                    return self.receiver.done_at
                if (reply := self.tree.execute(self._commands.popleft())) is not None:
                    self._replies.append(reply)
            if self._replies:
                self._send(scpi.joined(self._replies))
                self._replies.clear()
            if (message := next(messages, None)) is None:
                return None
            self.world.clock.spend(_MESSAGE_S)
            self._commands += scpi.parse_message(message)

    def _send(self, reply: bytes) -> None:
        if self._cut:
            reply, self._cut = reply[: len(reply) // 2], False
        if self._withheld is not None:  # from now on each answer comes one question late
            reply, self._withheld = self._withheld, reply
        if not self._silent:
            self.output += reply
