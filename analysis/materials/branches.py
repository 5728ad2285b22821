"""Solving for a layer's ε across a band, on the one branch that a material could have.

1. Every root is found at a few seed frequencies.
2. Each root is followed up and down the band, over the anchor frequencies. That is a track.
3. The most plausible track wins (see `plausibility`), and is filled in at every frequency.

The constants here are judgements, which `benchmarks/roots.py` checks together.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.materials.equation import Equation, Indices
from analysis.materials.plausibility import (
    Costs,
    anchors_of,
    branch_costs,
    is_believable,
    running_median,
)
from analysis.noise import noise_behind

# Looking for roots.
HIGHEST_EPS = 400.0
"""The starts of the search reach up to about this ε."""
_SEEDS = 4
_MOST_HALF_WAVES = 150
# Three starts in each half wave, as δ − nπ: at the quarter wave and at the half wave with little
# loss, and at the quarter wave with much.
_STARTS_IN_HALF_WAVE = np.array([-np.pi / 2 - 0.1j, -0.1j, -np.pi / 2 - 1.5j])
# In a thin layer those starts all lie at a huge ε, so these cover the ordinary materials.
_THIN_STARTS = (1.5 - 0.05j, 4 - 1j, 12 - 4j, 40 - 25j)
_NEARLY_AIR = 1 - 0.01j
_DECIMALS_OF_ONE_ROOT = 4  # roots whose ln ε agree so far are the same

# Following them. The spread of a point is the relative error of ε that the noise causes there.
_ROUNDS_PER_ANCHOR = 10
_SPREAD_AT_HALF_WEIGHT = 0.01
_SPREAD_AT_HALF_LEAD = 0.05  # such a point moves the start for the next anchor only half way
_LEAST_WEIGHT = 1e-9  # so that no track's weights add up to zero
_FIRM_WEIGHT = 0.05  # lighter anchors do not guide the filling in
_NOISE_BOUNDS = (1e-3, 0.02)  # as shares of the data's size

# Judging the winner.
_MOST_BENDING = 0.2  # the relative change of the model's slope over one rms error of ε
_TRACKS_DIFFER = 0.01  # in ln ε
_RIVAL_SHARE = 0.1  # of the winner's weight, over which a rival must differ from it
_AGREEING_ERRORS = 3  # a point where the rival is within so many rms errors stays reliable


@dataclass(frozen=True)
class Branch:
    """One solution for ε, or for μ, at every frequency."""

    values: Complexes
    uncertainty: Floats
    """The standard uncertainty from noise, of the real and of the imaginary part alike."""
    reliable: Flags
    rival: Complexes | None = None
    """Another branch that is nearly as plausible."""


@dataclass(frozen=True)
class _Tracks:
    anchors: Indices
    eps: Complexes
    """Shaped (track, anchor)."""
    weights: Floats
    """Near 1 where the data determine that ε well."""


def physical_branch(
    equation: Equation,
    noise: Floats | float = 0.0,
    start: complex | None = None,
    from_absorbers: bool = False,
) -> Branch:
    """The most plausible branch, or the one nearest to `start`.

    `noise` is the data's rms error, as far as it is known. The error of ε is that over |∂model/∂ε|.
    `from_absorbers` adds the perfect absorbers to the starts, which suits a reflection.
    """
    tracks = _follow_all(equation, start, from_absorbers)
    if start is None:
        phase = equation.phase(tracks.eps, tracks.anchors)
        costs = branch_costs(equation.frequency[tracks.anchors], tracks.eps, phase, tracks.weights)
        best, runner_up = _best_and_rival(tracks, costs)
    else:
        distances = np.abs(np.median(np.log(tracks.eps / start), axis=1))
        best, runner_up = int(np.argsort(distances)[0]), None

    eps, converged = _fill_in(equation, tracks, best)
    slope, curvature = equation.derivatives(eps, equation.everywhere)
    sensitivity = 1 / np.abs(slope)
    rms_error = sensitivity * np.maximum(noise, noise_behind(eps, sensitivity))
    reliable = converged & is_believable(eps, rms_error)
    # Near a double root the slope says nothing about the error, and the roots can trade places.
    reliable &= rms_error * np.abs(curvature / slope) < _MOST_BENDING
    rival = None
    if runner_up is not None:
        rival, _ = _fill_in(equation, tracks, runner_up)
        reliable &= np.abs(rival - eps) < _AGREEING_ERRORS * rms_error
    return Branch(eps, rms_error / np.sqrt(2), reliable, rival)


def _best_and_rival(tracks: _Tracks, costs: Costs) -> tuple[int, int | None]:
    """The cheapest track, and a close one that is not the same branch found from another seed."""
    best, *others = np.argsort(costs.cost).tolist()
    weights = tracks.weights[best]
    for other in others:
        if not costs.is_close(best, other):
            break
        differs = np.abs(np.log(tracks.eps[other] / tracks.eps[best])) > _TRACKS_DIFFER
        if weights[differs].sum() > _RIVAL_SHARE * weights.sum():
            return best, other
    return best, None


def _follow_all(equation: Equation, start: complex | None, from_absorbers: bool) -> _Tracks:
    anchors = anchors_of(len(equation.frequency))
    seeds = np.unique(np.linspace(0, len(anchors) - 1, _SEEDS + 1)[1:].round().astype(np.intp))
    roots = [_roots(equation, anchors[seed], start, from_absorbers) for seed in seeds]
    seed_of_track = np.repeat(seeds, [len(found) for found in roots])
    count = len(seed_of_track)
    noise = _rough_noise(equation)
    eps = np.empty((count, len(anchors)), complex)
    weights = np.empty(eps.shape)

    # Two walkers leave each root, one up the band and one down. All take their steps together.
    track = np.tile(np.arange(count), 2)
    direction = np.repeat([1, -1], count)
    place = np.tile(seed_of_track, 2)
    expected = np.tile(np.concatenate(roots), 2)
    while len(track):
        found, converged = equation.solve(expected, anchors[place], _ROUNDS_PER_ANCHOR)
        slope, _ = equation.derivatives(found, anchors[place])
        spread = noise / np.abs(slope * found)
        eps[track, place] = found
        weights[track, place] = 1 / (1 + (spread / _SPREAD_AT_HALF_WEIGHT) ** 2) + _LEAST_WEIGHT
        # A value that is badly determined, or has not converged, does not lead the track astray.
        move = np.where(converged, found - expected, 0)
        expected = expected + move / (1 + (spread / _SPREAD_AT_HALF_LEAD) ** 2)
        place = place + direction
        in_band = (place >= 0) & (place < len(anchors))
        track, direction = track[in_band], direction[in_band]
        place, expected = place[in_band], expected[in_band]
    return _Tracks(anchors, eps, weights)


def _rough_noise(equation: Equation) -> float:
    """The data's noise for the weights. It is bounded, since data that turn quickly look noisy."""
    size = float(np.median(np.abs(equation.data)))
    seen = float(np.median(noise_behind(equation.data, np.ones(len(equation.data)))))
    least, most = _NOISE_BOUNDS
    return min(max(seen, least * size), most * size)


def _roots(
    equation: Equation, index: np.intp, start: complex | None, from_absorbers: bool
) -> Complexes:
    """Every root at one frequency, each once."""
    at = np.array([index])
    half_waves = equation.kd[index] * np.sqrt(HIGHEST_EPS) / np.pi
    orders = np.arange(1, min(half_waves + 2, _MOST_HALF_WAVES))
    phases = np.add.outer(orders * np.pi, _STARTS_IN_HALF_WAVE).ravel()
    fallback = start or _NEARLY_AIR
    starts = [equation.eps(phases, at), np.array([*_THIN_STARTS, fallback])]
    if from_absorbers:
        starts.append(equation.absorbers(orders.astype(np.intp), at))
    eps, converged = equation.solve(np.concatenate(starts), at)
    roots = eps[converged] if converged.any() else np.array([fallback])
    _, first_of_each = np.unique(np.log(roots).round(_DECIMALS_OF_ONE_ROOT), return_index=True)
    return np.asarray(roots[first_of_each])


def _fill_in(equation: Equation, tracks: _Tracks, track: int) -> tuple[Complexes, Flags]:
    """One track's ε at every frequency, and where it converged."""
    everywhere, weights = equation.everywhere, tracks.weights[track]
    firm = weights >= min(_FIRM_WEIGHT, np.median(weights))
    starts = np.interp(everywhere, tracks.anchors[firm], tracks.eps[track, firm])
    eps, converged = equation.solve(starts, everywhere)
    # A second try from the neighbours' median brings back points that fell onto another branch.
    around = running_median(eps)
    again, converged_again = equation.solve(around, everywhere)
    nearer = np.abs(again - around) < np.abs(eps - around)
    better = converged_again & (nearer | ~converged)
    return np.where(better, again, eps), converged | converged_again
