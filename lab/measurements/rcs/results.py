"""From a target's samples to its tables, findings and plots, for a job and a run alike."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.arrays import Floats
from analysis.formatting import hertz
from analysis.patterns.cuts import standard_angles
from analysis.planar.checks import Budget
from analysis.planar.scan import Scan
from analysis.planar.validity import ValidRegion
from analysis.scattering.cross_section import (
    NO_VALID_DIRECTION,
    CrossSection,
    calibrate,
    sphere_finding,
)
from lab.measurements.pattern.band import middle_frequency
from lab.measurements.planar.checks import budget_result, valid_headline
from lab.measurements.planar.keys import Samples
from lab.measurements.rcs.keys import ScatterKeys
from lab.measurements.rcs.plots import detail_plots, rcs_cuts_plot
from lab.reports.result import Result
from lab.reports.tables import Rows, Table, joined, table

_MOST_PLOTTED_ASPECTS = 4


@dataclass(frozen=True)
class Aspect:
    """An object's scan and the empty room's, at one angle of the turntable if there is one."""

    lit: Samples
    room: Samples
    turntable: float | None = None

    def scattered(self, keys: ScatterKeys, frequency: float) -> Scan:
        return keys.scan(self.lit, frequency).minus(keys.scan(self.room, frequency))

    @property
    def columns(self) -> dict[str, float]:
        """The leading columns of its rows."""
        return {} if self.turntable is None else {"turntable_deg": math.degrees(self.turntable)}


def rcs_result(
    keys: ScatterKeys,
    aspects: Sequence[Aspect],
    sphere: Aspect,
    diameter: float,
    noise: float = 0.0,
    drift: Floats | None = None,
) -> Result:
    """A run knows its samples' rms `noise`, and the `drift` that is left at each frequency."""
    samples, setup = aspects[0].lit, keys.setup
    co_polarization = keys.co_polarization or setup.lit_polarization
    result = Result("Bistatic cross section")
    result.findings += keys.scan_findings(samples) + setup.findings(samples.polarizations)

    calibrations, cuts, summaries = [], [], []
    budgets: defaultdict[float, list[Budget]] = defaultdict(list)
    for column, frequency in enumerate(samples.frequencies.tolist()):
        calibration = calibrate(setup, sphere.scattered(keys, frequency), diameter)
        calibrations.append(calibration)
        for number, aspect in enumerate(aspects):
            scattered = aspect.scattered(keys, frequency)
            section = CrossSection(setup, scattered, keys.target_size, calibration, co_polarization)
            cuts.append(_cuts_table(aspect, section))
            summaries.append(_summary_table(aspect, section))
            if drift is not None and math.isfinite(section.peak_dbsm):
                lit = keys.scan(aspect.lit, frequency)
                budgets[frequency].append(section.budget(lit, noise, drift[column]))
            in_the_middle = frequency == middle_frequency(samples.frequencies)
            if in_the_middle and number < _MOST_PLOTTED_ASPECTS:
                result.add(_shown_result(aspect, section, cuts[-1], in_detail=number == 0))

    result.tables = {"rcs": joined(cuts), "summary": joined(summaries)}
    if budgets:  # each frequency's is that of its worst angle
        worst = {f: max(found, key=lambda b: b.levels_db[-1]) for f, found in budgets.items()}
        result.add(budget_result(worst))
    result.headlines.append(_valid_angle_headline(result.tables["summary"], section.far.region))
    if not result.tables["rcs"]["valid"].any():
        result.findings.append(NO_VALID_DIRECTION)
    result.findings.append(sphere_finding(calibrations))
    return result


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
    return table(
        **aspect.columns,
        frequency_hz=section.far.frequency,
        peak_rcs_dbsm=section.peak_dbsm,
        valid_angle_deg=math.degrees(section.far.region.angle),
        older_valid_angle_deg=math.degrees(section.older_valid_angle),
        sphere_misfit_db=section.calibration.misfit_db,
    )


def _shown_result(aspect: Aspect, section: CrossSection, cuts: Table, in_detail: bool) -> Result:
    """The headline and the plots of one aspect."""
    at = f"at {hertz(section.far.frequency)}"
    if aspect.turntable is not None:
        at += f", turned {math.degrees(aspect.turntable):g}°"
    peak = f"{section.peak_dbsm:.2f} dBsm".replace("-", "−")
    plots = [rcs_cuts_plot(cuts, at)]
    if in_detail:
        plots += detail_plots(section, at)
    return Result("", headlines=[(peak, f"highest in the valid region {at}")], plots=plots)


def _valid_angle_headline(summary: Rows, region: ValidRegion) -> tuple[str, str]:
    """The band's least valid angle, or else the spans of `region`."""
    angle = summary["valid_angle_deg"].min()
    if not angle:
        return valid_headline(region)
    older = summary["older_valid_angle_deg"].min()
    return f"{angle:.1f}°", f"valid angle; the older rule, from edge to edge, gives {older:.1f}°"
