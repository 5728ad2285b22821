"""A scan's raw values on their grid, from files or from a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, doubt
from analysis.formatting import hertz
from analysis.io.scan_grid import ScanData
from analysis.resampling import onto_grid
from analysis.surfaces import PLANE, Surface
from analysis.units import SAME_FREQUENCY


@dataclass(frozen=True)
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

    @classmethod
    def of(cls, data: ScanData) -> Self:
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
        )

    @classmethod
    def made_up(
        cls,
        grid: tuple[Floats, Floats],
        frequencies: Floats,
        scanned: Sequence[str],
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
