"""Pictures of a pattern: its cuts, and maps of each hemisphere that it covers."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Flags, Floats
from analysis.calls.antenna.tables import peak_cuts_table
from analysis.formatting import hertz
from analysis.patterns.directions import Directions
from analysis.patterns.gain import Radiation
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import co_and_cross, in_words
from analysis.tables import Table
from analysis.units import decibels
from lab.measurements.base.plots import draw_image
from lab.reports.result import Plot

MapLevels = Callable[[Directions], Mapping[str, Floats]]
"""Gives the levels in dB for each panel of a map, by the panel's title."""

_RANGE_DB = 60
_HEADROOM_DB = 1  # at least, above the highest valid level
_TICK_DB = 5
_THETA_TICKS = 7
_STEERED_LOBES = 0.2  # of the narrowest lobe: a cut that misses its peak by this is 0.5 dB low
_MAP_COSINES = np.linspace(-1, 1, 201)
_BOTH = "Both polarisations"
_NOT_VALID = {"color": "0.5", "alpha": 0.2, "linewidth": 0, "label": "Not valid"}


def pattern_plots(radiation: Radiation, cuts: Table) -> list[Plot]:
    """The cuts and the maps of an antenna. `cuts` is its `cuts_table`."""
    pattern, beam = radiation.pattern, radiation.beam
    at = f"at {hertz(pattern.frequency)}"
    caption = f"Pattern cuts {at}, co-polar being {in_words(beam.co_polarization)}."
    curves = {"co_db": "Co-polar"}
    if beam.of_total_power:
        caption = f"Pattern cuts {at}, in Eθ and Eφ. Ludwig-3 components do not suit this beam."
        curves = {"e_theta_db": "Eθ", "e_phi_db": "Eφ"}
    elif pattern.has_both_polarizations:
        curves["cross_db"] = "Cross-polar"

    def levels(directions: Directions) -> dict[str, Floats]:
        field = pattern.field_where_conditioned(directions) / beam.amplitude
        if beam.of_total_power:
            return {_BOTH: decibels(np.linalg.norm(field, axis=0))}
        parts = decibels(co_and_cross(field, beam.co_polarization))
        return dict(zip(curves.values(), parts[: len(curves)], strict=True))

    plots = [cuts_plot(caption, cuts, curves, "dB against the peak")]
    if beam.theta > _STEERED_LOBES * pattern.lobe_width:
        draw = partial(
            _draw_peak_cuts, radiation, {"total_db": _BOTH} if beam.of_total_power else curves
        )
        plots.append(Plot(f"Cuts through the beam's peak {at}.", draw, height=3.2))
    return [*plots, maps_plot(f"The pattern {at}.", pattern, levels, "dB")]


def cuts_plot(caption: str, cuts: Table, curves: Mapping[str, str], label: str) -> Plot:
    """The four standard cuts. `curves` gives the legend's name for each column that is drawn."""
    return Plot(caption, partial(_draw_cuts, cuts, curves, label), height=5.2)


def band_plot(cuts: Table, of_total_power: bool = False) -> Plot:
    """The principal cuts at each frequency that `cuts` holds."""
    what = "Cuts of both polarisations" if of_total_power else "Co-polar cuts"
    draw = partial(_draw_band, cuts, _total_db(cuts) if of_total_power else cuts["co_db"])
    return Plot(f"{what} across the band, where they are valid.", draw, height=3)


def _total_db(cuts: Table) -> Floats:
    return decibels(np.hypot(10 ** (cuts["co_db"] / 20), 10 ** (cuts["cross_db"] / 20)))


def maps_plot(caption: str, pattern: Pattern, levels: MapLevels, unit: str) -> Plot:
    """A row of maps in u and v for the front hemisphere, and one for the back if that is known."""
    draw = partial(_draw_maps, pattern, levels, unit)
    if pattern.covers_sphere:
        return Plot(f"{caption} Any part that is not valid is greyed out.", draw, height=8)
    return Plot(f"{caption} It is valid inside the dashed line.", draw, height=4)


def _highest(level: Floats, valid: Flags) -> float:
    """The highest valid level, or the highest of all if none is valid."""
    return float(level[valid].max() if valid.any() else level.max())


def _draw_cuts(cuts: Table, curves: Mapping[str, str], label: str, figure: Figure) -> None:
    highest = max(_highest(cuts[column], cuts["valid"]) for column in curves)
    top = _TICK_DB * np.ceil((highest + _HEADROOM_DB) / _TICK_DB)
    bottom = top - _TICK_DB - _RANGE_DB
    widest = np.abs(cuts["theta_deg"]).max()
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, phi in zip(panels.flat, (0, 90, 45, 135), strict=True):
        rows = cuts["phi_deg"] == phi
        theta = cuts["theta_deg"][rows]
        for column, name in curves.items():
            axes.plot(theta, cuts[column][rows], label=name)
        axes.fill_between(theta, bottom, top, where=~cuts["valid"][rows], **_NOT_VALID)
        axes.set(
            title=f"φ = {phi}°",
            xlim=(-widest, widest),
            ylim=(bottom, top),
            xticks=np.linspace(-widest, widest, _THETA_TICKS),
        )
    for side in (0, 1):
        panels[1, side].set_xlabel("θ (°)")
        panels[side, 0].set_ylabel(label)
    figure.subplots_adjust(top=0.89, wspace=0.12)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="upper center", ncols=4)


def _draw_peak_cuts(radiation: Radiation, curves: Mapping[str, str], figure: Figure) -> None:
    cuts = peak_cuts_table(radiation)
    cuts["total_db"] = _total_db(cuts)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, along in zip(panels, "xy", strict=True):
        rows = cuts["along"] == along
        offset = cuts["offset_deg"][rows]
        for column, name in curves.items():
            axes.plot(offset, cuts[column][rows], label=name)
        axes.fill_between(offset, -_RANGE_DB, _TICK_DB, where=~cuts["valid"][rows], **_NOT_VALID)
        axes.set(
            title=f"Along {along}",
            xlabel="Angle from the peak (°)",
            xlim=(offset.min(), offset.max()),
            ylim=(-_RANGE_DB, _TICK_DB),
        )
    panels[0].set_ylabel("dB against the peak")
    figure.subplots_adjust(top=0.82, wspace=0.08)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=3)


def _draw_band(cuts: Table, level_db: Floats, figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, phi in zip(panels, (0, 90), strict=True):
        for frequency in np.unique(cuts["frequency_hz"]):
            rows = (cuts["phi_deg"] == phi) & (cuts["frequency_hz"] == frequency)
            level = np.where(cuts["valid"][rows], level_db[rows], np.nan)
            axes.plot(cuts["theta_deg"][rows], level, label=hertz(frequency))
        axes.set(title=f"φ = {phi}°", xlabel="θ (°)", ylim=(-_RANGE_DB, _TICK_DB))
    figure.subplots_adjust(wspace=0.08)
    panels[0].set_ylabel("dB against the peak")
    panels[1].legend(loc="upper right")


def _draw_maps(pattern: Pattern, levels: MapLevels, unit: str, figure: Figure) -> None:
    square = Directions.ahead(*np.meshgrid(_MAP_COSINES, _MAP_COSINES, indexing="ij"))
    disc = square.visible
    front = square[disc]
    hemispheres = [front, front.mirrored()] if pattern.covers_sphere else [front]
    sides = [", in front", ", behind"] if pattern.covers_sphere else [""]
    maps = [levels(directions) for directions in hemispheres]
    valid = np.array([pattern.valid(directions) for directions in hemispheres])
    titles = list(maps[0])
    top = max(_highest(np.array([each[title] for each in maps]), valid) for title in titles)

    panels = figure.subplots(len(hemispheres), len(titles), squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        title = titles[column]
        level = np.full(square.shape, np.nan)
        level[disc] = maps[row][title]
        bar_unit = unit if title == titles[-1] else ""
        draw_image(
            axes, _MAP_COSINES, _MAP_COSINES, level, bar_unit, vmin=top - _RANGE_DB, vmax=top
        )
        _outline_valid(axes, square, valid[row])
        if pattern.covers_sphere:  # the valid side of an outline is then not always its inside
            _grey_out(axes, square, ~valid[row])
        axes.set(title=title + sides[row], xlabel="u = sin θ cos φ", ylabel="v = sin θ sin φ")


def _outline_valid(axes: Axes, square: Directions, valid: Flags) -> None:
    """`valid` is for the visible directions of `square`."""
    if valid.all() or not valid.any():
        return
    inside = np.zeros(square.shape)
    inside[square.visible] = valid
    axes.contour(square.u, square.v, inside, [0.5], colors="white", linewidths=0.9, linestyles="--")


def _grey_out(axes: Axes, square: Directions, not_valid: Flags) -> None:
    """`not_valid` is for the visible directions of `square`."""
    veil = np.full(square.shape, np.nan)
    veil[square.visible] = np.where(not_valid, 0.5, np.nan)
    draw_image(axes, _MAP_COSINES, _MAP_COSINES, veil, "", cmap="gray", vmin=0, vmax=1, alpha=0.6)
