"""Numbers as people and programs write them."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np

from analysis.arrays import Floats

Mark = Literal[".", ","]

_PLAIN = re.compile(r"[+-]?(?:\d++[.,]?+\d*+|[.,]\d++)(?:[eEdD][+-]?\d{1,4})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*+(?:(?!\1)[.,]\d++)?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|n/a|na|#[a-z/0!?]+|1[.,]#\w+)", re.IGNORECASE)


def _plain_signs(cell: str) -> str:
    return cell.strip().replace("−", "-").replace("–", "-")


def is_ambiguous(cell: str) -> bool:
    """As 1,234 is: its mark could set off decimals or thousands."""
    cell = _plain_signs(cell)
    return bool(_PLAIN.fullmatch(cell) and _GROUPED.fullmatch(cell))


def to_number(cell: str, mark: Mark = ".") -> float:
    """NaN if it is none. An ambiguous number is one only if it has the decimal `mark`."""
    cell = _plain_signs(cell)
    grouped = _GROUPED.fullmatch(cell)
    if _PLAIN.fullmatch(cell):
        if grouped and grouped[1] != mark:
            return math.nan
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    return float(cell.replace(grouped[1], "").replace(",", ".")) if grouped else math.nan


def is_number(cell: str) -> bool:
    """Whether it is meant as one, even if it is NaN or a spreadsheet's error."""
    cell = _plain_signs(cell)
    return any(form.fullmatch(cell) for form in (_PLAIN, _GROUPED, _NOT_FINITE))


def decimal_mark(cells: Iterable[str]) -> Mark:
    """The comma, if it sets off decimals in any cell that leaves no doubt."""
    for cell in cells:
        if "," in cell and not is_ambiguous(cell) and to_number(cell) % 1 > 0:
            whole, _, decimals = cell.rpartition(",")
            if "." not in decimals and "," not in whole:
                return ","
    return "."


def to_numbers(cells: Sequence[str], mark: Mark) -> Floats:
    """`to_number` for each, and quickly where all are plain."""
    joined = "\n".join(cells)
    if joined.isascii() and "_" not in joined and (mark == "." or "." not in joined):
        with suppress(ValueError):
            return np.array(joined.replace(mark, ".").split("\n"), float)
    known = {cell: to_number(cell, mark) for cell in set(cells)}
    return np.array([known[cell] for cell in cells])


def why_not(cell: str) -> str:
    """The end of a sentence on a cell that gave no number."""
    if is_ambiguous(cell):
        return f"{cell.strip()!r}, which could have decimals or thousands. Save it without groups"
    return f"{cell.strip()[:40]!r}, which is not a finite number"


def looks_cut(column: Sequence[str]) -> Literal["surely", "perhaps", ""]:
    """Whether the last number of a file that has no final line end has lost its last digits."""
    *earlier, last = (re.sub(r"^[+-]?\d*", "", _plain_signs(cell)) for cell in column[-50:])
    lengths = sorted(map(len, earlier))
    if not lengths or len(last) >= lengths[len(lengths) // 2]:
        return ""
    padded = any(re.search(r"0$|0[eE]", tail) for tail in earlier)
    return "surely" if lengths[0] == lengths[-1] and padded else "perhaps"
