"""What all planar calls share: the way from raw samples to a `Scan`, and its checks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arguments import flag, numbers
from analysis.arrays import Floats
from analysis.band import middle_frequency
from analysis.calls.co_polarization import among_scanned
from analysis.calls.given_scans import require_length
from analysis.calls.probe import Probe, probe_of
from analysis.findings import Finding, note
from analysis.io.disk import file_at
from analysis.io.samples import Samples
from analysis.io.scanner_survey import read_position_errors
from analysis.patterns.own_polarization import own_polarization
from analysis.planar.antenna import antenna_far_field
from analysis.planar.aperture import StatedAperture
from analysis.planar.position_errors import correct_positions, worth_correcting
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField
from analysis.planar.validity import ValidRegion
from analysis.scans.readings import reading_findings
from analysis.scans.straight import sampling_finding
from analysis.units import LIGHT_SPEED

Survey = Callable[[Floats, Floats], Floats]
"""The scanner's position errors in x, y and z, as a function of x and y."""
SurveyLike = str | PathLike[str] | Survey


@dataclass(frozen=True)
class Scanner:
    """How the planar scans of one measurement were taken."""

    probe: Probe
    conjugate: bool = False
    origin: tuple[float, float] | None = None
    """Where on the scanner the antenna's axis meets the plane, if that is stated."""
    survey: Survey | None = None

    @classmethod
    def of(
        cls,
        samples: Samples,
        probe: Probe | str,
        conjugate: bool,
        origin: ArrayLike | None,
        position_errors: SurveyLike | None,
    ) -> Self:
        """From a call's arguments."""
        place = None
        if origin is not None:
            x, y = numbers("origin", origin, "metres", count=2).tolist()
            place = x, y
            require_length(samples, "origin", max(abs(x), abs(y)))
        if not (position_errors is None or callable(position_errors)):
            position_errors = read_position_errors(file_at(position_errors))
        return cls(probe_of(probe), flag("conjugate", conjugate), place, position_errors)

    def centre(self, samples: Samples) -> tuple[float, float]:
        if self.origin:
            return self.origin
        return (0.0, 0.0) if samples.is_centred else (halfway(samples.x), halfway(samples.y))

    def offsets(self, samples: Samples, number: int) -> Floats:
        """The samples' own position errors and the surveyed ones: (3, polarisation, x, y)."""
        offsets = samples.offsets(number)
        if self.survey:
            return np.asarray(offsets + self.survey(samples.x[:, None], samples.y)[:, None])
        return offsets

    def scan(self, samples: Samples, frequency: float) -> Scan:
        """One frequency about the antenna's axis, with its sign and its positions put right."""
        number = samples.number_of(frequency)
        centre_x, centre_y = self.centre(samples)
        scan = Scan(
            x=samples.x - centre_x,
            y=samples.y - centre_y,
            distance=samples.distance,
            frequency=frequency,
            fields=samples.fields(samples.values(number)),
            axes=("x", "y"),
            _is_vetted=True,
        )
        if self.conjugate:
            scan = scan.conjugated()
        offsets = self.offsets(samples, number).swapaxes(0, 1)
        return correct_positions(scan, dict(zip(samples.polarizations, offsets, strict=True)))

    def scan_findings(self, samples: Samples) -> list[Finding]:
        """What the grid, the positions and the probe show, before anything is transformed."""
        step_x, step_y = samples.steps
        top_frequency = samples.frequencies.max()
        found = [
            note(
                "scan-grid",
                f"{len(samples.x)} × {len(samples.y)} points, {1000 * step_x:.4g} × "
                f"{1000 * step_y:.4g} mm apart, {1000 * samples.distance:g} mm away. The probe is "
                f"{self.probe}.",
            )
        ]
        found += samples.notes
        offsets = self.offsets(samples, 0)
        if worth_correcting(offsets, LIGHT_SPEED / top_frequency):
            rms = ", ".join(f"{1000 * np.sqrt(np.mean(axis**2)):.3g}" for axis in offsets)
            found.append(
                note(
                    "positions-corrected",
                    f"Known position errors are corrected: {rms} mm rms in x, y and z.",
                )
            )
        found += self.probe.findings(samples.frequencies)
        return found

    def check(self, samples: Samples, size: float | None = None) -> list[Finding]:
        """The checks that every scan gets, under its name. The middle frequency settles them.

        With `size`, the field must also come from an aperture of that size.
        """
        found = []
        if samples.is_complete:
            middle = len(samples.frequencies) // 2
            frequency, values = float(samples.frequencies[middle]), samples.values(middle)
            fields = samples.fields(values)
            found = reading_findings(samples.surface, samples.grid, fields)
            if size and not found:  # spoilt readings fit no aperture, and could suggest any slip
                found = StatedAperture(
                    scan=self.scan(samples, frequency),
                    size=size,
                    centre=self.centre(samples),
                    conjugated=self.conjugate,
                    frequency_may_be_wrong=len(samples.frequencies) == 1,
                ).findings()
        found.append(sampling_finding(max(samples.steps), samples.frequencies.max()))
        return [*samples.findings, *map(samples.named, found)]

    def antenna_field(
        self, samples: Samples, frequency: float, size: float, second_plane: Samples | None = None
    ) -> FarField:
        second = self.scan(second_plane, frequency) if second_plane else None
        return antenna_far_field(self.scan(samples, frequency), self.probe.model, size, second)

    def co_polarization(self, samples: Samples, size: float, stated: str | None) -> str:
        """That of a whole band: as stated, or the antenna's own in its middle."""
        if stated or len(samples.polarizations) == 1:
            return among_scanned(stated, samples.polarizations)
        middle = middle_frequency(samples.frequencies)
        return own_polarization(self.antenna_field(samples, middle, size))


def halfway(positions: Floats) -> float:
    return float(positions.min() + positions.max()) / 2


def valid_headline(region: ValidRegion) -> tuple[str, str]:
    """The valid angle, or the spans of a region so far off centre that boresight is outside."""
    if region.angle or region.is_empty:
        return f"{math.degrees(region.angle):.1f}°", "valid angle"
    spans = np.degrees([region.x_angles, region.y_angles])
    text = ", ".join(f"{low:.0f}° to {high:.0f}°" for low, high in spans)
    return text.replace("-", "−"), "valid in x, and in y"
