"""A curved wall cut into cells for the moment method.

A place in the wall has two coordinates: its arc along the middle line, and its depth from that
line, outwards. Strips divide the depth, and edges divide the arc.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.materials.wall import thickness
from analysis.radomes.two_d.radome import Radome

# These only set where the refinement starts, since the order then rises until the result stays
# put. They are judgements.
_TURN_PER_CELL = 0.5  # radians
_LEAST_CELLS_PER_WAVELENGTH = 1.5
_RADIANS_PER_NODE = 2  # of a strip's electrical thickness
_FEWER_NODES_ACROSS = 3  # than along a cell, in a strip of no thickness


@dataclass(frozen=True)
class Strip:
    """A layer, or a slice of one that is more than a wavelength thick."""

    faces: tuple[float, float]
    """Their depths."""
    eps: complex
    mu: complex
    phase: float
    """Its electrical thickness."""

    def nodes_across(self, order: int) -> int:
        """The number of Gauss points across the strip, for `order` of them along a cell."""
        return math.ceil(self.phase / _RADIANS_PER_NODE) + order - _FEWER_NODES_ACROSS


@dataclass(frozen=True)
class Places:
    points: Complexes
    tangents: Complexes
    """∂point/∂arc."""
    jacobians: Floats
    """The area for a unit of arc and a unit of depth."""


class WallMesh:
    def __init__(self, radome: Radome) -> None:
        self.k = radome.k
        self.contour = radome.contour
        self.strips = _strips(radome)
        total = thickness(radome.wall)
        self._mitres = self.contour.mitres(2 * total)
        self._point_slopes = np.gradient(self.contour.points, self.contour.step)
        self._mitre_slopes = np.gradient(self._mitres, self.contour.step)
        both_faces = self.places(self.contour.arc[:, None], np.array([-total / 2, total / 2]))
        if both_faces.jacobians.min() <= 0:
            raise DataError(
                "The wall folds over itself at a corner that is sharper than the wall is thick. "
                "Round the corner, or use the methods aisi and rt."
            )
        mean_index = sum(strip.phase for strip in self.strips) / (self.k * total)
        self.edges = self._edges(radome.wavelength / max(mean_index, _LEAST_CELLS_PER_WAVELENGTH))

    def _edges(self, longest_cell: float) -> Floats:
        """A cell is about as long as the wave that the wall guides, and shorter round a bend."""
        turns = np.abs(np.angle(self._mitres[1:] / self._mitres[:-1]))
        cells_per_step = np.maximum(turns / _TURN_PER_CELL, self.contour.step / longest_cell)
        cells_so_far = np.append(0, np.cumsum(cells_per_step))
        evenly = np.linspace(0, cells_so_far[-1], math.ceil(cells_so_far[-1]) + 1)
        return np.asarray(np.interp(evenly, cells_so_far, self.contour.arc))

    def unknowns(self, order: int) -> int:
        across = sum(strip.nodes_across(order) for strip in self.strips)
        return (len(self.edges) - 1) * order * across

    def places(self, arc: Floats, depth: Floats) -> Places:
        """`arc` and `depth` broadcast together."""

        def at_arc(values: Complexes) -> Complexes:
            return np.asarray(np.interp(arc, self.contour.arc, values))

        mitres = at_arc(self._mitres)
        points = at_arc(self.contour.points) + depth * mitres
        tangents = at_arc(self._point_slopes) + depth * at_arc(self._mitre_slopes)
        return Places(points, tangents, (mitres.conj() * tangents).imag)


def _strips(radome: Radome) -> list[Strip]:
    strips = []
    depth = -thickness(radome.wall) / 2
    for layer in radome.wall:
        eps = complex(np.ravel(layer.eps)[0])
        mu = complex(np.ravel(layer.mu)[0])
        phase = radome.k * layer.thickness * abs(eps * mu) ** 0.5
        slices = math.ceil(phase / (2 * np.pi))
        for faces in pairwise(np.linspace(depth, depth + layer.thickness, slices + 1)):
            strips.append(Strip(faces, eps, mu, phase / slices))
        depth += layer.thickness
    return strips
