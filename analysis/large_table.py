"""A table that grows in parts, and moves to a temporary file once it is large."""

import tempfile
import weakref
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from analysis.tables import Rows, Table, joined

_IN_MEMORY_BYTES = 10e6


class Spool(Mapping[str, NDArray[Any]]):
    """Asking for a column reads all of that column; `parts` needs little memory."""

    def __init__(self) -> None:
        self._waiting: list[Table] = []
        self._file: IO[bytes] | None = None
        self._places: list[dict[str, int]] = []
        self.constants: dict[str, Any] = {}
        """Further columns, the same in every row."""

    def append(self, part: Table) -> None:
        self._waiting.append(part)
        if len(self._waiting) * sum(column.nbytes for column in part.values()) > _IN_MEMORY_BYTES:
            self._spill()

    def _spill(self) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115  (it lives as long as the table)
            weakref.finalize(self, self._file.close)
        self._places.append({})
        for name, column in joined(self._waiting).items():
            self._places[-1][name] = self._file.seek(0, 2)
            np.save(self._file, column, allow_pickle=False)
        self._waiting = []

    def finished(self) -> Rows:
        """A plain table, if it has stayed small."""
        if self._file is None:
            return joined(self._waiting)
        if self._waiting:
            self._spill()
        return self

    def _column(self, places: dict[str, int], name: str) -> NDArray[Any]:
        assert self._file
        self._file.seek(places[next(iter(places)) if name in self.constants else name])
        column: NDArray[Any] = np.load(self._file)
        return np.full(len(column), self.constants[name]) if name in self.constants else column

    def parts(self) -> Iterator[Table]:
        return ({name: self._column(places, name) for name in self} for places in self._places)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return np.concatenate([self._column(places, name) for places in self._places])

    def __contains__(self, name: object) -> bool:
        """Without reading the column, as `Mapping` would."""
        return name in self._places[0] or name in self.constants

    def __iter__(self) -> Iterator[str]:
        return iter(self._places[0] | self.constants)

    def __len__(self) -> int:
        return len(self._places[0] | self.constants)
