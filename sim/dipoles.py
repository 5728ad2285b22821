"""The exact field of short electric dipoles, and its far-field limit."""

from collections.abc import Callable

import numpy as np

from sim.mechanics import Floats
from sim.world import Complexes


class PerWavenumber:
    """Stacks a costly function's values over a sweep, and keeps them until the sweep changes."""

    def __init__(self, compute: Callable[[float], Complexes]) -> None:
        self._compute = compute
        self._kept = (b"", np.zeros(0, complex))

    def __call__(self, k: Floats) -> Complexes:
        if k.tobytes() != self._kept[0]:
            self._kept = (k.tobytes(), np.array([self._compute(one) for one in k.tolist()]))
        return self._kept[1]


def green(k: Floats | float, apart: Floats) -> tuple[Complexes, Complexes]:
    """A moment p gives E = a·p − b·R(R·p) at R = `apart`. Far away, a → exp(−jkr)/(jkr)."""
    squared = np.einsum("...c,...c->...", apart, apart)
    phase = 1j * k * np.sqrt(squared)
    inverse = 1 / phase
    near, wave = inverse + inverse**2, inverse * np.exp(-phase)
    return wave * (1 + near), wave * (1 + 3 * near) / squared


def radiate(k: Floats, points: Floats, positions: Floats, moments: Complexes) -> Complexes:
    """E at `points` (frequency, point, 3) from `moments` (frequency, source, 3) at `positions`."""
    apart = points[:, :, None] - positions
    plain, radial = green(k[:, None, None], apart)
    projected = radial * np.einsum("fpsc,fsc->fps", apart, moments)
    return np.asarray(plain @ moments - np.einsum("fps,fpsc->fpc", projected, apart))


def far_field(k: float, directions: Floats, positions: Floats, moments: Complexes) -> Complexes:
    """The limit of `radiate` times jkr·exp(jkr), shaped (direction, 3)."""
    total = np.exp(1j * k * directions @ positions.T) @ moments
    return np.asarray(total - directions * (directions * total).sum(axis=1, keepdims=True))


def mean_power(k: float, positions: Floats, moments: Complexes) -> float:
    """|far_field|² averaged over the sphere, from the dipoles' mutual resistances."""
    apart = positions[:, None] - positions
    own = np.eye(len(positions), dtype=bool)
    apart[own] = 1
    plain, radial = green(k, apart)
    plain, radial = np.where(own, 2 / 3, -plain.real), np.where(own, 0, -radial.real)
    one, other = (
        np.einsum("mnc,mc->mn", apart, moments.conj()),
        np.einsum("mnc,nc->mn", apart, moments),
    )
    return float((plain * (moments.conj() @ moments.T) - radial * one * other).sum().real)
