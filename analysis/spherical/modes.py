"""A tangential field on the sphere, as a sum of spherical modes.

    Fθ − j·s·Fφ = Σ a(s, m, n)·d(n, m, s; θ)·exp(jmφ),        s = ±1

Here d is Wigner's function, n is the degree and m the order. Time goes as exp(+jωt).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.patterns.directions import Directions
from analysis.scans.fit import SPARE_MODES
from analysis.spherical.layout import layout_of
from analysis.spherical.series import FourierSeries, from_hands, to_hands
from analysis.spherical.wigner import from_moments, to_series
from analysis.units import wavenumber

_SHIFT_TAIL = 5.0  # times ∛(kd): so far beyond kd, a plane wave's modes are below −120 dB


def carried_radius(degree: int, frequency: float) -> float:
    """A radius of sources, nearly the largest, for which that degree is enough."""
    return (degree - SPARE_MODES - 0.5) / float(wavenumber(frequency))


def grid_for(degree: int) -> tuple[Floats, Floats]:
    """θ and φ of a small grid that carries that degree. Its rings miss the poles."""
    rings = max(degree + 1, 3)
    return (np.arange(rings) + 0.5) * np.pi / rings, np.arange(2 * rings) * np.pi / rings


@dataclass(frozen=True, eq=False)
class Modes:
    coefficients: Complexes
    """a(s, m, n), shaped (2, 2M + 1, N + 1): s is +1 and then −1, m rises from −M, and n from 0.
    Those with n < max(|m|, 1) are zero."""

    @classmethod
    def of_grid(
        cls, theta: Floats, phi: Floats, field: Complexes, degree: int | None = None
    ) -> Self:
        """The modes of Fθ and Fφ, shaped (2, θ, φ), on any grid that covers the whole sphere.

        They go as far as the grid carries, or to `degree` if that is less.
        """
        layout = layout_of(theta, phi)
        if not layout.is_whole:
            raise DataError("The grid does not cover the whole sphere.")
        degree = layout.degree if degree is None else min(degree, layout.degree)
        moments = to_hands(layout.moments(layout.harmonics(field, degree), degree))
        return cls(from_moments(moments) * (np.arange(degree + 1) + 0.5))

    @property
    def degree(self) -> int:
        """The highest, N."""
        return int(self.coefficients.shape[2]) - 1

    @property
    def order(self) -> int:
        """The highest, M."""
        return int(self.coefficients.shape[1]) // 2

    @cached_property
    def powers(self) -> Floats:
        """Each mode's part of ∫|F|² dΩ, with both hands together, shaped (m, n)."""
        squares = (self.coefficients.real**2 + self.coefficients.imag**2).sum(axis=0)
        return np.asarray(squares * 2 * np.pi / (2 * np.arange(self.degree + 1) + 1))

    @property
    def power_by_degree(self) -> Floats:
        """For n from 0, which has none."""
        return np.asarray(self.powers.sum(axis=0))

    @property
    def power_by_order(self) -> Floats:
        """For m from −M."""
        return np.asarray(self.powers.sum(axis=1))

    @property
    def power(self) -> float:
        """∫|F|² dΩ."""
        return float(self.powers.sum())

    def resized(self, degree: int, order: int | None = None) -> Self:
        """Cut off at that degree and order, or filled up with zeros. The order stays if it can."""
        order = min(self.order if order is None else order, degree)
        shared, length = min(order, self.order), min(degree, self.degree) + 1
        coefficients = np.zeros((2, 2 * order + 1, degree + 1), complex)
        coefficients[:, order - shared : order + shared + 1, :length] = self.coefficients[
            :, self.order - shared : self.order + shared + 1, :length
        ]
        return type(self)(coefficients)

    def __mul__(self, factor: complex) -> Self:
        return type(self)(self.coefficients * factor)

    def __sub__(self, other: "Modes") -> Self:
        size = max(self.degree, other.degree), max(self.order, other.order)
        return type(self)(self.resized(*size).coefficients - other.resized(*size).coefficients)

    @cached_property
    def series(self) -> FourierSeries:
        """The field itself: `series.on_grid(theta, phi)` and `series.at(theta, phi)`."""
        return FourierSeries(from_hands(to_series(self.coefficients)))

    def about(self, centre: ArrayLike, k: float, degree: int | None = None) -> Self:
        """The modes of a far field, with its phase about `centre` in place of the origin.

        They go to `degree`, or else as far as the shift spreads them.
        """
        shift = k * np.asarray(centre, float)
        size = float(np.linalg.norm(shift))
        spread = self.degree + math.ceil(size + _SHIFT_TAIL * math.cbrt(size))
        theta, phi = grid_for(spread)
        phases = np.tensordot(shift, Directions.of_angles(theta[:, None], phi).vectors, 1)
        field = self.series.on_grid(theta, phi) * np.exp(-1j * phases)
        return self.of_grid(theta, phi, field, degree)
