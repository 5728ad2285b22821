"""Which plots set the states of a run side by side, from the columns that its tables have."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis.formatting import hertz
from analysis.tables import Rows, Table
from lab.measurements.base.plots import PANELS_IN_A_ROW, Words, draw_overlay, draw_trends
from lab.reports.result import Plot

_MOST_PANELS = 6
_PANEL_HEIGHT = 2.6  # inches


class _Curves(NamedTuple):
    """A table's column `level` against `along`, with a panel for each value of `panel`."""

    table: str
    along: str
    level: str
    panel: str


_MAIN_CURVES = (
    _Curves("cuts", "theta_deg", "co_db", "phi_deg"),
    _Curves("cuts", "theta_deg", "covered_db", "phi_deg"),
    _Curves("rcs", "theta_deg", "co_dbsm", "phi_deg"),
    _Curves("transmission", "frequency_hz", "magnitude_db", "sample"),
    _Curves("transmission", "frequency_hz", "phase_deg", "sample"),
    _Curves("reflectivity", "frequency_hz", "return_loss_db", "sample"),
)
_OTHER_COORDINATES = ("frequency_hz", "angle_deg", "turntable_deg", "distance_mm")


def comparisons(tables: Mapping[str, Rows], varied: Mapping[str, Words]) -> list[Plot]:
    """`varied` are the columns that give the state."""
    plots = []
    for curves in _MAIN_CURVES:
        if {*curves[1:], *varied} <= tables.get(curves.table, {}).keys():
            plots.append(_overlay(tables[curves.table], curves, varied))
    summary = tables.get("summary", {})
    figures = [n for n in summary if f"u_{n}" in summary and np.isfinite(summary[n]).any()]
    if figures and set(varied) <= summary.keys():
        plots.append(_trends(summary, figures, varied))
    return plots


def _overlay(whole: Rows, curves: _Curves, varied: Mapping[str, Words]) -> Plot:
    rows, where = _one_slice(whole, [*curves[1:], *varied, *({"valid"} & whole.keys())])
    if "valid" in rows:
        rows[curves.level] = np.where(rows["valid"], rows[curves.level], np.nan)
    panels = list(dict.fromkeys(rows[curves.panel]))[:_MOST_PANELS]
    draw = partial(draw_overlay, rows, curves.along, curves.level, curves.panel, panels, varied)
    return Plot(f"All states together{where}.", draw, _height(len(panels)))


def _trends(summary: Rows, figures: Sequence[str], varied: Mapping[str, Words]) -> Plot:
    """The headline figures are those with an uncertainty."""
    others = [name for name in ("sample", "phi_deg") if name in summary]
    rows, where = _one_slice(summary, [*varied, *others, *figures, *(f"u_{n}" for n in figures)])
    draw = partial(draw_trends, rows, varied, others, figures)
    caption = f"The figures of each state{where}, with their standard uncertainties."
    return Plot(caption, draw, _height(len(figures)))


def _one_slice(whole: Rows, columns: Sequence[str]) -> tuple[Table, str]:
    """These columns at the middle value of every other coordinate, and that place in words."""
    kept, where = np.ones(len(whole[columns[0]]), bool), ""
    for name in _OTHER_COORDINATES:
        if name in whole and name not in columns and len(values := np.unique(whole[name])) > 1:
            middle = values[len(values) // 2]
            kept &= whole[name] == middle
            where += f", at {hertz(middle) if name == 'frequency_hz' else f'{name} = {middle:g}'}"
    return {name: whole[name][kept] for name in columns}, where


def _height(panels: int) -> float:
    return _PANEL_HEIGHT * math.ceil(panels / PANELS_IN_A_ROW)
