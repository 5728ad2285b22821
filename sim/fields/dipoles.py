"""The exact field of short dipoles, and its far-field limit."""

from collections.abc import Callable

import numpy as np

from sim.world.mechanics import Floats
from sim.world.world import Complexes

_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).reshape(9, 3) + 0j


class PerWavenumber:
    """Stacks a costly function's values over a sweep, and keeps them until the sweep changes."""

    def __init__(self, compute: Callable[[float], Complexes]) -> None:
        self._compute = compute
        self._kept = (b"", np.zeros(0, complex))

    def __call__(self, k: Floats) -> Complexes:
        if k.tobytes() != self._kept[0]:
            self._kept = (k.tobytes(), np.array([self._compute(one) for one in k.tolist()]))
        return self._kept[1]


def green(k: Floats | float, apart: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """At R = `apart`, E = a·p − b·R(R·p) + c·m × R. Far away, a → exp(−jkr)/(jkr)."""
    squared = np.vecdot(apart, apart)
    distance = np.sqrt(squared)
    phase = -1j * k * distance
    inverse = -1 / phase
    wave = inverse * np.exp(phase)
    induction = wave * (1 + inverse)
    near = induction * inverse
    return wave + near, (wave + 3 * near) / squared, induction / distance


def radiate(k: Floats, points: Floats, positions: Floats, moments: Complexes) -> Complexes:
    """E at `points` (frequency, point, 3) from `moments` (frequency, source, 3) at `positions`.

    Three further components, if there are any, are magnetic moments m. Far away they give
    E = (m × R̂)·exp(−jkr)/(jkr).
    """
    apart, electric = points[:, :, None] - positions, moments[..., :3]
    plain, radial, turning = green(k[:, None, None], apart)
    projected = radial * np.vecdot(apart, electric[:, None])
    field = plain @ electric - (projected[:, :, None] @ apart)[:, :, 0]
    if moments.shape[-1] > 3:
        outer = moments[:, None, :, 3:].swapaxes(2, 3) @ (turning[..., None] * apart)
        field += outer.reshape(*outer.shape[:2], 9) @ _CROSS
    return np.asarray(field)


def far_field(k: float, directions: Floats, positions: Floats, moments: Complexes) -> Complexes:
    """The limit of `radiate` times jkr·exp(jkr), shaped (direction, 3)."""
    total = np.exp(1j * k * directions @ positions.T) @ moments
    return np.asarray(total - directions * (directions * total).sum(axis=1, keepdims=True))


def mean_power(k: float, positions: Floats, moments: Complexes) -> float:
    """|far_field|² averaged over the sphere, from the dipoles' mutual resistances."""
    apart = positions[:, None] - positions
    own = np.eye(len(positions), dtype=bool)
    apart[own] = 1
    plain, radial, _ = green(k, apart)
    plain, radial = np.where(own, 2 / 3, -plain.real), np.where(own, 0, -radial.real)
    one, other = (
        np.einsum("mnc,mc->mn", apart, moments.conj()),
        np.einsum("mnc,nc->mn", apart, moments),
    )
    return float((plain * (moments.conj() @ moments.T) - radial * one * other).sum().real)
