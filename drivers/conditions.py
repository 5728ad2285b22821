"""What other instruments set and read beside a sweep, such as a bias and its current.

Values are in the unit without its prefix: volts, and never millivolts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

FUNCTION_TIMEOUT_S = 30.0  # a judgement: enough for a ramp, or for a slow meter


@dataclass(frozen=True, kw_only=True)
class Setting:
    range: tuple[float, float]
    safe: float
    """The value that every ending restores."""
    settle: float = 0.0
    """Seconds from a change to the next sweep."""
    unit: str = ""
    write: Callable[[float], object] | None = field(default=None, compare=False)
    """A procedure's own function. A bench file names an instrument instead."""
    timeout: float = FUNCTION_TIMEOUT_S
    """The seconds that the function may take."""

    def __post_init__(self) -> None:
        low, high = self.range
        if not (math.isfinite(low) and math.isfinite(high) and low <= high):
            raise ValueError("range must give the lowest value and then the highest")
        if not self.allows(self.safe):
            raise ValueError(
                f"safe is {shown(self.safe, self.unit)}, outside the range of {self.span}"
            )
        if not 0 <= self.settle < math.inf:
            raise ValueError("settle must be a time of zero or more")

    def allows(self, value: float) -> bool:
        low, high = self.range
        return low <= value <= high

    @property
    def span(self) -> str:
        return " to ".join(shown(end, self.unit) for end in self.range)


@dataclass(frozen=True, kw_only=True)
class Reading:
    unit: str = ""
    read: Callable[[], float] | None = field(default=None, compare=False)
    """A procedure's own function. A bench file names an instrument instead."""
    timeout: float = FUNCTION_TIMEOUT_S
    """The seconds that the function may take."""


def unsafe(name: str, setting: Setting) -> str:
    return f"{name} may not be at its safe value of {shown(setting.safe, setting.unit)}."


def shown(value: float, unit: str) -> str:
    """As a plan would give it."""
    if unit == "m":
        value, unit = 1000 * value, "mm"
    elif unit == "rad":
        value, unit = math.degrees(value), "deg"
    return f"{value:z.10g} {unit}".strip()
