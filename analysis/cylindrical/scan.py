"""A scan on a cylinder about the y axis, and its spectrum."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arguments import number
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.scans.scan import LARGEST_STEP_WAVELENGTHS, MOST_TURNS, AnyScan
from analysis.surfaces import CYLINDER
from analysis.units import TURN

_LARGEST_RADIUS_WAVELENGTHS = 3000  # above it, millimetres were given for metres
_ROUNDING = 1e-3  # of a step


@dataclass(frozen=True, repr=False)
class CylinderScan(AnyScan):
    """One frequency. The antenna is at the origin, and the azimuth counts from +z towards +x.

    The azimuths may start anywhere, and cover a part of a turn, or a turn with or without its end.
    They are in radians, lengths in metres, and the frequency in hertz.
    """

    surface = CYLINDER

    azimuth: Floats
    y: Floats
    radius: float
    frequency: float
    fields: Mapping[str, Complexes]
    """The readings for each polarisation of the probe, 'azimuth' or 'y', shaped (azimuth, y)."""
    _: KW_ONLY
    axes: Sequence[str] | None = None
    """The fields' dimensions, in their order. Positions from `np.meshgrid` tell it too."""

    def __post_init__(self) -> None:
        self._orient()
        number("A scan's radius", self.radius, "metres")
        self._require_hertz()
        if not 0 < self.radius / self.wavelength < _LARGEST_RADIUS_WAVELENGTHS:
            raise DataError(
                f"A scan's radius is {self.radius / self.wavelength:.4g} wavelengths. Check its "
                "unit, and that of the frequency."
            )
        for name, axis in (("azimuth", self.azimuth), ("y", self.y)):
            steps = np.diff(axis)
            if steps.ndim != 1 or not len(steps) or not np.ptp(steps) < _ROUNDING * steps[0]:
                raise DataError(f"A scan's {name} must rise in two or more equal steps.")
        if (turns := np.ptp(self.azimuth) / TURN) > MOST_TURNS:
            raise DataError(f"A scan's azimuth spans {turns:.1f} turns. Check its unit.")
        if (step := self.steps[1] / self.wavelength) > LARGEST_STEP_WAVELENGTHS:
            raise DataError(
                f"A scan's step in y is {step:.0f} wavelengths. Check its unit, and that of the "
                "frequency."
            )
        if not self.fields or self.fields.keys() - set(CYLINDER.polarizations):
            raise DataError("A scan's fields must be named azimuth or y, shaped (azimuth, y).")
        self._require_shape()
        self._require_finite()
        self._warn_of_order()

    @property
    def steps(self) -> tuple[float, float]:
        return float(np.diff(self.azimuth).mean()), float(np.diff(self.y).mean())

    @property
    def is_whole_turn(self) -> bool:
        return bool(len(self.azimuth) > TURN / self.steps[0] - _ROUNDING)

    @property
    def highest_order(self) -> int:
        """The highest m that the step in azimuth carries."""
        return max(int((TURN / self.steps[0] + _ROUNDING - 1) / 2), 0)

    @cached_property
    def readings(self) -> Complexes:
        """Shaped (2, azimuth, y). A polarisation that was not scanned reads zero."""
        nothing = np.zeros((len(self.azimuth), len(self.y)))
        return np.array(
            [self.fields.get(name, nothing) for name in CYLINDER.polarizations], complex
        )

    def reading(self, readings: Complexes) -> "CylinderScan":
        """The same scan with other `readings`."""
        both = dict(zip(CYLINDER.polarizations, readings, strict=True))
        return replace(self, fields={name: both[name] for name in self.fields})

    def conjugated(self) -> "CylinderScan":
        """The scan with the opposite sign of phase."""
        return self.reading(self.readings.conj())

    def harmonics(self, highest: int) -> Complexes:
        """(1/2π)·∫ S·exp(−jmα) dα for m from −highest to highest, shaped (2, m, y).

        A whole turn is fitted, so that its ends may overlap. The rest of a part reads zero.
        """
        waves = np.exp(1j * np.outer(self.azimuth, np.arange(-highest, highest + 1)))
        if self.is_whole_turn:
            return np.asarray(np.linalg.pinv(waves) @ self.readings)
        return np.asarray(waves.conj().T @ self.readings * (self.steps[0] / TURN))

    def spectrum(self, highest: int, elevations: Floats) -> Complexes:
        """The harmonics' ∫ exp(+jky·sin e) dy, shaped (2, m, e)."""
        waves = np.exp(1j * self.k * np.outer(self.y, np.sin(elevations)))
        return np.asarray(self.harmonics(highest) @ waves * self.steps[1])
