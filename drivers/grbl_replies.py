"""Grbl's replies, parsed strictly and apart from the wire: serial lines lose and flip bytes."""

import re
from dataclasses import dataclass
from functools import lru_cache

from drivers.errors import BenchError, Fault, PositionLost, UnsafeError

CHANNELS = "XYZABC"

_NUMBER = r"-?\d{1,9}\.\d{3,4}"
_VECTOR = rf"{_NUMBER}(?:,{_NUMBER}){{1,5}}"
_STATUS = re.compile(
    r"<(Idle|Run|Hold:[01]|Jog|Alarm(?::\d+)?|Door(?::\d)?|Check|Home|Sleep|Tool)"
    rf"\|([MW])Pos:({_VECTOR})((?:\|[A-Za-z]+:[\w.,:+-]*)*)>",
    re.ASCII,
)
_ERRORS = {
    "5": "homing is turned off ($22=0), so give the position with --position",
    "8": "it is not idle",
    "9": "it is locked by an alarm",
    "11": "the line is too long",
    "20": "it does not know that command or axis",
}
# Letters of a report's `Pn:` field. Grbl obeys commands while its abort input is held.
_STOP_INPUTS = {
    "E": "emergency stop",
    "R": "abort (emergency stop)",
    "F": "motor fault",
    "D": "safety door",
    "H": "feed hold",
}
_STOP_ALARMS = {
    "3": "an abort or emergency stop during a move",
    "6": "an abort or emergency stop during homing",
    "7": "a safety door opened during homing",
    "10": "an emergency stop",
    "17": "a motor fault",
}
_GO_ON = "Once the bench is safe, release it, reset the controller and go on with --home."
_DOOR_OPENED = f"The safety door was opened. {_GO_ON}"
ALARMS_OF_A_RESET = ("ALARM:3", "ALARM:6")


@dataclass(frozen=True)
class Status:
    """One report, in the unit that the controller reports in."""

    state: str
    position: tuple[float, ...]
    is_machine_position: bool
    work_offset: tuple[float, ...] | None


@lru_cache(maxsize=4)  # a carriage at rest is asked twice
def parse_status(line: str) -> Status:
    report = _STATUS.fullmatch(line)
    if not report:
        raise garbled(line)
    offset = re.search(r"\|WCO:([^|]*)", report[4])
    if offset and not re.fullmatch(_VECTOR, offset[1], re.ASCII):
        raise garbled(line)
    return Status(
        report[1], _vector(report[3]), report[2] == "M", _vector(offset[1]) if offset else None
    )


def _vector(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split(",")))


def parse_settings(lines: list[str]) -> dict[int, float]:
    """The numeric entries of a `$$` listing."""
    entries = (re.fullmatch(r"\$(\d{1,4})=(-?\d{1,12}(?:\.\d+)?)", line) for line in lines)
    return {int(entry[1]): float(entry[2]) for entry in entries if entry}


def is_banner(line: str) -> bool:
    return "Grbl" in line and re.search(r"Grbl(HAL)? \d", line) is not None


def outside_stop(line: str, own_hold: bool) -> UnsafeError | None:
    """The stop that a line shows, unless it is only the feed hold that the driver asked for."""
    if line == "[MSG:Check Door]":
        return UnsafeError(_DOOR_OPENED)
    if not (report := _STATUS.fullmatch(line)):
        return None
    pins = re.search(r"\|Pn:([A-Z]*)", report[4])
    for letter, name in _STOP_INPUTS.items():
        if pins and letter in pins[1]:
            return UnsafeError(f"The controller's {name} input is held (Pn:{letter}). {_GO_ON}")
    if report[1].startswith("Door"):
        return UnsafeError(_DOOR_OPENED)
    if report[1].startswith("Hold") and not own_hold:
        return UnsafeError(f"The controller was stopped by a feed hold. {_GO_ON}")
    return None


def garbled(line: str) -> Fault:
    return Fault(f"The controller sent {line[:80]!r}, which is garbled or out of turn.")


def refusal(line: str, command: str) -> BenchError:
    """What an `error:n` reply means. Most can come from a command damaged on the way."""
    code = line.removeprefix("error:")
    reason = f": {_ERRORS[code]}" if code in _ERRORS else ""
    message = f"The controller refused {command!r} with {line[:20]}{reason}."
    return {"5": BenchError, "9": PositionLost}.get(code, Fault)(message)


def alarm(line: str) -> UnsafeError:
    """What an `ALARM:n` line means."""
    match line.removeprefix("ALARM:"):
        case "1":
            return UnsafeError(
                "The carriage hit a hard limit switch (ALARM:1). Free it and check the probe, "
                "then go on with --home or --position."
            )
        case "2":
            return UnsafeError(
                "The controller refused a move as outside its soft limits (ALARM:2). Make the "
                "bench file's travel and zero agree with $130 to $132, then go on with --home."
            )
        case "8" | "9":
            return UnsafeError(
                f"Homing failed ({line}): a switch did not close or did not open again. "
                "Check the switches, then go on with --home or --position."
            )
        case code:
            cause = _STOP_ALARMS.get(code, "an alarm that is not known to be harmless")
            return UnsafeError(f"The controller was stopped by {cause} ({line[:20]}). {_GO_ON}")
