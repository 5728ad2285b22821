"""The bands in which a wall meets a threshold, and the thicknesses that serve a band best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from analysis.arrays import Floats
from analysis.findings import Finding, note, warning
from analysis.materials.wall import (
    POLARIZATIONS,
    Layer,
    Polarization,
    WallResponse,
    wall_response,
)
from analysis.units import decibels

Band = tuple[float, float]
"""Its first and its last frequency."""

# The search's settings are judgements. Its seed is fixed, so that a job always gives one answer.
_CANDIDATES_PER_THICKNESS = 30
_MOST_GENERATIONS = 200
_TOLERANCE = 1e-4
_AT_BOUND = 1e-3  # the share of a bound within which a thickness has ended on it


@dataclass(frozen=True)
class WallSurvey:
    """A wall over angle and frequency. Its arrays are shaped (angle, frequency)."""

    frequency: Floats
    angle: Floats
    on_metal: bool
    threshold: float
    responses: Mapping[Polarization, WallResponse]
    power_shares: Mapping[Polarization, Floats]
    """The power transmitted, |T|². On metal it is the power absorbed, 1 − |R|²."""
    bands: Mapping[str, Sequence[Band]]
    """Where the share meets the threshold at every angle: for "te", "tm" and "both"."""
    findings: Sequence[Finding]


@dataclass(frozen=True)
class FreeThickness:
    """Layers, by index, that share one thickness within bounds."""

    layers: tuple[int, ...]
    bounds: tuple[float, float]


@dataclass(frozen=True)
class BestThicknesses:
    thicknesses: Sequence[float]
    """Of every layer, free or not."""
    findings: Sequence[Finding]


def survey(
    layers: Sequence[Layer], frequency: Floats, angle: Floats, on_metal: bool, threshold: float
) -> WallSurvey:
    """`threshold` is the share of the power that must be transmitted or, on metal, absorbed."""
    responses, shares = {}, {}
    margins: dict[str, Floats] = {}
    for polarization in POLARIZATIONS:
        wall = wall_response(layers, frequency, angle[:, None], polarization, on_metal)
        share = 1 - np.abs(wall.reflection) ** 2 if on_metal else np.abs(wall.insertion) ** 2
        responses[polarization] = wall
        shares[polarization] = share
        margins[polarization] = share.min(axis=0) - threshold
    margins["both"] = np.minimum(margins["te"], margins["tm"])
    found = {name: bands(frequency, margin) for name, margin in margins.items()}
    model = note("wall-model", "An infinite flat wall under a plane wave.")
    return WallSurvey(frequency, angle, on_metal, threshold, responses, shares, found, [model])


def bands(frequency: Floats, margin: Floats) -> list[Band]:
    """Where `margin` is not negative. Edges between two frequencies are interpolated."""
    order = frequency.argsort()
    frequency, margin = frequency[order], margin[order]
    met = margin >= 0
    before = np.flatnonzero(met[:-1] != met[1:])
    share = margin[before] / (margin[before] - margin[before + 1])
    edges = list(frequency[before] + share * (frequency[before + 1] - frequency[before]))
    if met[0]:
        edges.insert(0, frequency[0])
    if met[-1]:
        edges.append(frequency[-1])
    return list(zip(edges[::2], edges[1::2], strict=True))


def optimise(
    layers: Sequence[Layer],
    free: Sequence[FreeThickness],
    frequency: Floats,
    angle: Floats,
    polarizations: Sequence[Polarization],
    on_metal: bool,
) -> BestThicknesses:
    """The thicknesses with the least worst-case insertion loss or, on metal, reflection."""

    def worst_db(thicknesses: Floats) -> float:
        candidate = _with_thicknesses(layers, free, thicknesses)
        worst = -np.inf
        for polarization in polarizations:
            wall = wall_response(candidate, frequency, angle[:, None], polarization, on_metal)
            levels = decibels(wall.reflection) if on_metal else -wall.transmission_db
            worst = max(worst, float(levels.max()))
        return worst

    # A global search, because every further half wave of thickness is another local optimum.
    lowest, highest = np.transpose([group.bounds for group in free])
    best = differential_evolution(
        worst_db,
        Bounds(lowest, highest),
        rng=0,
        tol=_TOLERANCE,
        maxiter=_MOST_GENERATIONS,
        init="sobol",
        popsize=_CANDIDATES_PER_THICKNESS,
    ).x
    findings = [
        warning("thickness-at-bound", f"Layer {group.layers[0] + 1} ends at a bound of `between`.")
        for group, value in zip(free, best, strict=True)
        if np.isclose(value, group.bounds, rtol=_AT_BOUND, atol=0).any()
    ]
    chosen = _with_thicknesses(layers, free, best)
    return BestThicknesses([layer.thickness for layer in chosen], findings)


def _with_thicknesses(
    layers: Sequence[Layer], free: Sequence[FreeThickness], thicknesses: Floats
) -> list[Layer]:
    changed = list(layers)
    for group, value in zip(free, thicknesses, strict=True):
        for index in group.layers:
            changed[index] = replace(layers[index], thickness=float(value))
    return changed
