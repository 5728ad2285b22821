"""Pictures of what a radome does: a map of its wall, and the cuts with it and without."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.formatting import hertz
from analysis.radomes.measured import LIT_DB, RadomeEffect
from analysis.tables import Table
from analysis.units import decibels, degrees
from lab.measurements.base.plots import draw_image
from lab.measurements.pattern.plots import cuts_plot
from lab.reports.result import Plot

# The colours span at least so much each way, so that a uniform wall looks uniform.
_LEAST_SPAN_DB = 0.5
_LEAST_SPAN_DEG = 5


def radome_plots(effect: RadomeEffect, cuts: Table) -> list[Plot]:
    at = f"at {hertz(effect.frequency)}"
    curves = {"bare_db": "No radome", "covered_db": "With the radome"}
    return [
        Plot(
            f"The wall {at}, wherever the bare beam is within {-LIT_DB} dB of its peak.",
            partial(_draw_wall, effect),
            height=4,
        ),
        cuts_plot(f"Co-polar cuts {at}.", cuts, curves, "dB against the bare peak"),
    ]


def _draw_wall(effect: RadomeEffect, figure: Figure) -> None:
    wall, spot = effect.wall, effect.worst_spot
    insertion = np.where(wall.lit, wall.insertion, np.nan)
    loss_db = -decibels(insertion)
    # The phase is taken about the beam's own delay, so that it does not wrap within the map.
    delay_deg = effect.ipd_deg - degrees(insertion / effect.insertion)
    x_mm, y_mm = 1000 * wall.x, 1000 * wall.y

    loss, delay = figure.subplots(1, 2)
    draw_image(loss, x_mm, y_mm, loss_db, "dB", **_colours(loss_db, effect.loss_db, _LEAST_SPAN_DB))
    draw_image(
        delay, x_mm, y_mm, delay_deg, "°", **_colours(delay_deg, effect.ipd_deg, _LEAST_SPAN_DEG)
    )
    for axes, title in ((loss, "Insertion loss"), (delay, "Insertion phase delay")):
        if spot.is_defect:
            axes.plot(1000 * spot.x, 1000 * spot.y, "k+")
        axes.set(title=title, xlabel="x (mm)", ylabel="y (mm)")


def _colours(values: Floats, usual: float, least_span: float) -> dict[str, str | float]:
    """A scale that is neutral at the usual value."""
    span = max(np.nanmax(np.abs(values - usual)), least_span)
    return {"cmap": "coolwarm", "vmin": usual - span, "vmax": usual + span}
