"""What an analysis finds, before it is written anywhere."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure

Table = dict[str, NDArray[Any]]
Rows = Mapping[str, NDArray[Any]]
"""A table that may be too large to hold, and is then read a column at a time."""


def table(**columns: ArrayLike) -> Table:
    """Columns that broadcast together, flattened."""
    arrays = np.broadcast_arrays(*(np.asarray(column) for column in columns.values()))
    return {name: array.ravel() for name, array in zip(columns, arrays, strict=True)}


def joined(tables: Iterable[Rows]) -> Table:
    parts = list(tables)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@dataclass(frozen=True)
class Plot:
    caption: str
    draw: Callable[["Figure"], None]
    height: float = 3.6
    """In inches, on a page ten wide."""


@dataclass
class Result:
    """`tables` (by file name, without .csv) and `warnings` are for scripts; the rest is display."""

    title: str
    tables: dict[str, Rows] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    headlines: list[tuple[str, str]] = field(default_factory=list)
    """A figure, and what it is."""
    shown: list[tuple[str, Mapping[str, Any]]] = field(default_factory=list)
    """Short tables for the report, each under its caption."""
    plots: list[Plot] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """How it was computed, and checks that passed."""
    provenance: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    """Texts to quote in full, by name."""
    banners: list[str] = field(default_factory=list)
    """What a reader must know before any number, such as that it is simulated."""
    exports: dict[str, Callable[["Path"], None]] = field(default_factory=dict)
    """Further files, each with the function that writes it."""

    def add(self, other: "Result") -> None:
        """Append another result. Tables of the same name are joined."""
        for name, rows in other.tables.items():
            self.tables[name] = joined([self.tables[name], rows]) if name in self.tables else rows
        self.warnings += [warning for warning in other.warnings if warning not in self.warnings]
        self.notes += [note for note in other.notes if note not in self.notes]
        self.headlines += other.headlines
        self.shown += other.shown
        self.plots += other.plots
        self.exports |= other.exports
