"""Grbl's replies, parsed strictly and apart from the wire: serial lines lose and flip bytes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from drivers.errors import Fault

CHANNELS = "XYZABC"

_NUMBER = r"-?\d{1,9}\.\d{3,4}"
_VECTOR = rf"{_NUMBER}(?:,{_NUMBER}){{1,5}}"
# As in <Hold:1|MPos:1.000,2.000,0.000|FS:0,0|Pn:X>
_STATUS = re.compile(
    r"<(?P<state>Idle|Run|Hold|Jog|Alarm|Door|Check|Home|Sleep|Tool)(?::(?P<substate>\d+))?"
    rf"\|(?P<frame>[MW])Pos:(?P<position>{_VECTOR})"
    r"(?P<fields>(?:\|[A-Za-z]+(?::[\w.,:+-]*)?)*)>",
    re.ASCII,
)
_MOVING_STATES = ("Run", "Jog", "Home")
# Braking for a hold; braking or parking for the door; and coming back after the door has closed.
_MOVING_SUBSTATES = (("Hold", "1"), ("Door", "2"), ("Door", "3"))


class Firmware(Enum):
    GRBL = "Grbl"
    HAL = "grblHAL"
    FLUID = "FluidNC"

    @classmethod
    def of(cls, build: Sequence[str]) -> "Firmware":
        """Tell the firmware from its reply to `$I`."""
        for firmware in (cls.HAL, cls.FLUID):
            if any(firmware.value in line for line in build):
                return firmware
        return cls.GRBL


@dataclass(frozen=True)
class Status:
    """One report, in the unit that the controller reports in."""

    state: str
    substate: str | None
    position: tuple[float, ...]
    is_machine_position: bool
    work_offset: tuple[float, ...] | None
    pins: str
    """A letter for each active input."""

    @property
    def moving(self) -> bool:
        return self.state in _MOVING_STATES or (self.state, self.substate) in _MOVING_SUBSTATES


def read_status(line: str) -> Status | None:
    """Return the report in a line, or None unless the line is one whole report."""
    report = _STATUS.fullmatch(line)
    if not report:
        return None
    fields = {}
    for field in report["fields"].split("|"):
        name, _, value = field.partition(":")
        fields[name] = value
    if "WCO" in fields and not re.fullmatch(_VECTOR, fields["WCO"], re.ASCII):
        return None
    return Status(
        state=report["state"],
        substate=report["substate"],
        position=_vector(report["position"]),
        is_machine_position=report["frame"] == "M",
        work_offset=_vector(fields["WCO"]) if "WCO" in fields else None,
        pins=fields.get("Pn", ""),
    )


def read_last_status(line: str) -> Status | None:
    """Return the report that ends a line. A reply that lost its line end may stand before it."""
    return read_status(line[line.rfind("<") :])


def parse_status(line: str) -> Status:
    if (report := read_status(line)) is None:
        raise garbled(line)
    return report


def _vector(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split(",")))


def parse_settings(lines: Sequence[str]) -> dict[int, float]:
    """Return the numeric entries of a `$$` listing."""
    entries = (re.fullmatch(r"\$(\d{1,4})=(-?\d{1,12}(?:\.\d+)?)", line) for line in lines)
    return {int(entry[1]): float(entry[2]) for entry in entries if entry}


def homed_channels(lines: Sequence[str]) -> set[str] | None:
    """Read the homed channels from grblHAL's reply to `$#`, or from FluidNC's to `$H`.

    Return None if the lines do not tell.
    """
    found: list[set[str]] = []
    for line in lines:
        if mask := re.fullmatch(r"\[HOME:[^:]*:(\d{1,3})\]", line, re.ASCII):
            bits = int(mask[1])
            found.append({c for index, c in enumerate(CHANNELS) if bits & (1 << index)})
        elif letters := re.fullmatch(r"\[MSG:Homed:([A-Z]*)\]", line):
            found.append(set(letters[1]))
    return set[str]().union(*found) if found else None


def is_banner(line: str) -> bool:
    return re.search(r"Grbl(HAL)? \d", line) is not None


def is_before_version_1(line: str) -> bool:
    """An old Grbl shows by its banner, or by the commas in its reports."""
    return re.match(r"Grbl 0\.\d\w? \[|<[A-Z][a-z]+,[MW]Pos:", line) is not None


def is_unasked(line: str) -> bool:
    """Whether the line is a report, a message, or the echo of a startup line."""
    return line.startswith(("<", "[", ">"))


def garbled(line: str) -> Fault:
    return Fault(f"The controller sent {line[:80]!r}, which is garbled or out of turn.")
