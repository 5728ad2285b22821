"""Writing files safely: whole or not at all, and with users' text kept as text."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from lab.reports.tables import Rows

_ROWS_AT_ONCE = 20_000


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_csv(path: Path, parts: Iterable[Rows]) -> None:
    """One table, which may come in parts."""
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        for number, part in enumerate(parts):
            if number == 0:
                file.write(f"{','.join(part)}\n")
            for start in range(0, len(next(iter(part.values()))), _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                forms, cells = zip(
                    *(_cells(n, column[rows]) for n, column in part.items()), strict=True
                )
                # One format for a whole row is about twice as fast as the csv module.
                line = f"{','.join(forms)}\n"
                file.writelines(line % row for row in zip(*cells, strict=True))


def _cells(name: str, column: NDArray[Any]) -> tuple[str, list[Any]]:
    """The %-format of a column, and its values."""
    if column.dtype.kind in "bi":
        return "%d", column.tolist()
    if column.dtype.kind == "f":
        return f"%.{_digits(name)}g", (column + 0.0).tolist()  # adding zero turns −0 into 0
    return "%s", list(map(_text, column.tolist()))


def _digits(column: str) -> int:
    if column in ("re", "im"):
        return 17  # raw data come back exactly
    if column.endswith(("_hz", "_s")):
        return 13  # a hertz in a terahertz, and a millisecond of Unix time
    return 9


@lru_cache(maxsize=1024)
def _text(text: str) -> str:
    if re.match(r"\s*[=+\-@]|[\t\r]", text):  # a spreadsheet would take it for a formula
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def file_name(text: str) -> str:
    return re.sub(r"[^\w.+-]+", "_", text).strip("._")[:100] or "unnamed"
