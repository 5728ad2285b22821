"""Serves devices on loopback TCP and on pseudo-terminals, all from one thread."""

import os
import selectors
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Self

from sim.clock import SimClock
from sim.device import Device

_SEND_TIMEOUT_S = 5.0


@dataclass
class _Port:
    device: Device
    client: socket.socket | None = None
    terminal: int | None = None
    busy: bool = True
    """Whether it was spoken to, or has something to say later."""


class Servers:
    """Each device has one client at a time, and a new connection evicts the old."""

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
        listener = socket.create_server(("127.0.0.1", 0))
        port = _Port(device)
        self._ports.append(port)
        self._selector.register(
            listener, selectors.EVENT_READ, partial(self._accept, listener, port)
        )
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
            ours, selectors.EVENT_READ, lambda: self._deliver(port, os.read(ours, 4096))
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
        for port in self._ports:
            self._drop(port)
        self._selector.close()
        for close in self._closers:
            close()

    def _serve(self) -> None:
        while True:
            for key, _ in self._selector.select(self._step()):
                if key.data is None:
                    return
                key.data()

    def _step(self) -> float | None:
        """Let every device speak; return how long the thread may then sleep."""
        ports = [port for port in self._ports if port.busy]
        while True:
            wakes = [wake for port in ports if (wake := self._advance(port)) is not None]
            if not wakes or self._clock.speed:
                break
            # A client is waiting, and nothing else can happen.
            self._clock.spend(max(min(wakes) - self._clock.elapsed, 0) + 1e-9)
        for port in ports:
            self._flush(port)
        if wakes and self._clock.speed:
            return max(min(wakes) - self._clock.elapsed, 0) / self._clock.speed
        return None

    def _advance(self, port: _Port) -> float | None:
        wake = port.device.advance()
        is_heard = (port.client or port.terminal) is not None and not port.device.hang_up
        port.busy = is_heard and wake is not None
        return wake if port.busy else None

    def _flush(self, port: _Port) -> None:
        device = port.device
        if device.output:
            try:
                if port.client:
                    port.client.sendall(device.output)
                elif port.terminal is not None:
                    os.write(port.terminal, device.output)
            except OSError:
                self._drop(port)
            device.output.clear()
        if device.hang_up:
            device.hang_up = False
            self._drop(port)

    def _accept(self, listener: socket.socket, port: _Port) -> None:
        with suppress(OSError):
            client, _ = listener.accept()
            if not port.device.accepts():
                client.close()
                return
            self._drop(port)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.settimeout(_SEND_TIMEOUT_S)
            port.client, port.busy = client, True
            port.device.connected()
            self._selector.register(client, selectors.EVENT_READ, partial(self._read, client, port))

    def _read(self, client: socket.socket, port: _Port) -> None:
        if client is not port.client:  # evicted in this very round
            return
        try:
            data = client.recv(65536)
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
