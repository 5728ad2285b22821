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

_STOPS = ("SIGINT", "SIGTERM", "SIGQUIT", "SIGBREAK")  # no system has them all
# Windows' console events: CTRL_BREAK_EVENT; then CTRL_CLOSE, CTRL_LOGOFF and CTRL_SHUTDOWN_EVENT.
_BREAK, _CLOSING = 1, (2, 5, 6)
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
    _hear_the_console()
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


def console_event(event: int) -> bool:
    """Windows calls this in a new thread. After a closing event, the process ends as it returns."""
    if not _listeners or event not in (_BREAK, *_CLOSING):
        return False  # Python's own handler comes next, and takes Ctrl-C
    if event in _CLOSING:
        closing.set()
    _tell_listeners()
    signal.raise_signal(signal.SIGINT)  # only this wakes a script from `time.sleep`
    deadline = time.monotonic() + _LONGEST_CLOSING_S
    while closing.is_set() and _listeners and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return True


@cache  # which also keeps the handler alive for as long as Windows may call it
def _hear_the_console() -> object:
    handler = None
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(console_event)
        ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(handler, True)
    return handler
