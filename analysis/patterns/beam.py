"""Figures of a pattern: its peak, beamwidths, side lobes and directivity."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, peaks
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.planar.fft_grid import natural_grid
from analysis.planar.transform import FarField, co_and_cross, direction_cosines, forward_cosine
from analysis.planar.validity import ValidRegion

_CANDIDATES = 24

Power = Callable[[Floats, Floats], Floats]
"""Of the direction cosines u and v."""


@dataclass(frozen=True)
class Beam:
    u: float
    v: float
    amplitude: float
    """Of the co-polar peak."""
    widths: tuple[float, float]
    """Between the half-power directions along x and along y; NaN where there is none."""
    side_lobes: tuple[float, float]
    """The highest on those two lines inside the valid region, in dB; NaN where there is none."""
    directivity: float
    """Over the forward half space."""
    strongest: float
    """The highest amplitude of both polarisations together."""

    @property
    def theta(self) -> float:
        return math.asin(min(math.hypot(self.u, self.v), 1))

    @property
    def phi(self) -> float:
        return math.atan2(self.v, self.u) % (2 * math.pi)


def find_beam(far: FarField, co_polarization: str, valid: ValidRegion) -> Beam:
    scan = far.scan
    if not scan.amplitude.any():
        raise DataError(f"The scan holds only zeros at {hertz(scan.frequency)}.")

    def co_polar(u: Floats, v: Floats) -> Floats:
        return np.asarray(np.abs(co_and_cross(far.sound(u, v), co_polarization)[0]) ** 2)

    def total(u: Floats, v: Floats) -> Floats:
        return np.asarray((np.abs(far.sound(u, v)) ** 2).sum(axis=0))

    # No lobe is narrower than λ/L.
    lobe = scan.wavelength / max(np.ptp(scan.x), np.ptp(scan.y))
    grid = natural_grid(far)
    us, vs = (cosines[grid.visible] for cosines in np.meshgrid(grid.u, grid.v, indexing="ij"))
    sampled = np.abs(co_and_cross(grid.ludwig[:, grid.visible], co_polarization)) ** 2
    sampled *= ~far.ill_conditioned(us, vs)
    u, v, peak = _peak(co_polar, us, vs, sampled[0], lobe)
    strongest = _climb(total, u, v, lobe)[2]
    if strongest > 2 * peak:  # the co-polar part is the lesser one, and may peak anywhere
        strongest = _peak(total, us, vs, sampled.sum(axis=0), lobe)[2]
    widths = _width(co_polar, u, v, 0, lobe), _width(co_polar, u, v, 1, lobe)
    directivity = 4 * np.pi * strongest / _radiated(total, lobe)
    along_x, along_y = (_side_lobe(co_polar, u, v, axis, lobe, valid) / peak for axis in (0, 1))
    lobes = 10 * math.log10(along_x), 10 * math.log10(along_y)
    return Beam(u, v, math.sqrt(peak), widths, lobes, directivity, math.sqrt(strongest))


def _peak(
    power: Power, u: Floats, v: Floats, sampled: Floats, lobe: float
) -> tuple[float, float, float]:
    """The natural grid can miss the top of a narrow lobe by 8 dB, so each strong one is tried."""
    strong = np.argsort(sampled)[-_CANDIDATES:]
    strong = strong[sampled[strong] > sampled.max() / 6.5]
    du, dv = (lobe * offsets.ravel() for offsets in np.mgrid[-0.33:0.33:3j, -0.33:0.33:3j])
    us, vs = np.add.outer(u[strong], du).ravel(), np.add.outer(v[strong], dv).ravel()
    best = np.argmax(power(us, vs) * (np.hypot(us, vs) < 1))
    return _climb(power, us[best], vs[best], lobe)


def _climb(power: Power, u: float, v: float, span: float) -> tuple[float, float, float]:
    du, dv = (offsets.ravel() for offsets in np.mgrid[-1:1:9j, -1:1:9j])
    for _ in range(7):
        us, vs = u + span * du, v + span * dv
        values = np.where(np.hypot(us, vs) <= 1, power(us, vs), 0)
        best = np.argmax(values)
        u, v, span = float(us[best]), float(vs[best]), span / 4
    return u, v, float(values[best])


def _line_through(u: float, v: float, axis: int, sign: int, step: float) -> Floats:
    """Directions from (u, v) to the horizon along one direction cosine, shaped (2, n)."""
    start = np.array([u, v])
    end = sign * math.sqrt(max(1 - start[1 - axis] ** 2, 0))
    line = np.repeat(start[:, None], max(math.ceil(abs(end - start[axis]) / step), 2), axis=1)
    line[axis] = np.linspace(start[axis], end, line.shape[1])
    return line


def _width(power: Power, u: float, v: float, axis: int, lobe: float) -> float:
    edges = []
    for sign in (-1, 1):
        line = _line_through(u, v, axis, sign, lobe / 4)
        half = power(*line[:, :1])[0] / 2
        for _ in range(3):
            below = np.flatnonzero(power(*line) < half)
            if not below.size:
                return math.nan
            line = np.linspace(line[:, below[0] - 1], line[:, below[0]], 17, axis=1)
        edge = line[:, 8]
        edges.append([*edge, float(forward_cosine(*edge))])
    return math.acos(min(np.dot(edges[0], edges[1]), 1))


def _side_lobe(
    power: Power, u: float, v: float, axis: int, lobe: float, valid: ValidRegion
) -> float:
    heights: list[float] = []
    for sign in (-1, 1):
        line = _line_through(u, v, axis, sign, lobe / 16)
        values = power(*line)
        tops = peaks(values)
        # Ripple on the main beam is no lobe: a dip of half a decibel must come first.
        tops = tops[values[tops] > 1.12 * np.minimum.accumulate(values)[tops]]
        heights += values[tops[valid.contains(*line[:, tops])]].tolist()
    return max(heights, default=math.nan)


def _radiated(power: Power, lobe: float) -> float:
    """∫|E|² dΩ, with enough points for the finest ripple that the scan can give."""
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(2.5 / lobe) + 24)
    theta = (nodes + 1) * np.pi / 4
    phi = np.linspace(0, 2 * np.pi, math.ceil(9 / lobe) + 24, endpoint=False)
    rings = power(*direction_cosines(theta[:, None], phi)).mean(axis=1)
    return float(np.pi**2 / 2 * (weights * np.sin(theta)) @ rings)
