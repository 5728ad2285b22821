"""The one reader of text tables: any usual separator, decimal commas, and titles above."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import warning
from analysis.io import numbers
from analysis.io.numbers import LARGEST_VALUE, LAST_ROWS, Ending
from analysis.io.table_layout import MOST_COLUMNS, find_layout, split, without_empty_end
from analysis.io.text import DataFile

MOST_VALUES = 60_000_000

_LONGEST_LINE = 40 * MOST_COLUMNS  # characters
_CELLS_AT_ONCE = 100_000  # are held as text, which bounds the memory
_CELLS_FOR_THE_MARK = 5000  # about so many, spread over the table, show its decimal mark
_NAMES_LISTED = 12  # in a message


@dataclass(frozen=True)
class Table:
    """A file's columns. A column is given by its name, or by its index as an `int`."""

    file: DataFile
    header: list[str]
    columns: Sequence[Floats | Complexes]
    """The values of all the file's rows, with NaN where a cell is no number."""
    cell: Callable[[int, int], str]
    """Gives the text of a cell, by its row and column."""
    rows: NDArray[np.intp]
    """The rows that are in use."""
    lines: Sequence[int] = ()
    """Each row's line number, if the table comes from text."""

    @property
    def name(self) -> str:
        return self.file.name

    def __len__(self) -> int:
        return len(self.rows)

    def at(self, row: int) -> str:
        """Name the place of a row that is in use, for a message."""
        row = int(self.rows[row])
        if self.lines:
            return f"{self.name}, line {self.lines[row]}"
        return f"{self.name}, element {row + 1}"

    @property
    def line_numbers(self) -> list[int]:
        return [self.lines[row] for row in self.rows.tolist()]

    def has(self, name: str) -> bool:
        return _simplified(name) in map(_simplified, self.header)

    def index(self, name: str | int) -> int:
        """Find a column by its name, however that is spelt, or by its number counted from 1."""
        if isinstance(name, int):
            return name
        found = [i for i, own in enumerate(self.header) if own == name]
        if not found:
            simplified = _simplified(name)
            found = [i for i, own in enumerate(self.header) if _simplified(own) == simplified]
        if not found and re.fullmatch("[1-9][0-9]{0,5}", name) and int(name) <= len(self.header):
            return int(name) - 1
        if len(found) != 1:
            raise DataError(f"{self.name} needs one column '{name}'; it has {self.listed}.")
        return found[0]

    def label(self, index: int) -> str:
        """Name a column, for a message."""
        return self.header[index] or f"column {index + 1}"

    @property
    def listed(self) -> str:
        """The columns' names, for a message."""
        if not any(self.header):
            return f"{len(self.header)} columns without names"
        names = ", ".join(name[:30] for name in self.header[:_NAMES_LISTED])
        return f"{names}, …" if len(self.header) > _NAMES_LISTED else names

    def texts(self, column: str | int) -> list[str]:
        index = self.index(column)
        return [self.cell(row, index) for row in self.rows.tolist()]

    def values(self, column: str | int) -> Floats | Complexes:
        """Return a column's real or complex values, which must all be finite."""
        index = self.index(column)
        values = self.columns[index][self.rows]
        bad = np.flatnonzero(~(np.abs(values) < LARGEST_VALUE))
        if bad.size:
            what = numbers.describe_non_number(self.cell(self.rows[bad[0]], index))
            raise DataError(f"{self.at(bad[0])}: {self.label(index)} is {what}.")
        return values

    def numbers(self, column: str | int) -> Floats:
        """Return a column's values, which must all be finite and real."""
        values = self.values(column)
        if np.iscomplexobj(values):
            raise DataError(f"{self.name}: {self.header[self.index(column)]} must not be complex.")
        return np.asarray(values, float)

    def where(self, column: str, wanted: str) -> "Table":
        """Keep the rows in which that column has that text, or that number."""
        texts = self.texts(column)
        keep = np.array([text.lower() == wanted.lower() for text in texts], bool)
        keep |= self.columns[self.index(column)][self.rows] == numbers.to_number(wanted)
        if not keep.any():
            some = ", ".join(list(dict.fromkeys(texts))[:8])
            raise DataError(f"{self.name} has no row where {column} is {wanted!r}, only {some}.")
        return replace(self, rows=self.rows[keep])


def _simplified(name: str) -> str:
    """Keep only letters and digits, so that `X (mm)` is `x_mm`."""
    return re.sub(r"[\W_]+", "", name.lower())


def read_table(file: DataFile, span: slice = slice(None)) -> Table:
    """Read the table in a file, or in the `span` of its lines."""
    all_lines = file.text.split("\n")
    filled = [i for i in range(len(all_lines))[span] if all_lines[i].strip(' \t;,|"')]
    lines = [all_lines[i] for i in filled]
    if max(map(len, lines), default=0) > _LONGEST_LINE:
        raise DataError(f"{file.name} has a line longer than the limit of {_LONGEST_LINE}.")
    layout = find_layout(file.name, lines)
    width = len(layout.header)
    if width > MOST_COLUMNS or width * len(layout.rows) > MOST_VALUES:
        raise DataError(
            f"{file.name} has more than the limit of {MOST_COLUMNS} columns or {MOST_VALUES} "
            f"values."
        )
    rows = [lines[i] for i in layout.rows]
    line_numbers = [filled[i] + 1 for i in layout.rows]
    values = _parse_rows(file.name, rows, line_numbers, layout.separator, width)

    def cell(row: int, column: int) -> str:
        return split(rows[row], layout.separator)[column].strip()

    stops_after_a_cell = line_numbers[-1] == len(all_lines) and rows[-1][-1] not in ' \t;,"'
    if stops_after_a_cell:
        check_end(file, [split(row, layout.separator)[-1] for row in rows[-LAST_ROWS:]])
    return Table(file, layout.header, list(values), cell, np.arange(len(rows)), line_numbers)


def check_end(file: DataFile, column: Sequence[str]) -> None:
    """Check the last column of a file that stops without a line end, for a number cut short."""
    if not numbers.is_number(column[-1]):
        return
    ending = numbers.judge_ending(column)
    text = f"{file.name} ends on {column[-1].strip()!r}, with fewer digits than the rows above"
    if ending is Ending.CUT:
        raise DataError(f"{text}: it is cut short. If it is whole, add a line end.")
    if ending is Ending.PERHAPS_CUT:
        advice = "Check that it is not cut short."
        file.report(warning("file-maybe-cut", f"{text} and no line end. {advice}"))


def _parse_rows(
    name: str, rows: list[str], line_numbers: list[int], separator: str, width: int
) -> Floats:
    """Return the values shaped (column, row), with NaN where a cell is no number."""
    values = np.empty((width, len(rows)))
    sample = rows[:: max(len(rows) * width // _CELLS_FOR_THE_MARK, 1)]
    mark = numbers.decimal_mark(cell for row in sample for cell in split(row, separator))
    rows_at_once = max(_CELLS_AT_ONCE // width, 1)
    for start in range(0, len(rows), rows_at_once):
        batch = slice(start, start + rows_at_once)
        split_rows = [split(row, separator) for row in rows[batch]]
        for line_number, cells in zip(line_numbers[batch], split_rows, strict=True):
            if len(cells) != width:
                _check_width(f"{name}, line {line_number}", cells, width)
        # Rows may have empty cells beyond the width, so these zips are not strict.
        cells_by_column = zip(*split_rows, strict=False)
        for column, column_cells in zip(values, cells_by_column, strict=False):
            column[batch] = numbers.to_numbers(column_cells, mark)
    return values


def _check_width(place: str, cells: list[str], width: int) -> None:
    filled = len(without_empty_end(cells))
    if len(cells) < width:
        cause = "Is the row cut short?"
    elif filled > width:
        cause = "Are two rows joined, or are there decimal commas between commas?"
    else:
        return
    raise DataError(f"{place}: {filled} values where {width} are due. {cause}")
