"""The two instrument roles, and the clock that is handed to them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Checkpoint = Callable[[], None]
"""Called often during a long wait. It raises `Stopped` to end the wait."""


class Clock(Protocol):
    """Bench time in seconds. Deadlines on I/O do not use it: they stay on wall time."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


def wait(clock: Clock, seconds: float, checkpoint: Checkpoint) -> None:
    """Sleep in slices short enough for a stop to be prompt."""
    while seconds > 0:
        checkpoint()
        clock.sleep(min(seconds, 0.25))
        seconds -= 0.25


@dataclass(frozen=True)
class SweepSettings:
    """A linear sweep. Frequencies in Hz, power in dBm."""

    start: float
    stop: float
    points: int
    if_bandwidth: float
    power: float
    averages: int = 1
    parameters: tuple[str, ...] = ("S21",)

    @property
    def seconds(self) -> float:
        """An estimate made without an instrument: one IF period a point and source port."""
        source_ports = len({parameter[2] for parameter in self.parameters})
        return self.averages * source_ports * (self.points * (1 / self.if_bandwidth + 2e-5) + 2e-3)


@dataclass(frozen=True)
class Readback:
    """What an analyser says it is set to."""

    settings: SweepSettings
    frequencies: tuple[float, ...]
    corrected: bool
    """Whether the instrument's own error correction is on."""


class Analyser(Protocol):
    def connect(self) -> str:
        """Open a new connection, dropping any old one, and return the identity."""

    def configure(self, settings: SweepSettings) -> Readback:
        """Set up the sweep and turn RF on. Raises `LimitError` if a setting is not taken."""

    def sweep(self, checkpoint: Checkpoint) -> NDArray[np.complex128]:
        """One fresh, fully averaged sweep, shaped (parameter, frequency)."""

    def rf_off(self) -> None: ...

    def close(self) -> None: ...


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
        """Begin an absolute move on a straight line, no channel above its speed (units/s)."""

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        """Wait until it is idle, on target and without alarm; return the position."""

    def halt(self) -> None:
        """Stop, drop what is queued and get back in step. Raises `PositionLost` if it is."""

    def close(self) -> None: ...
