"""One cell of the moment method: its basis functions, and the field that each radiates.

In a cell, x runs from −1 to 1 along the wall, and y from −1 to 1 across it. A basis function is a
product of Lagrange polynomials in x and y, which is 1 at one Gauss point and 0 at the others.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from analysis.arrays import Complexes, Floats
from analysis.radomes.two_d.line_sources import Sources, dot, hankel0, hankel1
from analysis.radomes.two_d.mesh import Strip, WallMesh

# The kernel is singular at its target. For targets within so many cell sizes of a cell's centre,
# a graded rule replaces the Gauss points. These figures are judgements, which the tests hold
# against the exact series for a circular shell.
_NEAR = 1.2
_GRADED_POINTS_ALONG, _GRADING_ALONG = 12, 3
_GRADED_POINTS_ACROSS, _GRADING_ACROSS = 7, 2
_LEAST_DISTANCE = 1e-12  # metres; only keeps the kernel finite where a graded rule replaces it


@dataclass(frozen=True)
class _Rule:
    """Quadrature on [−1, 1]. The arrays are shaped (..., node)."""

    nodes: Floats
    weights: Floats


@dataclass(frozen=True)
class _Currents:
    """A cell's quadrature points as sources for E = 1, shaped (..., along, across)."""

    points: Complexes
    monopoles: Complexes
    dipoles: Complexes | None
    """None unless the strip is magnetic."""
    axes: Complexes
    basis_along: Floats
    """The polynomials in x at the points, shaped (..., along, function)."""
    basis_across: Floats

    def fields(self, k: float, targets: Complexes) -> Complexes:
        """The field of each basis function, shaped (target, function)."""
        apart = targets[:, None, None] - self.points
        rho = np.maximum(np.abs(apart), _LEAST_DISTANCE)
        kernel = self.monopoles * hankel0(k * rho)
        if self.dipoles is not None:
            kernel -= 1j * self.dipoles * dot(apart, self.axes) / rho * hankel1(k * rho)
        sums = np.swapaxes(self.basis_along, -1, -2) @ kernel @ self.basis_across
        return np.asarray(sums.reshape(len(targets), -1))


@dataclass(frozen=True)
class Cell:
    mesh: WallMesh
    ends: tuple[float, float]
    """Their arcs."""
    strip: Strip
    order: int
    """The number of Gauss points along the cell."""

    @property
    def unknowns(self) -> int:
        return self.order * self.strip.nodes_across(self.order)

    @property
    def matching_points(self) -> tuple[Floats, Floats]:
        """The arc and the depth of each Gauss point."""
        arcs = _scaled(_gauss(self.order).nodes, self.ends)
        depths = _scaled(_gauss(self.strip.nodes_across(self.order)).nodes, self.strip.faces)
        arc, depth = np.meshgrid(arcs, depths, indexing="ij")
        return arc.ravel(), depth.ravel()

    def fields(self, targets: Complexes, arc: Floats, depth: Floats) -> Complexes:
        """The field of each basis function at the targets, which lie at that arc and depth."""
        plain, contour = self._at_gauss_points, self.mesh.contour
        fields = plain.fields(self.mesh.k, targets)
        centre = plain.points.mean()
        size = 2 * np.abs(plain.points - centre).max()
        near = np.abs(targets - centre) < _NEAR * size
        beside = arc[near] - np.mean(self.ends)
        if contour.closed:  # take the short way round
            beside -= contour.length * np.round(beside / contour.length)
        x = 2 * beside / np.ptp(self.ends)
        y = 2 * (depth[near] - np.mean(self.strip.faces)) / np.ptp(self.strip.faces)
        graded = self._currents(
            _graded(x, _GRADED_POINTS_ALONG, _GRADING_ALONG),
            _graded(y, _GRADED_POINTS_ACROSS, _GRADING_ACROSS),
        )
        fields[near] = graded.fields(self.mesh.k, targets[near])
        return fields

    @property
    def unit_sources(self) -> Sources:
        """The cell's quadrature points, as they radiate for E = 1."""
        plain = self._at_gauss_points
        dipoles = np.zeros_like(plain.axes) if plain.dipoles is None else plain.dipoles
        parts = (plain.points, plain.monopoles, dipoles, plain.axes)
        return Sources(self.mesh.k, *(part.ravel() for part in parts))

    def at_sources(self, solved: Complexes) -> Complexes:
        """E at `unit_sources`, from E at the matching points. Both have a column for each scan."""
        plain = self._at_gauss_points
        return np.asarray(np.kron(plain.basis_along, plain.basis_across) @ solved)

    @cached_property
    def _at_gauss_points(self) -> _Currents:
        return self._currents(_gauss(self.order), _gauss(self.strip.nodes_across(self.order)))

    def _currents(self, along: _Rule, across: _Rule) -> _Currents:
        strip, k = self.strip, self.mesh.k
        y, y_weights, outward = across.nodes, across.weights, None
        if strip.mu != 1:
            # The two faces join the points. They have no area, and carry only dipoles.
            faces = np.broadcast_to([-1.0, 1.0], (*y.shape[:-1], 2))
            outward = np.concatenate([np.zeros_like(y), faces], axis=-1)
            y = np.concatenate([y, faces], axis=-1)
            y_weights = np.concatenate([y_weights, np.zeros_like(faces)], axis=-1)
        arc = _scaled(along.nodes, self.ends)[..., None]
        depth = _scaled(y, strip.faces)[..., None, :]
        places = self.mesh.places(arc, depth)
        arc_weights = along.weights[..., None] * np.ptp(self.ends) / 2
        depth_weights = y_weights[..., None, :] * np.ptp(strip.faces) / 2
        areas = places.jacobians * arc_weights * depth_weights
        stretch = np.abs(places.tangents)
        dipoles = None
        if outward is not None:
            dipoles = k / 4 * (1 - 1 / strip.mu) * stretch * arc_weights * outward[..., None, :]
        return _Currents(
            places.points,
            monopoles=-0.25j * k**2 * (strip.eps - 1 / strip.mu) * areas,
            dipoles=dipoles,
            axes=-1j * places.tangents / stretch,
            basis_along=_lagrange(along.nodes, self.order),
            basis_across=_lagrange(y, strip.nodes_across(self.order)),
        )


@cache
def _gauss(count: int) -> _Rule:
    return _Rule(*legendre.leggauss(count))


def _scaled(unit: Floats, ends: tuple[float, float]) -> Floats:
    """From [−1, 1] to the interval between `ends`."""
    return np.asarray(ends[0] + (unit + 1) / 2 * (ends[1] - ends[0]))


def _lagrange(x: Floats, count: int) -> Floats:
    """At x, the polynomials that are 1 at one of so many Gauss points and 0 at the others."""
    at_nodes = legendre.legvander(_gauss(count).nodes, count - 1)
    return np.asarray(legendre.legvander(x, count - 1) @ np.linalg.inv(at_nodes))


def _graded(singular: Floats, count: int, power: int) -> _Rule:
    """For each singular place s, a rule that crowds towards it from both sides.

    On each side x = s + (end − s)·u^power, with `count` Gauss points in u from 0 to 1.
    """
    gauss = _gauss(count)
    u = (gauss.nodes + 1) / 2
    split = np.clip(singular, -1, 1)[:, None]
    sides = (-1 - split, 1 - split)
    nodes = [split + side * u**power for side in sides]
    weights = [np.abs(side) * power * u ** (power - 1) * gauss.weights / 2 for side in sides]
    return _Rule(np.hstack(nodes), np.hstack(weights))
