"""How another process asks a run to pause or stop: by an empty file in its folder."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

Request = Literal["pause", "stop"]


def make(folder: Path, request: Request) -> None:
    with suppress(FileExistsError):  # only a new file: what is there may be a link
        (folder / f"{request}.request").touch(exist_ok=False)


def withdraw(folder: Path, request: Request) -> None:
    (folder / f"{request}.request").unlink(missing_ok=True)


def is_made(folder: Path, request: Request) -> bool:
    return os.path.lexists(f"{folder}/{request}.request")  # asked at every sweep
