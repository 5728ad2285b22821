"""Pictures of a measured material."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.formatting import hertz
from analysis.materials.contour_map import ContourMap
from analysis.materials.measured import MaterialConstant, MeasuredMaterial
from lab.reports.result import Plot

_CONTOURS_DB = [-30, -20, -15, -10, -6, -3, -1]


def material_plots(material: MeasuredMaterial) -> list[Plot]:
    plots = [_constant_plot(material, material.eps, "ε")]
    if material.mu:
        plots.append(_constant_plot(material, material.mu, "μ"))
    if contours := material.contour_map:
        caption = f"Contours of equal reflectivity at {hertz(contours.frequency)}."
        plots.append(Plot(caption, partial(_draw_contour_map, contours), height=4.2))
    return plots


def _constant_plot(material: MeasuredMaterial, constant: MaterialConstant, symbol: str) -> Plot:
    of_name = f" of {material.name}" if material.name else ""
    caption = (
        f"{symbol}′ and {symbol}″{of_name}, with a band of twice the uncertainty. "
        "Crosses are not reliable."
    )
    return Plot(caption, partial(_draw_constant, material, constant, symbol))


def _draw_constant(
    material: MeasuredMaterial, constant: MaterialConstant, symbol: str, figure: Figure
) -> None:
    left, right = figure.subplots(1, 2)
    values, rival = constant.values, constant.rival
    _draw_part(left, material, values.real, constant.u_real, None if rival is None else rival.real)
    _draw_part(
        right, material, -values.imag, constant.u_loss, None if rival is None else -rival.imag
    )
    left.set(xlabel="Frequency (GHz)", ylabel=f"{symbol}′")
    right.set(xlabel="Frequency (GHz)", ylabel=f"{symbol}″")


def _draw_part(
    axes: Axes, material: MeasuredMaterial, curve: Floats, u: Floats, rival: Floats | None
) -> None:
    gigahertz = material.frequency / 1e9
    determined = np.where(material.determined, curve, np.nan)
    axes.plot(gigahertz, determined, ".-", markersize=2, label="Result")
    if rival is not None:
        axes.plot(gigahertz, rival, "--", color="C1", label="Runner-up")
        axes.legend()
    if material.determined.sum() > 1:  # fix the scale now, so that wild points do not set it
        low, high = axes.get_ylim()
        margin = max(0.25 * (high - low), 2.5 * float(np.median(u[material.determined])))
        axes.set_ylim(low - margin, high + margin)
    axes.fill_between(gigahertz, curve - 2 * u, curve + 2 * u, alpha=0.25, linewidth=0)
    unreliable = ~material.reliable
    axes.plot(gigahertz[unreliable], curve[unreliable], "x", color="C3", markersize=4)


def _draw_contour_map(contours: ContourMap, figure: Figure) -> None:
    axes = figure.subplots()
    grid = (contours.eps_real, contours.eps_loss, contours.reflectivity_db)
    lines = axes.contour(*grid, _CONTOURS_DB, colors="0.6", linewidths=0.8, linestyles="-")
    axes.clabel(lines, fmt="%d dB")
    axes.contour(*grid, [contours.measured_db], colors="C0", linestyles="-")
    start, found = contours.start, contours.found
    label = "Start" if contours.start_was_given else "Start: the perfect absorber"
    axes.plot(start.real, -start.imag, "s", color="C1", label=label)
    axes.plot(found.real, -found.imag, "o", color="C0", label="Result, on the measured contour")
    axes.set(xlabel="ε′", ylabel="ε″")
    axes.legend()
