"""A PyMeasure adapter over a serial port or `socket://` URL, read line by line with deadlines."""

import re
import select
import socket
import time
from contextlib import suppress
from typing import Any

import serial
from pymeasure.adapters import Adapter
from serial.urlhandler import protocol_socket

from drivers.errors import Fault, LinkFault
from drivers.links import ports, wire_log

_SLICE_S = 0.02  # the longest that one read blocks
_SOCKET_CHUNK_BYTES = 1 << 16
_LINE_END = re.compile(rb"\n")


def _socket_inside(connection: serial.SerialBase) -> socket.socket | None:
    """Return the socket of a `socket://` connection, or None for any other.

    This is the one place where we use a private part of pyserial. Version 3.5 has no public way
    to turn Nagle's algorithm off (40 ms for each query after a write), to read more than one
    waiting byte, or to close without sleeping for 0.3 s. If a later version renames the attribute,
    the link works through pyserial's own methods, only more slowly.
    """
    if not isinstance(connection, protocol_socket.Serial):
        return None
    inner = getattr(connection, "_socket", None)
    return inner if isinstance(inner, socket.socket) else None


def _read_socket(connection: socket.socket, seconds: float) -> bytes:
    readable, _, _ = select.select([connection], [], [], seconds)
    if not readable:
        return b""
    data = connection.recv(_SOCKET_CHUNK_BYTES)
    if not data:
        raise ConnectionError("closed by the other end")
    return data


class SerialLink(Adapter):
    """`_write`, `_write_bytes` and `_read` are the methods that PyMeasure has a subclass give."""

    def __init__(
        self, role: str, port: str, baud: int, timeout: float, line_end: str, handshake: bool
    ) -> None:
        super().__init__()
        self.connection: Any = None
        self.port = port
        self.timeout = timeout
        self._name = f"{role} at {port}"
        self._options: dict[str, Any] = {"baudrate": baud, "rtscts": handshake, "exclusive": True}
        self._line_end = line_end
        self._received = bytearray()
        self._socket: socket.socket | None = None

    def use_baud(self, baud: int) -> None:
        """Use this rate from the next `open` on."""
        self._options["baudrate"] = baud

    def open(self) -> None:
        self.close()
        try:
            self.connection = serial.serial_for_url(
                ports.resolve(self.port),
                timeout=_SLICE_S,
                write_timeout=self.timeout,
                **self._options,
            )
        except (OSError, ValueError) as error:
            raise LinkFault(
                f"Cannot open the {self._name}: {error}. {ports.advice(error)}"
            ) from error
        wire_log.note(self.port, "open")
        self._socket = _socket_inside(self.connection)
        if self._socket:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.settimeout(self.timeout)

    def close(self) -> None:
        if self.connection is not None:
            if self._socket:  # pyserial's own close would sleep for 0.3 s
                self._socket.close()
                self.connection.is_open = False
            with suppress(OSError):
                self.connection.close()
        self.connection = None
        self._socket = None
        self._received.clear()

    def _failure(self, error: Exception) -> LinkFault:
        """Any error counts: an unplugged port also raises termios.error, which is no OSError."""
        if self.connection is None:
            return LinkFault(f"The {self._name} is not connected.")
        self.close()
        return LinkFault(f"The connection to the {self._name} failed: {error}.")

    def silence(self) -> Fault:
        """Return the fault for no reply. The link stays open, since reopening may reboot."""
        return Fault(
            f"The {self._name} did not answer in time. If it never has, check the driver, the "
            "baud rate and the power."
        )

    def _write(self, command: str, **kwargs: Any) -> None:
        self._write_bytes(f"{command}{self._line_end}".encode("ascii"))

    def _write_bytes(self, content: bytes, **kwargs: Any) -> None:
        wire_log.note(self.port, "sent", content)
        try:
            if self._socket:
                self._socket.sendall(content)
            else:
                self.connection.write(content)
        except Exception as error:
            raise self._failure(error) from error

    def _read(self, **kwargs: Any) -> str:
        line = self.next_line(self.timeout)
        if line is None:
            raise self.silence()
        return line

    def next_line(self, seconds: float) -> str | None:
        """Return the next whole line that is not blank, or None if none comes in time."""
        deadline = time.monotonic() + seconds
        while (line := self.take(_LINE_END, deadline - time.monotonic())) is not None:
            if text := line.decode("latin-1").strip():
                return text
            if time.monotonic() > deadline + self.timeout:  # blank lines without end
                break
        return None

    def take(self, pattern: re.Pattern[bytes], seconds: float) -> bytes | None:
        """Return everything up to the end of the first match, or None if none comes in time."""
        deadline = time.monotonic() + seconds
        expired = False  # after the deadline, what is already waiting is still read
        while not (found := pattern.search(self._received)):
            if expired:
                return None
            expired = time.monotonic() >= deadline
            self._receive(block=not expired)
        taken = bytes(self._received[: found.end()])
        del self._received[: len(taken)]
        return taken

    def drain(self) -> bytes:
        """Return whatever is left on the line, once it has fallen quiet."""
        deadline = time.monotonic() + self.timeout
        while time.monotonic() < deadline:
            before = len(self._received)
            self._receive(block=True)
            if len(self._received) == before:
                break
        left = bytes(self._received)
        self._received.clear()
        return left

    def _receive(self, block: bool) -> None:
        """Take in what is waiting. If nothing is and `block` is set, wait one slice for it."""
        try:
            if self._socket:
                data = _read_socket(self._socket, _SLICE_S if block else 0)
            else:
                least = 1 if block else 0
                data = self.connection.read(self.connection.in_waiting or least)
        except Exception as error:
            raise self._failure(error) from error
        if data:
            wire_log.note(self.port, "received", data)
            self._received += data
