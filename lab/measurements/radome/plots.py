"""Pictures of a radome prediction."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Flags, Floats
from analysis.calls.radomes.cases import METHOD_NAMES, RadomeCase
from analysis.calls.radomes.shape import RadiusRange
from analysis.radomes.two_d.flat_wall import FAILING_RADIUS, TRUSTED_RADIUS
from analysis.radomes.two_d.prediction import Prediction, RadomeMethod
from analysis.radomes.two_d.radome import Radome
from lab.reports.result import Plot

_COLOURS = {method: f"C{number}" for number, method in enumerate(RadomeMethod)}
_QUANTITIES = ("Power transmission (%)", "Insertion phase delay (°)", "Boresight error (mrad)")
_RAYS = 9
_RAY_OVERSHOOT = 2  # wavelengths beyond the wall
_MM = 1000  # in a metre


def radome_plots(case: RadomeCase) -> list[Plot]:
    """`case` is the one with the lowest transmission."""
    plots = []
    if case.radii:
        caption = (
            f"The methods together, at {math.degrees(case.scan):g}°. Hollow points are not trusted."
        )
        plots.append(Plot(caption, partial(_draw_by_radius, case, case.radii), height=3.2))
    if not case.radii or np.ptp(case.best.scans) > 0:
        caption = "The methods together. Hollow points are not trusted."
        plots.append(Plot(caption, partial(_draw_by_scan, case), height=3.2))
    caption = (
        f"The wall by its radius of curvature, with the antenna and its rays {case}, where "
        "transmission is lowest."
    )
    plots.append(Plot(caption, partial(_draw_contour, case.best.radome, case.scan), height=4.2))
    plots.append(Plot(f"The pattern {case}.", partial(_draw_pattern, case)))
    return plots


def _quantities(prediction: Prediction) -> Floats:
    """Shaped (scan angle, quantity), and rounded so that a constant is not drawn as noise."""
    columns = [
        100 * prediction.transmission,
        np.degrees(prediction.phase_delay),
        1000 * prediction.boresight_error,
    ]
    return np.column_stack(columns).round(6)


def _draw_by_scan(case: RadomeCase, figure: Figure) -> None:
    curves = {
        method: (_quantities(prediction), prediction.trusted)
        for method, prediction in case.by_method.items()
    }
    _draw_curves(figure, np.degrees(case.best.scans), "Scan angle (°)", curves)


def _draw_by_radius(case: RadomeCase, radii: RadiusRange, figure: Figure) -> None:
    curves = {}
    for method in case.by_method:
        predictions = [by_method[method] for by_method in case.study.predictions]
        values = np.array([_quantities(prediction)[case.scan_index] for prediction in predictions])
        trusted = np.array([prediction.trusted[case.scan_index] for prediction in predictions])
        curves[method] = (values, trusted)
    _draw_curves(figure, np.array(radii.millimetres), radii.label, curves)


def _draw_curves(
    figure: Figure, x: Floats, label: str, curves: Mapping[RadomeMethod, tuple[Floats, Flags]]
) -> None:
    """`curves` holds each method's quantities at each x, and whether they are trusted."""
    panels = figure.subplots(1, len(_QUANTITIES))
    figure.subplots_adjust(left=0.07, right=0.99, top=0.88, wspace=0.3)
    order = x.argsort()
    for method in RadomeMethod:
        if method not in curves:
            continue
        values, trusted = curves[method]
        colour = _COLOURS[method]
        faces = np.where(trusted, colour, "white").tolist()
        for axes, y in zip(panels, values.T, strict=True):
            axes.plot(x[order], y[order], color=colour, label=METHOD_NAMES[method])
            axes.scatter(x, y, s=14, c=faces, edgecolors=colour, linewidths=0.8, zorder=3)
    for axes, quantity in zip(panels, _QUANTITIES, strict=True):
        axes.set(xlabel=label, ylabel=quantity)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=3)


def _draw_contour(radome: Radome, scan: float, figure: Figure) -> None:
    axes = figure.subplots()
    wall, radii = _MM * radome.contour.points, radome.radii
    grades = (
        (radii > TRUSTED_RADIUS, "#1a9850", f"Over {TRUSTED_RADIUS} λ: trusted"),
        (radii <= TRUSTED_RADIUS, "#f5a623", f"{FAILING_RADIUS} to {TRUSTED_RADIUS} λ"),
        (radii <= FAILING_RADIUS, "#d7191c", f"Up to {FAILING_RADIUS} λ: fast methods fail"),
    )
    for shown, colour, name in grades:
        axes.plot(wall.real, np.where(shown, wall.imag, np.nan), colour, lw=3, label=name)

    antenna, ahead = radome.antenna, np.exp(1j * scan)
    pivot = _MM * antenna.pivot
    centre = pivot + _MM * antenna.arm * ahead
    edge_to_edge = _MM * antenna.width * 1j * ahead
    overshoot = _MM * _RAY_OVERSHOOT * radome.wavelength * ahead
    for ray, point in zip(*radome.crossings(scan, _RAYS), strict=True):
        start = centre + edge_to_edge * ((ray + 0.5) / _RAYS - 0.5)
        line = np.array([start, wall[point] + overshoot])
        axes.plot(line.real, line.imag, color="C0", linewidth=0.6)
    edges = centre + edge_to_edge * np.array([-0.5, 0.5])
    axes.plot(edges.real, edges.imag, "k", linewidth=3, label="Antenna")
    axes.plot([pivot, centre.real], [0, centre.imag], "ko-", ms=4, markevery=[0])
    axes.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    figure.subplots_adjust(right=0.77)
    figure.legend(loc="center right", title="Radius of curvature")


def _draw_pattern(case: RadomeCase, figure: Figure) -> None:
    axes = figure.subplots()
    angles = np.degrees(case.best.pattern_angles)
    axes.plot(angles, case.best.bare_db[case.scan_index], "0.6", label="No radome")
    for method in RadomeMethod:
        if method in case.by_method:
            level = case.by_method[method].covered_db[case.scan_index]
            axes.plot(angles, level, _COLOURS[method], label=METHOD_NAMES[method])
    axes.set(xlabel="From the scan direction (°)", ylabel="dB", xlim=(-90, 90), ylim=(-60, 3))
    axes.legend()
