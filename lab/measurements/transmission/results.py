"""Calibrated samples with their plots, and the report's overview."""

from collections.abc import Sequence

from analysis.calibration.transmission import Deviation
from analysis.calls.plates.results import CalibratedPlates, CalibratedSample
from analysis.findings import note
from analysis.formatting import hertz
from lab.measurements.base.presenting import presented
from lab.measurements.permittivity.plots import material_plots
from lab.measurements.transmission.plots import sample_plots
from lab.reports.result import Result

_MOST_PLOTS = 12


def transmission_result(found: CalibratedPlates) -> Result:
    samples = list(found.samples.values())
    result = presented(found)
    result.shown.append(_overview(samples))
    for sample in samples:
        result.plots += sample_plots(sample)
        if sample.permittivity:
            result.plots += material_plots(sample.permittivity.material)
    if len(result.plots) > _MOST_PLOTS:
        del result.plots[_MOST_PLOTS:]
        text = f"Only the first {_MOST_PLOTS} plots are shown; the tables have all."
        result.findings.append(note("plots-left-out", text))
    return result


def _overview(samples: Sequence[CalibratedSample]) -> tuple[str, dict[str, list[str]]]:
    """The report's table, with a row for each sample, under its caption."""
    middle = samples[0].frequency[samples[0].transmission.middle]
    rows = [_overview_row(sample) for sample in samples]
    headings = dict.fromkeys(heading for row in rows for heading in row)
    caption = f"Insertion transmission at {hertz(middle)}, with standard uncertainties"
    return caption, {heading: [row.get(heading, "") for row in rows] for heading in headings}


def _overview_row(sample: CalibratedSample) -> dict[str, str]:
    found = sample.transmission
    magnitude, phase = sample.figures("", "")
    row = {"Sample": sample.plate.label, "Magnitude (dB)": magnitude, "Phase (°)": phase}
    if found.standards:
        row["Standards"] = ", ".join(found.standards)
    row["Plain ratio is off by up to"] = str(Deviation.between(sample.plain_ratio, found.value))
    if sample.off_nominal is not None:
        row["Off nominal by up to"] = str(sample.off_nominal)
    if sample.passed is not None:
        row["Limits"] = sample.pass_or_fail
    return row
