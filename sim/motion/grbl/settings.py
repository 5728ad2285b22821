"""Grbl's `$n` settings, and the formats that follow from them. Rates are per minute."""

from collections.abc import Iterable

from sim.motion.grbl.codes import ErrorCode, LineError
from sim.motion.grbl.gcode import AXES, MM_PER_INCH

IDLE_DELAY = 1
REPORT_MASK = 10
JUNCTION_DEVIATION = 11
ARC_TOLERANCE = 12
INCHES = 13
SOFT_LIMITS = 20
HARD_LIMITS = 21
HOMING = 22
HOMING_DIRECTION = 23
HOMING_FEED = 24
HOMING_SEEK = 25
PULL_OFF = 27
# These four are those of X. Y and Z have the next two numbers.
STEPS = 100
RATE = 110
ACCELERATION = 120
TRAVEL = 130
AUTO_REPORT = 481  # grblHAL: milliseconds between reports that nobody asked for

HOMING_REQUIRED = 4  # a bit of $22 in grblHAL

STOCK_SETTINGS: dict[int, float] = {
    **{0: 10, 1: 25, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, 10: 1, 11: 0.01, 12: 0.002, 13: 0},
    **{20: 0, 21: 0, 22: 0, 23: 0, 24: 25, 25: 500, 26: 250, 27: 1, 30: 1000, 31: 0, 32: 0},
    **dict.fromkeys((100, 101, 102), 250),
    **dict.fromkeys((110, 111, 112), 500),
    **dict.fromkeys((120, 121, 122), 10),
    **dict.fromkeys((130, 131, 132), 200),
}
"""As Grbl 1.1h lists them at its first boot."""
_FRACTIONAL = (JUNCTION_DEVIATION, ARC_TOLERANCE, HOMING_FEED, HOMING_SEEK, PULL_OFF)


class SettingsTable(dict[int, float]):
    """The `$n` values, by n."""

    def per_axis(self, first: int, scale: float = 1) -> list[float]:
        return [self[first + index] * scale for index in range(len(AXES))]

    def homes_downwards(self, index: int) -> bool:
        return bool(int(self[HOMING_DIRECTION]) & (1 << index))

    def listing(self, unlisted: tuple[int, ...]) -> list[str]:
        """The reply to `$$`."""
        lines = []
        for number, value in self.items():
            if number not in unlisted:
                decimals = 3 if number in _FRACTIONAL or STEPS <= number < AUTO_REPORT else 0
                lines.append(f"${number}={value:.{decimals}f}")
        return lines

    def store(self, assignment: str) -> None:
        """Carry out `n=value`."""
        name, equals, text = assignment.partition("=")
        if not name.isdecimal():
            raise LineError(ErrorCode.BAD_NUMBER)
        if not equals or int(name) not in self:
            raise LineError(ErrorCode.INVALID_STATEMENT)
        if not text.lstrip("-").replace(".", "", 1).isdecimal():
            raise LineError(ErrorCode.BAD_NUMBER)
        number, value = int(name), float(text)
        must_be_positive = number >= STEPS or number in (HOMING_FEED, HOMING_SEEK)
        if value < 0 or (value == 0 and must_be_positive):
            raise LineError(ErrorCode.NEGATIVE_VALUE)
        if number == SOFT_LIMITS and value and not self[HOMING]:
            raise LineError(ErrorCode.SOFT_LIMITS_NEED_HOMING)
        self[number] = value

    def format_position(self, millimetres: Iterable[float]) -> str:
        unit, form = (MM_PER_INCH, "z.4f") if self[INCHES] else (1, "z.3f")
        return ",".join([format(value / unit, form) for value in millimetres])

    def format_feed(self, millimetres_per_minute: float) -> str:
        if self[INCHES]:
            return f"{millimetres_per_minute / MM_PER_INCH:.1f}"
        return f"{millimetres_per_minute:.0f}"
