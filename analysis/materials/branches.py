"""Solving for a layer's ε across a band, on the one branch that a material could have.

1. Every root is found at a few seed frequencies.
2. Each root is followed up and down the band, over the anchor frequencies. That is a track.
3. A causal material is fitted from each track. The one that explains the data best wins, and its
   track is filled in at every frequency. Misfits are compared in the data and not in ε, since on a
   high branch any ripple moves ε by a smaller share.

The constants here are judgements, which `benchmarks/roots.py` checks together.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.materials.causal import CausalFit, is_same
from analysis.materials.equation import Equation, Indices
from analysis.materials.points import anchors_of, fitted_of, is_believable, running_median
from analysis.materials.resonance import with_resonance
from analysis.materials.solution import Branch, DataErrors, Solution, rival_of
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
_EXPLAINED = 0.3  # where the fit leaves more of the data, as at a resonance, the track leads
_MOST_BENDING = 0.2  # the relative change of the model's slope over one rms error of ε
_AGREEING_ERRORS = 3  # a point where the rival is within so many rms errors stays reliable


@dataclass(frozen=True)
class BranchHint:
    """A user's choice of branch, in one of two ways. With neither, the data choose."""

    eps: complex | None = None
    """A value near the branch. With μ unknown too, it stands for ε·μ."""
    order: int | None = None
    """The whole wavelengths in the layer at the first frequency; for a reflection, half waves."""


NO_HINT = BranchHint()


@dataclass(frozen=True)
class _Candidate:
    """A causal material, and the track that led to it."""

    fit: CausalFit
    anchors: Indices
    eps: Complexes
    """At those of the anchors where the data determine it."""


@dataclass(frozen=True)
class _Tracks:
    anchors: Indices
    eps: Complexes
    """Shaped (track, anchor)."""
    weights: Floats
    """Near 1 where the data determine that ε well."""

    def firm(self, track: int) -> Flags:
        weights = self.weights[track]
        return np.asarray(weights >= min(_FIRM_WEIGHT, np.median(weights)))


def physical_branch(
    equation: Equation,
    noise: Floats | float = 0.0,
    hint: BranchHint = NO_HINT,
    calibration_error: float = 0.0,
) -> Solution:
    """The branch that a passive material explains best, among those that `hint` allows.

    `noise` is the data's rms error, as far as it is known. The error of ε is that over |∂model/∂ε|.
    """
    found = _candidates(equation, hint)
    everywhere = equation.everywhere
    fitted = fitted_of(len(everywhere))
    fitting = equation.fitting(fitted)
    _, fit = fitting.best(found[0].fit.at(fitting.frequency)[None])[0]
    eps, converged = _fill_in(equation, replace(found[0], fit=fit))
    fit = with_resonance(fitting, fit, eps[None, fitted])
    if fit.resonance:
        found = [replace(found[0], fit=fit)]
        eps, converged = _fill_in(equation, found[0])
    slope, curvature = equation.derivatives(eps, everywhere)
    sensitivity = equation.scale / np.abs(slope)
    smooth = fit.at(equation.frequency)
    residual = equation.fitting(everywhere).residual(smooth)
    errors = DataErrors.of(residual, noise / equation.scale, calibration_error)
    rms_error = sensitivity * errors.each
    reliable = converged & is_believable(eps, rms_error, smooth[0])
    # Near a double root the slope says nothing about the error, and the roots can trade places.
    reliable &= rms_error * np.abs(curvature / slope) < _MOST_BENDING
    rival = None
    if number := rival_of([one.fit for one in found], fitting.frequency):
        rival, _ = _fill_in(equation, found[number])
        agrees = np.abs(rival - eps) < _AGREEING_ERRORS * rms_error
        if (reliable & ~agrees).any() or not (reliable.any() or is_same(rival, eps)):
            reliable &= agrees
        else:
            rival = None
    lasting = sensitivity * errors.lasting
    return Solution([Branch(eps, rms_error / 2**0.5, lasting / 2**0.5, reliable, rival)], fit)


def rough_fit(equation: Equation, start: complex | None) -> CausalFit:
    """The best material from the roots in mid-band. Without tracks, it is far quicker."""
    anchors = anchors_of(len(equation.frequency))
    roots = np.array([start]) if start else _roots(equation, anchors[len(anchors) // 2], None)
    starts = np.broadcast_to(roots[:, None, None], (len(roots), 1, len(anchors)))
    return equation.fitting(anchors).best(starts)[0][1]


def _candidates(equation: Equation, hint: BranchHint) -> list[_Candidate]:
    """The materials that explain the data best, in order."""
    tracks = _follow_all(equation, hint)
    allowed = _allowed(equation, tracks, hint)
    # Ripple can throw a track about, so each also starts from its typical value.
    typical = [np.median(tracks.eps[track, tracks.firm(track)]) for track in allowed]
    constant = np.broadcast_to(np.array(typical)[:, None], (len(allowed), len(tracks.anchors)))
    starts = np.concatenate([tracks.eps[allowed], constant])
    found = []
    for number, fit in equation.fitting(tracks.anchors).best(starts[:, None]):
        track = allowed[number % len(allowed)]
        firm = tracks.firm(track)
        found.append(_Candidate(fit, tracks.anchors[firm], tracks.eps[track, firm]))
    return found


def _allowed(equation: Equation, tracks: _Tracks, hint: BranchHint) -> list[int]:
    """The tracks that the hint allows, each once."""
    if hint.eps:
        return [int(np.abs(np.median(np.log(tracks.eps / hint.eps), axis=1)).argmin())]
    _, distinct = np.unique(_rounded(np.median(tracks.eps, axis=1)), return_index=True)
    if hint.order is not None:
        orders = equation.phase(tracks.eps[distinct, 0], tracks.anchors[:1]).real / equation.period
        off = np.abs(orders - (hint.order + 0.5))
        distinct = distinct[off <= max(off.min(), 0.5)]
    return list(distinct)


def _rounded(eps: Complexes) -> Complexes:
    return np.asarray(np.log(eps).round(_DECIMALS_OF_ONE_ROOT))


def _follow_all(equation: Equation, hint: BranchHint) -> _Tracks:
    anchors = anchors_of(len(equation.frequency))
    seeds = np.unique(np.linspace(0, len(anchors) - 1, _SEEDS + 1)[1:].round().astype(np.intp))
    start = hint.eps
    if hint.order is not None:
        start = equation.eps(
            np.array([(hint.order + 0.5) * equation.period], complex), anchors[:1]
        )[0]
    roots = [_roots(equation, anchors[seed], start) for seed in seeds]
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


def _roots(equation: Equation, index: np.intp, start: complex | None) -> Complexes:
    """Every root at one frequency, each once."""
    at = np.array([index])
    half_waves = equation.kd[index] * np.sqrt(HIGHEST_EPS) / np.pi
    orders = np.arange(1, min(half_waves + 2, _MOST_HALF_WAVES))
    phases = np.add.outer(orders * np.pi, _STARTS_IN_HALF_WAVE).ravel()
    fallback = start or _NEARLY_AIR
    starts = [equation.eps(phases, at), np.array([*_THIN_STARTS, fallback])]
    if equation.is_reflection:
        starts.append(equation.absorbers(orders.astype(np.intp), at))
    eps, converged = equation.solve(np.concatenate(starts), at)
    roots = eps[converged] if converged.any() else np.array([fallback])
    _, first_of_each = np.unique(_rounded(roots), return_index=True)
    return np.asarray(roots[first_of_each])


def _fill_in(equation: Equation, candidate: _Candidate) -> tuple[Complexes, Flags]:
    """That branch's ε at every frequency, and where it converged."""
    everywhere = equation.everywhere
    fitted = candidate.fit.at(equation.frequency)
    is_explained = np.abs(equation.fitting(everywhere).residual(fitted)[0]) < _EXPLAINED
    tracked = np.interp(everywhere, candidate.anchors, candidate.eps)
    eps, converged = equation.solve(np.where(is_explained, fitted[0], tracked), everywhere)
    # A second try from the neighbours' median brings back points that fell onto another branch.
    around = running_median(eps)
    again, converged_again = equation.solve(around, everywhere)
    nearer = np.abs(again - around) < np.abs(eps - around)
    better = converged_again & (nearer | ~converged)
    return np.where(better, again, eps), converged | converged_again
