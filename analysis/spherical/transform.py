"""An antenna's far field, from its scan on a sphere."""

import math
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Flags
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.patterns.directions import Directions
from analysis.patterns.probes import ProbeModel
from analysis.scans.fit import needed_modes
from analysis.spherical.echo_filter import EchoFilter
from analysis.spherical.modes import Modes
from analysis.spherical.pattern import ModePattern
from analysis.spherical.probe import FirstOrderProbe, corrected
from analysis.spherical.scan import SphereScan

_ENOUGH_DEGREES = 200
"""A very fine grid's own modes are found to this degree, or to 20 beyond the antenna's."""
_BEYOND_ANTENNA = 20
_ROUNDING = 1e-9  # radians


class SphereField(ModePattern):
    """The phase is about the sphere's centre. If the scan is calibrated S21, and the probe's
    pattern carries its gain, then |field|² is the realised gain."""

    def __init__(
        self,
        scan: SphereScan,
        probe: ProbeModel,
        antenna_radius: float,
        echo_filter: EchoFilter | None = None,
    ) -> None:
        """`antenna_radius` is that of the smallest sphere about the origin that holds it."""
        if not 0 < antenna_radius < scan.radius:
            raise DataError("The antenna's radius must be above zero, and less than the scan's.")
        if not scan.readings.any():
            raise DataError(f"The scan holds only zeros at {hertz(scan.frequency)}.")
        self.scan, self.probe = scan, probe
        self.antenna_radius, self.echo_filter = antenna_radius, echo_filter
        self.needed_degree = needed_modes(scan.k * antenna_radius)
        self.degree = min(self.needed_degree, scan.layout.degree)
        """The highest that is kept."""

        reach = max(_ENOUGH_DEGREES, self.degree + _BEYOND_ANTENNA)
        self.scan_modes = scan.modes(reach if scan.layout.is_whole else self.needed_degree)
        """The readings' own modes. Only a whole sphere's go beyond the degrees that are kept."""
        self.first_order_probe = FirstOrderProbe.of(probe, scan.frequency)
        self.response = self.first_order_probe.response(scan.k * scan.radius, self.degree)
        """M(n, s, t) of `probe`, with n from 1."""
        self.unfiltered = corrected(self.scan_modes.resized(self.degree), self.response)
        super().__init__(self._filtered(self.unfiltered), scan.frequency)

    def _filtered(self, modes: Modes) -> Modes:
        return self.echo_filter.applied(modes, self.scan.k) if self.echo_filter else modes

    def of_readings(self, readings: Complexes) -> ModePattern:
        """What the same transform makes of other readings, such as an error in them."""
        read = self.scan.reading(readings).modes(self.needed_degree)
        return ModePattern(self._filtered(corrected(read, self.response)), self.frequency)

    @cached_property
    def residual(self) -> Complexes:
        """What the kept modes leave of each reading, shaped (2, θ, φ)."""
        return self.scan.unexplained(self.scan_modes.resized(self.degree))

    @property
    def lobe_width(self) -> float:
        return np.pi / self.degree

    @property
    def cone(self) -> float:
        """Half of the angle that the antenna fills, as the probe sees it."""
        return math.asin(self.antenna_radius / self.scan.radius)

    @property
    def valid_span(self) -> tuple[float, float]:
        return valid_span(self.scan.layout.span, self.cone)

    @property
    def valid_angle(self) -> float:
        """That of the widest valid cone round boresight."""
        first, last = self.valid_span
        return 0.0 if first > 0 else max(last, 0.0)

    def valid(self, directions: Directions) -> Flags:
        return _within(directions, self.valid_span)

    def ill_conditioned(self, directions: Directions) -> Flags:
        """Beyond a truncated scan's edge, the field is only what the fit makes up."""
        if self.scan.layout.is_whole:
            return super().ill_conditioned(directions)
        return ~_within(directions, self.scan.layout.span)


def valid_span(scanned: tuple[float, float], cone: float) -> tuple[float, float]:
    """The θ from and to which a pattern is valid: `cone` inside each edge that is not a pole."""
    first, last = scanned
    return first + cone if first > 0 else first, last - cone if last < np.pi else last


def _within(directions: Directions, span: tuple[float, float]) -> Flags:
    theta = directions.theta
    return np.asarray((theta >= span[0] - _ROUNDING) & (theta <= span[1] + _ROUNDING))
