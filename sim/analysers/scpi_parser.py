"""A SCPI parser: long and short forms, optional nodes, suffixes, `;` chains and an error queue."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

Reply = str | bytes | None
Handler = Callable[["Command"], Reply]

_PREFIXES = {"": 1.0, "G": 1e9, "MA": 1e6, "K": 1e3, "M": 1e-3, "U": 1e-6, "N": 1e-9}
_QUEUE_LENGTH = 100


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(f'{code:+d},"{text}"')


class Command(NamedTuple):
    header: str
    """In capitals, from the root, with its `?`."""
    arguments: tuple[str, ...]
    suffixes: tuple[int, ...] = ()

    def text(self, index: int = 0) -> str:
        if index >= len(self.arguments):
            raise ScpiError(-109, "Missing parameter")
        return self.arguments[index].strip("'\"")

    def number(self, index: int = 0) -> float:
        pattern = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?)\s*(?:(G|MA|K|M|U|N)?(HZ|S)|DBM)?"
        parts = re.fullmatch(pattern, self.text(index).upper())
        if not parts:
            raise ScpiError(-104, "Data type error")
        prefix = "MA" if parts.group(2, 3) == ("M", "HZ") else parts[2] or ""
        return float(parts[1]) * _PREFIXES[prefix]

    def flag(self) -> bool:
        word = self.text().upper()
        return word == "ON" if word in ("ON", "OFF") else bool(round(self.number()))

    def choice(self, *options: str) -> str:
        """The short form of the option meant."""
        word = self.text().upper()
        for option in options:
            if word in (short(option), option.upper()):
                return short(option)
        raise ScpiError(-224, "Illegal parameter value")


@cache
def short(mnemonic: str) -> str:
    return mnemonic.rstrip("abcdefghijklmnopqrstuvwxyz")


def _split(text: str, separator: str) -> list[str]:
    return [part.strip() for part in re.findall(rf"""(?:"[^"]*"|'[^']*'|[^{separator}])+""", text)]


@lru_cache(maxsize=256)
def parse_message(message: str) -> tuple[Command, ...]:
    """The commands of one line. A header without a leading colon goes on from the last one."""
    commands, path = [], ""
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
        pieces = {"[": "(?:", "]": ")?", "#": r"(\d{0,4})", "?": r"\?", "*": r"\*"}

        def piece(match: re.Match[str]) -> str:
            word = match[0]
            return pieces.get(word) or f"(?:{word.upper()}|{short(word)})"

        self._handlers.append((re.compile(re.sub(r"[A-Za-z]+|[][#?*]", piece, pattern)), handler))

    def report(self, error: ScpiError) -> None:
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(str(error))

    def execute(self, command: Command) -> Reply:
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
                return handler, command._replace(
                    suffixes=tuple(int(n or 1) for n in match.groups())
                )
        raise ScpiError(-113, "Undefined header")


def block(payload: bytes, digits: int = 0) -> bytes:
    length = str(len(payload)).zfill(digits)
    return f"#{len(length)}{length}".encode() + payload


def joined(replies: Sequence[str | bytes]) -> bytes:
    return b";".join([r.encode("latin-1") if isinstance(r, str) else r for r in replies]) + b"\n"


def lines(buffer: bytearray) -> Iterator[str]:
    """Take whole lines from the front of `buffer`."""
    while (end := buffer.find(b"\n")) >= 0:
        line = buffer[:end].decode("latin-1")
        del buffer[: end + 1]
        yield line
