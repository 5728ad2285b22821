"""A scan's points from a folder of sweeps, whose names give their positions."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, warning
from analysis.io.numbers import to_number
from analysis.io.scan_points import Points, ScanSource, parameter_notes, polarization_indices
from analysis.io.sweeps import common_frequency, read_sweep
from analysis.io.table import MOST_VALUES
from analysis.io.text import DataFile
from analysis.io.touchstone import is_touchstone
from analysis.units import METRES

_MOST_SAMPLES = MOST_VALUES // 4
_MOST_FINDINGS = 5  # all the files of a folder usually give the same ones
_MOST_FILES_OF_A_RUN = 50  # a judgement; a scan has more points than that

_SWEEP_ENDING = re.compile(r"\.(s\d{1,2}p|ts|cti|citi|csv|txt|dat)$", re.IGNORECASE)
# A length in a file's name, as in -12.5mm or m12p5: m may stand for minus, and p for the point.
_LENGTH = r"(?P<number>[-+−m]?\d{1,9}(?:[.,p]\d{1,15})?) ?(?P<unit>mm|cm|um|µm|in|m)?"
_BEFORE_AN_AXIS = r"(?:(?<![a-z])|(?<=mm)|(?<=cm))"  # no letter, except a unit's
_POLARIZATION = re.compile(r"(?<![a-z])pol(?:ari[sz]ation)?[=_ -]?([xyhv](?![a-z])|\d+)")
# What each field of a job's `names` takes.
_FIELDS = {
    **{f"{{{axis}}}": rf"(?P<{axis}>[-+−m]?\d[\d.,p]*?(?:[cmuµ]?m|in)?)" for axis in "xyz"},
    "{polarization}": r"(?P<polarization>[^\W_]+)",
    "*": ".*",
}


@dataclass(frozen=True)
class _PlacedFile:
    file: DataFile
    place: dict[str, float | str]
    """x and y in metres, and z and the polarisation if the name gives them."""


def points_from_folder(source: ScanSource) -> Points:
    placed = _placed_files(source)
    frequency, values, notes = _read_traces(source, [one.file for one in placed])

    def name_of_row(row: int) -> str:
        return placed[row].file.name

    names = _column(placed, "polarization")
    polarization = (
        None if names is None else polarization_indices(source.surface, names, name_of_row)
    )
    x, y, z = (_column(placed, axis) for axis in "xyz")
    return Points((x, y), z, frequency[None], polarization, values, name_of_row, findings=notes)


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


def _placed_files(source: ScanSource) -> list[_PlacedFile]:
    folder = source.file
    placed = []
    left_out = []
    for file in _sweep_files(source):
        if place := _place_in_name(source, PurePath(file.name).name):
            placed.append(_PlacedFile(file, place))
        else:
            left_out.append(file.name)
    if left_out:
        text = f"{len(left_out)} files have no position in their names, and are left out"
        folder.report(warning("files-left-out", f"{text}: {left_out[0]}."))
    if not placed:
        raise DataError(
            f"{folder.name} has no sweeps with names like x-12.5mm_y40mm.s2p. Say how they are "
            'named, as in `names: "scan_{x}_{y}.s2p"`.'
        )
    return placed


def _read_traces(
    source: ScanSource, files: list[DataFile]
) -> tuple[Floats, Complexes, list[Finding]]:
    """Return the frequencies, the values shaped (file, frequency), and which trace they are."""
    folder = source.file
    first = read_sweep(replace(source, file=files[0]))
    parameter = source.choose_parameter(list(first.traces)) or ""
    if len(files) * len(first.frequency) > _MOST_SAMPLES:
        raise DataError(f"{folder.name} has more than the limit of {_MOST_SAMPLES} samples.")
    traces = []
    for file in files:
        copy = replace(file, findings=[])  # a file keeps its decoded text, and the copy is dropped
        sweep = read_sweep(replace(source, file=copy))
        common_frequency([first, sweep])
        traces.append(sweep.trace(parameter))
        for finding in copy.findings:
            is_new_cause = all(finding.code != known.code for known in folder.findings)
            if is_new_cause or len(folder.findings) < _MOST_FINDINGS:
                folder.report(finding)
    return first.frequency, np.array(traces), parameter_notes(folder.name, parameter, first.traces)


def _column(placed: list[_PlacedFile], key: str) -> Any:
    """Return each file's value of x, y, z or polarization, or None if no name has one."""
    lacking = [one for one in placed if key not in one.place]
    if len(lacking) == len(placed):
        return None
    if lacking:
        raise DataError(f"{lacking[0].file.name} lacks the {key} that other names have.")
    return np.array([one.place[key] for one in placed])


def _place_in_name(source: ScanSource, name: str) -> dict[str, float | str] | None:
    """Return what a file's name says of its place, or None if it lacks x or y."""
    if source.names:
        lengths, polarization = _fields_by_pattern(source.names, name)
    else:
        lengths, polarization = _fields_by_convention(name)
    if "x" not in lengths or "y" not in lengths:
        return None
    place: dict[str, float | str] = {"polarization": polarization} if polarization else {}
    for axis, length in lengths.items():
        unit_name = (length["unit"] or "").replace("µ", "u")
        unit = METRES.get(unit_name) or source.units.get("length")
        if unit is None:
            raise DataError(
                f"{name} gives no unit for {axis}. State it, as in `units: {{length: mm}}`."
            )
        number = re.sub("[p,]", ".", length["number"]).replace("m", "-")
        place[axis] = unit * to_number(number)
    return place


def _fields_by_convention(name: str) -> tuple[dict[str, re.Match[str]], str | None]:
    """Find the lengths and the polarisation in a name like horn_x-12.5mm_y40mm_polx.s2p."""
    stem = PurePath(name).stem.lower()
    lengths = {}
    for axis in "xyz":
        if found := list(re.finditer(rf"{_BEFORE_AN_AXIS}{axis}[=_ ]?{_LENGTH}", stem)):
            lengths[axis] = found[-1]
    polarization = _POLARIZATION.search(stem)
    return lengths, polarization[1] if polarization else None


def _fields_by_pattern(pattern: str, name: str) -> tuple[dict[str, re.Match[str]], str | None]:
    """Find the lengths and the polarisation in a name, by the job's `names`."""
    pieces = re.split(r"(\{\w+\}|\*)", pattern)
    if any(pieces.count(field) > 1 for field in _FIELDS):
        raise DataError(f"`names` is {pattern!r}, and may have each field and * only once.")
    expression = "".join(_FIELDS.get(piece) or re.escape(piece) for piece in pieces)
    found = re.fullmatch(expression, name, re.IGNORECASE)
    texts = found.groupdict() if found else {}
    lengths = {}
    for axis in "xyz":
        if length := re.fullmatch(_LENGTH, texts.get(axis, "").lower()):
            lengths[axis] = length
    return lengths, texts.get("polarization")
