"""The wire side of a SCPI analyser: commands carried out in turn, and replies in its format."""

import math
from collections import deque
from collections.abc import Sequence
from typing import ClassVar

from sim.analysers import scpi_parser
from sim.analysers.base import AnalyserTwin
from sim.analysers.receiver import AnalyserModel
from sim.analysers.scpi_parser import Command, CommandTree, ScpiError, ScpiReply
from sim.world.mechanics import Floats
from sim.world.world import World

_MESSAGE_S = 1e-4  # what each line costs on the virtual clock; a judgement


class ScpiMessages(AnalyserTwin):
    data_bits: int
    """The size of each number in a data reply, or 0 if the numbers are sent as text."""
    swapped: bool
    """Whether a data reply is little-endian."""
    block_digits: ClassVar[int] = 0
    """The fewest digits in which a block's header gives its length."""
    waiting_commands: ClassVar[tuple[str, ...]] = ("*OPC?", "*WAI")
    """The commands that hold back all that follows them until a measurement ends."""

    def __init__(self, world: World, model: AnalyserModel | None = None) -> None:
        super().__init__(world, model)
        self.tree = CommandTree()
        self._commands: deque[Command] = deque()
        self._replies: list[str | bytes] = []

    def connected(self) -> None:
        super().connected()
        self._commands.clear()
        self._replies.clear()

    def advance(self) -> float | None:
        messages = scpi_parser.lines(self.input)
        while True:
            self.receiver.catch_up()
            while self._commands:
                if self._commands[0].header in self.waiting_commands and (due := self.busy_until()):
                    return due if due < math.inf else None
                self._execute(self._commands.popleft())
            if self._replies:
                self.send(self.joined(self._replies))
                self._replies.clear()
            if due := self.input_held_until():
                return due
            if (message := next(messages, None)) is None:
                return None
            self.world.clock.spend(_MESSAGE_S)
            self._commands += self.parse(message)

    def _execute(self, command: Command) -> None:
        if (reply := self.tree.execute(command)) is not None:
            self._replies.append(reply)
        else:
            self.command_done()

    def command_done(self) -> None:
        """After each command without a reply, which may have changed a setting."""

    def input_held_until(self) -> float | None:
        """When the next line is taken, if not at once."""
        return None

    def busy_until(self) -> float | None:
        """When a waiting command may go on, if not at once."""
        return self.receiver.done_at

    @staticmethod
    def parse(message: str) -> Sequence[Command]:
        return scpi_parser.parse_message(message)

    @staticmethod
    def joined(replies: Sequence[str | bytes]) -> bytes:
        return scpi_parser.joined(replies)

    def set_byte_order(self, command: Command) -> None:
        self.swapped = command.choice("NORMal", "SWAPped") == "SWAP"

    def set_format(self, command: Command) -> None:
        """As ASCii,0 or REAL,32 or REAL,64."""
        bits = round(command.number(1)) if command.choice("ASCii", "REAL") == "REAL" else 0
        if bits not in (0, 32, 64):
            raise ScpiError(-224, "Illegal parameter value")
        self.data_bits = bits

    def read_format(self, command: Command) -> str:
        return f"REAL,{self.data_bits}" if self.data_bits else "ASC,0"

    def data_reply(self, values: Floats) -> ScpiReply:
        """A data reply in the present format."""
        values = self.with_data_faults(values)
        if not self.data_bits:
            return ",".join(f"{value:+.11E}" for value in values)
        byte_order = "<" if self.swapped else ">"
        dtype = f"{byte_order}f{self.data_bits // 8}"
        return scpi_parser.block(values.astype(dtype).tobytes(), self.block_digits)
