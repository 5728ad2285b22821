"""The stop inputs of a controller: buttons, a door, a motor drive's fault line."""

import math

MOMENTARY = ("feed_hold", "abort")
LATCHING = ("door", "emergency_stop", "motor_fault")
STOPS = MOMENTARY + LATCHING

_TAP_S = 0.03  # a judgement of a quick finger


class Buttons:
    def __init__(self) -> None:
        self._released_at: dict[str, float] = {}

    def press(self, kind: str, time: float, seconds: float | None) -> None:
        """Unless `seconds` says how long, a button is tapped and anything else is held for good."""
        if not seconds:
            seconds = _TAP_S if kind in MOMENTARY else math.inf
        self._released_at[kind] = time + seconds

    def held(self, time: float) -> list[str]:
        return [kind for kind, released in self._released_at.items() if time < released]

    def release(self, *kinds: str) -> None:
        """These inputs, or else all."""
        if "emergency_stop" in kinds or "motor_fault" in kinds:
            kinds += ("abort",)  # to which they are wired on a controller that has no such inputs
        for kind in kinds or STOPS:
            self._released_at.pop(kind, None)
