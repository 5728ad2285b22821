"""A scan's angles as a file gives them: their unit and their sense."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.findings import note, warning
from analysis.io.scan_points import ScanSource
from analysis.io.surface_names import positioner_signs
from analysis.surfaces import CUTS, CYLINDER

_ROUNDING = 2e-3  # radians, as written with three decimals
_LARGEST_RADIANS = 2 * np.pi + 0.1  # with room for a positioner that overshoots


class Written(NamedTuple):
    """One coordinate's numbers in a file."""

    numbers: Floats
    unit: float | None
    """In SI. Only an angle may lack it."""
    name: str | None
    """The name that it was recognised by."""


def in_si(source: ScanSource, coordinates: Sequence[Written]) -> list[Floats]:
    """Return the positions in metres and radians, and in our sense."""
    signs = positioner_signs([one.name for one in coordinates])
    if signs[0] < 0:
        sense = (
            "azimuth = −turntable" if source.surface is CYLINDER else "θ = −turntable, φ = −roll"
        )
        text = (
            f"{source.file.name} gives the positioner's angles, which are read as {sense}. If an "
            "axis turns the other way, give `flip`."
        )
        source.file.report(note("positioner-angles", text))
    angles = [
        one
        for one, own in zip(coordinates, source.surface.coordinates, strict=False)
        if own.is_angle
    ]
    unit = 1.0 if all(one.unit for one in angles) else _unit_of(source, angles)
    return [
        sign * (one.unit or unit) * one.numbers
        for sign, one in zip(signs, coordinates, strict=True)
    ]


def _unit_of(source: ScanSource, angles: Sequence[Written]) -> float:
    """Angles are in degrees, unless none goes beyond 2π. No sphere or cylinder is scanned over
    six degrees, but a dish's cut may be: its radians show only by ending on a right angle."""
    largest = max(np.abs(one.numbers).max() for one in angles if not one.unit)
    stated = [one.unit for one in angles if one.unit]
    if largest == 0 or largest > _LARGEST_RADIANS:
        return np.pi / 180
    if stated:
        return stated[0]
    ask = (
        f"{source.file.name} gives no unit for its angles, which reach only {largest:.4g}. State "
        "it, as in `units: {angle: deg}` or `units: {angle: rad}`."
    )
    ends = np.abs([angles[0].numbers.min(), angles[0].numbers.max()])
    ends_on_right_angle = (np.abs(ends[:, None] - np.pi / 2 * np.arange(1, 5)) < _ROUNDING).any()
    if source.surface is CUTS and not ends_on_right_angle:
        raise DataError(ask)
    source.file.report(warning("angles-read-as-radians", f"{ask} They are read as radians."))
    return 1.0
