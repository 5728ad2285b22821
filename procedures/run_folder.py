"""The files round a record: who may write them, and leaving the record as one whole file.

This module imports nothing heavy, so `lab status` starts at once.
"""

import logging
import os
import shutil
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from drivers.errors import BusyError
from drivers.locks import Lock, is_held
from procedures import requests

log = logging.getLogger(__name__)

FILE = "run.sqlite"
LOG = "run.log"
_LOCK = "run.lock"
_DRAFT = f"{FILE}.new"
_SQLITE_ENDINGS = ("-wal", "-shm", "-journal")
_RESERVE = "reserve"
OWN_FILES = (f"{FILE}*", LOG, _LOCK, _RESERVE, "sweeps*.csv", "*.request")
"""Patterns for what a run keeps in its folder, or heeds if it appears there."""
_RESERVE_BYTES = 256 * 1024  # 64 of SQLite's pages: ample for the state and a last event
_READER_PATIENCE_MS = 200  # for a reader such as `lab status` to finish


class RecordError(Exception):
    """A folder holds no run that can be read, or one that must not be overwritten."""


class WriteError(Exception):
    """Something could not be stored."""


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        advice = "Make room on the disk, or make the folder writable"
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            advice = f"Close the program that has {FILE} open"
        cause = getattr(error, "strerror", None) or error
        raise WriteError(f"Cannot write the record in {folder}: {cause}. {advice}.") from error


@contextmanager
def claim(folder: Path) -> Iterator[Lock]:
    """Take the folder for writing. Unless the block fails, the lock stays until `release`."""
    with writing(folder):
        _refuse_links(folder)
        lock = Lock(folder / _LOCK, f"The run {folder}")
    try:
        with writing(folder):
            requests.withdraw(folder, "pause")  # these were meant for an earlier process
            requests.withdraw(folder, "stop")
            give_up_reserve(folder)
            # Room that is given up to say why the run ended, should the disk fill.
            with (folder / _RESERVE).open("xb") as reserve:
                reserve.write(os.urandom(_RESERVE_BYTES))
        yield lock
    except BaseException:
        release(folder, lock)
        raise


def release(folder: Path, lock: Lock) -> None:
    give_up_reserve(folder)
    lock.release()


@contextmanager
def attended(folder: Path) -> Iterator[None]:
    """Keep the folder of a run that has ended claimed, so that others see its night go on."""
    with ExitStack() as stack:
        with suppress(BusyError, sqlite3.Error):  # someone may have resumed it already
            stack.callback(Lock(folder / _LOCK, f"The run {folder}").release)
        yield


def is_claimed(folder: Path) -> bool:
    return is_held(folder / _LOCK)


def give_up_reserve(folder: Path) -> None:
    with suppress(OSError):
        (folder / _RESERVE).unlink()


def _refuse_links(folder: Path) -> None:
    """These files are written in place. All others are made anew, which follows no link."""
    beside = [f"{name}{ending}" for name in (FILE, _DRAFT, _LOCK) for ending in _SQLITE_ENDINGS]
    for name in (FILE, _LOCK, LOG, *beside):
        if _leads_elsewhere(folder / name):
            raise RecordError(
                f"{folder / name} is a link or a special file, and writing to it could change "
                "something outside the run. Go on in a copy of the folder that has plain files."
            )


def _leads_elsewhere(path: Path) -> bool:
    try:
        found = path.lstat()
    except FileNotFoundError:
        return False
    return not stat.S_ISREG(found.st_mode) or found.st_nlink > 1


def address(folder: Path, to_write: bool) -> str:
    """The record's URI for SQLite."""
    uri = (folder / FILE).resolve().as_uri()
    if to_write:
        return f"{uri}?mode=rw"
    # Even a reader writes to the index of the write-ahead log, unless it is told not to.
    return f"{uri}?mode=ro&readonly_shm={int(_leads_elsewhere(folder / f'{FILE}-shm'))}"


@contextmanager
def draft_of_record(folder: Path) -> Iterator[sqlite3.Connection]:
    """A new database that takes the record's place once the block has ended well."""
    draft = folder / _DRAFT
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as database:
            database.execute("PRAGMA journal_mode = OFF")
            yield database
        try:
            draft.replace(folder / FILE)
        except PermissionError:  # Windows replaces no file that someone has open
            with draft.open("rb") as new, (folder / FILE).open("r+b") as old:
                shutil.copyfileobj(new, old)
                old.flush()
                os.fsync(old.fileno())
    finally:
        draft.unlink(missing_ok=True)


def fold_in_log(database: sqlite3.Connection) -> bool:
    """Move the write-ahead log into the record's own file; return whether all of it went."""
    try:
        [(before,)] = database.execute("PRAGMA busy_timeout")
        database.execute(f"PRAGMA busy_timeout = {_READER_PATIENCE_MS}")
        try:
            [(_, pages, moved)] = database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        finally:
            database.execute(f"PRAGMA busy_timeout = {before}")
    except sqlite3.Error:
        return False
    return bool(pages == moved)


def close_as_one_file(database: sqlite3.Connection, folder: Path) -> None:
    """Close the writer's connection, so that the record's file is whole without its log."""
    with closing(database):
        if fold_in_log(database):
            with suppress(sqlite3.Error):  # while someone has it open, an empty log stays
                database.execute(f"PRAGMA busy_timeout = {_READER_PATIENCE_MS}")
                database.execute("PRAGMA journal_mode = DELETE")
            return
        # A reader in the middle of a query holds the file at its old state. It keeps that file,
        # and a copy takes its place. The copy agrees with the log page for page, so a kill at
        # any moment here loses nothing.
        try:
            with draft_of_record(folder) as copy:
                database.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                database.close()
        except (sqlite3.Error, OSError) as error:
            log.warning(
                "The last sweeps are still in %s-wal (%s). Copy the whole folder.",
                folder / FILE,
                error,
            )
            return
    with suppress(OSError):
        for ending in _SQLITE_ENDINGS:
            (folder / f"{FILE}{ending}").unlink(missing_ok=True)
