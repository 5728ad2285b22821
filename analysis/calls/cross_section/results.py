"""From a target's samples to its tables and findings."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from analysis.band import middle_frequency
from analysis.calls.budget import budget_table
from analysis.calls.cross_section.aspects import Aspect, Scattering, check_set_up
from analysis.calls.result import OverBand
from analysis.calls.scanner import valid_headline
from analysis.formatting import hertz, with_uncertainty
from analysis.patterns.bounds import level_or_bound
from analysis.patterns.cuts import standard_angles
from analysis.planar.validity import ValidRegion
from analysis.scans.budget import Budget
from analysis.scattering.cross_section import CrossSection, PeakFigures
from analysis.scattering.sphere_fit import calibrate
from analysis.scattering.target_checks import (
    NO_VALID_DIRECTION,
    check_peak,
    peak_findings,
)
from analysis.tables import Rows, Table, joined, table
from analysis.units import DB_PER_NEPER

_MOST_SHOWN_ASPECTS = 4


@dataclass(frozen=True)
class ShownAspect:
    """One aspect at the middle frequency."""

    section: CrossSection
    cuts: Table
    at: str
    """Its frequency and its angle, in words."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TargetCrossSection(OverBand):
    title = "Bistatic cross section"
    dimensions: ClassVar[Mapping[str, Sequence[str]]] = {
        "rcs": ["turntable_deg", "frequency_hz", "phi_deg", "theta_deg"],
        "summary": ["turntable_deg", "frequency_hz"],
        "budget": ["frequency_hz", "term"],
    }
    plotted: ClassVar[Mapping[str, str]] = {"rcs": "rcs_dbsm"}

    peaks: Sequence[PeakFigures]
    """By frequency, at the first aspect."""
    shown: Sequence[ShownAspect]

    def peak(self, frequency: float | None = None) -> PeakFigures:
        """The highest in the valid region: `dbsm`, `theta`, `phi`, `u_db`, `u_theta`, `u_phi`.

        It is that of the first aspect, and of the middle frequency unless another is given.
        """
        return self.peaks[self.number_of(frequency)]


def analyse_aspects(
    stated: Scattering, aspects: Sequence[Aspect], sphere: Aspect, diameter: float
) -> TargetCrossSection:
    samples = aspects[0].lit
    calibrations = [
        calibrate(sphere.field(stated, f, diameter)) for f in samples.frequencies.tolist()
    ]
    worst_fit = max(calibrations, key=lambda calibration: calibration.match.misfit_as_placed)
    found, places = check_set_up(stated, aspects, sphere, diameter, worst_fit.frequency)

    cuts, summaries, checks, peaks, shown = [], [], [], [], []
    budgets: defaultdict[float, list[Budget]] = defaultdict(list)
    for calibration in calibrations:
        frequency = calibration.frequency
        left = samples.drift_at(frequency) or 0.0
        for number, (aspect, place) in enumerate(zip(aspects, places, strict=True)):
            target = aspect.field(stated, frequency, stated.target_size).about(place)
            section = CrossSection(target, calibration, stated.co_polarization, left)
            cuts.append(_cuts_table(aspect, section))
            summaries.append(_summary_table(aspect, section))
            if number == 0:
                peaks.append(section.peak)
            if math.isfinite(section.peak.dbsm):
                checks.append(check_peak(section))
                if samples.drift is not None:
                    budgets[frequency].append(section.budget(samples.noise or 0.0))
            if frequency == middle_frequency(samples.frequencies) and number < _MOST_SHOWN_ASPECTS:
                shown.append(ShownAspect(section, cuts[-1], _in_words(aspect, frequency)))

    tables = {"rcs": joined(cuts), "summary": joined(summaries)}
    if budgets:  # each frequency's is that of its worst angle
        worst = {f: max(each, key=lambda b: b.levels_db[-1]) for f, each in budgets.items()}
        tables["budget"] = budget_table(worst)
    if not tables["rcs"]["valid"].any():
        found.append(NO_VALID_DIRECTION)
    headlines = [headline for one in shown for headline in _headlines(one)]
    return TargetCrossSection(
        findings=found + peak_findings(checks),
        tables=tables,
        headlines=[*headlines, _valid_angle_headline(tables["summary"], section.far.region)],
        frequencies=samples.frequencies,
        peaks=peaks,
        shown=shown,
    )


def _cuts_table(aspect: Aspect, section: CrossSection) -> Table:
    angles = standard_angles(section.far)
    directions = angles.directions
    levels = section.levels(directions)
    return table(
        **aspect.columns,
        frequency_hz=section.far.frequency,
        phi_deg=angles.phi_deg[:, None],
        theta_deg=angles.theta_deg,
        rcs_dbsm=levels.total_dbsm,
        co_dbsm=levels.co_dbsm,
        cross_dbsm=levels.cross_dbsm,
        valid=section.far.valid(directions),
    )


def _summary_table(aspect: Aspect, section: CrossSection) -> Table:
    peak = section.peak
    return table(
        **aspect.columns,
        frequency_hz=section.far.frequency,
        peak_rcs_dbsm=peak.dbsm,
        valid_angle_deg=math.degrees(section.far.region.angle),
        older_valid_angle_deg=math.degrees(section.older_valid_angle),
        sphere_misfit_db=section.calibration.misfit_db,
        u_peak_rcs_dbsm=peak.u_db,
        peak_theta_deg=math.degrees(peak.theta),
        u_peak_theta_deg=math.degrees(peak.u_theta),
        peak_phi_deg=math.degrees(peak.phi),
        u_peak_phi_deg=math.degrees(peak.u_phi),
    )


def _in_words(aspect: Aspect, frequency: float) -> str:
    at = f"at {hertz(frequency)}"
    return at if aspect.turntable is None else f"{at}, turned {math.degrees(aspect.turntable):g}°"


def _headlines(shown: ShownAspect) -> list[tuple[str, str]]:
    if not shown.section.errors_db:  # no direction is valid
        return []
    peak = shown.section.peak
    theta = with_uncertainty(math.degrees(peak.theta), math.degrees(peak.u_theta), "°")
    phi = with_uncertainty(math.degrees(peak.phi), math.degrees(peak.u_phi), "°")
    highest = level_or_bound(peak.dbsm, peak.u_db, peak.u_db / DB_PER_NEPER, "dBsm")
    return [
        (highest, f"highest in the valid region {shown.at}"),
        (f"θ = {theta}, φ = {phi}", "its direction"),
    ]


def _valid_angle_headline(summary: Rows, region: ValidRegion) -> tuple[str, str]:
    """The band's least valid angle, or else the spans of `region`."""
    angle = summary["valid_angle_deg"].min()
    if not angle:
        return valid_headline(region)
    older = summary["older_valid_angle_deg"].min()
    return f"{angle:.1f}°", f"valid angle; the older rule, from edge to edge, gives {older:.1f}°"
