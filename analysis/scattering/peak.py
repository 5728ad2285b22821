"""The highest level in a valid region, and how well its direction is known.

Unlike an antenna's beam, this peak may be a ridge, a plateau, one of several that are nearly
equal, or the region's edge.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.patterns.directions import Directions
from analysis.planar.validity import ValidRegion
from analysis.scattering.field import ScatteredField

# These numbers are judgements. A lobe is the wavelength over the target's size, in u and v.
_SAMPLES_PER_LOBE = 4  # they then miss a top by less than 0.5 dB
_SAMPLES = (31, 301)  # the fewest and the most, along each side of the region
_CANDIDATES = 12
_CANDIDATE_LEVEL = 0.7  # of the highest sample's amplitude
_CLIMBS = 9  # each halves the step
_HALVINGS = 14  # in the search for the region's edge
_ALIGNMENT = 1e-3  # rad: that of a target on its mount
_RING_RADII = np.geomspace(1e-4, 0.3, 36)  # in u and v
_RING_TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)


@dataclass(frozen=True)
class ValidPeak:
    direction: Directions
    """One direction, of shape ()."""
    amplitude: float
    rivals: Directions
    """Other valid directions: a grid, the lesser peaks, and rings round this one."""
    rival_amplitudes: Floats
    scan_lobe: float
    """The distance in u and v over which a field changes that fills the scan."""
    target_lobe: float
    """The same for a field that comes from the target."""

    @property
    def _distances(self) -> Floats:
        return np.hypot(self.rivals.u - self.direction.u, self.rivals.v - self.direction.v)

    @property
    def surroundings(self) -> Directions:
        """The directions whose errors are like the peak's."""
        return self.rivals[self._distances < self.scan_lobe]

    def angle_uncertainties(self, from_outside: float, from_target: float) -> tuple[float, float]:
        """Of θ and φ. The amplitude's errors are given as rms shares, by where they come from.

        A rival contends if the peak's lead over it is within the rms error of that lead. On a
        round peak, the furthest contender lies two standard deviations away.
        """
        differences = [
            math.sqrt(2) * error * np.minimum(self._distances / lobe, 1)
            for error, lobe in ((from_outside, self.scan_lobe), (from_target, self.target_lobe))
        ]
        lead_error = self.amplitude * np.hypot(*differences)
        contenders = self.rivals[self.amplitude - self.rival_amplitudes <= lead_error]
        turns = np.angle(np.exp(1j * (contenders.phi - self.direction.phi)))
        theta = float(self.direction.theta)
        tilts = contenders.theta - theta
        return (
            math.hypot(np.abs(tilts).max() / 2, _ALIGNMENT),
            math.hypot(np.abs(turns).max() / 2, _ALIGNMENT / max(math.sin(theta), _ALIGNMENT)),
        )


def find_peak(field: ScatteredField) -> ValidPeak | None:
    """None if no direction is valid."""
    region = field.far.region
    width = max(np.ptp(np.sin(angles)) for angles in (region.x_angles, region.y_angles))
    count = int(np.clip(_SAMPLES_PER_LOBE * width * field.size / field.scan.wavelength, *_SAMPLES))
    grid = region.middle(1.0, count)
    valid = region.contains(grid)
    levels = np.zeros(grid.size)
    if valid.any():
        levels[valid] = field.amplitude(grid[valid])
    if not levels.any():
        return None
    inside = Directions.ahead(grid.u[valid].mean(), grid.v[valid].mean())

    def moved(start: Directions, along_u: Floats, along_v: Floats) -> Directions:
        """Shaped (start, step)."""
        return _drawn_in(region, inside, start.u[:, None] + along_u, start.v[:, None] + along_v)

    tops = grid[_tops(levels.reshape(count, count))]
    square = np.reshape(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2), (2, -1))
    for climb in range(_CLIMBS):
        around = moved(tops, *square * width / count / 2**climb)
        tops = around[np.arange(tops.size), field.amplitude(around).argmax(axis=1)]
    best = tops[[field.amplitude(tops).argmax()]]

    circles = np.outer(_RING_RADII, np.exp(1j * _RING_TURNS)).ravel()
    rings = moved(best, circles.real, circles.imag)[0]
    others = Directions(*np.hstack([tops.vectors, rings.vectors]))
    amplitudes = field.amplitude(others)
    return ValidPeak(
        direction=best[0],
        amplitude=float(amplitudes[: tops.size].max()),
        rivals=Directions(*np.hstack([others.vectors, grid[valid].vectors])),
        rival_amplitudes=np.r_[amplitudes, levels[valid]],
        scan_lobe=field.far.lobe_width / field.far.flat,
        target_lobe=field.scan.wavelength / field.size,
    )


def _tops(levels: Floats) -> list[int]:
    """The flat indices of the highest samples that no neighbour exceeds."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(levels, 1), (3, 3)).max(axis=(2, 3))
    tops = np.flatnonzero((levels == around) & (levels >= _CANDIDATE_LEVEL * levels.max()))
    return list(tops[levels.flat[tops].argsort()[-_CANDIDATES:]])


def _drawn_in(region: ValidRegion, inside: Directions, u: Floats, v: Floats) -> Directions:
    """Those directions. Any beyond the region is moved towards `inside`, as far as its edge."""

    def at(share: Floats) -> Directions:
        return Directions.ahead(
            inside.u + share * (u - inside.u), inside.v + share * (v - inside.v)
        )

    share = region.contains(Directions.ahead(u, v)).astype(float)
    if not share.all():
        for halving in range(1, _HALVINGS + 1):
            further = np.minimum(share + 0.5**halving, 1)
            share = np.where(region.contains(at(further)), further, share)
    return at(share)
