"""Errors of a known shape in the readings on a sphere or a cylinder, whose size is fitted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from analysis.arrays import Complexes
from analysis.findings import Finding, doubt
from analysis.formatting import level
from analysis.ripple import rms
from analysis.scans.fit import AntennaFit
from analysis.surfaces import SPHERE
from analysis.units import decibels

# These are judgements.
_LEFT = 0.5  # of the rest's rms: no echo or noise falls to that when such an error is taken out
_SOUND_ZERO = np.radians(0.5)
_SOUND_IMBALANCE = 0.06  # 0.5 dB or 3.4°, between the two polarisations
_HARMFUL = 0.01  # an error's rms, against that of the readings


@dataclass(frozen=True)
class _Suspect:
    shapes: Sequence[Complexes]
    finding: Callable[[Complexes], Finding]
    """Takes the fitted factor of each shape."""
    least: float = 0.0
    """A sound bench may have a factor up to this."""


def suspect_finding(fit: AntennaFit) -> Finding | None:
    """The harmful error that explains most of what the antenna does not, if there is one."""
    best, least = None, _LEFT * rms(fit.rest)
    for suspect in _suspects(fit):
        shapes = np.array(suspect.shapes)
        rests = np.array([(shape - fit.explained(shape)).ravel() for shape in shapes]).T
        factors = np.asarray(np.linalg.lstsq(rests, fit.rest.ravel())[0], complex)
        left = rms(fit.rest.ravel() - rests @ factors)
        is_harmful = rms(np.tensordot(factors, shapes, 1)) > _HARMFUL * fit.level
        if left < least and is_harmful and np.abs(factors).max() > suspect.least:
            best, least = suspect.finding(factors), left
    return best


def _suspects(fit: AntennaFit) -> Iterator[_Suspect]:
    top = np.linalg.norm(fit.readings, axis=0).max()
    constants = [top * np.ones_like(fit.readings) * pick[:, None, None] for pick in np.eye(2)]
    yield _Suspect(constants, _leakage)
    for axis in (0, 1):
        spline = scipy.interpolate.CubicSpline(fit.grid[axis], fit.readings - fit.rest, axis + 1)
        slope = spline(fit.grid[axis], 1)
        signs = np.expand_dims((-1) ** np.arange(len(fit.grid[1 - axis])), axis)
        yield _Suspect([slope * signs / 2], _rows_shifted(fit, axis))
        if fit.surface == SPHERE and axis == 0:
            yield _Suspect([slope], _zero_of_theta, _SOUND_ZERO)
    if fit.surface == SPHERE:  # at a pole, both polarisations read the same field
        imbalance = (fit.readings - fit.rest) * np.array([-0.5, 0.5])[:, None, None]
        yield _Suspect([imbalance], _channels_unequal, _SOUND_IMBALANCE)


def _leakage(factors: Complexes) -> Finding:
    return doubt(
        "leakage",
        f"A constant signal leaks into the receiver, at {level(np.abs(factors).max())} against the "
        "strongest reading. Tighten the connectors, and look for it with a load in the antenna's "
        "place.",
    )


def _rows_shifted(fit: AntennaFit, axis: int) -> Callable[[Complexes], Finding]:
    along = fit.surface.coordinates[axis]
    return lambda factors: doubt(
        "rows-shifted",
        f"Alternate rows along {along.name} seem to be shifted by about "
        f"{along.in_unit(abs(factors[0])):.2g} {along.unit} against each other, as by backlash or "
        "lag. Correct their positions, or scan every row in the same direction.",
    )


def _zero_of_theta(factors: Complexes) -> Finding:
    return doubt(
        "theta-zero-wrong",
        f"The readings do not meet at the poles, as if θ were off by about "
        f"{np.degrees(abs(factors[0])):.2g}°. Check that at θ = 0 the roll axis points at the "
        "probe, and that the two axes cross.",
    )


def _channels_unequal(factors: Complexes) -> Finding:
    ratio = (2 + factors[0]) / (2 - factors[0])
    return doubt(
        "channels-unequal",
        f"The readings do not meet at the poles, as if phi were read about "
        f"{abs(decibels(ratio)):.1f} dB {'higher' if abs(ratio) > 1 else 'lower'} than theta, and "
        f"{abs(np.angle(ratio, deg=True)):.0f}° out of phase. Calibrate the probe's two channels "
        "against each other, or look for drift between the two scans, or for a strong echo.",
    )
