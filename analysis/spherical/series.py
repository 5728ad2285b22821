"""A tangential field on the sphere as a double Fourier series, which is quick to evaluate.

The series holds for any θ. It is exact at the poles, and at a negative θ it gives the field at
φ + π with both components reversed, as a probe reads it that has gone over the pole.
"""

from dataclasses import dataclass
from functools import cached_property

import finufft
import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.spherical.wigner import orders, waves

_TOLERANCE = 1e-9  # of the non-uniform FFT, against the rms field
_MOST_SUMMED = 500  # directions; for more, the non-uniform FFT is faster than the plain sum


def to_hands(field: Complexes) -> Complexes:
    """The helical parts Fθ − j·s·Fφ, from Fθ and Fφ."""
    return np.array([field[0] - 1j * field[1], field[0] + 1j * field[1]])


def from_hands(hands: Complexes) -> Complexes:
    return np.array([(hands[0] + hands[1]) / 2, 0.5j * (hands[0] - hands[1])])


def real_product(matrix: Floats, values: Complexes) -> Complexes:
    """`matrix @ values`, in half the time that it takes with the matrix made complex."""
    return np.asarray(matrix @ np.ascontiguousarray(values).view(float)).view(complex)


@dataclass(frozen=True, eq=False)
class FourierSeries:
    terms: Complexes
    """Shaped (Fθ or Fφ, m, k). Each multiplies exp(jmφ) and a wave in kθ; see `wigner.waves`."""

    @property
    def _orders(self) -> Floats:
        return orders(self.terms.shape[1] // 2).astype(float)

    def on_grid(self, theta: Floats, phi: Floats) -> Complexes:
        """Fθ and Fφ at every θ and every φ, shaped (2, θ, φ)."""
        return np.asarray(self._harmonics(theta) @ np.exp(1j * np.outer(self._orders, phi)))

    def at(self, theta: Floats, phi: Floats) -> Complexes:
        """Fθ and Fφ in a flat list of directions, shaped (2, direction)."""
        if len(theta) <= _MOST_SUMMED:
            turns = np.exp(1j * np.outer(phi, self._orders))
            return np.asarray(np.einsum("cdm,dm->cd", self._harmonics(theta), turns))
        return np.asarray(
            finufft.nufft2d2(phi, theta, self._exponential, isign=1, eps=_TOLERANCE, nthreads=1)
        )

    def _harmonics(self, theta: Floats) -> Complexes:
        """The factors of exp(jmφ), shaped (2, θ, m)."""
        _, count, length = self.terms.shape
        found = np.empty((2, len(theta), count), complex)
        for first, terms in enumerate(self._by_parity):
            basis = waves(first - count // 2, theta, length - 1)
            found[..., first::2] = real_product(basis, terms)
        return found

    @cached_property
    def _by_parity(self) -> list[Complexes]:
        """Every other order, from the first and from the second, shaped (2, k, m)."""
        return [np.ascontiguousarray(self.terms[:, first::2].swapaxes(1, 2)) for first in (0, 1)]

    @cached_property
    def _exponential(self) -> Complexes:
        """The factors of exp(jmφ + jkθ), with k from −N to N."""
        has_cosines = (self._orders % 2 == 1)[:, None]
        rising = self.terms * np.where(has_cosines, 0.5, -0.5j)
        falling = rising * np.where(has_cosines, 1, -1)
        parts = [falling[..., :0:-1], rising[..., :1] + falling[..., :1], rising[..., 1:]]
        return np.ascontiguousarray(np.concatenate(parts, axis=-1))
