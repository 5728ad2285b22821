"""Solving model(ε) = data across a band, on the one branch that a material could have.

The equation has a root in every half wave of the layer's thickness. Each is followed across the
band. On a wrong branch the electrical thickness is off by a constant, so ε slides with frequency
in a way that its loss does not pay for; the physical branch is the one that does not.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from analysis.arrays import Complexes, Flags, Floats
from analysis.noise import noise_behind

Index = NDArray[np.intp]

_ANCHORS = 40  # frequencies at which every branch is followed
_SEEDS = 4  # anchors at which branches are looked for
_HIGHEST_EPS = 400.0
_MOST_ORDERS = 150
_THIN_STARTS = (1.5 - 0.05j, 4 - 1j, 12 - 4j, 40 - 25j)
_LONGEST_STEP = 0.5  # radians of electrical thickness
_SLACK = 0.01  # the relative change of ε between anchors that surprises nobody
MOST_UNCERTAINTY = 0.05
"""A point whose relative standard uncertainty is higher is not reliable."""


@dataclass(frozen=True)
class Equation:
    frequency: Floats
    model: Callable[[Complexes, Index], Complexes]
    """Of ε, and of the numbers of the frequencies that it is meant at."""
    data: Complexes
    length: Floats
    """k·d of the unknown layer."""
    sine2: Floats
    """sin² of the incidence in air."""

    def phase(self, eps: Complexes, at: Index) -> Complexes:
        """The layer's electrical thickness δ."""
        return np.asarray(self.length[at] * np.sqrt(eps - self.sine2[at] + 0j))

    def eps(self, phase: Complexes, at: Index) -> Complexes:
        return np.asarray((phase / self.length[at]) ** 2 + self.sine2[at])

    def solve(
        self, start: Complexes, at: Index, rounds: int = 40, target: complex | None = None
    ) -> tuple[Complexes, Flags]:
        """Newton's method in δ, with steps too short to leap to the next branch."""
        shape = np.broadcast_shapes(start.shape, at.shape)
        at = np.broadcast_to(at, shape).ravel()
        phase = self.phase(np.broadcast_to(start, shape).ravel(), at)
        data = self.data[at] if target is None else np.full(at.shape, target)
        busy = np.arange(at.size)
        with np.errstate(all="ignore"):
            for _ in range(rounds):
                here, where = phase[busy], at[busy]
                nudge = 1e-7 * np.minimum(np.abs(here), 1)
                value, beside = self.model(self.eps(np.array([here, here + nudge]), where), where)
                step = np.nan_to_num(
                    (data[busy] - value) * nudge / (beside - value), nan=1, posinf=1, neginf=1
                )
                longest = np.minimum(_LONGEST_STEP, 0.7 * np.abs(here))
                phase[busy] = here + step * np.minimum(1, longest / (np.abs(step) + 1e-300))
                busy = busy[np.abs(step) > 1e-7 * np.abs(here)]
                if not busy.size:
                    break
        converged = np.ones(at.size, bool)
        converged[busy] = False
        return self.eps(phase, at).reshape(shape), converged.reshape(shape)

    def derivatives(self, eps: Complexes, at: Index) -> tuple[Complexes, Complexes]:
        """The model's first and second, by ε."""
        nudge = 1e-4 * np.abs(eps) / np.maximum(np.abs(self.phase(eps, at)), 1)
        with np.errstate(all="ignore"):
            below, here, above = self.model(np.array([eps - nudge, eps, eps + nudge]), at)
            first, second = (above - below) / (2 * nudge), (above - 2 * here + below) / nudge**2
        return np.where(np.abs(first) > 1e-30, first, 1e-30), np.nan_to_num(second)

    def absorbers(self, order: NDArray[np.intp] | int, at: Index) -> Complexes:
        """The ε that would absorb perfectly, near each odd quarter wave (order 1, 2, ...)."""
        wavelengths = 2 * np.pi / self.length[at]
        alone = np.asarray(
            ((2 * order - 1) * wavelengths / 4) ** 2 - 1j * wavelengths / np.pi, complex
        )
        found, converged = self.solve(alone, at, target=0)
        return np.where(converged, found, alone)


@dataclass(frozen=True)
class Branch:
    eps: Complexes
    uncertainty: Floats
    """Standard, of the real and of the imaginary part alike."""
    reliable: Flags
    rival: Complexes | None = None
    """Another branch that is nearly as plausible."""


def physical_branch(
    equation: Equation,
    noise: Floats | float = 0.0,
    start: complex | None = None,
    from_absorbers: bool = False,
) -> Branch:
    """`noise` is the data's rms error as far as it is known. `start` picks the branch by hand."""
    anchors = anchors_of(len(equation.frequency))
    tracks, weights = _follow_all(equation, anchors, start, from_absorbers)
    costs, doubts = implausibility(
        equation.frequency[anchors], tracks, equation.phase(tracks, anchors), weights
    )
    if start is not None:
        costs = np.abs(np.median(np.log(tracks / start), axis=1))
    best, *others = np.argsort(costs)
    eps, converged = _fill_in(equation, anchors, tracks[best], weights[best])
    everywhere = np.arange(len(eps))
    slope, bend = equation.derivatives(eps, everywhere)
    sensitivity = 1 / np.abs(slope)
    error = sensitivity * np.maximum(noise, noise_behind(eps, sensitivity))
    reliable = converged & is_believable(eps, error)
    # Near a double root the slope says nothing about the error, and the roots can trade places.
    reliable &= error * np.abs(bend / slope) < 0.2
    rival = None
    for other in others if start is None else ():
        if not is_close(costs[best], costs[other], doubts[best]):
            break
        elsewhere = np.abs(np.log(tracks[other] / tracks[best])) > 0.01
        if (weights[best] * elsewhere).sum() > 0.1 * weights[best].sum():
            rival = _fill_in(equation, anchors, tracks[other], weights[other])[0]
            reliable &= np.abs(rival - eps) < 3 * error
            break
    return Branch(eps, error / np.sqrt(2), reliable, rival)


def is_believable(values: Complexes, error: Floats) -> Flags:
    """Well determined, and in line with the neighbouring frequencies."""
    around = _running_median(values)
    in_line = np.abs(values - around) < 6 * error + 0.05 * np.abs(around)
    return np.asarray(in_line & (error < np.sqrt(2) * MOST_UNCERTAINTY * np.abs(values)))


def is_close(best: float, other: float, doubt: float) -> bool:
    return other < 1.5 * best + doubt + 0.002


def anchors_of(count: int) -> Index:
    """Unevenly spaced, or a branch that gains whole turns between them would look constant."""
    if count <= _ANCHORS:
        return np.arange(count)
    numbers = np.arange(_ANCHORS)
    shares = (numbers + 0.4 * np.sin(numbers**2 * 2.4) * (numbers % (_ANCHORS - 1) > 0)) / (
        _ANCHORS - 1
    )
    return np.unique(np.round(shares * (count - 1)).astype(np.intp))


def implausibility(
    frequency: Floats, eps: Complexes, phase: Complexes, weights: Floats
) -> tuple[Floats, Floats]:
    """For each track (rows): what no passive material explains, and how well that is known."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    size = np.abs(eps)
    active = (np.maximum(eps.imag, 0) + np.maximum(0.9 - eps.real, 0)) / size
    # Between branches that the data cannot tell apart, the lowest order is the usual one.
    costs = (weights * (2 * active + 1e-5 * np.abs(phase))).sum(axis=1)
    if len(frequency) < 3:
        return costs, np.full(len(eps), np.inf)
    log_f = np.log(frequency) - np.log(frequency).mean()
    degree = min(3, len(frequency) // 5 + 1, 1 + int(np.ptp(log_f) / 0.5))
    basis = np.polynomial.polynomial.polyvander(log_f, degree)
    gram = np.einsum("ta,ai,aj->tij", weights, basis, basis) + 1e-12 * np.eye(degree + 1)
    terms = np.linalg.solve(gram, ((weights * np.log(eps)) @ basis)[..., None])[..., 0]
    misfit = np.abs(np.log(eps) - terms @ basis.T)
    slope = ((terms[:, 1:] * np.arange(1, degree + 1)) @ basis[:, :-1].T).real
    # Kramers–Kronig: relaxation lowers ε′ by about (2/π)·ε″ per neper of frequency, and
    # conduction leaves it alone. Nothing raises it away from a resonance.
    allowed = 1.2 * np.maximum(-np.angle(eps), 0)
    unexplained = np.maximum(slope, 0) + np.maximum(-slope - allowed, 0) + 0.1 * np.abs(slope)
    # A track that hops between high branches is smooth in ε but not in electrical thickness.
    rough = (weights * misfit * np.maximum(np.abs(phase) / 2, 1)).sum(axis=1)
    costs += (weights * unexplained).sum(axis=1) * np.ptp(log_f) + rough
    return costs, (weights * misfit).sum(axis=1) * 3 / np.sqrt(len(frequency))


def _follow_all(
    equation: Equation, anchors: Index, start: complex | None, from_absorbers: bool
) -> tuple[Complexes, Floats]:
    """Every branch at every anchor, and the weight that each of those values deserves."""
    places = np.unique(np.linspace(0, len(anchors) - 1, _SEEDS + 1)[1:].round().astype(np.intp))
    roots = [_roots(equation, anchors[place], start, from_absorbers) for place in places]
    origin = np.repeat(places, [len(found) for found in roots])
    count, noise = len(origin), _rough_noise(equation)
    tracks = np.empty((count, len(anchors)), complex)
    weights = np.empty(tracks.shape)
    track, direction = np.tile(np.arange(count), 2), np.repeat([1, -1], count)
    place, expected = np.tile(origin, 2), np.tile(np.concatenate(roots), 2)
    while len(track):
        eps, converged = equation.solve(expected, anchors[place], rounds=10)
        spread = noise / np.abs(equation.derivatives(eps, anchors[place])[0] * eps)
        weight = 1 / (1 + (spread / _SLACK) ** 2)
        tracks[track, place] = eps
        weights[track, place] = weight + 1e-9
        # A badly determined value does not lead the track astray.
        expected = expected + (eps - expected) * converged / (1 + (spread / 0.05) ** 2)
        place = place + direction
        going = (place >= 0) & (place < len(anchors))
        track, direction, place, expected = (
            track[going],
            direction[going],
            place[going],
            expected[going],
        )
    return tracks, weights


def _rough_noise(equation: Equation) -> float:
    """Only for weights. Data that turn quickly with frequency would look noisier than they are."""
    size = float(np.median(np.abs(equation.data)))
    seen = float(np.median(noise_behind(equation.data, np.ones(len(equation.data)))))
    return min(max(seen, 1e-3 * size), 0.02 * size)


def _roots(equation: Equation, index: np.intp, start: complex | None, absorbers: bool) -> Complexes:
    at = np.array([index])
    orders = np.arange(
        1, min(equation.length[index] * np.sqrt(_HIGHEST_EPS) / np.pi + 2, _MOST_ORDERS)
    )
    phases = np.add.outer(orders * np.pi, np.array([-np.pi / 2 - 0.1j, -0.1j, -np.pi / 2 - 1.5j]))
    starts = [equation.eps(phases.ravel(), at), np.array([*_THIN_STARTS, start or 1 - 0.01j])]
    if absorbers:
        starts.append(equation.absorbers(orders.astype(np.intp), at))
    eps, converged = equation.solve(np.concatenate(starts), at)
    eps = eps[converged] if converged.any() else np.array([start or 1 - 0.01j])
    return np.asarray(eps[np.unique(np.log(eps).round(4), return_index=True)[1]])


def _fill_in(
    equation: Equation, anchors: Index, track: Complexes, weights: Floats
) -> tuple[Complexes, Flags]:
    """From a branch at the anchors to the same branch at every frequency."""
    everywhere = np.arange(len(equation.frequency))
    firm = weights >= min(0.05, np.median(weights))
    eps, converged = equation.solve(np.interp(everywhere, anchors[firm], track[firm]), everywhere)
    around = _running_median(eps)
    again, settled = equation.solve(around, everywhere)
    better = settled & (~converged | (np.abs(again - around) < np.abs(eps - around)))
    return np.where(better, again, eps), converged | settled


def _running_median(values: Complexes) -> Complexes:
    size = min(9, 2 * (len(values) // 8) + 1)
    real, imaginary = (
        median_filter(part, size, mode="nearest") for part in (values.real, values.imag)
    )
    return np.asarray(real + 1j * imaginary)
