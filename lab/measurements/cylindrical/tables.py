"""What only a cylindrical scan has, as rows and headlines."""

import math

import numpy as np

from analysis.cylindrical.angles import azimuth_of, elevation_of
from analysis.cylindrical.transform import CylinderField
from analysis.cylindrical.validity import ValidBelt
from analysis.patterns.beam import Beam
from analysis.units import decibels
from lab.reports.tables import Table, table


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


def summary_columns(region: ValidBelt, beam: Beam) -> Table:
    low, high = np.degrees(region.elevations)
    first, last = np.degrees(region.azimuths or (-np.pi, np.pi))
    return table(
        peak_azimuth_deg=math.degrees(azimuth_of(beam.peak)),
        peak_elevation_deg=math.degrees(elevation_of(beam.peak)),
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
