"""The one reader of text tables: any usual separator, decimal commas, and titles above."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import warning
from analysis.io import numbers
from analysis.io.text import DataFile

MOST_VALUES = 60_000_000
MOST_COLUMNS = 20_000

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "!", "%", "//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,7}[!?])")
_LONGEST_PREAMBLE = 1000
_LONGEST_FOOTER = 50
_LONGEST_LINE = 40 * MOST_COLUMNS
_CELLS_AT_ONCE = 100_000
_UNIT = re.compile(r"[(\[]?\s*([kmg]?hz|[cmuµ]?m|in|deg|rad|°|db[a-z]{0,2}|v|-|1)?\s*[)\]]?", re.I)


@dataclass(frozen=True)
class Table:
    file: DataFile
    header: list[str]
    columns: Sequence[Floats | Complexes]
    """NaN where a cell is no number."""
    cell: Callable[[int, int], str]
    """By row and column, as it is written."""
    rows: NDArray[np.intp]
    """Those in use."""
    lines: Sequence[int] = ()
    """Each row's, if it comes from text."""

    @property
    def name(self) -> str:
        return self.file.name

    def __len__(self) -> int:
        return len(self.rows)

    def at(self, row: int) -> str:
        row = int(self.rows[row])
        return f"{self.name}, {f'line {self.lines[row]}' if self.lines else f'element {row + 1}'}"

    @property
    def line_numbers(self) -> list[int]:
        return [self.lines[row] for row in self.rows.tolist()]

    def has(self, name: str) -> bool:
        return _key(name) in map(_key, self.header)

    def index(self, name: str | int) -> int:
        """Of a column's name, however it is spelt, or of its number counted from 1."""
        if isinstance(name, int):
            return name
        found = [i for i, own in enumerate(self.header) if own == name] or [
            i for i, own in enumerate(self.header) if _key(own) == _key(name)
        ]
        if not found and re.fullmatch("[1-9][0-9]{0,5}", name) and int(name) <= len(self.header):
            return int(name) - 1
        if len(found) != 1:
            raise DataError(f"{self.name} needs one column '{name}'; it has {self.listed}.")
        return found[0]

    @property
    def listed(self) -> str:
        if not any(self.header):
            return f"{len(self.header)} columns without names"
        names = ", ".join(name[:30] for name in self.header[:12])
        return f"{names}, …" if len(self.header) > 12 else names

    def texts(self, column: str | int) -> list[str]:
        index = self.index(column)
        return [self.cell(row, index) for row in self.rows.tolist()]

    def values(self, column: str | int) -> Floats | Complexes:
        index = self.index(column)
        values = self.columns[index][self.rows]
        if (bad := np.flatnonzero(~(np.abs(values) < 1e30))).size:  # SCPI's NaN is 9.91e37
            raise DataError(
                f"{self.at(bad[0])}: {self.header[index] or f'column {index + 1}'} is "
                f"{numbers.why_not(self.cell(self.rows[bad[0]], index))}."
            )
        return values

    def numbers(self, column: str | int) -> Floats:
        values = self.values(column)
        if values.dtype.kind == "c":
            raise DataError(f"{self.name}: {self.header[self.index(column)]} must not be complex.")
        return np.asarray(values, float)

    def where(self, column: str, wanted: str) -> "Table":
        """The rows in which that column has that text, or that number."""
        texts = self.texts(column)
        keep = np.array([text.lower() == wanted.lower() for text in texts], bool)
        keep |= self.columns[self.index(column)][self.rows] == numbers.to_number(wanted)
        if not keep.any():
            some = ", ".join(list(dict.fromkeys(texts))[:8])
            raise DataError(f"{self.name} has no row where {column} is {wanted!r}, only {some}.")
        return replace(self, rows=self.rows[keep])


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def split(line: str, separator: str) -> list[str]:
    if '"' in line and len(line) < csv.field_size_limit():
        line = line.strip() if separator == " " else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return line.split(None if separator == " " else separator)


def read_table(file: DataFile, span: slice = slice(None)) -> Table:
    """`span` picks some of the file's lines. Without a header, the columns have no names."""
    every = file.text.split("\n")
    used = [n for n in range(len(every))[span] if every[n].strip(' \t;,|"')]
    lines = [every[n] for n in used]
    if max(map(len, lines), default=0) > _LONGEST_LINE:
        raise DataError(f"{file.name} has a line longer than the limit of {_LONGEST_LINE}.")
    separator, numeric, last = _layout(file, lines)

    def fits(line: str) -> bool:
        cells = split(line, separator)
        return len(cells) > numeric[-1] and all(numbers.is_number(cells[i]) for i in numeric)

    def has_values(line: str) -> bool:
        cells = split(line, separator)
        return any(numbers.is_number(cells[i]) for i in numeric[:2] if i < len(cells))

    opening = enumerate(lines[: _LONGEST_PREAMBLE + 1])
    first = next((n for n, line in opening if not _is_comment(line) and fits(line)), None)
    if first is None:
        raise DataError(f"{file.name} has over {_LONGEST_PREAMBLE} lines above its table.")
    while first and not _is_comment(lines[first - 1]) and has_values(lines[first - 1]):
        if _is_wide_header(split(lines[first - 1], separator), numeric):
            break
        first -= 1  # a damaged first row is no title
    while last + 1 < len(lines) and (has_values(lines[last + 1]) or _is_comment(lines[last + 1])):
        last += 1
    header = _header(lines[max(first - 5, 0) : first], separator, split(lines[first], separator))
    above = {line.strip() for line in lines[max(first - 2, 0) : first]}
    body = [
        n
        for n in range(first, last + 1)
        if not (_is_comment(lines[n]) or lines[n].strip() in above)
    ]
    if len(header) > MOST_COLUMNS or len(header) * len(body) > MOST_VALUES:
        raise DataError(
            f"{file.name} has more than the limit of {MOST_COLUMNS} columns or {MOST_VALUES} "
            f"values."
        )
    table = _table(file, header, [lines[n] for n in body], [used[n] + 1 for n in body], separator)
    if used[body[-1]] == len(every) - 1 and lines[body[-1]][-1] not in ' \t;,"':
        check_end(file, [split(lines[n], separator)[-1] for n in body[-50:]])
    return table


def check_end(file: DataFile, column: Sequence[str]) -> None:
    """For a file that stops right after a number."""
    verdict = numbers.is_number(column[-1]) and numbers.looks_cut(column)
    text = f"{file.name} ends on {column[-1].strip()!r}, with fewer digits than the rows above"
    if verdict == "surely":
        raise DataError(f"{text}: it is cut short. If it is whole, add a line end.")
    if verdict:
        advice = "Check that it is not cut short."
        file.report(warning("file-maybe-cut", f"{text} and no line end. {advice}"))


def _is_comment(line: str) -> bool:
    line = line.lstrip(' \t"')
    return line.startswith(_COMMENTS) and not _SPREADSHEET_ERROR.match(line)


def _is_wide_header(cells: list[str], numeric: list[int]) -> bool:
    """Names for the coordinates, and then frequencies."""
    return not any(numbers.is_number(cells[i]) or not cells[i].strip() for i in numeric[:2])


def _layout(file: DataFile, lines: list[str]) -> tuple[str, list[int], int]:
    """From the last rows: the separator, the columns that hold numbers, and the last whole row."""
    found: list[tuple[str, tuple[int, ...], int]] = []
    for number in range(len(lines) - 1, max(len(lines) - _LONGEST_FOOTER, 0) - 1, -1):
        best, longest = None, 0
        for separator in _SEPARATORS if not _is_comment(lines[number]) else ():
            cells = split(lines[number], separator)[: MOST_COLUMNS + 1]
            numeric = tuple(i for i, cell in enumerate(cells) if numbers.is_number(cell))
            covered = sum(len(cells[i].strip()) for i in numeric)
            if len(numeric) > 1 and covered > longest:
                best, longest = (separator, numeric, number), covered
        found += [best] if best else []
        if len(found) == 7:
            break
    if not found:
        raise DataError(f"{file.name} holds no table: no rows of two or more numbers.")
    shapes = [one[:2] for one in found]
    separator, numeric = max(shapes, key=lambda shape: (shapes.count(shape), len(shape[1])))
    return separator, list(numeric), found[0][2]


def _header(above: list[str], separator: str, row: list[str]) -> list[str]:
    """The nearest line above that has as many cells, with a row of units below it joined in."""
    width, units = len(_trimmed(row)), list[str]()
    for line in reversed(above):
        line = re.sub(r'^\s*("?)[#!%/]+ *', r"\1", line)
        if separator == " " and len(line.split()) > width:  # "x (mm)" is one name
            line = re.sub(r" (?=[(\[])", "", line)
        cells = [cell.strip() for cell in _trimmed(split(line, separator))]
        if cells and not units and all(map(_UNIT.fullmatch, cells)) and len(cells) <= len(row):
            units = cells
        elif width <= len(cells) <= len(row) + 1 and re.search(r"[^\W\d_]", line):
            return [" ".join(pair).strip() for pair in zip_longest(cells, units, fillvalue="")]
    return [""] * width


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _table(
    file: DataFile, header: list[str], lines: list[str], places: list[int], separator: str
) -> Table:
    width, size = len(header), max(_CELLS_AT_ONCE // len(header), 1)
    values = np.empty((width, len(lines)))
    sample = lines[:: max(len(lines) * width // 5000, 1)]
    mark = numbers.decimal_mark(cell for line in sample for cell in split(line, separator))
    for start in range(0, len(lines), size):
        rows = [split(line, separator) for line in lines[start : start + size]]
        for number, row in enumerate(rows, start):
            if len(row) != width and (len(row) < width or len(_trimmed(row)) > width):
                cause = (
                    "Is the row cut short?"
                    if len(row) < width
                    else "Are two rows joined, or are there decimal commas between commas?"
                )
                raise DataError(
                    f"{file.name}, line {places[number]}: {len(_trimmed(row))} values where "
                    f"{width} are due. {cause}"
                )
        for column, cells in zip(values, zip(*rows, strict=False), strict=False):
            column[start : start + size] = numbers.to_numbers(cells, mark)
    return Table(
        file,
        header,
        list(values),
        lambda row, column: split(lines[row], separator)[column].strip(),
        np.arange(len(lines)),
        places,
    )
