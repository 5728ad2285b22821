"""Data files that were made of a simulated run, by the marks that our exports carry."""

from analysis.io.text import DataFile
from lab.files.documents import Document

OPENING_BYTES = 4096
"""They hold a table's header and first row, or a Touchstone file's comments."""
SIMULATED_MARK = "Simulated run."
"""In a Touchstone file's comments."""


def simulated_files(document: Document) -> list[str]:
    """The names of those that the document has read so far."""
    return [name for name, file in document.files.items() if _is_simulated(file)]


def _is_simulated(file: DataFile) -> bool:
    if file.members:
        return any(map(_is_simulated, file.members))
    opening = file.content[:OPENING_BYTES].decode(errors="replace")
    header, first_row, *_ = (line.split(",")[::-1] for line in [*opening.splitlines(), "", ""])
    # The marks are the last columns, after any text that may hold a comma.
    marks = dict(zip(header, first_row, strict=False))
    return marks.get("simulated") == "1" or SIMULATED_MARK in opening
