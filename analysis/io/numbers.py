"""Numbers as people and programs write them."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Literal

import numpy as np

from analysis.arrays import Floats

Mark = Literal[".", ","]
"""The character that sets off decimals."""

LARGEST_VALUE = 1e30
"""A value this large counts as not finite: SCPI writes 9.9e37 for infinity and 9.91e37 for NaN."""
LAST_ROWS = 50
"""So many of a file's last rows show how many digits its numbers usually have."""
_HIGHEST_DB = 600  # that is `LARGEST_VALUE`; much more would overflow

# The possessive quantifiers (++ and *+) keep the time linear on a very long cell.
# A number without groups, as in -1.5, 1,5e3 or Fortran's 1.5D3.
_PLAIN = re.compile(r"[+-]?(?:\d++[.,]?+\d*+|[.,]\d++)(?:[eEdD][+-]?\d{1,4})?", re.ASCII)
# A number in groups of three digits, as in 1,234.5 or 1'234,5. Group 1 is the separator.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*+(?:(?!\1)[.,]\d++)?", re.ASCII)
# What programs write in place of a number, such as nan, #DIV/0! or 1.#INF.
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|n/a|na|#[a-z/0!?]+|1[.,]#\w+)", re.IGNORECASE)


class Ending(Enum):
    """What the last number of a file looks like, if no line end follows it."""

    WHOLE = auto()
    PERHAPS_CUT = auto()
    CUT = auto()


def _with_plain_signs(cell: str) -> str:
    return cell.strip().replace("−", "-").replace("–", "-")


def is_ambiguous(cell: str) -> bool:
    """Whether the cell's mark could set off decimals or thousands, as in 1,234."""
    cell = _with_plain_signs(cell)
    return bool(_PLAIN.fullmatch(cell) and _GROUPED.fullmatch(cell))


def to_number(cell: str, mark: Mark = ".") -> float:
    """Return a cell's number, or NaN. An ambiguous cell is a number only if it has `mark`."""
    cell = _with_plain_signs(cell)
    grouped = _GROUPED.fullmatch(cell)
    if _PLAIN.fullmatch(cell):
        if grouped and grouped[1] != mark:
            return math.nan
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    if grouped:
        return float(cell.replace(grouped[1], "").replace(",", "."))
    return math.nan


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, even if it is NaN or a spreadsheet's error."""
    cell = _with_plain_signs(cell)
    return any(form.fullmatch(cell) for form in (_PLAIN, _GROUPED, _NOT_FINITE))


def decimal_mark(cells: Iterable[str]) -> Mark:
    """Return the comma if any cell plainly has a decimal comma, and otherwise the point."""
    for cell in cells:
        if "," in cell and not is_ambiguous(cell) and to_number(cell) % 1 > 0:
            whole, _, decimals = cell.rpartition(",")
            if "." not in decimals and "," not in whole:
                return ","
    return "."


def to_numbers(cells: Sequence[str], mark: Mark) -> Floats:
    """Return `to_number` of each cell. Where all cells are plain, NumPy reads them at once."""
    joined = "\n".join(cells)
    # NumPy would also take other scripts' digits, and 1_000.
    suits_numpy = joined.isascii() and "_" not in joined
    has_one_mark = mark == "." or "." not in joined
    if suits_numpy and has_one_mark:
        with suppress(ValueError):
            return np.array(joined.replace(mark, ".").split("\n"), float)
    known = {cell: to_number(cell, mark) for cell in set(cells)}
    return np.array([known[cell] for cell in cells])


def from_decibels(levels: Floats) -> Floats:
    """Return the magnitudes 10^(dB/20)."""
    return np.asarray(10 ** (np.minimum(levels, _HIGHEST_DB) / 20))


def describe_non_number(cell: str) -> str:
    """Return the end of a sentence about a cell that gave no number."""
    if is_ambiguous(cell):
        return f"{cell.strip()!r}, which could have decimals or thousands. Save it without groups"
    return f"{cell.strip()[:40]!r}, which is not a finite number"


def judge_ending(column: Sequence[str]) -> Ending:
    """Judge whether a column's last number has lost digits, by what follows its whole part.

    It is suspect if that is shorter than in the median row above. It is surely cut if the rows
    above are all of one length and padded with zeros, since their format is then a fixed one.
    """
    tails = [re.sub(r"^[+-]?\d*", "", _with_plain_signs(cell)) for cell in column[-LAST_ROWS:]]
    *earlier, last = tails
    lengths = sorted(map(len, earlier))
    if not lengths or len(last) >= lengths[len(lengths) // 2]:
        return Ending.WHOLE
    is_padded = any(re.search(r"0$|0[eE]", tail) for tail in earlier)
    return Ending.CUT if lengths[0] == lengths[-1] and is_padded else Ending.PERHAPS_CUT
