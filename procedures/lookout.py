"""Every way in which someone can ask a run to stop or pause, as the loop looks for it."""

import time
from collections.abc import Callable
from pathlib import Path

from drivers.bench.bench import Bench
from drivers.errors import Stopped
from drivers.protocols import wait
from procedures import requests

REQUEST_POLL_S = 0.05
"""How soon `lab stop` is seen."""
_STOP_INPUT_POLL_S = 1.0  # how soon a controller's stop is seen while the run only waits


class PauseAsked(Exception):
    """It breaks off a long wait. The step begins anew after the pause."""


class Lookout:
    def __init__(self, bench: Bench, folder: Path, should_stop: Callable[[], bool]) -> None:
        self._bench, self._folder, self._should_stop = bench, folder, should_stop
        self._next_poll = 0.0

    def checkpoint(self) -> None:
        if self.is_stop_asked():
            raise Stopped

    def check_at_once(self) -> None:
        """A checkpoint that looks into the folder, however lately the last one did."""
        self._next_poll = 0.0
        self.checkpoint()

    def is_stop_asked(self) -> bool:
        """By this process or another."""
        if self._should_stop():
            return True
        if time.monotonic() >= self._next_poll:
            if requests.is_made(self._folder, "stop"):
                return True
            self._next_poll = time.monotonic() + REQUEST_POLL_S
        return False

    def is_pause_asked(self) -> bool:
        return requests.is_made(self._folder, "pause")

    def heed_pause(self) -> None:
        if self.is_pause_asked():
            raise PauseAsked

    def checkpoint_or_pause(self) -> None:
        self.checkpoint()
        self.heed_pause()

    def stand(self, seconds: float) -> None:
        """Let time pass, which may be an hour, and heed the controllers' stop inputs too."""
        self.checkpoint()
        while seconds > 0:
            self.heed_pause()
            wait(self._bench.clock, min(seconds, _STOP_INPUT_POLL_S), self.checkpoint)
            seconds -= _STOP_INPUT_POLL_S
            self._bench.stages.confirm(())
