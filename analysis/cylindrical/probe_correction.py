"""What a probe on the cylinder reads of each cylindrical wave.

The probe is mounted at α = 0. Its pattern towards −n, in components along α and e and with no
conjugate, is Σ p_μ(e)·exp(jμα). Of the far field f_m(e)·exp(jmα) it then reads

    (π/2jk) · f_m · Σ_μ p_μ·(−j)^(m+μ)·H_(m+μ)(kR·cos e)

with H the Hankel function of the second kind. This holds for any probe. Echoes between the probe
and the antenna are ignored.
"""

import math

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.cylindrical.angles import directions_at, unit_vectors
from analysis.cylindrical.scan import CylinderScan
from analysis.patterns.directions import Directions
from analysis.patterns.polarization import ludwig_basis
from analysis.patterns.probes import ProbeModel
from analysis.units import TURN

_MOUNTINGS = np.array([[[1, 0, 0], [0, -1, 0], [0, 0, -1]], [[0, 1, 0], [1, 0, 0], [0, 0, -1]]])
"""The probe's own x, y and z, for the polarisations azimuth and y."""
_HIGHEST_HARMONIC = 24  # that of a probe seven wavelengths wide
_AZIMUTHS = TURN * (np.arange(72) + 0.5) / 72  # none is straight behind, where Ludwig-3 is singular
_ELEVATION_STEP = math.radians(3)  # of the probe's harmonics, which are interpolated
_LARGEST_HANKEL = 1e30  # stands for all above it: the antenna has nothing in such an order
# These are judgements.
_MOST_AMPLIFICATION = 30  # by H, of an error in a harmonic of the probe
_WEIGHT_BEHIND = 1e-3  # against that of boresight, in the fit of those harmonics
_SMOOTHING = 1e-4  # holds them down where the pattern is not known


def coupling(
    probe: ProbeModel, scan: CylinderScan, antenna_radius: float, highest: int, elevations: Floats
) -> Complexes:
    """The factors on f_m, shaped (polarisation, component, m, e) for m from −highest up."""
    count = math.ceil(np.ptp(elevations) / _ELEVATION_STEP) + 2
    knots = np.linspace(elevations.min(), elevations.max(), count)
    harmonics = _harmonics(probe, scan, antenna_radius, knots)
    harmonics = scipy.interpolate.CubicSpline(knots, harmonics, axis=2)(elevations)

    waves = _outgoing(highest + _HIGHEST_HARMONIC, scan.k * scan.radius * np.cos(elevations))
    shifted = np.lib.stride_tricks.sliding_window_view(waves, 2 * highest + 1, axis=1)  # (e, μ, m)
    sums = harmonics.transpose(2, 0, 1, 3) @ shifted[:, None]
    return np.asarray(np.pi / (2j * scan.k) * sums.transpose(1, 2, 3, 0))


def _outgoing(highest: int, x: Floats) -> Complexes:
    """(−j)^m·H_m(x) for m from −highest to highest, shaped (x, m). It is even in m."""
    hankel = np.empty((len(x), highest + 1), complex)
    hankel[:, :2] = scipy.special.hankel2([0, 1], x[:, None])
    for m in range(1, highest):  # this recurrence is stable, and far faster than SciPy's function
        following = 2 * m / x * hankel[:, m] - hankel[:, m - 1]
        hankel[:, m + 1] = following / np.maximum(np.abs(following) / _LARGEST_HANKEL, 1)
    waves = hankel * (-1j) ** (np.arange(highest + 1) % 4)
    return np.hstack([waves[:, :0:-1], waves])


def _harmonics(
    probe: ProbeModel, scan: CylinderScan, antenna_radius: float, elevations: Floats
) -> Complexes:
    """p_μ, shaped (polarisation, component, e, μ).

    They are fitted, mostly to the probe's front, since a model is crude behind and a measured
    pattern may end early. Each is held down by as much as H would raise its error.
    """
    directions = directions_at(_AZIMUTHS, elevations[:, None])
    patterns = np.array([_mounted(probe, scan.frequency, axes, directions) for axes in _MOUNTINGS])
    is_known = patterns.any(axis=1).all(axis=0)
    weights = is_known * (np.cos(_AZIMUTHS / 2) ** 4 + _WEIGHT_BEHIND) / len(_AZIMUTHS)

    mu = np.arange(-_HIGHEST_HARMONIC, _HIGHEST_HARMONIC + 1)
    own = np.rint(scan.k * antenna_radius * np.cos(elevations)).astype(int)[:, None]
    highest = int(own.max()) + _HIGHEST_HARMONIC
    hankel = np.abs(_outgoing(highest, scan.k * scan.radius * np.cos(elevations))[:, highest:])
    raised = np.take_along_axis(hankel, own + np.abs(mu), axis=1)
    growth = raised / raised[:, [_HIGHEST_HARMONIC]] - 1
    penalties = (growth / _MOST_AMPLIFICATION) ** 4 + _SMOOTHING**2 * (1 + mu**4)

    waves = np.exp(1j * np.outer(_AZIMUTHS, mu))
    projection = waves.conj().T * weights[:, None]
    fit = np.linalg.solve(projection @ waves + penalties[:, None] * np.eye(len(mu)), projection)
    return np.asarray(np.einsum("ema,pcea->pcem", fit, patterns))


def _mounted(
    probe: ProbeModel, frequency: float, axes: Floats, directions: Directions
) -> Complexes:
    """The probe's pattern against those directions, in their components along α and e."""
    own = Directions(*np.tensordot(axes, -directions.vectors, 1))
    ludwig = probe.pattern(frequency, own.u, own.v, own.w)
    field = np.tensordot(axes.T, (ludwig[:, None] * ludwig_basis(own)).sum(axis=0), 1)
    return np.asarray((unit_vectors(directions) * field).sum(axis=1))
