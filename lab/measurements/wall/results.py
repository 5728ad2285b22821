"""A surveyed wall, and its best thicknesses, as tables and headlines."""

from collections.abc import Sequence

import numpy as np

from analysis.formatting import hertz
from analysis.materials.wall_design import Band, BestThicknesses, WallSurvey
from analysis.tables import Rows, joined, table
from analysis.units import decibels, degrees
from lab.measurements.wall.plots import power_plot
from lab.reports.result import Result

_NO_TRANSMISSION_DB = -300.0  # stands for zero, so that the table holds only numbers
_MOST_BANDS_IN_HEADLINE = 6


def survey_result(survey: WallSurvey) -> Result:
    verb = "absorbed" if survey.on_metal else "transmitted"
    return Result(
        "",
        tables={"wall": _responses(survey), "bands": _bands(survey)},
        findings=list(survey.findings),
        headlines=_headlines(survey, verb),
        plots=[power_plot(survey, verb)],
    )


def thicknesses_result(given: Sequence[float], best: BestThicknesses, band: Band) -> Result:
    numbers = np.arange(1, len(given) + 1)
    given_mm = 1000 * np.array(given)
    best_mm = 1000 * np.array(best.thicknesses)
    caption = (
        f"Thicknesses for the best worst case from {hertz(band[0])} to {hertz(band[1])}. "
        "All results are for these"
    )
    return Result(
        "",
        tables={"layers": table(layer=numbers, given_mm=given_mm, thickness_mm=best_mm)},
        findings=list(best.findings),
        shown=[(caption, {"Layer": numbers, "Given (mm)": given_mm, "Best (mm)": best_mm})],
    )


def _responses(survey: WallSurvey) -> Rows:
    return joined(
        table(
            frequency_hz=survey.frequency,
            angle_deg=np.degrees(survey.angle[:, None]),
            polarization=polarization,
            transmission_db=_NO_TRANSMISSION_DB if survey.on_metal else wall.transmission_db,
            ipd_deg=0.0 if survey.on_metal else np.degrees(wall.phase_delay),
            reflection_db=decibels(wall.reflection),
            reflection_deg=degrees(wall.reflection),
        )
        for polarization, wall in survey.responses.items()
    )


def _bands(survey: WallSurvey) -> Rows:
    names, starts, stops = [], [], []
    for name, bands in survey.bands.items():
        for start, stop in bands:
            names.append(name)
            starts.append(start)
            stops.append(stop)
    return table(polarization=np.array(names, str), start_hz=starts, stop_hz=stops)


def _headlines(survey: WallSurvey, verb: str) -> list[tuple[str, str]]:
    low, high = np.degrees([survey.angle.min(), survey.angle.max()])
    angles = f"at {low:g}°" if low == high else f"at every angle from {low:g}° to {high:g}°"
    goal = f"{100 * survey.threshold:g} % or more {verb} {angles}"
    return [
        (_listed(survey.bands["te"]), f"TE: {goal}"),
        (_listed(survey.bands["tm"]), f"TM: {goal}"),
        (_listed(survey.bands["both"]), f"both: {goal}"),
    ]


def _listed(bands: Sequence[Band]) -> str:
    shown = bands[:_MOST_BANDS_IN_HEADLINE]
    words = [f"{start / 1e9:.3g}–{stop / 1e9:.3g} GHz" for start, stop in shown]
    if len(bands) > len(shown):
        words.append("…")
    return ", ".join(words) or "No band"
