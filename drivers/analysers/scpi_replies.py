"""SCPI replies, parsed apart from the wire."""

import math
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from drivers.errors import Fault

# SCPI sends 9.9e37 for infinity and 9.91e37 for not-a-number.
_LARGEST_PLAUSIBLE = 1e30
_REPLY = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
_PLAIN = re.compile(r"[A-Za-z0-9_.,+-]+")


def split_replies(line: str) -> list[str]:
    """The replies to the queries of one line. A semicolon in quotes is text."""
    return [reply.strip() for reply in _REPLY.findall(line) if reply.strip()]


def as_argument(reply: str) -> str | None:
    """An instrument's reply as a command's argument, or None if it cannot be one safely."""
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
    """The entry of the error queue, or None for 'no error'."""
    entry = re.match(r"\s*([+-]?\d{1,9})\s*,", reply)
    if not entry:
        raise Fault(f"The analyser sent {reply[:60]!r} where an error code was due.")
    return reply.strip() if int(entry[1]) else None


def read_floats(
    read: Callable[[int], bytes], read_line: Callable[[], str], count: int
) -> NDArray[np.float64]:
    """A block of little-endian doubles or, from a server that ignores FORMat, a line of text."""
    opening = read(2)
    if re.fullmatch(rb"[-+\d][\d.]", opening):
        return parse_floats(opening.decode() + read_line(), count)
    if not re.fullmatch(rb"#[1-9]", opening):
        raise Fault(f"The analyser sent {opening!r} where a data block was due.")
    length = read(int(opening[1:]))
    if not length.isdigit() or int(length) != 8 * count:
        raise Fault(
            f"The analyser announced {length.decode('latin-1')!r} bytes, not the {8 * count} due."
        )
    block = read(8 * count + 1)
    if len(block) != 8 * count + 1 or block[-1:] != b"\n":
        raise Fault("A data block from the analyser does not end where it should.")
    return finite(np.frombuffer(block, "<f8", count))


def parse_floats(text: str, count: int) -> NDArray[np.float64]:
    try:
        return finite(np.array(text.split(","), float).reshape(count))
    except ValueError:
        raise Fault(f"The analyser sent {text[:40]!r}… where {count} numbers were due.") from None


def finite(values: NDArray[np.float64]) -> NDArray[np.float64]:
    if not np.abs(values).max(initial=0) < _LARGEST_PLAUSIBLE:
        raise Fault("The analyser sent data that are not finite.")
    return values
