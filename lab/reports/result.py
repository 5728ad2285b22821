"""What an analysis finds, before it is written anywhere."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.findings import Finding, Severity
from analysis.large_table import Spool
from analysis.tables import Rows, joined

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure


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
    headlines: list[tuple[str, str]] = field(default_factory=list)
    """A figure, and what it is."""
    shown: list[tuple[str, Mapping[str, Any]]] = field(default_factory=list)
    """Short tables for the report, each under its caption."""
    plots: list[Plot] = field(default_factory=list)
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
        return not self._of(Severity.DOUBT)

    @property
    def verdict(self) -> str:
        """What is said before any figure."""
        if self.trusted:
            return "Trusted: no check raised a doubt."
        return f"Doubt: {self.concerns[0].text}"

    @property
    def concerns(self) -> list[Finding]:
        """The doubts, and then the warnings."""
        return self._of(Severity.DOUBT) + self._of(Severity.WARNING)

    @property
    def warnings(self) -> list[str]:
        """The texts of the doubts and the warnings. To add one, add to `findings`."""
        return [finding.text for finding in self.concerns]

    @property
    def notes(self) -> list[str]:
        return [finding.text for finding in self._of(Severity.NOTE)]

    def _of(self, level: Severity) -> list[Finding]:
        return [finding for finding in self.findings if finding.level == level]

    def set_column(self, name: str, column: str, value: object) -> None:
        """Give every row of one table this value."""
        rows = self.tables[name]
        if isinstance(rows, Spool):
            rows.constants[column] = value
        else:
            count = len(next(iter(rows.values())))
            self.tables[name] = {**rows, column: np.full(count, value)}

    def add(self, other: "Result") -> None:
        """Append another result. Tables of the same name are joined."""
        for name, rows in other.tables.items():
            self.tables[name] = joined([self.tables[name], rows]) if name in self.tables else rows
        self.findings += [found for found in other.findings if found not in self.findings]
        self.headlines += other.headlines
        self.shown += other.shown
        self.plots += other.plots
        self.exports |= other.exports
