"""The record of a run: one SQLite file, and one durable transaction for each sweep.

Sweeps are only ever added. This module imports nothing heavy, so `lab status` starts at once.
"""

import json
import os
import sqlite3
import sys
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from drivers.layout import Pose
from drivers.locks import Lock, is_held
from procedures.steps import Step

FORMAT = 1
FILE = "run.sqlite"
_APPLICATION_ID = 0x515A5255  # "QZRU"
_LOCK = "run.lock"
_RESERVE = "reserve"
_RESERVE_BYTES = 256 * 1024
_BUSY_TIMEOUT_S = 10.0
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE files (name TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE state (state TEXT NOT NULL, reason TEXT NOT NULL, unsafe INTEGER NOT NULL);
CREATE TABLE steps (
    step INTEGER PRIMARY KEY, label TEXT NOT NULL, row INTEGER NOT NULL,
    reference INTEGER NOT NULL, speed REAL NOT NULL, pose TEXT NOT NULL);
CREATE TABLE sweeps (
    id INTEGER PRIMARY KEY, step INTEGER, done INTEGER NOT NULL, part INTEGER NOT NULL,
    time REAL NOT NULL, label TEXT NOT NULL, row INTEGER NOT NULL, reference INTEGER NOT NULL,
    speed REAL NOT NULL, commanded TEXT NOT NULL, reported TEXT NOT NULL, travel REAL NOT NULL,
    checksum INTEGER NOT NULL, data BLOB NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, time REAL NOT NULL, text TEXT NOT NULL);
INSERT INTO state VALUES ('running', '', 0);
"""


class RecordError(Exception):
    """A folder holds no run that can be read, or one that must not be overwritten."""


class WriteError(Exception):
    """Something could not be stored."""


@dataclass(frozen=True, slots=True)
class Entry:
    """A stored sweep, without its data."""

    id: int
    index: int | None
    """Its place in the plan; None for a reference sweep added on resuming."""
    part: int
    """Counts up each time that the run is resumed or has rows measured again."""
    time: float
    step: Step
    reported: Pose
    travel: float
    """Along x, from the first frequency's start to the last one's end."""


@dataclass(frozen=True, slots=True)
class Sweep:
    """One to be stored. Its fields are those of an `Entry`, and its data."""

    index: int | None
    step: Step
    time: float
    reported: Pose
    data: bytes
    travel: float = 0.0


@dataclass(frozen=True)
class Status:
    state: str
    done: int
    total: int
    reason: str
    unsafe: bool
    """Whether it ended on something that an operator must look at before any move."""


class Record:
    def __init__(self, folder: Path, lock: Lock | None = None) -> None:
        """Open for reading, or for writing by the holder of the lock."""
        self.folder = folder
        self._lock = lock
        path = folder / FILE
        if not path.is_file():
            raise RecordError(f"{folder} is not a run: it has no {FILE}.")
        with self._reading():
            self._database = sqlite3.connect(
                f"{path.resolve().as_uri()}?mode={'rw' if lock else 'ro'}",
                _BUSY_TIMEOUT_S,
                isolation_level=None,
                check_same_thread=False,
                uri=True,
            )
        try:
            self._check_format()
            last = self._query("SELECT done, part FROM sweeps ORDER BY id DESC LIMIT 1")
            self.done: int = last[0][0] if last else 0
            self._part: int = last[0][1] if last else 0
            if lock:
                with self._writing():
                    # Room that is given up to say why the run failed, should the disk fill.
                    (folder / _RESERVE).write_bytes(os.urandom(_RESERVE_BYTES))
                    self._database.execute("PRAGMA journal_mode = WAL")
                    self._database.execute("PRAGMA synchronous = FULL")
                    self._database.execute("PRAGMA fullfsync = ON")
        except BaseException:
            self._database.close()
            raise

    def _check_format(self) -> None:
        if self._query("PRAGMA application_id")[0][0] != _APPLICATION_ID:
            raise RecordError(f"{self.folder / FILE} is damaged, or is not a quietzone record.")
        self.format = self._query("PRAGMA user_version")[0][0]
        if self.format > FORMAT:
            raise RecordError(
                f"{self.folder} has format {self.format}, and this quietzone reads up to "
                f"{FORMAT}. Upgrade quietzone; the run is untouched."
            )

    @classmethod
    def create(
        cls,
        folder: Path,
        about: Mapping[str, Any],
        steps: Iterable[Step] = (),
        files: Mapping[str, bytes] | None = None,
    ) -> Self:
        """A new record appears whole or not at all."""
        folder.mkdir(parents=True, exist_ok=True)
        with _claim(folder) as lock:
            if (folder / FILE).exists():
                raise RecordError(f"{folder} already holds a run, and nothing overwrites a run.")
            draft = folder / f"{FILE}.new"
            draft.unlink(missing_ok=True)
            try:
                with closing(sqlite3.connect(draft)) as database, database:
                    database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {_SCHEMA}")
                    entries = [(key, json.dumps(value)) for key, value in about.items()]
                    database.executemany("INSERT INTO about VALUES (?, ?)", entries)
                    database.executemany("INSERT INTO files VALUES (?, ?)", (files or {}).items())
                    database.executemany(
                        "INSERT INTO steps VALUES (?, ?, ?, ?, ?, ?)",
                        ((index, *_columns(step)) for index, step in enumerate(steps)),
                    )
            except sqlite3.Error as error:
                raise WriteError(f"Cannot create the record in {folder}: {error}.") from error
            draft.replace(folder / FILE)
            return cls(folder, lock)

    @classmethod
    def reopen(cls, folder: Path) -> Self:
        """Open an existing record to add to it."""
        cls(folder).close()  # what is not a run gets no lock file
        with _claim(folder) as lock:
            return cls(folder, lock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._lock:
            (self.folder / _RESERVE).unlink(missing_ok=True)
            with suppress(sqlite3.Error):  # one file again, unless someone is reading it now
                self._database.execute("PRAGMA busy_timeout = 200")
                self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()
        if self._lock:
            self._lock.release()
        self._lock = None

    def get(self, key: str, default: Any = None) -> Any:
        rows = self._query("SELECT value FROM about WHERE key = ?", key)
        with self._reading():
            return json.loads(rows[0][0]) if rows else default

    def files(self) -> dict[str, bytes]:
        return dict(self._query("SELECT name, content FROM files"))

    def status(self) -> Status:
        # Asked before and after, so that a run that starts or ends meanwhile is not taken for dead.
        alive = bool(self._lock) or is_held(self.folder / _LOCK)
        with self._reading():
            [(state, reason, unsafe)] = self._query("SELECT state, reason, unsafe FROM state")
        if state in ("running", "paused") and not (alive or is_held(self.folder / _LOCK)):
            state, reason = "interrupted", "Its process ended without a word."
        last = self._query("SELECT done FROM sweeps ORDER BY id DESC LIMIT 1")
        done = last[0][0] if last else 0
        [(planned,)] = self._query("SELECT coalesce(max(step) + 1, 0) FROM steps")
        return Status(state, done, max(planned, done), reason, bool(unsafe))

    def steps(self) -> list[Step]:
        with self._reading():
            rows = self._database.execute("SELECT label, row, reference, speed, pose FROM steps")
            return [_step(*row) for row in rows]

    def last_id(self) -> int:
        return int(self._query("SELECT coalesce(max(id), 0) FROM sweeps")[0][0])

    def entries(self, first: int, last: int) -> Iterator[Entry]:
        """Those with ids from `first` to `last`, which count from 1."""
        with self._reading():
            rows = self._database.execute(
                "SELECT id, step, part, time, label, row, reference, speed, commanded, reported, "
                "travel FROM sweeps WHERE id BETWEEN ? AND ? ORDER BY id",
                (first, last),
            )
            for id_, index, part, time, *step, reported, travel in rows:
                yield Entry(id_, index, part, time, _step(*step), _pose(reported), travel)

    def data(self, id_: int, start: int, length: int) -> bytes:
        """Bytes of a sweep, which is little-endian complex128 shaped (parameter, frequency)."""
        with self._reading(), self._database.blobopen("sweeps", "data", id_, readonly=True) as blob:
            blob.seek(start)
            data = blob.read(length)
            if len(data) != length:
                raise ValueError(f"sweep {id_} is cut short")
            return data

    def verify(self, last: int) -> None:
        """Read everything up to that sweep, and hold each sweep to its checksum."""
        self.steps()
        with self._reading():
            rows = self._database.execute(
                "SELECT id, checksum, data, label, commanded, reported FROM sweeps WHERE id <= ?",
                (last,),
            )
            expected = 0
            for expected, (id_, checksum, *parts) in enumerate(rows, 1):
                if id_ != expected or checksum != _checksum(*parts):
                    raise ValueError(f"sweep {expected} is missing or has changed")
            if expected != last:
                raise ValueError("its last sweeps are missing")

    def events(self) -> list[tuple[float, str]]:
        return self._query("SELECT time, text FROM events ORDER BY id")

    def put(self, key: str, value: Any) -> None:
        self._write("INSERT OR REPLACE INTO about VALUES (?, ?)", key, json.dumps(value))

    def log(self, time: float, text: str) -> None:
        self._write("INSERT INTO events VALUES (NULL, ?, ?)", time, text)

    def set_state(self, state: str, reason: str = "", unsafe: bool = False) -> None:
        if state == "failed":
            (self.folder / _RESERVE).unlink(missing_ok=True)
        self._write("UPDATE state SET state = ?, reason = ?, unsafe = ?", state, reason, unsafe)

    def begin_part(self) -> None:
        self._part += 1

    def mark_next_part_unlocated(self) -> None:
        """It goes on from this part's position, with any steps that were lost."""
        self.put("unlocated_parts", [*self.get("unlocated_parts", []), self._part + 1])

    def append(self, sweeps: Iterable[Sweep]) -> None:
        """Store all of these or none; they are on the disk when this returns."""
        done, rows = self.done, []
        for sweep in sweeps:
            done += sweep.index == done
            *described, commanded = _columns(sweep.step)
            places = commanded, json.dumps(sweep.reported)
            stored = sweep.travel, _checksum(sweep.data, sweep.step.label, *places), sweep.data
            rows.append((sweep.index, done, self._part, sweep.time, *described, *places, *stored))
        with self._writing(), self._database:
            if len(rows) > 1:
                self._database.execute("BEGIN")
            self._database.executemany(f"INSERT INTO sweeps VALUES (NULL{', ?' * 13})", rows)
        self.done = done

    def forbid_growth(self) -> None:
        """From now on SQLite reports a full disk whenever the file would grow."""
        self._database.execute("PRAGMA max_page_count = 1")

    def _query(self, statement: str, *values: object) -> list[Any]:
        with self._reading():
            return self._database.execute(statement, values).fetchall()

    def _write(self, statement: str, *values: object) -> None:
        with self._writing():
            self._database.execute(statement, values)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, ValueError, TypeError, AttributeError) as error:
            raise RecordError(
                f"{self.folder / FILE} is damaged or cannot be read: {error}. It is untouched."
            ) from error

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise WriteError(
                f"Cannot write the record: {error}. Make room on the disk, then resume."
            ) from error


@contextmanager
def _claim(folder: Path) -> Iterator[Lock]:
    lock = Lock(folder / _LOCK, f"The run {folder}")
    try:
        yield lock
    except BaseException:
        lock.release()
        raise


def _checksum(data: bytes, *texts: str) -> int:
    return zlib.crc32("".join(texts).encode(), zlib.crc32(data))


def _columns(step: Step) -> tuple[str, int, bool, float, str]:
    return step.label, step.row, step.reference, step.speed, json.dumps(step.pose)


def _step(label: str, row: int, reference: int, speed: float, pose: str) -> Step:
    return Step(_pose(pose), sys.intern(label), row, bool(reference), speed)


def _pose(text: str) -> Pose:
    """With the roles' names shared: a large run has millions of them."""
    return {sys.intern(role): at for role, at in json.loads(text).items()}
