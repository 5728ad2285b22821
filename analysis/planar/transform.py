"""The planar near-field to far-field transform.

A scan V(x, y) at the distance d is a sum of plane waves. Of the wave along (u, v, w), the probe
reads, in the units of a far field r·E·exp(+jkr):

    D = (jk/2π) · w · exp(+jk·w·d) · Σ V(x, y)·exp(+jk(ux + vy))·Δx·Δy

`probe_correction` turns the D of the probe's two orientations into the field.
"""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from analysis.arrays import Complexes, Flags
from analysis.errors import DataError
from analysis.patterns.directions import BORESIGHT, Directions
from analysis.patterns.pattern import Pattern
from analysis.patterns.probes import IdealProbe, ProbeModel
from analysis.planar import probe_correction
from analysis.planar.fft_grid import NaturalGrid, natural_cosines, transform_by_fft
from analysis.planar.probe_correction import off_horizon
from analysis.planar.scan import Scan
from analysis.planar.validity import ValidRegion
from analysis.scans.coupling import solve, weakest_response
from analysis.units import SAME_FREQUENCY

_MOST_AMPLIFICATION = 10.0  # of errors by the probe correction, against boresight; a judgement


@dataclass(frozen=True)
class FarField(Pattern):
    """The pattern of a planar scan. Behind the horizon it is zero, and not valid.

    A polarisation that was not scanned is taken to read zero.
    """

    scan: Scan
    probe: ProbeModel = dataclasses.field(default_factory=IdealProbe)
    second_plane: Scan | None = None
    """A scan that is averaged with the first. If it lies a quarter wave further off, the echo
    between the probe and the antenna cancels."""
    _: KW_ONLY
    size: float = 0.0
    """The size of the antenna or target, which narrows the valid region."""
    flat: float = 1.0
    """The share of each side of the scan that no window has tapered."""

    def __post_init__(self) -> None:
        if not all(isinstance(plane, Scan) for plane in self.planes):
            raise DataError("A FarField is made of a Scan, and its second plane is another.")
        object.__setattr__(self, "probe", getattr(self.probe, "model", self.probe))  # of a `Probe`
        if not hasattr(self.probe, "pattern"):
            raise DataError(f"The probe is {self.probe!r}, and must be one such as Probe('WR-90').")
        if not (isinstance(self.size, Real | float) and 0 <= self.size < np.inf):
            raise DataError(f"size is {self.size!r}, and must be metres, and not negative.")
        if not (isinstance(self.flat, Real | float) and 0 <= self.flat <= 1):
            raise DataError(f"flat is {self.flat!r}, and must be a share from 0 to 1.")
        if not np.isclose(self.planes[-1].frequency, self.frequency, rtol=SAME_FREQUENCY, atol=0):
            raise DataError("Both planes must be scanned at the same frequency.")

    @property
    def frequency(self) -> float:
        return self.scan.frequency

    @property
    def lobe_width(self) -> float:
        return float(self.scan.wavelength / max(np.ptp(self.scan.x), np.ptp(self.scan.y)))

    @property
    def covers_sphere(self) -> bool:
        return False

    @property
    def has_both_polarizations(self) -> bool:
        return len(self.scan.fields) == 2

    @property
    def planes(self) -> list[Scan]:
        return [self.scan] if self.second_plane is None else [self.scan, self.second_plane]

    @cached_property
    def region(self) -> ValidRegion:
        """Where the scan's extent and step let the field be believed, whatever the probe."""
        scan = self.scan
        farthest = max(plane.distance for plane in self.planes)
        return ValidRegion.of(scan.x, scan.y, self.size, farthest, scan.wavelength, self.flat)

    def field(self, directions: Directions) -> Complexes:
        ahead = off_horizon(directions)
        field = solve(self.coupling(ahead), self.readings(ahead))
        return np.where(directions.behind, 0, field)

    def field_where_conditioned(self, directions: Directions) -> Complexes:
        """As in any pattern, but the probe's coupling is worked out only once."""
        ahead = off_horizon(directions)
        coupling = self.coupling(ahead)
        field = solve(coupling, self.readings(ahead))
        return np.asarray(field * ~(directions.behind | self._is_blind(coupling, ahead)))

    def valid(self, directions: Directions) -> Flags:
        return self.region.contains(directions) & ~self.ill_conditioned(directions)

    def ill_conditioned(self, directions: Directions) -> Flags:
        """Where the probe correction raises errors tenfold, against boresight."""
        ahead = off_horizon(directions)
        return self._is_blind(self.coupling(ahead), ahead) & ~directions.behind

    def coarse_samples(self) -> tuple[Directions, Complexes]:
        grid = self.natural_grid()
        directions = grid.directions
        return directions, np.where(self.ill_conditioned(directions), 0, grid.field)

    def natural_grid(self) -> NaturalGrid:
        """The field in the directions of the scan's FFT, which is the fastest way to all of it."""
        if self.second_plane:
            return self._natural_grid_by_sums()
        return transform_by_fft(self.scan, self.probe)

    def _natural_grid_by_sums(self) -> NaturalGrid:
        """The slower way, for a field that is more than the transform of one scan."""
        u, v = natural_cosines(self.scan)
        grid = Directions.ahead(*np.meshgrid(u, v, indexing="ij"))
        return NaturalGrid(u, v, np.where(np.hypot(grid.u, grid.v) < 1, self.field(grid), 0))

    def readings(self, directions: Directions) -> Complexes:
        """D for the probe's two orientations, shaped (2, ...), in directions that lie ahead."""
        k, w = self.scan.k, directions.w
        total = sum(
            plane.spectrum(directions.u, directions.v) * np.exp(1j * k * w * plane.distance)
            for plane in self.planes
        )
        return np.asarray(total * (1j * k / (2 * np.pi) / len(self.planes) * w))

    def coupling(self, directions: Directions) -> Complexes:
        """What each orientation of the probe reads of each component, shaped (2, 2, ...)."""
        return probe_correction.coupling(self.probe, self.frequency, directions)

    def _is_blind(self, coupling: Complexes, directions: Directions) -> Flags:
        """An error in the scan reaches D in proportion to w, and the field as w/σ₂."""
        response = weakest_response(coupling)
        return np.asarray(_MOST_AMPLIFICATION * response <= directions.w * self._boresight_response)

    @cached_property
    def _boresight_response(self) -> float:
        return float(weakest_response(self.coupling(BORESIGHT))[0])
