"""The keys that all planar analyses share, and the way from raw samples to a `Scan`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, doubt, note
from analysis.formatting import hertz
from analysis.io.probe_pattern import MeasuredProbe
from analysis.io.scan_grid import ScanData, read_position_errors, read_scan
from analysis.io.text import DataFile
from analysis.patterns.probes import IdealProbe, OpenWaveguide, Probe
from analysis.planar.aperture import StatedAperture
from analysis.planar.checks import sampling_finding
from analysis.planar.position_errors import correct_positions, worth_correcting
from analysis.planar.readings import reading_findings
from analysis.planar.scan import Scan
from analysis.units import LIGHT_SPEED
from analysis.waveguides import WAVEGUIDES
from lab.files.data_files import ScanFiles
from lab.files.fields import File, Level, Model, Point, Size

_SAME_FREQUENCY = 1e-6  # as a share: more than a file's rounding explains


def _waveguide_walls(given: object) -> object:
    """A name such as WR-90 becomes its two walls."""
    if not isinstance(given, str):
        return given
    name = re.sub(r"[\s_-]", "", given.lower())
    if name not in WAVEGUIDES:
        raise ValueError(f"{given!r} is not ideal, nor one of {', '.join(WAVEGUIDES)}")
    return WAVEGUIDES[name]


class ProbeSpec(Model):
    waveguide: Annotated[tuple[Size, Size], BeforeValidator(_waveguide_walls)] | None = None
    pattern: File | None = None
    gain: Level | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {} if given.lower() == "ideal" else {"waveguide": _waveguide_walls(given)}
        return given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.pattern and (self.waveguide or self.gain is not None):
            raise ValueError("a pattern file says all there is to say: give no waveguide or gain")
        _ = self.model  # a pattern file is read now, so that its faults are reported with this key
        return self

    @cached_property
    def model(self) -> Probe:
        gain = 10 ** ((self.gain or 0) / 10)
        if self.waveguide:
            return OpenWaveguide(max(self.waveguide), min(self.waveguide), gain)
        return MeasuredProbe(self.pattern) if self.pattern else IdealProbe(gain)

    @property
    def is_ideal(self) -> bool:
        return not (self.waveguide or self.pattern)

    @property
    def cutoff(self) -> float:
        return self.model.cutoff if isinstance(self.model, OpenWaveguide) else 0.0

    def findings(self, frequencies: Floats) -> list[Finding]:
        """How the probe suits those frequencies. A waveguide below its cut-off is refused."""
        if isinstance(self.model, OpenWaveguide):
            self.model.require_above_cutoff(frequencies.min())
        if isinstance(self.model, MeasuredProbe):
            return self.model.findings(frequencies)
        return []

    def __str__(self) -> str:
        if self.waveguide:
            one, other = self.waveguide
            return f"an open waveguide of {1000 * one:g} × {1000 * other:g} mm"
        return f"the pattern in {self.pattern.name}" if self.pattern else "ideal (a short dipole)"


@dataclass(frozen=True)
class Samples:
    """A scan's raw values in the scanner's coordinates, read a frequency at a time."""

    name: str
    x: Floats
    y: Floats
    frequencies: Floats
    polarizations: Sequence[str]
    values: Callable[[int], Complexes]
    """Takes a frequency's number, and gives its readings, shaped (polarisation, x, y)."""
    offsets: Callable[[int], Floats]
    """Likewise gives the way from each grid point to the probe, shaped (3, polarisation, x, y)."""
    notes: Sequence[Finding] = ()
    """What there is to say of how the samples were taken."""
    findings: Sequence[Finding] = ()
    """Where a file contradicts the job. They name the file."""
    is_complete: bool = True
    """If not, the points that are missing read zero."""

    @classmethod
    def of(cls, data: ScanData) -> Self:
        return cls(
            name=data.name,
            x=data.x,
            y=data.y,
            frequencies=data.frequencies,
            polarizations=data.polarizations,
            values=lambda number: data.values[number],
            offsets=lambda number: data.offsets[:, number],
            findings=data.findings,
        )

    @classmethod
    def made_up(cls, x: Floats, y: Floats, frequencies: Floats, scanned: Sequence[str]) -> Self:
        """A smooth beam on that grid, to try an analysis on before anything is measured."""
        beam = np.outer(*(np.hanning(len(axis) + 2)[1:-1] for axis in (x, y))) + 0j
        values = np.broadcast_to(beam, (len(scanned), *beam.shape))
        offsets = np.broadcast_to(0.0, (3, *values.shape))
        return cls("the scan", x, y, frequencies, scanned, lambda _: values, lambda _: offsets)

    @property
    def steps(self) -> tuple[float, float]:
        return float(self.x[1] - self.x[0]), float(self.y[1] - self.y[0])

    def named(self, finding: Finding) -> Finding:
        return replace(finding, text=f"In {self.name}: {finding.text}")

    def against(self, other: "Samples") -> list[Finding]:
        """Scans of two things must differ."""
        number = len(self.frequencies) // 2
        theirs = other.values(other.number_of(self.frequencies[number]))
        if not np.array_equal(self.values(number), theirs):
            return []
        text = f"{self.name} and {other.name} hold the very same readings. Is one given twice?"
        return [doubt("same-scan", text)]

    def number_of(self, frequency: float) -> int:
        nearest = int(np.abs(self.frequencies - frequency).argmin())
        if abs(self.frequencies[nearest] / frequency - 1) > _SAME_FREQUENCY:
            raise DataError(f"{self.name} has no data at {hertz(frequency)}.")
        return nearest


def read_survey(file: DataFile | None) -> Callable[[Floats, Floats], Floats] | None:
    """The scanner's position errors in x, y and z, as a function of x and y."""
    return read_position_errors(file) if file else None


class ScanKeys(Model):
    distance: Size
    probe: ProbeSpec = ProbeSpec()
    origin: Point | None = None
    position_errors: File | None = None
    conjugate: bool = False
    co_polarization: str | None = None

    @cached_property
    def survey(self) -> Callable[[Floats, Floats], Floats] | None:
        return read_survey(self.position_errors)

    def read(
        self, files: ScanFiles, frequency: float | None, distance: float | None = None
    ) -> Samples:
        sources = [file.source for file in files]
        return Samples.of(
            read_scan(sources, frequency, distance or self.distance, self.co_polarization)
        )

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
            self.scan(Samples.made_up(x, y, np.array([top_frequency]), ["x"]), top_frequency)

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
            found = reading_findings(Scan(samples.x, samples.y, self.distance, frequency, fields))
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
