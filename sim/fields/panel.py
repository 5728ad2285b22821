"""A dielectric panel before an antenna, which the changer brings in.

The antenna's plane waves pass a uniform panel exactly. Where the panel is thicker or thinner,
the field behind it changes as it would behind a uniform one of that thickness. A sheet of
magnetic dipoles carries that field on. Nothing returns to the antenna.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sim.fields import dipoles
from sim.fields.antenna import Antenna
from sim.fields.fresnel import Sheet, stack_response
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, Complexes

_MARGIN_WAVELENGTHS = 5  # of the sheet, round the antenna; its outer half fades out
_SPACING_WAVELENGTHS = 0.42


@dataclass(frozen=True)
class CoveredAntenna:
    antenna: Antenna
    sheets: Sequence[Sheet]
    distance: float
    thicker: Callable[[Floats, Floats], Floats]
    """What is added to the first sheet, by x and y."""
    seats: tuple[float, float]
    """The changer's position without the panel, and with it."""
    band: tuple[float, float]

    @cached_property
    def _axes(self) -> list[Floats]:
        longest, shortest = (LIGHT_SPEED / frequency for frequency in self.band)
        step, margin = _SPACING_WAVELENGTHS * shortest, _MARGIN_WAVELENGTHS * longest
        halves = self.antenna.positions[:, :2].max(axis=0) + margin + self.distance
        return [
            step * np.arange(-int(half / step), int(half / step) + 1, dtype=np.float64)
            for half in halves
        ]

    @cached_property
    def _positions(self) -> Floats:
        return np.array(np.meshgrid(*self._axes, self.distance, indexing="ij")).reshape(3, -1).T

    @cached_property
    def _moments(self) -> dipoles.PerWavenumber:
        return dipoles.PerWavenumber(self._sheet)

    def _sheet(self, k: float) -> Complexes:
        frequency, (x, y) = k * LIGHT_SPEED / (2 * np.pi), self._axes
        along_x, along_y = self._behind_uniform(frequency)
        everywhere = np.full(along_x.shape, frequency)
        first, *others = self.sheets
        depth = np.maximum(first.thickness + self.thicker(x[:, None], y), 0)
        local, uniform = (
            stack_response(sheets, everywhere)[1]
            for sheets in ([replace(first, thickness=depth), *others], self.sheets)
        )
        fading = _MARGIN_WAVELENGTHS * LIGHT_SPEED / self.band[0] / 2
        window = np.outer(
            *(np.sin(np.pi / 2 * np.minimum((a[-1] - np.abs(a)) / fading, 1)) ** 2 for a in (x, y))
        )
        scale = -(k**2) / (2 * np.pi) * (x[1] - x[0]) ** 2 * window * local / uniform
        moments = np.zeros((scale.size, 6), complex)
        moments[:, 3], moments[:, 4] = (-along_y * scale).ravel(), (along_x * scale).ravel()
        return moments

    def _behind_uniform(self, frequency: float) -> Complexes:
        """Ex and Ey on the sheet, by Weyl's sum over plane waves."""
        k, (x, y) = 2 * np.pi * frequency / LIGHT_SPEED, self._axes
        count = int(k * max(x[-1], y[-1]) * 2 / np.pi) * 2
        cosines = (np.arange(count) + 0.5) * 2 / count - 1
        u, v = np.meshgrid(cosines, cosines, indexing="ij")
        visible = np.hypot(u, v) < 1
        u, v = u[visible], v[visible]
        sine = np.hypot(u, v)
        w, across = np.sqrt(1 - sine**2), np.column_stack([-v, u, 0 * u]) / sine[:, None]
        wave = self.antenna.far_field(frequency, np.column_stack([u, v, w]))
        normal = across * (across * wave).sum(axis=1, keepdims=True)
        passed = sum(
            part.T * stack_response(self.sheets, np.full(u.shape, frequency), np.arccos(w), tm)[1]
            for part, tm in ((normal, False), (wave - normal, True))
        )
        spectrum = np.zeros((3, count, count), complex)
        spectrum[:, visible] = passed * np.exp(-1j * k * w * self.distance) / w
        to_x, to_y = (np.exp(-1j * k * np.outer(axis, cosines)) for axis in (x, y))
        return np.asarray(to_x @ spectrum[:2] @ to_y.T * (-((2 / count) ** 2) / (2 * np.pi)))

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        bare, covered = (abs(pose["changer"][0] - seat) for seat in self.seats)
        if bare < covered:
            return self.antenna.field(k, points, pose)
        return dipoles.radiate(k, points, self._positions, self._moments(k))
