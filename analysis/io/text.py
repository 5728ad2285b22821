"""Text files as people save them: any usual encoding and line end."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from analysis.errors import DataError
from analysis.findings import Finding

MOST_LINES = 10_000_000
OPENING_CHARACTERS = 20_000
"""So much of a file is searched for the signs of its format."""

_OPENING_BYTES = 400  # are searched for the signs of an encoding
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# As in `# encoding: cp1251`. Only a code page may be named: Python has codecs that are none.
_DECLARED = re.compile(rb"[#!%] *(?:en)?coding[:=] *([\w-]{1,20})", re.IGNORECASE)
_CODE_PAGE = re.compile(r"(cp|windows|iso|latin|mac|koi8|shift|euc|gb|big5|utf)[\w-]*", re.I)
_PLAIN_CHARACTERS = {
    "\r\r\n": "\n",  # CR LF that was converted once more
    "\r\n": "\n",
    "\r": "\n",
    "\xa0": " ",  # no-break space
    "\u202f": " ",  # narrow no-break space
    "\u2009": " ",  # thin space
    "\ufeff": "",  # byte-order mark
    "\u200b": "",  # zero-width space
}
_END_PADDING = "\0\x1a"  # zeros, and DOS's end of file


class _Decoded(NamedTuple):
    text: str
    is_guessed: bool


@dataclass(frozen=True)
class DataFile:
    """A file's bytes, and the name by which messages call it."""

    name: str
    content: bytes
    members: tuple["DataFile", ...] = ()
    """The files in it, if it is a folder."""
    findings: list[Finding] = field(default_factory=list, compare=False)
    """Whatever its readers had to assume."""

    def report(self, finding: Finding) -> None:
        """Keep a reader's finding, once, however often the file is read."""
        if finding not in self.findings:
            self.findings.append(finding)

    @cached_property
    def _decoded(self) -> _Decoded:
        for encoding in self._encodings():
            with suppress(UnicodeError, LookupError):
                return _Decoded(self.content.decode(encoding), is_guessed=False)
        text = self.content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        return _Decoded(text, is_guessed=True)

    @property
    def code_page_is_guessed(self) -> bool:
        return self._decoded.is_guessed

    @cached_property
    def text(self) -> str:
        """The file's text, with line feeds only and with plain spaces."""
        text = self._decoded.text.rstrip(_END_PADDING)
        if "\0" in text:
            is_run = self.name.endswith((".nc", ".sqlite"))
            hint = " For a job, export a run as csv." if is_run else ""
            raise DataError(f"{self.name} is not a text file.{hint}")
        for odd, plain in _PLAIN_CHARACTERS.items():
            text = text.replace(odd, plain)
        if text.count("\n") > MOST_LINES:
            raise DataError(f"{self.name} has more than the limit of {MOST_LINES} lines.")
        return text

    def _encodings(self) -> list[str]:
        """Return the encodings to try, in their order."""
        opening = self.content[:_OPENING_BYTES]
        marked = [encoding for mark, encoding in _BYTE_ORDER_MARKS if opening.startswith(mark)]
        # UTF-16 without a mark shows by its high bytes, which are mostly zero.
        for high_bytes, encoding in ((opening[1::2], "utf-16-le"), (opening[::2], "utf-16-be")):
            if high_bytes.count(0) > len(high_bytes) / 2:
                marked.append(encoding)
        declared = [name.decode() for name in _DECLARED.findall(opening)]
        return [*marked[:1], "utf-8", *filter(_CODE_PAGE.fullmatch, declared)]
