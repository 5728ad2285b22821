"""From a target's samples to its tables, findings and plots, for a job and a run alike."""

import math
from collections import defaultdict
from collections.abc import Sequence

from analysis.arrays import Floats
from analysis.band import middle_frequency
from analysis.formatting import hertz, with_uncertainty
from analysis.patterns.bounds import level_or_bound
from analysis.patterns.cuts import standard_angles
from analysis.planar.validity import ValidRegion
from analysis.scans.budget import Budget
from analysis.scattering.cross_section import CrossSection
from analysis.scattering.sphere_fit import calibrate
from analysis.scattering.target_checks import (
    NO_VALID_DIRECTION,
    check_peak,
    peak_findings,
)
from analysis.tables import Rows, Table, joined, table
from analysis.units import DB_PER_NEPER
from lab.measurements.planar.checks import valid_headline
from lab.measurements.rcs.aspects import Aspect, check_set_up
from lab.measurements.rcs.keys import ScatterKeys
from lab.measurements.rcs.plots import detail_plots, rcs_cuts_plot
from lab.measurements.scan.budget import budget_result
from lab.reports.result import Result

_MOST_PLOTTED_ASPECTS = 4


def rcs_result(
    keys: ScatterKeys,
    aspects: Sequence[Aspect],
    sphere: Aspect,
    diameter: float,
    noise: float = 0.0,
    drift: Floats | None = None,
) -> Result:
    """A run knows its samples' rms `noise`, and the `drift` that is left at each frequency."""
    samples = aspects[0].lit
    co_polarization = keys.co_polarization or keys.setup.lit_polarization
    calibrations = [
        calibrate(sphere.field(keys, f, diameter)) for f in samples.frequencies.tolist()
    ]
    worst_fit = max(calibrations, key=lambda calibration: calibration.match.misfit_as_placed)
    found, places = check_set_up(keys, aspects, sphere, diameter, worst_fit.frequency)
    result = Result("Bistatic cross section", findings=found)

    cuts, summaries, checks = [], [], []
    budgets: defaultdict[float, list[Budget]] = defaultdict(list)
    for column, calibration in enumerate(calibrations):
        frequency = calibration.frequency
        left = 0.0 if drift is None else float(drift[column])
        for number, (aspect, place) in enumerate(zip(aspects, places, strict=True)):
            target = aspect.field(keys, frequency, keys.target_size).about(place)
            section = CrossSection(target, calibration, co_polarization, left)
            cuts.append(_cuts_table(aspect, section))
            summaries.append(_summary_table(aspect, section))
            if math.isfinite(section.peak.dbsm):
                checks.append(check_peak(section))
                if drift is not None:
                    budgets[frequency].append(section.budget(noise))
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
    result.findings += peak_findings(checks)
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


def _shown_result(aspect: Aspect, section: CrossSection, cuts: Table, in_detail: bool) -> Result:
    """The headline and the plots of one aspect."""
    at = f"at {hertz(section.far.frequency)}"
    if aspect.turntable is not None:
        at += f", turned {math.degrees(aspect.turntable):g}°"
    peak = section.peak
    theta = with_uncertainty(math.degrees(peak.theta), math.degrees(peak.u_theta), "°")
    phi = with_uncertainty(math.degrees(peak.phi), math.degrees(peak.u_phi), "°")
    result = Result("", plots=[rcs_cuts_plot(cuts, at)])
    if in_detail:
        result.plots += detail_plots(section, at)
    if not section.errors_db:  # no direction is valid
        return result
    highest = level_or_bound(peak.dbsm, peak.u_db, peak.u_db / DB_PER_NEPER, "dBsm")
    result.headlines = [
        (highest, f"highest in the valid region {at}"),
        (f"θ = {theta}, φ = {phi}", "its direction"),
    ]
    if in_detail:
        terms = {
            "Term": [term.value for term in section.errors_db],
            "Standard uncertainty (dB)": [f"{u:.3f}" for u in section.errors_db.values()],
        }
        result.shown.append((f"The peak's uncertainty {at}", terms))
    return result


def _valid_angle_headline(summary: Rows, region: ValidRegion) -> tuple[str, str]:
    """The band's least valid angle, or else the spans of `region`."""
    angle = summary["valid_angle_deg"].min()
    if not angle:
        return valid_headline(region)
    older = summary["older_valid_angle_deg"].min()
    return f"{angle:.1f}°", f"valid angle; the older rule, from edge to edge, gives {older:.1f}°"
