"""`lab gui`: PyMeasure's window on one plan. Each queued entry is a run like any other."""

import logging
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import PySide6  # noqa: F401  (first, so that PyMeasure picks this binding)
from pymeasure.display.Qt import QtCore, QtWidgets
from pymeasure.display.windows import ManagedWindow
from pymeasure.experiment import Results

from analysis.io.text import DataFile
from drivers.links.log_file import LogFile
from lab.api.check import Checked, check_plan
from lab.api.conclusion import Outcome
from lab.api.night import Night, unattended
from lab.api.run import folders_for, run_checked, simulated_rig
from lab.benches.file import BenchFile
from lab.benches.poses import Position
from lab.errors import InputError, public_errors
from lab.files.documents import Document
from lab.files.yaml_text import as_yaml
from lab.measurements.earlier_runs import read_document
from lab.running.rig import BenchSource, Rig, open_rig, real_bench, require_room
from lab.running.signals import stop_on_signals
from procedures.base import BenchProcedure

log = logging.getLogger(__name__)

_UNITS = {
    "start": " Hz",
    "stop": " Hz",
    "points": "",
    "if_bandwidth": " Hz",
    "power": " dBm",
    "averages": "",
}
Measure = Callable[[Checked, Callable[[float], None], threading.Event, Callable[[], bool]], Outcome]
"""Takes the plan, where progress goes, the stop, and whether the queue is empty."""


class _AbortButton(threading.Event):
    """Also counts as set once the window has told its procedure to stop."""

    def __init__(self, procedure: BenchProcedure) -> None:
        super().__init__()
        self._procedure = procedure

    def is_set(self) -> bool:
        return super().is_set() or bool(self._procedure.should_stop())


class Queued(BenchProcedure):
    """What the window edits and runs. It hands the work to the plan's own procedure."""

    checked: Checked
    work: Measure

    def startup(self) -> None:
        """On a full disk PyMeasure's file for the plot fails as it closes, and the window hangs."""
        recorder = self.emit.__self__.recorder  # type: ignore[attr-defined]
        [own] = recorder.handlers
        own.close()
        forgiving = LogFile(Path(own.baseFilename))
        forgiving.setFormatter(own.formatter)
        recorder.handlers = (forgiving,)

    def execute(self) -> None:
        self.checked.procedure.listener = lambda row: self.emit("results", row)
        stop = _AbortButton(self)
        outcome = self.work(
            self.checked, lambda done: self.emit("progress", done), stop, self.is_last
        )
        if outcome.state == "stopped" or stop.is_set():
            raise KeyboardInterrupt  # PyMeasure's word for an abort, after which its queue waits
        if outcome.state == "failed":
            raise outcome.error or InputError()
        if outcome.error:
            log.error("%s", outcome.error)
        else:
            log.info("%s", outcome.summary)


class Window(ManagedWindow):
    manager: Any

    def __init__(
        self, plan: Document, check: Callable[[Document], Checked], measure: Measure, scratch: Path
    ) -> None:
        first, names = check(plan), list(_UNITS)
        scans = "x" in first.steps[0].pose
        super().__init__(  # type: ignore[no-untyped-call]
            Queued,
            inputs=names,
            displays=names,
            x_axis="x (mm)" if scans else "sweep",
            y_axis="magnitude (dB)",
            enable_file_input=False,
        )
        self.manager.port = None  # or it would publish every result on all interfaces
        self.browser_widget.open_button.hide()  # that would import the modules that a file names
        self.setWindowTitle(f"quietzone: {Path(plan.file.name).name}")
        self.set_parameters(_sweep_parameters(first.procedure))
        self._plan, self._check, self._measure, self._scratch = plan, check, measure, scratch

    def queue(self, procedure: Any = None) -> None:
        entry = self.make_procedure()
        try:
            entry.checked, entry.work = self._check(self._edited(entry)), self._measure
        except InputError as error:
            log.error("%s", error)
            self.statusBar().showMessage(str(error))
            return
        self.statusBar().clearMessage()
        file = Path(tempfile.mkdtemp(dir=self._scratch), f"{Path(self._plan.file.name).stem}.csv")
        self.manager.queue(self.new_experiment(Results(entry, str(file))))

    def _edited(self, entry: BenchProcedure) -> Document:
        """The plan with the window's sweep, so that the record holds what was measured."""
        sweep = {key: value for key, value in self._plan.data["sweep"].items() if key != "step"}
        sweep |= {name: f"{getattr(entry, name):.12g}{unit}" for name, unit in _UNITS.items()}
        keys = {key: value for key, value in self._plan.data.items() if value is not None}
        content = as_yaml(keys | {"sweep": sweep})
        return Document(DataFile(self._plan.file.name, content), self._plan.fetch)

    def closeEvent(self, event: Any) -> None:
        """A run that is going on is stopped, and the bench made safe, before the window goes."""
        if self.manager.is_running():
            self.abort()
        while self.manager.is_running():  # every wait of a run has a deadline
            QtCore.QCoreApplication.processEvents()
            QtCore.QThread.msleep(20)
        logging.getLogger().removeHandler(self.log_widget.handler)
        event.accept()


def _sweep_parameters(procedure: BenchProcedure) -> dict[str, Any]:
    parameters = procedure.parameter_objects()
    return {name: parameters[name] for name in _UNITS}


@dataclass
class _Queue:
    """Runs the window's entries. A night lasts until the queue stands still."""

    file: BenchFile | None
    shared: Rig | None
    out: Path | None
    home: bool
    position: Position | None
    night: Night | None = None

    def measure(
        self,
        checked: Checked,
        progress: Callable[[float], None],
        stop: threading.Event,
        is_last: Callable[[], bool],
    ) -> Outcome:
        night = self.night or Night(stop, runs=1)
        night.stop, self.night = stop, night
        with unattended(stop):
            outcome = night.add(self._run(checked, progress, stop))
            if outcome.state != "finished" or stop.is_set() or is_last():
                self.night = None
                night.runs = len(night.outcomes) + int(not is_last())
                night.tell(self.file.when_done if self.file else None)
        return outcome

    def _run(
        self, checked: Checked, progress: Callable[[float], None], stop: threading.Event
    ) -> Outcome:
        [folder] = folders_for([checked], None, self.out)
        try:
            require_room(folder, checked.estimate.bytes)
            with ExitStack() as own:
                rig = self.shared or own.enter_context(
                    simulated_rig(checked.plan, self.home, self.position)
                )
                return run_checked(checked, folder, rig, progress, stop)
        except Exception as error:
            return Outcome(folder, error, has_record=False)


@contextmanager
def opened(
    plan: Path,
    bench: BenchSource | None,
    sim: bool,
    out: Path | None,
    home: bool,
    position: Position | None,
) -> Iterator[Window]:
    """The window holds the bench for as long as it is open, so the position is found once."""
    file = real_bench(bench, sim)
    with public_errors(), ExitStack() as stack:
        shared = stack.enter_context(open_rig(bench, home, position)) if bench else None

        measure = _Queue(file, shared, out, home, position).measure
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        window = Window(
            read_document(plan), lambda document: check_plan(document, file), measure, scratch
        )
        stack.callback(window.close)
        yield window


def show(
    plan: Path,
    bench: BenchSource | None,
    sim: bool,
    out: Path | None,
    home: bool,
    position: Position | None,
) -> None:
    application = QtWidgets.QApplication([])
    with stop_on_signals() as stop, opened(plan, bench, sim, out, home, position) as window:
        window.show()
        timer = QtCore.QTimer(interval=100)  # Python hears a signal only while it runs
        timer.timeout.connect(lambda: stop.is_set() and window.close())
        timer.start()
        application.exec()
