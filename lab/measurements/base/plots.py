"""Drawing that several kinds of measurement share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.tables import Table

PANELS_IN_A_ROW = 3
_MOST_NAMED = 12  # curves in a legend
_RANGE_DB = 60
_UNITS = {"deg": "°", "db": "dB", "dbi": "dBi", "dbsm": "dBsm", "mm": "mm", "hz": "GHz"}
_SYMBOLS = {"theta": "θ", "phi": "φ", "co": "co-polar", "eps": "ε"}
_BAR_BOUNDS = (1.03, 0, 0.04, 1)  # left, bottom, width and height, as shares of the panel


class Words(NamedTuple):
    """What a plot calls a column."""

    name: str
    unit: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def with_value(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        gap = "" if self.unit in ("", "°") else " "
        return f"{self.name} = {value:g}{gap}{self.unit}"


def draw_image(axes: Axes, x: Floats, y: Floats, values: Floats, unit: str, **style: Any) -> None:
    """`values` is shaped (x, y), and NaN is left blank. With a unit, there is a colour bar."""
    extent = (*_outer_edges(x), *_outer_edges(y))
    shown = axes.imshow(values.T, origin="lower", extent=extent, interpolation="nearest", **style)
    if unit:
        bar = axes.inset_axes(_BAR_BOUNDS)
        axes.figure.colorbar(shown, bar)
        bar.set_title(unit, loc="left")
    axes.grid(False)


def _outer_edges(centres: Floats) -> tuple[float, float]:
    half_step = np.ptp(centres) / max(len(centres) - 1, 1) / 2
    return centres[0] - half_step, centres[-1] + half_step


def legend_above(axes: Axes) -> None:
    """In a row, in room that is added over the y axis's top, where no curve can reach."""
    bottom, top = axes.get_ylim()
    axes.set_yticks([tick for tick in axes.get_yticks() if bottom <= tick <= top])
    axes.set_ylim(bottom, top + 0.12 * (top - bottom))
    axes.legend(loc="upper center", ncols=4, fontsize="small", columnspacing=1, handlelength=1.5)


def draw_overlay(
    rows: Table,
    along: str,
    level: str,
    panel: str,
    panels: Sequence[object],
    varied: Mapping[str, Words],
    figure: Figure,
) -> None:
    """A panel for each of these values of the column `panel`, and in it a curve for each state."""
    states = _groups(rows, list(varied), varied)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(states)))
    x = rows[along] / (1e9 if along == "frequency_hz" else 1)
    for value, axes in zip(panels, _panels(figure, len(panels)), strict=True):
        for number, (label, own) in enumerate(states.items()):
            own = own[rows[panel][own] == value]
            name = None if number % math.ceil(len(states) / _MOST_NAMED) else label
            axes.plot(
                x[own],
                rows[level][own],
                color=colours[number],
                label=name,
                marker="o" if len(own) == 1 else "",
            )
        axes.set(xlabel=_words(along).label, ylabel=_words(level).label)
        axes.set_title(_words(panel).with_value(value))
        if along == "theta_deg":
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, high - _RANGE_DB), high)
    figure.axes[0].legend(fontsize="x-small")


def draw_trends(
    rows: Table,
    varied: Mapping[str, Words],
    others: Sequence[str],
    figures: Sequence[str],
    figure: Figure,
) -> None:
    """A panel for each column of `figures` against the last of `varied`, which changes fastest.

    It has a curve for each combination of the rest, and of the `others`.
    """
    *slower, along = varied
    curves = _groups(rows, [*slower, *others], varied)
    for name, axes in zip(figures, _panels(figure, len(figures)), strict=True):
        for label, own in curves.items():
            own = own[rows[along][own].argsort()]
            values, errors = rows[name][own], rows[f"u_{name}"][own]
            if name.endswith("phi_deg"):  # 359° lies beside 1°
                values = np.unwrap(values, period=360)
            axes.errorbar(rows[along][own], values, errors, marker="o", capsize=3, label=label)
        axes.set(xlabel=varied[along].label, title=_words(name).label)
    if 1 < len(curves) <= _MOST_NAMED:
        figure.axes[0].legend(fontsize="x-small")


def _groups(
    rows: Table, columns: Sequence[str], varied: Mapping[str, Words]
) -> dict[str, NDArray[np.int_]]:
    """The numbers of the rows, by their values in these columns."""
    words = {column: varied.get(column) or _words(column) for column in columns}
    found: dict[str, list[int]] = {}
    for row in range(len(next(iter(rows.values())))):
        label = ", ".join(words[column].with_value(rows[column][row]) for column in columns)
        found.setdefault(label, []).append(row)
    return {label: np.array(numbers) for label, numbers in found.items()}


def _words(column: str) -> Words:
    """Of a result's own column, whose name ends in its unit."""
    *parts, last = column.split("_")
    if last not in _UNITS:
        parts.append(last)
    return Words(" ".join(_SYMBOLS.get(part, part) for part in parts), _UNITS.get(last, ""))


def _panels(figure: Figure, count: int) -> Iterator[Axes]:
    figure.set_layout_engine("constrained")
    across = 2 if count == 4 else min(count, PANELS_IN_A_ROW)
    for number in range(1, count + 1):
        yield figure.add_subplot(math.ceil(count / across), across, number)
