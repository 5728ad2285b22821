"""The volume integral equation of a curved wall, with E along the axis.

    E/μ = E_inc − (j/4)·k²·∫(ε − 1/μ)·E·H₀⁽²⁾ dS + (1 − 1/μ)·∮E·∂G/∂n dl

The last term runs over each layer's two faces, and vanishes for μ = 1. The wall is cut into
curved cells, in which E is a polynomial that is matched at Gauss points. Pulse cells would need
four times the unknowns for ten times the error. The order rises until the result stays put.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count, pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import lu_factor, lu_solve

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.materials.wall import thickness
from analysis.radomes.two_d.flat_wall import Radome
from analysis.radomes.two_d.line_sources import Sources, dot, hankel0, hankel1

CONVERGED = 0.002
"""The change of the far field, against the bare antenna's, at which the order stops rising."""

_FIRST_ORDER, _LAST_ORDER = 4, 8
_TURN_PER_CELL = 0.5  # radians
_NEAR = 1.2  # cell sizes, inside which the kernel is integrated with care
_SPARE_MEMORY = 1.15

_gauss = cache(legendre.leggauss)


@dataclass(frozen=True)
class Solution:
    covered: list[Sources]
    """The antenna together with the wall's currents, for each scan angle."""
    error: Floats
    """Of the far field in the scan direction, against the bare one: the last order's change."""
    unknowns: int


def moment_method(radome: Radome, scans: Floats, memory: float) -> Solution:
    """One factorisation for each order serves all scan angles. `memory` is in bytes."""
    apertures, mesh = [radome.aperture(scan) for scan in scans], _Mesh(radome)
    most = math.isqrt(int(memory / _SPARE_MEMORY / 16))
    if (needed := mesh.unknowns(_FIRST_ORDER + 1)) > most:
        length = radome.contour.length / radome.wavelength
        raise DataError(
            f"The moment method needs {needed} unknowns and {_SPARE_MEMORY * 16e-9 * needed**2:.3g}"
            f" GB, but `memory` is {memory / 1e9:.3g} GB. That holds {length * most / needed:.0f} "
            f"of this wall's {length:.0f} wavelengths, or all of it up to about "
            f"{hertz(float(f'{radome.frequency * most / needed:.2g}'))}. Raise `memory`, or use "
            "the methods aisi and rt."
        )
    before = np.full(len(scans), np.inf + 0j)
    for order in count(_FIRST_ORDER):
        covered = _solve(mesh, order, apertures)
        ahead = np.array([one.far(scans[i : i + 1])[0] for i, one in enumerate(covered)])
        error, before = np.abs(ahead - before), ahead
        if error.max() < CONVERGED or order == _LAST_ORDER or mesh.unknowns(order + 1) > most:
            break
    return Solution(covered, error, mesh.unknowns(order))


@dataclass(frozen=True)
class _Strip:
    """A layer, or a slice of a thick one, by its distances from the middle line."""

    faces: tuple[float, float]
    eps: complex
    mu: complex
    phase: float
    """Its electrical thickness."""

    def nodes(self, order: int) -> int:
        return math.ceil(self.phase / 2) + order - 3


class _Mesh:
    def __init__(self, radome: Radome) -> None:
        self.k, self.contour = radome.k, radome.contour
        depth = thickness(radome.wall)
        self._mitres = self.contour.mitres(2 * depth)
        self._slopes = np.gradient([self.contour.points, self._mitres], self.contour.step, axis=1)
        self.strips = list(self._strips(radome, -depth / 2))
        if self.frame(self.contour.arc[:, None], np.array([-0.5, 0.5]) * depth)[2].min() <= 0:
            raise DataError(
                "The wall folds over itself at a corner that is sharper than the wall is thick. "
                "Round the corner, or use the methods aisi and rt."
            )
        # A cell is about as long as the wave that the wall guides, and shorter round a bend.
        index = max(sum(strip.phase for strip in self.strips) / (self.k * depth), 1.5)
        turns = np.abs(np.angle(self._mitres[1:] / self._mitres[:-1])) / _TURN_PER_CELL
        cells = np.cumsum([0, *np.maximum(turns, index * self.contour.step / radome.wavelength)])
        even = np.linspace(0, cells[-1], math.ceil(cells[-1]) + 1)
        self.edges = np.interp(even, cells, self.contour.arc)

    def _strips(self, radome: Radome, face: float) -> Iterator[_Strip]:
        for layer in radome.wall:
            eps, mu = (complex(np.ravel(value)[0]) for value in (layer.eps, layer.mu))
            phase = self.k * layer.thickness * abs(eps * mu) ** 0.5
            slices = math.ceil(phase / (2 * np.pi))
            for faces in pairwise(np.linspace(face, face + layer.thickness, slices + 1)):
                yield _Strip(faces, eps, mu, phase / slices)
            face += layer.thickness

    def unknowns(self, order: int) -> int:
        return (len(self.edges) - 1) * order * sum(strip.nodes(order) for strip in self.strips)

    def frame(self, arc: Floats, depth: Floats) -> tuple[Complexes, Complexes, Floats]:
        """The point, its rate of change along the arc, and the area per unit of arc and depth."""
        point, mitre, tangent, turn = (
            np.interp(arc, self.contour.arc, table)
            for table in (self.contour.points, self._mitres, *self._slopes)
        )
        along = tangent + depth * turn
        return point + depth * mitre, along, (mitre.conj() * along).imag


@dataclass(frozen=True)
class _Rule:
    """Quadrature points over a cell, shaped (..., along, across), as sources of unit E."""

    points: Complexes
    monopoles: Complexes
    dipoles: Complexes | None
    axes: Complexes
    along: Floats
    """The basis functions there, shaped (..., along, function)."""
    across: Floats

    def field(self, k: float, targets: Complexes) -> Complexes:
        """Of each basis function, shaped (target, function)."""
        apart = targets[:, None, None] - self.points
        rho = np.maximum(np.abs(apart), 1e-12)
        kernel = self.monopoles * hankel0(k * rho)
        if self.dipoles is not None:
            kernel -= 1j * self.dipoles * dot(apart, self.axes) / rho * hankel1(k * rho)
        sums = np.swapaxes(self.along, -1, -2) @ kernel @ self.across
        return np.asarray(sums.reshape(len(targets), -1))


@dataclass(frozen=True)
class _Cell:
    mesh: _Mesh
    ends: tuple[float, float]
    strip: _Strip
    order: int

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """Arc and depth of the matching points."""
        x, y = _gauss(self.order)[0], _gauss(self.strip.nodes(self.order))[0]
        arc, depth = np.meshgrid(_scaled(x, self.ends), _scaled(y, self.strip.faces), indexing="ij")
        return arc.ravel(), depth.ravel()

    @cached_property
    def plain_rule(self) -> _Rule:
        return self._rule(*_gauss(self.order), *_gauss(self.strip.nodes(self.order)))

    def columns(self, targets: Complexes, arc: Floats, depth: Floats) -> Complexes:
        """The field of each of its basis functions, at all the matching points."""
        mesh, plain = self.mesh, self.plain_rule
        columns = plain.field(mesh.k, targets)
        reach = np.abs(plain.points - plain.points.mean()).max()
        near = np.abs(targets - plain.points.mean()) < 2 * _NEAR * reach
        beside, lap = arc[near] - np.mean(self.ends), mesh.contour.length
        beside -= lap * np.round(beside / lap) * mesh.contour.closed
        x = 2 * beside / np.ptp(self.ends)
        y = 2 * (depth[near] - np.mean(self.strip.faces)) / np.ptp(self.strip.faces)
        careful = self._rule(*_graded(x, 12, 3), *_graded(y, 7, 2))
        columns[near] = careful.field(mesh.k, targets[near])
        return columns

    def _rule(self, x: Floats, x_weights: Floats, y: Floats, y_weights: Floats) -> _Rule:
        strip, k = self.strip, self.mesh.k
        if magnetic := strip.mu != 1:  # the two faces join the points, as dipoles alone
            faces = np.broadcast_to([-1.0, 1.0], (*y.shape[:-1], 2))
            outward = np.concatenate([0 * y, faces], -1)
            y, y_weights = (
                np.concatenate([y, faces], -1),
                np.concatenate([y_weights, 0 * faces], -1),
            )
        points, along, area = self.mesh.frame(
            _scaled(x, self.ends)[..., None], _scaled(y, strip.faces)[..., None, :]
        )
        lengths = x_weights[..., None] * np.ptp(self.ends) / 2
        areas = area * lengths * y_weights[..., None, :] * np.ptp(strip.faces) / 2
        dipoles = None
        if magnetic:
            dipoles = k / 4 * (1 - 1 / strip.mu) * np.abs(along) * lengths * outward[..., None, :]
        return _Rule(
            points,
            -0.25j * k**2 * (strip.eps - 1 / strip.mu) * areas,
            dipoles,
            -1j * along / np.abs(along),
            _lagrange(x, self.order),
            _lagrange(y, strip.nodes(self.order)),
        )


def _solve(mesh: _Mesh, order: int, apertures: list[Sources]) -> list[Sources]:
    cells = [_Cell(mesh, ends, s, order) for ends in pairwise(mesh.edges) for s in mesh.strips]
    arc, depth = np.hstack([cell.nodes for cell in cells])
    targets = mesh.frame(arc, depth)[0]
    spans = [slice(*pair) for pair in pairwise(np.cumsum([0, *(c.nodes[0].size for c in cells)]))]
    try:
        matrix = np.empty((len(targets), len(targets)), complex, order="F")
    except MemoryError:
        raise DataError("This computer has less memory than `memory` says. Lower it.") from None
    for cell, span in zip(cells, spans, strict=True):
        matrix[:, span] = -cell.columns(targets, arc, depth)
        matrix[span, span] += np.eye(span.stop - span.start) / cell.strip.mu
    incident = np.column_stack([aperture.near(targets) for aperture in apertures])
    fields = lu_solve(lu_factor(matrix, True, False), incident, check_finite=False)
    rules = [cell.plain_rule for cell in cells]
    at_points = np.vstack(
        [np.kron(r.along, r.across) @ fields[span] for r, span in zip(rules, spans, strict=True)]
    )
    points, monopoles, dipoles, axes = np.hstack(
        [
            np.reshape(
                [r.points, r.monopoles, 0 * r.axes if r.dipoles is None else r.dipoles, r.axes],
                (4, -1),
            )
            for r in rules
        ]
    )
    return [
        aperture + Sources(mesh.k, points, monopoles * field, dipoles * field, axes)
        for aperture, field in zip(apertures, at_points.T, strict=True)
    ]


def _scaled(unit: Floats, ends: tuple[float, float]) -> Floats:
    return np.asarray(ends[0] + (unit + 1) / 2 * (ends[1] - ends[0]))


def _lagrange(x: Floats, nodes: int) -> Floats:
    """The polynomials that are 1 at one Gauss point and 0 at the others."""
    at_nodes = legendre.legvander(_gauss(nodes)[0], nodes - 1)
    return np.asarray(legendre.legvander(x, nodes - 1) @ np.linalg.inv(at_nodes))


def _graded(singular: Floats, points: int, power: int) -> tuple[Floats, Floats]:
    """For each singular place, a rule on [−1, 1] that crowds towards it from both sides."""
    nodes, weights = _gauss(points)
    unit, split = (nodes + 1) / 2, np.clip(singular, -1, 1)[:, None]
    sides = (-1 - split, 1 - split)
    return (
        np.hstack([split + side * unit**power for side in sides]),
        np.hstack([np.abs(side) * power * unit ** (power - 1) * weights / 2 for side in sides]),
    )
