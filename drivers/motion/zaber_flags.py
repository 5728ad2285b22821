"""What a Zaber device's warning flags mean for a run. One that is not listed stops it."""

from collections.abc import Iterable

from drivers.errors import UnsafeError
from drivers.motion import stops

NO_REFERENCE = "WR"
INTERRUPTED = "NI"
NOT_HOMED = {NO_REFERENCE, "WH"}
"""The stage has no reference position, or has one that was set and not homed."""
# The other three say that a setting is being updated, or was rounded or truncated.
_HARMLESS = {*NOT_HOMED, "NU", "NR", "NT"}
_LIMITS = ("FE", "WL")
_CAUSES = {
    "FH": "its emergency stop",
    "FD": "a motor fault that disabled its driver",
    "FO": "a disabled driver, which Zaber's software or a power cycle enables again",
    "FV": "its supply voltage",
    "FC": "a current surge",
    "FM": "a hot motor",
    "FQ": "an encoder fault",
    "FT": "a twisted gantry",
    "FS": "a stall, as in a collision",
    "WS": "a stall, as in a collision",
    "WM": "someone who moved it while it should stand still",
    "NC": "its knob",
    INTERRUPTED: "its knob or another program, which interrupted the move",
}


def stop_among(flags: Iterable[str], channel: str, homing: bool) -> UnsafeError | None:
    """Return the stop that the first harmful flag stands for, or None if all are harmless."""
    for flag in flags:
        sign = f"flag {flag} on channel {channel}"
        if flag in _LIMITS:
            return stops.failed_homing(sign) if homing else stops.hard_limit(sign)
        if flag not in _HARMLESS:
            cause = _CAUSES.get(flag, "something that is not known to be harmless")
            return stops.stopped(f"{cause} ({sign})")
    return None
