"""The equation model(ε) = data for one unknown layer, and Newton's method for its roots.

The model is periodic in the layer's electrical thickness δ = k·d·√(ε·μ − sin²θ), so there is a
root in every half wave. Newton's method works in δ, where the roots are evenly spaced.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Flags, Floats
from analysis.materials.causal import Fitting

Indices = NDArray[np.intp]
"""Of frequencies. An argument `at` says at which of them each value is meant."""

_LONGEST_STEP = 0.5  # radians of δ; the next branch is π away
_LONGEST_SHARE = 0.7  # of δ itself, so that the steps in a thin layer do not cross zero
_CONVERGED = 1e-7  # the last step, as a share of δ
# Finite differences, as shares. They lie near the square root and the fourth root of a double's
# precision, as suits a first and a second derivative.
_NUDGE_FOR_SLOPE = 1e-7
_NUDGE_FOR_CURVATURE = 1e-4
_LEAST_SLOPE = 1e-30  # stands for zero, since callers divide by the slope


@dataclass(frozen=True)
class Equation:
    frequency: Floats
    model: Callable[[Complexes, Indices], Complexes]
    """What would be measured for these ε at these frequencies."""
    data: Complexes
    kd: Floats
    """The wavenumber in air, times the unknown layer's thickness."""
    sine2: Floats
    """sin²θ, for the angle of incidence in air."""
    mu: Complexes
    """Of the unknown layer."""
    scale: Floats
    """What the data's errors are proportional to."""
    is_reflection: bool

    @property
    def period(self) -> float:
        """The step in δ from one of a user's branch numbers to the next."""
        return np.pi if self.is_reflection else 2 * np.pi

    @property
    def everywhere(self) -> Indices:
        return np.arange(len(self.frequency))

    def phase(self, eps: Complexes, at: Indices) -> Complexes:
        """The layer's electrical thickness δ."""
        return np.asarray(self.kd[at] * np.sqrt(eps * self.mu[at] - self.sine2[at]))

    def eps(self, phase: Complexes, at: Indices) -> Complexes:
        """The ε that gives this electrical thickness."""
        return np.asarray(((phase / self.kd[at]) ** 2 + self.sine2[at]) / self.mu[at])

    def fitting(self, at: Indices) -> Fitting:
        """For a causal fit at those frequencies."""
        data, scale = self.data[None, at], self.scale[None, at]
        return Fitting(self.frequency[at], lambda eps: self.model(eps, at), data, scale)

    def solve(
        self, start: Complexes, at: Indices, rounds: int = 40, target: complex | None = None
    ) -> tuple[Complexes, Flags]:
        """The root that each start leads to, and whether it converged.

        `start` and `at` broadcast together. A `target` stands in for the data.
        """
        shape = np.broadcast_shapes(start.shape, at.shape)
        at = np.broadcast_to(at, shape).ravel()
        phase = self.phase(np.broadcast_to(start, shape).ravel(), at)
        data = self.data[at] if target is None else np.full(at.shape, target)
        busy = np.arange(at.size)
        with np.errstate(all="ignore"):
            for _ in range(rounds):
                here = phase[busy]
                step = self._newton_step(here, at[busy], data[busy])
                longest = np.minimum(_LONGEST_STEP, _LONGEST_SHARE * np.abs(here))
                damping = np.minimum(1, longest / (np.abs(step) + np.finfo(float).tiny))
                phase[busy] = here + step * damping
                busy = busy[np.abs(step) > _CONVERGED * np.abs(here)]
                if not busy.size:
                    break
        converged = np.ones(at.size, bool)
        converged[busy] = False
        return self.eps(phase, at).reshape(shape), converged.reshape(shape)

    def _newton_step(self, phase: Complexes, at: Indices, data: Complexes) -> Complexes:
        """Where the model is flat or overflows, the step is one radian, to get away from there."""
        nudge = _NUDGE_FOR_SLOPE * np.minimum(np.abs(phase), 1)
        value, beside = self.model(self.eps(np.array([phase, phase + nudge]), at), at)
        step = (data - value) * nudge / (beside - value)
        return np.asarray(np.nan_to_num(step, nan=1, posinf=1, neginf=1))

    def derivatives(self, eps: Complexes, at: Indices) -> tuple[Complexes, Complexes]:
        """The model's first and second derivative by ε."""
        nudge = _NUDGE_FOR_CURVATURE * np.abs(eps) / np.maximum(np.abs(self.phase(eps, at)), 1)
        with np.errstate(all="ignore"):
            below, here, above = self.model(np.array([eps - nudge, eps, eps + nudge]), at)
            first = (above - below) / (2 * nudge)
            second = (above - 2 * here + below) / nudge**2
        return np.where(np.abs(first) > _LEAST_SLOPE, first, _LEAST_SLOPE), np.nan_to_num(second)

    def distance_to_root(self, eps: Complexes) -> Complexes:
        """From values that nearly solve the equation at every frequency, to first order."""
        slope, _ = self.derivatives(eps, self.everywhere)
        return np.asarray((self.data - self.model(eps, self.everywhere)) / slope)

    def absorbers(self, order: NDArray[np.intp] | int, at: Indices) -> Complexes:
        """The ε that would reflect nothing, near each odd quarter wave (order n = 1, 2, ...).

        For one layer on metal, ε′ = ((2n − 1)·λ/4d)² and ε″ = λ/(πd). That is the start from which
        the stack's own root of R(ε) = 0 is found.
        """
        wavelength_over_d = 2 * np.pi / self.kd[at]
        alone = np.asarray(
            ((2 * order - 1) * wavelength_over_d / 4) ** 2 - 1j * wavelength_over_d / np.pi, complex
        )
        in_stack, converged = self.solve(alone, at, target=0)
        return np.where(converged, in_stack, alone)
