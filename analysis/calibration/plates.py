"""A plate's calibrated transmission with its uncertainty, and the choice of standards for it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.arrays import Complexes, Floats
from analysis.calibration import cross_ratio
from analysis.errors import DataError
from analysis.noise import noise_behind
from analysis.units import DB_PER_NEPER

MOST_LEVERAGE = 3.0
"""Beyond this the calibration extrapolates."""
_LEAST_DIFFERENCE = 2e-3  # between two standards' coefficients, somewhere in the band
_SMOOTHING = 9  # points over which the scatter of a few repeats is averaged


@dataclass(frozen=True)
class Reading:
    name: str
    repeats: Complexes
    """Shaped (repeat, frequency)."""

    @property
    def mean(self) -> Complexes:
        return np.asarray(self.repeats.mean(axis=0))

    @property
    def scatter(self) -> Floats:
        """The rms error of the mean, as far as the repeats show it."""
        count = len(self.repeats)
        variance = np.var(self.repeats, axis=0) / max(count - 1, 1)
        return np.sqrt(np.maximum(uniform_filter1d(variance, _SMOOTHING), 0))


@dataclass(frozen=True)
class Standard:
    reading: Reading
    known: Complexes
    """Its insertion coefficient."""
    substances: frozenset[Hashable] = frozenset()
    doubts: Mapping[Hashable, Complexes] = field(default_factory=dict)
    """The change of `known` for one standard uncertainty of each input. A key that two standards
    share is one error that they have in common."""


@dataclass(frozen=True)
class Transmission:
    value: Complexes
    """The insertion coefficient."""
    u_log_magnitude: Floats
    u_phase: Floats
    leverage: Floats
    standards: tuple[str, ...] = ()
    model_errors: Mapping[str, Complexes] = field(default_factory=dict)
    """For each spare standard, the natural log of its calibrated over its known coefficient."""

    @property
    def u_db(self) -> Floats:
        return np.asarray(DB_PER_NEPER * self.u_log_magnitude)


def plain(value: Complexes, scatter: Floats) -> Transmission:
    """A coefficient found without a choice of standards; `scatter` is its rms error if known."""
    noise = np.maximum(scatter, noise_behind(value, np.ones(len(value))))
    relative = noise / np.abs(value) / np.sqrt(2)
    return Transmission(value, relative, relative, np.ones(len(value)))


def usable_triples(names: Sequence[str], known: Sequence[Complexes]) -> list[tuple[int, int, int]]:
    alike = [
        (a, b)
        for a, b in combinations(range(len(names)), 2)
        if np.abs(known[a] - known[b]).max() < _LEAST_DIFFERENCE
    ]
    triples = [
        triple
        for triple in combinations(range(len(names)), 3)
        if not any(pair in alike for pair in combinations(triple, 2))
    ]
    if not triples and alike:
        a, b = alike[0]
        raise DataError(
            f"The standards '{names[a]}' and '{names[b]}' are too alike: their transmission "
            f"differs by {np.abs(known[a] - known[b]).max():.1e} at most, and must differ by "
            f"{_LEAST_DIFFERENCE:g}. Use plates of clearly different thickness."
        )
    return triples


def calibrate(standards: Sequence[Standard], sample: Reading) -> Transmission:
    """Through the three standards that suit this sample best. The others test the model."""
    names = [standard.reading.name for standard in standards]
    for a, b in combinations(standards, 2):
        same = np.abs(a.reading.mean / b.reading.mean - 1).max() < _LEAST_DIFFERENCE / 10
        if same and np.abs(a.known - b.known).max() >= _LEAST_DIFFERENCE:
            raise DataError(
                f"The standards '{a.reading.name}' and '{b.reading.name}' are too alike as "
                "measured, though their layers differ. Is it the same plate or file twice?"
            )
    triples = [
        [standards[i] for i in t] for t in usable_triples(names, [s.known for s in standards])
    ]
    with np.errstate(all="ignore"):
        chosen = min(triples, key=lambda triple: _unfitness(triple, sample))
        solution = _solve(chosen, sample)
    if not np.isfinite(solution.by_sample).all():
        raise DataError(
            f"Two of the standards {', '.join(s.reading.name for s in chosen)} coincide at some "
            "frequency, so there is no solution there."
        )
    value = solution.value
    slopes = np.abs([*solution.by_measured, solution.by_sample])
    scatters = [*(standard.reading.scatter for standard in chosen), sample.scatter]
    sensitivity = np.linalg.norm(slopes, axis=0)
    noise = np.maximum(
        np.linalg.norm(slopes * scatters, axis=0), sensitivity * noise_behind(value, sensitivity)
    )
    errors = [
        sum(by * s.doubts.get(key, 0) for by, s in zip(solution.by_known, chosen, strict=True))
        for key in {key for standard in chosen for key in standard.doubts}
    ]
    spares = [standard for standard in standards if not any(standard is s for s in chosen)]
    found = {spare.reading.name: _solve(chosen, spare.reading).value for spare in spares}
    round_error = np.hypot(noise, _model_error(chosen, spares, found, value)) / np.abs(value)
    relative = np.array([error / value for error in errors]).reshape(-1, len(value))
    return Transmission(
        value,
        np.sqrt(round_error**2 / 2 + (relative.real**2).sum(axis=0)),
        np.sqrt(round_error**2 / 2 + (relative.imag**2).sum(axis=0)),
        solution.leverage,
        tuple(standard.reading.name for standard in chosen),
        {s.reading.name: np.log(found[s.reading.name] / s.known) for s in spares},
    )


def _solve(triple: Sequence[Standard], sample: Reading) -> cross_ratio.Solution:
    known, measured = (
        np.array([s.known for s in triple]),
        np.array([s.reading.mean for s in triple]),
    )
    return cross_ratio.solve(known, measured, sample.mean)


def _remoteness(triple: Sequence[Standard], value: Complexes) -> Floats:
    """What an interpolation's error grows with: the product of the distances to its nodes."""
    return np.asarray(np.abs([value - standard.known for standard in triple]).prod(axis=0))


def _unfitness(triple: Sequence[Standard], sample: Reading) -> tuple[float, ...]:
    """First, do not extrapolate. Then keep to one material: the bench is bilinear only along
    such a family, because plates of equal transmission can reflect differently. Then stay near.
    """
    solution = _solve(triple, sample)
    leverage = np.nan_to_num(np.median(solution.leverage), nan=np.inf)
    kinds = {standard.substances for standard in triple if standard.substances}
    remoteness = np.nan_to_num(np.median(_remoteness(triple, solution.value)), nan=np.inf)
    return float(max(leverage, MOST_LEVERAGE)), len(kinds), float(remoteness)


def _model_error(
    chosen: Sequence[Standard],
    spares: Sequence[Standard],
    found: Mapping[str, Complexes],
    value: Complexes,
) -> Floats:
    """The miss on the spare standard nearest to the sample, scaled to the sample's remoteness."""
    apart = [
        s
        for s in spares
        if all(np.abs(s.known - c.known).max() >= _LEAST_DIFFERENCE for c in chosen)
    ]
    if not apart:
        return np.zeros(len(value))
    spare = min(apart, key=lambda standard: float(np.abs(standard.known - value).mean()))
    miss = np.abs(found[spare.reading.name] - spare.known)
    return np.asarray(miss * _remoteness(chosen, value) / _remoteness(chosen, spare.known))
