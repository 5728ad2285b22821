"""The null of a difference pattern: a deep dip between two neighbouring lobes of like height."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.patterns.directions import Directions
from analysis.patterns.power import Peak, Power
from analysis.units import decibels

# These are judgements. Lengths are in half-power widths of the higher lobe.
TWIN_SHARE = 0.4
"""Of the peak's power, −4 dB. No side lobe of a sum pattern comes so high."""
_DIP_SHARE = 0.1  # −10 dB
_REACH = 2.5  # the lobes of a uniform aperture's difference pattern lie 1.8 widths apart
_FARTHEST = math.pi / 2  # in steps; a dipole's opposite sides are no pair of lobes
_RAYS = np.radians(np.arange(0, 360, 15))[:, None]
_ALONG_A_RAY = np.linspace(0, 1, 33)
_NEAR = 0.3  # the rays find the twin, and the line to it finds the null, within this
_ZOOMS = 7  # each narrows the search fourfold
_ZOOM_POINTS = np.linspace(-1, 1, 9)
# A step of one width costs the search for the null so much of the peak's power, and so many times
# the power where it started. The second outweighs what the lobes' flanks take off along a valley.
_COST_OF_PEAK = 0.02
_COST_OF_START = 4
_PASSES = 3


@dataclass(frozen=True)
class Null:
    direction: Directions
    """One direction, of shape ()."""
    depth_db: float
    """The level there against the peak, and so negative."""


def find_null(power: Power, peak: Peak, widths: tuple[float, float]) -> Null | None:
    """The null beside the peak, or None unless a twin lobe lies beyond it."""
    if np.isnan(widths).all():
        return None
    lobe = np.nan_to_num(widths, nan=np.nanmax(widths))
    twin = _twin(power, peak, lobe)
    if twin is None:
        return None
    direction = _lowest_between(power, peak.direction, twin)
    for _ in range(_PASSES):
        direction = _lowest_nearby(power, peak, direction, lobe)
    if not power.pattern.valid(direction):
        return None
    return Null(direction, float(decibels(np.sqrt(power.at(direction) / peak.power))))


def _twin(power: Power, peak: Peak, lobe: Floats) -> Directions | None:
    """The top of the highest lobe that rays from the peak meet beyond a deep dip."""
    reach_x, reach_y = np.minimum(_REACH * lobe, _FARTHEST)
    rays = power.geometry.moved(
        peak.direction,
        reach_x * np.cos(_RAYS) * _ALONG_A_RAY,
        reach_y * np.sin(_RAYS) * _ALONG_A_RAY,
    )
    shares = power.at(rays) / peak.power * rays.visible
    is_beyond_a_dip = np.minimum.accumulate(shares, axis=1) < _DIP_SHARE
    beyond = np.where(is_beyond_a_dip, shares, 0)
    best = np.unravel_index(beyond.argmax(), beyond.shape)
    if beyond[best] < TWIN_SHARE or not power.pattern.valid(rays[best]):
        return None
    return power.climb(rays[best], _NEAR * lobe.max()).direction


def _lowest_between(power: Power, one: Directions, other: Directions) -> Directions:
    line = power.geometry.line(one, other, len(_ALONG_A_RAY))
    return line[power.at(line).argmin()]


def _lowest_nearby(power: Power, peak: Peak, start: Directions, lobe: Floats) -> Directions:
    """The null of two lobes is a valley, and that of a ring a point.

    A cost on the way from `start` lets the search reach the point, but not run along the valley.
    """
    cost = _COST_OF_PEAK * peak.power + _COST_OF_START * power.at(start)
    best_x, best_y, half_side = 0.0, 0.0, _NEAR
    for _ in range(_ZOOMS):
        x, y = np.meshgrid(best_x + half_side * _ZOOM_POINTS, best_y + half_side * _ZOOM_POINTS)
        around = power.geometry.moved(start, lobe[0] * x, lobe[1] * y)
        best = np.unravel_index(np.argmin(power.at(around) + cost * (x**2 + y**2)), x.shape)
        best_x, best_y = x[best], y[best]
        half_side /= (len(_ZOOM_POINTS) - 1) / 2
    return around[best]
