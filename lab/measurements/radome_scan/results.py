"""A measured radome with its plots, for a job and a run."""

from analysis.calls.radomes.measured import measure_radome
from analysis.io.samples import Samples
from lab.measurements.base.presenting import presented
from lab.measurements.pattern.tables import by_frequency
from lab.measurements.radome_scan.keys import WallKeys
from lab.measurements.radome_scan.plots import radome_plots
from lab.measurements.scan.budget import shown_budget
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


def radome_result(
    keys: WallKeys, bare: Samples, covered: Samples, swap_is_checked: bool = False
) -> Result:
    """A run checks the swap if it returns to the bare antenna."""
    found = measure_radome(
        bare=bare,
        covered=covered,
        aperture=keys.aperture,
        wall_distance=keys.wall_distance,
        swap_is_checked=swap_is_checked,
        **keys.planar_arguments,
    )
    result = presented(found, radome_plots(*found.middle))
    result.shown = [
        ("What the radome changes", by_frequency(found.tables["summary"], _SUMMARY_HEADINGS)),
        shown_budget(found.tables["budget"]),
    ]
    return result
