"""CITIfiles: one package, over frequency alone.

A package has a line `VAR name format count` for each variable, and a line `DATA name format` for
each trace. The frequencies follow as a list or as segments, and then a block for each trace.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.io import numbers
from analysis.io.column_names import Meaning
from analysis.io.text import OPENING_CHARACTERS, DataFile

_DATA, _LIST, _SEGMENTS = "BEGIN", "VAR_LIST_BEGIN", "SEG_LIST_BEGIN"
_END_OF_BLOCK = {_DATA: "END", _LIST: "VAR_LIST_END", _SEGMENTS: "SEG_LIST_END"}
_SIGNATURE = re.compile(r"^[ \t\"]{0,9}CITIFILE", re.IGNORECASE | re.MULTILINE)
_PORT_IMPEDANCE = re.compile(r"PORTZ\[(\d{1,2})\]")  # a trace of its own, as in PortZ[1]

Block = list[tuple[int, str]]
"""A block's lines, each with its number."""


class _Declaration(NamedTuple):
    name: str
    last_word: str
    """A variable's number of points, or a trace's format."""


@dataclass
class _Package:
    variables: list[_Declaration] = field(default_factory=list)
    traces: list[_Declaration] = field(default_factory=list)
    blocks: dict[str, list[Block]] = field(
        default_factory=lambda: {keyword: [] for keyword in _END_OF_BLOCK}
    )
    """The blocks, by the keyword that begins them."""


def is_citi(file: DataFile) -> bool:
    return bool(_SIGNATURE.search(file.text[:OPENING_CHARACTERS]))


def read_citi(file: DataFile) -> tuple[Floats, dict[str, Complexes], dict[int, float]]:
    """Return the frequencies in Hz, the S-parameters, and any reference impedances by port."""
    package = _parse(file)
    blocks = package.blocks[_DATA]
    swept = [v for v in package.variables if v.last_word != "1" or v.name.startswith("FREQ")]
    is_over_frequency = len(swept) == 1 and swept[0].name.startswith("FREQ")
    if not is_over_frequency or len(blocks) != len(package.traces):
        raise DataError(
            f"{file.name} must hold one package over frequency alone, with a BEGIN block for each "
            f"DATA line. It has {len(swept)} variables, {len(package.traces)} DATA and "
            f"{len(blocks)} blocks."
        )
    frequency = _frequencies(file, package, package.variables.index(swept[0]))
    announced = swept[0].last_word
    traces, ohms = {}, {}
    for trace, block in zip(package.traces, blocks, strict=True):
        if port := _PORT_IMPEDANCE.fullmatch(trace.name):
            ohms[int(port[1])] = float(np.abs(_complex_values(file, trace, block)).mean())
        parameter = "S11" if trace.name == "S" else Meaning.of(trace.name).parameter
        if not parameter:
            continue
        if len(block) != len(frequency) or announced != str(len(block)):
            raise DataError(
                f"{file.name}: {trace.name} has {len(block)} values for {len(frequency)} "
                f"frequencies, and {announced[:20]} are announced."
            )
        traces[parameter] = _complex_values(file, trace, block)
    return frequency, traces, ohms


def _parse(file: DataFile) -> _Package:
    package = _Package()
    open_block = ""
    for number, line in enumerate(file.text.upper().split("\n"), 1):
        line = line.replace('"', "").strip(" \t;,")  # as a spreadsheet adds them
        if not line or line.startswith(("#", "!")):
            continue
        if open_block and line == _END_OF_BLOCK[open_block]:
            open_block = ""
        elif open_block:
            package.blocks[open_block][-1].append((number, line))
        elif line in _END_OF_BLOCK:
            open_block = line
            package.blocks[open_block].append([])
        else:
            match line.split():
                case ["VAR", name, *_, count]:
                    package.variables.append(_Declaration(name, count))
                case ["DATA", name, *_, form]:
                    package.traces.append(_Declaration(name, form))
    if open_block:
        raise DataError(f"{file.name} ends without {_END_OF_BLOCK[open_block]}: it is cut short.")
    return package


def _frequencies(file: DataFile, package: _Package, variable: int) -> Floats:
    """Return the values of the variable with that index, from its list or from segments."""
    if lists := package.blocks[_LIST]:
        return _values(file, lists[min(variable, len(lists) - 1)], 1)[:, 0]
    lines = [
        (number, line.removeprefix("SEG"))
        for block in package.blocks[_SEGMENTS]
        for number, line in block
    ]
    segments = _values(file, lines, 3)  # start, stop and count
    counts = segments[:, 2]
    if counts.min() < 1 or counts.sum() > max(map(len, package.blocks[_DATA]), default=0):
        raise DataError(f"{file.name}: its segments do not have as many points as its data.")
    return np.concatenate([np.linspace(start, stop, int(count)) for start, stop, count in segments])


def _complex_values(file: DataFile, trace: _Declaration, block: Block) -> Complexes:
    form = trace.last_word
    if form not in ("RI", "MAGANGLE", "DBANGLE"):
        raise DataError(f"{file.name}: {trace.name} has the unknown format {form[:20]}.")
    first, second = _values(file, block, 2).T
    if form == "RI":
        return np.asarray(first + 1j * second)
    magnitude = numbers.from_decibels(first) if form == "DBANGLE" else first
    return np.asarray(magnitude * np.exp(1j * np.radians(second)))


def _values(file: DataFile, block: Block, width: int) -> Floats:
    """Return a block's numbers, shaped (line, width)."""
    if not block:
        raise DataError(f"{file.name} lacks its frequencies or its data.")
    rows = []
    for number, line in block:
        cells = line.replace(";", " ").split()  # with decimal commas, if that gives the width
        if len(cells) != width or ", " in line:
            cells = line.replace(",", " ").split()
        row = [numbers.to_number(cell.replace(",", ".")) for cell in cells]
        if len(row) != width or not all(abs(value) < numbers.LARGEST_VALUE for value in row):
            raise DataError(
                f"{file.name}, line {number}: {line[:40]!r} is not {width} finite numbers."
            )
        rows.append(row)
    return np.array(rows)
