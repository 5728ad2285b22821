"""What `Stages` asks of a motion controller."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from drivers.protocols import Checkpoint, Diagnosis


@dataclass(frozen=True)
class Unlocked:
    """What a controller knows of its own count, once it may move without homing."""

    homed: Collection[str] = ()
    """Channels whose count still stems from an earlier homing."""
    soft_limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """By channel, the counts outside which it refuses to move."""


class Motion(Protocol):
    """A motion controller. Positions are by channel, in its own millimetres or degrees."""

    at_limit: bool
    """Whether it was found against a limit switch on connecting."""
    homing_moves: bool
    """If not, homing needs nobody's leave."""

    def connect(self, clear_stops: bool = False) -> str:
        """Open a new connection and return the identity. The position is then unknown.

        A stop from before raises `UnsafeError`. `clear_stops` is the operator's leave to clear
        one whose input has been released.
        """

    def check_stops(self) -> None:
        """Raises `UnsafeError` if it has been stopped, or a stop input is held."""

    def home(self, channels: Collection[str], checkpoint: Checkpoint) -> set[str]:
        """Returns the channels that were really homed, which may be more or fewer.

        The others stand where they stood.
        """

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        """Allow moves without homing. `claimed` is what these channels would count if homed."""

    def position(self) -> dict[str, float]:
        """Where it stands. Raises a `Fault` unless it is at rest and free of alarms."""

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        """Begin an absolute move, no channel above its speed (units/s)."""

    def start_glide(self, channel: str, target: float, speed: float, pitch: float | None) -> float:
        """Begin a move that will be watched. With a `pitch`, send a pulse every so far, the first
        after half as far; returns the pitch that it can really keep."""

    def passing(self, channel: str) -> float:
        """Where a gliding channel is now."""

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        """Wait until it is idle, on target and without alarm; return the position."""

    def halt(self) -> None:
        """Stop, drop what is queued and get back in step. Raises `PositionLost` if it is."""

    def freeze(self) -> None:
        """Bring it to rest, and clear nothing. Raises `NotStopping` if it moves on."""

    def findings(self) -> list[Diagnosis]:
        """Controller settings that would spoil a scan."""

    def close(self) -> None: ...
