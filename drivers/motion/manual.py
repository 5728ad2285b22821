"""A person in place of a motion controller."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from drivers.axes import Pose
from drivers.errors import LimitError
from drivers.motion.base import Unlocked
from drivers.protocols import Checkpoint, Diagnosis

Ask = Callable[[Mapping[str, float], Checkpoint], None]
"""Asks the operator to set these channels, and returns once that is done."""


class WentBack(Exception):
    """The operator wants the last plate measured again. Only a `Cue.back_to` offers that."""


class Cue(NamedTuple):
    """What a run says beside its request. Each is empty if the run cannot tell."""

    number: str = ""
    """Such as "2 of 5"."""
    plate: str = ""
    """What the changer is to bring in."""
    last_reading: str = ""
    back_to: str = ""
    """What would be measured again if the operator went back."""


class Guide(Protocol):
    """The run for which an operator works."""

    def cue(self, pose: Pose) -> Cue: ...

    def awaiting(self, request: str) -> AbstractContextManager[Checkpoint]:
        """Lets other processes see the request. Its checkpoint breaks off the wait for a pause."""


class Person(Protocol):
    """The operator, as a run knows them."""

    guide: Guide | None

    def offer_going_back(self, checkpoint: Checkpoint, complaint: str = "") -> None:
        """Before a run finishes, or fails with that complaint. Raises `WentBack` if they do."""


class Manual:
    """Each move is a request to the operator. A position is NaN until they have confirmed it."""

    at_limit = False
    homing_moves = False
    counts_steps = False
    sends_pulses = False
    channels = ".+"
    path = "by hand"

    def __init__(self, channels: Iterable[str], ask: Ask) -> None:
        self._ask = ask
        self._position = dict.fromkeys(channels, math.nan)
        self._target: Mapping[str, float] = {}

    def connect(self, clear_stops: bool = False) -> str:
        return "an operator"

    def check_stops(self) -> None:
        pass

    def home(self, channels: Collection[str], checkpoint: Checkpoint) -> set[str]:
        """Nothing is taken for granted, so the next move is always asked for."""
        self._position = dict.fromkeys(self._position, math.nan)
        return set(self._position)

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        return Unlocked()

    def position(self) -> dict[str, float]:
        return dict(self._position)

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        self._target = target
        self._position |= dict.fromkeys(target, math.nan)

    def check_under_way(self) -> None:
        pass

    def start_glide(self, channel: str, target: float, speed: float, pitch: float | None) -> float:
        raise LimitError("An axis that is moved by hand cannot fly.")

    def passing(self, channel: str) -> float:
        return math.nan

    def diagnose(self) -> list[Diagnosis]:
        return []

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        self._ask(self._target, checkpoint)
        self._position |= self._target
        return self.position()

    def halt(self) -> None:
        pass

    def freeze(self) -> None:
        pass

    def close(self) -> None:
        pass
