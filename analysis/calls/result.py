"""What the result of every call has: a verdict, figures and tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from analysis.arguments import hertz_of, one_of
from analysis.arrays import Floats
from analysis.display import Display, remarks_on, verdict_of
from analysis.errors import DataError
from analysis.findings import Finding, has_doubt
from analysis.formatting import hertz
from analysis.tables import Rows, joined
from analysis.units import SAME_FREQUENCY

if TYPE_CHECKING:
    import pandas
    import xarray

_RANGE_DB, _HEADROOM_DB = 80, 3  # of a plot, whose scale a null would otherwise set


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Analysed:
    """Attributes are in SI units and radians. A table's column names its own unit."""

    title: ClassVar[str]
    dimensions: ClassVar[Mapping[str, Sequence[str]]]
    """By table, the columns that tell its rows apart if it has them. The main table comes first."""
    plotted: ClassVar[Mapping[str, str]]
    """By table, the column that `plot` shows. The first table that the result has is used."""

    findings: Sequence[Finding]
    tables: Mapping[str, Rows]
    """Those that the job writes, by name and column."""
    headlines: Sequence[tuple[str, str]]
    """A figure, and what it is."""
    assumptions: Sequence[str] = ()
    """What a reader must know before any number."""

    @property
    def trusted(self) -> bool:
        """Whether no check raised a doubt."""
        return not has_doubt(self.findings)

    def dataframe(self, table: str | None = None) -> "pandas.DataFrame":
        """One of `tables`, or else the main one."""
        import pandas

        frame = pandas.DataFrame(dict(self.tables[self._named(table)]))
        frame.attrs = {"title": self.title, "trusted": int(self.trusted)}
        return frame

    def dataset(self, table: str | None = None) -> "xarray.Dataset":
        """The same on its coordinates. The `attrs` of both say whether it is trusted."""
        from analysis.frames import on_coordinates

        frame, by = self.dataframe(table), self._dimensions_of(self._named(table))
        dataset = on_coordinates(frame.drop_duplicates(by) if by else frame, by)
        dataset.attrs.update(frame.attrs)
        return dataset

    def plot(self, column: str | None = None, **options: Any) -> Any:
        """Draw a column of the main table. pandas takes the options, and returns the axes."""
        table = next(name for name in self.plotted if name in self.tables)
        frame, dimensions = self._plotted_rows(table), self._dimensions_of(table)
        column = one_of("column", column or self.plotted[table], list(frame))
        varied = [name for name in dimensions if frame[name].nunique() > 1] or dimensions
        curves = frame.drop_duplicates(varied).set_index(varied)[column].astype(float)
        if len(varied) > 1:
            curves = curves.unstack(varied[:-1])
        title = self.title if self.trusted else f"{self.title} (in doubt)"
        usual: dict[str, Any] = {
            "title": title,
            "ylabel": column,
            "marker": "o" if len(curves) == 1 else None,
        }
        top = frame[column].max()
        if column.endswith(("_db", "_dbi", "_dbsm")) and frame[column].min() < top - _RANGE_DB:
            usual["ylim"] = top - _RANGE_DB, top + _HEADROOM_DB
        return curves.plot(**usual | options)

    def _plotted_rows(self, table: str) -> "pandas.DataFrame":
        return self.dataframe(table)

    def _named(self, table: str | None) -> str:
        if table is None:
            return next(name for name in self.dimensions if name in self.tables)
        return one_of("table", table, self.tables)

    def _dimensions_of(self, table: str) -> list[str]:
        return [name for name in self.dimensions[table] if name in self.tables[table]]

    def _display(self) -> Display:
        remarks = [*remarks_on(self.findings), *self.assumptions]
        verdict = verdict_of(self.findings)
        return Display(verdict, self.title, self.headlines, remarks, list(self.tables))

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OverBand(Analysed):
    """A result with a pattern at each frequency. Its plot is of the middle one."""

    frequencies: Floats

    def number_of(self, frequency: float | None) -> int:
        if frequency is None:
            return len(self.frequencies) // 2
        wanted = hertz_of("frequency", frequency)
        nearest = int(np.abs(self.frequencies - wanted).argmin())
        if abs(self.frequencies[nearest] / wanted - 1) > SAME_FREQUENCY:
            raise DataError(
                f"There is no result at {hertz(wanted)}; the nearest is "
                f"{hertz(self.frequencies[nearest])}."
            )
        return nearest

    def _plotted_rows(self, table: str) -> "pandas.DataFrame":
        """Where it is valid, if that is anywhere."""
        frame = self.dataframe(table)
        if "theta_deg" not in frame:
            return frame
        frame = frame[frame["frequency_hz"] == self.frequencies[self.number_of(None)]]
        return frame[frame["valid"]] if frame["valid"].any() else frame


def without_repeats(findings: Iterable[Finding]) -> list[Finding]:
    return list(dict.fromkeys(findings))


def joined_by_name(parts: Sequence[Mapping[str, Rows]]) -> dict[str, Rows]:
    """Each table of any part, with the rows of all parts that have it."""
    names = dict.fromkeys(name for tables in parts for name in tables)
    return {name: joined(tables[name] for tables in parts if name in tables) for name in names}
