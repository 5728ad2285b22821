"""The exact field of short (Hertzian) dipoles, and its far-field limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sim.world.mechanics import Floats
from sim.world.world import Complexes

# Row 3i + j is êᵢ × êⱼ, so this turns the nine products aᵢbⱼ into a × b.
_CROSS_PRODUCTS = np.cross(np.eye(3)[:, None], np.eye(3)).reshape(9, 3) + 0j
_MEAN_SINE_SQUARED = 2 / 3  # over the sphere: the mean power of one unit dipole


class PerWavenumber:
    """Stacks a costly function's values over a sweep, and keeps them until the sweep changes."""

    def __init__(self, compute: Callable[[float], Complexes]) -> None:
        self._compute = compute
        self._sweep = b""
        self._values = np.zeros(0, complex)

    def __call__(self, k: Floats) -> Complexes:
        if k.tobytes() != self._sweep:
            self._values = np.array([self._compute(one) for one in k.tolist()])
            self._sweep = k.tobytes()
        return self._values


class Green(NamedTuple):
    """At R from an electric dipole p and a magnetic one m, the field is

    E = along_moment·p − radial·R(R·p) + magnetic·(m × R).
    """

    along_moment: Complexes
    radial: Complexes
    magnetic: Complexes


def green(k: Floats | float, apart: Floats) -> Green:
    """The factors of the field at R = `apart`, shaped (..., 3).

    With r = |R|, s = 1/(jkr) and g = s·exp(−jkr), they are g(1 + s + s²), g(1 + 3s + 3s²)/r² and
    g(1 + s)/r.
    """
    r_squared = np.vecdot(apart, apart)
    r = np.sqrt(r_squared)
    exponent = -1j * k * r
    s = -1 / exponent
    g = s * np.exp(exponent)
    induction = g * (1 + s)
    near = induction * s
    return Green(g + near, (g + 3 * near) / r_squared, induction / r)


def radiate(k: Floats, points: Floats, positions: Floats, moments: Complexes) -> Complexes:
    """E at `points` (frequency, point, 3) from `moments` (frequency, source, 3) at `positions`.

    Three further components, if there are any, are magnetic moments m. Far away they give
    E = (m × R̂)·exp(−jkr)/(jkr). Each sum over the sources is written as a matrix product.
    """
    apart = points[:, :, None] - positions  # (frequency, point, source, 3)
    factors = green(k[:, None, None], apart)
    electric = moments[..., :3]
    radial = factors.radial * np.vecdot(apart, electric[:, None])
    field = factors.along_moment @ electric - (radial[:, :, None] @ apart)[:, :, 0]
    if moments.shape[-1] > 3:
        magnetic = moments[:, None, :, 3:].swapaxes(2, 3)  # (frequency, 1, 3, source)
        products = magnetic @ (factors.magnetic[..., None] * apart)  # (frequency, point, 3, 3)
        field += products.reshape(*products.shape[:2], 9) @ _CROSS_PRODUCTS
    return np.asarray(field)


def far_field(k: float, directions: Floats, positions: Floats, moments: Complexes) -> Complexes:
    """F(n) of electric dipoles: the part of Σ p·exp(jk n·r) across n. Shaped (direction, 3)."""
    total = np.exp(1j * k * directions @ positions.T) @ moments
    return np.asarray(total - directions * (directions * total).sum(axis=1, keepdims=True))


def mean_power(k: float, positions: Floats, moments: Complexes) -> float:
    """|F|² averaged over the sphere, from the dipoles' mutual resistances.

    That is the sum over all pairs of a·(pₘ*·pₙ) − b·(R·pₘ*)(R·pₙ), where a and b are minus the
    real parts of `green`'s first two factors. For a dipole with itself they are 2/3 and 0.
    """
    apart = positions[:, None] - positions
    with_itself = np.eye(len(positions), dtype=bool)
    apart[with_itself] = 1  # any distance but zero will do, since those terms are replaced
    factors = green(k, apart)
    a = np.where(with_itself, _MEAN_SINE_SQUARED, -factors.along_moment.real)
    b = np.where(with_itself, 0, -factors.radial.real)
    radial_m = np.einsum("mnc,mc->mn", apart, moments.conj())
    radial_n = np.einsum("mnc,nc->mn", apart, moments)
    return float((a * (moments.conj() @ moments.T) - b * radial_m * radial_n).sum().real)
