"""A pattern as the rows of tables, and as headlines."""

import math

import numpy as np

from analysis.band import middle_frequency
from analysis.findings import Finding, note, warning
from analysis.formatting import hertz, with_uncertainty
from analysis.patterns.bounds import lobe_or_bound, ratio_or_bound
from analysis.patterns.cuts import CutAngles, Cuts, cut_pattern, cut_through_peak, phase_reference
from analysis.patterns.directions import Directions
from analysis.patterns.gain import NOTABLE_POLARIZATION_LOSS_DB, Radiation
from analysis.patterns.polarization import axial_ratio_db, in_words
from analysis.tables import Rows, Table, table
from analysis.units import decibels, degrees

_MEANINGLESS_PHI_DEG = 45  # so uncertain a φ is that of a beam on boresight


def cuts_table(radiation: Radiation, angles: CutAngles | None = None) -> Table:
    """The rows of cuts.csv, or those at other angles. θ runs fastest."""
    pattern = radiation.pattern
    cuts = cut_pattern(pattern, radiation.beam, angles)
    return cut_rows(cuts, pattern.frequency, pattern.has_both_polarizations)


def cut_rows(cuts: Cuts, frequency: float, has_both_polarizations: bool) -> Table:
    return table(
        frequency_hz=frequency,
        phi_deg=cuts.angles.phi_deg[:, None],
        theta_deg=cuts.angles.theta_deg,
        co_db=decibels(cuts.co),
        cross_db=decibels(cuts.cross),
        co_deg=degrees(cuts.co),
        valid=cuts.valid,
        cross_deg=degrees(cuts.cross),
        e_theta_db=decibels(cuts.e_theta),
        e_theta_deg=degrees(cuts.e_theta),
        e_phi_db=decibels(cuts.e_phi),
        e_phi_deg=degrees(cuts.e_phi),
        rhcp_db=decibels(cuts.rhcp),
        lhcp_db=decibels(cuts.lhcp),
        axial_ratio_db=cuts.axial_ratio_db,
        ill_conditioned=cuts.ill_conditioned,
        both_polarizations=has_both_polarizations,
    )


def peak_cuts_table(radiation: Radiation) -> Table:
    """The rows of peak_cuts.csv."""
    cuts = cut_through_peak(radiation.pattern, radiation.beam)
    return table(
        frequency_hz=radiation.pattern.frequency,
        along=[["x"], ["y"]],
        offset_deg=np.degrees(cuts.offsets),
        theta_deg=np.degrees(cuts.directions.theta),
        phi_deg=np.degrees(cuts.directions.phi),
        co_db=decibels(cuts.co),
        cross_db=decibels(cuts.cross),
        co_deg=degrees(cuts.co),
        cross_deg=degrees(cuts.cross),
        valid=cuts.valid,
    )


def summary_table(radiation: Radiation, valid_angle: float) -> Table:
    """The row of summary.csv. `valid_angle` is that of the widest valid cone round boresight."""
    pattern, beam = radiation.pattern, radiation.beam
    row = table(
        frequency_hz=pattern.frequency,
        peak_theta_deg=math.degrees(beam.theta),
        peak_phi_deg=math.degrees(beam.phi),
        beamwidth_x_deg=math.degrees(beam.widths[0]),
        beamwidth_y_deg=math.degrees(beam.widths[1]),
        directivity_dbi=radiation.directivity_dbi,
        valid_angle_deg=math.degrees(valid_angle),
        side_lobe_x_db=beam.side_lobes_db[0],
        side_lobe_y_db=beam.side_lobes_db[1],
        axial_ratio_db=axial_ratio_db(pattern.field(beam.peak)),
    )
    if radiation.gain_dbi is not None and radiation.total_gain_dbi is not None:
        row |= table(gain_dbi=radiation.gain_dbi, total_gain_dbi=radiation.total_gain_dbi)
    null, reference = beam.null, phase_reference(pattern, beam)
    row |= table(
        co_polarization=beam.co_polarization,
        polarization_loss_db=beam.polarization_loss_db,
        null_depth_db=null.depth_db if null else math.nan,
        null_theta_deg=math.degrees(null.direction.theta) if null else math.nan,
        null_phi_deg=math.degrees(null.direction.phi) if null else math.nan,
        phase_reference_theta_deg=math.degrees(reference.theta),
        phase_reference_phi_deg=math.degrees(reference.phi),
    )
    if pattern.covers_sphere:
        row |= table(front_to_back_db=beam.front_to_back_db)
    return row | table(**_uncertainties(radiation), **_efficiencies(radiation))


def _efficiencies(radiation: Radiation) -> dict[str, float]:
    """The radiated power over that offered, and over that accepted if the match is known."""
    if not radiation.gain_scale:
        return {}
    columns = {}
    for name, share in (("total", 1.0), ("radiation", radiation.accepted)):
        if share:
            columns[f"{name}_efficiency"] = radiation.efficiency / share
            columns[f"u_{name}_efficiency"] = radiation.u_efficiency / share
    return columns


def _uncertainties(radiation: Radiation) -> dict[str, float]:
    """The `u_` columns of summary.csv."""
    own = radiation.uncertainty
    if own is None:
        return {}
    columns = {
        "u_peak_theta_deg": math.degrees(own.theta),
        "u_peak_phi_deg": math.degrees(own.phi),
        "u_beamwidth_x_deg": math.degrees(own.widths[0]),
        "u_beamwidth_y_deg": math.degrees(own.widths[1]),
        "u_directivity_dbi": own.directivity_db,
        "u_side_lobe_x_db": own.side_lobes_db[0],
        "u_side_lobe_y_db": own.side_lobes_db[1],
        "u_null_depth_db": own.null_db,
    }
    if radiation.pattern.covers_sphere:
        columns["u_front_to_back_db"] = own.front_to_back_db
    if radiation.gain_scale:
        columns |= {"u_gain_dbi": own.gain_db, "u_total_gain_dbi": own.gain_db}
    return columns


def summary_findings(summary: Rows) -> list[Finding]:
    """What the rows of a whole band show, and its middle frequency does not."""
    found = []
    frequencies, loss_db = summary["frequency_hz"], summary["polarization_loss_db"]
    is_notable = loss_db >= NOTABLE_POLARIZATION_LOSS_DB
    if is_notable.any() and not is_notable[frequencies == middle_frequency(frequencies)].any():
        text = (
            f"The polarisation changes over the band. At {hertz(frequencies[loss_db.argmax()])} "
            f"the co-polar peak lies {loss_db.max():.1f} dB below that of both polarisations, so "
            "read each co-polar figure with its polarization_loss_db."
        )
        found.append(warning("polarization-changes", text))
    if count := np.count_nonzero(summary["phase_reference_theta_deg"]):
        text = (
            f"The pattern has a null on boresight or in its beam, at {count} of "
            f"{len(frequencies)} frequencies. Its phases there are against a lobe, whose direction "
            "summary.csv gives."
        )
        found.append(note("phase-reference", text))
    return found


def beam_headlines(radiation: Radiation) -> list[tuple[str, str]]:
    beam, uncertainties = radiation.beam, _uncertainties(radiation)

    def shown(value: float, column: str, unit: str) -> str:
        if math.isnan(value):
            return "none"
        return with_uncertainty(value, uncertainties.get(f"u_{column}", math.nan), unit)

    at = f"at {hertz(radiation.pattern.frequency)}"
    if radiation.gain_dbi is None:
        level = (shown(radiation.directivity_dbi, "directivity_dbi", "dBi"), f"directivity {at}")
    else:
        level = (shown(radiation.gain_dbi, "gain_dbi", "dBi"), f"gain {at}")
    theta = shown(math.degrees(beam.theta), "peak_theta_deg", "°")
    phi = shown(math.degrees(beam.phi), "peak_phi_deg", "°")
    has_no_phi = uncertainties.get("u_peak_phi_deg", 0) > _MEANINGLESS_PHI_DEG
    widths = [
        shown(math.degrees(width), f"beamwidth_{axis}_deg", "°")
        for axis, width in zip("xy", beam.widths, strict=True)
    ]
    headlines = [
        level,
        (f"θ {theta}" if has_no_phi else f"θ {theta}, φ {phi}", "beam peak"),
        (widths[beam.ring.across], "beamwidth across the ring")
        if beam.ring
        else (" × ".join(widths), "beamwidths along x and y"),
        ("both together", "polarisations")
        if beam.of_total_power
        else (in_words(beam.co_polarization), "co-polarisation"),
    ]
    if not math.isnan(beam.front_to_back_db):
        u_db = uncertainties.get("u_front_to_back_db", math.nan)
        headlines.append(
            (ratio_or_bound(round(beam.front_to_back_db, 4), u_db, "dB"), "front to back")
        )
    if radiation.gain_scale and (radiation.pattern.covers_sphere or radiation.accepted):
        percent = 100 / (radiation.accepted or 1)
        value = with_uncertainty(
            percent * radiation.efficiency, percent * radiation.u_efficiency, "%"
        )
        what = "radiation efficiency" if radiation.accepted else "efficiency, with the mismatch"
        headlines.append((value, what))
    if beam.null:
        depth = lobe_or_bound(
            beam.null.depth_db, uncertainties.get("u_null_depth_db", math.nan), "dB"
        )
        headlines.append((depth, f"null at {_direction(beam.null.direction)}"))
    return headlines


def _direction(direction: Directions) -> str:
    return f"θ {math.degrees(direction.theta):.2f}°, φ {math.degrees(direction.phi):.1f}°"
