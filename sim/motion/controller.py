"""What every simulated motion controller has. Positions are in millimetres or degrees."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from sim.wire.device import Device
from sim.world.buttons import Buttons
from sim.world.mechanics import Carriage

Event = tuple[float, Callable[[], None]]
"""A time on the simulator's clock, and what happens then."""

_MICROSTEP = 0.001  # mm or degrees; a judgement, finer than any plan's grid


def earliest(events: list[Event]) -> Event | None:
    """Of several at one time, the first in the list."""
    first = None
    for event in events:
        if first is None or event[0] < first[0]:
            first = event
    return first


@dataclass(frozen=True)
class Stage:
    """A carriage, and the values that its controller has been set up with."""

    carriage: Carriage
    speed: float
    acceleration: float
    step: float


class ControllerTwin(Device):
    """The class attributes and static methods say what a bench file needs to know of a family.

    The simulator builds a controller's twin as `twin(world, stages)`.
    """

    counts_steps: ClassVar[bool] = False
    """Whether positions on the wire are in steps, so that the bench file must give `step`."""

    def __init__(self, time: float) -> None:
        super().__init__()
        self.time = time
        """How far the controller has caught up with the clock."""
        self.mishap: Event | None = None
        """Something about to happen to the controller from outside."""
        self.buttons = Buttons()

    @staticmethod
    def channel(index: int) -> str:
        """The controller's name for its axis of that index, counted from 0."""
        return str(index + 1)

    @staticmethod
    def step_size(speed: float) -> float:
        """The travel of one step, on a stage that is geared for that speed."""
        return _MICROSTEP

    @staticmethod
    @abstractmethod
    def zero(switches: tuple[float, float], step: float) -> float:
        """What the homed controller counts where the carriage's true position is zero."""

    @property
    @abstractmethod
    def moving(self) -> bool: ...

    @abstractmethod
    def reboot(self) -> None:
        """Lose power: the carriages stay where they are, and the counts become zero."""

    @abstractmethod
    def strike_switch(self) -> None:
        """Act as if the move under way had met a limit switch."""

    @abstractmethod
    def press(self, kind: str, seconds: float | None = None) -> None:
        """Operate a stop input, one of `buttons.STOPS`."""

    def suffer_mishap(self) -> None:
        if self.mishap:
            _, happen = self.mishap
            self.mishap = None
            happen()
