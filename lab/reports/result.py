"""What an analysis finds, before it is written anywhere."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.display import concerns_of, remarks_on, verdict_of
from analysis.findings import Finding, Severity
from analysis.large_table import Spool
from analysis.tables import Rows, joined
from lab.errors import InputError, public_errors
from lab.reports.figures import Figures, Plot, pyplot_figure

if TYPE_CHECKING:
    from pathlib import Path

    import pandas
    import xarray

__all__ = ["Plot", "Result"]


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

    def __repr__(self) -> str:
        doubts = ", ".join(dict.fromkeys(found.code for found in self._of(Severity.DOUBT)))
        verdict = f"in doubt ({doubts})" if doubts else "trusted"
        if warnings := len(self._of(Severity.WARNING)):
            verdict += f", warnings: {warnings}"
        return f"<Result {self.title!r}: {verdict}; tables {', '.join(self.tables) or 'none'}>"

    def _repr_html_(self) -> str:
        from lab.reports.markup import MOST_HEADLINES, notebook_view, shown_rows

        return notebook_view(
            self.plots,
            verdict=self.verdict,
            tone="good" if self.trusted else "bad",
            banners=self.banners,
            title=self.title,
            headlines=self.headlines[:MOST_HEADLINES],
            concerns=remarks_on(self.findings),
            shown=[(caption, list(rows), shown_rows(rows)) for caption, rows in self.shown],
            notes=self.notes,
            calls=[(".dataframe(name), .dataset(name)", f"give {', '.join(self.tables)}.")]
            if self.tables
            else [],
        )

    def plot(self, *refused: object) -> Figures:
        """The report's plots, as pyplot's figures. A script shows them with `pyplot.show()`."""
        if refused:  # as the library's results would take a column
            raise InputError(
                "plot() draws the report's plots, and takes no column. For one column, use "
                f"result.dataframe(table).plot(x=..., y={refused[0]!r})."
            )
        remark = " ".join(self.banners if self.trusted else [*self.banners, "It is in doubt."])
        return [pyplot_figure(plot, remark) for plot in self.plots]

    def dataframe(self, table: str | None = None) -> "pandas.DataFrame":
        """That table, or else the first. Its `attrs` say whether it is trusted."""
        import pandas

        name = str(table or next(iter(self.tables), "")).removesuffix(".csv")
        if name not in self.tables:
            known = ", ".join(self.tables) or "none"
            raise InputError(f"The result has no table {name!r}. It has {known}.")
        frame = pandas.DataFrame(dict(self.tables[name]))
        frame.attrs = {
            "title": self.title,
            "trusted": int(self.trusted),
            "remarks": " ".join(self.banners),
        }
        return frame

    def dataset(
        self, table: str | None = None, by: Sequence[str] | None = None
    ) -> "xarray.Dataset":
        """That table on its coordinates: the columns `by`, or else its leading ones."""
        from analysis.frames import on_coordinates

        frame = self.dataframe(table)
        with public_errors():
            dataset = on_coordinates(frame, [by] if isinstance(by, str) else by)
        dataset.attrs.update(frame.attrs)
        return dataset

    @property
    def trusted(self) -> bool:
        """Whether no check raised a doubt."""
        return not self._of(Severity.DOUBT)

    @property
    def verdict(self) -> str:
        """What is said before any figure."""
        return verdict_of(self.findings)

    @property
    def concerns(self) -> list[Finding]:
        """The doubts, and then the warnings."""
        return concerns_of(self.findings)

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
