"""What an analysis finds, before it is written anywhere."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.findings import Finding, Severity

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
    """`tables` (by file name, without .csv) and `findings` are for scripts; the rest is display."""

    title: str
    tables: dict[str, Rows] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    old_warnings: list[str] = field(default_factory=list)
    headlines: list[tuple[str, str]] = field(default_factory=list)
    """A figure, and what it is."""
    shown: list[tuple[str, Mapping[str, Any]]] = field(default_factory=list)
    """Short tables for the report, each under its caption."""
    plots: list[Plot] = field(default_factory=list)
    old_notes: list[str] = field(default_factory=list)
    provenance: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    """Texts to quote in full, by name."""
    banners: list[str] = field(default_factory=list)
    """What a reader must know before any number, such as that it is simulated."""
    exports: dict[str, Callable[["Path"], None]] = field(default_factory=dict)
    """Further files, each with the function that writes it."""

    @property
    def trusted(self) -> bool:
        """Whether no check raised a doubt."""
        return not self.texts(Severity.DOUBT)

    @property
    def warnings(self) -> list[str]:
        """The texts of the doubts, and then of the warnings."""
        return self.texts(Severity.DOUBT) + self.texts(Severity.WARNING) + self.old_warnings

    @property
    def notes(self) -> list[str]:
        return self.texts(Severity.NOTE) + self.old_notes

    def texts(self, level: Severity) -> list[str]:
        return [finding.text for finding in self.findings if finding.level == level]

    def add(self, other: "Result") -> None:
        """Append another result. Tables of the same name are joined."""
        for name, rows in other.tables.items():
            self.tables[name] = joined([self.tables[name], rows]) if name in self.tables else rows
        self.findings += [found for found in other.findings if found not in self.findings]
        self.old_warnings += [text for text in other.old_warnings if text not in self.old_warnings]
        self.old_notes += [text for text in other.old_notes if text not in self.old_notes]
        self.headlines += other.headlines
        self.shown += other.shown
        self.plots += other.plots
        self.exports |= other.exports
