"""One typed line from a terminal, a pipe or a notebook, by a wait that can be broken off.

Nothing is read unless a question is open, so a script's own `input()` gets its lines.
"""

import builtins
import ctypes
import os
import select
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from types import BuiltinFunctionType

from drivers.errors import Stopped
from drivers.protocols import Checkpoint

Poll = Callable[[], str | None]
"""Waits a moment for a line. Raises `EOFError` at the end of the input."""

_POLL_S = 0.05  # how soon a stop is heard
_LETTING_GO_S = 2.0  # a notebook's kernel looks up from its question every 10 ms
_MOST_TYPED_AHEAD = 1000  # lines; only bounds the loop that drops them
_BELL = "\a"

_room_makers: list[Callable[[], AbstractContextManager[object]]] = []
_unanswered: list[Future[str]] = []
"""A read of the input that could not be broken off. Its line answers the next question."""


def has_person() -> bool:
    """Whether answers are typed as they are asked for, and do not come from a file or a pipe."""
    return _is_notebook() or _is_terminal()


@contextmanager
def making_room(make_room: Callable[[], AbstractContextManager[object]]) -> Iterator[None]:
    """Within this block, each question is asked inside `make_room`, which hides a progress bar."""
    _room_makers.append(make_room)
    try:
        yield
    finally:
        _room_makers.remove(make_room)


def read_line(question: str, checkpoint: Checkpoint, seconds: float) -> str | None:
    """None if no answer comes in that time. Raises `EOFError` if none can come."""
    deadline = time.monotonic() + seconds
    with ExitStack() as stack:
        for make_room in _room_makers:
            stack.enter_context(make_room())
        poll = stack.enter_context(_in_notebook(question)) if _is_notebook() else _ask(question)
        while time.monotonic() < deadline:
            checkpoint()
            if (line := poll()) is not None:
                return line.strip()
    return None


def _is_notebook() -> bool:
    """A kernel, like some editors, puts its own function in the place of `input`."""
    return not isinstance(builtins.input, BuiltinFunctionType)


def _is_terminal() -> bool:
    return sys.stdin is not None and not sys.stdin.closed and sys.stdin.isatty()


def _ask(question: str) -> Poll:
    poll = _poll_for_stdin()
    print(f"{_BELL}{question}", file=sys.stderr, flush=True)
    return poll


def _poll_for_stdin() -> Poll:
    """At a terminal it drops what was typed ahead: a double Enter must not confirm two swaps."""
    if sys.stdin is None or sys.stdin.closed:
        raise EOFError
    try:
        descriptor = sys.stdin.fileno()
    except (OSError, AttributeError):  # such as an editor's shell
        return _poll_in_thread
    return _poll_for(descriptor)


def _next_line() -> str:
    """Empty at the end of the input."""
    try:
        return sys.stdin.readline()
    except UnicodeDecodeError:
        return "\N{REPLACEMENT CHARACTER}\n"
    except (OSError, ValueError):  # the terminal is gone, or the input was closed
        return ""


def _poll_in_thread() -> str | None:
    if not _unanswered:
        _unanswered.append(_in_thread(_next_line)[1])
    if not wait(_unanswered, _POLL_S).done:
        return None
    if line := _unanswered.pop().result():
        return line
    raise EOFError


def _in_thread(read: Callable[[], str]) -> tuple[threading.Thread, Future[str]]:
    answer: Future[str] = Future()

    def run() -> None:
        try:
            answer.set_result(read())
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=run, name="operator", daemon=True)
    thread.start()
    return thread, answer


@contextmanager
def _in_notebook(question: str) -> Iterator[Poll]:
    """A kernel's `input` has no time limit, so a thread calls it, and is interrupted if need be."""
    thread, answer = _in_thread(lambda: input(f"{question} "))

    def poll() -> str | None:
        if not wait([answer], _POLL_S).done:
            return None
        try:
            return answer.result()
        except NotImplementedError:  # the notebook is being run without a person
            raise EOFError from None
        except KeyboardInterrupt:
            raise Stopped from None

    try:
        yield poll
    finally:
        if not answer.done():  # or it would take the answer to the notebook's next question
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
            )
            thread.join(_LETTING_GO_S)


if sys.platform == "win32":
    import msvcrt

    def _poll_for(descriptor: int) -> Poll:
        return _WindowsKeys().poll if _is_console(descriptor) else _poll_in_thread

    def _is_console(descriptor: int) -> bool:
        """`isatty` is true of the device NUL too."""
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))

    class _WindowsKeys:
        """Windows cannot wait for a line with a time limit, so the line is built key by key."""

        def __init__(self) -> None:
            self._typed = ""
            while msvcrt.kbhit():
                msvcrt.getwch()

        def poll(self) -> str | None:
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                if key == "\r":
                    print(file=sys.stderr, flush=True)
                    return self._typed
                if key in ("\0", "\xe0"):  # an arrow or a function key, whose code follows
                    msvcrt.getwch()
                elif key == "\b" and self._typed:
                    self._typed = self._typed[:-1]
                    print("\b \b", end="", file=sys.stderr, flush=True)
                elif key.isprintable():
                    self._typed += key
                    print(key, end="", file=sys.stderr, flush=True)
            time.sleep(_POLL_S)
            return None

else:

    def _poll_for(descriptor: int) -> Poll:
        if not _is_terminal():
            return partial(_poll_pipe, descriptor, [])
        for _ in range(_MOST_TYPED_AHEAD):
            if _poll_terminal(descriptor, 0) is None:
                break
        return partial(_poll_terminal, descriptor, _POLL_S)

    def _poll_terminal(descriptor: int, seconds: float) -> str | None:
        """A terminal hands over whole lines, so one that is ready can be read without waiting."""
        if not select.select([descriptor], [], [], seconds)[0]:
            return None
        if line := _next_line():
            return line
        raise EOFError

    def _poll_pipe(descriptor: int, parts: list[str]) -> str | None:
        """Python may hold lines that it has read ahead, which `select` does not see."""
        is_ready = bool(select.select([descriptor], [], [], 0)[0])
        was_blocking = os.get_blocking(descriptor)
        os.set_blocking(descriptor, False)
        try:
            parts.append(_next_line())
        finally:
            os.set_blocking(descriptor, was_blocking)
        has_ended = is_ready and not parts[-1]
        line = "".join(parts)
        if has_ended and not line:
            raise EOFError
        if has_ended or line.endswith("\n"):
            return line
        parts[:] = [line]
        select.select([descriptor], [], [], _POLL_S)
        return None
