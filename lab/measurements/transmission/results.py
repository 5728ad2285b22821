"""Calibrated samples as tables, headlines and plots."""

from collections.abc import Sequence

import numpy as np

from analysis.calibration.transmission import Deviation
from analysis.findings import Finding, note, warning
from analysis.formatting import hertz, with_uncertainty
from analysis.tables import Rows, table
from analysis.units import decibels, degrees
from lab.files.layers import describe
from lab.measurements.permittivity.results import S21_AS_INSERTION, material_result
from lab.measurements.transmission.plate_set import CalibratedSample, PlateSet, calibrate_samples
from lab.measurements.transmission.plots import sample_plots
from lab.measurements.transmission.summary import summary_of
from lab.reports.result import Result

_MOST_PLOTS = 12
_SUMMARY = (
    "frequency_hz",
    "angle_deg",
    "magnitude_db",
    "phase_deg",
    "u_magnitude_db",
    "u_phase_deg",
)
_LEAKAGE_UNSEEN = (
    "This method cannot see what leaks close by the plate's edge. That is not in the uncertainty, "
    "and can be a tenth of a decibel where the plate spans few wavelengths."
)


def transmission_result(sets: Sequence[PlateSet]) -> Result:
    """`sets` has one entry for each angle. They share their method and their standards."""
    samples = calibrate_samples(sets)
    result = Result("Transmission", shown=[_overview(samples)])
    for sample in samples:
        result.add(_sample_result(sample))
        result.add(_limits_result(sample))
        if sample.material:
            result.add(material_result(sample.material))
            result.add(Result("", findings=[note("s21-is-insertion", S21_AS_INSERTION)]))
    first = sets[0]
    rows = [_summary_row(sample) for sample in samples]
    result.tables["summary"] = summary_of(rows, result.tables.get("summary"))
    if first.method == "cross-ratio":
        result.findings += _notes_on_standards(first)
    elif first.method in ("gate", "thru"):
        result.banners.append(_LEAKAGE_UNSEEN)
    if len(result.plots) > _MOST_PLOTS:
        del result.plots[_MOST_PLOTS:]
        text = f"Only the first {_MOST_PLOTS} plots are shown; the tables have all."
        result.findings.append(note("plots-left-out", text))
    return result


def _sample_result(sample: CalibratedSample) -> Result:
    middle = sample.transmission.middle
    figure = ", ".join(_figures(sample, "dB", "°"))
    caption = f"{sample.label} at {hertz(sample.frequency[middle])}"
    plotted = sample.transmission.unwrapped_phase[middle]
    if abs(plotted) > np.pi:
        caption += f", phase wrapped from the plot's {np.degrees(plotted):.0f}°".replace("-", "−")
    return Result(
        "",
        tables={"transmission": _points(sample)},
        findings=sample.transmission.findings,
        headlines=[(figure, caption)],
        plots=sample_plots(sample),
    )


def _figures(sample: CalibratedSample, *units: str) -> list[str]:
    """The magnitude and the phase in the middle of the band."""
    found, middle = sample.transmission, sample.transmission.middle
    values = float(decibels(found.value[middle])), float(degrees(found.value[middle]))
    uncertainties = found.u_db[middle], np.degrees(found.u_phase[middle])
    return list(map(with_uncertainty, values, uncertainties, units))


def _summary_row(sample: CalibratedSample) -> Rows:
    points, middle = _points(sample), sample.transmission.middle
    return table(sample=sample.label, **{name: points[name][middle] for name in _SUMMARY})


def _points(sample: CalibratedSample) -> Rows:
    found = sample.transmission
    return table(
        sample=sample.plate.name,
        frequency_hz=sample.frequency,
        angle_deg=np.degrees(sample.angle),
        magnitude_db=decibels(found.value),
        phase_deg=degrees(found.value),
        u_magnitude_db=found.u_db,
        u_phase_deg=np.degrees(found.u_phase),
        thru_only_db=decibels(sample.plain_ratio),
        thru_only_deg=degrees(sample.plain_ratio),
        extrapolated=found.extrapolated,
    )


def _limits_result(sample: CalibratedSample) -> Result:
    """Pass or fail. The result is empty for a sample without `limits`."""
    off = sample.off_nominal
    if off is None or sample.passed is None:
        return Result("")
    row = table(
        sample=sample.label,
        worst_db=off.decibels,
        worst_deg=np.degrees(off.radians),
        passed=sample.passed,
    )
    headline = (_pass_or_fail(sample), f"{sample.label} against its nominal stack")
    result = Result("", tables={"limits": row}, headlines=[headline])
    if not sample.passed:
        text = f"'{sample.label}' fails its limits: it is off nominal by {off}."
        result.findings.append(warning("limits-failed", text))
    return result


def _pass_or_fail(sample: CalibratedSample) -> str:
    word = "Pass" if sample.passed else "Fail"
    return f"{word} (extrapolated)" if sample.transmission.outside_standards.any() else word


def _overview(samples: Sequence[CalibratedSample]) -> tuple[str, dict[str, list[str]]]:
    """The report's table, with a row for each sample, under its caption."""
    middle = samples[0].frequency[samples[0].transmission.middle]
    rows = [_overview_row(sample) for sample in samples]
    headings = dict.fromkeys(heading for row in rows for heading in row)
    caption = f"Insertion transmission at {hertz(middle)}, with standard uncertainties"
    return caption, {heading: [row.get(heading, "") for row in rows] for heading in headings}


def _overview_row(sample: CalibratedSample) -> dict[str, str]:
    found = sample.transmission
    magnitude, phase = _figures(sample, "", "")
    row = {"Sample": sample.label, "Magnitude (dB)": magnitude, "Phase (°)": phase}
    if found.standards:
        row["Standards"] = ", ".join(found.standards)
    row["Plain ratio is off by up to"] = str(Deviation.between(sample.plain_ratio, found.value))
    if sample.off_nominal is not None:
        row["Off nominal by up to"] = str(sample.off_nominal)
    if sample.passed is not None:
        row["Limits"] = _pass_or_fail(sample)
    return row


def _notes_on_standards(plate_set: PlateSet) -> list[Finding]:
    standards = [plate for plate in plate_set.plates if plate.spec.is_standard]
    listed = "; ".join(f"{plate.name}, {describe(plate.spec.layers or ())}" for plate in standards)
    notes = [note("standards", f"Standards: {listed}.")]
    layers = [layer for plate in standards for layer in plate.spec.layers or ()]
    left_out = []
    if not any(layer.u_thickness for layer in layers):
        left_out.append("the standards' thickness (give u_thickness)")
    if not any(layer.u_eps for layer in layers):
        left_out.append("their permittivity (give u_eps)")
    if left_out:
        text = f"The uncertainty leaves out {' and '.join(left_out)}."
        notes.append(note("uncertainty-leaves-out", text))
    return notes
