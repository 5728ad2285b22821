"""Drawing that several kinds of measurement share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analysis.arrays import Floats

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
