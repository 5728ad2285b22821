"""The link to an instrument of any make: over VISA or a serial port, with any line ending."""

import re
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import serial
from pyvisa.constants import ControlFlow, Parity, StopBits

from drivers.errors import LinkFault
from drivers.links import ports, visa_address, wire_log
from drivers.links.channels import Piece, SocketChannel
from drivers.links.visa import VisaLink
from drivers.protocols import Connection

_SLICE_S = 0.02  # the longest that one read of a serial port blocks
_QUIET_S = 0.1  # a line that says nothing for so long has finished; a judgement
_PORT = re.compile(r"COM\d+|/dev/.+|usb:[^:]+", re.IGNORECASE)
_VISA_PORT = re.compile(r"ASRL([^:]+)(?:::INSTR)?", re.IGNORECASE)
_SERIAL_SERVER = re.compile(r"socket://([^:/]+):(\d+)")


def serial_port(address: str) -> str | None:
    """The port as pyserial names it, if the address is that of a serial port."""
    if _PORT.fullmatch(address):
        return address
    if not (visa := _VISA_PORT.fullmatch(address)):
        return None
    if not visa[1].isdecimal():
        return visa[1]
    return f"COM{visa[1]}" if sys.platform == "win32" else f"/dev/ttyS{int(visa[1]) - 1}"


def as_visa(address: str) -> str:
    """A serial port on the network, which is written `socket://HOST:PORT`, is a raw socket."""
    server = _SERIAL_SERVER.fullmatch(address)
    return f"TCPIP::{server[1]}::{server[2]}::SOCKET" if server else address


def interface_of(address: str) -> str:
    """The name under which a PyMeasure driver gives its options for such a link."""
    if serial_port(address) or _SERIAL_SERVER.fullmatch(address):
        return "asrl"
    return next((name for name in ("gpib", "tcpip", "usb") if address.lower().startswith(name)), "")


class SerialChannel:
    """A `Channel` through pyserial. `options` are named as PyVISA's attributes."""

    def __init__(self, port: str, options: Mapping[str, Any], seconds: float) -> None:
        flow = options.get("flow_control", ControlFlow.none)
        self._port = serial.Serial(
            ports.resolve(port),
            baudrate=options.get("baud_rate", 9600),
            bytesize=options.get("data_bits", 8),
            parity=Parity(options.get("parity", Parity.none)).name[0].upper(),
            stopbits=StopBits(options.get("stop_bits", StopBits.one)) / StopBits.one,
            xonxoff=bool(flow & ControlFlow.xon_xoff),
            rtscts=bool(flow & ControlFlow.rts_cts),
            dsrdtr=bool(flow & ControlFlow.dtr_dsr),
            timeout=_SLICE_S,
            write_timeout=seconds,
            exclusive=True,
        )

    def send(self, message: bytes, seconds: float) -> None:
        self._port.write(message)

    def receive(self, due: int | None, seconds: float) -> Piece:
        return Piece(self._port.read(self._port.in_waiting or 1))

    def close(self) -> None:
        with suppress(Exception):  # an unplugged port may raise anything
            self._port.close()


class AnyLink(VisaLink):
    """Sockets and serial ports need no VISA library, so that no reply is cut short in silence."""

    def __init__(
        self, connection: Connection, options: Mapping[str, Any], follows_a_failure: bool
    ) -> None:
        super().__init__(connection)
        self._options = options
        self._clears = follows_a_failure  # only then, since a device clear resets older instruments

    def open(self) -> None:
        super().open()
        if self._clears:
            self.drain()  # a serial line has no device clear

    def _connect(self) -> None:
        if port := serial_port(self.address):
            self.connection = SerialChannel(port, self._options, self.timeout)
            return
        route = visa_address.route(as_visa(self.address), self._adapter, self._section)
        if route.host and route.socket_port:
            visa_address.check_host(route.host, self.timeout)
            self.connection = SocketChannel(route.host, route.socket_port, self.timeout)
        else:
            super()._connect()

    def read_until(self, last: bytes) -> bytes:
        """A reply up to that byte, or up to END on a link that has it."""
        self._start_waiting()
        while (end := self._received.find(last)) < 0:
            if self._received and self._end_is_pending:
                self._end_is_pending = False
                return self._take(len(self._received))
            self._receive(None)
        return self._take(end + 1)

    def drain(self) -> bytes:
        """Whatever is left on the line, once it has fallen quiet."""
        left = self._take(len(self._received))
        channel = self.connection
        if not isinstance(channel, SocketChannel | SerialChannel):
            return left  # on a bus, an instrument speaks only when it is read
        began = last_heard = time.monotonic()
        while (now := time.monotonic()) < last_heard + _QUIET_S:
            if now > began + self.timeout + _QUIET_S:
                raise LinkFault(f"The {self._name} does not stop sending.")
            try:
                data = channel.receive(None, _QUIET_S).data
            except Exception as error:
                self._raise_lost(error)
            if data:
                wire_log.note(self.address, "received", data)
                left += data
                last_heard = time.monotonic()
        return left
