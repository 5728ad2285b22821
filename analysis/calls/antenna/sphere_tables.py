"""The rows and headlines that a sphere adds to those of any pattern."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.formatting import with_uncertainty
from analysis.patterns.gain import Radiation
from analysis.patterns.phase_centre import PhaseCentre, find_phase_centre
from analysis.spherical.modes import Modes
from analysis.spherical.transform import SphereField
from analysis.tables import Table, table
from analysis.units import decibels

_NO_CENTRE = PhaseCentre(np.full(3, np.nan), np.full(3, np.nan), math.nan, math.nan)


def modes_table(far: SphereField) -> Table:
    """The rows of modes.csv."""
    degrees = np.arange(1, far.scan_modes.degree + 1)
    is_kept = degrees <= far.degree
    return table(
        frequency_hz=far.frequency,
        degree=degrees,
        readings_db=shares_db(far.scan_modes),
        far_field_db=np.where(is_kept, shares_db(far.modes.resized(len(degrees))), np.nan),
        kept=is_kept,
    )


def shares_db(modes: Modes) -> Floats:
    return decibels(np.sqrt(modes.power_by_degree[1:] / modes.power))


def summary_columns(far: SphereField, radiation: Radiation) -> Table:
    row = table(kept_degrees=far.degree, whole_sphere=far.scan.layout.is_whole)
    row |= phase_centre_columns(radiation)
    if far.echo_filter:
        removed = (far.unfiltered - far.modes).power / far.unfiltered.power
        row |= table(filter_removed_db=decibels(math.sqrt(removed)))
    return row


def phase_centre_columns(radiation: Radiation) -> Table:
    centre = _phase_centre(radiation) or _NO_CENTRE
    row: Table = {}
    for axis, value, uncertainty in zip("xyz", centre.position, centre.uncertainty, strict=True):
        name = f"phase_centre_{axis}_mm"
        row |= table(**{name: 1000 * value, f"u_{name}": 1000 * uncertainty})
    return row | table(
        phase_centre_rms_deg=math.degrees(centre.rms_phase),
        phase_centre_cone_deg=math.degrees(centre.cone),
    )


def sphere_headlines(far: SphereField, radiation: Radiation) -> list[tuple[str, str]]:
    headlines = []
    if centre := _phase_centre(radiation):
        parts = zip("xyz", 1000 * centre.position, 1000 * centre.uncertainty, strict=True)
        position = ", ".join(f"{axis} {with_uncertainty(value, u)}" for axis, value, u in parts)
        what = (
            f"phase centre, with {math.degrees(centre.rms_phase):.1f}° rms left within "
            f"{math.degrees(centre.cone):.2g}° of the peak"
        )
        headlines.append((f"{position} mm", what))
    return [*headlines, _valid_headline(far)]


def _valid_headline(far: SphereField) -> tuple[str, str]:
    first, last = np.degrees(far.valid_span)
    if far.scan.layout.is_whole:
        return "the whole sphere", "valid"
    if 0 < first < last:
        return f"{first:.1f}° to {last:.1f}°", "valid in θ"
    return f"{math.degrees(far.valid_angle):.1f}°", "valid angle"


def _phase_centre(radiation: Radiation) -> PhaseCentre | None:
    u_peak_db = radiation.uncertainty.peak_db if radiation.uncertainty else math.nan
    return find_phase_centre(radiation.pattern, radiation.beam, u_peak_db)
