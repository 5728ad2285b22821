"""A sequence of your own, with the limits, recovery and record of any other run."""

import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from analysis.arrays import Complexes
from drivers.errors import BenchError, Stopped
from drivers.layout import Layout
from lab.api.conclusion import conclude
from lab.api.night import night_of
from lab.benches.file import BenchFile
from lab.benches.poses import Position, read_pose
from lab.errors import InputError, public_errors
from lab.files.documents import PathName
from lab.measurements.base.plan import SweepSpec
from lab.running.attendant import Attendant
from lab.running.rig import BenchSource, bench_document, open_rig, require_room
from lab.runs.run import SCRIPT
from procedures.acquisition import Acquisition
from procedures.ending import reason_for
from procedures.record import Record
from procedures.steps import Step

log = logging.getLogger(__name__)


class Session:
    def __init__(
        self, loop: Acquisition, attendant: Attendant, record: Record, layout: Layout
    ) -> None:
        self._loop = loop
        self._attendant = attendant
        self._record = record
        self._layout = layout
        self._pose: dict[str, float] = {}
        self._plate = ""

    def move(self, **position: str | float) -> None:
        """Move axes by role, as in `move(x="10 mm")`. A bare number is metres or radians."""
        with public_errors():
            pose = self._pose | read_pose(position, self._layout)
            self._layout.route(self._pose, pose)
            with self._attendant.call():
                self._loop.move(pose)
        self._pose = pose

    def select(self, slot: int, name: str | None = None) -> None:
        """Bring a plate into the window. Later sweeps are labelled with its name."""
        with public_errors():
            self.move(changer=self._layout.slot(slot))
        self._plate = name or f"slot-{slot}"

    def sweep(self, label: str | None = None) -> Complexes:
        """Measure and store one sweep, and return it shaped (parameter, frequency)."""
        number = self._record.done
        with public_errors(), self._attendant.call():
            step = Step(self._pose, label or self._plate, number, scene=self._plate)
            return self._loop.measure(number, step)


@contextmanager
def session(
    bench: BenchSource,
    out: PathName,
    sweep: Mapping[str, Any],
    *,
    home: bool = False,
    position: Position | None = None,
) -> Iterator[Session]:
    """Open a new run in `out`. `sweep` has the keys of a plan's `sweep`."""
    try:
        settings = SweepSpec.model_validate(dict(sweep)).settings
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, ("sweep", *first["loc"])))
        raise InputError(f"{key}: {first['msg'].removeprefix('Value error, ')}.") from None
    folder, when_done = Path(out), bench_document(bench).build(BenchFile).when_done
    with night_of(1, when_done) as night, public_errors(), open_rig(bench, home, position) as rig:
        rig.file.layout.check_sweep(settings)
        require_room(folder, 0)
        record = rig.create_record(folder, SCRIPT, settings)
        attendant = None
        try:
            with (
                record,
                rig.writing(record),
                Acquisition(rig.bench, record, settings, should_stop=night.stop.is_set) as loop,
                Attendant(loop, night.stop) as attendant,
            ):
                yield Session(loop, attendant, record, rig.file.layout)
        finally:
            ending = attendant.ending if attendant else sys.exception()
            # A session's report only draws a few sweeps.
            outcome = night.add(conclude(folder, _as_outcome(ending), night.stop, apart=False))
            if outcome.error and not ending:  # the script has its sweeps, and needs no report
                log.warning("%s", outcome.error)


def _as_outcome(ending: BaseException | None) -> Exception | None:
    if isinstance(ending, Exception | None):
        return ending
    return Stopped() if isinstance(ending, KeyboardInterrupt) else BenchError(reason_for(ending))
