"""The standards of a cross-ratio calibration, and which three of them suit a sample."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.calibration import cross_ratio
from analysis.calibration.cross_ratio import CrossRatioSolution
from analysis.calibration.repeats import Repeats
from analysis.errors import DataError
from analysis.findings import Finding, note, warning

MOST_LEVERAGE = 3.0
"""Where the standards' errors grow more than this, the calibration extrapolates.

With PTFE standards of 5 and 10 mm at 0.3 to 1 GHz, the limit passes 12 mm of PTFE, and stops
7 mm of FR-4, which comes out several degrees off.
"""
# Two standards' coefficients must differ by this much somewhere in the band. A judgement.
_LEAST_DIFFERENCE = 2e-3
# Two plates whose sweeps agree within this share everywhere are taken for one plate.
_SAME_SWEEP = _LEAST_DIFFERENCE / 10


@dataclass(frozen=True)
class Standard:
    measured: Repeats
    known: Complexes
    """The insertion coefficient that its layers give."""
    substances: frozenset[Hashable] = frozenset()
    """What the plate is made of. The thru has none."""
    shifts: Mapping[Hashable, Complexes] = field(default_factory=dict)
    """The change of `known` for one standard uncertainty of each input. A key that two standards
    share is one error that they have in common."""

    @property
    def name(self) -> str:
        return self.measured.name


def solve_through(triple: Sequence[Standard], sample: Repeats) -> CrossRatioSolution:
    known = np.array([standard.known for standard in triple])
    measured = np.array([standard.measured.mean for standard in triple])
    return cross_ratio.solve(known, measured, sample.mean)


def best_three(standards: Sequence[Standard], sample: Repeats) -> list[Standard]:
    """The three standards that suit this sample best."""
    _refuse_one_plate_twice(standards)
    indices = usable_triples([s.name for s in standards], [s.known for s in standards])
    triples = [[standards[index] for index in triple] for triple in indices]
    with np.errstate(all="ignore"):
        return min(triples, key=lambda triple: _rank(triple, sample))


def usable_triples(names: Sequence[str], known: Sequence[Complexes]) -> list[tuple[int, int, int]]:
    """The indices of every three standards of which no two are too alike."""
    indices = range(len(names))
    alike = [(a, b) for a, b in combinations(indices, 2) if are_alike(known[a], known[b])]
    triples = [
        triple
        for triple in combinations(indices, 3)
        if not any(pair in alike for pair in combinations(triple, 2))
    ]
    if alike and not triples:
        a, b = alike[0]
        raise DataError(
            f"The standards '{names[a]}' and '{names[b]}' are too alike: their transmission "
            f"differs by {np.abs(known[a] - known[b]).max():.1e} at most, and must differ by "
            f"{_LEAST_DIFFERENCE:g}. Use plates of clearly different thickness."
        )
    return triples


def model_error(
    chosen: Sequence[Standard], spares: Sequence[Standard], sample_value: Complexes
) -> Floats:
    """How far the bench's departure from a bilinear map may put the sample off.

    The spare standard nearest to the sample is calibrated as if it were unknown. Its error is
    then scaled by the sample's remoteness from the chosen standards over the spare's own.
    """
    informative = [
        spare for spare in spares if not any(are_alike(spare.known, c.known) for c in chosen)
    ]
    if not informative:
        return np.zeros(len(sample_value))
    nearest = min(informative, key=lambda spare: float(np.abs(spare.known - sample_value).mean()))
    miss = np.abs(solve_through(chosen, nearest.measured).value - nearest.known)
    return np.asarray(miss * _remoteness(chosen, sample_value) / _remoteness(chosen, nearest.known))


def advise_on_bracketing(
    known: Complexes, triples: Sequence[tuple[int, int, int]], nominal: Complexes, sample: str
) -> Finding:
    """Whether any three standards would bracket a sample, before anything is measured.

    `known` is shaped (standard, frequency), and `nominal` is the sample's expected coefficient.
    Leverage does not depend on the bench, so a perfect one stands in for it.
    """
    leverages = []
    for triple in triples:
        three = known[list(triple)]
        leverages.append(cross_ratio.solve(three, three, nominal).leverage.max())
    growth = min(leverages)
    if growth > MOST_LEVERAGE:
        return warning(
            "sample-not-bracketed",
            f"The standards do not bracket {sample}: their errors would grow "
            f"{growth:.1f} times. Add a standard that is more like it.",
        )
    return note(
        "sample-bracketed", f"The standards bracket {sample}: errors grow {growth:.1f} times."
    )


def combined_shifts(standards: Sequence[Standard], slopes: Complexes) -> Complexes:
    """Σᵢ slopeᵢ·ΔTᵢ for each uncertain input of the standards, shaped (input, frequency)."""
    inputs = dict.fromkeys(key for standard in standards for key in standard.shifts)
    shifts = np.zeros((len(inputs), slopes.shape[1]), complex)
    for row, key in enumerate(inputs):
        for slope, standard in zip(slopes, standards, strict=True):
            shifts[row] += slope * standard.shifts.get(key, 0)
    return shifts


def are_alike(one: Complexes, other: Complexes) -> bool:
    """Whether two coefficients are too near each other to serve as two standards."""
    return bool(np.abs(one - other).max() < _LEAST_DIFFERENCE)


def _refuse_one_plate_twice(standards: Sequence[Standard]) -> None:
    for one, other in combinations(standards, 2):
        read_the_same = np.allclose(one.measured.mean, other.measured.mean, _SAME_SWEEP, atol=0)
        if read_the_same and not are_alike(one.known, other.known):
            raise DataError(
                f"The standards '{one.name}' and '{other.name}' are too alike as "
                "measured, though their layers differ. Is it the same plate or file twice?"
            )


def _remoteness(triple: Sequence[Standard], value: Complexes) -> Floats:
    """Π|T − Tᵢ|, with which the error of an interpolation through the Tᵢ grows."""
    return np.asarray(np.abs([value - standard.known for standard in triple]).prod(axis=0))


def _rank(triple: Sequence[Standard], sample: Repeats) -> tuple[float, int, float]:
    """A key that sorts the best triple first, by three rules in turn.

    1. It does not extrapolate.
    2. It keeps to one material. The bench is bilinear only along such a family, because plates of
       equal transmission can reflect differently.
    3. It lies near the sample.
    """
    solution = solve_through(triple, sample)
    leverage = np.nan_to_num(np.median(solution.leverage), nan=np.inf)
    materials = {standard.substances for standard in triple if standard.substances}
    remoteness = np.nan_to_num(np.median(_remoteness(triple, solution.value)), nan=np.inf)
    return float(max(leverage, MOST_LEVERAGE)), len(materials), float(remoteness)
