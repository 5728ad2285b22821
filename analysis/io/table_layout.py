"""Where the table is in a text file: its separator, its rows and its header."""

import csv
import re
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from analysis.errors import DataError
from analysis.io import numbers

MOST_COLUMNS = 20_000

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "!", "%", "//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,7}[!?])")
# A cell in a row of units: a unit, perhaps in brackets, or nothing.
_UNIT = re.compile(r"[(\[]?\s*([kmg]?hz|[cmuµ]?m|in|deg|rad|°|db[a-z]{0,2}|v|-|1)?\s*[)\]]?", re.I)
_LETTER = re.compile(r"[^\W\d_]")

# How far to look, in lines. These are judgements of how programs lay their files out.
_LONGEST_PREAMBLE = 1000
_LONGEST_FOOTER = 50
_ROWS_THAT_VOTE = 7  # on the separator and the columns
_HEADER_REACH = 5  # above the first row
_REPEATED_HEADER_LINES = 2  # the names and the units, which some programs repeat among the rows


class _RowForm(NamedTuple):
    separator: str
    numeric: tuple[int, ...]
    """The columns that hold numbers."""

    def fits(self, line: str) -> bool:
        """Whether the line has a number in each of those columns."""
        cells = split(line, self.separator)
        if len(cells) <= self.numeric[-1]:
            return False
        return all(numbers.is_number(cells[column]) for column in self.numeric)

    def begins_like_a_row(self, line: str) -> bool:
        """Whether the line has a number in one of the first two, as even a damaged row does."""
        cells = split(line, self.separator)
        return any(numbers.is_number(cells[i]) for i in self.numeric[:2] if i < len(cells))


@dataclass(frozen=True)
class TableLayout:
    separator: str
    header: list[str]
    """A name for each column. The names are empty if the file has no header."""
    rows: list[int]
    """The indices of the lines that are rows."""


def split(line: str, separator: str) -> list[str]:
    """Return a line's cells. A space as separator stands for any run of white space."""
    if '"' in line and len(line) < csv.field_size_limit():
        line = line.strip() if separator == " " else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return line.split(None if separator == " " else separator)


def without_empty_end(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def find_layout(name: str, lines: list[str]) -> TableLayout:
    """Find the table among the lines of the file `name`. None of the lines is blank.

    Titles and settings may stand above a table in any form, so its form is taken from its end.
    """
    form, last = _form_of_last_rows(name, lines)
    first = _first_row(name, lines, form)
    while last + 1 < len(lines):  # damaged rows at the end must be seen, and not dropped
        following = lines[last + 1]
        if not (form.begins_like_a_row(following) or _is_comment(following)):
            break
        last += 1
    above = lines[max(first - _HEADER_REACH, 0) : first]
    header = _header(above, form.separator, split(lines[first], form.separator))
    header_lines = {line.strip() for line in above[-_REPEATED_HEADER_LINES:]}
    rows = [
        index
        for index in range(first, last + 1)
        if not (_is_comment(lines[index]) or lines[index].strip() in header_lines)
    ]
    return TableLayout(form.separator, header, rows)


def _is_comment(line: str) -> bool:
    line = line.lstrip(' \t"')
    return line.startswith(_COMMENTS) and not _SPREADSHEET_ERROR.match(line)


def _form_of(line: str) -> _RowForm | None:
    """Return the form under which most of the line is numbers, if it has two or more."""
    if _is_comment(line):
        return None
    best = None
    most_characters = 0
    for separator in _SEPARATORS:
        cells = split(line, separator)[: MOST_COLUMNS + 1]
        numeric = tuple(i for i, cell in enumerate(cells) if numbers.is_number(cell))
        characters = sum(len(cells[i].strip()) for i in numeric)
        if len(numeric) > 1 and characters > most_characters:
            best = _RowForm(separator, numeric)
            most_characters = characters
    return best


def _form_of_last_rows(name: str, lines: list[str]) -> tuple[_RowForm, int]:
    """Return the commonest form of the last rows, and the index of the very last."""
    forms: dict[int, _RowForm] = {}
    for index in reversed(range(len(lines))[-_LONGEST_FOOTER:]):
        if form := _form_of(lines[index]):
            forms[index] = form
        if len(forms) == _ROWS_THAT_VOTE:
            break
    if not forms:
        raise DataError(f"{name} holds no table: no rows of two or more numbers.")
    votes = list(forms.values())
    return max(votes, key=lambda form: (votes.count(form), len(form.numeric))), max(forms)


def _first_row(name: str, lines: list[str], form: _RowForm) -> int:
    opening = enumerate(lines[: _LONGEST_PREAMBLE + 1])
    first = next((i for i, line in opening if not _is_comment(line) and form.fits(line)), None)
    if first is None:
        raise DataError(f"{name} has over {_LONGEST_PREAMBLE} lines above its table.")
    while first and _is_damaged_row(lines[first - 1], form):  # it must not pass for a title
        first -= 1
    return first


def _is_damaged_row(line: str, form: _RowForm) -> bool:
    return not _is_comment(line) and form.begins_like_a_row(line)


def _header(above: list[str], separator: str, first_row: list[str]) -> list[str]:
    """Return the names in the nearest line above that has as many cells as the first row.

    A row of units below that line is joined in.
    """
    width = len(without_empty_end(first_row))
    units: list[str] = []
    for line in reversed(above):
        line = re.sub(r'^\s*("?)[#!%/]+ *', r"\1", line)  # a header may be a comment
        if separator == " " and len(line.split()) > width:  # "x (mm)" is one name
            line = re.sub(r" (?=[(\[])", "", line)
        cells = [cell.strip() for cell in without_empty_end(split(line, separator))]
        are_units = 0 < len(cells) <= len(first_row) and all(map(_UNIT.fullmatch, cells))
        if are_units and not units:
            units = cells
        elif width <= len(cells) <= len(first_row) + 1 and _LETTER.search(line):
            return [" ".join(pair).strip() for pair in zip_longest(cells, units, fillvalue="")]
    return [""] * width
