"""Looks after the bench while a session's script is busy with something else."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Self

from drivers.errors import Stopped
from lab.running.signals import Interrupter, on_signals
from procedures.acquisition import Acquisition

_POLL_S = 0.05  # how soon `lab pause` and `lab stop` are seen


class Attendant:
    """Between the script's calls, a thread pauses and stops the run as asked.

    A signal raises `KeyboardInterrupt` in the script, but never in the middle of an exchange
    with an instrument or of the ending. A stop is final, even if the script catches it.
    """

    def __init__(self, loop: Acquisition, signalled: threading.Event) -> None:
        self.ending: BaseException | None = None
        """What has ended the run, if anything has."""
        self._loop = loop
        self._signalled = signalled
        self._script_knows = False
        self._turn = threading.Lock()  # at the bench and the record
        self._is_over = threading.Event()
        self._interrupter = Interrupter()
        self._listening = ExitStack()

    def __enter__(self) -> Self:
        threading.Thread(target=self._attend, name="attendant", daemon=True).start()
        self._listening.enter_context(on_signals(self._interrupter))
        self._interrupter.is_armed = True
        return self

    def __exit__(self, kind: object, raised: BaseException | None, traceback: object) -> None:
        self._interrupter.is_armed = False
        self._listening.close()
        with self._turn:  # every wait of the thread has a deadline
            if not self._is_over.is_set():
                self._end(raised or (Stopped() if self._signalled.is_set() else None))
        if self.ending is None or self.ending is raised:
            return
        script_knows = raised or self._script_knows or self._interrupter.has_fired
        if not (isinstance(self.ending, Stopped) and script_knows):
            raise self.ending

    @contextmanager
    def call(self) -> Iterator[None]:
        """The script's turn at the bench. It begins once the run is not paused."""
        self._interrupter.is_armed = False
        try:
            with self._turn:
                if self._is_over.is_set():
                    raise self.ending or ValueError("The session has ended.")
                try:
                    self._loop.wait_while_paused()
                    yield
                except Stopped as stopped:
                    raise self._end(stopped) or stopped from None
        except Stopped:
            self._script_knows = True
            if not self._signalled.is_set():
                raise
        finally:
            self._interrupter.is_armed = True
        if self._signalled.is_set():
            self._script_knows = True
            raise KeyboardInterrupt  # which no `except Exception` holds up

    def _attend(self) -> None:
        while not self._is_over.wait(_POLL_S):
            with self._turn:
                try:
                    if not self._is_over.is_set():
                        self._loop.follow_requests()
                except Exception as error:  # the script hears of it at its next call
                    self._end(error)

    def _end(self, error: BaseException | None) -> BaseException | None:
        self._is_over.set()
        try:
            self.ending = self._loop.end(error)
        except Exception as failure:
            self.ending = failure
        return self.ending
