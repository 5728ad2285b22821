"""Steps and sweeps as rows of the record, in its present format."""

import json
import sys
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from drivers.axes import Pose
from procedures.steps import NOTHING, Purpose, Step

BYTES_PER_VALUE = 16  # complex128
SCHEMA = """
CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE files (name TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE state (state TEXT NOT NULL, reason TEXT NOT NULL, unsafe INTEGER NOT NULL);
CREATE TABLE steps (
    step INTEGER PRIMARY KEY, label TEXT NOT NULL, row INTEGER NOT NULL,
    reference INTEGER NOT NULL, speed REAL NOT NULL, pose TEXT NOT NULL, along TEXT,
    purpose TEXT NOT NULL, scene TEXT NOT NULL, settings TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE sweeps (
    id INTEGER PRIMARY KEY, step INTEGER, done INTEGER NOT NULL, part INTEGER NOT NULL,
    time REAL NOT NULL, reported TEXT NOT NULL, travel REAL NOT NULL, readings TEXT NOT NULL,
    label TEXT NOT NULL, row INTEGER NOT NULL, reference INTEGER NOT NULL, speed REAL NOT NULL,
    commanded TEXT NOT NULL, along TEXT, purpose TEXT NOT NULL, scene TEXT NOT NULL,
    settings TEXT NOT NULL, checksum INTEGER NOT NULL, data BLOB NOT NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
INSERT INTO state VALUES ('running', '', 0);
"""
# The columns that a row's checksum covers, in its order. A sweep's covers its data too.
STEP_COLUMNS = (
    *("step", "label", "row", "reference", "speed", "pose"),
    *("along", "purpose", "scene", "settings"),
)
SWEEP_COLUMNS = (
    *("id", "step", "done", "part", "time", "reported", "travel", "readings"),
    *("label", "row", "reference", "speed", "commanded", "along", "purpose", "scene", "settings"),
)


@dataclass(frozen=True, slots=True)
class TakenSweep:
    """A sweep on its way into the record. Its fields are those of an `Entry`, and its data."""

    index: int | None
    step: Step
    time: float
    reported: Pose
    data: bytes
    travel: float = 0.0
    readings: Mapping[str, float] = field(default_factory=lambda: NOTHING)


@dataclass(frozen=True, slots=True)
class Entry:
    """A stored sweep, without its data."""

    id: int
    index: int | None
    """Its place in the plan; None for a reference sweep that the plan did not have."""
    part: int
    """Counts up each time that the run is resumed or has rows measured again."""
    time: float
    step: Step
    reported: Pose
    travel: float
    """Along `step.along`, from the first frequency's start to the last one's end."""
    readings: Mapping[str, float]
    """What other instruments read beside this sweep, by name."""


def checksum(values: Sequence[Any], data: bytes = b"") -> int:
    """CRC-32 of the data, followed by the row's other columns as one JSON array."""
    return zlib.crc32(json.dumps(values).encode(), zlib.crc32(data))


def step_row(index: int, step: Step) -> tuple[Any, ...]:
    """The values of `STEP_COLUMNS`, and their checksum."""
    values = (index, *_step_values(step))
    return *values, checksum(values)


def sweep_row(id_: int, done: int, part: int, sweep: TakenSweep) -> tuple[Any, ...]:
    """The values of `SWEEP_COLUMNS`, their checksum and the data."""
    values = (
        id_,
        sweep.index,
        done,
        part,
        _real(sweep.time),
        _json(sweep.reported),
        _real(sweep.travel),
        _json(sweep.readings),
        *_step_values(sweep.step),
    )
    return *values, checksum(values, sweep.data), sweep.data


def _step_values(step: Step) -> tuple[Any, ...]:
    return (
        step.label,
        step.row,
        int(step.reference),
        _real(step.speed),
        json.dumps(step.pose),
        step.along,
        step.purpose.value,
        step.scene,
        _json(step.settings),
    )


def read_step(
    label: str,
    row: int,
    reference: int,
    speed: float,
    pose: str,
    along: str | None,
    purpose: str,
    scene: str,
    settings: str,
) -> Step:
    """Equal texts are shared between steps: a large run has millions of them."""
    return Step(
        read_values(pose),
        sys.intern(label),
        row,
        bool(reference),
        speed,
        along=along and sys.intern(along),
        purpose=Purpose(purpose),
        scene=sys.intern(scene),
        settings=read_values(settings),
    )


def read_values(text: str | None) -> Mapping[str, float]:
    """A pose, settings or readings."""
    if text is None or text == "{}":
        return NOTHING
    return {sys.intern(name): value for name, value in json.loads(text).items()}


def _json(values: Mapping[str, float]) -> str:
    return json.dumps({name: float(value) for name, value in values.items()}) if values else "{}"


def _real(value: float) -> float:
    """As SQLite gives it back, which is without the sign of a zero."""
    return float(value) + 0.0
