"""The keys that all planar analyses share, and the way from raw samples to a `Scan`."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, model_validator

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.io.probe_pattern import MeasuredProbe
from analysis.io.scan_grid import ScanData, read_position_errors, read_scan
from analysis.io.text import DataFile
from analysis.patterns.probes import WAVEGUIDES, IdealProbe, OpenWaveguide, Probe
from analysis.planar import position_errors as positions
from analysis.planar.scan import Scan
from analysis.units import LIGHT_SPEED
from lab.files.data_files import ScanFiles
from lab.files.fields import File, Level, Model, Point, Size

T = TypeVar("T")
_OFF_FREQUENCY = 0.005


def _walls(given: object) -> object:
    if not isinstance(given, str):
        return given
    if (name := re.sub(r"[\s_-]", "", given.lower())) not in WAVEGUIDES:
        raise ValueError(f"{given!r} is not ideal, nor one of {', '.join(WAVEGUIDES)}")
    return WAVEGUIDES[name]


class ProbeSpec(Model):
    waveguide: Annotated[tuple[Size, Size], BeforeValidator(_walls)] | None = None
    pattern: File | None = None
    gain: Level | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {} if given.lower() == "ideal" else {"waveguide": _walls(given)}
        return given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.pattern and (self.waveguide or self.gain is not None):
            raise ValueError("a pattern file says all there is to say: give no waveguide or gain")
        _ = self.model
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
        return LIGHT_SPEED / (2 * max(self.waveguide)) if self.waveguide else 0.0

    def warnings(self, frequencies: Floats) -> list[str]:
        probe = self.model
        probe.pattern(frequencies.min(), np.zeros(1), np.zeros(1), np.ones(1))  # above cut-off?
        if not isinstance(probe, MeasuredProbe):
            return []
        if not probe.frequencies.any():
            several = (
                f"{probe.name} has no frequency_hz, and is used at {len(frequencies)} frequencies."
            )
            return [several] * (len(frequencies) > 1)
        stated = probe.frequencies[[probe.nearest(frequency) for frequency in frequencies]]
        off = np.abs(frequencies / stated - 1)
        away = (
            f"{probe.name} is used away from its frequency: the probe pattern for "
            f"{hertz(stated[off.argmax()])} stands in at {hertz(frequencies[off.argmax()])}."
        )
        return [away] * bool(off.max() > _OFF_FREQUENCY)

    def __str__(self) -> str:
        if self.waveguide:
            return (
                f"an open waveguide of {self.waveguide[0] * 1000:g} × "
                f"{self.waveguide[1] * 1000:g} mm"
            )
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
    """Of a frequency's number; shaped (polarisation, x, y)."""
    offsets: Callable[[int], Floats]
    """From each grid point to the probe, shaped (3, polarisation, x, y)."""
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, data: ScanData) -> Self:
        grid = (data.x, data.y, data.frequencies, data.polarizations)
        return cls(data.name, *grid, data.values.__getitem__, lambda n: data.offsets[:, n])

    @property
    def step(self) -> float:
        """The larger of the two."""
        return float(max(self.x[1] - self.x[0], self.y[1] - self.y[0]))

    def number_of(self, frequency: float) -> int:
        nearest = int(np.abs(self.frequencies - frequency).argmin())
        if abs(self.frequencies[nearest] / frequency - 1) > 1e-6:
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
        """Shaped (3, polarisation, x, y)."""
        offsets = samples.offsets(number)
        if self.survey:
            return np.asarray(offsets + self.survey(samples.x[:, None], samples.y)[:, None])
        return offsets

    def scan(self, samples: Samples, frequency: float, distance: float | None = None) -> Scan:
        number, (x, y) = samples.number_of(frequency), self.centre(samples.x, samples.y)
        values = samples.values(number)
        fields = dict(
            zip(samples.polarizations, values.conj() if self.conjugate else values, strict=True)
        )
        scan = Scan(samples.x - x, samples.y - y, distance or self.distance, frequency, fields)
        by_polarization = self.offsets(samples, number).swapaxes(0, 1)
        return positions.corrected(
            scan, dict(zip(samples.polarizations, by_polarization, strict=True))
        )

    def notes(self, samples: Samples) -> Iterator[str]:
        steps = [1000 * (axis[1] - axis[0]) for axis in (samples.x, samples.y)]
        yield (
            f"{len(samples.x)} × {len(samples.y)} points, {steps[0]:.4g} × {steps[1]:.4g} mm "
            "apart, "
            f"{1000 * self.distance:g} mm away. The probe is {self.probe}."
        )
        yield from samples.notes
        offsets = self.offsets(samples, 0)
        if positions.matters(offsets, LIGHT_SPEED / samples.frequencies.max()):
            rms = ", ".join(f"{1000 * np.sqrt(np.mean(axis**2)):.3g}" for axis in offsets)
            yield f"Known position errors are corrected: {rms} mm rms in x, y and z."


def featured(frequencies: Floats) -> list[float]:
    """The few that get plots: the middle one first, then the ends."""
    return list(dict.fromkeys(frequencies[[len(frequencies) // 2, 0, -1]].tolist()))


def on_two_cores(work: Callable[[float], T], frequencies: Iterable[float]) -> Iterator[T]:
    """In order, and only a little ahead of whoever takes the results."""
    with ThreadPoolExecutor(2) as pool:
        waiting: deque[Future[T]] = deque()
        for frequency in frequencies:
            waiting.append(pool.submit(work, frequency))
            if len(waiting) > 2:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
