"""Pictures of a radome prediction."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.radomes.two_d.flat_wall import FAILING_RADIUS, TRUSTED_RADIUS, Radome
from lab.reports.result import Plot, Rows, Table

METHODS = {"mom": "Moment method", "aisi": "Surface integration", "rt": "Ray tracing"}
"""The most exact first."""

_CURVES = {
    "transmission_percent": "Power transmission (%)",
    "ipd_deg": "Insertion phase delay (°)",
    "boresight_error_mrad": "Boresight error (mrad)",
}
_RAYS = 9


def plots(
    tables: Mapping[str, Rows], mark: Table, radome: Radome, scan_deg: float, varied: str | None
) -> list[Plot]:
    """`radome`, which `mark` picks from the tables, and `scan_deg` are the case to draw."""
    rows, case = tables["radome"], {**mark, "scan_deg": np.array([scan_deg])}
    at = f"at {scan_deg:g}°" + "".join(f", radius {value[0]:g} mm" for value in mark.values())
    by_scan = Plot(
        "The methods together. Hollow points are not trusted.",
        partial(_draw_curves, _chosen(rows, mark), "scan_deg", "Scan angle (°)"),
        3.2,
    )
    by_radius = Plot(
        f"The methods together, at {scan_deg:g}°. Hollow points are not trusted.",
        partial(
            _draw_curves,
            _chosen(rows, {"scan_deg": case["scan_deg"]}),
            varied or "",
            (varied or "").replace("_", " ").replace("mm", "(mm)").capitalize(),
        ),
        3.2,
    )
    return [
        *([by_radius] if varied else []),
        *([by_scan] if not varied or np.ptp(rows["scan_deg"]) else []),
        Plot(
            f"The wall by its radius of curvature, with the antenna and its rays {at}, where "
            "transmission is lowest.",
            partial(_draw_contour, radome, math.radians(scan_deg)),
            4.2,
        ),
        Plot(f"The pattern {at}.", partial(_draw_pattern, _chosen(tables["pattern"], case))),
    ]


def _chosen(rows: Rows, values: Table) -> Table:
    keep = np.ones(len(rows["method"]), bool)
    for name, value in values.items():
        keep &= np.isclose(rows[name], value[0], rtol=0, atol=1e-9)
    return {name: column[keep] for name, column in rows.items()}


def _draw_curves(rows: Table, across: str, label: str, figure: Figure) -> None:
    panels = figure.subplots(1, len(_CURVES))
    figure.subplots_adjust(left=0.07, right=0.99, top=0.88, wspace=0.3)
    for axes, (column, name) in zip(panels, _CURVES.items(), strict=True):
        for number, (method, title) in enumerate(METHODS.items()):
            own = np.flatnonzero(rows["method"] == method)
            own, colour = own[rows[across][own].argsort()], f"C{number}"
            if own.size:
                x, y = rows[across][own], rows[column][own].round(6)
                axes.plot(x, y, color=colour, label=title)
                faces = np.where(rows["trusted"][own], colour, "white").tolist()
                axes.scatter(x, y, 14, faces, edgecolors=colour, linewidths=0.8, zorder=3)
        axes.set(xlabel=label, ylabel=name)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=3)


def _draw_contour(radome: Radome, scan: float, figure: Figure) -> None:
    axes, points, radii = figure.subplots(), 1000 * radome.contour.points, radome.radii
    grades = (
        (radii > TRUSTED_RADIUS, "#1a9850", f"Over {TRUSTED_RADIUS} λ: trusted"),
        (radii <= TRUSTED_RADIUS, "#f5a623", f"{FAILING_RADIUS} to {TRUSTED_RADIUS} λ"),
        (radii <= FAILING_RADIUS, "#d7191c", f"Up to {FAILING_RADIUS} λ: fast methods fail"),
    )
    for shown, colour, name in grades:
        axes.plot(points.real, np.where(shown, points.imag, np.nan), colour, lw=3, label=name)
    antenna, ahead = radome.antenna, np.exp(1j * scan)
    centre = 1000 * (antenna.pivot + antenna.arm * ahead)
    for ray, point in zip(*radome.crossings(scan, _RAYS), strict=True):
        start = centre + 1000j * ahead * antenna.width * ((ray + 0.5) / _RAYS - 0.5)
        line = np.array([start, points[point] + 2000 * radome.wavelength * ahead])
        axes.plot(line.real, line.imag, color="C0", linewidth=0.6)
    ends = centre + 500j * ahead * antenna.width * np.array([-1, 1])
    axes.plot(ends.real, ends.imag, "k", linewidth=3, label="Antenna")
    axes.plot([1000 * antenna.pivot, centre.real], [0, centre.imag], "ko-", ms=4, markevery=[0])
    axes.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    figure.subplots_adjust(right=0.77)
    figure.legend(loc="center right", title="Radius of curvature")


def _draw_pattern(rows: Table, figure: Figure) -> None:
    axes, first = figure.subplots(), rows["method"] == rows["method"][0]
    axes.plot(rows["angle_deg"][first], rows["bare_db"][first], "0.6", label="No radome")
    for number, (method, title) in enumerate(METHODS.items()):
        if (own := rows["method"] == method).any():
            axes.plot(rows["angle_deg"][own], rows["covered_db"][own], f"C{number}", label=title)
    axes.set(xlabel="From the scan direction (°)", ylabel="dB", xlim=(-90, 90), ylim=(-60, 3))
    axes.legend()
