"""The keys that all planar analyses share, and the way from raw samples to a `Scan`."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.findings import Finding, note
from analysis.io.samples import Samples
from analysis.io.scanner_survey import read_position_errors
from analysis.io.text import DataFile
from analysis.planar.aperture import StatedAperture
from analysis.planar.position_errors import correct_positions, worth_correcting
from analysis.planar.scan import Scan
from analysis.scans.readings import reading_findings
from analysis.scans.straight import sampling_finding
from analysis.surfaces import PLANE
from analysis.units import LIGHT_SPEED
from lab.files.data_files import ScanFiles
from lab.files.fields import File, Point, Size
from lab.measurements.scan.keys import ProbeKeys
from lab.measurements.scan.samples import read_samples


def read_survey(file: DataFile | None) -> Callable[[Floats, Floats], Floats] | None:
    """The scanner's position errors in x, y and z, as a function of x and y."""
    return read_position_errors(file) if file else None


class ScanKeys(ProbeKeys):
    distance: Size
    co_polarization: str | None = None
    origin: Point | None = None
    position_errors: File | None = None

    @cached_property
    def survey(self) -> Callable[[Floats, Floats], Floats] | None:
        return read_survey(self.position_errors)

    def read(
        self, files: ScanFiles, frequency: float | None, distance: float | None = None
    ) -> Samples:
        distance = distance or self.distance
        return read_samples(files, PLANE, frequency, distance, self.co_polarization)

    def centre(self, x: Floats, y: Floats) -> tuple[float, float]:
        """Where on the scanner the antenna's axis meets the plane."""
        if self.origin:
            return self.origin.x, self.origin.y
        return (x.min() + x.max()) / 2, (y.min() + y.max()) / 2

    def offsets(self, samples: Samples, number: int) -> Floats:
        """The samples' own position errors and the surveyed ones: (3, polarisation, x, y)."""
        offsets = samples.offsets(number)
        if self.survey:
            return np.asarray(offsets + self.survey(samples.x[:, None], samples.y)[:, None])
        return offsets

    def scan(self, samples: Samples, frequency: float, distance: float | None = None) -> Scan:
        """One frequency about the antenna's axis, with its sign and its positions put right."""
        number = samples.number_of(frequency)
        centre_x, centre_y = self.centre(samples.x, samples.y)
        scan = Scan(
            x=samples.x - centre_x,
            y=samples.y - centre_y,
            distance=distance or self.distance,
            frequency=frequency,
            fields=dict(zip(samples.polarizations, samples.values(number), strict=True)),
        )
        if self.conjugate:
            scan = scan.conjugated()
        offsets = self.offsets(samples, number).swapaxes(0, 1)
        return correct_positions(scan, dict(zip(samples.polarizations, offsets, strict=True)))

    def try_survey(self, x: Floats, y: Floats, top_frequency: float) -> None:
        """Raises if the surveyed errors cannot be corrected; the shortest wave is the hardest."""
        if self.survey:
            self.scan(Samples.made_up((x, y), np.array([top_frequency]), ["x"]), top_frequency)

    def scan_findings(self, samples: Samples) -> list[Finding]:
        """What the grid, the positions and the probe show, before anything is transformed."""
        step_x, step_y = samples.steps
        top_frequency = samples.frequencies.max()
        found = [
            note(
                "scan-grid",
                f"{len(samples.x)} × {len(samples.y)} points, {1000 * step_x:.4g} × "
                f"{1000 * step_y:.4g} mm apart, {1000 * self.distance:g} mm away. The probe is "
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

    def check(
        self, samples: Samples, size: float | None = None, distance: float | None = None
    ) -> list[Finding]:
        """The checks that every scan gets, under its name. The middle frequency settles them.

        With `size`, the field must also come from an aperture of that size.
        """
        found = []
        if samples.is_complete:
            middle = len(samples.frequencies) // 2
            frequency, values = float(samples.frequencies[middle]), samples.values(middle)
            fields = dict(zip(samples.polarizations, values, strict=True))
            found = reading_findings(samples.surface, samples.grid, fields)
            if size and not found:  # spoilt readings fit no aperture, and could suggest any slip
                found = StatedAperture(
                    scan=self.scan(samples, frequency, distance),
                    size=size,
                    centre=self.centre(samples.x, samples.y),
                    conjugated=self.conjugate,
                    frequency_may_be_wrong=len(samples.frequencies) == 1,
                ).findings()
        found.append(sampling_finding(max(samples.steps), samples.frequencies.max()))
        return [*samples.findings, *map(samples.named, found)]
