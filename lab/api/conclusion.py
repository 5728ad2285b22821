"""The analysis that closes a run. However it goes, the report is final and the night goes on.

On a bench it has a process of its own, which is this module run as a program: the system may
end a process that takes too much memory, and a compiled library may crash it.
"""

import json
import logging
import os
import sys
import time
import traceback
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event

from drivers.errors import Stopped
from lab.api import analyze, analyze_many
from lab.api.open_run import Run
from lab.errors import InputError
from lab.reports.html import REPORT
from lab.reports.verdict import RESULTS, is_trusted
from lab.running import signals
from lab.running.detached import Detached
from procedures import requests
from procedures.ending import reason_for, state_after
from procedures.record import Hazard, Record, RecordError
from procedures.run_folder import attended

log = logging.getLogger(__name__)
_LONGEST_S = 6 * 3600  # a judgement: an analysis that hangs must leave later plans some night
_PAUSE_POLL_S = 0.1
_ANSWER = "quietzone-answer "  # it begins the one line of the process's output that is meant for us
_RELOADS = b'<meta http-equiv="refresh"'  # in the live report alone
_FIRST_TO_GO = "1000"  # Linux's highest oom_score_adj


@dataclass
class Outcome:
    folder: Path
    error: Exception | None = None
    """What ended the run early, or else what kept it from being analysed."""
    summary: str = ""
    """The result as the terminal shows it, if the run was analysed."""
    has_record: bool = True
    """False if the run could not be created. Its folder may then be someone else's."""
    state: str = field(init=False)
    """As `lab status` gives it. If the record could not take it, as it would have been."""
    hazard: Hazard = field(init=False, default=Hazard.NONE)

    def __post_init__(self) -> None:
        self.state = state_after(self.error)
        if not self.has_record:
            return
        self.state = _stored_ending(self.folder) or self.state
        with suppress(RecordError, OSError), Record(self.folder) as record:
            self.hazard = record.hazard()

    @property
    def trusted(self) -> bool:
        return self.state == "finished" and bool(self.summary) and is_trusted(self.folder / RESULTS)

    def run(self) -> Run:
        if self.error:
            raise self.error
        return Run(self.folder)


def conclude(folder: Path, error: Exception | None, stop: Event, *, apart: bool) -> Outcome:
    """Analyse a run whose record is closed, and heed a pause that is asked for meanwhile.

    With `apart` the analysis gets a process of its own, which takes a second more.
    """
    with attended(folder) if _stored_ending(folder) else nullcontext():
        outcome = _outcome_of_analysis(folder, error, apart)
        if outcome.state != "stopped" and outcome.hazard is not Hazard.STOP:
            _wait_while_paused(folder, stop)
    return outcome


def _stored_ending(folder: Path) -> str | None:
    """None if the record could not take it. Such a run would seem to run while it is claimed."""
    with suppress(RecordError, OSError), Record(folder) as record:
        if (state := record.status().state) in ("finished", "stopped", "failed"):
            return state
    return None


def _wait_while_paused(folder: Path, stop: Event) -> None:
    if requests.is_made(folder, "pause"):
        log.warning("Paused. `lab resume %s` lets the night go on.", folder)
    while requests.is_made(folder, "pause"):
        if stop.is_set() or requests.is_made(folder, "stop"):
            return
        time.sleep(_PAUSE_POLL_S)


def _outcome_of_analysis(folder: Path, error: Exception | None, apart: bool) -> Outcome:
    """A new request to end breaks the analysis off."""
    failure: Exception
    try:
        with signals.interruptible():
            if signals.closing.is_set():
                raise KeyboardInterrupt
            summary = _analyse_apart(folder) if apart else _analyse(folder)
        return Outcome(folder, error, summary)
    except KeyboardInterrupt:
        reason = "The analysis was stopped. `lab analyze` does it again."
        failure = Stopped(f"The sweeps are stored. {reason}")
    except BaseException as raised:  # another package's analysis may raise anything
        reason = _cause(raised)
        failure = InputError(f"The sweeps are stored, but could not be analysed. {reason}")
        failure.__cause__ = raised
        traceback.clear_frames(raised.__traceback__)  # they hold the analysis's arrays
    _make_report_final(folder, reason)
    return Outcome(folder, error or failure)


def _make_report_final(folder: Path, reason: str) -> None:
    """On a full disk, no report is better than one that says "running", and it makes room."""
    analyze.report_failure(folder, reason)
    with suppress(OSError, MemoryError):
        if _RELOADS in (folder / RESULTS / REPORT).read_bytes():
            (folder / RESULTS / REPORT).unlink()
            analyze.report_failure(folder, reason)


def _analyse(folder: Path) -> str:
    return analyze_many.summary(analyze.analyze(folder), folder / RESULTS)


def _cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "The analysis ran out of memory."
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}."
    return reason_for(error)


def _analyse_apart(folder: Path) -> str:
    """Unlike `multiprocessing`, this does not run the user's script a second time."""
    if not sys.executable or getattr(sys, "frozen", False):  # there is no Python to start
        return _analyse(folder)
    command = [sys.executable, "-P", "-m", __name__, str(folder.absolute())]
    modules = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    try:
        running = Detached(command, {"PYTHONPATH": modules})
    except OSError:
        return _analyse(folder)
    try:
        status = running.wait(_LONGEST_S)
    finally:
        running.kill()
    printed, marker, answer = running.output.rpartition(_ANSWER)
    if not marker:
        failure = InputError(
            f"The analysis ended without a word, with status {status}. "
            "The system may have ended it for lack of memory."
        )
        failure.add_note(running.output)
        raise failure
    found, _ = json.JSONDecoder().raw_decode(answer)
    if "summary" in found:
        return str(found["summary"])
    failure = InputError(found["failure"])
    failure.add_note(printed)  # for --debug
    raise failure


def _main(folder: Path) -> None:
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(_FIRST_TO_GO, encoding="ascii")
    try:
        answer = {"summary": _analyse(folder)}
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)
        answer = {"failure": _cause(error)}
        _make_report_final(folder, answer["failure"])  # the night's process may be gone
        traceback.print_exception(error)
    print(_ANSWER + json.dumps(answer), flush=True)


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
