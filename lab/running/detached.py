"""Going on without a terminal: after a hang-up, or with output that can no longer be written."""

import locale
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TextIO

_POLL_S = 0.1  # on Windows, Ctrl-C is heard only between two waits for a process
_LAST_LINES_S = 2.0  # the pipe stays open if the process has left another one running
_MOST_LINES = 1000


class _ForgivingStream:
    """Standard output or error. Once a write has failed, the rest goes nowhere."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError:
            self._give_up()
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            self._give_up()

    def _give_up(self) -> None:
        """Or Python's own last flush would fail, and change the exit status."""
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), self._stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def fill_closed_streams() -> None:
    """Otherwise an instrument's port could get a standard stream's number, and with it its text."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(number)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)  # the lowest free number
        if getattr(sys, name) is None:
            mode = "w" if number else "r"
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: PTH123, SIM115


@contextmanager
def outliving_the_terminal() -> Iterator[None]:
    """Neither a hang-up nor lost output ends this block. That is for the main thread to decide."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            fill_closed_streams()
            if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
                signal.signal(signal.SIGHUP, signal.SIG_IGN)
                restore.callback(signal.signal, signal.SIGHUP, signal.SIG_DFL)
            for name in ("stdout", "stderr"):
                restore.enter_context(_forgiving(name))
        yield


@contextmanager
def _forgiving(name: str) -> Iterator[None]:
    stream = getattr(sys, name)
    forgiving = _ForgivingStream(stream)
    setattr(sys, name, forgiving)
    try:
        yield
    finally:
        with suppress(ValueError):  # a script has closed it
            forgiving.flush()
        if getattr(sys, name) is forgiving:
            setattr(sys, name, stream)


class Detached:
    """A process that our terminal does not reach, be it with Ctrl-C or by closing.

    It writes to a pipe of ours, since our own output may be gone and the disk may be full.
    """

    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self.process = subprocess.Popen(
            command,
            env={**os.environ, **environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._lines: deque[bytes] = deque(maxlen=_MOST_LINES)
        self._reader = threading.Thread(target=self._read, name="output", daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            for line in pipe:
                self._lines.append(line)

    def wait(self, seconds: float) -> int:
        """Returns its exit status. After so long it is killed."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                status = self.process.wait(_POLL_S)
                self._reader.join(_LAST_LINES_S)
                return status
        self.kill()
        raise TimeoutError(f"It took more than {seconds:g} s.")

    def kill(self) -> None:
        self.process.kill()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_LAST_LINES_S)

    @property
    def output(self) -> str:
        """Its last lines."""
        text = b"".join(self._lines.copy()).decode(locale.getencoding(), "backslashreplace")
        return text.replace("\r\n", "\n")
