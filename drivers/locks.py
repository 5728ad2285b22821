"""Locks between processes that end with their holder, on every platform.

An open SQLite transaction is such a lock, and needs neither `fcntl` nor a stale-lock rule.
"""

import hashlib
import re
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from drivers.errors import BenchError, BusyError

# How long to wait for a lock: long enough to outlast another process's `is_held`.
_PATIENCE_S = 0.5
# What a VISA address may leave out: board 0, the device inst0, HiSLIP's port and the class.
_VISA_DEFAULTS = re.compile(r"((?<=tcpip)|(?<=^gpib)|(?<=^usb))0(?=::)|::inst0|,4880\b|::instr$")


class Lock:
    """Takes the lock at `path`, or raises `BusyError` with `what` as its subject."""

    def __init__(self, path: Path, what: str) -> None:
        self._database = sqlite3.connect(
            path, timeout=_PATIENCE_S, isolation_level=None, check_same_thread=False
        )
        try:
            self._database.execute("PRAGMA journal_mode=OFF")
            self._database.execute("BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            self.release()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise BusyError(
                f"{what} is in use by another process, or by a session that is still open in this "
                "one. Wait for it to end, or stop it."
            ) from None

    def release(self) -> None:
        self._database.close()


def is_held(path: Path) -> bool:
    if not path.is_file():
        return False
    read_only = f"{path.resolve().as_uri()}?mode=ro"
    with closing(sqlite3.connect(read_only, timeout=0, uri=True)) as database:
        try:
            database.execute("PRAGMA schema_version")
        except sqlite3.DatabaseError as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def lock_folder() -> Path:
    return Path(tempfile.gettempdir(), "quietzone-locks")


def file_name(address: str) -> str:
    """Return a file name that is the same for all the usual spellings of an address."""
    name = address.strip().lower().replace("localhost", "127.0.0.1")
    return hashlib.sha256(_VISA_DEFAULTS.sub("", name).encode()).hexdigest()[:24]


def lock_address(address: str) -> Lock:
    """Claim an instrument for this process, whichever bench file names it."""
    path = lock_folder() / file_name(address)
    try:
        _make_for_all_users(path)
        return Lock(path, f"The instrument at {address}")
    except (OSError, sqlite3.Error) as error:
        raise BenchError(
            f"The instrument at {address} cannot be claimed, since {path} cannot be written: "
            f"{error}."
        ) from error


def _make_for_all_users(path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    with suppress(PermissionError):
        path.parent.chmod(0o1777)
    if not path.exists():  # closing a file drops this process's locks on it: open it only once
        path.touch()
        with suppress(PermissionError):
            path.chmod(0o666)
