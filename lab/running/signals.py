"""Requests to end that come from the operating system. None ends the process by itself.

Ctrl-C, SIGTERM and their like are passed to whoever listens, so that the bench can be made safe.
"""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from drivers.errors import Stopped
from lab.running import windows_events

_STOPS = ("SIGINT", "SIGTERM", "SIGQUIT", "SIGBREAK")  # no system has them all
_LONGEST_CLOSING_S = 20.0  # Windows itself gives 5 s to a closed console, and at most this
_POLL_S = 0.02

_listeners: list[Callable[[], None]] = []
closing = threading.Event()
"""Set once Windows has said that it will end this process within seconds."""


@contextmanager
def on_signals(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` for each request to end. Only the main thread can take signals over.

    A hang-up counts too, unless something already ignores or handles it.
    """
    numbers = []
    if threading.current_thread() is threading.main_thread():
        numbers = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
        if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
            numbers.append(signal.SIGHUP)
    _listen_to_windows_once()
    _listeners.append(listener)
    before = {number: signal.signal(number, _tell_listeners) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _listeners.remove(listener)


@contextmanager
def stop_on_signals(asked: threading.Event | None = None) -> Iterator[threading.Event]:
    """Inside this block a request to end only sets the event."""
    event = asked or threading.Event()

    def ask() -> None:
        if not event.is_set():  # `set` takes a lock, which an interrupted `set` would hold
            event.set()

    with on_signals(ask):
        yield event


@contextmanager
def checkpoint_on_signals() -> Iterator[Callable[[], None]]:
    """Gives a function that raises `Stopped` once there has been a request to end."""
    with stop_on_signals() as stop:

        def checkpoint() -> None:
            if stop.is_set():
                raise Stopped

        yield checkpoint


class Interrupter:
    """A listener that raises `KeyboardInterrupt` in the thread that made it, while it is armed."""

    def __init__(self) -> None:
        self.is_armed = False
        self.has_fired = False
        self._thread = threading.current_thread()

    def __call__(self) -> None:
        if self.is_armed and threading.current_thread() is self._thread:
            self.has_fired = True
            raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """For work that is safe to break off: a request to end raises `KeyboardInterrupt` in it."""
    interrupter = Interrupter()
    with on_signals(interrupter):
        try:
            interrupter.is_armed = True
            yield
        finally:
            interrupter.is_armed = False


def _tell_listeners(*signal_and_frame: object) -> None:
    for listener in list(_listeners):
        listener()


def on_windows_event(is_final: bool) -> bool:
    """Ctrl-Break, or the end of the console or of Windows. That waits until this returns."""
    if not _listeners:
        return False
    if is_final:
        closing.set()
    _tell_listeners()
    signal.raise_signal(signal.SIGINT)  # only this wakes a script from `time.sleep`
    deadline = time.monotonic() + _LONGEST_CLOSING_S
    while is_final and _listeners and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return True


@cache
def _listen_to_windows_once() -> None:
    windows_events.listen(on_windows_event)
