"""Grbl's replies, parsed strictly and apart from the wire: serial lines lose and flip bytes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from drivers.errors import Fault

CHANNELS = "XYZABC"

_NUMBER = r"-?\d{1,9}\.\d{3,4}"
_VECTOR = rf"{_NUMBER}(?:,{_NUMBER}){{1,5}}"
_STATUS = re.compile(
    r"<(Idle|Run|Hold|Jog|Alarm|Door|Check|Home|Sleep|Tool)(?::(\d+))?"
    rf"\|([MW])Pos:({_VECTOR})((?:\|[A-Za-z]+(?::[\w.,:+-]*)?)*)>",
    re.ASCII,
)


class Firmware(Enum):
    GRBL = "Grbl"
    HAL = "grblHAL"
    FLUID = "FluidNC"

    @classmethod
    def of(cls, build: Sequence[str]) -> "Firmware":
        """From the reply to `$I`."""
        named = (kind for kind in (cls.HAL, cls.FLUID) if any(kind.value in line for line in build))
        return next(named, cls.GRBL)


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
        braking = (self.state, self.substate) in (("Hold", "1"), ("Door", "2"), ("Door", "3"))
        return braking or self.state in ("Run", "Jog", "Home")


@lru_cache(maxsize=4)  # a carriage at rest is asked twice
def read_status(line: str) -> Status | None:
    """None unless the line is a whole report."""
    if not (report := _STATUS.fullmatch(line)):
        return None
    state, substate, frame, position, rest = report.groups()
    fields = {name: value for name, _, value in (f.partition(":") for f in rest.split("|"))}
    if "WCO" in fields and not re.fullmatch(_VECTOR, fields["WCO"], re.ASCII):
        return None
    offset = _vector(fields["WCO"]) if "WCO" in fields else None
    return Status(state, substate, _vector(position), frame == "M", offset, fields.get("Pn", ""))


def read_last_status(line: str) -> Status | None:
    """The report that ends a line. A reply that lost its line end may stand in front of it."""
    return read_status(line[line.rfind("<") :])


def parse_status(line: str) -> Status:
    if (report := read_status(line)) is None:
        raise garbled(line)
    return report


def _vector(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split(",")))


def parse_settings(lines: Sequence[str]) -> dict[int, float]:
    """The numeric entries of a `$$` listing."""
    entries = (re.fullmatch(r"\$(\d{1,4})=(-?\d{1,12}(?:\.\d+)?)", line) for line in lines)
    return {int(entry[1]): float(entry[2]) for entry in entries if entry}


def homed_channels(lines: Sequence[str]) -> set[str] | None:
    """From grblHAL's reply to `$#`, or FluidNC's to `$H`. None if the lines do not tell."""
    found: list[set[str]] = []
    for line in lines:
        if mask := re.fullmatch(r"\[HOME:[^:]*:(\d{1,3})\]", line, re.ASCII):
            found.append({c for index, c in enumerate(CHANNELS) if int(mask[1]) >> index & 1})
        elif letters := re.fullmatch(r"\[MSG:Homed:([A-Z]*)\]", line):
            found.append(set(letters[1]))
    return set[str]().union(*found) if found else None


def is_banner(line: str) -> bool:
    return "Grbl" in line and re.search(r"Grbl(HAL)? \d", line) is not None


def is_before_version_1(line: str) -> bool:
    """By its banner, or by the commas in its reports."""
    return re.match(r"Grbl 0\.\d\w? \[|<[A-Z][a-z]+,[MW]Pos:", line) is not None


def is_unasked(line: str) -> bool:
    """A report, a message, or the echo of a startup line."""
    return line.startswith(("<", "[", ">"))


def garbled(line: str) -> Fault:
    return Fault(f"The controller sent {line[:80]!r}, which is garbled or out of turn.")
