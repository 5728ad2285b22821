"""A Zaber device's replies, parsed apart from the wire."""

import re
from dataclasses import dataclass
from typing import Self

from drivers.errors import Fault

NO_FLAG = "--"

# As in "@01 1 07 OK IDLE -- 1200": device, axis, and then the fields named here.
_REPLY = re.compile(
    r"@\d\d \d (?P<number>\d\d) (?P<result>OK|RJ) (?P<status>IDLE|BUSY) (?P<flag>[A-Z]{2}|--) "
    r"(?P<data>[ -9;-~]+)",
    re.ASCII,
)


def checksum(text: str) -> str:
    """Return the negated sum of the bytes, modulo 256, as two hexadecimal digits."""
    return f"{-sum(text.encode('latin-1')) & 0xFF:02X}"


@dataclass(frozen=True)
class Reply:
    number: int
    """The number of the message that this answers."""
    accepted: bool
    busy: bool
    flag: str
    """The most serious warning flag, or `NO_FLAG`."""
    data: str

    @classmethod
    def parse(cls, line: str) -> Self:
        text, has_checksum, given = line.partition(":")
        found = _REPLY.fullmatch(text)
        if not found or (has_checksum and given != checksum(text[1:])):
            raise Fault(f"The controller sent {line[:80]!r}, which is garbled or out of turn.")
        return cls(
            number=int(found["number"]),
            accepted=found["result"] == "OK",
            busy=found["status"] == "BUSY",
            flag=found["flag"],
            data=found["data"],
        )
