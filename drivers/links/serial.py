"""A PyMeasure adapter over a serial port or `socket://` URL, read line by line with deadlines."""

import re
import select
import socket
import time
from contextlib import suppress
from typing import Any

import serial
from pymeasure.adapters import Adapter

from drivers.errors import Fault, LinkFault
from drivers.links import ports, wire_log

_SLICE_S = 0.02
_LINE_END = re.compile(rb"\n")


class SerialLink(Adapter):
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
        """From the next `open` on."""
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
        self._socket = getattr(self.connection, "_socket", None)
        if self._socket:  # without this a write followed by a query waits 40 ms
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.settimeout(self.timeout)

    def close(self) -> None:
        if self.connection is not None:
            if self._socket:  # pyserial's own close would sleep for 0.3 s
                self._socket.close()
                self.connection.is_open = False
            with suppress(OSError):
                self.connection.close()
        self.connection = self._socket = None
        self._received.clear()

    def _failure(self, error: Exception) -> LinkFault:
        """An unplugged port also raises termios.error, which is no OSError."""
        if self.connection is None:
            return LinkFault(f"The {self._name} is not connected.")
        self.close()
        return LinkFault(f"The connection to the {self._name} failed: {error}.")

    def silence(self) -> Fault:
        """The link stays open: opening it again would reboot many controllers."""
        return Fault(
            f"The {self._name} did not answer in time. If it never has, check the driver, the "
            "baud rate and the power."
        )

    def _write(self, command: str, **kwargs: Any) -> None:
        self._write_bytes(f"{command}{self._line_end}".encode("ascii"))

    def _write_bytes(self, content: bytes, **kwargs: Any) -> None:
        wire_log.note(self.port, "sent", content)
        try:
            self._socket.sendall(content) if self._socket else self.connection.write(content)
        except Exception as error:
            raise self._failure(error) from error

    def _read(self, **kwargs: Any) -> str:
        line = self.next_line(self.timeout)
        if line is None:
            raise self.silence()
        return line

    def next_line(self, seconds: float) -> str | None:
        """The next whole line that is not blank, or None if none comes in time."""
        deadline = time.monotonic() + seconds
        while (line := self.take(_LINE_END, deadline - time.monotonic())) is not None:
            if text := line.decode("latin-1").strip():
                return text
            if time.monotonic() > deadline + self.timeout:
                break
        return None

    def take(self, pattern: re.Pattern[bytes], seconds: float) -> bytes | None:
        """Everything up to the end of the first match, or None if none comes in time."""
        deadline, expired = time.monotonic() + seconds, False
        while not (found := pattern.search(self._received)):
            if expired:
                return None
            expired = time.monotonic() >= deadline
            self._receive(block=not expired)
        taken = bytes(self._received[: found.end()])
        del self._received[: len(taken)]
        return taken

    def drain(self) -> bytes:
        """Whatever is left on the line, once it has fallen quiet."""
        deadline, before = time.monotonic() + self.timeout, -1
        while len(self._received) > before and time.monotonic() < deadline:
            before = len(self._received)
            self._receive(block=True)
        left, self._received = bytes(self._received), bytearray()
        return left

    def _receive(self, block: bool) -> None:
        data = b""
        try:
            if self._socket is None:
                data = self.connection.read(self.connection.in_waiting or int(block))
            # On a socket pyserial counts at most one waiting byte, so ask the socket itself.
            elif select.select([self._socket], [], [], _SLICE_S * block)[0] and not (
                data := self._socket.recv(65536)
            ):
                raise ConnectionError("closed by the other end")
        except Exception as error:
            raise self._failure(error) from error
        if data:
            wire_log.note(self.port, "received", data)
            self._received += data
