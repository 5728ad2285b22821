"""The figures of a pattern: its peak, beamwidths, side lobes, null and directivity."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.patterns.directions import Directions
from analysis.patterns.geometry import SIDEWAYS, geometry_of
from analysis.patterns.null import TWIN_SHARE, Null, find_null
from analysis.patterns.own_polarization import has_one_polarization, own_polarization
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import CIRCULAR, co_and_cross
from analysis.patterns.power import Power
from analysis.patterns.ring import Ring
from analysis.units import decibels


@dataclass(frozen=True)
class Beam:
    """Amplitudes are in the units of the pattern's field, and angles in radians."""

    co_polarization: str
    of_total_power: bool
    """Whether the peak, widths and side lobes are those of both polarisations together, and not
    co-polar. Ludwig-3 components turn ever faster towards θ = 180°, so a linear
    `co_polarization` describes no beam that points sideways or behind, and none that is a ring."""
    peak: Directions
    """One direction, of shape ()."""
    amplitude: float
    """The amplitude at the peak."""
    total_amplitude: float
    """The highest amplitude of both polarisations together."""
    widths: tuple[float, float]
    """The half-power beamwidths in the cuts through the peak along x and along y, as `geometry`
    defines them. NaN where the power does not fall to half."""
    side_lobes_db: tuple[float, float]
    """The highest valid side lobe in each of those cuts, against the peak. A back lobe counts.
    NaN where there is none."""
    directivity: float
    """4π·max|E|² / ∫|E|² dΩ of both polarisations, over all that the pattern covers."""
    null: Null | None = None
    """The null between the two lobes of a difference pattern. The peak and the widths are then
    those of the higher lobe, and the other is no side lobe."""
    front_to_back_db: float = math.nan
    """The peak against the opposite direction, of both polarisations together. NaN unless that
    direction is valid."""
    ring: Ring | None = None
    """If the beam is one. It then has a width and a side lobe only in the cut that crosses it."""

    @property
    def theta(self) -> float:
        return float(self.peak.theta)

    @property
    def phi(self) -> float:
        return float(self.peak.phi)

    @property
    def polarization_loss_db(self) -> float:
        """How far the peak lies below that of both polarisations together."""
        return max(20 * math.log10(self.total_amplitude / self.amplitude), 0.0)

    @property
    def directivity_scale(self) -> float:
        """The factor on the pattern's field that makes |E|² the directivity."""
        return math.sqrt(self.directivity) / self.total_amplitude


def find_beam(pattern: Pattern, co_polarization: str | None = None) -> Beam:
    """`co_polarization` is a name from `polarization`. The default is the antenna's own."""
    co_polarization = co_polarization or own_polarization(pattern)

    def co_polar_power(field: Complexes) -> Floats:
        return np.asarray(np.abs(co_and_cross(field, co_polarization)[0]) ** 2)

    geometry = geometry_of(pattern)
    total = Power(pattern, geometry, _total_power)
    main = Power(pattern, geometry, co_polar_power)
    samples = pattern.coarse_samples()

    ring = None
    if pattern.covers_sphere:
        strongest = total.highest(*samples)
        ring = Ring.of(total, strongest, *samples) if strongest.power else None
        is_ahead = strongest.direction.w >= SIDEWAYS and not ring
        if co_polarization not in CIRCULAR and not (is_ahead and has_one_polarization(samples[1])):
            main = total
        peak = main.highest(*samples)
    else:
        peak = main.highest(*samples)
        strongest = total.climb(peak.direction)
        if strongest.power > 2 * peak.power:  # the co-polar part is the lesser, and may be anywhere
            strongest = total.highest(*samples)
    if peak.power == 0:
        raise DataError(
            f"The pattern has no {co_polarization} component at {hertz(pattern.frequency)}."
        )

    in_cuts = replace(main, geometry=ring or geometry)
    widths = in_cuts.beamwidth(peak, axis=0), in_cuts.beamwidth(peak, axis=1)
    null = find_null(main, peak, widths)
    twin_share = TWIN_SHARE if null else math.inf
    along_x, along_y = (
        math.nan if ring and axis != ring.across else in_cuts.side_lobe_db(peak, axis, twin_share)
        for axis in (0, 1)
    )
    return Beam(
        co_polarization=co_polarization,
        of_total_power=main is total,
        peak=peak.direction,
        amplitude=math.sqrt(peak.power),
        total_amplitude=math.sqrt(strongest.power),
        widths=widths,
        side_lobes_db=(along_x, along_y),
        directivity=4 * np.pi * strongest.power / total.integral(),
        null=null,
        front_to_back_db=_front_to_back_db(total, peak.direction),
        ring=ring,
    )


def _front_to_back_db(total: Power, peak: Directions) -> float:
    if not (total.pattern.covers_sphere and total.pattern.valid(peak.opposite())):
        return math.nan
    return float(-decibels(np.sqrt(total.at(peak.opposite()) / total.at(peak))))


def _total_power(field: Complexes) -> Floats:
    return np.asarray((np.abs(field) ** 2).sum(axis=0))
