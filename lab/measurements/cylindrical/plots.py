"""Pictures of a cylindrical scan and its orders. Those of its pattern are in `pattern.plots`."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.calls.antenna.cylinder_tables import orders_table
from analysis.cylindrical.angles import directions_at
from analysis.cylindrical.transform import CylinderField
from analysis.formatting import hertz
from analysis.surfaces import CYLINDER
from analysis.units import decibels
from lab.measurements.base.plots import draw_image, legend_above
from lab.measurements.scan.plots import draw_fields
from lab.reports.result import Plot

_SCAN_RANGE_DB = 60
_SPECTRUM_RANGE_DB = 100
_PATTERN_RANGE_DB = 50
_MOST_SHOWN = 3  # times the kept orders: a far finer grid shows only more noise
_AZIMUTHS_DEG, _ELEVATIONS_DEG = np.linspace(-180, 180, 361), np.linspace(-90, 90, 361)


def cylinder_plots(far: CylinderField) -> list[Plot]:
    scan, at = far.scan, f"at {hertz(far.frequency)}"
    return [
        Plot(
            f"The orders {at}, and the valid pattern of both polarisations together. The antenna's "
            "own orders die away soon after kr₀; the rest is noise, echoes or misalignment.",
            partial(_draw_orders_and_pattern, far),
        ),
        Plot(
            f"The near field {at}, as measured.",
            partial(
                draw_fields, scan.azimuth, scan.y, scan.fields, _SCAN_RANGE_DB, surface=CYLINDER
            ),
            height=3,
        ),
    ]


def _draw_orders_and_pattern(far: CylinderField, figure: Figure) -> None:
    orders, pattern = figure.subplots(1, 2)
    figure.subplots_adjust(right=0.92, wspace=0.25)
    rows = orders_table(far)
    last = min(far.scan.highest_order, _MOST_SHOWN * far.highest_order) + 1
    orders.plot(rows["order"], rows["readings_db"], label="Readings")
    orders.plot(rows["order"], rows["far_field_db"], label="Far field")
    marks = ("kr₀", far.scan.k * far.antenna_radius, ":"), ("Last kept", far.highest_order, "--")
    for label, order, line in marks:
        orders.vlines([-order, order], -_SPECTRUM_RANGE_DB, 0, "0.3", line, label)
    orders.set(
        title="Power by order",
        xlabel="Order m",
        ylabel="dB against the total",
        xlim=(-last, last),
        ylim=(-_SPECTRUM_RANGE_DB, 0),
    )
    legend_above(orders)

    directions = directions_at(np.radians(_AZIMUTHS_DEG)[:, None], np.radians(_ELEVATIONS_DEG))
    level = decibels(np.linalg.norm(far.field_where_conditioned(directions), axis=0))
    level = np.where(far.valid(directions), level - level.max(), np.nan)
    style = {"aspect": "auto", "vmin": -_PATTERN_RANGE_DB, "vmax": 0}
    draw_image(pattern, _AZIMUTHS_DEG, _ELEVATIONS_DEG, level, "dB", **style)
    pattern.set(title="Far field", xlabel="Azimuth (°)", ylabel="Elevation (°)")
