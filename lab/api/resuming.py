"""What must hold before a run goes on. Its folder may be someone else's."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from drivers.errors import BenchError
from drivers.events import EventKind
from drivers.layout import Layout
from drivers.sweep import SweepSettings
from lab.api.check_conditions import with_own
from lab.api.corrected_plan import CorrectedPlan
from lab.api.corrections import Corrections
from lab.benches.file import BenchFile
from lab.errors import InputError
from lab.files.documents import Document, differences
from lab.files.key_paths import spelt
from lab.measurements.base.plan import Plan, reviewed
from lab.reports.verdict import RESULTS
from lab.reports.writing import is_link
from lab.running.rig import BENCH_PATH, BenchSource, Rig, bench_document, require_room
from lab.runs.run import BENCH, CALIBRATE, PLAN, SCRIPT, Run
from procedures.base import BenchProcedure
from procedures.conditions import Conditions
from procedures.record import Hazard, Record
from procedures.rows import BYTES_PER_VALUE
from procedures.steps import roles_of
from procedures.timing import check_limits

log = logging.getLogger(__name__)
_INSTALLED_VISA = (None, "@py", "@ivi")  # any other name is a file, which would be loaded and run
_SHOWN_EDITS = 5
_ORDER = "the order of settings"
_LIMITS = {
    *("range", "safe", "setup", "output", "read_back", _ORDER),
    *("travel", "keep_out", "speed", "acceleration", "allow_homing", "homes"),
    *("max_power", "band"),
}
"""What in a bench file protects the device, the mechanics or the receiver."""


def corrected_plan(before: Run) -> Plan:
    return CorrectedPlan(before, Corrections()).plan


def flagged(before: Run, plan: Plan | None) -> list[int]:
    return sorted(reviewed(before, plan).flags)


def refuse_linked_results(folder: Path) -> None:
    """Now, and not in the morning. The record guards its own files."""
    if is_link(folder / RESULTS):
        raise InputError(
            f"{folder / RESULTS} is a link, and writing to it could change something outside the "
            "run. Remove the link."
        )


def require_steps(record: Record) -> None:
    if record.get("procedure") == SCRIPT:
        raise InputError(
            f"{record.folder} was written by a script, and has no plan to go on with. Run that "
            "script again, with lab.session(..., resume=True)."
        )
    if record.get("procedure") == CALIBRATE:
        raise InputError(f"{record.folder} holds a calibration. `lab calibrate` goes on with it.")
    if not record.steps():
        raise InputError(f"{record.folder} has no plan to go on with. Start it anew.")


def require_leave(record: Record, is_given: bool) -> None:
    """Leave is the operator's --home or --position."""
    if record.hazard() is Hazard.STOP and not is_given:
        raise BenchError(
            f"{record.folder} ended with the bench in doubt. {record.status().reason} "
            "It resumes only with --home or --position."
        )


def require_functions(before: Run, record: Record, given: BenchProcedure | None) -> None:
    at_hand = {*given.own_settings, *given.own_readings} if given else set()
    own = Conditions.stored(record.get("conditions")).own
    if missing := [name for name in own if name not in at_hand]:
        raise InputError(
            f"{before.folder} has {', '.join(missing)} from its procedure's own functions, which "
            "no record can keep. Go on from Python, with lab.resume(folder, bench, procedure=...)."
        )


def kept_bench(before: Run) -> Document:
    document = _as_kept(before, BENCH)
    library = document.build(BenchFile).analyser.visa
    if library not in _INSTALLED_VISA and not (before.folder / BENCH).is_file():
        raise InputError(
            f"{before.folder} has no {BENCH}, and the one inside its record would load the "
            f"library {library!r}. Give a bench file with --bench."
        )
    return document


def refuse_edited_original(before: Run, record: Record) -> None:
    """Its limits may have been tightened since. It is only compared, and nothing in it is used."""
    path = record.get(BENCH_PATH)
    if not (isinstance(path, str) and os.path.isfile(path)):  # noqa: PTH113  (it never raises)
        return
    choice = f"`--bench {path}` or `--bench {before.folder / BENCH}`"
    try:
        original = Document.read(path, role="bench").data
    except InputError:
        raise InputError(f"{path} can no longer be read. Give {choice}.") from None
    edits = _edits(_as_kept(before, BENCH).data, original)
    if not (edits and _edits(before.document(BENCH).data, original)):  # only the copy was edited
        return
    limits = [key for key in edits if _LIMITS.intersection(key.split("."))]
    said = f"{path} differs from the run's copy in {', '.join((limits or edits)[:_SHOWN_EDITS])}."
    if limits:
        raise InputError(f"{said} Say which is to hold, with {choice}.")
    log.warning("%s The copy holds, unless you give --bench.", said)


def _edits(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The keys in which two bench files differ. The order of their settings counts too."""
    edits = differences(old, new)
    first, second = old.get("settings"), new.get("settings")
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return edits
    is_same = [name for name in first if name in second] == [n for n in second if n in first]
    return edits if is_same else [*edits, _ORDER]


def note_bench(before: Run, record: Record, rig: Rig, is_given: bool) -> None:
    """A run may go on with another `setup`, as after a compliance limit has ended it."""
    if is_given and record.get(BENCH_PATH) not in (None, rig.path):
        record.put(BENCH_PATH, rig.path)
    began = before.document(BENCH).build(BenchFile).setups(before.units)
    changes: dict[str, str] = {}
    for name, setup in rig.file.setups(began).items():
        for path in differences(began[name], setup):
            old, new = (one.get(path, "not given") for one in (began[name], setup))
            changes.setdefault(f"{path} was {old} and is {new}", name)
    for change, name in changes.items():
        text = f"In the setup of the instrument of {name}, {change} from sweep {record.done} on."
        log.warning("%s", text)
        record.log(rig.bench.clock.now(), EventKind.SETUP_CHANGED, text)


@contextmanager
def telling_of_kill(before: Run) -> Iterator[None]:
    """A killed run that is refused leaves its settings as they are."""
    try:
        yield
    except (InputError, BenchError) as error:
        if before.state == "interrupted":
            with Record(before.folder) as record:
                if record.status().state == "interrupted":
                    error.args = (f"{error} {record.left_set()}".strip(),)
        raise


def closing_command(before: Run, given: BenchSource | None) -> list[str] | None:
    """Only a command that the user can read in a file is run."""
    command = (bench_document(given) if given else kept_bench(before)).build(BenchFile).when_done
    if command and not given and not (before.folder / BENCH).is_file():
        log.warning(
            "%s has no %s, so the when_done command inside its record is not run: %r.",
            before.folder,
            BENCH,
            command,
        )
        return None
    return command


def procedure_for(
    before: Run,
    plan: Plan | None,
    record: Record,
    file: BenchFile,
    again: int,
    given: BenchProcedure | None,
) -> BenchProcedure:
    """Refuses a bench or a plan that has changed. So many sweeps are to be measured `again`."""
    steps = record.steps()
    _refuse_changes(before, plan, file, roles_of(steps))
    procedure = plan.build() if plan else BenchProcedure()
    procedure.settings = SweepSettings(**record.get("requested"))
    file.layout.check_sweep(procedure.settings)
    if given:
        procedure.own_settings, procedure.own_readings = given.own_settings, given.own_readings
    layout = with_own(file.layout, procedure.own_settings, procedure.own_readings)
    check_limits(steps, layout)  # this bench file may have other limits
    _refuse_other_units(before, record, layout)
    values_left = (len(steps) - record.done + again) * procedure.points
    require_room(before.folder, BYTES_PER_VALUE * values_left * len(before.parameters))
    return procedure


def refuse_changed_session(
    before: Run, record: Record, rig: Rig, settings: SweepSettings, logged: list[str]
) -> None:
    """Which axes the script will use is not known, so all count that both bench files have."""
    used = roles_of(entry.step for entry in before.entries)
    kept = before.document(BENCH).build(BenchFile).layout.axes
    shared = [role for role in kept if role in rig.file.layout.axes]
    _refuse_changes(before, None, rig.file, [*used, *shared])
    requested = record.get("requested") | {"parameters": tuple(before.parameters)}
    changed = differences(asdict(SweepSettings(**requested)), asdict(settings), "sweep")
    if set(logged) != set(Conditions.stored(record.get("conditions")).log):
        changed.append("log")
    if changed:
        raise InputError(
            f"The session has changed since the run began: {', '.join(changed)}. Put it back, or "
            "start a new run."
        )
    _refuse_other_units(before, record, rig.bench.layout)


def _refuse_other_units(before: Run, record: Record, layout: Layout) -> None:
    units = Conditions.stored(record.get("conditions")).about(layout)["units"]
    if changed := differences(before.units, units):
        raise InputError(f"The unit of {', '.join(changed)} has changed since the run began.")


def _as_kept(before: Run, name: str) -> Document:
    """The copy in the run's folder, which someone may have edited, or else the record's."""
    stored, path = before.document(name), before.folder / name
    return Document(Document.read(path).file, stored.fetch) if path.is_file() else stored


def _refuse_changes(before: Run, plan: Plan | None, file: BenchFile, roles: list[str]) -> None:
    changed = differences(
        before.document(BENCH).build(BenchFile).geometry(roles, before.units),
        file.geometry(roles, before.units),
    )
    if changed:
        raise InputError(
            f"The bench file has changed since the run began: {', '.join(changed)}. "
            "The two parts would not line up. Put it back, or start a new run."
        )
    if plan is None:
        return
    if edits := CorrectedPlan(before, Corrections()).not_applied(_as_kept(before, PLAN).data):
        raise InputError(
            f"{before.folder / PLAN} has changed since the run began: "
            f"{', '.join(spelt(edit.key) for edit in edits)}. Put it back, apply it as a "
            "correction with `lab analyze --plan`, or start a new run."
        )
