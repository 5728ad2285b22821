"""Whether a cylindrical scan fits its stated sizes and sign of phase.

Along y it is much as on a plane: with the wrong sign or radius, the sources seem to spread out.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.cylindrical.angles import elevation_of
from analysis.cylindrical.fit import CylinderFit
from analysis.cylindrical.scan import CylinderScan
from analysis.cylindrical.transform import CylinderField
from analysis.cylindrical.validity import ValidBelt
from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz
from analysis.patterns.directions import Directions, spread_over_sphere
from analysis.patterns.pattern import WIDEST_LOBE
from analysis.scans.dipoles import Refocusing, phasors
from analysis.scans.focus import Focus
from analysis.scans.phase_sign import Sign
from analysis.scans.readings import reading_findings
from analysis.scans.stated import (
    BEST_MISFIT,
    NOTABLE_MISFIT,
    StatedAntenna,
    least_that_fits,
    millimetres,
)
from analysis.slips import Slip, fits_better
from analysis.surfaces import CYLINDER
from analysis.units import TURN

# These are judgements.
_SIZES = (1, 2, 0.7, 0.5, 0.35, 0.1)  # times the stated ones, with which each sign is tried
_NOISE_LEFT = 0.2  # of the noise's rms, by which two fits of the same noise differ by chance
_MOST_FREEDOM = 0.75  # an antenna with more would fit anything
_USUAL_STEPS = (0.05, 0.75)  # in wavelengths: the finest and coarsest that a slip may lead to
_LEAST_VALID = 0.25  # of the sphere: less shows too little of the sources
_MOST_ECHO = 0.05  # a misfit up to this may be one echo, which sources further off would take up
_PLACES = 17  # along the scan, at which the antenna is tried
_ROUNDING = 1.01  # of 2π, as a file gives it
_LEAST_FACTOR = 0.1  # of 1 + `shrink`, so that a wild step leaves a radius
_FARTHEST = 3  # times the scan's length: no scan is made at a larger radius
# The usual slips, as factors that put them right.
_LARGER = (1.15, 1.3, 1.5, 2, 2.54, 4, 10, 25.4)
_RADII = (2, 0.5, 1.5, 1 / 1.5, 3, 1 / 3, 5, 0.2, 10, 0.1, 25.4, 1 / 25.4, 0.001)
_FREQUENCIES = (2, 0.5, 10, 0.1)
_UNITS = (10, 0.1, 25.4, 1 / 25.4, 1000, 2.54, 1 / 2.54)


_Corrections = Iterator[tuple[Finding, CylinderFit]]
"""What to say of each slip, and the fit with it put right."""


@dataclass(frozen=True)
class _Trial:
    pattern: CylinderField
    region: ValidBelt

    def counts(self, directions: Directions) -> Flags:
        return self.region.contains(directions)

    def refocusing(self, directions: Directions) -> Refocusing:
        """At the radius R, a wave of order m lags by x + m²/2x, with x = kR·cos e.

        The part kR is the same for all, and is left out.
        """
        scan, parts = self.pattern.scan, self.pattern.by_order(directions)
        m = np.arange(len(parts))[:, None] - len(parts) // 2
        cosine = np.cos(elevation_of(directions))

        def lags(radius: float) -> Floats:
            return np.asarray(
                scan.k * radius * (cosine - 1) + m**2 / (2 * scan.k * radius * cosine)
            )

        def field(shrink: float) -> Complexes:
            turns = lags(scan.radius / max(1 + shrink, _LEAST_FACTOR)) - lags(scan.radius)
            return np.asarray((parts * phasors(turns)[:, None]).sum(axis=0))

        return field


@dataclass(frozen=True)
class StatedCylinder(StatedAntenna):
    far: CylinderField
    centre: float = 0.0
    """Where the antenna's middle lies on the scanner."""
    conjugated: bool = False

    @property
    def scan(self) -> CylinderScan:
        return self.far.scan

    @property
    def frequency(self) -> float:
        return self.scan.frequency

    @property
    def radius(self) -> float:
        return self.scan.radius

    @cached_property
    def fit(self) -> CylinderFit:
        return self._fit_of(self.scan)

    def _fit_of(self, scan: CylinderScan) -> CylinderFit:
        return CylinderFit(scan, self.far.antenna_radius, self.far.aperture)

    def reading_findings(self) -> list[Finding]:
        span = float(np.ptp(self.scan.azimuth))
        if span < math.radians(TURN * _ROUNDING):
            text = (
                f"The azimuth spans only {math.degrees(span):.3g}°. Is it in radians, and read as "
                "degrees? Correct the column's name."
            )
            return [doubt("angles-in-radians", text)]
        return reading_findings(CYLINDER, self.fit.grid, self.scan.fields)

    def aliasing(self) -> float | None:
        return self.fit.aliasing()

    def sizes(self) -> tuple[str, str]:
        antenna = (
            f"an antenna {millimetres(self.far.aperture)} long and within "
            f"{millimetres(self.far.antenna_radius)} of the axis, at a radius of "
            f"{millimetres(self.radius)}"
        )
        return antenna, "`radius`, `antenna_radius`, `aperture`, `origin`"

    def sign(self) -> Sign:
        """Other lengths are tried if the stated one is too short for both signs, or fits both."""
        for factor in _SIZES:
            both = self.scan, self.scan.conjugated()
            fits = [
                CylinderFit(scan, self.far.antenna_radius, factor * self.far.aperture)
                for scan in both
            ]
            # Noise is the same with either sign, and would hide the difference.
            noise = min(fit.noise for fit in fits)
            stated, opposite = (math.sqrt(fit.misfit**2 - noise**2) for fit in fits)
            floor = max(BEST_MISFIT, _NOISE_LEFT * noise)
            if fits_better(stated, opposite, floor):
                return Sign.RIGHT
            if fits_better(opposite, stated, floor):
                return Sign.REVERSED if factor >= 1 else Sign.REVERSED_OR_FOCUSED
        return Sign.UNKNOWN

    @cached_property
    def focus(self) -> Focus | None:
        far = self.far
        valid_share = far.valid(spread_over_sphere(WIDEST_LOBE)).mean()
        is_sound = self.fit.misfit <= NOTABLE_MISFIT and far.has_both_polarizations
        if not is_sound or valid_share < _LEAST_VALID:
            return None

        def trial(radius: float) -> _Trial:
            return _Trial(replace(far, scan=replace(far.scan, radius=radius)), far.region)

        return Focus(trial, self.radius, far.antenna_radius, self.fit.misfit)

    def slips(self) -> Iterator[Slip]:
        for tried in (self._radii(), self._places(), self._units(), self._frequencies()):
            yield from sorted(_telling(tried), key=lambda slip: slip.misfit)[:1]
        yield from least_that_fits(_telling(self._longer()))
        yield from least_that_fits(_telling(self._wider()))

    def _radii(self) -> _Corrections:
        if self.fit.misfit < _MOST_ECHO:
            return
        for radius in np.multiply(_RADII, self.radius).tolist():
            if self.far.antenna_radius < radius < _FARTHEST * np.ptp(self.scan.y):
                yield self.other_radius(radius), self._fit_of(replace(self.scan, radius=radius))

    def _places(self) -> _Corrections:
        y = self.scan.y
        for height in np.linspace(y[0], y[-1], _PLACES).tolist():
            text = (
                f"The field seems to come from about y = {1000 * (self.centre + height):z.0f} mm, "
                f"and not {1000 * self.centre:z.0f} mm. Check `origin`."
            )
            yield doubt("antenna-misplaced", text), self._fit_of(replace(self.scan, y=y - height))

    def _units(self) -> _Corrections:
        for factor in self._to_usual_step(_UNITS):
            text = f"The scan seems to be {factor:.3g} times as long. Check the unit of y."
            scan = replace(self.scan, y=factor * self.scan.y)
            yield doubt("coordinate-unit", text), self._fit_of(scan)

    def _frequencies(self) -> _Corrections:
        for factor in self._to_usual_step(_FREQUENCIES):
            scan = replace(self.scan, frequency=factor * self.frequency)
            text = f"The scan seems to be taken near {hertz(scan.frequency)}. Check the frequency."
            yield doubt("frequency-wrong", text), self._fit_of(scan)

    def _to_usual_step(self, factors: Sequence[float]) -> list[float]:
        finest, coarsest = _USUAL_STEPS
        step = self.scan.steps[1] / self.scan.wavelength
        return [factor for factor in factors if finest <= factor * step <= coarsest]

    def _wider(self) -> _Corrections:
        scan = self.scan
        for radius in np.multiply(_LARGER, self.far.antenna_radius).tolist():
            if radius < scan.radius:
                fit = CylinderFit(scan, radius, self.far.aperture)
                if fit.order > self.fit.order:
                    yield self.larger_radius(fit.order, scan.k, self.far.antenna_radius), fit

    def _longer(self) -> _Corrections:
        for length in np.multiply(_LARGER, self.far.aperture).tolist():
            text = (
                f"The field seems to come from a length of up to {millimetres(length)}, and not "
                f"{millimetres(self.far.aperture)}. Check `aperture`, which sets the valid "
                "elevation, and `radius`."
            )
            finding = warning("aperture-small", text)
            if self.fit.misfit > NOTABLE_MISFIT:
                finding = doubt("aperture-wrong", text)
            if length < np.ptp(self.scan.y):
                yield finding, CylinderFit(self.scan, self.far.antenna_radius, length)


def _telling(corrections: _Corrections) -> list[Slip]:
    return [Slip(found, fit.misfit) for found, fit in corrections if fit.freedom < _MOST_FREEDOM]
