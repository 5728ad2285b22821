"""From a bench file, or the simulator, to a claimed bench and a record on it."""

import logging
import os
import platform
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drivers.links import wire_log
from drivers.links.log_file import LogFile
from drivers.protocols import Clock
from drivers.sweep import SweepSettings
from lab.benches.clocks import RealClock, RemoteClock
from lab.benches.driver_checks import check_drivers
from lab.benches.file import BenchFile
from lab.benches.operator import Operator
from lab.benches.poses import Position, read_pose
from lab.errors import InputError
from lab.files import quantities
from lab.files.documents import Document, Source
from lab.reports.verdict import RESULTS
from lab.reports.writing import replacing
from lab.runs.run import BENCH, PLAN
from lab.simulator.serve import Simulation
from procedures.record import FILE, Record
from procedures.run_folder import LOG
from procedures.steps import Step

if TYPE_CHECKING:
    from drivers.bench.bench import Bench

BenchSource = Source | Simulation

log = logging.getLogger(__name__)
BENCH_PATH = "bench_path"
"""A key of the record's table `about`: the bench file that the run was last given."""
_PACKAGES = ("quietzone", "pymeasure", "pyvisa", "pyvisa-py", "pyserial", "numpy", "scipy")
_ROOM_FOR_RESULTS = 50e6  # bytes, for the tables and the report
_RECORD_OVERHEAD = 1.2  # SQLite's pages are not all full
_BETWEEN_COMMANDS_S = 0.1


def software() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}


def bench_document(bench: BenchSource) -> Document:
    return bench.document if isinstance(bench, Simulation) else Document.read(bench, role="bench")


def real_bench(bench: BenchSource | None, sim: bool) -> BenchFile | None:
    """None if each plan is to get a simulator of its own."""
    if (bench is None) != sim:
        raise InputError(
            "Say where to measure: give either --sim or --bench FILE. In Python, that is either "
            "sim=True or bench=..."
        )
    if bench is None:
        return None
    document = bench_document(bench)
    file = document.build(BenchFile)
    if not isinstance(bench, Simulation):  # whose drivers are loaded only if a plan uses them
        check_drivers(file, document)
    return file


@dataclass(frozen=True)
class Rig:
    """A claimed bench, with the file that describes it and whoever moves its axes by hand."""

    document: Document
    file: BenchFile
    bench: "Bench"
    operator: Operator
    simulation: Simulation | None

    @property
    def path(self) -> str | None:
        """Of the bench file, if the user gave one."""
        return str(self.document.path) if self.document.path else None

    def create_record(
        self,
        folder: Path,
        procedure: str,
        settings: SweepSettings,
        steps: Iterable[Step] = (),
        plan: Document | None = None,
        also: Mapping[str, Any] | None = None,
    ) -> Record:
        """The record's table `about` gets `also`."""
        refuse_taken(folder)
        files = self.document.contents(BENCH) | (plan.contents(PLAN) if plan else {})
        about = {
            "procedure": procedure,
            "requested": asdict(settings),
            "software": software(),
            "simulated": self.file.clock is not None,
            "own_simulator": self.simulation is not None,
            "rotary_axes": self.file.layout.rotary_axes,
            BENCH_PATH: self.path,
            **(also or {}),
        }
        record = Record.create(folder, about, steps, files)
        for name in files.keys() & {PLAN, BENCH}:
            try:
                with replacing(folder / name) as draft:
                    draft.write_bytes(files[name])
            except (OSError, InputError) as error:
                log.warning("%s is only in the record: %s", folder / name, error)
        return record

    @contextmanager
    def writing(self, record: Record) -> Iterator[None]:
        """Log to the run's folder, and let a simulated full disk reach its record."""
        handler = LogFile(record.folder / LOG)
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        logger = logging.getLogger("procedures")
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        simulation = self.simulation
        try:
            with simulation.disk_filled_by(record.forbid_growth) if simulation else nullcontext():
                yield
        finally:
            logger.removeHandler(handler)
            handler.close()


@contextmanager
def open_rig(
    source: BenchSource | Document, home: bool, position: Position | None
) -> Iterator[Rig]:
    if not isinstance(position or {}, Mapping):
        raise InputError('position must be a dictionary, such as {"x": "0 mm"}.')
    document = source if isinstance(source, Document) else bench_document(source)
    file = document.build(BenchFile)
    wire_log.note("", "bench", document.file.text)
    with ExitStack() as stack:
        clock: Clock
        if isinstance(source, Simulation):
            clock = source.clock
        elif file.clock:
            clock = stack.enter_context(closing(RemoteClock(int(file.clock.rpartition(":")[2]))))
        else:
            clock = RealClock()
        operator = Operator(file.layout)
        simulated = source if isinstance(source, Simulation) else None
        bench = stack.enter_context(
            file.bench(clock, simulated.place_by_hand if simulated else operator.ask)
        )
        # Virtual time stands still between commands, and so would a tapped button. The clock serves
        # one client, so only whoever holds the bench may touch it.
        if file.clock:
            clock.sleep(_BETWEEN_COMMANDS_S)
        bench.operator = None if simulated else operator
        bench.stages.tell(home, read_pose(position or {}, file.layout))
        yield Rig(document, file, bench, operator, simulated)


def refuse_taken(folder: Path) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. A run needs a folder: choose another --out.")
    for name in (FILE, PLAN, BENCH, RESULTS):
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder} already holds {name}, and nothing overwrites a run. "
                "Choose another --out, or go on with `lab resume`. In Python, those are "
                "out=... and lab.resume(folder)."
            )


def require_room(folder: Path, needed: float) -> None:
    existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    needed = _RECORD_OVERHEAD * needed + _ROOM_FOR_RESULTS
    if free < needed:
        raise InputError(
            f"{folder} has {quantities.size(free)} of free disk space, and this needs "
            f"{quantities.size(needed)}. Make room, or choose another --out."
        )
