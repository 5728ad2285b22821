"""`measure_radome`: an antenna's scans without a radome and with it, compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from analysis.arguments import flag, number
from analysis.arrays import Floats
from analysis.band import middle_frequency, shown_frequencies
from analysis.calls.budget import budget_table
from analysis.calls.co_polarization import co_polar_note, co_polarization_of
from analysis.calls.given_scans import ScanLike, require_one_distance, samples_of, size_beside
from analysis.calls.probe import Probe
from analysis.calls.result import OverBand
from analysis.calls.scanner import Scanner, SurveyLike
from analysis.errors import DataError
from analysis.findings import note
from analysis.formatting import hertz, with_uncertainty
from analysis.patterns.cuts import cut_pattern
from analysis.patterns.gain import Radiation
from analysis.patterns.polarization import in_words
from analysis.planar.checks import check_scan
from analysis.radomes.measured import RadomeEffect, compare_scans
from analysis.radomes.measured_checks import SWAP_ERROR, RadomeFigures, radome_findings
from analysis.scans.budget import band_findings
from analysis.surfaces import PLANE
from analysis.tables import Table, joined, table
from analysis.units import decibels, degrees

_SWAP_UNSEEN = note(
    "swap-drift-unseen",
    "A change of gain during the swap cannot be seen, and counts as the wall's.",
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MeasuredRadome(OverBand):
    """Arrays run over `frequencies`. Angles are in radians; `u_` marks an uncertainty."""

    title = "Radome, as measured"
    dimensions: ClassVar[Mapping[str, Sequence[str]]] = {
        "summary": ["frequency_hz"],
        "cuts": ["frequency_hz", "phi_deg", "theta_deg"],
        "wall_map": ["frequency_hz", "x_mm", "y_mm"],
        "budget": ["frequency_hz", "term"],
    }
    plotted: ClassVar[Mapping[str, str]] = {"summary": "loss_db"}

    loss_db: Floats
    u_loss_db: Floats
    phase_delay: Floats
    u_phase_delay: Floats
    beam_shift: Floats
    """Towards x and y, shaped (frequency, 2)."""
    u_beam_shift: Floats
    middle: tuple[RadomeEffect, Table]
    """The middle frequency's effect, and its cuts."""


def measure_radome(
    *,
    bare: ScanLike,
    covered: ScanLike,
    aperture: float,
    wall_distance: float,
    probe: Probe | str = "ideal",
    conjugate: bool = False,
    origin: ArrayLike | None = None,
    position_errors: SurveyLike | None = None,
    co_polarization: str | float | None = None,
    swap_is_checked: bool = False,
) -> MeasuredRadome:
    """What a radome does to an antenna's beam, from two planar scans. Lengths are in metres.

    bare, covered: the scans without the radome and with it. Each is a `Scan`, a list of them for a
        band, or what `read_scan` gives.
    wall_distance: from the aperture to the plane in which the wall is mapped.
    swap_is_checked: whether the bare antenna read the same again afterwards, as a run makes sure.

    The other arguments are as those of `far_field`.
    """
    bare = samples_of("the bare scan", bare, [PLANE])
    covered = samples_of("the covered scan", covered, [PLANE])
    require_one_distance([bare, covered])
    scanner = Scanner.of(bare, probe, conjugate, origin, position_errors)
    aperture = size_beside(bare, "aperture", aperture)
    wall_distance = number("wall_distance", wall_distance, "metres", least=0)
    require_before_probe(wall_distance, bare.distance)
    swap_error = 0.0 if flag("swap_is_checked", swap_is_checked) else SWAP_ERROR
    stated = co_polarization_of(co_polarization)
    co = scanner.co_polarization(bare, aperture, stated)
    findings = [
        *scanner.scan_findings(bare),
        *bare.against(covered),
        *scanner.check(bare, aperture),
        # The wall scatters too, wherever the beam has spread to on its way there.
        *scanner.check(covered, aperture + wall_distance),
        co_polar_note(co, stated is not None, bare.polarizations),
    ]

    summaries, cuts, wall_maps, bare_checks, covered_checks, band = [], [], [], [], [], []
    for frequency in bare.frequencies.tolist():
        effect = compare_scans(
            scanner.antenna_field(bare, frequency, aperture),
            scanner.antenna_field(covered, frequency, aperture),
            co,
            wall_distance,
        )
        errors = bare.noise, bare.drift_at(frequency)
        bare_checks.append(check_scan(effect.bare, effect.bare_beam, *errors))
        covered_checks.append(check_scan(effect.covered, effect.covered_beam, *errors))
        band.append(RadomeFigures.of(effect, bare_checks[-1], covered_checks[-1], swap_error))
        summaries.append(_summary_table(effect, band[-1]))
        cuts.append(_cuts_table(effect))
        if frequency in shown_frequencies(bare.frequencies):
            wall_maps.append(_wall_map_table(effect))
        if frequency == middle_frequency(bare.frequencies):
            middle = effect, cuts[-1]
            headlines = [*_headlines(band[-1]), (in_words(co), "co-polarisation")]
            findings += Radiation(effect.bare, effect.bare_beam).findings() + effect.findings()

    findings += band_findings(bare_checks + covered_checks) + radome_findings(band)
    if not swap_is_checked:
        findings.append(_SWAP_UNSEEN)
    return MeasuredRadome(
        findings=findings,
        tables={
            "summary": joined(summaries),
            "cuts": joined(cuts),
            "wall_map": joined(wall_maps),
            "budget": budget_table({one.frequency: one.budget for one in covered_checks}),
        },
        headlines=headlines,
        frequencies=bare.frequencies,
        loss_db=np.array([one.loss_db for one in band]),
        u_loss_db=np.array([one.u_loss_db for one in band]),
        phase_delay=np.radians([one.ipd_deg for one in band]),
        u_phase_delay=np.radians([one.u_ipd_deg for one in band]),
        beam_shift=np.array([one.beam_shift for one in band]),
        u_beam_shift=np.array([one.u_beam_shift for one in band]),
        middle=middle,
    )


def require_before_probe(wall_distance: float, distance: float) -> None:
    if wall_distance >= distance:
        raise DataError("wall_distance must be less than distance, or the probe hits the wall")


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
