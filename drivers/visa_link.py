"""A PyMeasure adapter over pyvisa that can be reopened, and fails with `LinkFault` alone."""

import socket
from contextlib import suppress
from typing import Any

import pyvisa
from pymeasure.adapters import Adapter
from pyvisa.constants import ResourceAttribute

from drivers import ports, wire
from drivers.errors import LinkFault
from drivers.protocols import Connection

_LONG_BLOCK = 256
_CHUNK = 1 << 16
_LONGEST_REPLY = 1 << 27


class VisaLink(Adapter):
    """After any failure the link closes: a late reply would put later answers off by one."""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self.connection: Any = None
        self.address = connection.address
        self.timeout = connection.timeout
        self._session: Any = None
        self._received = bytearray()
        self._patient = False

    def open(self) -> None:
        self.close()
        try:
            self.connection = pyvisa.ResourceManager("@py").open_resource(
                self.address,
                open_timeout=round(self.timeout * 1000),
                timeout=self.timeout * 1000,
                read_termination="\n",
                write_termination="\n",
                encoding="latin-1",
            )
        except Exception as error:  # pyvisa-py raises bare Exception for an unknown host
            raise LinkFault(
                f"Cannot open the analyser at {self.address}: {error}. {ports.advice(error)}"
            ) from error
        wire.note(self.address, "open")
        # pyvisa-py's own session: the layers above it cost more than a whole exchange.
        self._session = self.connection.visalib.sessions[self.connection.session]
        if isinstance(self._session.interface, socket.socket):
            # Without this a write followed by a query waits 40 ms. The VISA attribute is refused.
            with suppress(OSError):  # a refused connection shows at the first write
                self._session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        if self.connection is not None:
            with suppress(OSError, pyvisa.Error):
                self.connection.close()
        self.connection = self._session = None
        self._received.clear()

    def _failure(self, error: Exception) -> LinkFault:
        if self.connection is None:
            return LinkFault(f"The analyser at {self.address} is not connected.")
        self.close()
        if isinstance(error, pyvisa.VisaIOError) and "TMO" in error.abbreviation:
            return LinkFault(
                f"The analyser at {self.address} did not answer in time. If it never has, check "
                "the driver and the port, and that no other program is connected."
            )
        return LinkFault(
            f"The connection to the analyser at {self.address} failed: {error}. "
            f"{ports.advice(error)}"
        )

    def allow(self, seconds: float) -> None:
        """Give the next reply that much longer."""
        if seconds > self.timeout / 10 and self.connection is not None:
            self.connection.timeout, self._patient = (self.timeout + seconds) * 1000, True

    def _write(self, command: str, **kwargs: Any) -> None:
        message = f"{command}\n".encode("ascii")
        wire.note(self.address, "sent", message)
        try:
            self._check(self._session.write(message)[1])
        except (OSError, AttributeError, pyvisa.Error) as error:
            raise self._failure(error) from error

    def _read(self, **kwargs: Any) -> str:
        while (end := self._received.find(b"\n")) < 0:
            self._receive(_CHUNK)
        return self._take(end + 1).decode("latin-1").strip()

    def _read_bytes(self, count: int, break_on_termchar: bool = False, **kwargs: Any) -> bytes:
        while (lacking := count - len(self._received)) > 0:
            self._receive(_CHUNK) if lacking < _LONG_BLOCK else self._receive(lacking, whole=True)
        return self._take(count)

    def _take(self, count: int) -> bytes:
        taken = bytes(self._received[:count])
        del self._received[:count]
        return taken

    def _receive(self, most: int, whole: bool = False) -> None:
        """Up to a line feed; stopping at each inside a long block makes it twenty times slower."""
        try:
            if len(self._received) > _LONGEST_REPLY:
                raise ConnectionError("the reply does not end")
            if whole:
                self.connection.set_visa_attribute(ResourceAttribute.termchar_enabled, False)
            data, status = self._session.read(most)
            self._check(status)
            if whole:
                self.connection.set_visa_attribute(ResourceAttribute.termchar_enabled, True)
            if self._patient:
                self.connection.timeout, self._patient = self.timeout * 1000, False
        except (OSError, AttributeError, pyvisa.Error) as error:
            raise self._failure(error) from error
        wire.note(self.address, "received", bytes(data))
        self._received += data

    @staticmethod
    def _check(status: int) -> None:
        if status < 0:
            raise pyvisa.VisaIOError(status)
