"""The coarse clock of Windows, emulated on any system.

As with Python 3.11 and 3.12 there:
- `time.time` and `time.monotonic` stand still between ticks.
- A wait for a socket or a thread ends at once on its event, but times out only at a tick.
- `time.perf_counter` is fine, and so is `time.sleep`, which has a high-resolution timer.
- There is no `time.clock_gettime`.
"""

import math
import select
import selectors
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pytest

TICK_S = 1 / 64


def ticking(read: Callable[[], float], tick: float = TICK_S) -> Callable[[], float]:
    return lambda: math.floor(read() / tick) * tick


@contextmanager
def coarse_clock(tick: float = TICK_S) -> Iterator[None]:
    monotonic, select_among = time.monotonic, select.select

    def to_a_tick(seconds: float | None) -> float | None:
        if seconds is None or seconds <= 0:
            return seconds
        now = monotonic()
        return math.ceil((now + seconds) / tick) * tick - now

    def late(wait: Callable[..., object]) -> Callable[..., object]:
        return lambda self, timeout=None: wait(self, to_a_tick(timeout))

    def select_late(readers, writers, errors, timeout=None):
        return select_among(readers, writers, errors, to_a_tick(timeout))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "time", ticking(time.time, tick))
        patch.setattr(time, "monotonic", ticking(monotonic, tick))
        for name in ("clock_gettime", "CLOCK_BOOTTIME", "CLOCK_MONOTONIC"):
            patch.delattr(time, name, raising=False)
        patch.setattr(select, "select", select_late)
        for owner, name in [
            (selectors.DefaultSelector, "select"),
            (threading.Condition, "wait"),  # and so events, queues and futures
            (threading.Thread, "join"),
        ]:
            patch.setattr(owner, name, late(getattr(owner, name)))
        yield
