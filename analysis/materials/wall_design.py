"""The bands in which a wall meets a threshold, and the thicknesses that serve a band best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from analysis.arrays import Floats
from analysis.materials.wall import Layer, Polarization, wall_response
from analysis.units import decibels


@dataclass(frozen=True)
class Freedom:
    """Layers, by index, that share one thickness within bounds."""

    layers: tuple[int, ...]
    bounds: tuple[float, float]


def bands(frequency: Floats, margin: Floats) -> list[tuple[float, float]]:
    """Where `margin` is not negative. Edges between two frequencies are interpolated."""
    order = frequency.argsort()
    frequency, margin = frequency[order], margin[order]
    met = margin >= 0
    before = np.flatnonzero(met[:-1] != met[1:])
    share = margin[before] / (margin[before] - margin[before + 1])
    inner = frequency[before] + share * (frequency[before + 1] - frequency[before])
    edges = [*frequency[:1][met[:1]], *inner, *frequency[-1:][met[-1:]]]
    return list(zip(edges[::2], edges[1::2], strict=True))


def optimise(
    layers: Sequence[Layer],
    freedoms: Sequence[Freedom],
    frequency: Floats,
    angle: Floats,
    polarizations: Sequence[Polarization],
    on_metal: bool,
) -> list[float]:
    """Each thickness for the best worst case: of transmission, or on metal of reflection."""

    def built(values: Floats) -> list[Layer]:
        chosen = {
            i: float(v) for free, v in zip(freedoms, values, strict=True) for i in free.layers
        }
        return [
            replace(layer, thickness=chosen.get(i, layer.thickness))
            for i, layer in enumerate(layers)
        ]

    def worst(values: Floats) -> float:
        walls = (
            wall_response(built(values), frequency, angle[:, None], p, on_metal)
            for p in polarizations
        )
        return float(
            max((decibels(w.reflection) if on_metal else -w.transmission_db).max() for w in walls)
        )

    # A global search, because every further half wave of thickness is another local optimum.
    bounds = Bounds(*np.array([free.bounds for free in freedoms]).T)
    best = differential_evolution(
        worst, bounds, rng=0, tol=1e-4, maxiter=200, init="sobol", popsize=30
    )
    return [layer.thickness for layer in built(best.x)]
