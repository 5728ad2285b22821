"""A scan's points from a folder of sweeps, whose names give their positions."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import TypeVar

import numpy as np

from analysis.arrays import Complexes
from analysis.errors import DataError
from analysis.findings import Finding, warning
from analysis.io.file_names import Place, naming_advice, place_in_name
from analysis.io.scan_angles import Written, in_si
from analysis.io.scan_points import Points, ScanSource, parameter_notes, polarization_indices
from analysis.io.surface_names import COORDINATE_NAMES
from analysis.io.sweeps import Sweep, common_frequency, read_sweep
from analysis.io.table import MOST_VALUES
from analysis.io.text import DataFile
from analysis.io.touchstone import is_touchstone
from analysis.surfaces import CUTS

T = TypeVar("T")

_MOST_SAMPLES = MOST_VALUES // 4
_MOST_FINDINGS = 5  # all the files of a folder usually give the same ones
_MOST_FILES_OF_A_RUN = 50  # a judgement; a scan has more points than that

_SWEEP_ENDING = re.compile(r"\.(s\d{1,2}p|ts|cti|citi|csv|txt|dat)$", re.IGNORECASE)


def points_from_folder(source: ScanSource) -> Points:
    files, places = _placed_files(source)
    first_sweep, values, notes = _read_traces(source, files)

    def name_of_row(row: int) -> str:
        return files[row].name

    polarization = None
    if names := _column(files, [place.polarization for place in places], "polarization"):
        polarization = polarization_indices(source.surface, names, name_of_row)
    first, second, third = (
        _coordinate(files, places, name) for name in COORDINATE_NAMES[source.surface]
    )
    positions = in_si(source, [one for one in (first, second) if one])
    distance = third.numbers if third else None
    return Points(
        positions,
        distance,
        first_sweep.frequency[None],
        polarization,
        values,
        name_of_row,
        findings=notes,
        has_phase=first_sweep.has_phase,
    )


def _sweep_files(source: ScanSource) -> list[DataFile]:
    folder = source.file
    files = [file for file in folder.members if _SWEEP_ENDING.search(file.name)]
    has_touchstone = any(re.search(r"\.s\d+p$", file.name.lower()) for file in files)
    if has_touchstone and not source.names:  # then text files are notes
        files = [file for file in files if not file.name.lower().endswith((".txt", ".csv"))]
    has_runs_table = any(PurePath(file.name).name == "sweeps.csv" for file in files)
    if has_runs_table and len(files) < _MOST_FILES_OF_A_RUN:
        raise DataError(f"{folder.name} looks like a run. Give it to `lab analyze`, or export it.")
    if files and is_touchstone(files[0]):  # they have no columns, so `where` looks at the names
        for wanted in source.where.values():
            whole_word = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])")
            files = [file for file in files if whole_word.search(PurePath(file.name).stem)]
        if not files:
            raise DataError(f"No name in {folder.name} has the words that `where` asks for.")
    return files


def _placed_files(source: ScanSource) -> tuple[list[DataFile], list[Place]]:
    folder = source.file
    files, places, left_out = [], [], []
    for file in _sweep_files(source):
        if place := place_in_name(source, PurePath(file.name).name):
            files.append(file)
            places.append(place)
        else:
            left_out.append(file.name)
    if left_out:
        text = f"{len(left_out)} files have no position in their names, and are left out"
        folder.report(warning("files-left-out", f"{text}: {left_out[0]}."))
    if not files:
        raise DataError(naming_advice(source, [PurePath(name).name for name in left_out[:1]]))
    return files, places


def _read_traces(
    source: ScanSource, files: list[DataFile]
) -> tuple[Sweep, Complexes, list[Finding]]:
    """Return the first sweep, the values shaped (file, frequency), and which trace they are."""
    folder = source.file
    first = read_sweep(replace(source, file=files[0]), needs_phase=source.surface is not CUTS)
    parameter = source.choose_parameter(list(first.traces)) or ""
    if len(files) * len(first.frequency) > _MOST_SAMPLES:
        raise DataError(f"{folder.name} has more than the limit of {_MOST_SAMPLES} samples.")
    traces = []
    for file in files:
        copy = replace(file, findings=[])  # a file keeps its decoded text, and the copy is dropped
        sweep = read_sweep(replace(source, file=copy), needs_phase=first.has_phase)
        common_frequency([first, sweep])
        traces.append(sweep.trace(parameter))
        for finding in copy.findings:
            is_new_cause = all(finding.code != known.code for known in folder.findings)
            if is_new_cause or len(folder.findings) < _MOST_FINDINGS:
                folder.report(finding)
    return first, np.array(traces), parameter_notes(folder.name, parameter, first.traces)


def _coordinate(files: list[DataFile], places: list[Place], name: str) -> Written | None:
    """Return that coordinate of each file, or None if no name has it."""
    column = _column(files, [place.coordinates.get(name) for place in places], name)
    if not column:
        return None
    with_unit = _column(files, [one.unit for one in column], f"unit of {name}")
    numbers = np.array([one.number * (one.unit or 1) for one in column])
    return Written(numbers, 1.0 if with_unit else None, column[0].name)


def _column(files: list[DataFile], values: Sequence[T | None], what: str) -> list[T]:
    """Return what every file's name gives, or nothing if none gives it."""
    given = [value for value in values if value is not None]
    if 0 < len(given) < len(values):
        raise DataError(f"{files[values.index(None)].name} lacks the {what} that other names have.")
    return given
