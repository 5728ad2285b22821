"""What carries an instrument's bytes, and the simplest such carrier: a raw socket."""

import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple, Protocol, TypeVar

from drivers.errors import BenchError

T = TypeVar("T")

GRACE_S = 1.5
"""How far a library may overrun its own timeout. pyvisa-py adds 1 s to that of VXI-11."""
_SLICE_S = 0.5  # Windows hears Ctrl-C only between waits
_SOCKET_CHUNK_BYTES = 1 << 16


class SetupError(BenchError):
    """The address or the library cannot work as the bench file gives it."""


class Piece(NamedTuple):
    """The bytes that one read gave."""

    data: bytes
    end: bool = False
    """Whether the instrument marked its last byte as the end of a message."""


class Channel(Protocol):
    """Each call returns or raises within its seconds and `GRACE_S`. It may raise anything."""

    def send(self, message: bytes, seconds: float) -> None: ...

    def receive(self, due: int | None, seconds: float) -> Piece:
        """Return some of a reply, or nothing. `due` is the bytes to come, or None for a line."""

    def close(self) -> None:
        """Close the connection. This never raises."""


def within(seconds: float, call: Callable[[], T]) -> T:
    """Run a call that may never return, and raise `TimeoutError` once it is overdue.

    pyvisa-py loops for ever on some closed connections and on empty replies, and its timeouts
    start anew at each byte. Closing the resource ends the thread that is left behind.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    deadline = time.monotonic() + seconds + GRACE_S
    thread = threading.Thread(target=run, name="instrument link", daemon=True)
    thread.start()
    while not outcome.done() and (left := deadline - time.monotonic()) > 0:
        thread.join(min(left, _SLICE_S))
    return outcome.result(timeout=0)


class SocketChannel:
    """A raw socket needs no library, and pyvisa-py's will not turn Nagle's algorithm off."""

    def __init__(self, host: str, port: int, seconds: float) -> None:
        self._socket = socket.socket()
        try:
            # Without this a write followed by a query waits 40 ms.
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.settimeout(seconds)
            within(seconds, lambda: self._socket.connect((host, port)))  # a look-up has no timeout
        except BaseException:
            self.close()
            raise

    def send(self, message: bytes, seconds: float) -> None:
        self._socket.settimeout(seconds)
        self._socket.sendall(message)

    def receive(self, due: int | None, seconds: float) -> Piece:
        self._socket.settimeout(min(seconds, _SLICE_S))
        try:
            data = self._socket.recv(_SOCKET_CHUNK_BYTES)
        except TimeoutError:
            return Piece(b"")
        if not data:
            raise ConnectionError("closed by the other end")
        return Piece(data)

    def close(self) -> None:
        self._socket.close()
