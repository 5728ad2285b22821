"""What the bench and its instruments say to each other, and the clock handed to them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from drivers.axes import Axis

Checkpoint = Callable[[], None]
"""Called often during a long wait. It raises `Stopped` to end the wait."""

_SLICE_S = 0.25  # a judgement of how long a stop may go unheard


class Diagnosis(NamedTuple):
    """One thing that `lab doctor` says about an instrument."""

    needs_fixing: bool
    text: str


class Clock(Protocol):
    """Bench time in seconds, which never goes back and resolves far less than a millisecond.

    Deadlines on I/O do not use it: they stay on `time.monotonic`, whose tick they can bear.
    """

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


def wait(clock: Clock, seconds: float, checkpoint: Checkpoint) -> None:
    """Sleep in slices short enough for a stop to be prompt."""
    while seconds > 0:
        checkpoint()
        clock.sleep(min(seconds, _SLICE_S))
        seconds -= _SLICE_S


@dataclass(frozen=True)
class Connection:
    """What a bench file says about one instrument."""

    address: str
    clock: Clock
    timeout: float = 3.0
    """The seconds allowed for one reply."""
    baud: int | None = None
    axes: Mapping[str, Axis] = field(default_factory=dict)
    """A controller's axes, by channel."""
    visa: str | None = None
    """The VISA library to use, if one is named."""
    adapter: str | None = None
    """The interface resource of a Prologix GPIB adapter."""
    section: str = "analyser"
    """Where the bench file describes it, as in `instruments.supply`, for messages."""
