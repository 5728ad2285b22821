"""The standard uncertainties of a beam's figures, from the stray fields in its measurement.

A stray field's phase against the beam is not known, so a stray amplitude s changes the beam's
amplitude by s/√2, as a standard deviation. Its slope moves the peak.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.beam import Beam
from analysis.patterns.directions import Directions
from analysis.patterns.geometry import geometry_of
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import co_and_cross
from analysis.slips import SIGNIFICANT
from analysis.units import DB_PER_NEPER

Field = Callable[[Directions], Complexes]

_SLOPE_AT_HALF_POWER = math.sqrt(2) * math.log(2)  # of a Gaussian beam's amplitude, per beamwidth
_TINY = 1e-300  # keeps a cut with no valid side lobe from dividing zero by zero
# These are judgements.
_IN_THE_BEAM = np.linspace(-0.5, 0.5, 7)  # beamwidths from the peak
_NEAR_THE_PEAK = _IN_THE_BEAM / 2
_UNIT_SCATTER = np.arange(-4, 5) / math.sqrt(60 / 9)  # evenly spread, with an rms of 1
_OVER_THE_TOP = np.linspace(-1, 1, 201)
_MAIN_BEAM = 1.0  # likewise: side lobes lie further out
_CUT_STEP = 1 / 2  # of the narrowest lobe
_WIDEST_BEAM = 1.0  # rad: stands for a beam that never falls to half power
_SLOPE_STEP = 1 / 16  # of the narrowest lobe
_CURVATURE_STEP = 1 / 4  # of the beamwidth
_LEAST_DROP = 0.005  # of the amplitude over that step, where a Gaussian beam's is 0.08


@dataclass(frozen=True)
class Stray:
    """The rms of a stray field's co-polar part, against the peak. Pairs are along x and y."""

    in_beam: float
    slopes: Floats
    """In the beam, per step of the pattern's geometry."""
    at_half_power: Floats
    """Of its sum at the two half-power points, less what it does to the half-power level."""
    in_side_lobes: Floats
    behind: float
    """Round the direction opposite to the peak, and of both polarisations."""


def combined(strays: Sequence[Stray]) -> Stray:
    """The root sum of squares."""
    return Stray(
        math.hypot(*(stray.in_beam for stray in strays)),
        np.linalg.norm([stray.slopes for stray in strays], axis=0),
        np.linalg.norm([stray.at_half_power for stray in strays], axis=0),
        np.linalg.norm([stray.in_side_lobes for stray in strays], axis=0),
        math.hypot(*(stray.behind for stray in strays)),
    )


@dataclass(frozen=True)
class BeamUncertainty:
    """Levels are in dB, and angles in radians. A figure that is NaN has NaN."""

    peak_db: float
    """Of the field at the peak, which is the scan's part in that of a gain."""
    directivity_db: float
    theta: float
    phi: float
    widths: tuple[float, float]
    side_lobes_db: tuple[float, float]
    null_db: float
    gain_db: float = math.nan
    """With that of the standard or the probe, which a stray field does not tell."""
    front_to_back_db: float = math.nan
    """How far a stray field lowers it."""
    peaks: Directions | None = None
    """Where the peak may be, shaped (2, n): scattered along x, and along y."""


class BeamSensitivity:
    """Where a stray field matters to the figures of a beam, and how much."""

    def __init__(self, pattern: Pattern, beam: Beam) -> None:
        self._pattern, self._beam = pattern, beam
        self._geometry = beam.ring or geometry_of(pattern)
        self._cosines = np.array([float(beam.peak.u), float(beam.peak.v)])
        self._widths: Floats = np.nan_to_num(beam.widths, nan=_WIDEST_BEAM)
        """In the geometry's steps."""
        if not pattern.covers_sphere:  # a steered beam spans less of a cosine than of an angle
            w = max(float(beam.peak.w), pattern.lobe_width)
            self._widths = 2 * np.sin(self._widths / 2) * w / np.hypot(w, self._cosines)

    def _at(self, along_x: Floats, along_y: Floats) -> Directions:
        return self._geometry.moved(self._beam.peak, *np.broadcast_arrays(along_x, along_y))

    def _along_cuts(self, steps: Floats) -> Directions:
        """`steps` is shaped (2, n): those along x, and those along y."""
        return self._at(steps * [[1], [0]], steps * [[0], [1]])

    def _co_polar(self, field: Field, directions: Directions) -> Complexes:
        if self._beam.of_total_power:  # then what counts is the part along the pattern's own field
            own = self._pattern.field(directions)
            co = (own.conj() * field(directions)).sum(axis=0) / (
                np.linalg.norm(own, axis=0) + _TINY
            )
        else:
            co, _ = co_and_cross(field(directions), self._beam.co_polarization)
        return np.asarray(co / self._beam.amplitude)

    @cached_property
    def _side_lobes(self) -> tuple[Directions, Floats]:
        """Both cuts through the peak, and weights that pick out their highest valid side lobes."""
        step = _CUT_STEP * self._geometry.lobe_width
        if self._pattern.covers_sphere:
            steps = np.tile(np.arange(-np.pi, np.pi, step), (2, 1))
        else:
            steps = np.arange(-1, 1, step) - self._cosines[:, None]
        cuts = self._along_cuts(steps)
        is_outside = np.abs(steps) > _MAIN_BEAM * self._widths[:, None]
        counts = is_outside & cuts.visible & self._pattern.valid(cuts)
        weights = counts * np.abs(self._co_polar(self._pattern.field, cuts)) ** 4
        return cuts, weights / np.maximum(weights.sum(axis=1, keepdims=True), _TINY)

    def stray(self, field: Field) -> Stray:
        co_polar = partial(self._co_polar, field)
        x, y = np.meshgrid(_IN_THE_BEAM, _IN_THE_BEAM)
        x, y = np.array([x, y])[:, np.hypot(x, y) <= _IN_THE_BEAM[-1]] * self._widths[:, None]
        step = _SLOPE_STEP * self._geometry.lobe_width
        in_beam = co_polar(self._at(np.array([x, x + step, x]), np.array([y, y, y + step])))

        offsets = np.add.outer([-0.5, 0, 0.5], _NEAR_THE_PEAK).ravel()
        points = co_polar(self._along_cuts(np.outer(self._widths, offsets)))
        left, middle, right = np.split(points, 3, axis=1)

        behind = 0.0
        if self._pattern.covers_sphere:
            behind = float(np.linalg.norm(_rms(field(self._at(x, y).opposite()))))

        cuts, weights = self._side_lobes
        return Stray(
            in_beam=float(_rms(in_beam[0])),
            slopes=_rms(in_beam[1:] - in_beam[0]) / step,
            at_half_power=_rms(left + right - math.sqrt(2) * middle),
            in_side_lobes=np.sqrt((weights * np.abs(co_polar(cuts)) ** 2).sum(axis=1)),
            behind=behind / self._beam.total_amplitude,
        )

    def smooth(self, level: float) -> Stray:
        """A stray field of that level everywhere, which changes by as much over a beamwidth."""
        return Stray(level, level / self._widths, np.full(2, level), np.full(2, level), level)

    def uncertainty(self, stray: Stray, power_share: float) -> BeamUncertainty:
        """`power_share` is the relative uncertainty of the whole radiated power."""
        # A stray field as strong as the beam leaves nothing of it, and a stronger one no less.
        beam, amplitude = self._beam, min(stray.in_beam / math.sqrt(2), 1)
        peak_db = DB_PER_NEPER * amplitude
        shifts = self._shifts(stray.slopes, amplitude)
        u_theta, u_phi = self._of_direction(shifts)
        widths = (
            np.minimum(stray.at_half_power / math.sqrt(2), 1) / _SLOPE_AT_HALF_POWER * beam.widths
        )
        lobes = 10 ** (np.array(beam.side_lobes_db) / 20)
        lobes_db = np.hypot(20 * np.log10(1 + stray.in_side_lobes / math.sqrt(2) / lobes), peak_db)
        null = 10 ** (beam.null.depth_db / 20) if beam.null else math.nan
        back = 10 ** (-beam.front_to_back_db / 20)
        back_db = 20 * math.log10(1 + stray.behind / math.sqrt(2) / back)
        return BeamUncertainty(
            peak_db=peak_db,
            directivity_db=math.hypot(peak_db, 10 * math.log10(1 + power_share)),
            theta=u_theta,
            phi=u_phi,
            widths=(float(widths[0]), float(widths[1])),
            side_lobes_db=(float(lobes_db[0]), float(lobes_db[1])),
            null_db=20 * math.log10(1 + amplitude / null),
            front_to_back_db=math.hypot(back_db, peak_db),
            peaks=self._scattered(shifts) if self._pattern.covers_sphere else None,
        )

    def _scattered(self, shifts: Floats) -> Directions:
        return self._along_cuts(np.outer(shifts, _UNIT_SCATTER))

    def _shifts(self, slopes: Floats, ripple: float) -> Floats:
        """How far the peak may have moved along x and y, in the geometry's steps."""
        # However steep a ripple is, the peak stays where the beam is within that ripple of its top.
        curvatures = self._curvatures()
        shifts = np.minimum(slopes / math.sqrt(2) / curvatures, np.sqrt(ripple / curvatures))
        if not self._pattern.covers_sphere:
            return np.asarray(shifts)
        # A ripple may have raised the peak from anywhere on a flat top, or round a whole ring.
        is_round = np.isnan(self._beam.widths)
        steps = np.outer(np.where(is_round, np.pi, self._widths), _OVER_THE_TOP)
        levels = np.abs(self._co_polar(self._pattern.field, self._along_cuts(steps)))
        top = np.maximum(levels - 1 + SIGNIFICANT * math.sqrt(2) * ripple, 0)
        top /= top.sum(axis=1, keepdims=True) + _TINY
        middle, spread = (top * steps).sum(axis=1), np.sqrt((top * steps**2).sum(axis=1))
        return np.asarray(np.hypot(shifts, np.where(is_round, spread, middle)))

    def _of_direction(self, shifts: Floats) -> tuple[float, float]:
        """The uncertainties of θ and φ. A φ that can be anything has a deviation of π/√3."""
        beam = self._beam
        if self._pattern.covers_sphere:
            moved = self._scattered(shifts)
            turns = np.angle(np.exp(1j * (moved.phi - beam.phi)))
            theta, phi = (math.hypot(*_rms(each)) for each in (moved.theta - beam.theta, turns))
            return theta, min(phi, math.pi / math.sqrt(3))
        outward = np.array([math.cos(beam.phi), math.sin(beam.phi)])
        sine, across = math.sin(beam.theta), math.hypot(*(shifts * outward[::-1]))
        # Near boresight a shift in any direction adds to θ, and φ can be anything.
        radial = math.hypot(*(shifts * outward), across**2 / math.hypot(across, sine))
        # On the horizon the sine of θ is flat, and θ moves as its square root.
        theta = radial / max(math.cos(beam.theta), math.sqrt(radial))
        return theta, across / math.hypot(sine, across * math.sqrt(3) / math.pi)

    def _curvatures(self) -> Floats:
        """Of the amplitude at the peak, along x and y. A flat top leaves the peak less sure."""
        steps = _CURVATURE_STEP * self._widths
        beside = self._pattern.field(self._along_cuts(np.outer(steps, [-1, 1])))
        drop = 1 - np.linalg.norm(beside, axis=0).mean(axis=1) / self._beam.total_amplitude
        return np.asarray(2 * np.maximum(drop, _LEAST_DROP) / steps**2)


def _rms(values: Complexes | Floats) -> Floats:
    """Over the last axis."""
    return np.asarray(np.sqrt((np.abs(values) ** 2).mean(axis=-1)))
