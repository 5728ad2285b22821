"""A pattern along cuts of constant φ, against its own peak."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.patterns.beam import Beam
from analysis.patterns.directions import BORESIGHT, Directions
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import axial_ratio_db, co_and_cross, to_theta_phi

_POINTS_PER_DEGREE = 2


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

    Amplitudes are against the beam's peak, and phases against the co-polar field on boresight.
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


def cut_pattern(pattern: Pattern, beam: Beam, angles: CutAngles | None = None) -> Cuts:
    """The cuts at those angles, or else at the standard ones."""
    angles = angles or standard_angles(pattern)
    directions = angles.directions
    on_boresight = co_and_cross(pattern.field(BORESIGHT), beam.co_polarization)[0, 0]
    ludwig = pattern.field(directions) * np.exp(-1j * np.angle(on_boresight)) / beam.amplitude
    co, cross = co_and_cross(ludwig, beam.co_polarization)
    rhcp, lhcp = co_and_cross(ludwig, "rhcp")
    e_theta, e_phi = to_theta_phi(ludwig, np.radians(angles.phi_deg)[:, None])
    return Cuts(
        angles=angles,
        co=co,
        cross=cross,
        e_theta=e_theta,
        e_phi=e_phi,
        rhcp=rhcp,
        lhcp=lhcp,
        axial_ratio_db=axial_ratio_db(ludwig),
        valid=pattern.valid(directions),
        ill_conditioned=pattern.ill_conditioned(directions),
    )
