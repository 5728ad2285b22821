"""A scan on a sphere about the origin, and its modes."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arguments import number
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.scans.scan import MOST_TURNS, AnyScan
from analysis.spherical.layout import Layout, layout_of
from analysis.spherical.modes import Modes
from analysis.spherical.truncated import fitted_modes
from analysis.surfaces import SPHERE

_RADIUS_WAVELENGTHS = 0.01, 1e5  # outside these, a unit is wrong
_ROUNDING = 0.01  # of a step


@dataclass(frozen=True, eq=False, repr=False)
class SphereScan(AnyScan):
    """One frequency. θ and φ are in radians, and may cover the sphere in any way that `layout` has.

    The probe looks at the origin, and lies along θ̂ for 'theta' and along φ̂ for 'phi'. The radius is
    in metres, and the frequency in hertz.
    """

    surface = SPHERE

    theta: Floats
    phi: Floats
    radius: float
    frequency: float
    fields: Mapping[str, Complexes]
    """The readings for both polarisations of the probe, shaped (θ, φ)."""
    _: KW_ONLY
    axes: Sequence[str] | None = None
    """The fields' dimensions, in their order. Positions from `np.meshgrid` tell it too."""

    def __post_init__(self) -> None:
        self._orient()
        number("A scan's radius", self.radius, "metres")
        self._require_hertz()
        least, most = _RADIUS_WAVELENGTHS
        if not least < self.radius / self.wavelength < most:
            raise DataError(
                f"A scan's radius is {self.radius / self.wavelength:.4g} wavelengths. Check its "
                "unit, and that of the frequency."
            )
        for name, axis in (("theta", self.theta), ("phi", self.phi)):
            steps = np.diff(axis)
            if steps.ndim != 1 or not len(steps) or not np.ptp(steps) < _ROUNDING * steps[0]:
                raise DataError(
                    f"A spherical scan's {name} must rise in two or more equal steps. For single "
                    "cuts, use `analysis: pattern-cut`, or `pattern_cuts`."
                )
            if (turns := np.ptp(axis) / (2 * np.pi)) > MOST_TURNS:
                raise DataError(f"A scan's {name} spans {turns:.1f} turns. Check its unit.")
        if self.fields.keys() != set(SPHERE.polarizations):
            raise DataError(
                "A spherical scan needs both polarisations, theta and phi, because every mode has "
                f"a part in each. This one has {' and '.join(self.fields) or 'none'}."
            )
        self._require_shape()
        self._require_finite()
        self._warn_of_order()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.theta), len(self.phi)

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.theta, self.phi)

    @cached_property
    def readings(self) -> Complexes:
        """Shaped (2, θ, φ)."""
        return np.array([self.fields[name] for name in SPHERE.polarizations], complex)

    def reading(self, readings: Complexes) -> "SphereScan":
        """The same scan with other `readings`."""
        return replace(self, fields=dict(zip(SPHERE.polarizations, readings, strict=True)))

    def conjugated(self) -> "SphereScan":
        """The scan with the opposite sign of phase."""
        return self.reading(self.readings.conj())

    def modes(self, degree: int) -> Modes:
        """The readings' own modes, b(s, m, n), to that degree or as far as the grid carries."""
        if self.layout.is_whole:
            return Modes.of_grid(self.theta, self.phi, self.readings, degree)
        return fitted_modes(self.layout, self.readings, degree)

    def unexplained(self, modes: Modes) -> Complexes:
        """What those modes leave of each reading, repeated ones too, shaped (2, θ, φ)."""
        return np.asarray(self.readings - modes.series.on_grid(self.theta, self.phi))
