"""The example files that ship with the package."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

__all__: list[str] = []

FOLDER = Path(__file__).parent


def copy_to(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Each example's new path, and whether it was written: a file that exists is kept."""
    for example in sorted([*FOLDER.rglob("*.yaml"), *FOLDER.rglob("*.csv")]):
        path = folder / example.relative_to(FOLDER)
        path.parent.mkdir(parents=True, exist_ok=True)
        if is_new := not path.exists():
            path.write_bytes(example.read_bytes())
        yield path, is_new


def free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}-{n}") if n > 1 else path for n in count(1))
    return next(name for name in names if not name.exists())
