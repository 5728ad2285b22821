"""A PyMeasure adapter for a VISA address: it can be reopened, and every wait has a deadline."""

import time
from dataclasses import dataclass
from typing import Any, NoReturn

from pymeasure.adapters import Adapter

from drivers.errors import LinkFault
from drivers.links import ports, visa_address, wire_log
from drivers.links.channels import Channel, SetupError, SocketChannel
from drivers.links.prologix import PrologixChannel
from drivers.links.visa_library import PYVISA_PY, Library, VisaChannel, is_timeout, reason
from drivers.protocols import Connection

_LONGEST_REPLY_BYTES = 1 << 27  # far more than any trace, so only a runaway reply meets it
_SLOWEST_BYTES_PER_S = 10_000  # a serial line at 115200 baud
_SHOWN_OF_COMMAND = 240  # characters in an error message
_SHOWN_OF_REPLY = 60


@dataclass
class _Exchange:
    """The last command and how its reply began, for error messages."""

    command: str = ""
    opening: bytes = b""
    reply_bytes: int = 0

    def note(self, data: bytes) -> None:
        self.opening += data[: _SHOWN_OF_REPLY - len(self.opening)]
        self.reply_bytes += len(data)

    def sentence(self) -> str:
        if not self.command:
            return "No command had been sent."
        command = repr(self.command[:_SHOWN_OF_COMMAND])
        if len(self.command) > _SHOWN_OF_COMMAND:
            command += "…"
        reply = ascii(self.opening.decode("latin-1")) if self.opening else "nothing"
        if self.reply_bytes > len(self.opening):
            reply += f"… ({self.reply_bytes} bytes)"
        return f"The command was {command}, and {reply} had come back."


def _fault_quoting(command: str, text: str) -> LinkFault:
    """Return a fault whose text quotes the command, so that no driver adds it again."""
    fault = LinkFault(text)
    if len(command) <= _SHOWN_OF_COMMAND:
        fault.command = command
    return fault


class VisaLink(Adapter):
    """After any failure the link closes: a late reply would put later answers off by one.

    Every failure is a `LinkFault`, but for a `SetupError` on a link that has never been open.
    `_write`, `_read` and `_read_bytes` are the methods that PyMeasure has a subclass give.
    """

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self.connection: Any = None
        """The `Channel`, while it is open."""
        self.address = connection.address
        self.timeout = connection.timeout
        self._visa = connection.visa
        self._adapter = connection.adapter
        self._section = connection.section
        self._name = f"{self._section.rpartition('.')[2]} at {self.address}"
        if self._adapter:
            self._name += f" behind {self._adapter}"
        self._library: Library | None = None
        self._clears = True
        """Whether a connection begins with a device clear."""
        self._has_been_open = False
        self._received = bytearray()
        self._end_is_pending = False
        """Whether END came with the last byte received, and no line feed has stood for it."""
        self._extra_s = 0.0
        """What `allow` has added to the next reply's timeout."""
        self._timeout_of_reply_s = 0.0
        self._deadline = 0.0
        self._exchange = _Exchange()

    def __del__(self) -> None:
        """Do not close, as PyMeasure's would: that may start a thread, which a finaliser must not.

        The socket and the VISA resource close themselves.
        """

    def open(self) -> None:
        """Connect anew, and send a device clear if the link has one."""
        self.close()
        wire_log.note(self.address, "open")
        try:
            self._connect()
        except Exception as error:  # pyvisa-py raises even bare Exception
            self.close()
            wire_log.note(self.address, "lost", reason(error))
            if not isinstance(error, SetupError):
                raise LinkFault(
                    f"Cannot open the {self._name}: {reason(error)}. {ports.link_advice(error)}"
                ) from error
            if self._has_been_open:  # so the bench file is right, and a cable may be out
                raise LinkFault(f"Cannot open the {self._name} again. {error}") from error
            raise
        self._has_been_open = True

    def _connect(self) -> None:
        route = visa_address.route(self.address, self._adapter, self._section)
        if route.host:
            visa_address.check_host(route.host, self.timeout)
        if route.host and route.socket_port and self._visa in (None, PYVISA_PY):
            self.connection = SocketChannel(route.host, route.socket_port, self.timeout)
            return
        if self._library is None:
            name = self._visa or (PYVISA_PY if route.needs_pyvisa_py else None)
            self._library = Library(name, self._section)
        if self._adapter:
            self.connection = PrologixChannel(
                self._library, self._adapter, self.address, self.timeout
            )
        else:
            self.connection = VisaChannel(self._library.open(self.address, self.timeout))
        self.connection.prepare(self.timeout, self._clears)

    def close(self) -> None:
        channel = self.connection
        self.connection = None
        if channel is not None:
            channel.close()
        self._received.clear()
        self._end_is_pending = False
        self._extra_s = 0.0
        self._exchange = _Exchange()

    def allow(self, seconds: float) -> None:
        """Give the next reply that much longer."""
        self._extra_s = max(self._extra_s, seconds)

    def _write(self, command: str, **kwargs: Any) -> None:
        self.send(command, f"{command}\n".encode("ascii"))

    def send(self, command: str, message: bytes) -> None:
        """Send these bytes. Errors quote them as `command`."""
        if self.connection is None:
            shown = command[:_SHOWN_OF_COMMAND]
            text = f"The {self._name} is not connected, so {shown!r} was not sent."
            raise _fault_quoting(command, text)
        self._exchange = _Exchange(command)
        self._end_is_pending = False
        wire_log.note(self.address, "sent", message)
        try:
            # A busy GPIB device holds off a command too.
            self.connection.send(message, self.timeout + self._extra_s)
        except BaseException as error:
            self._raise_lost(error)

    def _read(self, **kwargs: Any) -> str:
        self._start_waiting()
        searched = 0
        while (end := self._received.find(b"\n", searched)) < 0:
            searched = len(self._received)
            self._receive(None)
        return self._take(end + 1).decode("latin-1").strip()

    def _read_bytes(self, count: int, break_on_termchar: bool = False, **kwargs: Any) -> bytes:
        """Where a message ends with END alone, a line feed stands for it."""
        self._start_waiting()
        while (due := count - len(self._received)) > 0:
            self._receive(due)
        return self._take(count)

    def _take(self, count: int) -> bytes:
        taken = bytes(self._received[:count])
        del self._received[:count]
        if not self._received and taken.endswith(b"\n"):
            self._end_is_pending = False
        return taken

    def _start_waiting(self) -> None:
        self._timeout_of_reply_s = self.timeout + self._extra_s
        self._extra_s = 0.0
        self._deadline = time.monotonic() + self._timeout_of_reply_s

    def _receive(self, due: int | None) -> None:
        """Take in more of the reply.

        Its deadline moves on by the time that the slowest link needs for those bytes. So a long
        reply has time to arrive, and a trickle runs out of time.
        """
        if self.connection is None:
            raise LinkFault(f"The {self._name} is not connected, so no reply can be read.")
        try:
            data = self._next_bytes(self.connection, due)
        except BaseException as error:
            if is_timeout(error):
                raise self._silence() from error
            self._raise_lost(error)
        if data:
            wire_log.note(self.address, "received", data)
            self._received += data
            earned = self._deadline + len(data) / _SLOWEST_BYTES_PER_S
            self._deadline = min(earned, time.monotonic() + self._timeout_of_reply_s)

    def _next_bytes(self, channel: Channel, due: int | None) -> bytes:
        if self._end_is_pending:
            # Only now is it known that a last byte 0x0A was data, and not the line feed.
            if due is not None and due > 1:
                raise ConnectionError(f"the reply ended {due} bytes early")
            self._end_is_pending = False
            return b"\n"
        if len(self._received) > _LONGEST_REPLY_BYTES:
            raise ConnectionError(f"the reply has not ended after {_LONGEST_REPLY_BYTES} bytes")
        if (seconds := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        data, end = channel.receive(due, seconds)
        self._end_is_pending = end and bool(data or self._received)
        self._exchange.note(data)
        return data

    def _silence(self) -> LinkFault:
        exchange = self._exchange
        self.close()
        return _fault_quoting(
            exchange.command,
            f"The {self._name} did not answer in time ({self._timeout_of_reply_s:.3g} s). "
            f"{exchange.sentence()} If it never has answered, check the driver and the address, "
            "and that no other program is connected. If it is slow, raise "
            f"{self._section}.timeout.",
        )

    def _raise_lost(self, error: BaseException) -> NoReturn:
        """Ctrl-C closes the link too, since the exchange is left half done."""
        exchange = self._exchange
        self.close()
        if not isinstance(error, Exception):
            raise error
        wire_log.note(self.address, "lost", reason(error))
        raise _fault_quoting(
            exchange.command,
            f"The connection to the {self._name} failed: {reason(error)}. {exchange.sentence()} "
            f"{ports.link_advice(error)}",
        ) from error
