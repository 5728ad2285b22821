"""The short ways to write a sweep's frequencies."""

from typing import Any

import numpy as np

from lab.files import quantities
from lab.files.fields import frequency_span

_EQUAL_STEPS_HZ = 1.0  # what analysers resolve


def from_frequency(given: dict[str, Any]) -> dict[str, Any]:
    """The same keys, with start, stop and points in the place of `frequency`."""
    if both := [key for key in ("start", "stop", "step") if key in given]:
        raise ValueError(f"give frequency or {both[0]}, and not both")
    others = {key: value for key, value in given.items() if key != "frequency"}
    try:
        frequencies = sorted(frequency_span(given["frequency"]))
    except ValueError as error:
        raise ValueError(f"frequency: {error}") from None
    first, last, count = frequencies[0], frequencies[-1], len(frequencies)
    if first <= 0:
        raise ValueError("frequency must be above zero")
    if np.abs(frequencies - np.linspace(first, last, count)).max() > _EQUAL_STEPS_HZ:
        raise ValueError("a sweep is linear, so the frequencies must lie in equal steps")
    if count > 1 and "points" in others:
        raise ValueError("frequency gives the points already. Leave points out")
    return {"start": first, "stop": last, "points": count} | others


def is_one_frequency(given: dict[str, Any]) -> bool:
    """Whether it has a start, and nothing that asks for a second frequency."""
    if "start" not in given or "step" in given or str(given.get("points", 1)) != "1":
        return False
    try:
        ends = {quantities.FREQUENCY.parse(given[key]) for key in given.keys() & {"start", "stop"}}
    except ValueError:  # the key's own check says what is wrong with it
        return "stop" not in given
    return len(ends) == 1
