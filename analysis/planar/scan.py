"""A planar scan on a regular grid, and its plane-wave spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import finufft
import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.units import wavenumber

_LARGEST_PLAIN_SUM = 2e7  # directions times samples
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Scan:
    """One frequency, in the plane z = `distance`. The antenna or target is at the origin."""

    x: Floats
    y: Floats
    distance: float
    frequency: float
    fields: Mapping[str, Complexes]
    """By the probe's polarisation, 'x' or 'y'; each shaped (x, y)."""

    def __post_init__(self) -> None:
        for name, axis in (("x", self.x), ("y", self.y)):
            steps = np.diff(axis)
            if len(axis) < 2 or steps[0] <= 0 or np.ptp(steps) > 1e-6 * steps[0]:
                raise DataError(f"A scan's {name} must rise in two or more equal steps.")
        shapes = {field.shape for field in self.fields.values()}
        if not self.fields.keys() <= {"x", "y"} or shapes != {(len(self.x), len(self.y))}:
            raise DataError("A scan's fields must be named x or y, and be shaped (x, y).")

    @property
    def k(self) -> float:
        return float(wavenumber(self.frequency))

    @property
    def wavelength(self) -> float:
        return 2 * np.pi / self.k

    @property
    def steps(self) -> tuple[float, float]:
        return float(self.x[1] - self.x[0]), float(self.y[1] - self.y[0])

    @property
    def amplitude(self) -> Floats:
        """Of both polarisations together."""
        return np.asarray(np.sqrt(sum(np.abs(field) ** 2 for field in self.fields.values())))

    def windowed(self, taper: float) -> "Scan":
        """With a Tukey window that tapers that share of each side."""
        window = np.outer(_tukey(len(self.x), taper), _tukey(len(self.y), taper))
        return replace(self, fields={name: field * window for name, field in self.fields.items()})

    def cropped(self, share: float) -> "Scan":
        """The middle part, that share of each side long."""
        drops = (
            min(round(len(axis) * (1 - share) / 2), len(axis) // 2 - 1) for axis in (self.x, self.y)
        )
        i, j = (slice(drop, -drop or None) for drop in drops)
        fields = {name: field[i, j] for name, field in self.fields.items()}
        return replace(self, x=self.x[i], y=self.y[j], fields=fields)

    def require_like(self, other: "Scan") -> None:
        same = self.fields.keys() == other.fields.keys() and all(
            len(a) == len(b) and np.allclose(a, b, rtol=0, atol=self.wavelength / 50)
            for a, b in ((self.x, other.x), (self.y, other.y))
        )
        if not same:
            raise DataError("Scans that are compared must share their grid and polarisations.")

    def minus(self, other: "Scan") -> "Scan":
        self.require_like(other)
        return replace(
            self, fields={n: field - other.fields[n] for n, field in self.fields.items()}
        )

    @cached_property
    def _stacked(self) -> Complexes:
        return np.array(list(self.fields.values()), complex)

    def spectrum(self, u: Floats, v: Floats) -> Complexes:
        """Σ V·exp(+jk(ux + vy))·Δx·Δy for the polarisations x and y, shaped (2, *u.shape).

        It is the sum itself at each direction, with no padding and no interpolation.
        """
        kx, ky = self.k * u.ravel(), self.k * v.ravel()
        dx, dy = self.steps
        if u.size * len(self.x) * len(self.y) <= _LARGEST_PLAIN_SUM:
            along_x = _waves(kx, self.x) @ self._stacked
            sums = np.einsum("pny,ny->pn", along_x, _waves(ky, self.y))
        else:
            sums = finufft.nufft2d2(
                kx * dx, ky * dy, self._stacked, isign=1, eps=_ROUNDING, nthreads=1
            )
            sums *= np.exp(1j * (kx * self.x[len(self.x) // 2] + ky * self.y[len(self.y) // 2]))
        both = np.zeros((2, u.size), complex)
        both[["xy".index(name) for name in self.fields]] = sums * (dx * dy)
        return both.reshape(2, *u.shape)


def _waves(k: Floats, axis: Floats) -> Complexes:
    """exp(jkx), shaped (k, x). A running product is ten times faster than as many exponentials."""
    waves = np.empty((len(k), len(axis)), complex)
    waves[:, 0], waves[:, 1:] = (
        np.exp(1j * k * axis[0]),
        np.exp(1j * k * np.ptp(axis) / (len(axis) - 1))[:, None],
    )
    return np.cumprod(waves, axis=1, out=waves)


def _tukey(count: int, taper: float) -> Floats:
    """As in scipy.signal, which takes a second to import."""
    inwards = 1 - np.abs(np.linspace(-1, 1, count))
    return np.sin(np.pi / 2 * np.minimum(inwards / taper, 1)) ** 2 if taper else np.ones(count)
