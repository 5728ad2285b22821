"""Faults at the machine: a real process measures on a simulator, and something ends it, or tries.

`trial` does one whole case and judges it. For a campaign of your own, `measuring` starts the
process, `Measuring.wait_for` and `Measuring.strike` cause the ending, and `problems` judges it.
It needs Linux.
"""

import json
import os
import resource
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any

import lab
from lab.api.check import check_any
from lab.api.run import run_checked
from lab.running.rig import open_rig, real_bench
from procedures import requests
from procedures.record import Record, RecordError, RunStatus
from tests.trials.kit import PLANS, without_reports, write_yaml

_HERE = Path(__file__).parent
_DEADLINE_S = 150
_TABLE = r"results/.*/(?!findings)\w+\.csv"
_SECOND_TAP_S = 0.02
_STATUSES = {"finished": 0, "failed": 1, "stopped": 130}
# It makes a folder, since that works where no file may grow. It prints, as such scripts do.
_NOTIFY = (
    "import os, tempfile; print('Telling.', flush=True); e = os.environ; "
    "tempfile.mkdtemp(dir='.', prefix=f'told {e[\"QUIETZONE_STATE\"]} {e[\"QUIETZONE_TRUSTED\"]} ')"
)
SESSION_SWEEPS = 30
_SESSION = f"""
import time, lab
sweep = {{"start": "9 GHz", "stop": "10 GHz", "points": 2, "power": "0 dBm"}}
with lab.session("bench.yaml", "run", sweep, home=True) as session:
    for number in range({SESSION_SWEEPS}):
        session.move(x=0.05 * (number % 2))
        print(abs(session.sweep()[0, 0]), flush=True)
        time.sleep(0.02)
"""
# `lab gui`, with a user who presses Queue, and closes the window once the queue stands still.
_WINDOW = """
import os, pathlib
os.environ["QT_QPA_PLATFORM"] = "offscreen"
from lab.cli import main
from lab.gui import window
def show_and_queue(self, show=window.Window.show):
    show(self)
    self.queue_button.click()
    timer = window.QtCore.QTimer(self, interval=50)
    timer.timeout.connect(lambda: self.manager.is_running() or self.close())
    timer.start()
window.Window.show, window.folders_for = show_and_queue, lambda *_: [pathlib.Path("run")]
main()
"""
_LAB = ["-m", "lab"]
_PLACES = ["--bench", "bench.yaml", "--home", "--wire-log", "wire.log"]
FRONT_ENDS = {
    "run": [*_LAB, "run", "plan.yaml", "--out", "run", *_PLACES],
    "resume": [*_LAB, "resume", "run", *_PLACES],
    "script": ["-c", "import lab; lab.run('plan.yaml', 'bench.yaml', 'run', home=True)"],
    "session": ["-c", _SESSION],
    "window": ["-c", _WINDOW, "gui", "plan.yaml", *_PLACES],
}
"""Python's arguments."""


def _send(*numbers: int) -> Callable[["Measuring"], None]:
    def send(running: "Measuring") -> None:
        for number in numbers:
            running.process.send_signal(number)
            time.sleep(_SECOND_TAP_S)

    return send


def _fill_disk(running: "Measuring") -> None:
    with suppress(ProcessLookupError):
        resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (0, 0))


@dataclass(frozen=True)
class Ending:
    state: str
    """What the run is to end as, unless it has finished before."""
    strike: Callable[["Measuring"], object] = lambda running: None
    output: str = ">output 2>&1"
    """The shell's redirections; or "terminal" or "pipe", whose other end `Measuring` holds."""
    trouble: tuple[str, str] | None = None
    """What goes wrong and where, as in troubles/sitecustomize.py."""
    costs_the_result: bool = False


ENDINGS = {
    "hang-up": Ending("finished", _send(signal.SIGHUP)),
    "closed terminal": Ending("finished", lambda running: running.close_output(), "terminal"),
    "closed pipe": Ending("finished", lambda running: running.close_output(), "pipe"),
    "closed input": Ending("finished", output="<&- >output 2>&1"),
    "closed output": Ending("finished", output="<&- >&- 2>&-"),
    "full output": Ending("finished", output=">/dev/full 2>&1"),
    "Ctrl-C": Ending("stopped", _send(signal.SIGINT)),
    "Ctrl-C twice": Ending("stopped", _send(signal.SIGINT, signal.SIGINT)),
    "SIGTERM": Ending("stopped", _send(signal.SIGTERM)),
    "SIGQUIT": Ending("stopped", _send(signal.SIGQUIT)),
    "lab stop": Ending("stopped", lambda running: running.ask("stop")),
    "pause": Ending("finished", lambda running: running.pause_briefly()),
    "kill": Ending("interrupted", _send(signal.SIGKILL)),
    "full disk": Ending("interrupted", _fill_disk, ">/dev/null 2>&1"),
    "full run.log": Ending("finished", trouble=("full", r"run\.log")),
    "refused run.log": Ending("finished", trouble=("refused", r"run\.log")),
    "full wire log": Ending("finished", trouble=("full", r"wire\.log")),
    "full copy of the bench file": Ending("finished", trouble=("full", r"run/.*bench\.yaml")),
    "full sweeps.csv": Ending("failed", trouble=("full", r"sweeps.*\.csv")),
    "full report": Ending("finished", trouble=("full", r"report\.html"), costs_the_result=True),
    "full table": Ending("finished", trouble=("full", _TABLE), costs_the_result=True),
    "analysis: killed": Ending("finished", trouble=("killed", _TABLE), costs_the_result=True),
    **{
        f"analysis: {name}": Ending("finished", trouble=(name, "analysis"), costs_the_result=True)
        for name in ("bug", "exit", "no memory")
    },
}


def applies(name: str, front_end: str) -> bool:
    """Only the command has a wire log. A session has no sweeps.csv and no tables."""
    if name == "full wire log":
        return front_end in ("run", "resume", "window")
    return front_end != "session" or name not in (
        "full sweeps.csv",
        "full table",
        "analysis: killed",
    )


@dataclass
class Measuring:
    """A process that measures into `folder / "run"`."""

    process: "subprocess.Popen[bytes]"
    bench: lab.Simulation
    folder: Path
    ending: Ending
    front_end: str
    reader: int | None

    def status(self) -> RunStatus | None:
        with suppress(RecordError), Record(self.folder / "run") as record:
            return record.status()
        return None

    def until(self, condition: Callable[[], object]) -> None:
        """Or until the process has ended."""
        deadline = time.monotonic() + _DEADLINE_S
        while self.process.poll() is None and not condition():
            if time.monotonic() > deadline:
                raise TimeoutError
            if self.reader is not None and select.select([self.reader], [], [], 0)[0]:
                with suppress(OSError):
                    os.read(self.reader, 65536)
            time.sleep(0.02)

    def wait_for(self, sweeps: int) -> None:
        """Until this process holds the run, and the run has so many sweeps."""
        self.until(lambda: (now := self.status()) and now.state == "running")
        self.until(lambda: (now := self.status()) and now.done >= sweeps)

    def strike(self) -> None:
        self.ending.strike(self)

    def wait(self) -> int:
        self.until(lambda: False)
        return self.process.returncode

    def close_output(self) -> None:
        if self.reader is not None:
            os.close(self.reader)
        self.reader = None

    def ask(self, request: requests.Request) -> None:
        requests.make(self.folder / "run", request)

    def pause_briefly(self) -> None:
        self.ask("pause")
        # A pause that comes during the analysis holds a run that is finished.
        self.until(lambda: (now := self.status()) and now.state in ("paused", "finished"))
        assert not (self.bench.rf_on or self.bench.moving), "It is paused, and not safe."
        requests.withdraw(self.folder / "run", "pause")


def write_bench(bench: lab.Simulation, folder: Path) -> Path:
    """Its bench file, with a `when_done` whose calls `told` lists."""
    when_done = json.dumps([sys.executable, "-c", _NOTIFY])
    (folder / "bench.yaml").write_text(f"{bench.bench_file}when_done: {when_done}\n", "utf-8")
    return folder / "bench.yaml"


def told(folder: Path) -> list[tuple[str, bool]]:
    """The state and the verdict of each call of `when_done`."""
    calls = [path.name.split() for path in folder.glob("told *")]
    return [(state, trusted == "1") for _, state, trusted, _ in calls]


@contextmanager
def measuring(
    bench: lab.Simulation, folder: Path, ending: Ending, front_end: str | list[str] = "run"
) -> Iterator[Measuring]:
    """Start a front end, or Python with these arguments. `folder` holds plan.yaml."""
    write_bench(bench, folder)
    modules = [_HERE / "troubles", Path(lab.__file__).parent.parent]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, modules))}
    environment.pop("PYTHONUNBUFFERED", None)
    if ending.trouble:
        environment["TRIAL_TROUBLE"], environment["TRIAL_PLACE"] = ending.trouble
    redirections, reader, writer = ending.output, None, None
    if ending.output == "terminal":  # a session's leader that opens a terminal gets its hang-up
        reader, writer = os.openpty()
        redirections = f"<>{os.ttyname(writer)} >&0 2>&0"
    elif ending.output == "pipe":
        (reader, writer), redirections = os.pipe(), "2>&1"
    arguments = FRONT_ENDS[front_end] if isinstance(front_end, str) else front_end
    with subprocess.Popen(
        ["sh", "-c", f'exec "$@" {redirections}', "sh", sys.executable, *arguments],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=writer,
        start_new_session=True,
    ) as process:
        if writer is not None:
            os.close(writer)
        running = Measuring(process, bench, folder, ending, str(front_end), reader)
        try:
            yield running
        finally:
            process.kill()
            running.close_output()


def problems(running: Measuring) -> list[str]:
    """Wait for the process to end, and list the promises that were broken."""
    status, ended, ending = running.wait(), running.status(), running.ending
    assert ended, "There is no run."
    bench, run = running.bench, running.folder / "run"
    was_killed = status == -signal.SIGKILL and ending is ENDINGS["kill"]
    is_late = ended.state == "finished" and ending.state != "finished"
    state = "failed" if ended.state == "interrupted" else ended.state
    report = run / "results/report.html"
    page = report.read_text("utf-8") if report.exists() else ""
    may_lack_report = ending in (ENDINGS["full disk"], ENDINGS["full report"])
    calls = [called for called, _ in told(running.folder)]
    kept = {
        f"It is {ended.state}.": ended.state == ending.state or is_late,
        "It gives no reason.": ended.state == "finished" or ended.reason,
        "RF or motion is on, and it is not unsafe.": (
            ended.unsafe or not (bench.rf_on or bench.moving)
        ),
        "It left RF or motion on.": was_killed or not (bench.rf_on or bench.moving),
        "It is unsafe for nothing.": ended.unsafe == (ended.state == "interrupted"),
        "The report is not final.": was_killed or 'http-equiv="refresh"' not in page,
        "There is no report.": was_killed or may_lack_report or page,
        f"when_done was told {calls}.": calls == [state] or (was_killed and not calls),
        "A lost result is trusted.": not (
            ending.costs_the_result and any(trusted for _, trusted in told(running.folder))
        ),
        f"The exit status is {status}.": (
            was_killed or is_late or status in _statuses(state, ending, running.front_end)
        ),
    }
    return [problem for problem, is_kept in kept.items() if not is_kept]


def _statuses(state: str, ending: Ending, front_end: str) -> tuple[int, ...]:
    """An exception that a script does not catch gives 1, or Ctrl-C's signal."""
    if front_end == "window":
        return (0,)
    if front_end not in ("script", "session"):
        return (2 if ending.costs_the_result else _STATUSES[state],)
    if state == "finished":
        return (int(ending.costs_the_result and front_end == "script"),)
    return (1, -signal.SIGINT)


def _made_whole(folder: Path, bench: lab.Simulation, front_end: str) -> list[str]:
    """Resume if need be, and look at the record alone. A session cannot be resumed."""
    if front_end != "session":
        with without_reports():
            lab.resume(folder / "run", bench, home=True)
    elif lab.open_run(folder / "run").state != "finished":
        return []
    (folder / "alone").mkdir()
    shutil.copy(folder / "run/run.sqlite", folder / "alone")
    alone = lab.open_run(folder / "alone")
    wanted = SESSION_SWEEPS if front_end == "session" else alone.total
    if (alone.state, len(alone.networks())) != ("finished", wanted):
        return [f"The record alone is {alone}."]
    return []


def _stop_early(folder: Path, bench: lab.Simulation, sweeps: int) -> None:
    """Leave a run to resume."""

    def stop(row: object) -> None:
        if lab.open_run(folder / "run").done >= sweeps:
            requests.make(folder / "run", "stop")

    checked = check_any(folder / "plan.yaml", real_bench(bench, False))
    checked.procedure.listener = stop
    with without_reports(), open_rig(bench, True, None) as rig:
        run_checked(checked, folder / "run", rig, lambda percent: None, Event())


def trial(
    name: str, front_end: str = "run", moment: float = 0.3, keys: dict[str, Any] | None = None
) -> list[str]:
    """The promises that this ending broke. `moment` is the share of the sweeps before it.

    Beyond 1, the rest is seconds after the last sweep, which is during the analysis.
    """
    keys = keys or PLANS["scan"] | {"simulate": PLANS["scan"]["simulate"] | {"speed": 30}}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        plan = write_yaml(folder / "plan.yaml", keys)
        bench = stack.enter_context(lab.simulate(plan))
        total = SESSION_SWEEPS if front_end == "session" else lab.check(plan, bench).sweeps
        if front_end == "resume":
            _stop_early(folder, bench, total // 10)
        running = stack.enter_context(measuring(bench, folder, ENDINGS[name], front_end))
        try:
            running.wait_for(round(min(moment, 1) * total))
            time.sleep(max(moment - 1, 0))
            running.strike()
            found = problems(running)
        except TimeoutError:
            return ["It hangs."]
        if found and (folder / "output").exists():
            found.append(f"It said: {(folder / 'output').read_text('utf-8')[-1500:]}")
        return found or _made_whole(folder, bench, front_end)
