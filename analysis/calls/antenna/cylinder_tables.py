"""What only a cylindrical scan has, as rows and headlines."""

import math
from collections.abc import Callable

import numpy as np

from analysis.arrays import Floats
from analysis.cylindrical.angles import azimuth_of, elevation_of
from analysis.cylindrical.transform import CylinderField
from analysis.cylindrical.validity import ValidBelt
from analysis.formatting import with_uncertainty
from analysis.patterns.directions import Directions
from analysis.patterns.gain import Radiation
from analysis.ripple import rms
from analysis.tables import Table, table
from analysis.units import decibels


def orders_table(far: CylinderField) -> Table:
    """The rows of orders.csv: each order that the grid carries, against all together."""
    carried, kept = far.scan.highest_order, far.highest_order
    read = np.linalg.norm(far.scan.harmonics(carried), axis=(0, 2))
    radiated = np.sqrt(far.power_by_order)
    radiated_db = decibels(radiated / np.linalg.norm(radiated))
    return table(
        frequency_hz=far.frequency,
        order=np.arange(-carried, carried + 1),
        readings_db=decibels(read / np.linalg.norm(read)),
        far_field_db=np.pad(radiated_db, carried - kept, constant_values=math.nan),
    )


def _peak_deg(
    radiation: Radiation, angle_of: Callable[[Directions], Floats]
) -> tuple[float, float]:
    """That angle of the peak, and its uncertainty. Any angle at all has a deviation of π/√3."""
    angle, own = float(angle_of(radiation.beam.peak)), radiation.uncertainty
    if own is None or own.peaks is None:
        return math.degrees(angle), math.nan
    turns = np.angle(np.exp(1j * (angle_of(own.peaks) - angle)))
    u = min(math.hypot(*map(rms, turns)), math.pi / math.sqrt(3))
    return math.degrees(angle), math.degrees(u)


def peak_headline(radiation: Radiation) -> tuple[str, str]:
    azimuth, elevation = (
        with_uncertainty(*_peak_deg(radiation, angle_of), "°")
        for angle_of in (azimuth_of, elevation_of)
    )
    return f"azimuth {azimuth}, elevation {elevation}", "beam peak on the cylinder"


def summary_columns(region: ValidBelt, radiation: Radiation) -> Table:
    low, high = np.degrees(region.elevations)
    first, last = np.degrees(region.azimuths or (-np.pi, np.pi))
    azimuth, u_azimuth = _peak_deg(radiation, azimuth_of)
    elevation, u_elevation = _peak_deg(radiation, elevation_of)
    return table(
        peak_azimuth_deg=azimuth,
        peak_elevation_deg=elevation,
        u_peak_azimuth_deg=u_azimuth,
        u_peak_elevation_deg=u_elevation,
        valid_elevation_deg=math.degrees(region.elevation),
        valid_elevation_from_deg=low,
        valid_elevation_to_deg=high,
        valid_azimuth_from_deg=first,
        valid_azimuth_to_deg=last,
    )


def valid_headlines(region: ValidBelt) -> list[tuple[str, str]]:
    headlines = [(_span(region.elevations), "valid elevation")]
    if region.azimuths is not None:
        headlines.append((_span(region.azimuths), "valid azimuth"))
    return headlines


def _span(angles: tuple[float, float]) -> str:
    first, last = (f"{math.degrees(angle):z.1f}°".replace("-", "−") for angle in angles)
    if angles[0] >= angles[1]:
        return "none"
    return f"±{last}" if first == f"−{last}" else f"{first} to {last}"
