"""SCPI replies, parsed apart from the wire."""

import math
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from drivers.errors import Fault

# SCPI sends 9.9e37 for infinity and 9.91e37 for not-a-number.
_LARGEST_PLAUSIBLE = 1e30
_BYTES_PER_DOUBLE = 8
_REPLY = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
_PLAIN = re.compile(r"[A-Za-z0-9_.,+-]+")


def split_replies(line: str) -> list[str]:
    """Return the replies to the queries of one line. A semicolon in quotes is text."""
    return [reply.strip() for reply in _REPLY.findall(line) if reply.strip()]


def as_argument(reply: str) -> str | None:
    """Return a reply as a command's argument, or None if it cannot safely be one."""
    if _PLAIN.fullmatch(reply):
        return reply
    quote = reply[:1]
    is_string = len(reply) > 1 and quote in "'\"" and reply.endswith(quote)
    if not (is_string and reply.isascii() and reply.isprintable()):
        return None
    text = reply[1:-1].replace(2 * quote, quote)
    return quote + text.replace(quote, 2 * quote) + quote


def parse_number(reply: str) -> float:
    try:
        value = float(reply)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise Fault(f"The analyser sent {reply[:60]!r} where a number was due.")
    return value


def parse_error(reply: str) -> str | None:
    """Return the entry of the error queue, or None for 'no error'."""
    entry = re.match(r"\s*([+-]?\d{1,9})\s*,", reply)
    if not entry:
        raise Fault(f"The analyser sent {reply[:60]!r} where an error code was due.")
    return reply.strip() if int(entry[1]) else None


def read_floats(
    read: Callable[[int], bytes], read_line: Callable[[], str], count: int
) -> NDArray[np.float64]:
    """Read `count` numbers: a block of little-endian doubles, or a line of text.

    A block is as IEEE 488.2 has it: #, one digit n, the length in n digits, and the bytes. Text
    comes from a server that ignores FORMat.
    """
    opening = read(2)
    if re.fullmatch(rb"[-+\d][\d.]", opening):
        return parse_floats(opening.decode() + read_line(), count)
    if not re.fullmatch(rb"#[1-9]", opening):
        raise Fault(f"The analyser sent {opening!r} where a data block was due.")
    length = read(int(opening[1:]))
    due = _BYTES_PER_DOUBLE * count
    if not length.isdigit() or int(length) != due:
        raise Fault(
            f"The analyser announced {length.decode('latin-1')!r} bytes, not the {due} due."
        )
    block = read(due + 1)
    if len(block) != due + 1 or block[-1:] != b"\n":
        raise Fault("A data block from the analyser does not end where it should.")
    return _require_finite(np.frombuffer(block, "<f8", count))


def parse_floats(text: str, count: int) -> NDArray[np.float64]:
    try:
        return _require_finite(np.array(text.split(","), float).reshape(count))
    except ValueError:
        raise Fault(f"The analyser sent {text[:40]!r}… where {count} numbers were due.") from None


def _require_finite(values: NDArray[np.float64]) -> NDArray[np.float64]:
    if not np.abs(values).max(initial=0) < _LARGEST_PLAUSIBLE:
        raise Fault("The analyser sent data that are not finite.")
    return values
