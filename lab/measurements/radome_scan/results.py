"""From the bare and the covered samples to tables, findings and plots, for a job and a run."""

import math

import numpy as np

from analysis.findings import note
from analysis.formatting import hertz
from analysis.patterns.cuts import cut_pattern
from analysis.planar.checks import check_scan
from analysis.radomes.measured import RadomeEffect, compare_scans
from analysis.units import decibels, degrees
from lab.measurements.pattern.band import middle_frequency, shown_frequencies
from lab.measurements.pattern.tables import by_frequency
from lab.measurements.planar.checks import checks_result
from lab.measurements.planar.keys import Samples
from lab.measurements.radome_scan.keys import WallKeys
from lab.measurements.radome_scan.plots import radome_plots
from lab.reports.result import Result
from lab.reports.tables import Table, joined, table

_SUMMARY_HEADINGS = {
    "loss_db": "Loss (dB)",
    "ipd_deg": "Delay (°)",
    "beam_shift_x_mrad": "Shift x (mrad)",
    "beam_shift_y_mrad": "Shift y (mrad)",
    "beamwidth_change_x_deg": "Width x (°)",
    "beamwidth_change_y_deg": "Width y (°)",
    "side_lobe_change_x_db": "Side lobe x (dB)",
    "side_lobe_change_y_db": "Side lobe y (dB)",
}
SWAP_UNSEEN = note(
    "swap-drift-unseen",
    "A change of gain during the swap cannot be seen, and counts as the wall's.",
)


def radome_result(
    keys: WallKeys, bare: Samples, covered: Samples, noise: float | None = None
) -> Result:
    """A run knows the rms `noise` of its samples."""
    co_polarization = keys.co_polar(bare.polarizations)
    result = Result("Radome, as measured", findings=keys.scan_findings(bare))
    summaries, cuts, wall_maps, checks = [], [], [], []
    for frequency in bare.frequencies.tolist():
        effect = compare_scans(
            keys.far_field(keys.scan(bare, frequency)),
            keys.far_field(keys.scan(covered, frequency)),
            co_polarization,
            keys.wall_distance,
        )
        summaries.append(_summary_table(effect))
        cuts.append(_cuts_table(effect))
        checks.append(check_scan(effect.covered, effect.covered_beam, noise))
        if frequency in shown_frequencies(bare.frequencies):
            wall_maps.append(_wall_map_table(effect))
        if frequency == middle_frequency(bare.frequencies):
            result.headlines = _headlines(effect)
            result.findings += effect.findings()
            result.plots = radome_plots(effect, cuts[-1])

    summary = joined(summaries)
    result.tables = {"summary": summary, "cuts": joined(cuts), "wall_map": joined(wall_maps)}
    result.shown.append(("What the radome changes", by_frequency(summary, _SUMMARY_HEADINGS)))
    result.add(checks_result(checks))
    return result


def _summary_table(effect: RadomeEffect) -> Table:
    spot = effect.worst_spot
    widths_deg = np.degrees(effect.beamwidth_changes)
    return table(
        frequency_hz=effect.frequency,
        loss_db=effect.loss_db,
        ipd_deg=effect.ipd_deg,
        peak_loss_db=effect.peak_loss_db,
        beam_shift_x_mrad=1000 * effect.beam_shift[0],
        beam_shift_y_mrad=1000 * effect.beam_shift[1],
        beamwidth_change_x_deg=widths_deg[0],
        beamwidth_change_y_deg=widths_deg[1],
        side_lobe_change_x_db=effect.side_lobe_changes_db[0],
        side_lobe_change_y_db=effect.side_lobe_changes_db[1],
        defect=spot.is_defect,
        defect_x_mm=1000 * spot.x,
        defect_y_mm=1000 * spot.y,
        defect_loss_db=spot.loss_db,
        defect_ipd_deg=spot.ipd_deg,
    )


def _cuts_table(effect: RadomeEffect) -> Table:
    """Both co-polar patterns, against the bare beam's peak."""
    bare = cut_pattern(effect.bare, effect.bare_beam)
    covered = cut_pattern(effect.covered, effect.covered_beam)
    return table(
        frequency_hz=effect.frequency,
        phi_deg=bare.angles.phi_deg[:, None],
        theta_deg=bare.angles.theta_deg,
        bare_db=decibels(bare.co),
        covered_db=decibels(covered.co) - effect.peak_loss_db,
        valid=bare.valid,
    )


def _wall_map_table(effect: RadomeEffect) -> Table:
    wall = effect.wall
    return table(
        frequency_hz=effect.frequency,
        x_mm=1000 * wall.x[:, None],
        y_mm=1000 * wall.y,
        loss_db=-decibels(wall.insertion),
        ipd_deg=-degrees(wall.insertion),
        lit=wall.lit,
    )


def _headlines(effect: RadomeEffect) -> list[tuple[str, str]]:
    at = f"at {hertz(effect.frequency)}"
    return [
        (f"{effect.loss_db:.2f} dB".replace("-", "−"), f"transmission loss {at}"),
        (f"{effect.ipd_deg:.1f}°".replace("-", "−"), "insertion phase delay"),
        (f"{1000 * math.hypot(*effect.beam_shift):.1f} mrad", "beam shift"),
    ]
