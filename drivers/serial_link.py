"""A PyMeasure adapter over a serial port or `socket://` URL, read line by line with deadlines."""

import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import serial
from pymeasure.adapters import Adapter

from drivers.errors import LinkFault

_SLICE_S = 0.02


class SerialLink(Adapter):
    def __init__(self, port: str, baud: int, timeout: float) -> None:
        super().__init__()
        self.connection: Any = None
        self.port = port
        self.baud = baud
        self.timeout = timeout
        self._received = bytearray()
        self._socket: socket.socket | None = None

    def open(self) -> None:
        self.close()
        try:
            self.connection = serial.serial_for_url(
                self.port, self.baud, timeout=_SLICE_S, write_timeout=self.timeout, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise LinkFault(f"Cannot open the controller at {self.port}: {error}.") from error
        self._socket = getattr(self.connection, "_socket", None)
        if self._socket:  # without this a write followed by a query waits 40 ms
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        if self.connection is not None:
            if self._socket:  # pyserial's own close would sleep for 0.3 s
                self._socket.close()
                self.connection.is_open = False
            with suppress(OSError):
                self.connection.close()
        self.connection = self._socket = None
        self._received.clear()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        if self.connection is None:
            raise LinkFault(f"The controller at {self.port} is not connected.")
        try:
            yield
        except Exception as error:  # an unplugged port also raises termios.error, not an OSError
            self.close()
            raise LinkFault(
                f"The connection to the controller at {self.port} failed: {error}."
            ) from error

    def _write(self, command: str, **kwargs: Any) -> None:
        self._write_bytes(command.encode("ascii") + b"\n")

    def _write_bytes(self, content: bytes, **kwargs: Any) -> None:
        with self._guarded():
            self.connection.write(content)

    def _read(self, **kwargs: Any) -> str:
        line = self.next_line(self.timeout)
        if line is None:
            raise LinkFault(f"The controller at {self.port} did not answer in time.")
        return line

    def next_line(self, seconds: float) -> str | None:
        """The next whole line that is not blank, or None if none comes in time."""
        deadline = time.monotonic() + seconds
        expired = False
        while True:
            while (end := self._received.find(b"\n")) >= 0:
                line = self._received[:end].decode("latin-1").strip()
                del self._received[: end + 1]
                if line:
                    return line
            if expired:
                return None
            expired = time.monotonic() >= deadline
            self._receive(block=not expired)

    def _receive(self, block: bool) -> None:
        with self._guarded():
            if self._socket is None:
                self._received += self.connection.read(self.connection.in_waiting or int(block))
            elif select.select([self._socket], [], [], _SLICE_S * block)[0]:
                # On a socket pyserial counts at most one waiting byte, so ask the socket itself.
                if not (data := self._socket.recv(4096)):
                    raise ConnectionError("closed by the other end")
                self._received += data
