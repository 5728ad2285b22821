"""Keeps the computer from going to sleep by itself while a bench is in use."""

import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from wakepy import keep

log = logging.getLogger(__name__)

_PATIENCE_S = 0.5  # the system answers in milliseconds, unless a desktop's service hangs


@contextmanager
def kept_awake() -> Iterator[None]:
    """The screen may still lock, and a closed lid still sleeps. A refusal is only a warning.

    The request is held by a daemon thread. So any thread may leave the block, a slow answer does
    not hold up the run, and a block that is never left does not keep Python from ending.
    """
    answered, released = threading.Event(), threading.Event()
    holder = threading.Thread(target=_hold, args=(answered, released), name="awake", daemon=True)
    try:
        holder.start()
    except RuntimeError:  # the system has no thread to spare
        _warn()
        answered.set()
    try:
        answered.wait(_PATIENCE_S)
        yield
    finally:
        released.set()


def _hold(answered: threading.Event, released: threading.Event) -> None:
    try:
        with keep.running(on_fail=lambda _: _warn()):
            answered.set()
            released.wait()
    except Exception:  # whatever the system's services do, the run goes on
        log.debug("The request to stay awake failed.", exc_info=True)
        if not released.is_set():
            _warn()
    finally:
        answered.set()


def _warn() -> None:
    if _has_desktop():
        log.warning(
            "This computer could not be kept awake. Switch off sleep in its power settings "
            "before you leave it."
        )


def _has_desktop() -> bool:
    """It is the desktop that puts an idle computer to sleep. A server has none, and stays up."""
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return sys.platform in ("win32", "darwin") or bool(has_display)
