"""Calibrated samples, with their tables and headlines."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from analysis.arguments import one_of
from analysis.arrays import Complexes, Flags, Floats
from analysis.calibration.transmission import Deviation, Transmission
from analysis.calls.material import S21_AS_INSERTION, Permittivity
from analysis.calls.plates.plate import MeasuredPlate
from analysis.calls.plates.summary import summary_of
from analysis.calls.result import Analysed, joined_by_name, without_repeats
from analysis.findings import Finding, note, warning
from analysis.formatting import hertz, with_uncertainty
from analysis.materials.measured import MeasuredMaterial
from analysis.tables import Rows, joined, table
from analysis.units import decibels, degrees

_SUMMARY = (
    "frequency_hz",
    "angle_deg",
    "magnitude_db",
    "phase_deg",
    "u_magnitude_db",
    "u_phase_deg",
)


class _OfPlates(Analysed):
    title = "Transmission"
    dimensions: ClassVar[Mapping[str, Sequence[str]]] = {
        "transmission": ["sample", "frequency_hz"],
        "permittivity": ["sample", "frequency_hz"],
        "limits": ["sample"],
        "summary": ["sample"],
    }
    plotted: ClassVar[Mapping[str, str]] = {"transmission": "magnitude_db"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CalibratedSample(_OfPlates):
    """Arrays run over `frequency`, and `u_` marks a standard uncertainty."""

    plate: MeasuredPlate
    frequency: Floats
    angle: float
    transmission: Transmission
    plain_ratio: Complexes
    nominal: Complexes | None
    """The insertion coefficient of its nominal stack."""
    permittivity: Permittivity | None
    """That of its unknown layer."""

    @classmethod
    def of(
        cls,
        plate: MeasuredPlate,
        frequency: Floats,
        angle: float,
        transmission: Transmission,
        plain_ratio: Complexes,
        nominal: Complexes | None,
        material: MeasuredMaterial | None,
    ) -> Self:
        return cls(
            findings=transmission.findings,
            tables={},
            headlines=[],
            plate=plate,
            frequency=frequency,
            angle=angle,
            transmission=transmission,
            plain_ratio=plain_ratio,
            nominal=nominal,
            permittivity=Permittivity.of(material) if material else None,
        )._described()

    @property
    def insertion(self) -> Complexes:
        """The transmission against the same path in air."""
        return self.transmission.value

    @property
    def u_magnitude_db(self) -> Floats:
        return self.transmission.u_db

    @property
    def u_phase(self) -> Floats:
        return self.transmission.u_phase

    @property
    def extrapolated(self) -> Flags:
        """Where no calibration vouches for the value."""
        return self.transmission.extrapolated

    @property
    def off_nominal(self) -> Deviation | None:
        return None if self.nominal is None else Deviation.between(self.insertion, self.nominal)

    @property
    def passed(self) -> bool | None:
        """Whether it keeps its limits, if it has any."""
        if self.plate.limits is None or self.off_nominal is None:
            return None
        return self.off_nominal.is_within(*(limit or math.inf for limit in self.plate.limits))

    @property
    def pass_or_fail(self) -> str:
        word = "Pass" if self.passed else "Fail"
        return f"{word} (extrapolated)" if self.transmission.outside_standards.any() else word

    def figures(self, *units: str) -> list[str]:
        """The magnitude and the phase in the middle of the band."""
        middle = self.transmission.middle
        values = float(decibels(self.insertion[middle])), float(degrees(self.insertion[middle]))
        uncertainties = self.u_magnitude_db[middle], np.degrees(self.u_phase[middle])
        return list(map(with_uncertainty, values, uncertainties, units))

    def _described(self) -> Self:
        """With its tables and headlines, and the findings on its limits and its material."""
        label, off = self.plate.label, self.off_nominal
        tables = {"transmission": _points(self)}
        findings, headlines = list(self.findings), [_headline(self)]
        if off is not None and self.passed is not None:
            tables["limits"] = table(
                sample=label,
                worst_db=off.decibels,
                worst_deg=np.degrees(off.radians),
                passed=self.passed,
            )
            headlines.append((self.pass_or_fail, f"{label} against its nominal stack"))
            if not self.passed:
                text = f"'{label}' fails its limits: it is off nominal by {off}."
                findings.append(warning("limits-failed", text))
        if material := self.permittivity:
            tables["permittivity"] = material.tables["permittivity"]
            findings += [*material.findings, note("s21-is-insertion", S21_AS_INSERTION)]
            headlines += material.headlines
        tables["summary"] = _summary([self])
        return replace(self, findings=without_repeats(findings), tables=tables, headlines=headlines)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CalibratedPlates(_OfPlates):
    """All samples together. `result[name]` is one of them."""

    samples: Mapping[str, CalibratedSample]
    notes: Sequence[Finding]
    """The findings that belong to no sample."""

    @classmethod
    def of(
        cls,
        samples: Sequence[CalibratedSample],
        notes: Sequence[Finding],
        assumptions: Sequence[str],
    ) -> Self:
        points = [
            {name: rows for name, rows in one.tables.items() if name != "summary"}
            for one in samples
        ]
        return cls(
            findings=[*without_repeats(f for one in samples for f in one.findings), *notes],
            tables=joined_by_name(points) | {"summary": _summary(samples)},
            headlines=[headline for one in samples for headline in one.headlines],
            assumptions=assumptions,
            samples={one.plate.label: one for one in samples},
            notes=notes,
        )

    @classmethod
    def of_angles(cls, parts: Sequence[Self]) -> Self:
        """The parts share their method and their standards."""
        samples = [one for part in parts for one in part.samples.values()]
        return cls.of(samples, parts[0].notes, parts[0].assumptions)

    def __iter__(self) -> Iterator[str]:
        return iter(self.samples)

    def __getitem__(self, name: str) -> CalibratedSample:
        return self.samples[name if name in self.samples else one_of("sample", name, self.samples)]


def _headline(sample: CalibratedSample) -> tuple[str, str]:
    middle = sample.transmission.middle
    caption = f"{sample.plate.label} at {hertz(sample.frequency[middle])}"
    plotted = sample.transmission.unwrapped_phase[middle]
    if abs(plotted) > np.pi:
        caption += f", phase wrapped from the plot's {np.degrees(plotted):.0f}°".replace("-", "−")
    return ", ".join(sample.figures("dB", "°")), caption


def _summary(samples: Sequence[CalibratedSample]) -> Rows:
    materials = [one.permittivity.tables["summary"] for one in samples if one.permittivity]
    return summary_of([*map(_summary_row, samples)], joined(materials) if materials else None)


def _summary_row(sample: CalibratedSample) -> Rows:
    points, middle = _points(sample), sample.transmission.middle
    return table(sample=sample.plate.label, **{name: points[name][middle] for name in _SUMMARY})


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
