"""One procedure in PyMeasure's Worker, watched from the calling thread."""

import logging
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import NamedTuple

from pymeasure.experiment import Results, Worker

from drivers.errors import BenchError, Stopped
from procedures.base import BenchProcedure
from procedures.record import Record

log = logging.getLogger(__name__)
Progress = Callable[[float], None]
"""Takes the percentage done."""

_TICK_S = 0.05  # how soon Ctrl-C reaches the worker
_REFRESH_SHARE = 0.03  # of the time, at most, goes to drawing the live report


class LiveReport(NamedTuple):
    write: Callable[[], None]
    seconds: float
    """The shortest time from one to the next."""


@contextmanager
def stop_on_signals(asked: threading.Event | None = None) -> Iterator[threading.Event]:
    """Inside this block Ctrl-C and SIGTERM only ask, so that the bench can be made safe."""
    asked = asked or threading.Event()
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    before = {number: signal.signal(number, lambda *_: asked.set()) for number in numbers}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def supervise(
    procedure: BenchProcedure,
    record: Record,
    stop: threading.Event,
    progress: Progress,
    live_report: LiveReport,
) -> None:
    """Returns when the procedure has finished, and raises whatever ended it otherwise."""
    # Given a file that exists, PyMeasure would import the modules that its header names.
    names = (record.folder / (f"sweeps-{n}.csv" if n > 1 else "sweeps.csv") for n in count(1))
    try:
        worker = Worker(Results(procedure, str(next(n for n in names if not n.exists()))))
    except OSError as error:
        reason = f"Cannot write to {record.folder}: {error.strerror}."
        record.set_state("failed", reason)
        raise BenchError(reason) from error
    procedure.failure = None
    worker.start()
    next_refresh = time.monotonic() + live_report.seconds
    try:
        while worker.is_alive():
            threading.Thread.join(worker, _TICK_S)  # the Worker's own join would abort the run
            if stop.is_set():
                worker.stop()
            _pass_on_progress(worker, progress)
            due = time.monotonic() > next_refresh and worker.is_alive()
            if due and procedure.quiet.acquire(timeout=4 * _TICK_S):
                began = time.monotonic()
                _write_live_report(live_report.write)
                procedure.quiet.release()
                spent = time.monotonic() - began
                next_refresh = time.monotonic() + max(live_report.seconds, spent / _REFRESH_SHARE)
    finally:
        worker.stop()
        threading.Thread.join(worker)  # every wait inside it has a deadline
    if procedure.failure:
        raise procedure.failure
    if record.status().state != "finished" or procedure.status != procedure.FINISHED:
        if not stop.is_set():
            reason = "The procedure failed outside its acquisition."
            record.set_state("failed", reason)
            raise BenchError(reason)
        if record.status().state != "finished":
            record.set_state("stopped", "Stopped on request.")
    if stop.is_set():
        raise Stopped


def _pass_on_progress(worker: Worker, progress: Progress) -> None:
    percent = None
    with suppress(queue.Empty):
        while True:
            message = worker.monitor_queue.get_nowait()
            if message and message[0] == "progress":
                percent = message[1]
    if percent is not None:
        progress(percent)


def _write_live_report(refresh: Callable[[], None]) -> None:
    try:
        refresh()
    except Exception:  # a picture is never worth a run
        log.debug("The live report failed.", exc_info=True)
