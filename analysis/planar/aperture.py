"""Whether a scan's field comes from the stated aperture, and if not, which slip explains it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz
from analysis.planar.leakage import without_leakage
from analysis.planar.phase_sign import Sign, sign_of_phase
from analysis.planar.scan import Scan
from analysis.planar.sources import SOUND_MISFIT, fit_sources, source_centre
from analysis.slips import DECISIVE, Slip, fits_better, likeliest_slip, phase_as_radians

# These are judgements. A misfit is an rms amplitude, against the scan's.
_WORST_MISFIT = 0.25  # −12 dB, which is 6 % of the power
_USUAL_STEPS = (0.05, 0.75)  # in wavelengths: the finest and coarsest that a slip may lead to
_USUAL_DISTANCES = (1.5, 2.2, 3.2, 4.6, 6.8, 10)  # wavelengths
_WIDEST_APERTURE = 0.75  # of the scan's side, that a slip may lead to
# The usual slips, as factors that put them right.
_DISTANCES = (2, 0.5, 2.54, 1 / 2.54, 10, 0.1, 25.4, 1 / 25.4, 1000, 0.001)
_UNITS = (10, 0.1, 25.4, 1 / 25.4, 1000, 2.54, 1 / 2.54, 2, 0.5)
_FREQUENCIES = (1.2, 1 / 1.2, 1.45, 1 / 1.45, 2, 0.5, 10, 0.1, 1000)
_GUESSED_APERTURE = 1.4
_APERTURES = (2, 2.54, 10, 25.4)

_Corrections = Iterator[tuple[Finding, Scan]]
"""What to say of each slip, and the scan with it put right."""


@dataclass(frozen=True)
class StatedAperture:
    """A scan about the antenna's axis, and what the job says of how it was taken."""

    scan: Scan
    size: float
    centre: tuple[float, float] = (0.0, 0.0)
    """Where that axis lies on the scanner."""
    conjugated: bool = False
    """Whether the raw data's sign of phase was reversed to make the scan."""
    frequency_may_be_wrong: bool = False

    def findings(self) -> list[Finding]:
        if not self.scan.amplitude.any():
            return []
        if self._is_too_coarse:
            return self._misfit_findings()
        leakage, clean = without_leakage(self.scan, self.size)
        return [*leakage, *replace(self, scan=clean)._misfit_findings()]

    def _misfit_findings(self) -> list[Finding]:
        found = [self._sign.finding(self.conjugated)]
        if self._sign in (Sign.RIGHT, Sign.UNKNOWN) and self._misfit > DECISIVE * SOUND_MISFIT:
            # A slip must lead to a good fit, and not just to one that is less bad.
            slip = likeliest_slip(min(self._misfit, _WORST_MISFIT), self._slips(), SOUND_MISFIT)
            found.append(slip or self._stray_finding())
        return found

    @property
    def _is_too_coarse(self) -> bool:
        """A step above a wavelength leaves the sources free to fit anything."""
        return max(self.scan.steps) > self.scan.wavelength

    @cached_property
    def _misfit(self) -> float:
        return 1.0 if self._is_too_coarse else fit_sources(self.scan, self.size).misfit

    @cached_property
    def _sign(self) -> Sign:
        return Sign.UNKNOWN if self._is_too_coarse else sign_of_phase(self.scan, self.size)

    def _stray_finding(self) -> Finding:
        scan = self.scan
        text = (
            f"At {hertz(scan.frequency)}, {100 * self._misfit**2:.3g} % of the power does not come "
            f"from an aperture of {1000 * self.size:.5g} mm that is {1000 * scan.distance:.5g} mm "
            "away."
        )
        if self._misfit > _WORST_MISFIT:
            return doubt(
                "field-not-from-aperture",
                f"{text} Check `distance`, `aperture`, `origin`, the frequency and the file's "
                "units, and look for echoes, leakage and noise.",
            )
        return warning(
            "stray-field", f"{text} Echoes, leakage or noise do that, and the uncertainty holds it."
        )

    def _slips(self) -> Iterator[Slip]:
        """The likelier come first. An aperture's size is often a guess, and a little too small."""
        if not self._is_too_coarse:
            yield from self._best(self._phases())
            yield from self._wider([_GUESSED_APERTURE])
            yield from self._best(self._places())
            yield from self._best(self._distances())
            yield from self._wider(_APERTURES)
        yield from self._best(self._units())
        yield from self._best(self._frequencies())

    def _best(self, corrections: _Corrections) -> list[Slip]:
        tried = [Slip(found, fit_sources(scan, self.size).misfit) for found, scan in corrections]
        return sorted(tried, key=lambda slip: slip.misfit)[:1]

    def _wider(self, factors: Sequence[float]) -> list[Slip]:
        """The least aperture that fits about as well as any of them."""
        tried = []
        for size in np.multiply(factors, self.size).tolist():
            if _has_room(self.scan, size):
                text = (
                    f"The field seems to come from a patch of up to {1000 * size:.3g} mm, and not "
                    f"{1000 * self.size:.4g} mm. Check `aperture`, which sets the valid angle."
                )
                finding = warning("aperture-small", text)
                if self._misfit > _WORST_MISFIT:
                    finding = doubt("aperture-wrong", text)
                tried.append(Slip(finding, fit_sources(self.scan, size).misfit))
        least = min((slip.misfit for slip in tried), default=0)
        return [slip for slip in tried if not fits_better(least, slip.misfit, SOUND_MISFIT)][:1]

    def _phases(self) -> _Corrections:
        scan = self.scan
        if self._sign is Sign.UNKNOWN:
            yield Sign.REVERSED.finding(self.conjugated), scan.conjugated()
        fields = {name: phase_as_radians(field) for name, field in scan.fields.items()}
        text = "The phase seems to be in radians, and was read as degrees. Check its unit."
        yield doubt("phase-in-radians", text), replace(scan, fields=fields)

    def _places(self) -> _Corrections:
        x, y = source_centre(self.scan)
        at_x, at_y = 1000 * (self.centre[0] + x), 1000 * (self.centre[1] + y)
        text = (
            f"The field seems to come from x = {at_x:z.0f} mm, y = {at_y:z.0f} mm, which is "
            f"{1000 * np.hypot(x, y):.0f} mm from where the antenna is taken to be. Check `origin`."
        )
        yield doubt("antenna-misplaced", text), self.scan.about(x, y)

    def _distances(self) -> _Corrections:
        distances = [factor * self.scan.distance for factor in _DISTANCES]
        if self._misfit > _WORST_MISFIT:  # the stated one may be no guide at all
            distances += [count * self.scan.wavelength for count in _USUAL_DISTANCES]
        for distance in distances:
            if distance >= self.scan.wavelength:  # nearer sources fit whatever is above them
                text = (
                    f"The field seems to come from about {1000 * distance:.0f} mm away, and not "
                    f"{1000 * self.scan.distance:.5g} mm. Check `distance`."
                )
                yield doubt("distance-wrong", text), replace(self.scan, distance=distance)

    def _units(self) -> _Corrections:
        scan = self.scan
        for factor in self._to_usual_step(_UNITS):
            text = f"The scan seems to be {factor:.3g} times as wide. Check the unit of x and y."
            scaled = replace(scan, x=factor * scan.x, y=factor * scan.y)
            if _has_room(scaled, self.size):
                yield doubt("coordinate-unit", text), scaled

    def _frequencies(self) -> _Corrections:
        if not (self.frequency_may_be_wrong and _has_room(self.scan, self.size)):
            return
        for factor in self._to_usual_step(_FREQUENCIES):
            scan = replace(self.scan, frequency=factor * self.scan.frequency)
            rounded = float(f"{scan.frequency:.2g}")
            text = f"The scan seems to be taken near {hertz(rounded)}. Check the frequency."
            yield doubt("frequency-wrong", text), scan

    def _to_usual_step(self, factors: Sequence[float]) -> list[float]:
        finest, coarsest = _USUAL_STEPS
        step = max(self.scan.steps) / self.scan.wavelength
        return [factor for factor in factors if finest <= factor * step <= coarsest]


def _has_room(scan: Scan, size: float) -> bool:
    """Sources that span the whole scan would fit anything in it."""
    return bool(size <= _WIDEST_APERTURE * min(np.ptp(scan.x), np.ptp(scan.y)))
