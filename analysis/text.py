"""Text files as people save them: any usual encoding and line end."""

import codecs
import re
from dataclasses import dataclass
from functools import cached_property

from analysis.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class DataFile:
    """A file's bytes, and the name by which messages call it."""

    name: str
    content: bytes

    @cached_property
    def text(self) -> str:
        """With line feeds only."""
        try:
            text = self.content.decode(self._encoding())
        except UnicodeDecodeError:
            text = self.content.decode("cp1252", errors="replace")
        if "\0" in text:
            raise DataError(f"{self.name} is not a text file.")
        return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a")

    def _encoding(self) -> str:
        for mark, encoding in _MARKS:
            if self.content.startswith(mark):
                return encoding
        opening = self.content[:400]
        for zeros, encoding in ((opening[1::2], "utf-16-le"), (opening[::2], "utf-16-be")):
            if zeros.count(0) > len(zeros) / 2:
                return encoding
        return "utf-8-sig"
