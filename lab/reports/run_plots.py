"""The plots that any run can have: its sweeps, its readings and its drift."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Flags, Floats
from analysis.units import decibels, degrees

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEW_POINTS = 10  # below this each gets a marker, since one point makes no line
_LEAST_MARGIN_DB, _LEAST_MARGIN_DEG = 0.01, 0.1  # so that noise does not fill the frame
_LEAST_SPAN_DB, _LEAST_SPAN_DEG = 0.1, 1.0  # likewise, for sweeps
_MOST_TICKS = 6  # whose numbers fit side by side under a panel
_MOST_MARKERS = 100  # on one curve; more would hide it
_MOST_NAMES = 8  # along an axis
_MAP_RANGE_DB = 60
_MOST_TRUE_ASPECT = 4  # a map that is longer than this many widths is stretched


class Scale(NamedTuple):
    """One axis of a plot: numbers in the unit that its caption gives, or names."""

    caption: str
    values: NDArray[Any]
    is_length: bool = False


def time_scale(seconds: Floats) -> Scale:
    """In the largest unit of which they span three."""
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds.max() > 3 * size:
            return Scale(f"Time ({unit})", seconds / size)
    return Scale("Time (s)", seconds)


def draw_traces(
    frequencies: Floats, traces: Mapping[str, Complexes], parameter: str, figure: "Figure"
) -> None:
    level, phase = figure.subplots(1, 2)
    marker = "o" if len(frequencies) < _FEW_POINTS else ""
    for trace in traces.values():
        level.plot(frequencies / 1e9, decibels(trace), marker=marker)
        phase.plot(frequencies / 1e9, degrees(trace), marker=marker)
    level.set(xlabel="Frequency (GHz)", ylabel=f"|{parameter}| (dB)")
    phase.set(xlabel="Frequency (GHz)", ylabel="Phase (°)")
    for axes in (level, phase):
        axes.locator_params("x", nbins=_MOST_TICKS)
    _finish(level, phase, traces)


def draw_curves(
    curves: Mapping[str, tuple[Scale, Complexes]], parameter: str, figure: "Figure"
) -> None:
    level, phase = figure.subplots(1, 2)
    for along, values in curves.values():
        is_named = along.values.dtype.kind == "U"
        style = "o" if is_named else ".-" if len(values) <= _MOST_MARKERS else "-"
        angles = degrees(values)
        if not is_named:
            is_known = np.isfinite(angles)
            angles[is_known] = np.unwrap(angles[is_known], period=360)
            angles -= 360 * np.round(angles[np.nan_to_num(np.abs(values)).argmax()] / 360)
        level.plot(along.values, decibels(values), style)
        phase.plot(along.values, angles, style)
    level.set(xlabel=along.caption, ylabel=f"|{parameter}| (dB)")
    phase.set(xlabel=along.caption, ylabel="Phase (°)" if is_named else "Phase, unwrapped (°)")
    if is_named:
        for axes in (level, phase):
            ticks = axes.get_xticks()
            axes.set_xticks(ticks[:: (len(ticks) - 1) // _MOST_NAMES + 1])
    _finish(level, phase, curves)


def _finish(level: "Axes", phase: "Axes", names: Collection[str]) -> None:
    for axes, least_span in ((level, _LEAST_SPAN_DB), (phase, _LEAST_SPAN_DEG)):
        low, high = axes.get_ylim()
        if high - low < least_span:
            axes.set_ylim((low + high - least_span) / 2, (low + high + least_span) / 2)
    if any(names):
        level.legend(level.lines, names, fontsize="small")


def draw_map(
    x: Scale, y: Scale, values: Complexes, parameter: str, as_dots: bool, figure: "Figure"
) -> None:
    """Each value has its own x and y. A point of the grid that has none is left blank."""
    levels = decibels(values)
    top = np.nanmax(levels)
    colours: list[dict[str, Any]] = [
        {"vmin": max(np.nanmin(levels), top - _MAP_RANGE_DB), "vmax": top},
        {"vmin": -180, "vmax": 180, "cmap": "twilight"},
    ]
    (columns, i), (rows, j) = (np.unique(one.values, return_inverse=True) for one in (x, y))
    spans = np.ptp(columns), np.ptp(rows)
    is_true_to_scale = x.is_length and y.is_length and max(spans) < _MOST_TRUE_ASPECT * min(spans)
    titles = (f"|{parameter}| (dB)", "Phase (°)")
    panels = zip(figure.subplots(1, 2), (levels, degrees(values)), colours, titles, strict=True)
    for axes, shown, style, title in panels:
        if as_dots:
            image = axes.scatter(x.values, y.values, c=shown, s=20, **style)
        else:
            grid = np.full((len(rows), len(columns)), np.nan)
            grid[j, i] = shown
            image = axes.pcolormesh(columns, rows, grid, shading="nearest", **style)
            axes.grid(False)
        if is_true_to_scale:
            axes.set_aspect("equal")
        figure.colorbar(image, ax=axes)
        axes.set(xlabel=x.caption, ylabel=y.caption, title=title)


def draw_reading(
    reading: Scale, against: Sequence[Scale], is_reference: Flags, figure: "Figure"
) -> None:
    panels = figure.subplots(1, len(against), sharey=True, squeeze=False)[0]
    figure.subplots_adjust(left=0.11, wspace=0.06)  # a steady reading has long numbers
    size = 8 if len(is_reference) <= _MOST_MARKERS else 4
    for axes, along in zip(panels, against, strict=True):
        for own, colour in ((is_reference, "0.7"), (~is_reference, "tab:blue")):
            axes.plot(along.values[own], reading.values[own], ".", color=colour, markersize=size)
        axes.set_xlabel(along.caption)
    panels[0].set_ylabel(reading.caption)


def draw_drift(
    seconds: Floats, gain_db: Floats, phase_deg: Floats, suspect: Flags, figure: "Figure"
) -> None:
    """`suspect` has one value for each interval between two visits."""
    caption, times, _ = time_scale(seconds)
    gain, phase = figure.subplots(1, 2)
    for axes, curve, label, least_margin in (
        (gain, gain_db, "Gain (dB)", _LEAST_MARGIN_DB),
        (phase, phase_deg, "Phase (°)", _LEAST_MARGIN_DEG),
    ):
        axes.plot(times, curve, "o-", markersize=3)
        margin = max(least_margin, np.ptp(curve) / 10)
        axes.set(xlabel=caption, ylabel=label)
        axes.set_ylim(curve.min() - margin, curve.max() + margin)
        for index in np.flatnonzero(suspect):
            axes.axvspan(times[index], times[index + 1], color="tab:red", alpha=0.15, linewidth=0)
