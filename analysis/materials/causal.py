"""The passive, causal material that explains a band of data best.

By Kramers–Kronig, a material without resonances is a sum of Debye relaxations:

    ε = 0.95 + a₀ + Σ aᵢ/(1 + j·f/fᵢ) − j·Σ bₙ·fⁿ      with every coefficient ≥ 0

The bₙ are conduction (n = −1), the constant loss by which data sheets describe a band (0), and
scattering by grains (1, 3). μ may also have broad resonances. No such sum has gain, or a real part
that rises or stays below 1 without loss, and none can follow ripple. What the fit leaves is
therefore the data's error, or the sign of a wrong branch or a wrong set-up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.ripple import rms, without_spikes

Model = Callable[[Complexes], Complexes]
"""From ε, or ε and μ, shaped (..., constant, frequency), to data shaped (..., trace, frequency)."""

LOWEST = 0.95
"""Of a real part without loss: air's 1, less a margin for the errors of measuring a foam."""
_LOSS_POWERS = (-1, 0, 1, 3)
_RELAXATIONS = 28  # so close together that one between them is matched to 0.2 % of its step
_BEYOND_BAND = 4  # the factor by which the relaxations reach past each end of the band
_WIDEST_BAND = 300  # as a ratio of frequencies; slower relaxations look like conduction
_RESONANCES = 12
_DAMPINGS = (1.0, 0.4)  # 1/Q, as in ferrites and iron powders

_NUDGE = 1e-7  # as a share, for finite differences
_FINALISTS = 8
_SAME = 0.01  # materials that differ by less than this share count as one
_OUTLIER = 4  # a point with so many times the median residual has half the weight


@dataclass(frozen=True)
class Resonance:
    """A Lorentz term, 1/(1 − (f/f₀)² + j·damping·f/f₀)."""

    frequency: float
    damping: float
    """1/Q."""

    def at(self, frequency: Floats) -> Complexes:
        ratio = frequency / self.frequency
        return np.asarray(1 / (1 - ratio**2 + 1j * self.damping * ratio))


@dataclass(frozen=True)
class CausalFit:
    band: tuple[float, float]
    coefficients: tuple[Floats, ...]
    """For ε, and for μ if that is unknown too."""
    misfit: float
    """The rms of what it leaves of the data, in units of their scale."""
    resonance: Resonance | None = None

    def at(self, frequency: Floats) -> Complexes:
        """Shaped (constant, frequency)."""
        terms = _terms(frequency, self.band, len(self.coefficients), self.resonance)
        return np.array(
            [LOWEST + own @ term for own, term in zip(self.coefficients, terms, strict=True)]
        )


@dataclass(frozen=True)
class Fitting:
    """Data shaped (trace, frequency), and the `scale` to which their errors are proportional."""

    frequency: Floats
    model: Model
    data: Complexes
    scale: Floats
    resonance: Resonance | None = None
    """One more term for ε."""

    def residual(self, values: Complexes) -> Complexes:
        """In units of the scale. Where the model overflows, it is 1."""
        with np.errstate(all="ignore"):
            left = (self.data - self.model(values)) / self.scale
        return np.where(np.isfinite(left), left, 1)

    def best(self, starts: Complexes, rounds: int = 4) -> list[tuple[int, CausalFit]]:
        """The best fits, in order, each with the number of its start.

        `starts` is shaped (start, constant, frequency). All take one Gauss-Newton step, and the
        most promising ones take more.
        """
        band = (float(self.frequency[0]), float(self.frequency[-1]))
        terms = _terms(self.frequency, band, starts.shape[1], self.resonance)
        found: dict[int, CausalFit] = {}
        numbers, values = np.arange(len(starts)), starts
        for _ in range(rounds):
            coefficients = self._step(values, terms)
            values = np.stack(
                [LOWEST + own @ t for own, t in zip(coefficients, terms, strict=True)], 1
            )
            misfits = [rms(left) for left in without_spikes(self.residual(values))]
            for row, (number, misfit) in enumerate(zip(numbers.tolist(), misfits, strict=True)):
                if number not in found or misfit < found[number].misfit:
                    own = tuple(of_all[row] for of_all in coefficients)
                    found[number] = CausalFit(band, own, misfit, self.resonance)
            kept = _distinct_best(values, np.array(misfits))
            numbers, values = numbers[kept], values[kept]
        return sorted(found.items(), key=lambda item: item[1].misfit)[: 2 * _FINALISTS]

    def _step(self, values: Complexes, terms: list[Complexes]) -> list[Floats]:
        """The coefficients, shaped (start, term), that fit the model made linear at `values`."""
        left = self.residual(values)
        slopes = []  # for each constant, shaped (start, trace, frequency)
        for unit in np.eye(len(terms))[:, :, None]:
            nudge = _NUDGE * (np.abs(values) + 1) * unit
            slopes.append((left - self.residual(values + nudge)) / nudge.sum(1, keepdims=True))
        target = left + sum(s * (values[:, [n]] - LOWEST) for n, s in enumerate(slopes))
        size = np.abs(left)
        usual = _OUTLIER * np.median(size, axis=-1, keepdims=True) + _NUDGE
        weights = 1 / np.hypot(1, size / usual)
        solved = []
        for row, weight in enumerate(weights):
            columns = [(s[row] * weight) * t[:, None] for s, t in zip(slopes, terms, strict=True)]
            matrix = np.concatenate(columns).reshape(-1, weight.size)
            solved.append(_least_squares_not_negative(matrix, (target[row] * weight).ravel()))
        return np.split(np.array(solved), np.cumsum([len(term) for term in terms[:-1]]), axis=1)


def _least_squares_not_negative(columns: Complexes, target: Complexes) -> Floats:
    """The real coefficients of `columns`, which are shaped (column, point)."""
    matrix = np.ascontiguousarray(columns).view(float).T
    try:
        return np.asarray(scipy.optimize.nnls(matrix, target.view(float), maxiter=3000)[0])
    except (RuntimeError, ValueError):  # a wild start; air stands in, and will not be chosen
        return np.zeros(len(columns))


def _distinct_best(values: Complexes, misfits: Floats) -> list[int]:
    kept: list[int] = []
    for row in np.argsort(misfits).tolist():
        if len(kept) == _FINALISTS:
            break
        if not any(is_same(values[row], values[other]) for other in kept):
            kept.append(row)
    return kept


def is_same(one: Complexes, other: Complexes) -> bool:
    return bool(np.median(np.abs(one / other - 1)) < _SAME)


def _terms(
    frequency: Floats, band: tuple[float, float], constants: int, resonance: Resonance | None
) -> list[Complexes]:
    """For ε, and for μ if there are two constants. Each is shaped (term, frequency)."""
    low, high = max(band[0], band[1] / _WIDEST_BAND), band[1]
    poles = np.geomspace(low / _BEYOND_BAND, high * _BEYOND_BAND, _RELAXATIONS)
    relaxations = 1 / (1 + 1j * frequency / poles[:, None])
    losses = -1j * (frequency / high) ** np.array(_LOSS_POWERS)[:, None]
    common = np.vstack([np.ones_like(frequency), relaxations, losses])
    terms = [np.vstack([common, resonance.at(frequency)]) if resonance else common]
    if constants > 1:
        places = np.geomspace(low / 2, 2 * high, _RESONANCES)
        broad = [
            Resonance(place, damping).at(frequency) for place in places for damping in _DAMPINGS
        ]
        terms.append(np.vstack([common, *broad]))
    return terms
