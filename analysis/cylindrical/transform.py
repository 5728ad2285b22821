"""The cylindrical near-field to far-field transform.

The far field's components along α and e are Σ f_m(e)·exp(jmα). For each order m and elevation e,
the scan's spectrum in its two polarisations gives two equations for the two components of f_m;
`probe_correction` has them. With calibrated S21 and a probe that carries its gain, |F|² is the
realised gain.

The field is worked out once, on a fine grid of α and e, and interpolated from there.
"""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Final

import numpy as np
import scipy

from analysis.arrays import Complexes, Flags, Floats
from analysis.cylindrical.angles import azimuth_of, directions_at, elevation_of, unit_vectors
from analysis.cylindrical.probe_correction import coupling
from analysis.cylindrical.scan import CylinderScan
from analysis.cylindrical.validity import ValidBelt
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.patterns.directions import Directions
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import ludwig_basis
from analysis.patterns.probes import IdealProbe, ProbeModel
from analysis.scans.coupling import solve, weakest_response
from analysis.scans.fit import needed_modes
from analysis.units import TURN

_HIGHEST_ELEVATION = math.radians(80)  # nearer to the axis, the scan's ends drown the field
_OVERSAMPLING = 3  # of the grid that is interpolated; quintic splines then err by under −80 dB
_SPLINE_ORDER: Final = 5
_RUN_OUT = 8  # points of that grid beyond what is read of it, in which a spline's end dies away
_MOST_AMPLIFICATION = 10.0  # of errors by the probe correction, against e = 0; a judgement


@dataclass(frozen=True)
class CylinderField(Pattern):
    """The pattern of a cylindrical scan. It is zero at elevations that no ray to the scan has.

    A polarisation that was not scanned is taken to read zero.
    """

    scan: CylinderScan
    probe: ProbeModel = field(default_factory=IdealProbe)
    _: KW_ONLY
    antenna_radius: float
    """That of the smallest cylinder about the y axis that holds the antenna."""
    aperture: float
    """The antenna's length along y."""

    def __post_init__(self) -> None:
        if not 0 < self.antenna_radius < self.scan.radius:
            raise DataError("antenna_radius must be above zero, and below the scan's radius.")
        if not 0 <= self.aperture < np.inf:
            raise DataError(f"aperture is {self.aperture!r}, and must be metres, and not negative.")
        if self.reach[0] >= self.reach[1]:
            raise DataError("The scan lies far above or below the antenna. Check origin.")
        if not self.scan.readings.any():
            raise DataError(f"The scan holds only zeros at {hertz(self.frequency)}.")

    @property
    def frequency(self) -> float:
        return self.scan.frequency

    @property
    def lobe_width(self) -> float:
        """The ends of the scan ripple the pattern more finely, but weakly."""
        length = min(self.aperture, float(np.ptp(self.scan.y)))
        wavelength = self.scan.wavelength
        return wavelength / (math.hypot(length, 2 * self.antenna_radius) + 2 * wavelength)

    @property
    def has_both_polarizations(self) -> bool:
        return len(self.scan.fields) == 2

    @property
    def highest_order(self) -> int:
        """Of those that are kept."""
        return min(needed_modes(self.scan.k * self.antenna_radius), self.scan.highest_order)

    @cached_property
    def region(self) -> ValidBelt:
        """Where the scan's extent and step let the field be believed, whatever the probe."""
        return ValidBelt.of(self.scan, self.antenna_radius, self.aperture)

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The lowest and the highest elevation of a ray from the antenna to the scan.

        Beyond sin e = λ/2Δy the spectrum only repeats itself.
        """
        scan = self.scan
        ends = scan.y[[0, -1]] + np.array([-0.5, 0.5]) * (self.aperture + scan.wavelength)
        limit = min(math.asin(min(scan.wavelength / 2 / scan.steps[1], 1)), _HIGHEST_ELEVATION)
        low, high = np.clip(np.arctan2(ends, scan.radius), -limit, limit)
        return float(low), float(high)

    @cached_property
    def elevations(self) -> Floats:
        """Those at which the field is worked out. They run out beyond `reach`."""
        scan = self.scan
        farthest = math.hypot(np.abs(scan.y).max(), scan.radius)
        step = min(
            np.pi / (_OVERSAMPLING * scan.k * farthest),
            (np.pi / 2 - _HIGHEST_ELEVATION) / (_RUN_OUT + 2),
        )
        low, high = self.reach
        count = math.ceil((high - low) / step)
        return np.asarray(low + step * np.arange(-_RUN_OUT, count + _RUN_OUT + 1))

    @cached_property
    def _coupling(self) -> Complexes:
        return coupling(
            self.probe, self.scan, self.antenna_radius, self.highest_order, self.elevations
        )

    def of_readings(self, readings: Complexes) -> "OrderSum":
        """What the same transform makes of any readings, such as an error in them."""
        spectrum = self.scan.reading(readings).spectrum(self.highest_order, self.elevations)
        return OrderSum(solve(self._coupling, spectrum), self.elevations, self.reach)

    @cached_property
    def _own(self) -> "OrderSum":
        return self.of_readings(self.scan.readings)

    @property
    def power_by_order(self) -> Floats:
        """In proportion to that which is radiated within `reach`, for m from the lowest kept."""
        weights = np.cos(self.elevations) * _within(self.elevations, self.reach)
        return np.asarray((np.abs(self._own.orders) ** 2).sum(axis=0) @ weights)

    def field(self, directions: Directions) -> Complexes:
        return self._own.field(directions)

    def by_order(self, directions: Directions) -> Complexes:
        """Each order's part of the field in a flat list of directions, shaped (m, 2, ...)."""
        spline = scipy.interpolate.CubicSpline(self.elevations, self._own.orders, axis=2)
        m = np.arange(-self.highest_order, self.highest_order + 1)[:, None]
        parts = spline(elevation_of(directions)) * np.exp(1j * m * azimuth_of(directions))
        return np.array([_ludwig(part, directions) for part in parts.swapaxes(0, 1)])

    def valid(self, directions: Directions) -> Flags:
        is_reached = _within(elevation_of(directions), self.reach)
        return self.region.contains(directions) & is_reached & ~self.ill_conditioned(directions)

    def ill_conditioned(self, directions: Directions) -> Flags:
        """Where the probe correction raises errors tenfold, in an order that the antenna has."""
        blindness = np.interp(elevation_of(directions), self.elevations, self._is_blind, 0, 0)
        return np.asarray(blindness > 0)

    @cached_property
    def _is_blind(self) -> Floats:
        """One or zero, at each of `elevations`."""
        response = weakest_response(self._coupling)
        m = np.abs(np.arange(-self.highest_order, self.highest_order + 1))[:, None]
        is_own = m <= self.scan.k * self.antenna_radius * np.cos(self.elevations)
        level = response[self.highest_order, np.abs(self.elevations).argmin()]
        return np.asarray((is_own & (_MOST_AMPLIFICATION * response <= level)).any(axis=0), float)

    def sample(self) -> Directions:
        """A flat list of directions that misses no lobe within `reach`."""
        low, high = self.reach
        step = self.lobe_width / 2
        azimuths = np.linspace(0, TURN, 4 * self.highest_order + 4, endpoint=False)
        elevations = np.linspace(low, high, math.ceil((high - low) / step) + 2)
        return directions_at(*(angles.ravel() for angles in np.meshgrid(azimuths, elevations)))


class OrderSum:
    """The far field of f_m(e), which is shaped (component, m, e), in any direction."""

    def __init__(self, orders: Complexes, elevations: Floats, reach: tuple[float, float]) -> None:
        self.orders, self._elevations, self._reach = orders, elevations, reach
        count = orders.shape[1]
        self._step = TURN / (_OVERSAMPLING * count)
        azimuths = self._step * np.arange(-2 * _RUN_OUT, _OVERSAMPLING * count + 2 * _RUN_OUT + 1)
        table = np.exp(1j * np.outer(azimuths, np.arange(count) - count // 2)) @ orders
        self._splines = [
            scipy.ndimage.spline_filter(part, _SPLINE_ORDER, complex, "mirror") for part in table
        ]

    def field(self, directions: Directions) -> Complexes:
        """As a `Pattern` gives it."""
        elevation = elevation_of(directions)
        first, second = self._elevations[:2]
        rows = azimuth_of(directions) % TURN / self._step + 2 * _RUN_OUT
        places = np.array([rows.ravel(), (elevation.ravel() - first) / (second - first)])
        parts = [
            scipy.ndimage.map_coordinates(
                spline, places, order=_SPLINE_ORDER, mode="mirror", prefilter=False
            )
            for spline in self._splines
        ]
        field = _ludwig(np.reshape(parts, (2, *directions.shape)), directions)
        return np.asarray(field * _within(elevation, self._reach))


def _ludwig(components: Complexes, directions: Directions) -> Complexes:
    """From those along α and e."""
    vector = (components[:, None] * unit_vectors(directions)).sum(axis=0)
    return np.asarray((ludwig_basis(directions) * vector).sum(axis=1))


def _within(elevations: Floats, reach: tuple[float, float]) -> Flags:
    return np.asarray((reach[0] <= elevations) & (elevations <= reach[1]))
