"""Writing files safely: whole or not at all, and with users' text kept as text."""

import os
import re
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from analysis.tables import Rows
from lab.errors import InputError

_ROWS_AT_ONCE = 20_000
_PAUSES_S = (0.02, 0.08, 0.3)  # a virus scanner or a browser holds a file for a moment
_LONGEST_NAME = 100  # characters
_LONGEST_NAME_BYTES = 200  # leaves room for a date and a suffix within the usual 255
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?=\.|$)", re.IGNORECASE)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` once it is complete.

    Nobody can know the draft's name beforehand, so it is no link and no other writer's draft.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}.draft")
    try:
        yield draft
        if not unless_held(lambda: draft.replace(path)):
            raise InputError(
                f"{path} cannot be replaced. If a program such as Excel has it open, close it "
                "there and try again, or choose another name."
            )
    except OSError as error:  # the user has never heard of the draft
        if error.filename in (None, os.fspath(draft)):
            error.filename, error.strerror = os.fspath(path), error.strerror or str(error)
        raise
    finally:
        draft.unlink(missing_ok=True)


def unless_held(change: Callable[[], object]) -> bool:
    """Replace or remove a file. False if another program keeps that from us, as on Windows."""
    for pause in (0, *_PAUSES_S):
        time.sleep(pause)
        with suppress(PermissionError):
            change()
            return True
    return False


def is_link(path: Path) -> bool:
    """Whether the last part of the path leads elsewhere, as a Windows junction does too."""
    return path.is_symlink() or path.resolve() != Path(
        os.path.normpath(path.parent.resolve() / path.name)
    )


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
    """A name that every system takes for a plain file."""
    name = re.sub(r"[^\w.+-]+", "_", text).strip("._")[:_LONGEST_NAME]
    name = name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").rstrip(".") or "unnamed"
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def distinct_names(names: Iterable[str]) -> list[str]:
    """Numbered where they repeat, even if only by case: Windows and macOS ignore that."""
    distinct: dict[str, str] = {}
    for name in names:
        free, number = name, 1
        while free.casefold() in distinct:
            number += 1
            free = f"{name}-{number}"
        distinct[free.casefold()] = free
    return list(distinct.values())
