"""The picture of a flat wall over frequency and angle."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.materials.wall_design import WallSurvey
from lab.reports.result import Plot


def power_plot(survey: WallSurvey, verb: str) -> Plot:
    """`verb` says what happens to the power: it is transmitted, or absorbed."""
    caption = f"Power {verb}. The line marks {100 * survey.threshold:g} %."
    is_map = len(survey.angle) > 1 and len(survey.frequency) > 1
    draw = _draw_maps if is_map else _draw_curves
    return Plot(caption, partial(draw, survey, f"Power {verb} (%)"))


def _draw_maps(survey: WallSurvey, label: str, figure: Figure) -> None:
    by_frequency, by_angle = survey.frequency.argsort(), survey.angle.argsort()
    gigahertz = survey.frequency[by_frequency] / 1e9
    angle = np.degrees(survey.angle[by_angle])
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (polarization, share) in zip(panels, survey.power_shares.items(), strict=True):
        percent = 100 * share[np.ix_(by_angle, by_frequency)]
        mesh = axes.pcolormesh(gigahertz, angle, percent, vmin=0, vmax=100, shading="gouraud")
        axes.contour(gigahertz, angle, percent, [100 * survey.threshold], colors="crimson")
        axes.set(xlabel="Frequency (GHz)", ylabel="Incidence (°)", title=polarization.upper())
        axes.grid(False)
    figure.colorbar(mesh, ax=panels, label=label)


def _draw_curves(survey: WallSurvey, label: str, figure: Figure) -> None:
    if len(survey.angle) > 1:
        x, x_label = np.degrees(survey.angle), "Incidence (°)"
    else:
        x, x_label = survey.frequency / 1e9, "Frequency (GHz)"
    order = x.argsort()
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (polarization, share) in zip(panels, survey.power_shares.items(), strict=True):
        axes.plot(x[order], 100 * share.ravel()[order], ".-", markersize=3)
        axes.axhline(100 * survey.threshold, color="crimson")
        axes.set(xlabel=x_label, ylabel=label, title=polarization.upper())
