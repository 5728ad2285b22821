"""A far field that is made of modes, and the modes of any far field."""

from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Flags
from analysis.patterns.directions import Directions
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import from_theta_phi, to_theta_phi
from analysis.scans.fit import needed_modes
from analysis.spherical.modes import Modes, grid_for


class ModePattern(Pattern):
    def __init__(self, modes: Modes, frequency: float) -> None:
        self.modes = modes
        self._frequency = frequency

    @property
    def frequency(self) -> float:
        return self._frequency

    @property
    def lobe_width(self) -> float:
        return np.pi / self.modes.degree

    def field(self, directions: Directions) -> Complexes:
        theta, phi = directions.theta.ravel(), directions.phi.ravel()
        field = from_theta_phi(self.modes.series.at(theta, phi), phi)
        return field.reshape(2, *directions.shape)

    def valid(self, directions: Directions) -> Flags:
        return np.ones(directions.shape, bool)

    def coarse_samples(self) -> tuple[Directions, Complexes]:
        return self._coarse_samples

    @cached_property
    def _coarse_samples(self) -> tuple[Directions, Complexes]:
        return super().coarse_samples()


def modes_of(pattern: Pattern, degree: int | None = None) -> Modes:
    """To `degree`, or else as far as its lobes need. Where nothing is known, it counts as zero."""
    if isinstance(pattern, ModePattern):
        return pattern.modes.resized(degree or pattern.modes.degree)
    needed = needed_modes(np.pi / pattern.lobe_width)
    degree = degree or needed
    theta, phi = grid_for(degree + needed)  # what lies beyond `degree` must not alias
    known = pattern.covers_sphere | (theta <= np.pi / 2)
    ludwig = pattern.field_where_conditioned(Directions.of_angles(theta[known, None], phi))
    field = np.zeros((2, len(theta), len(phi)), complex)
    field[:, known] = to_theta_phi(ludwig, phi)
    return Modes.of_grid(theta, phi, field, degree)
