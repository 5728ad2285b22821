"""Pictures of fields on a scan's surface."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Complexes, Floats
from analysis.surfaces import PLANE, Surface
from analysis.units import decibels, degrees
from lab.measurements.base.plots import draw_image


def draw_fields(
    x: Floats,
    y: Floats,
    fields: Mapping[str, Complexes],
    range_db: float,
    figure: Figure,
    surface: Surface = PLANE,
) -> None:
    """Each polarisation's amplitude, and the phase of the strongest. NaN is left blank.

    `x` and `y` are the surface's two coordinates.
    """
    first, second = surface.coordinates
    x, y = first.in_unit(x), second.in_unit(y)
    x_label, y_label = (f"{one.name} ({one.unit})" for one in surface.coordinates)
    aspect = "auto" if first.is_angle else "equal"
    tops = {name: decibels(np.nan_to_num(field)).max() for name, field in fields.items()}
    strongest = max(tops, key=lambda name: tops[name])
    *amplitude_panels, phase_panel = figure.subplots(1, len(fields) + 1, sharey=True)
    figure.subplots_adjust(left=0.07, right=0.93, wspace=0.3)
    for axes, (name, field) in zip(amplitude_panels, fields.items(), strict=True):
        unit = "dB" if axes is amplitude_panels[-1] else ""
        level = decibels(field) - tops[strongest]
        draw_image(axes, x, y, level, unit, aspect=aspect, vmin=-range_db, vmax=0)
        axes.set(title=f"Amplitude, {name}", xlabel=x_label)
    amplitude_panels[0].set_ylabel(y_label)
    phase = degrees(fields[strongest])
    draw_image(phase_panel, x, y, phase, "°", aspect=aspect, cmap="twilight", vmin=-180, vmax=180)
    phase_panel.set(title=f"Phase, {strongest}", xlabel=x_label)
