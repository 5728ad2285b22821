"""Pictures of fields in a plane, of pattern cuts and of pattern maps."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Complexes, Flags, Floats
from analysis.formatting import hertz
from analysis.planar.validity import ValidRegion
from analysis.units import decibels, degrees
from lab.reports.result import Table

CUT_PHI = (0.0, 45.0, 90.0, 135.0)
CUT_THETA = np.arange(-180, 181) / 2
_RANGE_DB = 60


def image(axes: Axes, x: Floats, y: Floats, values: Floats, unit: str, **style: Any) -> None:
    """`values` is shaped (x, y). With a unit, it gets a colour bar."""
    half_x, half_y = (np.ptp(axis) / max(len(axis) - 1, 1) / 2 for axis in (x, y))
    extent = (x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y)
    shown = axes.imshow(values.T, origin="lower", extent=extent, interpolation="nearest", **style)
    if unit:
        bar = axes.inset_axes((1.03, 0, 0.04, 1))
        axes.figure.colorbar(shown, bar)
        bar.set_title(unit, loc="left")
    axes.grid(False)


def draw_fields(
    x: Floats, y: Floats, fields: Mapping[str, Complexes], range_db: float, figure: Figure
) -> None:
    """Each polarisation's amplitude, and the phase of the strongest. NaN is left blank."""
    levels = {name: decibels(field) for name, field in fields.items()}
    tops = {name: np.nan_to_num(level, nan=-300).max() for name, level in levels.items()}
    strongest = max(tops, key=lambda name: tops[name])
    panels = figure.subplots(1, len(fields) + 1, sharey=True)
    figure.subplots_adjust(left=0.07, right=0.93, wspace=0.3)
    for axes, (name, level) in zip(panels, levels.items(), strict=False):
        unit = "dB" if axes is panels[-2] else ""
        image(axes, 1000 * x, 1000 * y, level - tops[strongest], unit, vmin=-range_db, vmax=0)
        axes.set(title=f"Amplitude, {name}", xlabel="x (mm)")
    phase = degrees(fields[strongest])
    image(panels[-1], 1000 * x, 1000 * y, phase, "°", cmap="twilight", vmin=-180, vmax=180)
    panels[-1].set(title=f"Phase, {strongest}", xlabel="x (mm)")
    panels[0].set_ylabel("y (mm)")


def draw_cuts(cuts: Table, curves: Mapping[str, str], label: str, figure: Figure) -> None:
    """`curves` gives the legend's name for each column."""
    top = max(cuts[column][cuts["valid"] | ~cuts["valid"].any()].max() for column in curves)
    top = 5 * np.ceil(top / 5 + 0.2)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, phi in zip(panels.flat, (0, 90, 45, 135), strict=True):
        rows = cuts["phi_deg"] == phi
        theta = cuts["theta_deg"][rows]
        for column, name in curves.items():
            axes.plot(theta, cuts[column][rows], label=name)
        shade = {"color": "0.5", "alpha": 0.2, "linewidth": 0, "label": "Not valid"}
        axes.fill_between(theta, top - _RANGE_DB - 5, top, where=~cuts["valid"][rows], **shade)
        axes.set(
            title=f"φ = {phi}°",
            xlim=(-90, 90),
            ylim=(top - _RANGE_DB - 5, top),
            xticks=range(-90, 91, 30),
        )
    for side in (0, 1):
        panels[1, side].set_xlabel("θ (°)")
        panels[side, 0].set_ylabel(label)
    figure.subplots_adjust(top=0.89, wspace=0.08)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="upper center", ncols=4)


def draw_band(cuts: Table, frequencies: list[float], figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, phi in zip(panels, (0, 90), strict=True):
        for frequency in frequencies:
            rows = (cuts["phi_deg"] == phi) & (cuts["frequency_hz"] == frequency)
            level = np.where(cuts["valid"][rows], cuts["co_db"][rows], np.nan)
            axes.plot(cuts["theta_deg"][rows], level, label=hertz(frequency))
        axes.set(title=f"φ = {phi}°", xlabel="θ (°)", ylim=(-_RANGE_DB, 5))
    figure.subplots_adjust(wspace=0.08)
    panels[0].set_ylabel("dB against the peak")
    panels[1].legend(loc="upper right")


def draw_maps(
    levels: Callable[[Floats, Floats], Mapping[str, Floats]],
    valid: ValidRegion,
    label: str,
    figure: Figure,
) -> None:
    cosines = np.linspace(-1, 1, 201)
    u, v = np.meshgrid(cosines, cosines, indexing="ij")
    visible: Flags = np.hypot(u, v) <= 1
    maps = levels(u[visible], v[visible])
    inside = valid.contains(u, v)
    top = max(level[inside[visible] | ~inside.any()].max() for level in maps.values())
    for axes, (name, level) in zip(
        figure.subplots(1, len(maps), squeeze=False)[0], maps.items(), strict=True
    ):
        values = np.full(u.shape, np.nan)
        values[visible] = level
        image(
            axes,
            cosines,
            cosines,
            values,
            label * (name == list(maps)[-1]),
            vmin=top - _RANGE_DB,
            vmax=top,
        )
        axes.contour(u, v, inside, [0.5], colors="white", linewidths=0.9, linestyles="--")
        axes.set(title=name, xlabel="u = sin θ cos φ", ylabel="v = sin θ sin φ")
