"""A pattern along cuts of constant φ, or through its peak, against that peak."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.patterns.beam import Beam
from analysis.patterns.directions import BORESIGHT, Directions
from analysis.patterns.geometry import geometry_of
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import axial_ratio_db, co_and_cross, to_theta_phi

_POINTS_PER_DEGREE = 2
_POINTS_BESIDE_THE_PEAK = 180  # on each side
# These are judgements, as amplitudes against the peak.
IN_A_NULL = 10 ** (-30 / 20)
_ON_A_LOBE = 0.5
_ROUND_A_NULL = np.radians([0, 90, 45, 135])  # from x towards y, in the order of preference


@dataclass(frozen=True)
class CutAngles:
    """Every θ at every φ. They are in degrees, so that tables can give them exactly."""

    theta_deg: Floats
    phi_deg: Floats

    @property
    def directions(self) -> Directions:
        """Shaped (φ, θ). A negative θ continues the cut through boresight, to φ + 180°."""
        return Directions.of_angles(np.radians(self.theta_deg), np.radians(self.phi_deg)[:, None])


def standard_angles(pattern: Pattern) -> CutAngles:
    """The principal and diagonal planes, with θ to ±180°, or to ±90° if nothing lies behind."""
    last = (180 if pattern.covers_sphere else 90) * _POINTS_PER_DEGREE
    theta_deg = np.arange(-last, last + 1) / _POINTS_PER_DEGREE
    return CutAngles(theta_deg, np.array([0.0, 45.0, 90.0, 135.0]))


@dataclass(frozen=True)
class Cuts:
    """Complex components shaped (φ, θ).

    Amplitudes are against the beam's peak, and phases against the co-polar field in the direction
    of `phase_reference`.
    """

    angles: CutAngles
    co: Complexes
    cross: Complexes
    e_theta: Complexes
    e_phi: Complexes
    rhcp: Complexes
    lhcp: Complexes
    axial_ratio_db: Floats
    valid: Flags
    ill_conditioned: Flags

    @classmethod
    def of(
        cls,
        angles: CutAngles,
        ludwig: Complexes,
        co_polarization: str,
        valid: Flags,
        ill_conditioned: Flags,
    ) -> Self:
        co, cross = co_and_cross(ludwig, co_polarization)
        rhcp, lhcp = co_and_cross(ludwig, "rhcp")
        e_theta, e_phi = to_theta_phi(ludwig, np.radians(angles.phi_deg)[:, None])
        ratio_db = axial_ratio_db(ludwig)
        return cls(angles, co, cross, e_theta, e_phi, rhcp, lhcp, ratio_db, valid, ill_conditioned)


def cut_pattern(pattern: Pattern, beam: Beam, angles: CutAngles | None = None) -> Cuts:
    """The cuts at those angles, or else at the standard ones."""
    angles = angles or standard_angles(pattern)
    directions = angles.directions
    ludwig = _against_peak(pattern, beam, directions)
    flags = pattern.valid(directions), pattern.ill_conditioned(directions)
    return Cuts.of(angles, ludwig, beam.co_polarization, *flags)


@dataclass(frozen=True)
class PeakCuts:
    """The two cuts that give the beam's widths and side lobes, shaped (along x or y, point).

    Amplitudes and phases are as in `Cuts`. The middle point of each is the peak.
    """

    directions: Directions
    offsets: Floats
    """The angle from the peak in radians, negative towards −x or −y."""
    co: Complexes
    cross: Complexes
    valid: Flags


def cut_through_peak(pattern: Pattern, beam: Beam) -> PeakCuts:
    geometry = beam.ring or geometry_of(pattern)
    steps = np.zeros((2, 2, 2 * _POINTS_BESIDE_THE_PEAK + 1))  # by part, cut and point
    shares = np.linspace(-1, 1, steps.shape[-1])
    for axis in (0, 1):
        back, forth = (min(abs(geometry.reach(beam.peak, axis, sign)), np.pi) for sign in (-1, 1))
        steps[axis, axis] = shares * np.where(shares < 0, back, forth)
    directions = geometry.moved(beam.peak, *steps)
    co, cross = co_and_cross(_against_peak(pattern, beam, directions), beam.co_polarization)
    offsets = np.sign(shares) * directions.angle_to(beam.peak)
    if beam.ring:  # the cut that follows it is no great circle
        offsets = steps.sum(axis=0)
    return PeakCuts(directions, offsets, co, cross, pattern.valid(directions))


def phase_reference(pattern: Pattern, beam: Beam) -> Directions:
    """The direction whose co-polar phase is called zero: boresight, unless that lies in a null.

    Then it is the peak. But noise decides which lobe of a difference pattern is the higher, so
    there it lies as far from the null as the peak does, towards +x or else +y.
    """

    def level(directions: Directions) -> Floats:
        return np.abs(_co_polar(pattern, beam, directions)) / beam.amplitude

    boresight = BORESIGHT[0]
    is_in_null = level(boresight) < IN_A_NULL
    if not beam.null:
        return beam.peak if is_in_null else boresight
    centre = beam.null.direction
    opposite = Directions(-beam.peak.u, -beam.peak.v, beam.peak.w)
    if is_in_null and level(opposite) > _ON_A_LOBE:  # with four lobes, noise would pick the null
        centre = boresight
    step = np.hypot(beam.peak.u - centre.u, beam.peak.v - centre.v)
    around = geometry_of(pattern).moved(
        centre, step * np.cos(_ROUND_A_NULL), step * np.sin(_ROUND_A_NULL)
    )
    is_on_lobe = level(around) > _ON_A_LOBE
    return around[is_on_lobe.argmax()] if is_on_lobe.any() else beam.peak


def _co_polar(pattern: Pattern, beam: Beam, directions: Directions) -> Complexes:
    return np.asarray(co_and_cross(pattern.field(directions), beam.co_polarization)[0])


def _against_peak(pattern: Pattern, beam: Beam, directions: Directions) -> Complexes:
    phase = np.angle(_co_polar(pattern, beam, phase_reference(pattern, beam)))
    return np.asarray(pattern.field(directions) * np.exp(-1j * phase) / beam.amplitude)
