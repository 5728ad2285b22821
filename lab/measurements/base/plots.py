"""Drawing that several kinds of measurement share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.tables import Table

TRENDS_IN_A_ROW = 3
_BAR_BOUNDS = (1.03, 0, 0.04, 1)  # left, bottom, width and height, as shares of the panel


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


def draw_trends(
    rows: Table, along: str, others: Sequence[str], figures: Sequence[str], figure: Figure
) -> None:
    """A panel for each column of `figures`, and a curve for each combination of the `others`."""
    others = [name for name in others if len(np.unique(rows[name])) > 1]
    labels = np.array(
        [", ".join(f"{n} {rows[n][row]}" for n in others) for row in range(len(rows[along]))]
    )
    shape = math.ceil(len(figures) / TRENDS_IN_A_ROW), min(len(figures), TRENDS_IN_A_ROW)
    for number, name in enumerate(figures, 1):
        axes = figure.add_subplot(*shape, number)
        for label in dict.fromkeys(labels):
            own = np.flatnonzero(labels == label)
            own = own[rows[along][own].argsort()]
            values, errors = rows[name][own], rows[f"u_{name}"][own]
            axes.errorbar(rows[along][own], values, errors, marker="o", capsize=3, label=label)
        axes.set(xlabel=along, ylabel=name)
        if others and number == 1:
            axes.legend(fontsize="small")
