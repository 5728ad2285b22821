"""What `lab align` has found, and its words."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.formatting import hertz, with_uncertainty
from analysis.planar.alignment import Cross, Ellipse
from analysis.scans.budget import HIGHEST_EDGE_DB
from analysis.units import decibels
from drivers.layout import Layout
from drivers.sweep import SweepSettings
from lab.api.align_search import Point
from lab.api.zeros import zero_lines
from lab.measurements.antenna.plan import AntennaPlan
from procedures.steps import PROBE_ANGLES

WANTED_DB = 60
"""Of signal over noise: a −30 dB side lobe is then good to 0.3 dB. A report warns below 50."""
_BANDWIDTHS_HZ = (1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5)
_CIRCULAR_DB, _LINEAR_DB = 3, 20  # axial ratios
# The errors of the polarisation's angle, as seen on the simulator.
_LEAST_ERROR = math.radians(0.2)
_PER_STEERING = 0.03  # of the beam's angle from boresight
_CROSS_POLAR = math.radians(60)  # from the field: 6 dB are lost
_MISMOUNTED = math.radians(20)  # a judgement: a larger slant is meant
_ON_BORESIGHT = math.radians(1)


def bandwidth_for(sweep: SweepSettings, ratio_db: float) -> float | None:
    """The widest usual IF bandwidth that brings the signal over noise to `WANTED_DB`."""
    widest = sweep.if_bandwidth * 10 ** ((ratio_db - WANTED_DB) / 10)
    return max((one for one in _BANDWIDTHS_HZ if one <= widest), default=None)


def bandwidth_advice(sweep: SweepSettings, ratio_db: float) -> str:
    if bandwidth := bandwidth_for(sweep, ratio_db):
        return (
            f"An IF bandwidth of {hertz(bandwidth)} would do, for {WANTED_DB} dB over the noise. "
            f"The plan has {hertz(sweep.if_bandwidth)}."
        )
    return (
        f"No IF bandwidth down to {hertz(_BANDWIDTHS_HZ[0])} gives {WANTED_DB} dB over the noise. "
        "Narrow it as far as time allows, and raise the power or add an amplifier."
    )


@dataclass(frozen=True)
class Outlook:
    """What the plan's scan will see. The arrays are amplitudes, by frequency."""

    sweep: SweepSettings
    frequencies: Floats
    peak: Floats
    edge: Floats
    """The strongest reading on the border."""
    noise: Floats
    pattern_noise: Floats
    """Against the pattern's peak."""

    @property
    def signal_to_noise_db(self) -> float:
        return float(decibels(self.peak / self.noise).min())

    @property
    def pattern_to_noise_db(self) -> float:
        return -float(decibels(self.pattern_noise).max())

    @property
    def edge_db(self) -> float:
        return min(float(decibels(self.edge / self.peak).max()), 0)

    @property
    def least_db(self) -> float:
        """The signal over noise that decides the bandwidth."""
        return min(self.signal_to_noise_db, self.pattern_to_noise_db)

    def lines(self, is_from_sector: bool) -> list[str]:
        noisiest, widest = np.argmin(self.peak / self.noise), np.argmax(self.edge / self.peak)
        edge = (
            f"Edge level: the scan's border will be {-self.edge_db:z.0f} dB below its peak, at "
            f"{hertz(self.frequencies[widest])}."
        )
        if self.edge[widest] < 3 * self.noise[widest]:
            edge += " That is noise, and the field is weaker."
        elif self.edge_db > HIGHEST_EDGE_DB:
            cure = "centre `x` and `y` on the beam, or scan further out"
            if is_from_sector:
                cure = "widen `sector`, so that the scan reaches further out"
            edge += f" Under {-HIGHEST_EDGE_DB} dB, truncation ripples the pattern: {cure}."
        return [
            f"Signal over noise: {self.signal_to_noise_db:.0f} dB at the strongest point, which "
            f"reads {decibels(self.peak[noisiest]):z.1f} dB at {hertz(self.frequencies[noisiest])}."
            f" In the pattern it will be about {self.pattern_to_noise_db:.0f} dB.",
            edge,
            bandwidth_advice(self.sweep, self.least_db),
        ]


@dataclass(frozen=True)
class Alignment:
    plan: AntennaPlan
    layout: Layout
    cross: Cross
    origin: Point
    """The aperture's centre."""
    ellipse: Ellipse | None
    noise: float
    """The rms of one reading, at the middle frequency."""
    outlook: Outlook | None

    @property
    def beam(self) -> Point:
        """The beam's centre on the scan's plane."""
        return self.cross.along_x.centre, self.cross.along_y.centre

    @property
    def angle(self) -> float | None:
        """That of the probe when it lies along the field. Circular polarisation has none."""
        if self.ellipse and -decibels(self.ellipse.axial_ratio) > _CIRCULAR_DB:
            return self.ellipse.tilt
        return None

    @property
    def u_angle(self) -> float:
        """That angle's standard uncertainty. The rounder the ellipse is, the less it says."""
        assert self.ellipse
        of_noise = self.noise / self.cross.level / math.sqrt(2)
        of_steering = _PER_STEERING * float(self.cross.direction.theta)
        return math.hypot(_LEAST_ERROR, of_noise, of_steering) / (1 - self.ellipse.axial_ratio**2)

    def lines(self) -> list[str]:
        return [
            f"Aperture's centre: {_place(self.origin)}.",
            f"Beam's centre on the scan plane: {_place(self.beam)}. {self._direction()}",
            *self._null(),
            *self._polarization(),
            *self._outlook(),
            "For the plan:",
            f"  origin: {_key(self.origin)}",
            f"  reference: {_key((self.cross.at_x, self.cross.at_y))}",
            *self._probe_zero(),
        ]

    def _direction(self) -> str:
        theta, phi = float(self.cross.direction.theta), float(self.cross.direction.phi)
        if theta < _ON_BORESIGHT:
            return "It points along the axis."
        return (
            f"It points to about θ = {math.degrees(theta):.0f}°, "
            f"φ = {round(math.degrees(phi)) % 360}°."
        )

    def _null(self) -> list[str]:
        if not (self.cross.along_x.has_null or self.cross.along_y.has_null):
            return []
        return [
            "The field has a null in its middle, so `reference` lies beside it. Unless this is a "
            "difference pattern, the probe is cross-polar: turn it by 90°, and align again."
        ]

    def _polarization(self) -> list[str]:
        if self.ellipse is None:
            return [
                "Polarisation: not measured, since no `polarization` axis turns the probe from 0° "
                "to 90°. With `polarization: manual` in the bench file, you are asked to turn it."
            ]
        ratio_db = -float(decibels(self.ellipse.axial_ratio))
        if self.angle is None:
            return [
                f"Polarisation: circular, with an axial ratio of {ratio_db:z.1f} dB. It has no "
                "angle to find."
            ]
        sort = "linear"
        if ratio_db < _LINEAR_DB:
            sort = f"elliptical, with an axial ratio of {ratio_db:.0f} dB"
        probe = self._within_travel(self.angle)
        angle = with_uncertainty(math.degrees(probe), math.degrees(self.u_angle), "°")
        return [f"Polarisation: {sort}, along the probe at {angle}."]

    def _within_travel(self, angle: float) -> float:
        """Of the angles half a turn apart, the one that the axis reaches and that is nearest zero.

        Within the uncertainty, an end of the travel counts as reached, and 90° goes before −90°.
        """
        low, high = self.layout.axes["polarization"].travel
        margin = 2 * self.u_angle
        return min(
            (angle - math.pi, angle, angle + math.pi),
            key=lambda one: (max(low - one, one - high, margin), abs(one - margin)),
        )

    def _outlook(self) -> list[str]:
        [name, *others] = self.plan.polarizations
        from_scanned = 0 if self.angle is None else abs(math.sin(self.angle - PROBE_ANGLES[name]))
        if not others and from_scanned > math.sin(_CROSS_POLAR):
            return [
                f"The plan scans only {name}, which is cross-polar. Change its `polarizations`, "
                "and align again for the edge level and the noise."
            ]
        if self.outlook is None:
            return [
                "With this origin the scan leaves the area that was checked. Paste the keys, and "
                "align again for the edge level and the noise."
            ]
        return self.outlook.lines(is_from_sector=self.plan.x is None)

    def _probe_zero(self) -> list[str]:
        """No reading tells a turned antenna from a turned probe, so the user must."""
        if self.angle is None:
            return []
        off = math.remainder(self.angle, math.pi / 2)
        if not 2 * self.u_angle < abs(off) < _MISMOUNTED:
            return []
        text = (
            f"If the antenna is square to the scanner, the probe is {math.degrees(off):.1f}° off."
        )
        if self.layout.axes["polarization"].by_hand:
            return [f"{text} Move its marks for 0° and 90° by that much."]
        return [f"{text} For the bench file:", *zero_lines(self.layout, {"polarization": off})]


def _place(point: Point) -> str:
    return f"x = {1000 * point[0]:z.1f} mm, y = {1000 * point[1]:z.1f} mm"


def _key(point: Point) -> str:
    return f"{{x: {1000 * point[0]:z.1f} mm, y: {1000 * point[1]:z.1f} mm}}"
