"""The far field at one frequency, however it was found."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Flags, Floats
from analysis.errors import DataError
from analysis.patterns.directions import Directions, spread_over_sphere

WIDEST_LOBE = 0.2
"""Radians. A small antenna's sphere is searched as if its lobes were this narrow; a judgement."""
_LARGEST_PHI = 4 * np.pi  # a φ may have had a turn added
_ROUNDING = 1 + 1e-6


class Pattern(ABC):
    """What beam figures, cuts, plots and exports need to know of a far field.

    A subclass gives `frequency`, `lobe_width`, `field` and `valid`. The other members have
    defaults that suit a field that is known in both polarisations over the whole sphere.
    """

    @property
    @abstractmethod
    def frequency(self) -> float:
        """In hertz."""

    @property
    @abstractmethod
    def lobe_width(self) -> float:
        """The width of the narrowest possible lobe in radians: λ/D, for sources within a size D.

        It sets the steps of searches and integrals, so too small a value only costs time.
        """

    @abstractmethod
    def field(self, directions: Directions) -> Complexes:
        """r·E·exp(+jkr) as Ludwig-3 components, shaped (2, *directions.shape).

        The phase is about the origin, and the scale is free. The field is zero where nothing at
        all is known of it. `polarization.from_theta_phi` converts from Eθ and Eφ.
        """

    @abstractmethod
    def valid(self, directions: Directions) -> Flags:
        """Where the field can be believed. No ill-conditioned direction is valid."""

    @property
    def covers_sphere(self) -> bool:
        """Whether anything is known behind. If not, figures and cuts end at θ = 90°."""
        return True

    @property
    def has_both_polarizations(self) -> bool:
        """If not, the one that was not measured is taken as zero."""
        return True

    def ill_conditioned(self, directions: Directions) -> Flags:
        """Where the field is mostly amplified error, as in the nulls of a probe."""
        return np.zeros(directions.shape, bool)

    def field_where_conditioned(self, directions: Directions) -> Complexes:
        """The field with its ill-conditioned directions set to zero, for searches and integrals."""
        return np.asarray(np.where(self.ill_conditioned(directions), 0, self.field(directions)))

    def coarse_samples(self) -> tuple[Directions, Complexes]:
        """A list of directions that misses no lobe, and `field_where_conditioned` in them.

        The search for the peak starts from these. A subclass may have a faster way to them.
        """
        directions = spread_over_sphere(min(self.lobe_width, WIDEST_LOBE) / 2)
        if not self.covers_sphere:
            directions = directions[~directions.behind]
        return directions, self.field_where_conditioned(directions)

    def ludwig3(self, theta: ArrayLike, phi: ArrayLike) -> Complexes:
        """The components along x and y, shaped (2, ...). A negative θ lies at φ + π.

        The angles are in radians, and broadcast together.
        """
        return self.field(self.directions(theta, phi))

    def directions(self, theta: ArrayLike, phi: ArrayLike) -> Directions:
        """A caller's angles, checked."""
        theta = _radians("theta", theta, np.pi)
        phi = _radians("phi", phi, _LARGEST_PHI)
        try:
            directions = Directions.of_angles(theta, phi)
        except ValueError:
            raise DataError(
                f"theta is shaped {theta.shape} and phi {phi.shape}, which do not broadcast "
                "together. For every theta at every phi, give theta[:, None]."
            ) from None
        if directions.behind.any() and not self.covers_sphere:
            raise DataError(
                f"theta reaches {np.abs(theta).max():.4g} rad, but nothing is known behind the "
                "scan's plane. It must be in radians, and within ±π/2."
            )
        return directions


def _radians(name: str, given: ArrayLike, largest: float) -> Floats:
    try:
        angles = np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise DataError(f"{name} must be real numbers, in radians.") from None
    if not np.isfinite(angles).all():
        raise DataError(f"{name} must be finite.")
    widest = np.abs(angles).max(initial=0)
    if widest > largest * _ROUNDING:
        raise DataError(f"{name} reaches {widest:.4g}, like degrees. It must be in radians.")
    return angles
