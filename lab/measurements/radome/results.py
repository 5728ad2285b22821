"""A radome study as tables, headlines and plots."""

import numpy as np

from analysis.radomes.two_d.prediction import Prediction
from analysis.radomes.two_d.study import RadomeStudy
from analysis.tables import Rows, joined, table
from lab.measurements.radome.cases import METHOD_NAMES, RadomeCase
from lab.measurements.radome.keys import RadiusRange
from lab.measurements.radome.plots import radome_plots
from lab.reports.result import Result

_TWO_DIMENSIONS = (
    "This is a two-dimensional model: the radome is an endless cylinder of this cross "
    "section, and the antenna a strip. A body of revolution gives other figures."
)


def radome_result(study: RadomeStudy, radii: RadiusRange | None) -> Result:
    figures, patterns = [], []
    for index, by_method in enumerate(study.predictions):
        radius_column = {radii.column: radii.millimetres[index]} if radii else {}
        for prediction in by_method.values():
            figures.append(_figures(prediction, radius_column))
            patterns.append(_patterns(prediction, radius_column))
    transmission = np.array([prediction.transmission for prediction in study.best])
    lowest = RadomeCase.of_largest(-transmission, study, radii)
    return Result(
        "Radome",
        tables={"radome": joined(figures), "pattern": joined(patterns)},
        findings=list(study.findings),
        headlines=[_lowest_transmission(lowest), *_largest_shift(study, radii), _delays(study)],
        plots=radome_plots(lowest),
        banners=[_TWO_DIMENSIONS],
    )


def _figures(prediction: Prediction, radius_column: dict[str, float]) -> Rows:
    return table(
        method=prediction.method.value,
        **radius_column,
        scan_deg=np.degrees(prediction.scans),
        transmission_percent=100 * prediction.transmission,
        ipd_deg=np.degrees(prediction.phase_delay),
        boresight_error_mrad=1000 * prediction.boresight_error,
        trusted=prediction.trusted,
        least_radius_wavelengths=prediction.least_radius,
        mesh_error_percent=100 * prediction.transmission_error,
        mesh_error_deg=np.degrees(prediction.phase_error),
    )


def _patterns(prediction: Prediction, radius_column: dict[str, float]) -> Rows:
    return table(
        method=prediction.method.value,
        **radius_column,
        scan_deg=np.degrees(prediction.scans)[:, None],
        angle_deg=np.degrees(prediction.pattern_angles),
        bare_db=prediction.bare_db,
        covered_db=prediction.covered_db,
    )


def _lowest_transmission(case: RadomeCase) -> tuple[str, str]:
    percent = 100 * case.best.transmission[case.scan_index]
    method = METHOD_NAMES[case.best.method].lower()
    return f"{percent:.1f} %", f"lowest transmission, {_where(case)} ({method})"


def _largest_shift(study: RadomeStudy, radii: RadiusRange | None) -> list[tuple[str, str]]:
    """There is no such headline if the beam falls apart in every case."""
    errors = np.abs([prediction.boresight_error for prediction in study.best])
    if np.isnan(errors).all():
        return []
    case = RadomeCase.of_largest(errors, study, radii)
    return [(f"{1000 * np.nanmax(errors):.1f} mrad", f"largest boresight error, {_where(case)}")]


def _delays(study: RadomeStudy) -> tuple[str, str]:
    delays = np.degrees([prediction.phase_delay for prediction in study.best])
    low, high = f"{delays.min():.1f}°", f"{delays.max():.1f}°"
    return (low if low == high else f"{low} to {high}"), "insertion phase delay"


def _where(case: RadomeCase) -> str:
    return str(case) if case.best.trusted[case.scan_index] else f"{case}, not trusted"
