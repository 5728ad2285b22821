"""Where `lab calibrate` puts its record and its files, so that nothing of the user's is lost."""

import os
import secrets
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np

from analysis.calibration.error_terms import Traces
from analysis.calibration.solt_checks import THRU, Connection
from drivers.sweep import SweepSettings
from lab.errors import InputError
from lab.files.calibration import CORRECTION_MARKS
from lab.files.documents import named_path
from lab.files.simulated import OPENING_BYTES, SIMULATED_MARK
from lab.files.yaml_text import as_yaml
from lab.reports.writing import replacing
from lab.running.rig import refuse_taken
from lab.runs.run import CALIBRATE, Run
from procedures.record import FILE, Record, RecordError

STAMP = "stamp"
"""The record's key for the line by which it knows its own files."""
_FOLDER, _SECTION = "calibration", "calibration.yaml"
_FRESH_S = 2 * 3600  # a judgement: older standards have drifted, and are not gone on with


@dataclass(frozen=True)
class Wanted:
    """What makes an unfinished calibration the same one."""

    settings: SweepSettings
    connections: Sequence[Connection]
    is_simulated: bool

    @property
    def file_names(self) -> dict[str, str]:
        suffix = ".s1p" if self.settings.parameters == ("S11",) else ".s2p"
        return {one.standard: one.standard + suffix for one in self.connections}


@dataclass(frozen=True)
class CalibrationFiles:
    folder: Path
    """It holds the record."""
    paths: Mapping[str, Path]
    """By standard."""
    stamp: str
    is_as_named: bool
    """Whether the plan names these files already."""

    @classmethod
    def choose(cls, wanted: Wanted, plan_folder: Path, named: object, out: Path | None) -> Self:
        """The files that the plan's section `named` names if they are free, or else new ones."""
        others = (plan_folder / f"{_FOLDER}-{number}" for number in count(2))
        folder = out or plan_folder / _FOLDER
        while not (stamp := _stamp_to_use(folder, wanted)):
            if out:
                raise InputError(
                    f"{out} is taken: it holds {_occupant(out, wanted)}. "
                    "Give a new folder as --out."
                )
            folder = next(others)
        paths = {standard: folder / name for standard, name in wanted.file_names.items()}
        in_plan = _named_paths(named, plan_folder, paths)
        if in_plan and not out and all(_is_free(path, stamp) for path in in_plan.values()):
            paths = in_plan
        resolved = [{one: path.resolve() for one, path in p.items()} for p in (paths, in_plan)]
        return cls(folder, paths, stamp, is_as_named=resolved[0] == resolved[1])

    def save(self, connections: Sequence[Connection], passed: Mapping[Connection, Traces]) -> None:
        """A standard has a file as long as it has passed at each of its ports."""
        run = Run(self.folder)
        for standard, path in self.paths.items():
            if not _is_free(path, self.stamp):
                raise InputError(f"{path} has appeared, and is not overwritten. Move it away.")
            needed = [one for one in connections if one.standard == standard]
            if all(one in passed for one in needed):
                traces = _joined({one: passed[one] for one in needed})
                with replacing(path) as draft:
                    draft.write_text(self._touchstone(run, standard, traces), encoding="utf-8")
            else:
                path.unlink(missing_ok=True)

    def _touchstone(self, run: Run, standard: str, traces: Traces) -> str:
        import skrf

        ports = int(self.paths[standard].suffix[2])
        s = np.zeros((len(run.frequencies), ports, ports), complex)
        for name, trace in traces.items():
            s[:, int(name[1]) - 1, int(name[2]) - 1] = trace
        network = skrf.Network(frequency=skrf.Frequency.from_f(run.frequencies, unit="Hz"), s=s)
        comments = [
            SIMULATED_MARK if run.simulated else "",
            f"The {standard}. Measured: {', '.join(traces)}; other terms are zero.",
            self.stamp,
            CORRECTION_MARKS.get(run.is_corrected, ""),
        ]
        network.comments = "\n".join(filter(None, comments))
        return str(network.write_touchstone("a", return_string=True, skrf_comment=False, form="ri"))

    def section(self, plan_folder: Path, named: object) -> dict[str, Any]:
        """The plan's `calibration` for these files. The kit's `ideals` stay as they are."""
        keys: dict[str, Any] = {
            standard: _from_folder(plan_folder, path) for standard, path in self.paths.items()
        }
        if isinstance(named, dict) and named.get("ideals"):
            keys["ideals"] = named["ideals"]
        return keys

    def write_section(self, section: Mapping[str, Any]) -> str:
        """Returns its text."""
        lines = as_yaml(dict(section)).decode().splitlines()
        text = "\n  ".join(["calibration:", *lines])
        if _is_free(self.folder / _SECTION, self.stamp):
            with replacing(self.folder / _SECTION) as draft:
                draft.write_text(f"# {self.stamp}\n{text}\n", encoding="utf-8")
        return text


def _stamp_to_use(folder: Path, wanted: Wanted) -> str | None:
    """That of an unfinished calibration there, or a new one. None if the folder is taken."""
    stamp = None
    if os.path.lexists(folder / FILE):
        with suppress(RecordError), Record(folder) as record:
            stamp = None if _in_the_way(record, wanted) else record.get(STAMP)
    else:
        with suppress(InputError):
            refuse_taken(folder)
            stamp = f"By lab calibrate, {time.strftime('%Y-%m-%d %H:%M')} ({secrets.token_hex(4)})."
    names = [*wanted.file_names.values(), _SECTION]
    return stamp if stamp and all(_is_free(folder / name, stamp) for name in names) else None


def _occupant(folder: Path, wanted: Wanted) -> str:
    """Of a folder that is taken."""
    if os.path.lexists(folder / FILE):
        with suppress(RecordError), Record(folder) as record:
            if found := _in_the_way(record, wanted):
                return found
    return "a file that would be overwritten, such as bench.yaml or a standard's"


def _in_the_way(record: Record, wanted: Wanted) -> str | None:
    """What the record is, unless it is a calibration to go on with."""
    if record.get("procedure") != CALIBRATE:
        return "a run"
    if record.status().state == "finished":
        return "a finished calibration"
    settings = asdict(wanted.settings) | {"parameters": list(wanted.settings.parameters)}
    begun = record.get("requested", {})
    if keys := [f"`{key}`" for key, value in settings.items() if begun.get(key) != value]:
        return (
            f"a calibration that was begun with another sweep, which differs in {', '.join(keys)}. "
            "Only the same sweep can go on with it"
        )
    if record.get("simulated") != wanted.is_simulated:
        where = "a real bench" if wanted.is_simulated else "the simulator"
        return f"a calibration that was begun on {where}"
    if any(time.time() - entry.time >= _FRESH_S for entry in record.latest_entries()):
        return f"a calibration that was begun over {_FRESH_S // 3600} hours ago, and has drifted"
    return None


def _is_free(path: Path, stamp: str) -> bool:
    if not os.path.lexists(path):
        return True
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return stamp.encode() in file.read(OPENING_BYTES)


def _named_paths(named: object, plan_folder: Path, like: Mapping[str, Path]) -> dict[str, Path]:
    """Empty unless the plan names just these standards, each by a file of the right sort."""
    if not (isinstance(named, dict) and named.keys() - {"ideals"} == like.keys()):
        return {}
    if not all(isinstance(named[standard], str) for standard in like):
        return {}
    paths = {standard: named_path(plan_folder, named[standard]) for standard in like}
    fit = all(paths[standard].suffix.lower() == path.suffix for standard, path in like.items())
    differ = len({str(path.resolve()).casefold() for path in paths.values()}) == len(paths)
    return paths if fit and differ else {}


def _joined(sweeps: Mapping[Connection, Traces]) -> Traces:
    """One standard's sweeps as one: of each, what was read while its own port drove."""
    return {
        name: trace
        for connection, traces in sweeps.items()
        for name, trace in traces.items()
        if connection == THRU or name in (connection.reflection, connection.transmission)
    }


def _from_folder(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on Windows, another drive
        return path.resolve().as_posix()
