"""Text files as people save them: any usual encoding and line end."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from analysis.errors import DataError
from analysis.findings import Finding

MOST_LINES = 10_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"[#!%] *(?:en)?coding[:=] *([\w-]{1,20})", re.IGNORECASE)
_CODE_PAGE = re.compile(r"(cp|windows|iso|latin|mac|koi8|shift|euc|gb|big5|utf)[\w-]*", re.I)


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
    def _decoded(self) -> tuple[str, bool]:
        for encoding in self._encodings():
            with suppress(UnicodeError, LookupError):
                return self.content.decode(encoding), False
        return self.content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True

    @property
    def code_page_is_guessed(self) -> bool:
        return self._decoded[1]

    @cached_property
    def text(self) -> str:
        """With line feeds only, and with plain spaces."""
        text = self._decoded[0].rstrip("\0\x1a")
        if "\0" in text:
            is_run = self.name.endswith((".nc", ".sqlite"))
            hint = " For a job, export a run as csv." if is_run else ""
            raise DataError(f"{self.name} is not a text file.{hint}")
        for odd, plain in (
            *((end, "\n") for end in ("\r\r\n", "\r\n", "\r")),
            *((space, " ") for space in "\xa0\u202f\u2009"),
            *((nothing, "") for nothing in "\ufeff\u200b"),
        ):
            text = text.replace(odd, plain)
        if text.count("\n") > MOST_LINES:
            raise DataError(f"{self.name} has more than the limit of {MOST_LINES} lines.")
        return text

    def _encodings(self) -> list[str]:
        opening = self.content[:400]
        marked = [encoding for mark, encoding in _MARKS if opening.startswith(mark)]
        for zeros, encoding in ((opening[1::2], "utf-16-le"), (opening[::2], "utf-16-be")):
            if zeros.count(0) > len(zeros) / 2:
                marked.append(encoding)
        declared = [name.decode() for name in _DECLARED.findall(opening)]
        return [*marked[:1], "utf-8", *filter(_CODE_PAGE.fullmatch, declared)]
