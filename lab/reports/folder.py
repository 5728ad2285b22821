"""A folder of results: one analysis at a time, and only our own files are ever replaced."""

import json
import logging
import os
import secrets
import shutil
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from analysis.findings import doubt, note
from analysis.large_table import Spool
from analysis.tables import Table
from drivers.errors import BusyError
from drivers.locks import Lock
from lab.errors import InputError
from lab.reports import html
from lab.reports.html import REPORT
from lab.reports.result import Result
from lab.reports.verdict import FINDINGS, MANIFEST, RESULTS, Manifest, Stamp
from lab.reports.writing import distinct_names, replacing, unless_held, write_csv
from procedures.record import FILE

log = logging.getLogger(__name__)
LIVE = "live.html"
"""The live report, once someone has analysed a run that is going on."""
_LOCK = ".quietzone.lock"
_DRAFTS = ".quietzone-drafts-"


class FolderBusy(InputError):
    """Another analysis is writing there."""


class FilesMissing(InputError):
    """The report is written, and says which files are not."""


def is_of_a_run(folder: Path) -> bool:
    """Whether it is the `results` of some run, which `lab status` reads."""
    return folder.name.casefold() == RESULTS and (folder.parent / FILE).exists()


def holds_results(folder: Path) -> bool:
    return (folder / MANIFEST).is_file() or bool(html.files_of_report(folder / REPORT))


@contextmanager
def claimed(folder: Path, patience: float) -> Iterator["ResultsFolder"]:
    """Waits so many seconds for another analysis to end."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Results need a folder: choose another --out.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = _lock(folder, patience)
    try:
        for left_over in folder.glob(f"{_DRAFTS}*"):  # of an analysis that was killed
            shutil.rmtree(left_over, ignore_errors=True)
        yield ResultsFolder(folder)
    finally:
        lock.release()


def _lock(folder: Path, patience: float) -> Lock:
    path = folder / _LOCK
    if path.is_symlink() or (path.exists() and not _is_empty_file(path)):
        path.unlink()  # ours is an empty file
    deadline = time.monotonic() + patience
    for attempt in count():
        try:
            return Lock(path, str(folder))  # it waits for a moment itself
        except sqlite3.Error as error:
            raise InputError(f"Cannot write to {folder}: {error}. Choose another --out.") from None
        except BusyError:
            if time.monotonic() > deadline:
                break
        if attempt == 0:
            log.warning("Waiting for another analysis that writes to %s.", folder)
    raise FolderBusy(
        f"Another analysis is still writing to {folder}. Wait for it, or choose another --out."
    )


def _is_empty_file(path: Path) -> bool:
    return path.is_file() and not path.stat().st_size


class ResultsFolder:
    """Get one from `claimed`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.inputs: Collection[Path] = ()
        """The files that the analysis has read, which must stay even if we once wrote them."""

    @property
    def manifest(self) -> Manifest:
        return Manifest.read(self.path) or Manifest(html.files_of_report(self.path / REPORT))

    def write_live(self, result: Result, refresh_seconds: int) -> None:
        """The report of a run that is going on. It has no tables, and no verdict."""
        page = html.page(result, html.draw_plots(result), (), refresh_seconds)
        manifest = self.manifest
        if manifest.stamp and manifest.stamp.is_going_on:  # someone is reading those results
            self._note(Manifest(sorted({*manifest.files, LIVE}), manifest.stamp))
            self._write_page(LIVE, page)
            return
        if manifest != Manifest([REPORT]):
            self._note(Manifest(sorted({*manifest.files, REPORT})))
            self._note(Manifest([REPORT, *self._remove(self._ours() - {REPORT})]))
        self._write_page(REPORT, page)

    def write(self, result: Result, stamp: Stamp, failed: bool = False) -> None:
        """Put this result in the place of the one before. What goes wrong becomes its findings.

        The old tables go before the new report comes, and the new tables after it. So at no
        moment does a report stand beside another analysis's table.
        """
        writers = _writers(result)
        self._refuse_others([*writers, REPORT, FINDINGS])
        pictures = html.draw_plots(result)
        with self._drafts() as drafts:
            problems = _write_drafts(writers, drafts)
            names = [*(name for name in writers if (drafts / name).exists()), FINDINGS]
            self._note(Manifest(sorted({*self._ours(), *names, REPORT})))
            held = self._remove(self._ours() - {REPORT})
            places = {name: self._place(name, held) for name in names}
            problems += [self._about_held(name, places.get(name)) for name in held]
            result.findings[:0] = [doubt("file-not-written", text) for text in problems]
            self._note(Manifest([REPORT, *held, *places.values()]))

            text = html.page(result, pictures, list(places.values()))
            (drafts / REPORT).write_text(text, encoding="utf-8")
            if not unless_held(lambda: (drafts / REPORT).replace(self.path / REPORT)):
                places[REPORT] = self._place(REPORT, [REPORT])
                problems.append(self._about_held(REPORT, places[REPORT]))
                result.findings.insert(0, doubt("file-not-written", problems[-1]))
            write_csv(drafts / FINDINGS, [_findings_table(result)])
            for name, place in places.items():
                (drafts / name).replace(self.path / place)
        self._note(Manifest([REPORT, *held, *places.values()], stamp, failed or bool(problems)))
        if problems:
            raise FilesMissing(" ".join(problems))

    def write_failure(self, result: Result, stamp: Stamp) -> None:
        """Earlier tables are set aside, and not removed: perhaps they cannot be made again."""
        earlier = self._ours()
        self._refuse_others([REPORT, FINDINGS])
        with suppress(OSError):  # it needs no room, so a full disk leaves no verdict either
            if FINDINGS in earlier:
                (self.path / FINDINGS).unlink()
        if tables := sorted(earlier - {REPORT, FINDINGS, LIVE}):
            taken = [path.name for path in self.path.iterdir()]
            aside = self.path / distinct_names([*taken, "earlier"])[-1]
            aside.mkdir()
            for name in earlier & {*tables, REPORT}:
                unless_held(partial((self.path / name).replace, aside / name))
            text = f"The earlier analysis is kept in the folder {aside.name}."
            result.findings.append(note("earlier-results-kept", text))
        self.write(result, stamp, failed=True)

    @contextmanager
    def _drafts(self) -> Iterator[Path]:
        """Not `tempfile`'s folder: on Windows, files from there stay closed to other users."""
        drafts = self.path / f"{_DRAFTS}{secrets.token_hex(4)}"
        drafts.mkdir()
        try:
            yield drafts
        finally:
            shutil.rmtree(drafts, ignore_errors=True)

    def _ours(self) -> set[str]:
        """Only plain names in this very folder count, whatever someone else's manifest says."""
        listed = set(self.manifest.files) - {MANIFEST, _LOCK}
        present = (path for path in self.path.iterdir() if path.name in listed)
        return {path.name for path in present if path.is_symlink() or not path.is_dir()}

    def _refuse_others(self, names: list[str]) -> None:
        ours = self._ours()
        if distinct_names(names) != names or any(Path(name).name != name for name in names):
            raise InputError(f"A result's files need plain names that differ: {', '.join(names)}.")
        for path in (self.path / name for name in sorted({*names, *ours})):
            if path.exists() and any(path.samefile(read) for read in self.inputs):
                raise InputError(
                    f"{path} is an input of this analysis, which would replace or remove it. "
                    "Choose another --out."
                )
            may_go = path.name in ours or (is_of_a_run(self.path) and not path.is_dir())
            if os.path.lexists(path) and not may_go:
                raise InputError(
                    f"{path} was not written by an analysis, and is not overwritten. Move it, or "
                    "choose another --out."
                )

    def _remove(self, names: Collection[str]) -> list[str]:
        """Returns those that another program holds."""
        unlink = {name: partial((self.path / name).unlink, missing_ok=True) for name in names}
        return [name for name in sorted(names) if not unless_held(unlink[name])]

    def _place(self, name: str, held: Collection[str]) -> str:
        """The name itself, or else a free one like `summary.new.csv`."""
        place = Path(name)
        while place.name in held or (place.name != name and os.path.lexists(self.path / place)):
            place = place.with_suffix(f".new{place.suffix}")
        return place.name

    def _about_held(self, name: str, place: str | None) -> str:
        new = f" The new one is {place}." if place else ""
        return (
            f"{self.path / name} is from an earlier analysis, and is held by another program, such "
            f"as Excel.{new} Close it there, and analyse again."
        )

    def _write_page(self, name: str, page: str) -> None:
        with replacing(self.path / name) as draft:
            draft.write_text(page, encoding="utf-8")

    def _note(self, manifest: Manifest) -> None:
        self._write_page(MANIFEST, json.dumps(asdict(manifest)))


Writers = dict[str, Callable[[Path], None]]


def _writers(result: Result) -> Writers:
    writers: Writers = {
        f"{name}.csv": partial(write_csv, parts=rows.parts() if isinstance(rows, Spool) else [rows])
        for name, rows in result.tables.items()
    }
    return writers | result.exports


def _write_drafts(writers: Writers, drafts: Path) -> list[str]:
    """Returns a sentence for each file that fails, which does not cost the others."""
    problems = []
    for name, write in writers.items():
        try:
            write(drafts / name)
        except Exception as error:
            log.debug("A result's file failed.", exc_info=True)
            (drafts / name).unlink(missing_ok=True)
            reason = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
            problems.append(f"{name} could not be written ({reason}). Analyse again.")
    return problems


def _findings_table(result: Result) -> Table:
    return {
        column: np.array([str(getattr(finding, column)) for finding in result.findings], object)
        for column in ("code", "level", "text")
    }
