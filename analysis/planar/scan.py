"""A planar scan on a regular grid, and its plane-wave spectrum."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from numbers import Real

import finufft
import numpy as np

from analysis.arguments import LARGEST_ORDINARY_LENGTH, require_metres, without_phase
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.scans.scan import CALLER, LARGEST_RANGE, LARGEST_STEP_WAVELENGTHS, AnyScan
from analysis.surfaces import PLANE

POLARIZATIONS = ("x", "y")
"""The probe's orientations, in the order that arrays of both have."""

_LARGEST_PLAIN_SUM = 2e7  # directions times samples; a non-uniform FFT takes larger ones
_NUFFT_TOLERANCE = 1e-12  # so that the two ways agree to rounding
_UNEQUAL_STEPS = 1e-6  # of a step: more than rounding explains
_SAME_POSITION_WAVELENGTHS = 1 / 50  # a judgement
_FURTHEST_SIDES = 20  # from so far, a scan spans under 3°: the distance is in millimetres


@dataclass(frozen=True, repr=False)
class Scan(AnyScan):
    """One frequency, in the plane z = `distance`. The antenna or target is at the origin.

    Lengths are in metres, and the frequency is in hertz. `x` and `y` go in equal steps, and are
    both 1-D, or both from `np.meshgrid`.
    """

    surface = PLANE

    x: Floats
    y: Floats
    distance: float
    frequency: float
    fields: Mapping[str, Complexes]
    """The complex readings for each polarisation of the probe, 'x' or 'y', shaped (x, y)."""
    _: KW_ONLY
    axes: Sequence[str] | None = None
    """The fields' dimensions, in their order. Positions from `np.meshgrid` tell it too."""
    _is_vetted: bool = dataclasses.field(default=False, compare=False)
    """Whether slips are not to be guessed at: its file gave units, or it comes from another."""

    def __post_init__(self) -> None:
        self._orient()
        distance = self.distance
        self._require_hertz()
        if not (isinstance(distance, Real) and 0 <= distance < np.inf):
            raise DataError(f"A scan's distance must be in metres, from 0 up, not {distance}.")
        for name, axis in (("x", self.x), ("y", self.y)):
            if not _rises_evenly(axis):
                raise DataError(f"A scan's {name} must rise in two or more equal steps.")
        if (step := max(self.steps) / self.wavelength) > LARGEST_STEP_WAVELENGTHS:
            raise DataError(
                f"A scan's step is {step:.0f} wavelengths. Check the unit of x and y, and that of "
                "the frequency."
            )
        if not self.fields or self.fields.keys() - set(POLARIZATIONS):
            raise DataError("A scan's fields must be named x or y, and be shaped (x, y).")
        self._require_shape()
        self._require_finite()
        self._warn_of_order()
        if not self._is_vetted:
            self._vet()

    def _vet(self) -> None:
        require_metres("A scan's side", max(np.ptp(self.x), np.ptp(self.y)), LARGEST_RANGE)
        require_metres("A scan's distance", self.distance, longest_beside(self.x, self.y))
        if not self.has_phase:  # it may be meant, as for an ideal aperture, but no call takes it
            warnings.warn(str(without_phase("A field of the scan")), stacklevel=CALLER)
        object.__setattr__(self, "_is_vetted", True)

    @property
    def steps(self) -> tuple[float, float]:
        return float(self.x[1] - self.x[0]), float(self.y[1] - self.y[0])

    @property
    def scanned(self) -> list[int]:
        """Where each of `fields` belongs in an array of both polarisations."""
        return [POLARIZATIONS.index(name) for name in self.fields]

    def conjugated(self) -> "Scan":
        """The scan with the opposite sign of phase."""
        return replace(self, fields={name: field.conj() for name, field in self.fields.items()})

    def about(self, x: float, y: float) -> "Scan":
        """The scan with its origin moved to that point."""
        return replace(self, x=self.x - x, y=self.y - y)

    def windowed(self, taper: float) -> "Scan":
        """The scan under a Tukey window that tapers that share of each side."""
        window = np.outer(_tukey(len(self.x), taper), _tukey(len(self.y), taper))
        return replace(self, fields={name: field * window for name, field in self.fields.items()})

    def cropped(self, share: float) -> "Scan":
        """The middle part, that share of each side long."""
        rows = _middle(len(self.x), share)
        columns = _middle(len(self.y), share)
        fields = {name: field[rows, columns] for name, field in self.fields.items()}
        return replace(self, x=self.x[rows], y=self.y[columns], fields=fields)

    def require_like(self, other: "Scan") -> None:
        tolerance = _SAME_POSITION_WAVELENGTHS * self.wavelength
        same_grid = all(
            len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=0, atol=tolerance)
            for ours, theirs in ((self.x, other.x), (self.y, other.y))
        )
        if not same_grid or self.fields.keys() != other.fields.keys():
            raise DataError("Scans that are compared must share their grid and polarisations.")

    def minus(self, other: "Scan") -> "Scan":
        self.require_like(other)
        fields = {name: field - other.fields[name] for name, field in self.fields.items()}
        return replace(self, fields=fields)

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
                kx * dx, ky * dy, self._stacked, isign=1, eps=_NUFFT_TOLERANCE, nthreads=1
            )
            # That transform takes its phase about the middle sample.
            sums *= np.exp(1j * (kx * self.x[len(self.x) // 2] + ky * self.y[len(self.y) // 2]))
        both = np.zeros((2, u.size), complex)
        both[self.scanned] = sums * (dx * dy)
        return both.reshape(2, *u.shape)


def longest_beside(x: Floats, y: Floats) -> float:
    """The longest length in a set-up with such a scan that is not taken for millimetres."""
    return float(max(LARGEST_ORDINARY_LENGTH, _FURTHEST_SIDES * max(np.ptp(x), np.ptp(y))))


def _rises_evenly(axis: Floats) -> bool:
    if np.ndim(axis) != 1 or len(axis) < 2:
        return False
    steps = np.diff(axis)
    return bool(steps[0] > 0 and np.ptp(steps) <= _UNEQUAL_STEPS * steps[0])


def _middle(count: int, share: float) -> slice:
    """That share of `count` points, and at least two of them."""
    dropped = min(round(count * (1 - share) / 2), count // 2 - 1)
    return slice(dropped, count - dropped)


def _waves(k: Floats, axis: Floats) -> Complexes:
    """exp(jkx), shaped (k, x). A running product is ten times faster than as many exponentials."""
    waves = np.empty((len(k), len(axis)), complex)
    waves[:, 0] = np.exp(1j * k * axis[0])
    waves[:, 1:] = np.exp(1j * k * np.ptp(axis) / (len(axis) - 1))[:, None]
    return np.cumprod(waves, axis=1, out=waves)


def _tukey(count: int, taper: float) -> Floats:
    """The Tukey window of scipy.signal, which takes a second to import."""
    if not taper:
        return np.ones(count)
    inwards = 1 - np.abs(np.linspace(-1, 1, count))
    return np.asarray(np.sin(np.pi / 2 * np.minimum(inwards / taper, 1)) ** 2)
