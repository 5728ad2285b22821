"""What `Stages` asks of a motion controller."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from drivers.protocols import Checkpoint, Diagnosis


@dataclass(frozen=True)
class Unlocked:
    """What a controller knows of its own count, once it may move without homing."""

    homed: Collection[str] = ()
    """The channels whose count still stems from an earlier homing."""
    soft_limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """For each channel, the counts outside which the controller refuses to move."""


class Motion(Protocol):
    """A motion controller. Positions are by channel, in its own millimetres or degrees."""

    at_limit: bool
    """Whether an axis was found against a limit switch on connecting."""
    homing_moves: bool
    """Whether homing moves anything. If not, it needs nobody's permission."""

    def connect(self, clear_stops: bool = False) -> str:
        """Open a new connection and return the identity. The position is then unknown.

        A stop from before raises `UnsafeError`. `clear_stops` is the operator's permission to
        clear one whose input has been released.
        """

    def check_stops(self) -> None:
        """Raise `UnsafeError` if the controller has been stopped, or a stop input is held."""

    def home(self, channels: Collection[str], checkpoint: Checkpoint) -> set[str]:
        """Home these channels. Return those that were really homed, which may be more or fewer.

        The others stand where they stood.
        """

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        """Allow moves without homing. `claimed` is what these channels would count if homed."""

    def position(self) -> dict[str, float]:
        """Return the counts. Raise a `Fault` unless the axes are at rest and free of alarms."""

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        """Begin an absolute move, with no channel above its speed in units a second.

        A count that an endless channel cannot reach raises `LimitError`, and nothing moves.
        """

    def check_under_way(self) -> None:
        """Between `start_move` and `finish_move`: raise if the move has been stopped."""

    def start_glide(self, channel: str, target: float, speed: float, pitch: float | None) -> float:
        """Begin a fly scan's move, during which the position will be asked for.

        With a `pitch`, send a pulse every so far, the first after half as far. Return the pitch
        that the controller can really keep.
        """

    def passing(self, channel: str) -> float:
        """Return the count of a channel that is gliding."""

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        """Wait until the controller is idle, on target and without alarm; return the position."""

    def halt(self) -> None:
        """Stop, drop what is queued and get back in step. Raise `PositionLost` after a reboot."""

    def freeze(self) -> None:
        """Bring the axes to rest, and clear nothing. Raise `NotStopping` if they move on."""

    def diagnose(self) -> list[Diagnosis]:
        """Return the controller settings that would spoil a scan."""

    def close(self) -> None: ...
