"""Pictures of a cross section."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.patterns.directions import Directions
from analysis.scattering.cross_section import CrossSection
from analysis.tables import Table
from lab.measurements.pattern.plots import cuts_plot, maps_plot
from lab.measurements.scan.plots import draw_fields
from lab.reports.result import Plot

_NEAR_FIELD_RANGE_DB = 40
_CONVERGENCE_RANGE_DB = 15  # at most, below the final level


def rcs_cuts_plot(cuts: Table, at: str) -> Plot:
    """`at` names the frequency and the turntable's angle, for the caption."""
    curves = {"rcs_dbsm": "Both polarisations", "co_dbsm": "Co-polar", "cross_dbsm": "Cross-polar"}
    return cuts_plot(f"Bistatic cross section {at}.", cuts, curves, "dBsm")


def detail_plots(section: CrossSection, at: str) -> list[Plot]:
    def map_levels(directions: Directions) -> dict[str, Floats]:
        levels = section.levels(directions)
        return {"Co-polar": levels.co_dbsm, "Cross-polar": levels.cross_dbsm}

    scan = section.target.scan
    return [
        maps_plot(f"Cross section {at}.", section.far, map_levels, "dBsm"),
        Plot(
            f"The scattered near field {at}, less the empty room.",
            partial(draw_fields, scan.x, scan.y, scan.fields, _NEAR_FIELD_RANGE_DB),
            height=3,
        ),
        Plot(
            "Convergence: the middle of the valid sector, from ever larger parts of the scan.",
            partial(_draw_convergence, section),
            height=2.8,
        ),
    ]


def _draw_convergence(section: CrossSection, figure: Figure) -> None:
    found = section.convergence()
    level, angle = figure.subplots(1, 2)
    level.plot(found.lengths, found.total_dbsm, "o-", markersize=3)
    level.set(xlabel="Scan length over target size", ylabel="Cross section (dBsm)")
    lowest = found.total_dbsm[-1] - _CONVERGENCE_RANGE_DB
    level.set_ylim(max(level.get_ylim()[0], lowest), None)
    angle.plot(found.lengths, np.degrees(found.valid_angles), label="Valid angle")
    older = np.degrees(found.older_valid_angles)
    angle.plot(found.lengths, older, "--", label="Older rule, from edge to edge")
    angle.set(xlabel="Scan length over target size", ylabel="Angle (°)")
    angle.legend()
