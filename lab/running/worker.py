"""One procedure in PyMeasure's Worker, watched from the calling thread."""

import logging
import os
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from pymeasure.experiment import Results, Worker

from drivers.errors import BenchError, Stopped
from drivers.links.log_file import LogFile
from procedures.base import BenchProcedure
from procedures.record import Record

log = logging.getLogger(__name__)
Progress = Callable[[float], None]
"""Takes the percentage done."""

_TICK_S = 0.05  # how often progress is passed on
_REFRESH_SHARE = 0.03  # of the time, at most, goes to drawing the live report


class LiveReport(NamedTuple):
    write: Callable[[], None]
    seconds: float
    """The shortest time from one to the next."""


class _Worker(Worker):
    """It hears a stop at once, and a summary that cannot be written does not end its run."""

    def __init__(self, results: Results, stop: threading.Event) -> None:
        self._stop_asked = stop
        self.summary = LogFile(Path(results.data_filename))
        super().__init__(results)  # type: ignore[no-untyped-call]

    def should_stop(self) -> bool:
        return self._stop_asked.is_set() or self._should_stop.is_set()

    def handle_record(self, record: dict[str, Any]) -> None:
        self.summary.add(self.results.format(record))


def supervise(
    procedure: BenchProcedure,
    record: Record,
    stop: threading.Event,
    progress: Progress,
    live_report: LiveReport,
) -> None:
    """Returns when the procedure has finished, and raises whatever ended it otherwise."""
    worker = _Worker(_new_summary(procedure, record), stop)
    procedure.failure = None
    worker.start()
    next_refresh = time.monotonic() + live_report.seconds
    try:
        while worker.is_alive():
            threading.Thread.join(worker, _TICK_S)  # the Worker's own join would abort the run
            _show(partial(_pass_on_progress, worker, progress))
            due = time.monotonic() > next_refresh and worker.is_alive() and not stop.is_set()
            if due and procedure.quiet.acquire(timeout=4 * _TICK_S):
                began = time.monotonic()
                try:
                    _show(live_report.write)
                finally:
                    procedure.quiet.release()
                spent = time.monotonic() - began
                next_refresh = time.monotonic() + max(live_report.seconds, spent / _REFRESH_SHARE)
    finally:
        worker.stop()  # type: ignore[no-untyped-call]
        threading.Thread.join(worker)  # every wait inside it has a deadline
        worker.summary.close()
    if procedure.failure:
        raise procedure.failure
    if stop.is_set():
        raise Stopped
    if record.status().state != "finished" or procedure.status != procedure.FINISHED:
        reason = "The procedure failed outside its acquisition."
        record.set_state("failed", reason)
        raise BenchError(reason)


def _new_summary(procedure: BenchProcedure, record: Record) -> Results:
    # Given a file that exists, PyMeasure would import the modules that its header names.
    names = (record.folder / (f"sweeps-{n}.csv" if n > 1 else "sweeps.csv") for n in count(1))
    name = next(name for name in names if not os.path.lexists(name))
    try:
        return Results(procedure, str(name))
    except OSError as error:
        raise BenchError(f"Cannot write {name}: {error.strerror}.") from error


def _show(show: Callable[[], None]) -> None:
    try:
        show()
    except Exception:  # a picture is never worth a run
        log.debug("Showing the run's progress failed.", exc_info=True)


def _pass_on_progress(worker: Worker, progress: Progress) -> None:
    percent = None
    with suppress(queue.Empty):
        while True:
            message = worker.monitor_queue.get_nowait()
            if message and message[0] == "progress":
                percent = message[1]
    if percent is not None:
        progress(percent)
