"""Single keys from a terminal or a pipe, without waiting for Enter and without blocking."""

import os
import queue
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

ESCAPE, END = "escape", "end"
"""Esc, which also stands for every sequence that is not known; and the end of the input."""

_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_WINDOWS_ARROWS = {"H": "\x1b[A", "P": "\x1b[B", "M": "\x1b[C", "K": "\x1b[D"}
_WINDOWS_PREFIXES = "\x00\xe0"
_UNKNOWN_SEQUENCE = "\x1b[~"
_ARROW = re.compile(r"\x1b[\[O]([A-D])")
# ECMA-48's sequences, each with as much as has come of it. The first is a Linux console's F key.
_KEY = re.compile(
    r"""\x1b\[\[[^\x1b]?
      | \x1b\[[0-?]*[ -/]*[@-~]?
      | \x1b[NO][0-9;]*[^\x1b]?
      | \x1b[\]PX^_][^\x07\x1b]*(?:\x07|\x1b\\)?
      | \x1b[^\x1b\x03]?
      | .""",
    re.VERBOSE | re.DOTALL,
)
_REST_OF_SEQUENCE_S = 0.05  # as terminals' own programs wait, to tell Esc from a sequence
_WINDOWS_POLL_S = 0.01
_CHUNK = 65536

Source = Callable[[float], str | None]
"""Waits up to so many seconds. Gives what has been typed, or None at the end of the input."""


def keys_in(text: str) -> list[str]:
    """Characters as they are, arrows by their names, and `ESCAPE` for any other sequence."""
    keys = []
    for key in _KEY.findall(text):
        if arrow := _ARROW.fullmatch(key):
            keys.append(_ARROWS[arrow[1]])
        else:
            keys.append(ESCAPE if key.startswith("\x1b") else key)
    return keys


class Keyboard:
    def __init__(self, source: Source, is_live: bool) -> None:
        self.is_live = is_live
        """Whether a person types, and not a script."""
        self._source = source

    def take(self, seconds: float = 0.0) -> list[str]:
        """The keys since the last call. If there are none, it waits so long for one."""
        text = self._source(seconds)
        if text is None:
            return [END]
        last = _KEY.findall(text)[-1] if text else ""
        if last.startswith("\x1b") and not _ARROW.fullmatch(last):
            text += self._source(_REST_OF_SEQUENCE_S) or ""
        return keys_in(text)


@contextmanager
def open_keyboard() -> Iterator[Keyboard]:
    if sys.stdin.isatty():
        with _terminal() as source:
            yield Keyboard(source, is_live=True)
    else:
        yield Keyboard(_piped(), is_live=False)


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _terminal() -> Iterator[Source]:
        def read(seconds: float) -> str:
            deadline, text = time.monotonic() + seconds, ""
            while not msvcrt.kbhit() and time.monotonic() < deadline:
                time.sleep(_WINDOWS_POLL_S)
            while msvcrt.kbhit():
                text += console_key(msvcrt.getch)
            return text

        yield read

else:
    import select
    import termios

    @contextmanager
    def _terminal() -> Iterator[Source]:
        """Ctrl-C comes as a key. Neither Ctrl-Z nor Ctrl-S can hold the program up in a move."""
        number = sys.stdin.fileno()
        found, wanted = termios.tcgetattr(number), termios.tcgetattr(number)
        input_flags, local_flags, characters = 0, 3, 6  # the places in that list
        wanted[input_flags] &= ~termios.IXON
        wanted[local_flags] &= ~(termios.ECHO | termios.ICANON | termios.ISIG | termios.IEXTEN)
        wanted[characters][termios.VMIN], wanted[characters][termios.VTIME] = 1, 0

        def read(seconds: float) -> str | None:
            if not select.select([number], [], [], seconds)[0]:
                return ""
            return _read_chunk(number) or None

        termios.tcsetattr(number, termios.TCSAFLUSH, wanted)
        try:
            yield read
        finally:
            with suppress(termios.error):  # the terminal may be gone
                termios.tcsetattr(number, termios.TCSAFLUSH, found)


def console_key(next_byte: Callable[[], bytes]) -> str:
    """One key of a Windows console, as a terminal would send it. A special key has two bytes."""
    key = next_byte().decode("latin-1")
    if key in _WINDOWS_PREFIXES:
        return _WINDOWS_ARROWS.get(next_byte().decode("latin-1"), _UNKNOWN_SEQUENCE)
    return key


def _read_chunk(number: int) -> str:
    """Empty at the end of the input. Our keys are all ASCII, so the encoding does not matter."""
    try:
        return os.read(number, _CHUNK).decode("latin-1")
    except OSError:
        return ""


def _piped() -> Source:
    """A thread reads, since Windows cannot wait for a pipe with a deadline."""
    chunks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def fill(number: int) -> None:
        while chunk := _read_chunk(number):
            chunks.put(chunk)
        chunks.put("")

    def read(seconds: float) -> str | None:
        taken = []
        with suppress(queue.Empty):
            taken.append(chunks.get(timeout=seconds))
            while True:
                taken.append(chunks.get_nowait())
        if "" in taken:
            chunks.put("")  # the end stays
        return None if taken and not any(taken) else "".join(taken)

    try:
        number = sys.stdin.fileno()
    except OSError:  # a stream in memory, as under click's test runner
        chunks.put(sys.stdin.read())
        chunks.put("")
    else:
        threading.Thread(target=fill, args=[number], name="keys", daemon=True).start()
    return read
