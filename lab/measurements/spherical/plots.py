"""Pictures of a spherical scan and its modes. Those of its pattern are in `pattern.plots`."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.calls.antenna.sphere_tables import modes_table, shares_db
from analysis.formatting import hertz
from analysis.spherical.modes import Modes
from analysis.spherical.transform import SphereField
from analysis.spherical.wigner import orders
from analysis.surfaces import SPHERE
from analysis.units import decibels
from lab.measurements.base.plots import draw_image, legend_above
from lab.measurements.scan.plots import draw_fields
from lab.reports.result import Plot

_SCAN_RANGE_DB = 60
_SPECTRUM_RANGE_DB = 100
_MAP_RANGE_DB = 80
_MOST_SHOWN = 3  # times the kept degrees: a far finer grid shows only more noise


def sphere_plots(far: SphereField) -> list[Plot]:
    scan, at = far.scan, f"at {hertz(far.frequency)}"
    meaning = (
        "The antenna's own die away soon after kr₀. What the readings hold beyond that is noise, "
        "echoes or misalignment."
    )
    if not scan.layout.is_whole:
        meaning = "They are fitted to a truncated scan, and the fit itself makes them die away."
    return [
        Plot(f"The modes {at}. {meaning}", partial(_draw_modes, far)),
        Plot(
            f"The near field {at}, as measured.",
            partial(draw_fields, scan.theta, scan.phi, scan.fields, _SCAN_RANGE_DB, surface=SPHERE),
            height=3,
        ),
    ]


def modes_plot(modes: Modes, frequency: float) -> Plot:
    """For modes that come from a file, and not from readings."""

    def draw(figure: Figure) -> None:
        by_degree, by_order = figure.subplots(1, 2)
        by_degree.plot(np.arange(1, modes.degree + 1), shares_db(modes), marker=".")
        _label_spectrum(modes.degree, by_degree)
        _draw_map(modes, by_order, "The modes")
        figure.subplots_adjust(right=0.92, wspace=0.25)

    caption = (
        f"The file's modes at {hertz(frequency)}. If their power has not died away by the last "
        "degree, the file holds too few, or its pattern was cut off."
    )
    return Plot(caption, draw)


def _draw_modes(far: SphereField, figure: Figure) -> None:
    by_degree, by_order = figure.subplots(1, 2)
    last = min(far.scan_modes.degree, _MOST_SHOWN * far.degree)
    _draw_spectrum(far, last, by_degree)
    _draw_map(far.scan_modes.resized(last), by_order, "The readings' modes")
    figure.subplots_adjust(right=0.92, wspace=0.25)


def _draw_spectrum(far: SphereField, last: int, axes: Axes) -> None:
    rows = modes_table(far)
    axes.plot(rows["degree"], rows["readings_db"], label="Readings")
    axes.plot(rows["degree"], rows["far_field_db"], label="Far field")
    axes.vlines(far.scan.k * far.antenna_radius, -_SPECTRUM_RANGE_DB, 0, "0.3", ":", label="kr₀")
    axes.vlines(far.degree, -_SPECTRUM_RANGE_DB, 0, "0.3", "--", label="Last kept")
    _label_spectrum(last, axes)
    legend_above(axes)


def _label_spectrum(last: int, axes: Axes) -> None:
    axes.set(
        title="Power by degree",
        xlabel="Degree n",
        ylabel="dB against the total",
        xlim=(0, last + 1),
        ylim=(-_SPECTRUM_RANGE_DB, 0),
    )


def _draw_map(modes: Modes, axes: Axes, title: str) -> None:
    m, n = orders(modes.order).astype(float), np.arange(modes.degree + 1, dtype=float)
    level = decibels(np.sqrt(modes.powers / modes.powers.max()))
    level[n < np.maximum(np.abs(m), 1)[:, None]] = np.nan
    draw_image(axes, m, n, level, "dB", aspect="auto", vmin=-_MAP_RANGE_DB, vmax=0)
    axes.set(title=title, xlabel="Order m", ylabel="Degree n")
