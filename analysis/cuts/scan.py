"""Cuts at one frequency, as a caller's arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from analysis.arguments import positive, require_radians
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.scans.scan import MOST_TURNS, AnyScan
from analysis.surfaces import CUTS
from analysis.units import TURN


@dataclass(frozen=True, eq=False, repr=False)
class CutScan(AnyScan):
    """Readings along a rising θ, at one φ or at a few, in the far field.

    Angles are in radians, the distance is in metres, and the frequency in hertz.
    """

    surface = CUTS

    theta: Floats
    phi: Floats | float
    distance: float
    frequency: float
    fields: Mapping[str, Complexes]
    """By the probe's polarisation: 'theta' and 'phi', or 'co' and 'cross', or one of them. Each is
    shaped (θ, φ), or (θ,) for one φ. Real values are magnitudes, and never decibels."""
    _: KW_ONLY
    axes: Sequence[str] | None = None
    """The fields' dimensions, in their order. Positions from `np.meshgrid` tell it too."""

    def __post_init__(self) -> None:
        self._orient()
        self._require_hertz()
        positive("A scan's distance", self.distance, "metres")
        require_radians("A scan's theta", self.theta, MOST_TURNS * TURN)
        require_radians("A scan's phi", self.phi, MOST_TURNS * TURN)
        if not self.fields:
            raise DataError("A scan needs a field, as in {'co': array}.")
        columns = {
            name: one[:, None] if one.ndim == 1 else one for name, one in self.fields.items()
        }
        object.__setattr__(self, "fields", columns)
        self._require_shape()
        self._require_finite()
        if any(np.isrealobj(field) and field.min() < 0 for field in columns.values()):
            raise DataError(
                "A real field is a magnitude, but this one is negative, like decibels. Give "
                "10 ** (decibels / 20), or complex values."
            )
        self._warn_of_order()
