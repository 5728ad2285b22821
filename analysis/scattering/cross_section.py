"""A bistatic cross section from a planar scan, scaled by a metal sphere scanned in the same way.

With F the far field of a scan less the empty room's, σ = |c·F|². The constant c is one real number
for each frequency, and makes the sphere's F match its Mie series.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz
from analysis.patterns.directions import Directions
from analysis.patterns.polarization import co_and_cross
from analysis.patterns.probes import Probe
from analysis.planar.checks import Budget, ErrorTerm
from analysis.planar.diagnostics import noise_level
from analysis.planar.probe_correction import off_horizon
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField
from analysis.planar.validity import older_valid_angle
from analysis.scattering import source_fit
from analysis.scattering.sphere import PlaneWave, sphere_field
from analysis.units import decibels

# These numbers are judgements.
_SCALING_SHARE = 0.25  # of the valid region's width: the middle part, where the sphere sets c
_SCALING_POINTS = 7  # along each side of that part
_WEAKEST_SPHERE = 0.01  # √σ over the diameter: about 39 dB below the sphere's optical value
_WORST_MISFIT_DB = 1.0
_CONVERGENCE_SHARES = np.linspace(0.1, 1, 10)  # of each side of the scan


@dataclass(frozen=True)
class BistaticRange:
    """What the sphere's and the target's scans share: how they were taken and are transformed."""

    probe: Probe
    wave: PlaneWave
    window: float
    """The share of each side that a Tukey window tapers."""
    fit_sources: bool = True

    def far_field(self, scattered: Scan, size: float) -> FarField:
        if self.fit_sources:
            return source_fit.fitted_far_field(scattered, self.probe, size, self.window)
        return source_fit.windowed_far_field(scattered, self.probe, size, self.window)

    @property
    def lit_polarization(self) -> str:
        """Whichever of x and y is nearer to the wave's electric field."""
        x, y, _ = np.abs(self.wave.polarization)
        return "y" if y > x else "x"

    def findings(self, polarizations: Sequence[str]) -> list[Finding]:
        found = [
            note(
                "window",
                f"The empty room is subtracted, and a Tukey window tapers {100 * self.window:g} % "
                "of each side.",
            )
        ]
        if self.fit_sources:
            found.append(
                note(
                    "sources-fitted",
                    f"For an object under {source_fit.LARGEST_WAVELENGTHS} wavelengths, point "
                    "sources are fitted to the scan. They carry the field on beyond its border, "
                    "and only what they leave unexplained goes through the window.",
                )
            )
        if len(polarizations) == 1:
            found.append(
                warning(
                    "rcs-one-polarization",
                    "Only one polarisation is scanned: whatever is scattered into the other is "
                    "missing.",
                )
            )
        return found


@dataclass(frozen=True)
class SphereCalibration:
    frequency: float
    scale: float
    """c, which turns a far field into the root of a cross section in square metres."""
    misfit_db: float
    """The rms difference of the scaled sphere from its series, over the valid region."""


def calibrate(setup: BistaticRange, sphere: Scan, diameter: float) -> SphereCalibration:
    """`sphere` is the sphere's scan less the empty room's."""
    far = setup.far_field(sphere, diameter)
    middle = far.region.middle(_SCALING_SHARE, _SCALING_POINTS)
    expected, measured = _sphere_readings(far, diameter, setup.wave, middle)
    if not measured.any():
        raise DataError("The sphere's scan equals the empty room's. Is it one file twice?")
    if expected.max() < _WEAKEST_SPHERE * diameter:
        raise DataError("The sphere scatters next to nothing into the scanned polarisation.")
    scale = float(expected @ expected / (expected @ measured))

    valid = far.region.sample()
    if not valid.size:
        return SphereCalibration(sphere.frequency, scale, math.inf)
    expected, measured = _sphere_readings(far, diameter, setup.wave, valid)
    misfit = np.linalg.norm(scale * measured - expected) / np.linalg.norm(expected)
    return SphereCalibration(sphere.frequency, scale, float(decibels(1 + misfit)))


def _sphere_readings(
    far: FarField, diameter: float, wave: PlaneWave, directions: Directions
) -> tuple[Floats, Floats]:
    """The expected and the measured amplitude in each direction.

    They are compared as the probe reads them, which holds for one polarisation too.
    """
    directions = off_horizon(directions)
    field = sphere_field(far.scan.k, diameter, wave, directions)
    expected = (far.coupling(directions) * field).sum(axis=1)
    measured = far.readings(directions)
    scanned = far.scan.scanned
    return np.linalg.norm(expected[scanned], axis=0), np.linalg.norm(measured[scanned], axis=0)


def sphere_finding(calibrations: Sequence[SphereCalibration]) -> Finding:
    """How well the sphere fits its series, at the worst frequency of a band."""
    worst = max(calibrations, key=lambda calibration: calibration.misfit_db)
    text = (
        f"Sphere: once scaled, its scan is within {worst.misfit_db:.2f} dB rms of the Mie series "
        f"over the valid region (worst at {hertz(worst.frequency)})."
    )
    if worst.misfit_db > _WORST_MISFIT_DB:
        return doubt(
            "sphere-misfit",
            f"{text} Check its diameter, the illumination, and that the room stayed still.",
        )
    return note("sphere-fit", text)


NO_VALID_DIRECTION = doubt(
    "no-valid-direction",
    "No direction in the cuts is valid. The scan is too small, too coarse or off centre.",
)


@dataclass(frozen=True)
class Levels:
    """Cross sections in dB against a square metre."""

    total_dbsm: Floats
    co_dbsm: Floats
    cross_dbsm: Floats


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

    setup: BistaticRange
    scattered: Scan
    """The target's scan less the empty room's."""
    size: float
    calibration: SphereCalibration
    co_polarization: str

    @cached_property
    def far(self) -> FarField:
        return self.setup.far_field(self.scattered, self.size)

    def levels(self, directions: Directions) -> Levels:
        field = co_and_cross(self.far.field(directions), self.co_polarization)
        parts = self.calibration.scale * field
        return Levels(
            total_dbsm=decibels(np.linalg.norm(parts, axis=0)),
            co_dbsm=decibels(parts[0]),
            cross_dbsm=decibels(parts[1]),
        )

    @cached_property
    def peak_dbsm(self) -> float:
        """The highest cross section in a sample of the valid region; NaN if that is empty."""
        valid = self.far.region.sample()
        return float(self.levels(valid).total_dbsm.max()) if valid.size else math.nan

    def budget(self, lit: Scan, noise: float, drift: float) -> Budget:
        """A run's own errors. `noise` is a sample's rms, and `drift` a share of a reading.

        Both scans of the subtraction have them. Drift multiplies the whole field `lit`, of which
        the scattered field is a small part.
        """
        peak = 10 ** (self.peak_dbsm / 20) / self.calibration.scale
        whole, part = (np.linalg.norm([*scan.fields.values()]) for scan in (lit, self.scattered))
        plain = FarField(self.scattered, self.setup.probe)
        return Budget(
            {
                ErrorTerm.NOISE: math.sqrt(2) * noise_level(plain, noise) / peak,
                ErrorTerm.DRIFT: float(drift * whole / part),
            }
        )

    @property
    def shorter_side(self) -> float:
        return float(min(np.ptp(self.scattered.x), np.ptp(self.scattered.y)))

    @property
    def older_valid_angle(self) -> float:
        flat_length = (1 - self.setup.window) * self.shorter_side
        return max(older_valid_angle(flat_length, self.size, self.scattered.distance), 0)

    def convergence(self) -> Convergence:
        middle = self.far.region.middle()
        parts = [
            replace(self, scattered=self.scattered.cropped(share)) for share in _CONVERGENCE_SHARES
        ]
        return Convergence(
            lengths=np.array([part.shorter_side / self.size for part in parts]),
            total_dbsm=np.array([part.levels(middle).total_dbsm[0] for part in parts]),
            valid_angles=np.array([part.far.region.angle for part in parts]),
            older_valid_angles=np.array([part.older_valid_angle for part in parts]),
        )
