"""Serves devices on loopback TCP and on pseudo-terminals, all from one thread."""

import os
import selectors
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Self

from sim.wire.clock import SimClock
from sim.wire.device import Device
from sim.wire.front import Front

_SEND_TIMEOUT_S = 5.0  # a client that takes nothing for so long is dropped
_READ_BYTES = 65536
_TERMINAL_READ_BYTES = 4096
_PAST_THE_EVENT_S = 1e-9  # so that rounding cannot leave a virtual clock just short of it
_LONGEST_SLEEP_S = 3600.0  # a client may ask for a timeout that `select` cannot take
_WINDOWS_TICK_S = 1 / 64
_NAP_S = 0.0005  # about the shortest sleep that Windows grants
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)  # for SO_LINGER


@dataclass(eq=False)
class _Port:
    device: Device
    client: socket.socket | None = None
    terminal: int | None = None
    busy: bool = True
    """Whether the device was spoken to, or has something to say later."""
    of_front: bool = False
    """Such a port lasts for one connection, and the front's other ports may make it speak."""


class Servers:
    """Each device has one client at a time, and a new connection evicts the old.

    A front takes any number of connections, and gives each a device of its own.
    """

    def __init__(self, clock: SimClock) -> None:
        self._clock = clock
        self._ports: list[_Port] = []
        self._selector = selectors.DefaultSelector()
        self._closers: list[Callable[[], None]] = []
        self._wake, woken = socket.socketpair()
        self._selector.register(woken, selectors.EVENT_READ, None)
        self._closers += [self._wake.close, woken.close]
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)

    def listen(self, device: Device) -> int:
        """Serve on a free port of 127.0.0.1, and return its number."""
        port = _Port(device)
        self._ports.append(port)
        return self._listen(partial(self._accept, port))

    def listen_through(self, front: Front) -> int:
        """Serve a front's protocol on a free port of 127.0.0.1, and return its number."""
        return self._listen(partial(self._accept_for_front, front))

    def _listen(self, accept: Callable[[socket.socket], None]) -> int:
        listener = socket.create_server(("127.0.0.1", 0))
        self._selector.register(listener, selectors.EVENT_READ, partial(accept, listener))
        self._closers.append(listener.close)
        return int(listener.getsockname()[1])

    def open_terminal(self, device: Device) -> str:
        """Serve on a pseudo-terminal, and return its path."""
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty

        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        port = _Port(device, terminal=ours)
        self._ports.append(port)
        self._selector.register(
            ours,
            selectors.EVENT_READ,
            lambda: self._deliver(port, os.read(ours, _TERMINAL_READ_BYTES)),
        )
        self._closers += [partial(os.close, ours), partial(os.close, theirs)]
        return os.ttyname(theirs)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._wake.send(b".")
        self._thread.join(2 * _SEND_TIMEOUT_S)
        for port in list(self._ports):
            self._drop(port)
        self._selector.close()
        for close in self._closers:
            close()

    def _serve(self) -> None:
        while True:
            for key, _ in self._await_input(self._step()):
                if key.data is None:
                    return
                key.data()

    def _await_input(self, seconds: float | None) -> list[tuple[selectors.SelectorKey, int]]:
        """Wait no longer than `seconds`, so that a reply is on time as an instrument's would be.

        Windows ends a `select` only at a tick of its clock, so the last stretch is slept in naps.
        """
        if seconds is None:
            return self._selector.select()
        if seconds > _WINDOWS_TICK_S:
            return self._selector.select(seconds - _WINDOWS_TICK_S)
        time.sleep(min(seconds, _NAP_S))
        return self._selector.select(0)

    def _step(self) -> float | None:
        """Let every device speak; return how long the thread may then sleep."""
        ports = [port for port in self._ports if port.busy or port.of_front]
        while True:
            wakes = [wake for port in ports if (wake := self._advance(port)) is not None]
            if not wakes or self._clock.speed:
                break
            # A client is waiting, and nothing else can happen.
            self._clock.spend(max(min(wakes) - self._clock.elapsed, 0) + _PAST_THE_EVENT_S)
        for port in ports:
            self._flush(port)
        alarms = [port.device.alarm for port in ports]
        sleeps = [alarm - time.monotonic() for alarm in alarms if alarm is not None]
        if wakes and self._clock.speed:
            sleeps.append((min(wakes) - self._clock.elapsed) / self._clock.speed)
        return min(max(min(sleeps), 0), _LONGEST_SLEEP_S) if sleeps else None

    def _advance(self, port: _Port) -> float | None:
        wake = port.device.advance()
        has_client = port.client is not None or port.terminal is not None
        port.busy = has_client and not port.device.hang_up and wake is not None
        return wake if port.busy else None

    def _flush(self, port: _Port) -> None:
        device = port.device
        if output := bytes(device.output):  # a copy, since a test's thread may add to it
            try:
                if port.client:
                    port.client.sendall(output)
                elif port.terminal is not None:
                    os.write(port.terminal, output)
            except OSError:
                self._drop(port)
            del device.output[: len(output)]
        if device.hang_up:
            device.hang_up = False
            self._drop(port)

    def _accept(self, port: _Port, listener: socket.socket) -> None:
        with suppress(OSError):
            client, _ = listener.accept()
            if not port.device.accepts():
                client.close()
                return
            self._drop(port)
            self._attach(client, port)

    def _accept_for_front(self, front: Front, listener: socket.socket) -> None:
        with suppress(OSError):
            client, _ = listener.accept()
            if not front.instrument.accepts():
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
                client.close()
                return
            port = _Port(front.connection(), of_front=True)
            self._attach(client, port)
            self._ports.append(port)

    def _attach(self, client: socket.socket, port: _Port) -> None:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.settimeout(_SEND_TIMEOUT_S)
        port.client = client
        port.busy = True
        port.device.connected()
        self._selector.register(client, selectors.EVENT_READ, partial(self._read, client, port))

    def _read(self, client: socket.socket, port: _Port) -> None:
        if client is not port.client:  # evicted in this very round
            return
        try:
            data = client.recv(_READ_BYTES)
        except OSError:
            data = b""
        if data:
            self._deliver(port, data)
        else:
            self._drop(port)

    @staticmethod
    def _deliver(port: _Port, data: bytes) -> None:
        port.busy = True
        port.device.receive(data)

    def _drop(self, port: _Port) -> None:
        if port.client:
            self._selector.unregister(port.client)
            port.client.close()
            port.client = None
            port.device.disconnected()
            if port.of_front:
                self._ports.remove(port)
