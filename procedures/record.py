"""The record of a run: one SQLite file, and one durable transaction for each sweep.

Sweeps are only ever added. This module imports nothing heavy, so `lab status` starts at once.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from drivers.events import Event, EventKind
from drivers.locks import Lock
from procedures import format_1, rows, run_folder
from procedures.rows import STEP_COLUMNS, SWEEP_COLUMNS, Entry, TakenSweep
from procedures.run_folder import FILE, RecordError, WriteError
from procedures.steps import Step

__all__ = ["FILE", "FORMAT", "Hazard", "Record", "RecordError", "RunStatus", "WriteError"]

FORMAT = 2
_APPLICATION_ID = 0x515A5255  # "QZRU"
_BUSY_TIMEOUT_S = 10.0
_LIVE = ("running", "paused")
_KILLED = "interrupted", "Its process ended without a word. RF and motion are not confirmed off."
_AWAITED, _WITHDRAWN = "awaited", "withdrawn"  # keys of the table `about`
_HEADER = f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT};"
_STEP_ROW, _SWEEP_ROW = (*STEP_COLUMNS, "checksum"), (*SWEEP_COLUMNS, "checksum", "data")


class Hazard(IntEnum):
    """The column `unsafe`."""

    NONE = 0
    STOP = 1
    """A stop from outside, or a lost position: nothing moves without the operator's word."""
    UNCONFIRMED = 2
    """RF or motion could not be confirmed off. Connecting again puts that right."""


@dataclass(frozen=True)
class RunStatus:
    state: str
    done: int
    total: int
    reason: str
    unsafe: bool
    """Whether someone must look at the bench, for either kind of `Hazard`."""
    awaited: str | None = None
    """The request that a person has yet to answer."""


class Record:
    def __init__(self, folder: Path, lock: Lock | None = None) -> None:
        """Open for reading, or for writing by the holder of the lock."""
        self.folder = folder
        self._lock = lock
        if not (folder / FILE).is_file():
            raise RecordError(f"{folder} is not a run: it has no {FILE}.")
        with self._reading():
            self._database = sqlite3.connect(
                run_folder.address(folder, to_write=bool(lock)),
                _BUSY_TIMEOUT_S,
                isolation_level=None,
                check_same_thread=False,
                uri=True,
            )
        try:
            self._check_format()
            last = self._query("SELECT part, id FROM sweeps ORDER BY id DESC LIMIT 1")
            self.done = self._count_done()
            """How many steps of the plan have a sweep."""
            self.part: int = last[0][0] if last else 0
            self._stored: int = last[0][1] if last else 0
            if lock:
                with self._writing():
                    self._database.execute("PRAGMA journal_mode = WAL")
                    self._database.execute("PRAGMA synchronous = FULL")
                    self._database.execute("PRAGMA fullfsync = ON")
        except BaseException:
            self._database.close()
            raise

    def _check_format(self) -> None:
        if self._query("PRAGMA application_id")[0][0] != _APPLICATION_ID:
            raise RecordError(f"{self.folder / FILE} is damaged, or is not a quietzone record.")
        self.format: int = self._query("PRAGMA user_version")[0][0]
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
        with run_folder.claim(folder) as lock:
            if (folder / FILE).exists():
                raise RecordError(f"{folder} already holds a run, and nothing overwrites a run.")
            with run_folder.writing(folder), run_folder.draft_of_record(folder) as draft, draft:
                draft.executescript(f"BEGIN; {_HEADER} {rows.SCHEMA}")
                entries = [(key, json.dumps(value)) for key, value in about.items()]
                draft.executemany("INSERT INTO about VALUES (?, ?)", entries)
                draft.executemany("INSERT INTO files VALUES (?, ?)", (files or {}).items())
                draft.executemany(
                    _insert("steps", _STEP_ROW),
                    (rows.step_row(index, step) for index, step in enumerate(steps)),
                )
            return cls(folder, lock)

    @classmethod
    def reopen(cls, folder: Path) -> Self:
        """Open an existing record to add to it."""
        cls(folder).close()  # what is not a run gets no lock file
        with run_folder.claim(folder) as lock, ExitStack() as on_failure:
            record = cls(folder, lock)
            on_failure.callback(record.close)
            if record.status().state in _LIVE:  # with the lock taken, a kill would no longer show
                record.set_state(*_KILLED, record.hazard() or Hazard.UNCONFIRMED)
            if record.get(_AWAITED):
                record.set_awaited(None)
            on_failure.pop_all()
            return record

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        lock, self._lock = self._lock, None
        if lock is None:
            self._database.close()
            return
        run_folder.give_up_reserve(self.folder)
        try:
            run_folder.close_as_one_file(self._database, self.folder)
        finally:
            lock.release()

    def get(self, key: str, default: Any = None) -> Any:
        found = self._query("SELECT value FROM about WHERE key = ?", key)
        with self._reading():
            return json.loads(found[0][0]) if found else default

    def files(self) -> dict[str, bytes]:
        return dict(self._query("SELECT name, content FROM files"))

    def status(self) -> RunStatus:
        # Asked before and after, so that a run that starts or ends meanwhile is not taken for dead.
        alive = bool(self._lock) or run_folder.is_claimed(self.folder)
        with self._reading():
            [(state, reason, unsafe)] = self._query("SELECT state, reason, unsafe FROM state")
        if state in _LIVE and not (alive or run_folder.is_claimed(self.folder)):
            (state, reason), unsafe = _KILLED, True
            reason = f"{reason} {self.left_set()}".strip()
        done = self._count_done()
        [(planned,)] = self._query("SELECT coalesce(max(step) + 1, 0) FROM steps")
        awaited = self.get(_AWAITED) if state == "running" else None
        return RunStatus(state, done, max(planned, done), reason, bool(unsafe), awaited)

    def left_set(self) -> str:
        """What to say of the run's settings if it was killed. Empty if it has none."""
        if not (names := (self.get("conditions") or {}).get("settings")):
            return ""
        return (
            f"{', '.join(names)} may still be set: `lab doctor --make-safe` restores the safe "
            "values of the bench file."
        )

    def _count_done(self) -> int:
        found = self._query("SELECT done FROM sweeps WHERE id = ?", next(self._latest_ids(), 0))
        return int(found[0][0]) if found else 0

    def withdrawn(self) -> set[int]:
        """The ids of sweeps that an operator has taken back. They count for nothing."""
        with self._reading():
            return set(self.get(_WITHDRAWN, []))

    def _latest_ids(self) -> Iterator[int]:
        withdrawn = self.withdrawn()
        return (id_ for id_ in range(self.last_id(), 0, -1) if id_ not in withdrawn)

    def latest_entries(self) -> Iterator[Entry]:
        """The sweeps that are not withdrawn, the newest first."""
        for id_ in self._latest_ids():
            yield from list(self.entries(id_, id_))

    def withdraw(self, ids: Iterable[int]) -> None:
        """If they are the latest sweeps, their steps are no longer done."""
        self.put(_WITHDRAWN, sorted(self.withdrawn().union(ids)))
        self.done = self._count_done()

    def set_awaited(self, request: str | None) -> None:
        self.put(_AWAITED, request)

    def hazard(self) -> Hazard:
        """As it was last stored."""
        with self._reading():
            [(unsafe,)] = self._query("SELECT unsafe FROM state")
            return Hazard(unsafe)

    def rotary_axes(self) -> list[str]:
        axes: list[str] = self.get("rotary_axes", format_1.ROTARY_AXES)
        return axes

    def steps(self) -> list[Step]:
        """Each is held to its checksum, since a damaged pose would be moved to."""
        steps = []
        with self._reading():
            for number, (*values, checksum) in enumerate(self._select("steps", _STEP_ROW)):
                is_whole = format_1.is_old_row(values) or checksum == rows.checksum(values)
                if values[0] != number or not is_whole:
                    raise ValueError(f"step {number} is missing or has changed")
                steps.append(self._step(values[1:]))
        return steps

    def entries(self, first: int, last: int) -> Iterator[Entry]:
        """The sweeps with ids from `first` to `last`, which count from 1."""
        with self._reading():
            found = self._select("sweeps", SWEEP_COLUMNS, "WHERE id BETWEEN ? AND ?", first, last)
            for id_, index, _, part, time, reported, travel, readings, *step in found:
                yield Entry(
                    id_,
                    index,
                    part,
                    time,
                    self._step(step),
                    rows.read_values(reported),
                    travel,
                    rows.read_values(readings),
                )

    def last_id(self) -> int:
        return int(self._query("SELECT coalesce(max(id), 0) FROM sweeps")[0][0])

    def data(self, id_: int, start: int, length: int) -> bytes:
        """Bytes of a sweep, which is little-endian complex128 shaped (parameter, frequency)."""
        with self._reading(), self._database.blobopen("sweeps", "data", id_, readonly=True) as blob:
            blob.seek(start)
            data = blob.read(length)
            if len(data) != length:
                raise ValueError(f"sweep {id_} is cut short")
            return data

    def verify(self, last: int) -> None:
        """Read everything up to that sweep, and hold each row to its checksum."""
        self.steps()
        with self._reading():
            expected = 0
            for *values, checksum, data in self._select(
                "sweeps", _SWEEP_ROW, "WHERE id <= ?", last
            ):
                expected += 1
                if format_1.is_old_row(values):
                    row = dict(zip(SWEEP_COLUMNS, values, strict=True))
                    found = format_1.checksum(data, row["label"], row["commanded"], row["reported"])
                else:
                    found = rows.checksum(values, data)
                if values[0] != expected or checksum != found:
                    raise ValueError(f"sweep {expected} is missing or has changed")
            if expected != last:
                raise ValueError("its last sweeps are missing")

    def events(self) -> list[Event]:
        with self._reading():
            return [
                Event(time, EventKind(kind) if kind else format_1.event_kind(text), text)
                for time, kind, text in self._select("events", ("time", "kind", "text"))
            ]

    def log(self, time: float, kind: EventKind, text: str) -> None:
        self._upgrade()
        self._write(_insert("events", ("time", "kind", "text")), time, kind.value, text)

    def put(self, key: str, value: Any) -> None:
        self._write("INSERT OR REPLACE INTO about VALUES (?, ?)", key, json.dumps(value))

    def set_state(self, state: str, reason: str = "", hazard: Hazard | None = None) -> None:
        """Without `hazard`, the one that is stored stays."""
        reason = reason.encode(errors="replace").decode()  # a file's name need not be Unicode
        update = "UPDATE state SET state = ?, reason = ?, unsafe = coalesce(?, unsafe)"
        try:
            self._write(update, state, reason, hazard)
        except WriteError:
            if state in _LIVE:
                raise
            run_folder.give_up_reserve(self.folder)
            run_folder.fold_in_log(self._database)  # so that the log need not grow
            self._write(update, state, reason, hazard)

    def fold_in_log(self) -> None:
        """Make the record's own file whole now, unless a reader holds that up until `close`."""
        run_folder.fold_in_log(self._database)

    def begin_part(self) -> None:
        self.part += 1

    def append(self, sweeps: Iterable[TakenSweep]) -> None:
        """Store all of these or none; they are on the disk when this returns."""
        self._upgrade()
        done, new_rows = self.done, []
        for id_, sweep in enumerate(sweeps, self._stored + 1):
            if sweep.index == done:
                done += 1
            new_rows.append(rows.sweep_row(id_, done, self.part, sweep))
        with self._writing(), self._database:
            self._database.execute("BEGIN")
            self._database.executemany(_insert("sweeps", _SWEEP_ROW), new_rows)
        self.done = done
        self._stored += len(new_rows)

    def _upgrade(self) -> None:
        """Before a record of format 1 takes a new row, it gains the new columns."""
        if self.format == FORMAT:
            return
        with self._writing(), self._database:
            self._database.execute("BEGIN")
            format_1.add_columns(self._database)
            self._database.execute(f"PRAGMA user_version = {FORMAT}")
        self.format = FORMAT

    def forbid_growth(self) -> None:
        """From now on SQLite reports a full disk whenever the file would grow."""
        self._database.execute("PRAGMA max_page_count = 1")

    def _select(
        self, table: str, columns: Sequence[str], condition: str = "", *values: object
    ) -> sqlite3.Cursor:
        """Rows in their order. A column that format 1 lacks reads as None."""
        lacking = format_1.ADDED_COLUMNS[table] if self.format == 1 else {}
        names = ", ".join("NULL" if name in lacking else name for name in columns)
        return self._database.execute(
            f"SELECT {names} FROM {table} {condition} ORDER BY rowid", values
        )

    def _step(self, values: Sequence[Any]) -> Step:
        """From the columns that `steps` and `sweeps` share."""
        if format_1.is_old_row(values):
            return self._format_1_steps.step(*values[:5])
        return rows.read_step(*values)

    @cached_property
    def _format_1_steps(self) -> format_1.StepReader:
        return format_1.StepReader(self._database, self.get("procedure"))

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

    def _writing(self) -> AbstractContextManager[None]:
        return run_folder.writing(self.folder)


def _insert(table: str, columns: Sequence[str]) -> str:
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' for _ in columns)})"
