"""How a grid of θ and φ covers the sphere: as rings of constant θ, each of which goes all round.

A reading at a negative θ belongs to the ring at −θ, by S(−θ, φ) = −S(θ, φ + π). Each ring's
harmonics in φ are fitted to all of its readings, so φ may start anywhere, need not divide the turn,
and may repeat. The two spheres of a double scan are thereby averaged.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Flags, Floats
from analysis.errors import DataError
from analysis.resampling import onto_grid
from analysis.spherical.series import real_product
from analysis.spherical.wigner import orders, waves

_SAME = 0.02  # of a step: angles that agree so far are one, as in a file with few decimals
_FEWEST_RINGS = 3
_ABSENT = -1
_SIDES = (1, -1)  # the sign of θ
_NEEDED = (
    "A sphere needs φ over a whole turn, or over half a turn with θ to both sides of the pole. "
    "Check that the angles are in degrees. For single cuts, use `analysis: pattern-cut`."
)


def layout_of(theta: Floats, phi: Floats) -> "Layout":
    """Both rise in equal steps. A layout is kept for the next frequency, with its matrices."""
    return _kept_layout(tuple(theta.tolist()), tuple(phi.tolist()))


@lru_cache(maxsize=4)
def _kept_layout(theta: tuple[float, ...], phi: tuple[float, ...]) -> "Layout":
    return Layout(np.array(theta), np.array(phi))


@dataclass(frozen=True)
class _Group:
    """The rings that are read from the same sides of the pole."""

    rings: Flags
    sides: tuple[int, ...]
    rows: NDArray[np.intp]
    """The grid's row for each side and ring."""
    phi: Floats
    """Where the readings lie on the ring, one side's after the other's."""


class Layout:
    rings: Floats
    """The θ of each ring that goes all round, rising within 0 to π."""

    def __init__(self, theta: Floats, phi: Floats) -> None:
        self.theta, self.phi = theta, phi
        if len(theta) < _FEWEST_RINGS or len(phi) < 2:
            raise self._refusal()
        self.theta_step = float(np.ptp(theta)) / (len(theta) - 1)
        self.phi_step = float(np.ptp(phi)) / (len(phi) - 1)
        self.is_folded = not _goes_round(phi, self.phi_step)
        """Whether a ring needs readings from both sides of the pole."""
        if self.is_folded and not _goes_round(np.append(phi, phi + np.pi), self.phi_step):
            raise self._refusal()

        self._resampling = None
        if self.is_folded and not _pairs_up(theta, self.theta_step):
            theta, self._resampling = _paired(theta, self.theta_step)
        rings, rows = self._rings_of(theta)
        is_present = rows != _ABSENT
        is_round = is_present.all(axis=0) if self.is_folded else is_present.any(axis=0)
        self.rings, self._rows = rings[is_round], rows[:, is_round]
        self.drops_readings = not is_round.all()
        """Whether θ goes further to one side of the pole, where half rings are of no use."""
        if (
            len(self.rings) < _FEWEST_RINGS
            or np.diff(self.rings).max() > 1.5 * self.theta_step  # a ring is missing
            or self.order < 1  # a beam on the axis needs the orders ±1
        ):
            raise self._refusal()

    def _refusal(self) -> DataError:
        theta, phi = np.degrees(self.theta), np.degrees(self.phi)
        return DataError(
            f"θ from {theta[0]:zg}° to {theta[-1]:zg}° in {len(theta)} points, with φ from "
            f"{phi[0]:zg}° to {phi[-1]:zg}° in {len(phi)}, makes no whole rings round the axis. "
            + _NEEDED
        )

    def _rings_of(self, theta: Floats) -> tuple[Floats, NDArray[np.intp]]:
        """Each |θ|, and its row on either side of the pole. Of repeated rows, the first counts."""
        same = _SAME * self.theta_step
        wrapped = np.angle(np.exp(1j * theta))
        rising = np.sort(np.abs(wrapped))
        rings = rising[np.diff(rising, prepend=-np.inf) > same]
        rows = []
        for side in _SIDES:
            matches = np.abs(np.exp(1j * theta) - np.exp(1j * side * rings[:, None])) <= same
            rows.append(np.where(matches.any(axis=1), matches.argmax(axis=1), _ABSENT))
        if not self.is_folded:  # a pole's readings then stand as they are, and only once
            rows[1][rows[0] == rows[1]] = _ABSENT
        return rings, np.array(rows)

    @cached_property
    def _groups(self) -> list[_Group]:
        groups = []
        is_present = self._rows != _ABSENT
        for has in np.unique(is_present, axis=1).T:
            rings = (has == is_present.T).all(axis=1)
            sides = tuple(side for side, is_read in zip(_SIDES, has, strict=True) if is_read)
            phi = np.concatenate([_on_ring(self.phi, side) for side in sides])
            groups.append(_Group(rings, sides, self._rows[has][:, rings], phi))
        return groups

    @property
    def span(self) -> tuple[float, float]:
        """The θ that the rings cover. They reach a pole that is no more than a step away."""
        reach = self.theta_step * (1 + _SAME)
        first, last = float(self.rings[0]), float(self.rings[-1])
        return 0.0 if first <= reach else first, np.pi if np.pi - last <= reach else last

    @property
    def is_whole(self) -> bool:
        return self.span == (0, np.pi)

    @property
    def is_double(self) -> bool:
        """Whether most directions are read twice, once from either side of the pole."""
        return not self.is_folded and (self._rows != _ABSENT).all(axis=0).mean() > 0.5

    @property
    def ring_areas(self) -> Floats:
        """The solid angle that each ring stands for."""
        middles = (self.rings[1:] + self.rings[:-1]) / 2
        ends = self.rings[[0, -1]] + np.array([-0.5, 0.5]) * self.theta_step
        edges = np.clip([ends[0], *middles, ends[1]], 0, np.pi)
        return np.asarray(-2 * np.pi * np.diff(np.cos(edges)))

    @cached_property
    def degree(self) -> int:
        """The highest degree n that the steps in θ carry."""
        degree = _carried(self.theta_step)
        if not self.is_whole:
            return degree
        off_poles = np.count_nonzero(np.sin(self.rings) > _SAME * self.theta_step)
        return min(degree, len(self.rings) - 1, int(off_poles))

    @cached_property
    def order(self) -> int:
        """The highest order |m| that the steps in φ carry."""
        return min(_carried(self.phi_step), self.degree)

    def harmonics(self, values: Complexes, degree: int) -> Complexes:
        """Each ring's factors of exp(jmφ) for |m| up to `degree`: (2, θ, φ) to (2, ring, m)."""
        most = min(self.order, degree)
        wanted = slice(self.order - most, self.order + most + 1)
        if self._resampling is not None:
            values = self._resampling @ values
        found = np.empty((2, len(self.rings), 2 * most + 1), complex)
        for group, fitting in zip(self._groups, self._phi_fittings, strict=True):
            sides = [
                side * values[:, rows] for side, rows in zip(group.sides, group.rows, strict=True)
            ]
            found[:, group.rings] = np.concatenate(sides, axis=-1) @ fitting[wanted].T
        return found

    @cached_property
    def _phi_fittings(self) -> list[Complexes]:
        return [_fitting(group.phi, self.order) for group in self._groups]

    def side_difference(self, values: Complexes) -> float:
        """By how much each sphere of a double scan differs from their mean, as an rms share."""
        is_twice = (self._rows != _ABSENT).all(axis=0)
        front, back = (
            side * values[:, rows[is_twice]] @ _fitting(_on_ring(self.phi, side), self.order).T
            for side, rows in zip(_SIDES, self._rows, strict=True)
        )
        weights = np.sqrt(self.ring_areas[is_twice])[:, None]
        half_difference = np.linalg.norm((front - back) * weights) / 2
        return float(half_difference / (np.linalg.norm([front, back] * weights) / 2**0.5 or 1))

    def moments(self, harmonics: Complexes, degree: int) -> Complexes:
        """∫ f·wave·sin θ dθ of a whole sphere's harmonics f: from (2, ring, m) to (2, m, k)."""
        count = harmonics.shape[-1]
        found = np.empty((2, degree + 1, count), complex)
        for first in (0, 1):
            weights = self._theta_weights[(first - count // 2) % 2][: degree + 1]
            found[..., first::2] = real_product(weights, harmonics[..., first::2])
        return found.swapaxes(1, 2)

    @cached_property
    def _theta_weights(self) -> list[Floats]:
        """For even and odd orders, shaped (k, ring): a series is fitted, and integrated exactly."""
        k = np.arange(self.degree + 1)
        of_differences, of_sums = _cosine_integral(k[:, None] - k), _cosine_integral(k[:, None] + k)
        weights = []
        for parity, sign in enumerate((-1, 1)):
            used = slice(1 - parity, None)  # sin 0θ is no wave
            basis = waves(parity, self.rings, self.degree)[:, used]
            products = (of_differences + sign * of_sums)[:, used] / 2
            weights.append(products @ np.linalg.solve(basis.T @ basis, basis.T))
        return weights


def _pairs_up(theta: Floats, step: float) -> bool:
    """Whether the steps to either side of each pole that θ crosses lie at the same angles."""
    poles = np.pi * np.arange(math.ceil(theta[0] / np.pi), math.floor(theta[-1] / np.pi) + 1)
    crossed = poles[(poles > theta[0] + step / 2) & (poles < theta[-1] - step / 2)]
    half_steps = 2 * (crossed - theta[0]) / step
    return bool((np.abs(half_steps - half_steps.round()) <= _SAME).all())


def _paired(theta: Floats, step: float) -> tuple[Floats, Complexes]:
    """Angles that do pair up, and the matrix that interpolates a cut onto them."""
    if _goes_round(theta, step):
        most = _carried(step)
        paired = np.linspace(0, 2 * np.pi, 2 * most + 2, endpoint=False)
        return paired, np.exp(1j * np.outer(paired, orders(most))) @ _fitting(theta, most)
    from_pole = theta[0] - np.pi * round(theta.mean() / np.pi)
    astray = math.remainder(from_pole, step / 2)
    spikes = np.eye(len(theta), dtype=complex)
    matrix = onto_grid(spikes, np.full(spikes.shape, astray), theta - astray, is_angle=False)
    return (theta - astray)[1:-1], matrix.T[1:-1]  # the ends would be partly guessed


def _on_ring(phi: Floats, side: int) -> Floats:
    """Where readings at those φ lie on their ring."""
    return phi if side > 0 else phi + np.pi


def _cosine_integral(k: NDArray[np.intp]) -> Floats:
    """∫ cos kθ · sin θ dθ from 0 to π."""
    return np.divide(2, 1 - k**2, out=np.zeros(k.shape), where=k % 2 == 0)


def _goes_round(angles: Floats, step: float) -> bool:
    rising = np.sort(angles % (2 * np.pi))
    return bool(np.diff(rising, append=rising[0] + 2 * np.pi).max() <= step * (1 + _SAME))


def _carried(step: float) -> int:
    """The highest harmonic that samples round a circle carry."""
    return math.floor((2 * np.pi / step + _SAME - 1) / 2)


def _fitting(angles: Floats, most: int) -> Complexes:
    """The least-squares way from samples round a circle to their harmonics, shaped (m, angle)."""
    adjoint = np.exp(-1j * np.outer(orders(most), angles))
    return np.asarray(np.linalg.solve(adjoint @ adjoint.conj().T, adjoint), complex)
