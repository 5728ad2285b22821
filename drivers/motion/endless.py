"""How far a controller can count on an endless rotary axis.

The bench takes the shorter way round, so the count may grow by many turns in either direction.
No controller counts without end: its soft limits or the size of its numbers stop it somewhere.
"""

from dataclasses import dataclass

from drivers.errors import LimitError
from drivers.protocols import Diagnosis

TURN_DEG = 360.0
RESTART_COUNT = (
    "Go on with --home, which starts the count afresh; or switch the controller off and on, and "
    "give --position."
)
"""The way out where the end of the range cannot be moved."""

# A judgement: a full sphere in steps of 5°, in two polarisations, takes 74 turns.
_ENOUGH_TURNS = 100


@dataclass(frozen=True)
class CountRange:
    """The counts, in degrees, to which a controller can send one endless channel."""

    channel: str
    low: float
    high: float
    cause: str
    """What ends the range, as in "its soft limits"."""
    way_out: str
    """Whole sentences that say what the user can do about it."""
    adjustable: bool
    """Whether a setting of the controller can widen the range."""

    def check(self, count: float) -> None:
        """Refuse a move to a count outside the range."""
        if not self.low <= count <= self.high:
            raise LimitError(
                f"The endless channel {self.channel} would have to count to {count:.9g}°, and the "
                f"controller would stop it: {self._extent}. The move was not sent. {self.way_out}"
            )

    def diagnosis(self) -> Diagnosis:
        """Return what `lab doctor` says: a range that is narrow and can be widened needs fixing."""
        turns = min(-self.low, self.high) / TURN_DEG
        if self.adjustable and turns < _ENOUGH_TURNS:
            text = f"Channel {self.channel} is endless, but the controller would stop it"
            return Diagnosis(True, f"{text}: {self._extent}. {self.way_out}")
        return Diagnosis(
            False,
            f"The endless channel {self.channel} can make {int(turns)} turns either way from its "
            f"count of zero: {self._extent}. A move beyond that is refused.",
        )

    @property
    def _extent(self) -> str:
        return f"{self.cause} allow {self.low:z.9g}° to {self.high:z.9g}°"


def nearest_equivalent(count: float, wanted: float) -> float:
    """Return the count nearest to `wanted` that differs from `count` by whole turns."""
    return count + TURN_DEG * round((wanted - count) / TURN_DEG)
