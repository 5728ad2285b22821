"""Pictures of fields in a plane."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Complexes, Floats
from analysis.units import decibels, degrees
from lab.measurements.base.plots import draw_image


def draw_fields(
    x: Floats, y: Floats, fields: Mapping[str, Complexes], range_db: float, figure: Figure
) -> None:
    """Each polarisation's amplitude, and the phase of the strongest. NaN is left blank."""
    x_mm, y_mm = 1000 * x, 1000 * y
    tops = {name: decibels(np.nan_to_num(field)).max() for name, field in fields.items()}
    strongest = max(tops, key=lambda name: tops[name])
    *amplitude_panels, phase_panel = figure.subplots(1, len(fields) + 1, sharey=True)
    figure.subplots_adjust(left=0.07, right=0.93, wspace=0.3)
    for axes, (name, field) in zip(amplitude_panels, fields.items(), strict=True):
        unit = "dB" if axes is amplitude_panels[-1] else ""
        level = decibels(field) - tops[strongest]
        draw_image(axes, x_mm, y_mm, level, unit, vmin=-range_db, vmax=0)
        axes.set(title=f"Amplitude, {name}", xlabel="x (mm)")
    amplitude_panels[0].set_ylabel("y (mm)")
    phase = degrees(fields[strongest])
    draw_image(phase_panel, x_mm, y_mm, phase, "°", cmap="twilight", vmin=-180, vmax=180)
    phase_panel.set(title=f"Phase, {strongest}", xlabel="x (mm)")
