"""Whether a spherical scan fits its stated radii and sign of phase."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Flags
from analysis.findings import Finding, doubt
from analysis.patterns.directions import Directions
from analysis.scans.dipoles import Refocusing
from analysis.scans.focus import Focus
from analysis.scans.phase_sign import Sign
from analysis.scans.readings import reading_findings
from analysis.scans.stated import (
    NOTABLE_MISFIT,
    StatedAntenna,
    least_that_fits,
    millimetres,
)
from analysis.slips import Slip
from analysis.spherical.fit import SphereFit, aliasing, filtered_share
from analysis.spherical.modes import Modes
from analysis.spherical.pattern import ModePattern
from analysis.spherical.scan import SphereScan
from analysis.spherical.transform import SphereField, valid_span
from analysis.surfaces import SPHERE

# These are judgements.
_LARGER = (1.15, 1.3, 1.5, 1.8, 2.2, 3, 5, 10)  # times the degree, for a larger antenna
_LEAST_SPAN = math.radians(60)  # of the valid θ: less shows too little of the sources
_LEAST_CONE = math.radians(20)  # a truncated scan's margin, if the radius may be overstated


@dataclass(frozen=True)
class _Trial:
    pattern: SphereField
    span: tuple[float, float]

    def counts(self, directions: Directions) -> Flags:
        return np.asarray((self.span[0] <= directions.theta) & (directions.theta <= self.span[1]))

    def refocusing(self, directions: Directions) -> Refocusing:
        """At the radius R, a mode of degree n lags by n(n + 1)/2kR."""
        scan, modes = self.pattern.scan, self.pattern.modes
        n = np.arange(modes.degree + 1)
        of_degree = (Modes(modes.coefficients * (n == degree)) for degree in n)
        parts = np.array([ModePattern(one, scan.frequency).field(directions) for one in of_degree])
        lags = n * (n + 1) / (2 * scan.k * scan.radius)
        return lambda shrink: np.tensordot(np.exp(1j * shrink * lags), parts, 1)


@dataclass(frozen=True)
class StatedSphere(StatedAntenna):
    far: SphereField
    conjugated: bool = False

    @property
    def frequency(self) -> float:
        return self.far.frequency

    @property
    def radius(self) -> float:
        return self.far.scan.radius

    @cached_property
    def fit(self) -> SphereFit:
        return SphereFit.of(self.far)

    @property
    def misfit(self) -> float:
        return self.fit.misfit * filtered_share(self.far)

    def reading_findings(self) -> list[Finding]:
        return reading_findings(SPHERE, self.fit.grid, self.far.scan.fields)

    def aliasing(self) -> float | None:
        return aliasing(self.far)

    def sizes(self) -> tuple[str, str]:
        return f"within {millimetres(self.far.antenna_radius)} of the centre", "`antenna_radius`"

    def slips(self) -> Iterator[Slip]:
        far, scan, degree = self.far, self.far.scan, self.fit.degree
        degrees = {min(math.ceil(factor * degree), scan.layout.degree) for factor in _LARGER}
        yield from least_that_fits(
            [
                Slip(self.larger_radius(n, scan.k, far.antenna_radius), SphereFit(scan, n).misfit)
                for n in sorted(degrees)
            ]
        )
        text = (
            "The readings fit far better with the sign of one polarisation reversed, or with the "
            "two exchanged. Check their names, the sense in which the probe turns, and that of φ."
        )
        theta, phi = scan.readings
        reversed_phi = SphereFit(scan.reading(np.array([theta, -phi])), degree)
        yield Slip(doubt("polarizations-wrong", text), reversed_phi.misfit)

    def _trial(self, scan: SphereScan) -> _Trial:
        far = SphereField(scan, self.far.probe, self.far.antenna_radius)
        return _Trial(far, self._span)

    @property
    def _span(self) -> tuple[float, float]:
        return valid_span(self.far.scan.layout.span, max(self.far.cone, _LEAST_CONE))

    @cached_property
    def focus(self) -> Focus | None:
        first, last = self._span
        floor = SphereFit(self.far.scan, self.far.degree).misfit  # of all that makes the pattern
        if floor > NOTABLE_MISFIT or last - first < _LEAST_SPAN:
            return None
        return Focus(
            lambda radius: self._trial(replace(self.far.scan, radius=radius)),
            self.radius,
            self.far.antenna_radius,
            floor,
            is_truncated=not self.far.scan.layout.is_whole,
        )

    def sign(self) -> Sign | None:
        if self.focus is None:
            return Sign.UNKNOWN
        return self.focus.sign(self._trial(self.far.scan.conjugated()))
