"""How well a few short dipoles, each free in its place and its moment, can make a far field.

They are added one by one, each where the rest of the field seems to come from, and then all are
moved by Gauss-Newton steps. Lengths are in radians: k times metres.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count, islice
from typing import Protocol

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.patterns.directions import Directions, spread_over_sphere
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import ludwig_basis
from analysis.scans.waist import Waist
from analysis.slips import DECISIVE, fits_better

# These are judgements. A misfit is an rms, against the field's.
_MOST_DIPOLES = 32
_MOST_FOR_RADIUS = 24  # its search starts several times over
_FOR_A_START = 12  # dipoles
HOPELESS = 0.45  # if so many leave this misfit, more are not tried
_LARGEST_EXTENT = 10.0  # a larger antenna needs more of them
GOOD_FIT = 0.1
_BEST_FIT = 0.005
_REACH = 2.0  # times the waist's extent: dipoles are sought within it
_PITCH = 1.5  # of the places where they are sought: a quarter of a wavelength
_SPARE_DEGREES = 4  # of the directions, beyond that reach
_STEPS = 3  # after each further dipole
_STEPS_TO_SETTLE = 8  # from another field's dipoles, or to another radius
_LONGEST_STEP = 0.7
_DAMPING = 1e-4  # keeps neighbours from cancelling each other at great strength
_STEP_DAMPING = 1e-3
_HELD = 6  # dipoles: fewer say too little of the radius to change it
_NUDGE = 1e-3  # of `shrink`, over which its slope is taken
_SINGLE = "complex64"  # precise enough, and twice as fast


Refocusing = Callable[[float], Complexes]
"""Gives a field as it would be if the scan's radius were smaller by a factor of 1 + `shrink`."""


def phasors(phases: Floats) -> Complexes:
    """exp(j·phases) in single precision, which is many times faster."""
    single = phases.astype("float32")
    return np.asarray(np.cos(single) + 1j * np.sin(single))


class Trial(Protocol):
    """A scan's far field, as one radius and one sign of phase make it."""

    @property
    def pattern(self) -> Pattern: ...

    def counts(self, directions: Directions) -> Flags:
        """Where it is fitted."""

    def refocusing(self, directions: Directions) -> Refocusing:
        """For a flat list of directions. It need be right only near `shrink` = 0."""


@dataclass(frozen=True)
class Margin:
    """By what factors one field must be simpler than another."""

    misfit: float = DECISIVE
    dipoles: float = 1.25
    """The other may have so many times more, since the search can go astray for a while."""
    least_dipoles: float = 1.0
    """The least such factor, with that for a larger waist counted in."""


@dataclass(frozen=True)
class Dipoles:
    places: Floats
    misfit: float


@dataclass(frozen=True)
class _Fit:
    places: Floats
    shrink: float
    waves: Complexes
    """The field of each dipole's three components."""
    inverse: Complexes
    """Of the normal equations."""
    moments: Complexes
    rest: Complexes

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.rest))


class DipoleFit:
    def __init__(self, trial: Trial, floor: float) -> None:
        """The field's own errors leave a misfit of `floor`."""
        self._trial, self._floor = trial, max(floor, _BEST_FIT)
        self.waist = Waist.of(trial.pattern, self._spread(trial.pattern.lobe_width))
        self._reach = _REACH * self.waist.extent
        self._fits = self._growing(may_shrink=False)
        self._found: list[Dipoles] = []

    def _of(self, dipoles: int) -> Dipoles:
        missing = max(dipoles - len(self._found), 0)
        self._found += [Dipoles(fit.places, fit.misfit) for fit in islice(self._fits, missing)]
        return self._found[dipoles - 1]

    def _misfit_from(self, places: Floats, dipoles: int) -> float:
        """Of so many, if the search starts from another field's `places` about its waist.

        From nothing, it can stall for a long while once only weak sources are left. The other
        sign of phase turns the places through the centre.
        """
        starts = (self._fit(self.waist.centre + sign * places, 0.0) for sign in (1, -1))
        fit = self._settled(min(starts, key=lambda start: start.misfit), may_shrink=False)
        further = islice(self._growing(may_shrink=False, start=fit), max(dipoles - len(places), 0))
        return min(one.misfit for one in (fit, *further))

    def is_simpler_than(
        self, other: "DipoleFit", margin: Margin, also: Iterable[Dipoles] = ()
    ) -> bool:
        """Whether some number of dipoles fits this field well, and the other worse by the margin.

        A smooth beam needs dipoles in proportion to its waist's area, which a wrong radius can
        shrink, so the other may have that many more. `also` holds the fits of an earlier search.
        """
        if max(self.waist.extent, other.waist.extent) > _LARGEST_EXTENT:
            return False
        area = max(other.waist.extent / self.waist.extent, 1) ** 2
        allowance = max(margin.dipoles * area, margin.least_dipoles)

        def wins(fits: Iterable[Dipoles]) -> bool:
            for fit in fits:
                dipoles, misfit = len(fit.places), fit.misfit
                if misfit < GOOD_FIT:
                    allowed = min(round(allowance * dipoles), 2 * _MOST_DIPOLES)
                    theirs = other._of(allowed).misfit
                    if margin.misfit * max(misfit, self._floor) < theirs < GOOD_FIT:
                        again = other._misfit_from(fit.places - self.waist.centre, allowed)
                        theirs = min(theirs, again)
                    if theirs <= margin.misfit * self._floor:  # no more dipoles would win either
                        break
                    if theirs > margin.misfit * misfit:
                        return True
                if self._is_over(dipoles, misfit):
                    break
            return False

        return wins(also) or wins(map(self._of, range(1, _MOST_DIPOLES + 1)))

    def best_shrink(self) -> tuple[list[Dipoles], float]:
        """The fits of one dipole, two and so on if the radius is free, and the last `shrink`."""
        if self.waist.extent > _LARGEST_EXTENT:
            return [Dipoles(np.zeros((0, 3)), 1.0)], 0.0
        found = []
        for fit in islice(self._growing(may_shrink=True), _MOST_FOR_RADIUS):
            found.append(Dipoles(fit.places, fit.misfit))
            if self._is_over(len(found), fit.misfit):
                break
        return found, fit.shrink

    def shrink_to_one_dipole(self) -> float | None:
        """The `shrink` at which one dipole fits decisively better than at none, if there is one."""
        if self.waist.extent > _LARGEST_EXTENT or (one := self._of(1)).misfit > HOPELESS:
            return None
        fit = self._settled(self._fit(one.places, 0.0), may_shrink=True)
        return fit.shrink if fits_better(fit.misfit, one.misfit, self._floor) else None

    def _is_over(self, dipoles: int, misfit: float) -> bool:
        return misfit < self._floor or (dipoles >= _FOR_A_START and misfit > HOPELESS)

    def _spread(self, spacing: float) -> Directions:
        everywhere = spread_over_sphere(spacing)
        return everywhere[self._trial.counts(everywhere)]

    @cached_property
    def _directions(self) -> Directions:
        return self._spread(np.pi / (self._reach + _SPARE_DEGREES))

    @cached_property
    def _refocusing(self) -> Refocusing:
        return lru_cache(1)(self._trial.refocusing(self._directions))

    def _field(self, shrink: float) -> Complexes:
        """Flat, and with a norm of 1."""
        field = self._refocusing(shrink).ravel()
        return np.asarray(field / np.linalg.norm(field))

    @cached_property
    def _basis(self) -> Floats:
        """What a dipole along x, y or z gives in each Ludwig-3 component, shaped (3, 2, ...)."""
        return np.asarray(ludwig_basis(self._directions).swapaxes(0, 1), "float32")

    def _phases(self, places: Floats) -> Complexes:
        return phasors(places @ self._directions.vectors)

    def _growing(self, may_shrink: bool, start: _Fit | None = None) -> Iterator[_Fit]:
        """The fits of one dipole more than `start` has, two more, and so on."""
        side = _PITCH * np.arange(-int(self._reach / _PITCH), int(self._reach / _PITCH) + 1)
        cube = np.reshape(np.meshgrid(side, side, side), (3, -1)).T
        tried = self.waist.centre + cube[np.linalg.norm(cube, axis=1) <= self._reach]
        focusing = self._phases(-tried)
        places, shrink, rest = np.zeros((0, 3)), 0.0, self._field(0).astype(_SINGLE)
        if start:
            places, rest = start.places, start.rest
        for dipoles in count(len(places) + 1):
            image = focusing @ (rest.reshape(2, -1) * self._basis).sum(axis=1).T
            brightest = tried[np.linalg.norm(image, axis=1).argmax()]
            fit = self._fit(np.vstack([places, brightest]), shrink)
            for _ in range(_STEPS):
                fit = self._moved(fit, may_shrink and dipoles > _HELD)
            places, shrink, rest = fit.places, fit.shrink, fit.rest
            yield fit

    def _fit(self, places: Floats, shrink: float) -> _Fit:
        field = self._field(shrink).astype(_SINGLE)
        waves = (self._phases(places)[:, None, None] * self._basis).reshape(3 * len(places), -1)
        damping = _DAMPING * self._directions.size * np.eye(len(waves))
        inverse = np.linalg.inv(waves.conj() @ waves.T + damping).astype(_SINGLE)
        moments = inverse @ (waves.conj() @ field)
        return _Fit(places, shrink, waves, inverse, moments, field - moments @ waves)

    def _settled(self, fit: _Fit, may_shrink: bool) -> _Fit:
        for _ in range(_STEPS_TO_SETTLE):
            fit = self._moved(fit, may_shrink)
        return fit

    def _moved(self, fit: _Fit, may_shrink: bool) -> _Fit:
        """After one step, if that improves it. The moments are taken to follow."""
        fields = (fit.moments[:, None] * fit.waves).reshape(len(fit.places), 3, 2, -1).sum(axis=1)
        of_places = 1j * fields[:, None] * self._directions.vectors[:, None]
        of_shrink = np.zeros(len(fit.rest), complex)
        if may_shrink:
            of_shrink = (self._field(fit.shrink) - self._field(fit.shrink + _NUDGE)) / _NUDGE
        slopes = np.vstack([of_places.reshape(fit.places.size, -1), of_shrink]).astype(_SINGLE)
        slopes -= slopes @ fit.waves.conj().T @ fit.inverse.T @ fit.waves
        normal = (slopes.conj() @ slopes.T).real.astype(float)
        normal += np.diag(_STEP_DAMPING * np.diag(normal) + _DAMPING**2)
        step = np.linalg.solve(normal, (slopes.conj() @ fit.rest).real)
        moves = step[:-1].reshape(-1, 3).clip(-_LONGEST_STEP, _LONGEST_STEP)
        tried = (
            self._fit(fit.places + share * moves, fit.shrink + share * step[-1])
            for share in (1, 1 / 3)
        )
        return next((moved for moved in tried if moved.misfit < fit.misfit), fit)
