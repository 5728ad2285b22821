"""Whether a scan's field comes from the stated aperture, and if not, which slip explains it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.findings import Finding, Severity, doubt, note, warning
from analysis.formatting import hertz, rounded
from analysis.planar.leakage import without_leakage
from analysis.planar.phase_sign import sign_of_phase
from analysis.planar.row_lag import row_lags
from analysis.planar.scan import Scan
from analysis.planar.sources import SOUND_MISFIT, SourceFit, fit_sources, source_centre
from analysis.scans.phase_sign import Sign
from analysis.slips import DECISIVE, Slip, fits_better, likeliest_slip, phase_as_radians

# These are judgements. A misfit is an rms amplitude, against the scan's.
_WORST_MISFIT = 0.25  # −12 dB, which is 6 % of the power
_NOTABLE_MISFIT = 0.1  # 1 % of the power, which is 0.04 dB of the directivity
_HARMFUL_LAG = (
    0.005  # of the power; shifted rows narrow the beam by about the share that they stray
)
_SUSPECT = 0.5  # of the misfit: no echo or noise falls to that when the grid is put right
_USUAL_STEPS = (0.05, 0.75)  # in wavelengths: the finest and coarsest that a slip may lead to
_USUAL_DISTANCES = (1.5, 2.2, 3.2, 4.6, 6.8, 10)  # wavelengths
_WIDEST_APERTURE = 0.75  # of the scan's side, that a slip may lead to
# The usual slips, as factors that put them right.
_DISTANCES = (2, 0.5, 2.54, 1 / 2.54, 10, 0.1, 25.4, 1 / 25.4, 1000, 0.001)
_UNITS = (10, 0.1, 25.4, 1 / 25.4, 1000, 2.54, 1 / 2.54, 2, 0.5)
_STEPS = (1.06, 1 / 1.06, 1.12, 1 / 1.12, 1.2, 1 / 1.2, 1.3, 1 / 1.3)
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
    def _fit(self) -> SourceFit:
        return fit_sources(self.scan, self.size)

    @property
    def _misfit(self) -> float:
        return 1.0 if self._is_too_coarse else self._fit.misfit

    @cached_property
    def _sign(self) -> Sign:
        return Sign.UNKNOWN if self._is_too_coarse else sign_of_phase(self.scan, self.size)

    def _stray_finding(self) -> Finding:
        """What to say if no slip is decisive."""
        scan = self.scan
        text = (
            f"At {hertz(scan.frequency)}, {rounded(100 * self._misfit**2, 3)} % of the power does "
            f"not come from an aperture of {rounded(1000 * self.size, 3)} mm that is "
            f"{rounded(1000 * scan.distance, 3)} mm away."
        )
        if suspect := self._suspect():
            return doubt(
                "field-not-from-aperture",
                f"{text} Most of that is no echo or noise. {suspect.text}",
            )
        if self._misfit <= _NOTABLE_MISFIT:
            return note("stray-field-weak", text)
        if len(scan.fields) == 1:
            (scanned,) = scan.fields
            text += (
                f" Only the {scanned} polarisation is scanned: is it the antenna's? If not, scan "
                "the other."
            )
        text += (
            " Check `distance`, `aperture`, `origin`, the frequency, and the file's steps and "
            "units, such as 10·log for 20·log. If they are right, look for echoes, leakage and "
            "noise."
        )
        if self._misfit > _WORST_MISFIT:
            return doubt("field-not-from-aperture", text)
        return warning("stray-field", f"{text} The uncertainty holds those three, but no slip.")

    def _suspect(self) -> Finding | None:
        """A harmful slip of the grid that explains most of the misfit, though echoes or noise
        keep it from being decisive. A wider aperture must not explain as much."""
        harmful = [slip for slip in self._grid_slips if slip.finding.level == Severity.DOUBT]
        if not harmful:
            return None
        best = min(harmful, key=lambda slip: slip.misfit)
        wider = fit_sources(self.scan, _GUESSED_APERTURE * self.size).misfit
        is_suspect = best.misfit < _SUSPECT * min(self._misfit, wider, _WORST_MISFIT)
        return best.finding if is_suspect else None

    @cached_property
    def _grid_slips(self) -> list[Slip]:
        return [] if self._is_too_coarse else [*self._lags(), *self._best(self._steps())]

    def _slips(self) -> Iterator[Slip]:
        """The likelier come first. An aperture's size is often a guess, and a little too small."""
        if not self._is_too_coarse:
            yield from self._best(self._phases())
            yield from self._wider([_GUESSED_APERTURE])
            yield from self._best(self._places())
            yield from self._best(self._distances())
            yield from self._wider(_APERTURES)
            yield from self._best(self._amplitudes())
        yield from self._best(self._units())
        yield from self._best(self._frequencies())
        yield from self._grid_slips

    def _best(self, corrections: _Corrections) -> list[Slip]:
        tried = [Slip(found, fit_sources(scan, self.size).misfit) for found, scan in corrections]
        return sorted(tried, key=lambda slip: slip.misfit)[:1]

    def _wider(self, factors: Sequence[float]) -> list[Slip]:
        """The least aperture that fits about as well as any of them."""
        tried = []
        for size in np.multiply(factors, self.size).tolist():
            if _has_room(self.scan, size):
                text = (
                    f"The field seems to come from a patch of up to {rounded(1000 * size, 3)} mm, "
                    f"and not {rounded(1000 * self.size, 3)} mm. Check `aperture`, which sets the "
                    "valid angle."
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

    def _amplitudes(self) -> _Corrections:
        """The opposite slip is not tried: squaring hides echoes and noise, and so always helps."""
        fields = {
            name: np.sqrt(np.abs(field)) * np.exp(1j * np.angle(field))
            for name, field in self.scan.fields.items()
        }
        text = "The amplitude seems to be a power, or its decibels doubled. Check its column."
        yield doubt("amplitude-is-power", text), replace(self.scan, fields=fields)

    def _lags(self) -> list[Slip]:
        tried = []
        for lag in row_lags(self._fit):
            if not lag.corrected.amplitude.any():
                continue
            misfit = fit_sources(lag.corrected, self.size).misfit
            text = (
                f"Alternate rows along {lag.along} seem to be shifted by about "
                f"{1000 * lag.length:.2g} mm against each other, as by backlash or lag in a "
                "serpentine scan. Correct their positions, or scan every row in the same direction."
            )
            finding = warning("rows-shifted-slightly", text)
            if self._misfit**2 - misfit**2 > _HARMFUL_LAG:
                finding = doubt("rows-shifted", text)
            tried.append(Slip(finding, misfit))
        return sorted(tried, key=lambda slip: slip.misfit)[:1]

    def _steps(self) -> _Corrections:
        scan = self.scan
        for factor in self._to_usual_step(_STEPS):
            text = (
                f"The scan seems to be about {factor:.2f} times as wide as its x and y say. Check "
                "their step, and the frequency."
            )
            scaled = replace(scan, x=factor * scan.x, y=factor * scan.y)
            if _has_room(scaled, _GUESSED_APERTURE * self.size):
                yield doubt("step-wrong", text), scaled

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
            roughly = float(rounded(scan.frequency, 2))
            text = f"The scan seems to be taken near {hertz(roughly)}. Check the frequency."
            yield doubt("frequency-wrong", text), scan

    def _to_usual_step(self, factors: Sequence[float]) -> list[float]:
        finest, coarsest = _USUAL_STEPS
        step = max(self.scan.steps) / self.scan.wavelength
        return [factor for factor in factors if finest <= factor * step <= coarsest]


def _has_room(scan: Scan, size: float) -> bool:
    """Sources that span the whole scan would fit anything in it."""
    return bool(size <= _WIDEST_APERTURE * min(np.ptp(scan.x), np.ptp(scan.y)))
