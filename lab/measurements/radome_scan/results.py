"""From the bare and the covered samples to tables, findings and plots, for a job and a run."""

import numpy as np

from analysis.arrays import Floats
from analysis.band import middle_frequency, shown_frequencies
from analysis.findings import Finding, note
from analysis.formatting import hertz, with_uncertainty
from analysis.io.samples import Samples
from analysis.patterns.cuts import cut_pattern
from analysis.patterns.gain import Radiation
from analysis.patterns.polarization import in_words
from analysis.planar.checks import check_scan
from analysis.radomes.measured import RadomeEffect, compare_scans
from analysis.radomes.measured_checks import SWAP_ERROR, RadomeFigures, radome_findings
from analysis.scans.budget import band_findings
from analysis.tables import Table, joined, table
from analysis.units import decibels, degrees
from lab.measurements.pattern.tables import by_frequency
from lab.measurements.radome_scan.keys import WallKeys
from lab.measurements.radome_scan.plots import radome_plots
from lab.measurements.scan.budget import budget_result
from lab.reports.result import Result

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
_SWAP_UNSEEN = note(
    "swap-drift-unseen",
    "A change of gain during the swap cannot be seen, and counts as the wall's.",
)


def radome_result(
    keys: WallKeys,
    bare: Samples,
    covered: Samples,
    noise: float | None = None,
    drift: Floats | None = None,
    swap_is_checked: bool = False,
) -> Result:
    """A run knows the rms `noise` of its samples, and the `drift` that is left at each frequency.

    It checks the swap if it returns to the bare antenna.
    """
    co_polarization = keys.co_polar_of(bare)
    result = Result("Radome, as measured", findings=_input_findings(keys, bare, covered))
    result.findings.append(keys.co_polar_note(co_polarization, bare.polarizations))
    summaries, cuts, wall_maps, bare_checks, covered_checks, band = [], [], [], [], [], []
    for column, frequency in enumerate(bare.frequencies.tolist()):
        effect = compare_scans(
            keys.far_field(keys.scan(bare, frequency)),
            keys.far_field(keys.scan(covered, frequency)),
            co_polarization,
            keys.wall_distance,
        )
        left = None if drift is None else float(drift[column])
        bare_checks.append(check_scan(effect.bare, effect.bare_beam, noise, left))
        covered_checks.append(check_scan(effect.covered, effect.covered_beam, noise, left))
        swap_error = 0.0 if swap_is_checked else SWAP_ERROR
        band.append(RadomeFigures.of(effect, bare_checks[-1], covered_checks[-1], swap_error))
        summaries.append(_summary_table(effect, band[-1]))
        cuts.append(_cuts_table(effect))
        if frequency in shown_frequencies(bare.frequencies):
            wall_maps.append(_wall_map_table(effect))
        if frequency == middle_frequency(bare.frequencies):
            result.headlines = [
                *_headlines(band[-1]),
                (in_words(co_polarization), "co-polarisation"),
            ]
            result.findings += Radiation(effect.bare, effect.bare_beam).findings()
            result.findings += effect.findings()
            result.plots = radome_plots(effect, cuts[-1])

    summary = joined(summaries)
    result.tables = {"summary": summary, "cuts": joined(cuts), "wall_map": joined(wall_maps)}
    result.shown.append(("What the radome changes", by_frequency(summary, _SUMMARY_HEADINGS)))
    result.findings += band_findings(bare_checks + covered_checks) + radome_findings(band)
    result.add(budget_result({checks.frequency: checks.budget for checks in covered_checks}))
    if not swap_is_checked:
        result.findings.append(_SWAP_UNSEEN)
    return result


def _input_findings(keys: WallKeys, bare: Samples, covered: Samples) -> list[Finding]:
    """The wall scatters too, wherever the beam has spread to on its way there."""
    return [
        *keys.scan_findings(bare),
        *bare.against(covered),
        *keys.check(bare, keys.aperture),
        *keys.check(covered, keys.aperture + keys.wall_distance),
    ]


def _summary_table(effect: RadomeEffect, figures: RadomeFigures) -> Table:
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
        u_loss_db=figures.u_loss_db,
        u_ipd_deg=figures.u_ipd_deg,
        u_beam_shift_x_mrad=1000 * figures.u_beam_shift[0],
        u_beam_shift_y_mrad=1000 * figures.u_beam_shift[1],
        co_polarization=effect.bare_beam.co_polarization,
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


def _headlines(figures: RadomeFigures) -> list[tuple[str, str]]:
    loss = with_uncertainty(figures.loss_db, figures.u_loss_db, "dB")
    shift, u_shift = figures.whole_shift
    return [
        (loss, f"transmission loss at {hertz(figures.frequency)}"),
        (with_uncertainty(figures.ipd_deg, figures.u_ipd_deg, "°"), "insertion phase delay"),
        (with_uncertainty(1000 * shift, 1000 * u_shift, "mrad"), "beam shift"),
    ]
