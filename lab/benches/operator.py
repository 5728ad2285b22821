"""Asking a person to move or connect something."""

import math
import time
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from enum import StrEnum

from drivers.axes import Pose
from drivers.errors import BenchError, Stopped
from drivers.layout import Layout
from drivers.motion.manual import Cue, Guide, WentBack
from drivers.protocols import Checkpoint
from drivers.slots import SlotNumber
from lab.benches import console

_PATIENCE_S = 24 * 3600  # so that a run can wait for the morning
# Going back from the last plate is offered for so long, if it was confirmed so recently. Both are
# judgements: whoever has gone home must not find the run unfinished.
_LAST_CHANCE_S, _STILL_THERE_S = 30, 120
_MOST_WRONG_ANSWERS = 100  # in a row, as from a pipe that gives something else


class Key(StrEnum):
    DONE = ""
    BACK = "b"
    KEEP = "k"
    STOP = "q"


_WORDS = {"y": Key.DONE, "back": Key.BACK, "keep": Key.KEEP, "quit": Key.STOP, "stop": Key.STOP}
_WORDS |= {key.value: key for key in Key}


class Operator:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.slot_names: dict[SlotNumber, str] = {}
        self.guide: Guide | None = None
        self._answered_at = -math.inf

    def ask(self, pose: Pose, checkpoint: Checkpoint) -> None:
        """Returns once the operator has set these axes, and raises `WentBack` if they go back."""
        cue = self.guide.cue(pose) if self.guide else Cue()
        parts = [self._action(role, at, cue) for role, at in pose.items()]
        request = f"Please {' and '.join(parts)}, step clear, and press Enter."
        if cue.number:
            request = f"{cue.number}: {request}"
        if self.request(cue.last_reading, request, _way_back(cue), checkpoint) is Key.BACK:
            raise WentBack

    def offer_going_back(self, checkpoint: Checkpoint, complaint: str = "") -> None:
        """When no request follows. If all is well, a pipe's next line is meant for another."""
        is_there = time.monotonic() < self._answered_at + _STILL_THERE_S
        if not (self.guide and is_there and (complaint or console.has_person())):
            return
        cue = self.guide.cue({})
        ending = "To end the run" if complaint else "That was the last. To finish"
        request = f"{ending}, press Enter or wait {_LAST_CHANCE_S} s."
        if cue.back_to:
            news = f"{cue.last_reading}\n{complaint}".strip()
            with self.guide.awaiting(request), suppress(EOFError):
                if _answer(news, request, _way_back(cue), checkpoint, _LAST_CHANCE_S) is Key.BACK:
                    raise WentBack

    def request(
        self, news: str, request: str, offers: Mapping[Key, str], checkpoint: Checkpoint
    ) -> Key:
        """Waits for Enter, or for one of the keys that `offers` explains."""
        with self.guide.awaiting(request) if self.guide else nullcontext(checkpoint) as heed_pause:

            def heed_both() -> None:
                checkpoint()
                heed_pause()

            try:
                key = _answer(news, request, offers, heed_both, _PATIENCE_S)
            except EOFError:
                raise BenchError(
                    "This bench needs an operator, but there is no terminal to ask at."
                ) from None
        if key is None:
            raise BenchError(f"No operator answered within {_PATIENCE_S // 3600} hours.")
        self._answered_at = time.monotonic()
        return key

    def _action(self, role: str, at: float, cue: Cue) -> str:
        if role == "changer":
            for slot in [*self.slot_names, *self._layout.slots]:
                if math.isclose(self._layout.slot(slot), at, abs_tol=1e-6):
                    return (
                        f"put {self.slot_names.get(slot) or cue.plate or f'slot {slot}'} in place"
                    )
        return f"set {role} to {self._layout.axes[role].show(at)}"


def _way_back(cue: Cue) -> dict[Key, str]:
    return {Key.BACK: f"go back to {cue.back_to}"} if cue.back_to else {}


def _answer(
    news: str, request: str, offers: Mapping[Key, str], checkpoint: Checkpoint, seconds: float
) -> Key | None:
    """None if no answer comes in that time. Any other text confirms nothing."""
    offers = {**offers, Key.STOP: "stop"}
    keys = ", ".join(f"{key}: {meaning}" for key, meaning in offers.items())
    for _ in range(_MOST_WRONG_ANSWERS):
        line = console.read_line(f"{news}\n{request} ({keys})".strip(), checkpoint, seconds)
        if line is None:
            return None
        key = _WORDS.get(line.casefold())
        if key is Key.STOP:
            raise Stopped
        if key is Key.DONE or key in offers:
            return key
        news = f"{line[:40]!r} is no answer here, so nothing is confirmed."
    raise BenchError("The input gives neither empty lines nor any key that the request offers.")
