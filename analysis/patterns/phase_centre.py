"""The point from which a beam's wave seems to come.

Over the main beam, the phase is fitted by ψ₀ + k·n·d, weighted by amplitude and solid angle. The
phase is that of the field's part along the peak's own polarisation, which needs no axes, and so
serves a beam that points anywhere.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.beam import Beam
from analysis.patterns.directions import Directions
from analysis.patterns.geometry import WholeSphere
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import ludwig_basis
from analysis.units import DB_PER_NEPER, wavenumber

EDGE_DB = -10
"""The fit covers the beam down to this level, which is a feed's usual edge taper."""
WIDEST_CONE = math.radians(60)
"""And to no more than this from the peak, since a low-gain beam may never fall so far."""
# These are judgements.
_RAYS = 24  # outward from the peak
_REACH = 1.5  # times the wider beamwidth; a Gaussian beam is at −10 dB by 0.9
_STEPS_PER_BEAMWIDTH = 12
_STEPS_PER_LOBE = 2  # so that the phase turns by no more than 90° a step


@dataclass(frozen=True)
class PhaseCentre:
    position: Floats
    """x, y and z in metres, from the pattern's origin."""
    uncertainty: Floats
    rms_phase: float
    """What is left about that point, in radians. An antenna with a true phase centre has none."""
    cone: float
    """The widest angle from the peak that went into the fit."""


def find_phase_centre(
    pattern: Pattern, beam: Beam, u_peak_db: float = math.nan
) -> PhaseCentre | None:
    """None for a difference pattern, and for a beam whose peak is not valid all round.

    `u_peak_db` is the uncertainty of the peak's level. The stray fields behind it disturb the phase
    as much, and each coordinate is taken to bear all of that.
    """
    if beam.null:
        return None
    offsets, rays = _rays(pattern, beam)
    along_peak = _in_space(pattern, beam.peak).conj()
    co_polar = np.tensordot(along_peak, _in_space(pattern, rays), 1)
    co_polar /= np.vdot(along_peak, along_peak)
    is_strong = np.abs(co_polar) >= 10 ** (EDGE_DB / 20)
    in_beam = np.logical_and.accumulate(is_strong & pattern.valid(rays), axis=1)
    if not in_beam[:, :2].all():
        return None

    phases = np.unwrap(np.angle(co_polar), axis=1)[in_beam]
    weights = (np.abs(co_polar) * np.sin(offsets))[in_beam]
    weights /= weights.sum()
    slopes = wavenumber(pattern.frequency) * rays[in_beam].vectors
    slopes -= (slopes @ weights)[:, None]
    phases -= phases @ weights
    inverse = np.linalg.inv((slopes * weights) @ slopes.T)
    position = inverse @ (slopes * weights) @ phases
    stray_phase = u_peak_db / DB_PER_NEPER * math.sqrt(weights @ np.abs(co_polar[in_beam]) ** -2)
    return PhaseCentre(
        position=position,
        uncertainty=stray_phase * np.sqrt(np.diag(inverse)),
        rms_phase=math.sqrt(weights @ (phases - position @ slopes) ** 2),
        cone=float(offsets[in_beam.any(axis=0)].max()),
    )


def _rays(pattern: Pattern, beam: Beam) -> tuple[Floats, Directions]:
    """Angles from the peak, and the directions at those angles all round, shaped (ray, angle)."""
    widths = np.nan_to_num(beam.widths, nan=math.pi)
    reach = min(_REACH * widths.max(), WIDEST_CONE)
    step = min(widths.min() / _STEPS_PER_BEAMWIDTH, pattern.lobe_width / _STEPS_PER_LOBE)
    count = max(math.ceil(reach / step), _STEPS_PER_BEAMWIDTH)
    offsets = (np.arange(count) + 0.5) * reach / count
    bearings = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)[:, None]
    geometry = WholeSphere(pattern.lobe_width)
    return offsets, geometry.moved(
        beam.peak, offsets * np.cos(bearings), offsets * np.sin(bearings)
    )


def _in_space(pattern: Pattern, directions: Directions) -> Complexes:
    """The field's Cartesian components, shaped (3, ...)."""
    return np.asarray((pattern.field(directions)[:, None] * ludwig_basis(directions)).sum(axis=0))
