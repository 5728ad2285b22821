"""Whether a stored result is trusted. It imports nothing heavy, for the sake of `lab status`."""

import csv
import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path

from procedures.record import FILE, Record, RecordError

RESULTS, FINDINGS = "results", "findings.csv"
MANIFEST = ".quietzone.json"
CORRECTIONS = "corrections.zip"
"""In a run's folder: its plan with corrected keys."""


@dataclass(frozen=True)
class Stamp:
    """How a run stood. A result of a run that has changed since says nothing of it."""

    state: str = ""
    sweeps: int = 0
    corrections: str = ""

    @classmethod
    def of(cls, folder: Path) -> "Stamp":
        """Blank for what is no run that can be read."""
        try:
            with Record(folder) as record:
                return cls(record.status().state, record.last_id(), _digest(folder / CORRECTIONS))
        except (RecordError, OSError):
            return cls()

    @property
    def is_going_on(self) -> bool:
        return self.state in ("running", "paused")


def _digest(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Manifest:
    """What we have written into a results folder."""

    files: list[str] = field(default_factory=list)
    stamp: Stamp | None = None
    """Of the run that was analysed; None while no analysis is finished."""
    failed: bool = False
    """Whether the analysis gave no result, or not all of its files."""

    @classmethod
    def read(cls, results: Path) -> "Manifest | None":
        """None if there is none, as in the folders of early releases."""
        if not (results / MANIFEST).is_file():
            return None
        try:
            keys = json.loads((results / MANIFEST).read_bytes())
            stamp = Stamp(**keys["stamp"]) if keys["stamp"] else None
            return cls([str(name) for name in keys["files"]], stamp, bool(keys["failed"]))
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return cls()


def is_trusted(results: Path) -> bool:
    """Whether that folder holds the findings of the run as it is now, and none is a doubt."""
    findings = stored_findings(results)
    return findings is not None and all(level in ("note", "warning") for level, _ in findings)


def stored_findings(results: Path) -> list[tuple[str, str]] | None:
    """Each level and text. None unless they are of a whole analysis of the run as it is now."""
    manifest = Manifest.read(results)
    if manifest:
        is_stale = (results.parent / FILE).exists() and manifest.stamp != Stamp.of(results.parent)
        if is_stale or not manifest.stamp:
            return None
    try:
        with (results / FINDINGS).open(encoding="utf-8", newline="") as file:
            rows = csv.DictReader(file)
            if "level" not in (rows.fieldnames or ()):
                return None
            findings = [(row["level"], row.get("text") or "") for row in rows]
    except (OSError, ValueError, csv.Error):
        return None
    has_doubt = any(level == "doubt" for level, _ in findings)
    return None if manifest and manifest.failed and not has_doubt else findings
