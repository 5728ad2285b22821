"""A PyMeasure adapter over pyvisa that can be reopened, and fails with `LinkFault` alone."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pymeasure.adapters import Adapter
from pyvisa.constants import ResourceAttribute

from drivers import ports, wire
from drivers.errors import LinkFault

_LONG_BLOCK = 256


class VisaLink(Adapter):
    """After any failure the link closes: a late reply would put later answers off by one."""

    def __init__(self, address: str, timeout: float) -> None:
        super().__init__()
        self.connection: Any = None
        self.address = address
        self.timeout = timeout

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
        # Without this a write followed by a query waits 40 ms. The VISA attribute is refused.
        interface = self.connection.visalib.sessions[self.connection.session].interface
        if isinstance(interface, socket.socket):
            with self._guarded():
                interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        if self.connection is not None:
            with suppress(OSError, pyvisa.Error):
                self.connection.close()
            self.connection = None

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        if self.connection is None:
            raise LinkFault(f"The analyser at {self.address} is not connected.")
        try:
            yield
        except (OSError, pyvisa.Error) as error:
            self.close()
            if isinstance(error, pyvisa.VisaIOError) and "TMO" in error.abbreviation:
                raise LinkFault(
                    f"The analyser at {self.address} did not answer in time. If it never has, "
                    f"check the driver and the port, and that no other program is connected."
                ) from error
            raise LinkFault(
                f"The connection to the analyser at {self.address} failed: {error}. "
                f"{ports.advice(error)}"
            ) from error

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Give the replies inside this block that much longer."""
        with self._guarded():
            self.connection.timeout = (self.timeout + seconds) * 1000
        try:
            yield
        finally:
            if self.connection is not None:
                self.connection.timeout = self.timeout * 1000

    def _write(self, command: str, **kwargs: Any) -> None:
        message = f"{command}\n".encode("ascii")
        wire.note(self.address, "sent", message)
        with self._guarded():
            self.connection.write_raw(message)

    def _read(self, **kwargs: Any) -> str:
        with self._guarded():
            line = bytes(self.connection.read_raw())
        wire.note(self.address, "received", line)
        return line.decode("latin-1").strip()

    def _read_bytes(self, count: int, break_on_termchar: bool = False, **kwargs: Any) -> bytes:
        with self._guarded():
            # Stopping at each line feed inside a long block makes it twenty times slower.
            if is_long := count >= _LONG_BLOCK:
                self.connection.set_visa_attribute(ResourceAttribute.termchar_enabled, False)
            data = bytes(self.connection.read_bytes(count))
            if is_long:
                self.connection.set_visa_attribute(ResourceAttribute.termchar_enabled, True)
        wire.note(self.address, "received", data)
        return data
