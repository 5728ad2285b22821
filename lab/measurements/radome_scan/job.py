"""`analysis: radome-scan`: an antenna's scans without a radome and with it, compared."""

import math
from functools import partial
from typing import Annotated, Self

import numpy as np
from matplotlib.figure import Figure
from pydantic import model_validator

from analysis.formatting import hertz
from analysis.radomes import measured
from analysis.radomes.measured import WallMap
from analysis.units import decibels, degrees
from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency, Length, NotNegative
from lab.measurements.antenna.keys import BeamKeys
from lab.measurements.antenna.results import Pattern, by_frequency
from lab.measurements.base.job import Job
from lab.measurements.planar import checks as scan_checks
from lab.measurements.planar.keys import Samples, featured
from lab.measurements.planar.plots import CUT_PHI, CUT_THETA, draw_cuts, image
from lab.reports.result import Plot, Result, Table, joined, table


class WallKeys(BeamKeys):
    """What a job and a plan share."""

    wall_distance: Annotated[Length, NotNegative]
    """From the aperture to the plane in which the wall is mapped."""

    @model_validator(mode="after")
    def _before_the_probe(self) -> Self:
        if self.wall_distance >= self.distance:
            raise ValueError("wall_distance must be less than distance, or the probe hits the wall")
        return self


class RadomeScanJob(Job, WallKeys):
    bare: ScanFiles
    covered: ScanFiles
    frequency: Frequency | None = None

    def analyse(self) -> Result:
        bare, covered = (self.read(files, self.frequency) for files in (self.bare, self.covered))
        result = comparison(self, bare, covered)
        result.old_notes.append(
            "Drift between the two scans is not known, and counts as the wall's."
        )
        return result


def comparison(
    keys: WallKeys, bare: Samples, covered: Samples, noise: float | None = None
) -> Result:
    result, co = Result("Radome, as measured"), keys.co_polar(tuple(bare.polarizations))
    result.old_notes += keys.notes(bare)
    result.old_warnings += keys.probe.warnings(bare.frequencies)
    result.add(scan_checks.sampling(bare.step, bare.frequencies.max()))
    tables: dict[str, list[Table]] = {"summary": [], "cuts": [], "wall_map": []}
    checks, shown = [], featured(bare.frequencies)
    for frequency in bare.frequencies.tolist():
        without, behind = (Pattern.of(keys, co, samples, frequency) for samples in (bare, covered))
        without.far.scan.require_like(behind.far.scan)
        lean = math.tan(min(without.beam.theta, 1.2))
        wall = WallMap.of(without.far, behind.far, co, keys.wall_distance, keys.aperture, lean)
        summary, cuts = _summary(without, behind, wall), _cuts(without, behind)
        tables["summary"].append(summary)
        tables["cuts"].append(cuts)
        checks.append(scan_checks.examine(behind.far, behind.beam, behind.valid, noise, None))
        if frequency in shown:
            tables["wall_map"].append(_map_rows(frequency, wall))
        if frequency == shown[0]:
            result.add(_feature(frequency, summary, cuts, wall))
    result.tables = {name: joined(parts) for name, parts in tables.items()}
    result.shown.append(("What the radome changes", _readable(joined(tables["summary"]))))
    result.add(scan_checks.checks_result(checks))
    result.old_notes.append(
        "Loss and phase delay are co-polar, in the direction of the bare beam's peak. The beam's "
        "shift is that of its centroid above half power."
    )
    return result


def _summary(without: Pattern, behind: Pattern, wall: WallMap) -> Table:
    before, after, co = without.beam, behind.beam, without.co
    peak = np.array([before.u]), np.array([before.v])
    ratio = measured.co_polar(behind.far, co, *peak) / measured.co_polar(without.far, co, *peak)
    centres = [measured.beam_centre(p.far, co, p.beam) for p in (without, behind)]
    shift, spot = centres[1] - centres[0], wall.oddest()
    widths = np.degrees(np.subtract(after.widths, before.widths))
    lobes = np.subtract(after.side_lobes, before.side_lobes)
    return table(
        frequency_hz=without.far.scan.frequency,
        loss_db=-decibels(ratio),
        ipd_deg=-degrees(ratio),
        peak_loss_db=decibels(before.amplitude / after.amplitude),
        beam_shift_x_mrad=1000 * shift[0],
        beam_shift_y_mrad=1000 * shift[1],
        beamwidth_change_x_deg=widths[0],
        beamwidth_change_y_deg=widths[1],
        side_lobe_change_x_db=lobes[0],
        side_lobe_change_y_db=lobes[1],
        defect=spot.is_defect,
        defect_x_mm=1000 * spot.x,
        defect_y_mm=1000 * spot.y,
        defect_loss_db=-decibels(spot.ratio),
        defect_ipd_deg=-degrees(spot.ratio),
    )


def _cuts(without: Pattern, behind: Pattern) -> Table:
    """Both against the bare beam's peak."""
    bare, covered = (p.rows(CUT_THETA, np.array(CUT_PHI)) for p in (without, behind))
    level = decibels(behind.beam.amplitude / without.beam.amplitude)
    return {name: bare[name] for name in ("frequency_hz", "phi_deg", "theta_deg")} | {
        "bare_db": bare["co_db"],
        "covered_db": covered["co_db"] + level,
        "valid": bare["valid"],
    }


def _map_rows(frequency: float, wall: WallMap) -> Table:
    return table(
        frequency_hz=frequency,
        x_mm=1000 * wall.x[:, None],
        y_mm=1000 * wall.y,
        loss_db=-decibels(wall.ratio),
        ipd_deg=-degrees(wall.ratio),
        lit=wall.lit,
    )


def _feature(frequency: float, summary: Table, cuts: Table, wall: WallMap) -> Result:
    result, at = Result(""), f"at {hertz(frequency)}"
    row = {name: column[0] for name, column in summary.items()}
    shift = math.hypot(row["beam_shift_x_mrad"], row["beam_shift_y_mrad"])
    result.headlines = [
        (f"{row['loss_db']:.2f} dB".replace("-", "−"), f"transmission loss {at}"),
        (f"{row['ipd_deg']:.1f}°".replace("-", "−"), "insertion phase delay"),
        (f"{shift:.1f} mrad", "beam shift"),
    ]
    if row["defect"]:
        result.old_warnings.append(
            f"The wall is not uniform {at}: near x = {row['defect_x_mm']:.0f} mm, y = "
            f"{row['defect_y_mm']:.0f} mm it differs from the rest by {row['defect_loss_db']:.1f} "
            f"dB and {row['defect_ipd_deg']:.0f}°."
        )
    names = {"bare_db": "No radome", "covered_db": "With the radome"}
    result.plots = [
        Plot(
            f"The wall {at}, wherever the bare beam is within {-measured.LIT_DB} dB of its peak.",
            partial(_draw_wall, wall, row),
            4,
        ),
        Plot(
            f"Co-polar cuts {at}.", partial(draw_cuts, cuts, names, "dB against the bare peak"), 5.2
        ),
    ]
    return result


def _draw_wall(wall: WallMap, row: dict[str, float], figure: Figure) -> None:
    ratio, usual = np.where(wall.lit, wall.ratio, np.nan), row["ipd_deg"]
    delay = usual - degrees(ratio * np.exp(1j * math.radians(usual)))
    views = (
        ("Insertion loss", -decibels(ratio), "dB", row["loss_db"], 0.5),
        ("Insertion phase delay", delay, "°", usual, 5),
    )
    for axes, (title, values, unit, middle, least) in zip(
        figure.subplots(1, 2), views, strict=True
    ):
        reach = max(np.nanmax(np.abs(values - middle)), least)
        style = {"cmap": "coolwarm", "vmin": middle - reach, "vmax": middle + reach}
        image(axes, 1000 * wall.x, 1000 * wall.y, values, unit, **style)
        if row["defect"]:
            axes.plot(row["defect_x_mm"], row["defect_y_mm"], "k+")
        axes.set(title=title, xlabel="x (mm)", ylabel="y (mm)")


def _readable(summary: Table) -> dict[str, list[str]]:
    names = {
        "loss_db": "Loss (dB)",
        "ipd_deg": "Delay (°)",
        **{f"beam_shift_{a}_mrad": f"Shift {a} (mrad)" for a in "xy"},
        **{f"beamwidth_change_{a}_deg": f"Width {a} (°)" for a in "xy"},
        **{f"side_lobe_change_{a}_db": f"Side lobe {a} (dB)" for a in "xy"},
    }
    return by_frequency(summary, names)
