"""`analysis: transmission`: the insertion loss and phase of plates."""

from collections.abc import Sequence
from functools import partial
from pathlib import PurePath
from typing import Annotated, Self

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field, model_validator

from analysis.arrays import Complexes
from analysis.calibration import gated_reflect_line
from analysis.calibration.plates import MOST_LEVERAGE, Transmission
from analysis.formatting import hertz
from analysis.io.sweeps import Sweep, common_frequency, read_sweep
from analysis.units import DB_PER_NEPER, decibels, degrees
from lab.files.calibration import CalibrationSpec
from lab.files.data_files import SweepFiles
from lab.files.fields import Incidence, Name, SParameter
from lab.files.layers import describe
from lab.measurements.base.job import Job
from lab.measurements.permittivity import solve
from lab.measurements.transmission.keys import Calibration, Limits, Method, Plate, PlateSpec
from lab.reports.result import Plot, Result, table

_MOST_PLOTS = 12
_METHODS = {
    "cross-ratio": "Cross-ratio calibration through three standards.",
    "gate": "Ratio to the empty window, after a time gate on both.",
    "grl": "Gated-reflect-line calibration from the empty fixture and a metal plate.",
    "thru": "Plain ratio to the empty window.",
}


class FiledPlate(PlateSpec):
    name: Name | None = None
    file: SweepFiles
    """Several files are repeats."""

    @property
    def label(self) -> str:
        return self.name or PurePath(self.file[0].path.name).stem


class TransmissionJob(Job, Method):
    standards: Annotated[list[FiledPlate], Field(min_length=1, max_length=30)]
    samples: Annotated[list[FiledPlate], Field(min_length=1)]
    angle: Incidence = 0.0
    parameter: SParameter = "S21"
    calibration: CalibrationSpec | None = None

    @model_validator(mode="after")
    def _roles(self) -> Self:
        for standard in self.standards:
            if standard.is_sample:
                raise ValueError(
                    f"the standard '{standard.label}' needs known layers ([] if empty)"
                )
        names = [sample.label for sample in self.samples]
        for sample in self.samples:
            if not sample.is_sample:
                raise ValueError(f"give the known stack of the sample '{sample.label}' as nominal")
            if names.count(sample.label) > 1:
                raise ValueError(f"two samples are named '{sample.label}'")
        return self

    def analyse(self) -> Result:
        specs = [*self.standards, *self.samples]
        sweeps = [[read_sweep(file.source) for file in spec.file] for spec in specs]
        frequency = common_frequency([sweep for repeats in sweeps for sweep in repeats])
        notes = Result("")
        if self.calibration:
            corrected = iter(self.calibration.applied([s for some in sweeps for s in some], notes))
            sweeps = [[next(corrected) for _ in repeats] for repeats in sweeps]
        if self.chosen_method == "grl":
            for repeats in sweeps:
                repeats[0].together(["S11", "S22"])
        plates = [
            Plate(spec.label, spec, partial(_stacked, repeats))
            for spec, repeats in zip(specs, sweeps, strict=True)
        ]
        span = self.gate.span if self.gate else None
        setup = (self.chosen_method, span, self.angle, self.polarization, self.parameter)
        result = transmission_result([Calibration(plates, frequency, *setup)])
        result.add(notes)
        if self.chosen_method == "grl":
            result.old_warnings += sweeps[0][0].calibration_warnings(gated_reflect_line.PARAMETERS)
        return result


def _stacked(sweeps: Sequence[Sweep], parameter: str) -> Complexes:
    return np.array([sweep.trace(parameter) for sweep in sweeps])


def transmission_result(calibrations: Sequence[Calibration]) -> Result:
    """One calibration for each angle."""
    result = Result("Transmission")
    oblique = any(calibration.angle for calibration in calibrations)
    rows: list[dict[str, object]] = []
    for calibration in calibrations:
        for plate in calibration.plates:
            if plate.spec.is_sample:
                where = f" at {np.degrees(calibration.angle):g}° {calibration.polarization.upper()}"
                rows.append(_add_sample(result, calibration, plate, plate.name + where * oblique))
    names = dict.fromkeys(name for row in rows for name in row)
    middle = hertz(calibrations[0].frequency[len(calibrations[0].frequency) // 2])
    caption = f"Insertion transmission at {middle}, with standard uncertainties"
    result.shown.insert(0, (caption, {name: [row.get(name, "") for row in rows] for name in names}))
    if len(result.plots) > _MOST_PLOTS:
        result.old_notes.append(
            f"Only the first {_MOST_PLOTS} plots are shown; the tables have all."
        )
        del result.plots[_MOST_PLOTS:]
    _describe_method(result, calibrations[0])
    return result


def _describe_method(result: Result, calibration: Calibration) -> None:
    result.old_notes.append(
        f"{_METHODS[calibration.method]} Phase is against the same path in air."
    )
    if calibration.method == "thru":
        result.old_warnings.append(
            "This is the plain ratio to the empty window. Leakage, mismatch and room echoes stay "
            "in it, often 0.5 dB or more, and are not in its uncertainty. Every point is marked "
            "`extrapolated`. Three standards would remove them."
        )
    if calibration.method in ("gate", "grl"):
        result.banners.append(
            "This method cannot see what leaks round the plate. That is not in the uncertainty, "
            "and can be a tenth of a decibel where the plate spans few wavelengths."
        )
    if calibration.method != "cross-ratio":
        return
    standards = [plate for plate in calibration.plates if plate.spec.is_standard]
    layers = [layer for plate in standards for layer in plate.spec.layers or ()]
    listed = "; ".join(f"{plate.name}, {describe(plate.spec.layers or ())}" for plate in standards)
    omitted = {
        "the standards' thickness (give u_thickness)": not any(x.u_thickness for x in layers),
        "their permittivity (give u_eps)": not any(x.u_eps for x in layers),
        "the calibration model (measure a fourth standard)": len(standards) < 4,
    }
    result.old_notes.append(f"Standards: {listed}.")
    if missing := [what for what, is_omitted in omitted.items() if is_omitted]:
        result.old_notes.append(
            f"The uncertainty has noise and repeats, but leaves out {', '.join(missing)}."
        )


def _add_sample(
    result: Result, calibration: Calibration, plate: Plate, label: str
) -> dict[str, object]:
    frequency, middle = calibration.frequency, len(calibration.frequency) // 2
    found, plain = calibration.calibrate(plate, result.old_warnings), calibration.thru_only(plate)
    outside = found.leverage > MOST_LEVERAGE
    rows = table(
        sample=plate.name,
        frequency_hz=frequency,
        angle_deg=np.degrees(calibration.angle),
        magnitude_db=decibels(found.value),
        phase_deg=degrees(found.value),
        u_magnitude_db=found.u_db,
        u_phase_deg=np.degrees(found.u_phase),
        thru_only_db=decibels(plain),
        thru_only_deg=degrees(plain),
        extrapolated=outside | (calibration.method == "thru"),
    )
    result.add(Result("", {"transmission": rows}))
    decibel, degree = rows["magnitude_db"][middle], rows["phase_deg"][middle]
    figure = f"{decibel:.3f} dB, {degree:.2f}°".replace("-", "−")
    result.headlines.append((figure, f"{label} at {hertz(frequency[middle])}"))
    summary: dict[str, object] = {
        "Sample": label,
        "Magnitude (dB)": f"{decibel:.4f} ± {found.u_db[middle]:.4f}".replace("-", "−"),
        "Phase (°)": f"{degree:.3f} ± {rows['u_phase_deg'][middle]:.3f}".replace("-", "−"),
    }
    if found.standards:
        summary["Standards"] = ", ".join(found.standards)
    summary["Plain ratio is off by up to"] = _worst(np.log(plain / found.value))
    if outside.any():
        result.old_warnings.append(
            f"'{label}' lies outside its standards at {outside.sum()} of {outside.size} "
            f"frequencies, where their errors grow up to {found.leverage.max():.0f} times. Those "
            "points are marked `extrapolated`. Add a standard that is more like the sample."
        )
    for spare, error in found.model_errors.items():
        through = ", ".join(found.standards)
        note = f"Model check: through {through}, the spare {spare} is off by up to {_worst(error)}."
        result.add(Result("", old_notes=[note]))
    nominal = None if plate.spec.nominal is None else calibration.insertion(plate.spec.nominal)
    if nominal is not None:
        summary |= _against_nominal(
            result, plate, label, np.log(found.value / nominal), bool(outside.any())
        )
    caption = f"{label}: calibrated, with a band of twice its uncertainty, and the plain ratio."
    result.plots.append(Plot(caption, partial(_draw, calibration, plate, found, nominal)))
    if calibration.method == "gate":
        caption = f"{label}: the responses in time. The shaded part is kept."
        result.plots.append(Plot(caption, partial(_draw_gate, calibration, plate), 2.6))
    if plate.spec.has_unknown:
        result.add(solve.of_plate(calibration, plate, found, label))
    return summary


def _worst(log_ratio: Complexes) -> str:
    decibel, degree = (
        DB_PER_NEPER * np.abs(log_ratio.real).max(),
        np.degrees(np.abs(log_ratio.imag).max()),
    )
    return f"{decibel:.3f} dB, {degree:.2f}°"


def _against_nominal(
    result: Result, plate: Plate, label: str, error: Complexes, extrapolated: bool
) -> dict[str, object]:
    summary: dict[str, object] = {"Off nominal by up to": _worst(error)}
    if limits := plate.spec.limits:
        decibel, radian = DB_PER_NEPER * np.abs(error.real).max(), np.abs(error.imag).max()
        passed = decibel <= (limits.magnitude or np.inf) and radian <= (limits.phase or np.inf)
        verdict = "Pass" if passed else "Fail"
        if extrapolated:
            verdict += " (extrapolated)"
        summary["Limits"] = verdict
        result.headlines.append((verdict, f"{label} against its nominal stack"))
        row = table(sample=label, worst_db=decibel, worst_deg=np.degrees(radian), passed=passed)
        result.add(Result("", {"limits": row}))
        if not passed:
            result.old_warnings.append(
                f"'{label}' fails its limits: it is off nominal by {_worst(error)}."
            )
    return summary


def _draw(
    calibration: Calibration,
    plate: Plate,
    found: Transmission,
    nominal: Complexes | None,
    figure: Figure,
) -> None:
    gigahertz, limits = calibration.frequency / 1e9, plate.spec.limits or Limits()
    phase = np.degrees(np.unwrap(np.angle(found.value)))
    views = [
        ("Magnitude (dB)", decibels, found.u_db, limits.magnitude or 0),
        (
            "Phase (°)",
            lambda value: phase + degrees(value / found.value),
            np.degrees(found.u_phase),
            np.degrees(limits.phase or 0),
        ),
    ]
    panels = figure.subplots(1, 2)
    marker = "o" if len(gigahertz) < 10 else ""
    for axes, (name, view, spread, limit) in zip(panels, views, strict=True):
        curve = view(found.value)
        axes.plot(
            gigahertz,
            view(calibration.thru_only(plate)),
            color="0.65",
            marker=marker,
            label="Plain ratio",
        )
        axes.fill_between(
            gigahertz, curve - 2 * spread, curve + 2 * spread, alpha=0.25, linewidth=0
        )
        axes.plot(gigahertz, curve, color="C0", marker=marker, label="Calibrated")
        if (outside := found.leverage > MOST_LEVERAGE).any():
            axes.plot(
                gigahertz[outside],
                curve[outside],
                "x",
                color="C3",
                markersize=4,
                label="Extrapolated",
            )
        if nominal is not None:
            axes.plot(gigahertz, view(nominal), "--", color="C1", label="Nominal")
            for sign in (-1, 1) if limit else ():
                axes.plot(
                    gigahertz,
                    view(nominal) + sign * limit,
                    ":",
                    color="C1",
                    label="Limits" if sign > 0 else "",
                )
        axes.set(xlabel="Frequency (GHz)", ylabel=name)
    panels[1].legend()


def _draw_gate(calibration: Calibration, plate: Plate, figure: Figure) -> None:
    axes = figure.subplots()
    empty, loaded = calibration.profiles(plate.reading(calibration.parameter))
    for profile, name in ((empty, "Empty"), (loaded, "Sample")):
        nanoseconds = 1e9 * profile.offsets(empty.peak)
        order = nanoseconds.argsort()
        axes.plot(
            nanoseconds[order], decibels(profile.power / empty.power.max())[order] / 2, label=name
        )
    half = 0.5e9 * (calibration.span or 0)
    axes.axvspan(-half, half, color="C2", alpha=0.15, linewidth=0)
    axes.set(xlabel="Delay after the direct path (ns)", ylabel="dB", ylim=(-100, 5))
    axes.legend()
