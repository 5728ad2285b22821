"""A SCPI parser: long and short forms, optional nodes, suffixes, `;` chains and an error queue."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

ScpiReply = str | bytes | None
Handler = Callable[["Command"], ScpiReply]

_PREFIXES = {"": 1.0, "G": 1e9, "MA": 1e6, "K": 1e3, "M": 1e-3, "U": 1e-6, "N": 1e-9}
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?)"
    r"\s*(?:(?P<prefix>G|MA|K|M|U|N)?(?P<unit>HZ|S)|DBM)?"
)
_PATTERN_PIECE = re.compile(r"[A-Za-z]+|[][#?*]")
_SIGNS_AS_REGEX = {"[": "(?:", "]": ")?", "#": r"(\d{0,4})", "?": r"\?", "*": r"\*"}
_ERROR_QUEUE_LENGTH = 100


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(f'{code:+d},"{text}"')


class Command(NamedTuple):
    header: str
    """In capitals, from the root, with its `?`."""
    arguments: tuple[str, ...]
    suffixes: tuple[int, ...] = ()
    """The numbers in the header, such as channel and port, once a pattern has matched it."""

    def text(self, index: int = 0) -> str:
        if index >= len(self.arguments):
            raise ScpiError(-109, "Missing parameter")
        return self.arguments[index].strip("'\"")

    def number(self, index: int = 0) -> float:
        parts = _NUMBER.fullmatch(self.text(index).upper())
        if not parts:
            raise ScpiError(-104, "Data type error")
        prefix = parts["prefix"] or ""
        if prefix == "M" and parts["unit"] == "HZ":  # in SCPI, M is milli except in MHZ
            prefix = "MA"
        return float(parts["digits"]) * _PREFIXES[prefix]

    def whole_number(self, least: int, most: int) -> int:
        """The first argument, rounded and silently brought within these limits."""
        return min(max(round(self.number()), least), most)

    def flag(self) -> bool:
        word = self.text().upper()
        return word == "ON" if word in ("ON", "OFF") else bool(round(self.number()))

    def choice(self, *options: str, index: int = 0) -> str:
        """The short form of the option that an argument names."""
        word = self.text(index).upper()
        for option in options:
            if word in (short_form(option), option.upper()):
                return short_form(option)
        raise ScpiError(-224, "Illegal parameter value")


@cache
def short_form(mnemonic: str) -> str:
    """SENS for SENSe."""
    return mnemonic.rstrip("abcdefghijklmnopqrstuvwxyz")


def _split(text: str, separator: str) -> list[str]:
    """At each separator that is not within quotes."""
    return [part.strip() for part in re.findall(rf"""(?:"[^"]*"|'[^']*'|[^{separator}])+""", text)]


@lru_cache(maxsize=256)
def parse_message(message: str) -> tuple[Command, ...]:
    """The commands of one line. A header without a leading colon goes on from the last one."""
    commands = []
    path = ""
    for unit in filter(None, _split(message, ";")):
        header, *rest = unit.split(maxsplit=1)
        header = header.upper()
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        commands.append(Command(header, tuple(_split(rest[0], ",")) if rest else ()))
    return tuple(commands)


class CommandTree:
    """Handlers by patterns such as `SENSe#:AVERage[:STATe]?`; `#` is a suffix, by default 1."""

    def __init__(self) -> None:
        self.errors: deque[str] = deque()
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self._find = lru_cache(maxsize=1024)(self._search)

    def add(self, pattern: str, handler: Handler) -> None:
        self._handlers.append((re.compile(_PATTERN_PIECE.sub(_as_regex, pattern)), handler))

    def report(self, error: ScpiError) -> None:
        if len(self.errors) < _ERROR_QUEUE_LENGTH:
            self.errors.append(str(error))

    def execute(self, command: Command) -> ScpiReply:
        """A command that fails queues an error and gets no reply, even if it is a query."""
        try:
            handler, found = self._find(command)
            return handler(found)
        except ScpiError as error:
            self.report(error)
            return None

    def _search(self, command: Command) -> tuple[Handler, Command]:
        for pattern, handler in self._handlers:
            if match := pattern.fullmatch(command.header):
                suffixes = tuple(int(digits or 1) for digits in match.groups())
                return handler, command._replace(suffixes=suffixes)
        raise ScpiError(-113, "Undefined header")


def _as_regex(piece: re.Match[str]) -> str:
    text = piece[0]
    return _SIGNS_AS_REGEX.get(text) or f"(?:{text.upper()}|{short_form(text)})"


def block(payload: bytes, digits: int = 0) -> bytes:
    """An IEEE 488.2 block of definite length, whose length has at least so many digits."""
    length = str(len(payload)).zfill(digits)
    return f"#{len(length)}{length}".encode() + payload


def joined(replies: Sequence[str | bytes]) -> bytes:
    """The replies to the queries of one line, as one line."""
    encoded = [reply.encode("latin-1") if isinstance(reply, str) else reply for reply in replies]
    return b";".join(encoded) + b"\n"


def lines(buffer: bytearray) -> Iterator[str]:
    """Take whole lines from the front of `buffer`."""
    while (end := buffer.find(b"\n")) >= 0:
        line = buffer[:end].decode("latin-1")
        del buffer[: end + 1]
        yield line
