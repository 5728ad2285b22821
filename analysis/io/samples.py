"""A scan's raw values on their grid, from files or from a run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, doubt
from analysis.formatting import hertz
from analysis.io.scan_grid import read_scan
from analysis.io.scan_points import ScanSource
from analysis.resampling import onto_grid
from analysis.surfaces import PLANE, Surface
from analysis.units import SAME_FREQUENCY

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, repr=False)
class Samples:
    """A scan's raw values in its surface's coordinates, read a frequency at a time."""

    name: str
    grid: tuple[Floats, Floats]
    """The positions along the surface's two coordinates, rising. A plane's are the scanner's."""
    frequencies: Floats
    polarizations: Sequence[str]
    values: Callable[[int], Complexes]
    """Takes a frequency's number, and gives its readings by polarisation and grid point."""
    offsets: Callable[[int], Floats]
    """Likewise gives the way from each grid point to the probe, shaped (3, polarisation, ...):
    along the two coordinates, and away from the antenna."""
    notes: Sequence[Finding] = ()
    """What there is to say of how the samples were taken."""
    findings: Sequence[Finding] = ()
    """Where a file contradicts the job. They name the file."""
    is_complete: bool = True
    """If not, the points that are missing read zero."""
    surface: Surface = PLANE
    has_phase: bool = True
    """If not, the values are magnitudes. Only cuts may be so, and they alone may hold NaN, for
    an angle or a polarisation that a cut leaves out."""
    stated_distance: float | None = None
    """The z, radius or distance that its file states."""
    distance: float = math.nan
    """The plane's distance from the antenna, or the radius, that the analysis takes."""
    noise: float | None = None
    """The rms noise of a sample, which only a run knows."""
    drift: Floats | None = None
    """At each frequency, what a run's drift correction may leave, as a share of a reading."""
    is_centred: bool = False
    """Whether the antenna is at the grid's zero. If not, it is taken as facing the middle."""
    has_bare_numbers: bool = False
    """Whether it comes from a caller, whose lengths have no unit and may be millimetres."""
    is_made_up: bool = False
    """If so, a call only tries its arguments, and gives no figures."""

    @classmethod
    def read(
        cls,
        sources: Sequence[ScanSource],
        frequency: float | None,
        distance: float,
        polarization: str | None = None,
    ) -> Self:
        """Read the files of one scan. `read_scan` says what the arguments mean."""
        data = read_scan(sources, frequency, distance, polarization)
        return cls(
            name=data.name,
            grid=data.grid,
            frequencies=data.frequencies,
            polarizations=data.polarizations,
            values=lambda number: data.values[number],
            offsets=lambda number: data.offsets[:, number],
            findings=data.findings,
            surface=data.surface,
            has_phase=data.has_phase,
            stated_distance=data.z,
            distance=distance,
        )

    @classmethod
    def made_up(
        cls,
        grid: tuple[Floats, Floats],
        frequencies: Floats,
        scanned: Sequence[str],
        distance: float,
        surface: Surface = PLANE,
    ) -> Self:
        """A smooth beam on that grid, to try an analysis on before anything is measured."""
        beam = np.outer(*(np.hanning(len(axis) + 2)[1:-1] for axis in grid)) + 0j
        values = np.broadcast_to(beam, (len(scanned), *beam.shape))
        offsets = np.broadcast_to(0.0, (3, *values.shape))
        return cls(
            "the scan",
            grid,
            frequencies,
            scanned,
            lambda _: values,
            lambda _: offsets,
            surface=surface,
            distance=distance,
            is_made_up=True,
        )

    @property
    def x(self) -> Floats:
        """Of a plane."""
        return self.grid[0]

    @property
    def y(self) -> Floats:
        return self.grid[1]

    @property
    def steps(self) -> tuple[float, float]:
        return float(self.x[1] - self.x[0]), float(self.y[1] - self.y[0])

    def fields(self, values: Complexes) -> dict[str, Complexes]:
        """One frequency's values, by polarisation."""
        return dict(zip(self.polarizations, values, strict=True))

    def only(self, frequency: float) -> Self:
        number = self.number_of(frequency)
        return replace(
            self,
            frequencies=self.frequencies[[number]],
            values=lambda _: self.values(number),
            offsets=lambda _: self.offsets(number),
        )

    def drift_at(self, frequency: float) -> float | None:
        if self.drift is None:
            return None
        return float(self.drift[self.number_of(frequency)])

    def dataset(self) -> "xarray.Dataset":
        """The complex `reading` by frequency, polarisation and position, in SI units."""
        import xarray

        names = [coordinate.name for coordinate in self.surface.coordinates]
        along = {"frequency": self.frequencies, "polarization": list(self.polarizations)}
        along |= dict(zip(names, self.grid, strict=True))
        values = np.array([self.values(number) for number in range(len(self.frequencies))])
        return xarray.Dataset({"reading": (list(along), values)}, along)

    def __repr__(self) -> str:
        band = " to ".join(dict.fromkeys(map(hertz, self.frequencies[[0, -1]])))
        return (
            f"<{self.name}: {len(self.x)} × {len(self.y)} points of a {self.surface.name} scan at "
            f"{band}, in {' and '.join(self.polarizations)}>"
        )

    def on_grid(self, number: int) -> Complexes:
        """The readings as they would be on the grid, from where the probe was, as in a flown row.

        A probe that was too near or too far is not corrected for.
        """
        values, offsets = self.values(number), self.offsets(number)
        for index, coordinate in enumerate(self.surface.coordinates):
            rows = np.moveaxis(values, index + 1, -1)
            astray = np.moveaxis(offsets[index], index + 1, -1)
            rows = onto_grid(rows, astray, self.grid[index], coordinate.is_angle)
            values = np.moveaxis(rows, -1, index + 1)
        return values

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
        if abs(self.frequencies[nearest] / frequency - 1) > SAME_FREQUENCY:
            raise DataError(f"{self.name} has no data at {hertz(frequency)}.")
        return nearest
