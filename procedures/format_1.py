"""Rows of format 1, read in today's terms. They are never rewritten.

Format 1 had no fields for a step's scene, purpose and flight, or for an event's kind. It kept them
in labels and sentences, and this module alone knows those words.
"""

import json
import sqlite3
import sys
import zlib
from collections.abc import Mapping, Sequence

from drivers.events import EventKind
from procedures.rows import read_values
from procedures.steps import Purpose, Step

ROTARY_AXES = ["polarization", "turntable"]
ADDED_COLUMNS = {
    "steps": {
        **dict.fromkeys(("along", "purpose", "scene", "settings"), "TEXT"),
        "checksum": "INTEGER",
    },
    "sweeps": dict.fromkeys(("readings", "along", "purpose", "scene", "settings"), "TEXT"),
    "events": {"kind": "TEXT"},
}
"""What a record gains when it is resumed. In its old rows these stay NULL."""

_PLATE_PROCEDURES = ("plate-swap", "reflectivity", "plateswap")
_SCAN_AXES = ("x", "y", "polarization")
_VISIT_ROW, _LAG_ROW = -1, -2
# A scan labelled a sweep with one of these words or its scene's name, and then the polarisation.
_PURPOSES = {
    (_VISIT_ROW, "approach"): Purpose.APPROACH,
    (_VISIT_ROW, "middle"): Purpose.REFERENCE,
    (_VISIT_ROW, "again"): Purpose.REPEAT,
    (_VISIT_ROW, "flank"): Purpose.REFERENCE,
    (_VISIT_ROW, "beyond"): Purpose.APPROACH,
    (_VISIT_ROW, "return"): Purpose.RETURN,
    (_LAG_ROW, "out"): Purpose.LAG_OUT,
    (_LAG_ROW, "back"): Purpose.LAG_BACK,
}
_EVENT_OPENINGS = {
    "The run is ": EventKind.ENDED,
    "Homing ": EventKind.HOMING,
    "Position taken ": EventKind.POSITION,
    "Sweeps are timed ": EventKind.PULSES_LOST,
    "Paused.": EventKind.PAUSED,
    "Continued.": EventKind.CONTINUED,
    "Measuring suspect ": EventKind.REDO,
}


class StepReader:
    """Gives the steps of one record their scenes and purposes."""

    def __init__(self, database: sqlite3.Connection, procedure: str) -> None:
        self._has_plates = procedure.lower() in _PLATE_PROCEDURES
        # SQLite takes `pose` from the row of the min(step).
        labelled = database.execute(
            "SELECT label, reference, pose, min(step) FROM steps GROUP BY label, reference"
        ).fetchall()
        self._is_scan = any(
            reference and label in ("middle x", "middle y") for label, reference, *_ in labelled
        )
        self._scan_scenes = {
            _scene_pose(json.loads(pose)): label.rpartition(" ")[0]
            for label, reference, pose, _ in labelled
            if self._is_scan and not reference
        }

    def step(self, label: str, row: int, reference: int, speed: float, pose_text: str) -> Step:
        pose, purpose = read_values(pose_text), Purpose.MEASURE
        if reference:
            word = label.rpartition(" ")[0] if self._is_scan else ""
            purpose = _PURPOSES.get((row, word), Purpose.REFERENCE)
        if self._has_plates:
            scene = label
        else:
            scene = self._scan_scenes.get(where := _scene_pose(pose), where)
        return Step(
            pose, sys.intern(label), row, speed=speed, purpose=purpose, scene=sys.intern(scene)
        )


def _scene_pose(pose: Mapping[str, float]) -> str:
    """In format 1 a scene was the place of all axes but the scanner's."""
    return " ".join(f"{role}={pose[role]:.9g}" for role in sorted(pose) if role not in _SCAN_AXES)


def event_kind(text: str) -> EventKind:
    if text.endswith("Trying again."):
        return EventKind.RETRY
    for opening, kind in _EVENT_OPENINGS.items():
        if text.startswith(opening):
            return kind
    return EventKind.OTHER


def checksum(data: bytes, label: str, commanded: str, reported: str) -> int:
    return zlib.crc32((label + commanded + reported).encode(), zlib.crc32(data))


def is_old_row(values: Sequence[object]) -> bool:
    """Whether a step's or a sweep's row is of format 1. Its last column, `settings`, tells."""
    return values[-1] is None


def add_columns(database: sqlite3.Connection) -> None:
    for table, columns in ADDED_COLUMNS.items():
        for name, sort in columns.items():
            database.execute(f"ALTER TABLE {table} ADD COLUMN {name} {sort}")
