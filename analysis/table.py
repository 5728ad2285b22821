"""The one reader of text tables: any usual separator, decimal commas, and titles above."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import DataError
from analysis.text import DataFile
from analysis.units import Floats

_NUMBER = re.compile(r"[+\-−]?(\d+[.,]?\d*|[.,]\d+)([eE][+\-−]?\d+)?")
_SEPARATORS = ("\t", ";", ",", " ")
_LONGEST_PREAMBLE = 1000


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def has(self, column: str) -> bool:
        return column in self.header

    def texts(self, column: str) -> list[str]:
        if self.header.count(column) != 1:
            raise DataError(
                f"{self.name} needs one column '{column}'; it has {', '.join(self.header[:20])}."
            )
        index = self.header.index(column)
        return [row[index] for row in self.rows]

    def numbers(self, column: str) -> Floats:
        values = np.array([to_number(cell) for cell in self.texts(column)])
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            cell = self.texts(column)[bad[0]]
            raise DataError(
                f"{self.name}, line {self.lines[bad[0]]}: {column} is {cell[:40]!r}, "
                "which is not a finite number."
            )
        return values


def to_number(cell: str) -> float:
    """NaN if it is none."""
    if not _NUMBER.fullmatch(cell):
        return math.nan
    return float(cell.replace(",", ".").replace("−", "-"))


def read_table(file: DataFile) -> Table:
    """The header is the last line with words before the first row of numbers."""
    numbered = [
        (number, line)
        for number, line in enumerate(file.text.split("\n"), 1)
        if line.strip(' \t;,"\xa0')
    ]
    for start in range(1, min(len(numbered), _LONGEST_PREAMBLE)):
        for separator in _SEPARATORS:
            header, first = _split(
                [numbered[start - 1][1].lstrip("#!% "), numbered[start][1]], separator
            )
            numeric = sum(bool(_NUMBER.fullmatch(cell)) for cell in first)
            named = not any(_NUMBER.fullmatch(cell) for cell in header)
            if named and len(header) == len(first) > 1 and 2 * numeric > len(first):
                data = [pair for pair in numbered[start:] if not pair[1].startswith(("#", "!"))]
                return _table(file.name, header, data, separator)
    raise DataError(f"{file.name} holds no table: no header row followed by rows of numbers.")


def _table(name: str, header: list[str], data: list[tuple[int, str]], separator: str) -> Table:
    lines = [number for number, _ in data]
    rows = list(_split([line for _, line in data], separator))
    for number, row in zip(lines, rows, strict=True):
        if len(row) != len(header):
            raise DataError(
                f"{name}, line {number}: {len(row)} values under a header of {len(header)}. "
                "Is the row cut short?"
            )
    return Table(name, [cell.lower() for cell in header], rows, lines)


def _split(lines: Sequence[str], separator: str) -> Iterator[list[str]]:
    for line in lines:
        if separator == " ":
            cells = line.split()
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            cells = line.split(separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        yield cells
