"""A bistatic cross section from a planar scan, scaled by a metal sphere scanned in the same way.

With F the far field of a scan less the empty room's, σ = |c·F|². The constant c is one real number
for each frequency, and makes the sphere's F match its Mie series.
"""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.patterns.directions import Directions
from analysis.patterns.polarization import co_and_cross
from analysis.planar.diagnostics import noise_level
from analysis.planar.transform import FarField
from analysis.planar.validity import older_valid_angle
from analysis.ripple import rms
from analysis.scans.budget import Budget, ErrorTerm
from analysis.scattering.field import ScatteredField
from analysis.scattering.peak import ValidPeak, find_peak
from analysis.scattering.sphere_fit import SphereCalibration
from analysis.units import DB_PER_NEPER, decibels

_LEAST_RANGE_ERROR = 0.01
"""−40 dB: what is assumed of any range, since no scan shows it. The wave that lights the target is
not quite plane, the probe echoes, and the gain drifts from the sphere's scan to the target's."""
_CONVERGENCE_SHARES = np.linspace(0.1, 1, 10)  # of each side of the scan


class PeakError(StrEnum):
    """The terms of the peak's uncertainty, by their names in the report."""

    NOISE = "noise"
    STRAY = "stray field"
    TRUNCATION = "truncation"
    SPHERE = "the sphere's scale"
    GAIN = "a change of gain"
    RANGE = "illumination and drift"


_FROM_OUTSIDE = (PeakError.NOISE, PeakError.STRAY, PeakError.TRUNCATION)


@dataclass(frozen=True)
class Levels:
    """Cross sections in dB against a square metre."""

    total_dbsm: Floats
    co_dbsm: Floats
    cross_dbsm: Floats


@dataclass(frozen=True)
class PeakFigures:
    """The highest cross section in the valid region; NaN if that is empty. Angles are in radians,
    and `u_` marks a standard uncertainty."""

    dbsm: float = math.nan
    theta: float = math.nan
    phi: float = math.nan
    u_db: float = math.nan
    u_theta: float = math.nan
    u_phi: float = math.nan


@dataclass(frozen=True)
class Convergence:
    """How the result settles as ever larger parts of the scan are used."""

    lengths: Floats
    """Each part's shorter side, over the target's size."""
    total_dbsm: Floats
    """The cross section in the middle of the whole scan's valid region."""
    valid_angles: Floats
    older_valid_angles: Floats


@dataclass(frozen=True)
class CrossSection:
    """A target's cross section at one frequency."""

    target: ScatteredField
    calibration: SphereCalibration
    co_polarization: str
    drift: float = 0.0
    """What a run's correction of drift may leave, as a share of a reading."""

    @property
    def far(self) -> FarField:
        return self.target.far

    def levels(self, directions: Directions) -> Levels:
        field = co_and_cross(self.far.field(directions), self.co_polarization)
        parts = self.calibration.scale * field
        return Levels(
            total_dbsm=decibels(np.linalg.norm(parts, axis=0)),
            co_dbsm=decibels(parts[0]),
            cross_dbsm=decibels(parts[1]),
        )

    @cached_property
    def _peak(self) -> ValidPeak | None:
        return find_peak(self.target)

    @cached_property
    def errors_db(self) -> dict[PeakError, float]:
        """Each term's standard uncertainty of the peak.

        The first four are stray signals of unknown phase, half of whose power counts.
        """
        peak = self._peak
        if peak is None:
            return {}
        at_peak, around = peak.direction[None], peak.surroundings
        stray = max(self.target.stray(at_peak)[0], rms(self.target.stray(around)))
        noise = self.target.noise
        shares = {
            PeakError.NOISE: noise / peak.amplitude,
            PeakError.STRAY: math.sqrt(max(stray**2 - noise**2, 0)) / peak.amplitude,
            PeakError.TRUNCATION: rms(self.target.truncation(around)) / peak.amplitude,
            PeakError.RANGE: math.hypot(_LEAST_RANGE_ERROR, self.drift),
        }
        errors = {term: DB_PER_NEPER * share / math.sqrt(2) for term, share in shares.items()}
        return errors | {
            PeakError.SPHERE: DB_PER_NEPER * self.calibration.uncertainty,
            PeakError.GAIN: abs(self.target.gain_change_db - self.calibration.gain_change_db),
        }

    @cached_property
    def peak(self) -> PeakFigures:
        peak = self._peak
        if peak is None:
            return PeakFigures()
        shares = {term: u / DB_PER_NEPER for term, u in self.errors_db.items()}
        u_theta, u_phi = peak.angle_uncertainties(
            from_outside=math.hypot(*(shares[term] for term in _FROM_OUTSIDE)),
            from_target=shares[PeakError.RANGE],
        )
        return PeakFigures(
            dbsm=float(decibels(self.calibration.scale * peak.amplitude)),
            theta=float(peak.direction.theta),
            phi=float(peak.direction.phi),
            u_db=math.hypot(*self.errors_db.values()),
            u_theta=u_theta,
            u_phi=u_phi,
        )

    def budget(self, noise: float) -> Budget:
        """A run's own errors, at their worst in any direction. `noise` is a sample's rms.

        Both scans of the subtraction have them. Drift multiplies the whole field, of which
        the scattered field is a small part.
        """
        peak = 10 ** (self.peak.dbsm / 20) / self.calibration.scale
        whole, part = (
            np.linalg.norm(scan.amplitude) for scan in (self.target.lit, self.target.scan)
        )
        plain = FarField(self.target.scan, self.target.setup.probe)
        return Budget(
            {
                ErrorTerm.NOISE: math.sqrt(2) * noise_level(plain, noise) / peak,
                ErrorTerm.DRIFT: float(self.drift * whole / part),
            }
        )

    @property
    def shorter_side(self) -> float:
        return float(min(np.ptp(self.target.scan.x), np.ptp(self.target.scan.y)))

    @property
    def older_valid_angle(self) -> float:
        flat_length = (1 - self.target.setup.window) * self.shorter_side
        return max(older_valid_angle(flat_length, self.target.size, self.target.scan.distance), 0)

    def convergence(self) -> Convergence:
        middle = self.far.region.middle()
        parts = [replace(self, target=self.target.cropped(share)) for share in _CONVERGENCE_SHARES]
        return Convergence(
            lengths=np.array([part.shorter_side / self.target.size for part in parts]),
            total_dbsm=np.array([part.levels(middle).total_dbsm[0] for part in parts]),
            valid_angles=np.array([part.far.region.angle for part in parts]),
            older_valid_angles=np.array([part.older_valid_angle for part in parts]),
        )
