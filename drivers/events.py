"""What can happen during a run, besides sweeps. The record keeps each with its time."""

from enum import StrEnum
from typing import NamedTuple


class EventKind(StrEnum):
    HOMING = "homing"
    POSITION = "position"
    """The operator said where axes stand."""
    RETRY = "retry"
    """An exchange failed and is repeated."""
    PULSES_LOST = "pulses-lost"
    """A fly scan gave up the controller's pulses, and goes on by the clock."""
    WAITING = "waiting"
    """For a reading to settle."""
    MADE_SAFE = "made-safe"
    """What an earlier run had left set."""
    SETUP_CHANGED = "setup-changed"
    """The run goes on with another `setup` of an instrument."""
    PAUSED = "paused"
    CONTINUED = "continued"
    REDO = "redo"
    """Flagged sweeps are measured again."""
    WENT_BACK = "went-back"
    """The operator took a plate's sweeps back."""
    ENDED = "ended"
    OTHER = "other"
    """One that this release does not know."""

    @classmethod
    def _missing_(cls, value: object) -> "EventKind":
        return cls.OTHER


class Event(NamedTuple):
    time: float
    """Unix time."""
    kind: EventKind
    text: str
