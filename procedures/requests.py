"""How another process asks a run to pause or stop: by an empty file in its folder."""

import os
from pathlib import Path
from typing import Literal

Request = Literal["pause", "stop"]


def make(folder: Path, request: Request) -> None:
    (folder / f"{request}.request").touch()


def withdraw(folder: Path, request: Request) -> None:
    (folder / f"{request}.request").unlink(missing_ok=True)


def is_made(folder: Path, request: Request) -> bool:
    return os.access(f"{folder}/{request}.request", os.F_OK)  # asked at every sweep
