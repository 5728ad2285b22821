"""What `Stages` asks of a motion controller."""

from collections.abc import Mapping
from typing import Protocol

from drivers.protocols import Checkpoint, Finding


class Motion(Protocol):
    """A motion controller. Positions are by channel, in its own millimetres or degrees."""

    at_limit: bool
    """Whether it was found against a limit switch on connecting."""
    homing_moves: bool
    """If not, homing needs nobody's leave."""

    def connect(self) -> str:
        """Open a new connection and return the identity. The position is then unknown."""

    def home(self, checkpoint: Checkpoint) -> None: ...

    def unlock(self) -> None:
        """Allow moves without homing."""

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

    def findings(self) -> list[Finding]:
        """Its settings that bite."""

    def close(self) -> None: ...
