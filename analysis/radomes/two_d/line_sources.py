"""Line sources in two dimensions, and an antenna made of them. Points are x + jy."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import j0, j1, y0, y1

from analysis.arrays import Complexes, Floats


def hankel0(x: Floats) -> Complexes:
    """H₀⁽²⁾, several times faster than scipy's general routine."""
    return np.asarray(j0(x) - 1j * y0(x))


def hankel1(x: Floats) -> Complexes:
    return np.asarray(j1(x) - 1j * y1(x))


def dot(one: Complexes | complex, other: Complexes | complex) -> Floats:
    return np.asarray(one.real * other.real + one.imag * other.imag)


@dataclass(frozen=True)
class Sources:
    """Each gives m·H₀⁽²⁾(kρ) − j·d·cos ψ·H₁⁽²⁾(kρ), with ψ from its axis."""

    k: float
    points: Complexes
    monopoles: Complexes
    dipoles: Complexes
    axes: Complexes

    def far(self, angles: Floats) -> Complexes:
        """Against the far field of a unit monopole at the origin."""
        outward = np.exp(1j * angles)
        waves = np.exp(1j * self.k * dot(outward[:, None], self.points))
        parts = self.monopoles, self.dipoles * self.axes.real, self.dipoles * self.axes.imag
        plain, along_x, along_y = (waves @ np.column_stack(parts)).T
        return np.asarray(plain + outward.real * along_x + outward.imag * along_y)

    def near(self, at: Complexes) -> Complexes:
        apart = at[:, None] - self.points
        rho = np.abs(apart)
        turned = dot(apart, self.axes) / rho * hankel1(self.k * rho)
        return np.asarray(hankel0(self.k * rho) @ self.monopoles - 1j * (turned @ self.dipoles))

    def near_with_gradient(self, at: Complexes) -> Complexes:
        """E, ∂E/∂x and ∂E/∂y."""
        apart = at[:, None] - self.points
        rho = np.abs(apart)
        away, h0, h1 = apart / rho, hankel0(self.k * rho), hankel1(self.k * rho)
        cosine, m, d = dot(away, self.axes), self.monopoles, -1j * self.dipoles
        radial = d * cosine * (self.k * h0 - 2 * h1 / rho) - self.k * m * h1
        axial = d * h1 / rho
        return np.array(
            [
                (m * h0 + d * cosine * h1).sum(axis=1),
                (radial * away.real + axial * self.axes.real).sum(axis=1),
                (radial * away.imag + axial * self.axes.imag).sum(axis=1),
            ]
        )

    def __add__(self, other: "Sources") -> "Sources":
        names = ("points", "monopoles", "dipoles", "axes")
        joined = (np.append(getattr(self, name), getattr(other, name)) for name in names)
        return Sources(self.k, *joined)


@dataclass(frozen=True)
class LineAntenna:
    """An aperture that radiates forwards. Its centre is `arm` ahead of a pivot on the x axis."""

    width: float
    pivot: float
    arm: float
    tapered: bool = True

    def frame(self, points: Complexes, scan: float) -> Complexes:
        """As seen from the aperture's centre: distance ahead, plus j times distance aside."""
        return np.asarray((points - self.pivot) * np.exp(-1j * scan) - self.arm)

    def sources(self, k: float, scan: float, spacing: float) -> Sources:
        count = max(math.ceil(self.width / spacing), 16)
        shares = (np.arange(count) + 0.5) / count - 0.5
        weights = np.cos(np.pi * shares * self.tapered) + 0j
        weights /= 2 * weights.sum()  # 1 on boresight
        ahead = np.full(count, np.exp(1j * scan))
        points = self.pivot + ahead * (self.arm + 1j * self.width * shares)
        return Sources(k, points, weights, weights, ahead)
