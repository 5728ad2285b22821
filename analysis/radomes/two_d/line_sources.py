"""Line sources in two dimensions, and an antenna made of them. Points are x + jy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import j0, j1, y0, y1

from analysis.arrays import Complexes, Floats

_FEWEST_ELEMENTS = 16  # enough to draw the cosine taper; a judgement


def hankel0(x: Floats) -> Complexes:
    """H₀⁽²⁾, several times faster than scipy's general routine."""
    return np.asarray(j0(x) - 1j * y0(x))


def hankel1(x: Floats) -> Complexes:
    """H₁⁽²⁾."""
    return np.asarray(j1(x) - 1j * y1(x))


def dot(one: Complexes | complex, other: Complexes | complex) -> Floats:
    """The scalar product of vectors in the plane."""
    return np.asarray(one.real * other.real + one.imag * other.imag)


@dataclass(frozen=True)
class Sources:
    """Line sources, each a monopole of strength m and a dipole of strength d.

    One gives the field m·H₀⁽²⁾(kρ) − j·d·cos ψ·H₁⁽²⁾(kρ) at the distance ρ, with ψ from its axis.
    With m = d it is a Huygens source, which radiates forwards.
    """

    k: float
    points: Complexes
    monopoles: Complexes
    dipoles: Complexes
    axes: Complexes

    def far(self, angles: Floats) -> Complexes:
        """Σ(m + d·cos ψ)·exp(jk·n·r): the far field over that of a unit monopole at the origin."""
        outward = np.exp(1j * angles)
        waves = np.exp(1j * self.k * dot(outward[:, None], self.points))
        parts = self.monopoles, self.dipoles * self.axes.real, self.dipoles * self.axes.imag
        plain, along_x, along_y = (waves @ np.column_stack(parts)).T
        return np.asarray(plain + outward.real * along_x + outward.imag * along_y)

    def far_at(self, angle: float) -> complex:
        return complex(self.far(np.array([angle]))[0])

    def near(self, at: Complexes) -> Complexes:
        """The field at those points."""
        apart = at[:, None] - self.points
        rho = np.abs(apart)
        turned = dot(apart, self.axes) / rho * hankel1(self.k * rho)
        return np.asarray(hankel0(self.k * rho) @ self.monopoles - 1j * (turned @ self.dipoles))

    def near_with_gradient(self, at: Complexes) -> Complexes:
        """E, ∂E/∂x and ∂E/∂y."""
        apart = at[:, None] - self.points
        rho = np.abs(apart)
        away = apart / rho
        h0, h1 = hankel0(self.k * rho), hankel1(self.k * rho)
        cosine = dot(away, self.axes)
        m, d = self.monopoles, -1j * self.dipoles
        # The gradient has a part along the line from the source, and one along the source's axis.
        radial = d * cosine * (self.k * h0 - 2 * h1 / rho) - self.k * m * h1
        axial = d * h1 / rho
        return np.array(
            [
                (m * h0 + d * cosine * h1).sum(axis=1),
                (radial * away.real + axial * self.axes.real).sum(axis=1),
                (radial * away.imag + axial * self.axes.imag).sum(axis=1),
            ]
        )

    @staticmethod
    def joined(parts: Sequence["Sources"]) -> "Sources":
        return Sources(
            parts[0].k,
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.monopoles for part in parts]),
            np.concatenate([part.dipoles for part in parts]),
            np.concatenate([part.axes for part in parts]),
        )

    def __add__(self, other: "Sources") -> "Sources":
        return Sources.joined([self, other])


@dataclass(frozen=True)
class LineAntenna:
    """An aperture that radiates forwards. Its centre is `arm` ahead of a pivot on the x axis."""

    width: float
    pivot: float
    arm: float
    tapered: bool = True
    """By a cosine; otherwise the aperture is uniform."""

    def frame(self, points: Complexes, scan: float) -> Complexes:
        """The points as seen from the aperture's centre: distance ahead + j·distance aside."""
        return np.asarray((points - self.pivot) * np.exp(-1j * scan) - self.arm)

    def sources(self, k: float, scan: float, spacing: float) -> Sources:
        count = max(math.ceil(self.width / spacing), _FEWEST_ELEMENTS)
        shares = (np.arange(count) + 0.5) / count - 0.5
        taper = np.cos(np.pi * shares) if self.tapered else np.ones(count)
        weights = taper.astype(complex)
        weights /= 2 * weights.sum()  # the far field is then 1 on boresight
        ahead = np.full(count, np.exp(1j * scan))
        points = self.pivot + ahead * (self.arm + 1j * self.width * shares)
        return Sources(k, points, weights, weights, ahead)
