"""Pictures of cuts: polar and straight, across the band, and against delay."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from analysis.arrays import Complexes, Floats
from analysis.cuts.gain import GainScale
from analysis.cuts.gate import Delays
from analysis.cuts.pattern import AnalysedCut, CutPattern
from analysis.formatting import hertz
from analysis.tables import Table
from analysis.units import TURN, decibels
from lab.reports.result import Plot

_POLAR_RANGE_DB, _STRAIGHT_RANGE_DB, _DELAY_RANGE_DB = 40, 60, 80
_TICK_DB = 5
_LABELS_AT_DEG = 135  # where most patterns are low
_MOST_MAPS = 2
_FEWEST_MAPPED = 5  # frequencies
_MOST_MARKED = 30  # points of a curve
_NAMES = {"antenna": "Antenna", "probe": "Probe", "third": "Third antenna"}


def cut_plots(
    pattern: CutPattern, scale: GainScale | None, gains: Mapping[str, Table]
) -> list[Plot]:
    peaks_db = np.array([figures.level_db.value for figures in pattern.strongest])
    offset_db, unit = (scale.offset_db, "dBi") if scale else (-peaks_db, "dB against the peak")
    cuts = [cut for cut in pattern.cuts if cut.cut.has_pattern]
    plots = []
    if cuts:
        number = pattern.middle
        top = _TICK_DB * math.ceil((peaks_db[number] + offset_db[number]) / _TICK_DB - 1e-3)
        at = f"at {hertz(pattern.frequencies[number])}, in {unit}"
        curves = cuts, number, float(offset_db[number]), top
        plots.append(Plot(f"The cuts {at}.", partial(_draw_polar, *curves), height=5))
        plots.append(Plot(f"The same cuts {at}.", partial(_draw_straight, *curves, unit)))
    if gains and len(pattern.frequencies) > 1:
        caption = "Realised gain, with twice its uncertainty. Crosses are not reliable."
        plots.append(Plot(caption, partial(_draw_gain, gains), height=3.2))
    if cuts and len(pattern.frequencies) >= _FEWEST_MAPPED:
        draw = partial(_draw_maps, cuts[:_MOST_MAPS], offset_db, "dBi" if scale else "dB")
        plots.append(Plot(f"Co-polar cuts across the band, in {unit}.", draw))
    if delays := pattern.most_echoing.delays:
        draw = partial(_draw_delays, delays, pattern.site.gate_span)
        caption = f"The readings at {_title(pattern.most_echoing)} against delay, before any gate."
        plots.append(Plot(caption, draw, height=3))
    return plots


def _title(cut: AnalysedCut) -> str:
    return f"φ = {math.degrees(cut.cut.phi):z.4g}°"


def _closed(cut: AnalysedCut, values: Complexes) -> tuple[Floats, Floats]:
    """The angles and levels, with a whole turn's first point once more at its end."""
    theta, levels = cut.cut.theta, decibels(values)
    if cut.cut.is_closed:
        return np.append(theta, theta[0] + TURN), np.append(levels, levels[0])
    return theta, levels


def _curves(cuts: list[AnalysedCut], number: int) -> list[tuple[Floats, Floats, dict[str, Any]]]:
    curves = []
    for index, cut in enumerate(cuts):
        parts, style = cut.components, {"color": f"C{index}", "label": _title(cut)}
        curves.append((*_closed(cut, parts.co[number]), style))
        if parts.cross is not None:
            dashed = style | {"label": f"{_title(cut)}, cross-polar", "linestyle": ":"}
            curves.append((*_closed(cut, parts.cross[number]), dashed))
    return curves


def _draw_polar(
    cuts: list[AnalysedCut], number: int, offset_db: float, top: float, figure: Figure
) -> None:
    axes = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    assert isinstance(axes, PolarAxes)
    bottom = top - _POLAR_RANGE_DB
    for theta, levels, style in _curves(cuts, number):
        axes.plot(theta, np.maximum(levels + offset_db, bottom), **style)
    angles = np.arange(0, 360, 30)
    labels = [f"{angle if angle <= 180 else angle - 360}°".replace("-", "−") for angle in angles]
    axes.set_xticks(np.radians(angles), labels)
    axes.set(ylim=(bottom, top), yticks=np.arange(top, bottom, -2 * _TICK_DB)[::-1])
    axes.set_rlabel_position(_LABELS_AT_DEG)
    axes.spines["polar"].set_visible(True)
    axes.legend(loc="upper left", bbox_to_anchor=(1.1, 1))
    figure.subplots_adjust(top=0.92, bottom=0.08)


def _draw_straight(
    cuts: list[AnalysedCut], number: int, offset_db: float, top: float, unit: str, figure: Figure
) -> None:
    axes = figure.subplots()
    for theta, levels, style in _curves(cuts, number):
        axes.plot(np.degrees(theta), levels + offset_db, **style)
    axes.margins(x=0)
    axes.set(xlabel="θ (°)", ylabel=unit, ylim=(top - _STRAIGHT_RANGE_DB, top + 1))
    _degree_ticks(axes)
    axes.legend(loc="upper right")


def _degree_ticks(axes: Axes) -> None:
    axes.locator_params("x", steps=[1, 1.5, 3, 4.5, 6, 10])


def _draw_gain(gains: Mapping[str, Table], figure: Figure) -> None:
    axes = figure.subplots()
    for name, rows in gains.items():
        gigahertz, gain, spread = rows["frequency_hz"] / 1e9, rows["gain_dbi"], rows["u_gain_dbi"]
        marker = "." if len(gain) <= _MOST_MARKED else ""
        [line] = axes.plot(gigahertz, gain, marker=marker, label=_NAMES[name])
        colour, doubted = line.get_color(), ~rows["reliable"]
        band = gain - 2 * spread, gain + 2 * spread
        axes.fill_between(gigahertz, *band, color=colour, alpha=0.15, linewidth=0)
        axes.plot(gigahertz[doubted], gain[doubted], "x", color=colour, markersize=4)
    axes.set(xlabel="Frequency (GHz)", ylabel="dBi")
    if len(gains) > 1:
        axes.legend()


def _draw_maps(cuts: list[AnalysedCut], offset_db: Floats, unit: str, figure: Figure) -> None:
    levels = [decibels(cut.components.co) + offset_db[:, None] for cut in cuts]
    top = max(level.max() for level in levels)
    panels = figure.subplots(1, len(cuts), sharey=True, squeeze=False)[0]
    for axes, cut, level in zip(panels, cuts, levels, strict=True):
        grid = np.degrees(cut.cut.theta), cut.cut.frequencies / 1e9
        shown = axes.pcolormesh(*grid, level, vmin=top - _POLAR_RANGE_DB, vmax=top, rasterized=True)
        axes.set(title=_title(cut), xlabel="θ (°)")
        axes.grid(False)
        _degree_ticks(axes)
    panels[0].set_ylabel("Frequency (GHz)")
    figure.subplots_adjust(wspace=0.08)
    figure.colorbar(shown, ax=list(panels), fraction=0.04, pad=0.02).ax.set_title(unit, loc="left")


def _draw_delays(delays: Delays, span: float | None, figure: Figure) -> None:
    axes, profiles = figure.subplots(), delays.profiles
    offsets = 1e9 * ((profiles.delays - profiles.peak + profiles.period / 4) % profiles.period)
    offsets -= 1e9 * profiles.period / 4
    rising = offsets.argsort()
    curves = {"In the beam": profiles.each[profiles.each.max(axis=1).argmax()]}
    if delays.cut.has_pattern:
        curves["The most at any angle"] = profiles.power
    for name, power in curves.items():
        level = decibels(np.sqrt(power / profiles.power.max()))
        axes.plot(offsets[rising], level[rising], label=name)
    if span:
        axes.axvspan(-0.5e9 * span, 0.5e9 * span, color="0.5", alpha=0.15, label="Gate")
    axes.margins(x=0)
    axes.set(xlabel="Delay after the direct path (ns)", ylabel="dB", ylim=(-_DELAY_RANGE_DB, 3))
    axes.legend(loc="upper right")
