"""Writing files safely: whole or not at all, and with users' text kept as text."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from lab.result import Table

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


def write_csv(path: Path, parts: Iterable[Table]) -> None:
    """One table, which may come in parts."""
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, part in enumerate(parts):
            if number == 0:
                writer.writerow(part)
            for start in range(0, len(next(iter(part.values()))), _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                cells = [_cells(name, column[rows]) for name, column in part.items()]
                writer.writerows(zip(*cells, strict=True))


def _cells(name: str, column: NDArray[Any]) -> list[str]:
    if column.dtype.kind in "bi":
        return [str(int(value)) for value in column.tolist()]
    if column.dtype.kind == "f":
        digits = (
            ".17g" if name in ("re", "im") else ".13g" if name.endswith(("_hz", "_s")) else ".9g"
        )
        return [format(value + 0.0, digits) for value in column.tolist()]
    # A spreadsheet would take these for formulas.
    return [
        f"'{text}" if re.match(r"\s*[=+\-@]|[\t\r]", text) else text for text in column.tolist()
    ]


def file_name(text: str) -> str:
    return re.sub(r"[^\w.+-]+", "_", text).strip("._")[:100] or "unnamed"
