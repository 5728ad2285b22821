"""What a Newport ESP's error codes mean for a run. A code that is not listed stops it.

The codes are those that PyMeasure's ESP300 driver lists. An axis's error is its own code plus a
hundred times the axis's number.
"""

from drivers.errors import UnsafeError
from drivers.motion import stops

# A command that was damaged on the way can cause these: an unknown command, a parameter out of
# range or missing, an axis number out of range or missing.
_HARMLESS = (6, 7, 9, 37, 38)
_CAUSES = {4: "an emergency stop", 8: "its cable interlock"}

# A damaged parameter or speed, and a move with the motor off, whose cause shows in other ways.
_AXIS_HARMLESS = (1, 10, 13)
_AXIS_HARD_LIMITS = (4, 5)
_AXIS_SOFT_LIMITS = (6, 7)
_AXIS_HOMING_ABORTED = 20
_AXIS_CAUSES = {
    2: "a motor fault in its amplifier",
    3: "a motor that could not follow, as in a collision",
    9: "a fault in its feedback signal",
    29: "its interlock input",
}
_UNKNOWN_CAUSE = "an error not known to be harmless"


def stop_of(code: int) -> UnsafeError | None:
    """Return the stop that an error code stands for, or None if the code is harmless."""
    sign = f"error {code}"
    axis, axis_code = divmod(code, 100)
    if not axis:
        if code in _HARMLESS:
            return None
        return stops.stopped(f"{_CAUSES.get(code, _UNKNOWN_CAUSE)} ({sign})")
    if axis_code in _AXIS_HARMLESS:
        return None
    if axis_code in _AXIS_HARD_LIMITS:
        return stops.hard_limit(sign)
    if axis_code in _AXIS_SOFT_LIMITS:
        return stops.soft_limit(sign)
    if axis_code == _AXIS_HOMING_ABORTED:
        return stops.failed_homing(sign)
    return stops.stopped(f"{_AXIS_CAUSES.get(axis_code, _UNKNOWN_CAUSE)} ({sign})")
