"""A stack's reflectivity over the plane of its unknown ε, which shows how sure the root is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.materials.equation import Equation
from analysis.units import decibels

_REAL_POINTS, _LOSS_POINTS = 240, 160


@dataclass(frozen=True)
class ContourMap:
    """Made at the frequency where the stack absorbs best, since the method is surest there."""

    frequency: float
    eps_real: Floats
    eps_loss: Floats
    reflectivity_db: Floats
    """Shaped (eps_loss, eps_real)."""
    measured_db: float
    found: complex
    start: complex
    start_was_given: bool
    """If not, `start` is the perfect absorber that lies nearest to the result."""

    @classmethod
    def of(cls, equation: Equation, eps: Complexes, given_start: complex | None) -> Self:
        at = np.array([np.abs(equation.data).argmin()])
        found = eps[at]
        order = max(round(equation.phase(found, at)[0].real / np.pi + 0.5), 1)
        absorbers = equation.absorbers(np.arange(1, order + 2), at)
        start = given_start or absorbers[np.abs(absorbers - found).argmin()]
        real, loss = _axes_round(np.array([found[0], start]))
        with np.errstate(all="ignore"):
            reflectivity = decibels(equation.model(real - 1j * loss[:, None], at))
        return cls(
            frequency=equation.frequency[at[0]],
            eps_real=real,
            eps_loss=loss,
            reflectivity_db=reflectivity,
            measured_db=decibels(equation.data[at])[0],
            found=found[0],
            start=start,
            start_was_given=bool(given_start),
        )


def _axes_round(points: Complexes) -> tuple[Floats, Floats]:
    """ε′ and ε″ axes that hold the points and air, with margins that were chosen for looks."""
    real = np.linspace(min(0.5, 1.2 * points.real.min()), 1.8 * max(*points.real, 1), _REAL_POINTS)
    lowest_loss = min(0, -1.5 * points.imag.max())  # a stack's absorber may need negative loss
    highest_loss = 2.5 * max(np.abs(points.imag).max(), 0.1)
    return real, np.linspace(lowest_loss, highest_loss, _LOSS_POINTS)
