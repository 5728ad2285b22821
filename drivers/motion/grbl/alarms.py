"""What Grbl's states, inputs, alarms and errors mean for a run. What is not listed stops it.

The numbers and letters are those of each firmware's source.
"""

from drivers.errors import BenchError, Fault, PositionLost, UnsafeError
from drivers.motion import stops
from drivers.motion.grbl.replies import Firmware, Status, garbled

# Letters of a report's `Pn:` field. Grbl obeys commands while its abort input is held.
_STOP_INPUTS = {
    "E": "emergency stop",
    "R": "abort or emergency stop",
    "F": "motor fault",
    "D": "safety door",
    "H": "feed hold",
}
# Limit switches (a closed one raises an alarm), probe, cycle start, program switches and macros.
_HARMLESS_INPUTS = "XYZABCUVWPOSLTQ0123"
_STOP_STATES = {
    "Hold": "a feed hold",
    "Door": "the safety door",
    "Jog": "someone jogging it",
    "Sleep": "its sleep mode",
    "Check": "its check mode",
    "Tool": "a tool change",
}
_STOP_MESSAGES = {"[MSG:Check Door]": "the safety door", "[MSG:Stop]": "a stop at its pendant"}

_HARD_LIMIT, _SOFT_LIMIT, _PULL_OFF_FAILED, _NO_SWITCH = "1", "2", "8", "9"
_SHARED_ALARMS = {
    "3": "an abort or emergency stop during a move",
    "6": "an abort or emergency stop during homing",
    "7": "the safety door during homing",
}
_ALARMS = {
    Firmware.GRBL: _SHARED_ALARMS,
    Firmware.HAL: _SHARED_ALARMS | {"10": "an emergency stop", "17": "a motor fault"},
    Firmware.FLUID: _SHARED_ALARMS | {"13": "an emergency stop or a motor fault"},
}
# These alarms come with a boot, and say only that the machine is not homed yet.
_NOT_HOMED = {Firmware.GRBL: (), Firmware.HAL: ("11",), Firmware.FLUID: ("14", "15")}
_NO_Z_SWITCH = (
    "A stock Grbl searches for Z first, and fails if Z has no switch: rebuild it with "
    "HOMING_CYCLE_0 set to X and Y in config.h, and without HOMING_CYCLE_1. Otherwise check the "
    "switches, $23 and $130 to $132"
)

_STOP_ERRORS = {
    13: "the safety door",
    18: "a held abort input",
    45: "a closed limit switch",
    50: "an emergency stop",
    51: "a motor fault",
}
_BENCH_ERRORS = {
    5: "homing is turned off ($22=0), so give the position with --position",
    46: "it demands homing before any move (bit 2 of $22), so --position cannot stand in for "
    "it. Use --home, or clear that bit",
}
# A line that was damaged on the way causes these, by its syntax, its length or its words.
_DAMAGE_ERRORS = {1, 2, 3, 4, 11, *range(20, 38)}
_NOT_IDLE = 8
_LOCKED = 9


def stop_at_input(report: Status) -> UnsafeError | None:
    for letter in report.pins:
        if letter not in _HARMLESS_INPUTS:
            return stops.held(f"{_STOP_INPUTS.get(letter, 'unknown')} input (Pn:{letter})")
    return None


def stop_in_report(report: Status) -> UnsafeError | None:
    if stop := stop_at_input(report):
        return stop
    cause = _STOP_STATES.get(report.state)
    return stops.stopped(cause) if cause else None


def stop_in_message(line: str) -> UnsafeError | None:
    return stops.stopped(_STOP_MESSAGES[line]) if line in _STOP_MESSAGES else None


def stop_in_alarm(line: str, firmware: Firmware) -> UnsafeError | None:
    """Return the stop that an `ALARM:n` line stands for. Above 9, the firmwares differ."""
    code = line.removeprefix("ALARM:")
    line = line[:20]  # as much as a message shows
    if code in _NOT_HOMED[firmware]:
        return None
    if code == _HARD_LIMIT:
        return stops.hard_limit(line)
    if code == _SOFT_LIMIT:
        return stops.soft_limit(line)
    if code == _PULL_OFF_FAILED:
        return stops.failed_homing(f"{line}: a switch did not open again", "Check it and $27")
    if code == _NO_SWITCH and firmware is Firmware.GRBL:
        return stops.failed_homing(f"{line}: no switch was found", _NO_Z_SWITCH)
    if code == _NO_SWITCH:
        return stops.failed_homing(f"{line}: no switch was found")
    cause = _ALARMS[firmware].get(code, "an alarm that is not known to be harmless")
    return stops.stopped(f"{cause} ({line})")


def error_of_refusal(line: str, command: str) -> BenchError:
    """Return the error that an `error:n` reply stands for."""
    digits = line.removeprefix("error:")
    if not (digits.isascii() and digits.isdecimal() and len(digits) <= 3):
        return garbled(line)
    code = int(digits)
    refused = f"The controller refused {command!r} with {line}"
    if code in _BENCH_ERRORS:
        return BenchError(f"{refused}: {_BENCH_ERRORS[code]}.")
    if code == _LOCKED:  # connecting anew finds out by which alarm
        return PositionLost(f"{refused}: it is locked by an alarm.")
    if code in _DAMAGE_ERRORS or code == _NOT_IDLE:
        return Fault(f"{refused}.")
    cause = _STOP_ERRORS.get(code, "an error that is not known to be harmless")
    return stops.stopped(f"{cause} ({line} to {command!r})")
