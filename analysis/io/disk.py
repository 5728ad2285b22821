"""A file, or the files of a folder, from the disk."""

import os
import unicodedata
from itertools import islice
from pathlib import Path

from analysis.arguments import shown
from analysis.errors import DataError
from analysis.io.text import DataFile

MEGABYTE = 1 << 20
LARGEST_FILE = 512 * MEGABYTE
LARGEST_FOLDER = 4 * LARGEST_FILE
_MOST_FILES = 200_000
_RECORD = "run.sqlite"  # by which a run's folder is known


def read_file(path: Path, name: str | None = None, largest: int = LARGEST_FILE) -> DataFile:
    """Read a file of at most `largest` bytes. Messages will call it `name`."""
    try:
        path = existing_spelling(path)
        is_file = path.is_file() or not path.exists()
        content = path.read_bytes() if is_file and path.stat().st_size <= largest else None
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error
    if not is_file:
        raise DataError(f"{path} is not a file.")
    if content is None:
        raise DataError(f"{path} is larger than the limit of {largest // MEGABYTE} MB.")
    return DataFile(name or str(path), content)


def read_file_or_folder(path: Path, name: str) -> DataFile:
    if not os.path.isdir(path):  # noqa: PTH112  (`Path.is_dir` raises for a name that is too long)
        return read_file(path, name)
    paths = sorted(islice(path.iterdir(), _MOST_FILES + 1))
    paths = [one for one in paths if one.is_file() and not one.name.startswith(".")]
    if not 0 < len(paths) < _MOST_FILES or sum(p.stat().st_size for p in paths) > LARGEST_FOLDER:
        raise DataError(
            f"The folder {path} must hold from 1 to {_MOST_FILES} files, and at most "
            f"{LARGEST_FOLDER // MEGABYTE} MB."
        )
    return DataFile(name, b"", tuple(read_file(one, f"{name}/{one.name}") for one in paths))


def file_at(path: object) -> DataFile:
    """The file or folder that a caller names."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"The path is {shown(path)}, and must be that of a file.")
    if os.path.isfile(Path(path, _RECORD)):  # noqa: PTH113  (as for `isdir` above)
        raise DataError(
            f"{Path(path)} is a run, which `analysis` cannot read. Analyse it with `lab.analyze`, "
            "or take its raw sweeps from `run.networks()` or `run.dataset(grid=True)`, or read a "
            "file that `lab export` wrote."
        )
    return read_file_or_folder(Path(path), os.fspath(path))


def existing_spelling(path: Path) -> Path:
    """macOS spells an accented letter as two characters, and other systems as one."""
    spellings = [Path(unicodedata.normalize(form, str(path))) for form in ("NFC", "NFD")]
    return next((spelling for spelling in (path, *spellings) if spelling.exists()), path)
