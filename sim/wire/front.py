"""What VXI-11 and HiSLIP share: messages that end with END, and a device clear.

The instrument behind a front never learns that a link has come or gone. So a parser that waits
in `*OPC?` goes on waiting, and takes no command, until its sweep ends or a device clear frees it.
"""

import re
from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

from sim.wire.device import Device

MESSAGE_AVAILABLE = 0x10
"""The MAV bit of the status byte."""


class QueuedReply(NamedTuple):
    data: bytes
    end: bool
    """Whether END comes with its last byte. A reply that was cut off has none."""


class Front(ABC):
    def __init__(self, instrument: Device, bare_blocks: bool = True) -> None:
        """With `bare_blocks`, a data block ends with END alone, and no line feed."""
        self.instrument = instrument
        self.replies: deque[QueuedReply] = deque()
        self.connections: list[FrontConnection] = []
        self._bare_blocks = bare_blocks

    @abstractmethod
    def connection(self) -> "FrontConnection":
        """What serves one more TCP connection."""

    def write(self, data: bytes, end: bool) -> None:
        """To the parser, END is as good as a line feed."""
        self.instrument.receive(data + b"\n" if end and not data.endswith(b"\n") else data)

    def device_clear(self) -> None:
        self.replies.clear()
        self.instrument.device_clear()

    def advance(self) -> float | None:
        """Let the instrument work, and queue what it says."""
        instrument = self.instrument
        wake = instrument.advance()
        if said := bytes(instrument.output):
            instrument.output.clear()
            if self.replies and not self.replies[-1].end:  # that message goes on
                said = self.replies.pop().data + said
            is_bare = self._bare_blocks and _is_block(said)
            data = said[:-1] if is_bare else said
            self.replies.append(QueuedReply(data, end=said.endswith(b"\n")))
        if instrument.hang_up:
            instrument.hang_up = False
            for connection in self.connections:
                connection.hang_up = True
        return wake


class FrontConnection(Device):
    def __init__(self, front: Front) -> None:
        super().__init__()
        self.input = bytearray()
        self._peers = front.connections

    def connected(self) -> None:
        self._peers.append(self)

    def disconnected(self) -> None:
        self._peers.remove(self)

    def receive(self, data: bytes) -> None:
        self.input += data


def _is_block(reply: bytes) -> bool:
    """Whether the reply is one whole block of definite length, and a line feed."""
    if not re.match(rb"#[1-9]", reply):
        return False
    payload_at = 2 + int(reply[1:2])
    length = reply[2:payload_at]
    return length.isdigit() and reply[payload_at + int(length) :] == b"\n"
