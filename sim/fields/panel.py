"""A dielectric panel before an antenna, which the changer brings in.

The antenna's plane waves pass a uniform panel exactly. Where the panel is thicker or thinner,
the field behind it changes as it would behind a uniform one of that thickness. A grid of
magnetic dipoles carries that field on. Nothing returns to the antenna.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from sim.fields import dipoles
from sim.fields.antenna import KEPT_BIASES, Antenna, nearest_bias
from sim.fields.fresnel import Sheet, stack_response
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, Complexes, wavenumber

# The grid of magnetic dipoles; judgements.
_MARGIN_WAVELENGTHS = 5  # round the antenna; its outer half fades out
_SPACING_WAVELENGTHS = 0.42  # under a half, so that the grid has no grating lobe
_BEYOND_THE_BAND = 2  # an octave from the band, the grid no longer describes the field


@dataclass(frozen=True)
class CoveredAntenna:
    antenna: Antenna
    sheets: Sequence[Sheet]
    distance: float
    """From the antenna to the grid of dipoles."""
    thicker: Callable[[Floats, Floats], Floats]
    """What is added to the first sheet, by x and y."""
    seats: tuple[float, float]
    """The changer's position without the panel, and with it."""
    band: tuple[float, float]

    @cached_property
    def _grid(self) -> list[Floats]:
        """The x and the y of the dipoles."""
        longest, shortest = (LIGHT_SPEED / frequency for frequency in self.band)
        step = _SPACING_WAVELENGTHS * shortest
        margin = _MARGIN_WAVELENGTHS * longest
        half_widths = self.antenna.positions[:, :2].max(axis=0) + margin + self.distance
        counts = [int(half_width / step) for half_width in half_widths]
        return [step * np.arange(-count, count + 1, dtype=np.float64) for count in counts]

    @cached_property
    def _positions(self) -> Floats:
        return np.array(np.meshgrid(*self._grid, self.distance, indexing="ij")).reshape(3, -1).T

    @cached_property
    def _moments(self) -> dipoles.PerWavenumber:
        return dipoles.PerWavenumber(self._equivalent_dipoles)

    @cached_property
    def _biased(self) -> Callable[[float], "CoveredAntenna"]:
        return lru_cache(KEPT_BIASES)(
            lambda volts: replace(self, antenna=self.antenna.biased(volts))
        )

    def _equivalent_dipoles(self, k: float) -> Complexes:
        """By the equivalence principle, a cell of area A radiates as m = −(k²/2π)·A·(ẑ × E)."""
        frequency = k * LIGHT_SPEED / (2 * np.pi)
        x, y = self._grid
        along_x, along_y = self._behind_uniform(frequency)
        everywhere = np.full(along_x.shape, frequency)
        first, *others = self.sheets
        depth = np.maximum(first.thickness + self.thicker(x[:, None], y), 0)
        _, local = stack_response([replace(first, thickness=depth), *others], everywhere)
        _, uniform = stack_response(self.sheets, everywhere)
        window = np.outer(self._fade(x), self._fade(y))
        area = (x[1] - x[0]) ** 2
        scale = -(k**2) / (2 * np.pi) * area * window * local / uniform
        moments = np.zeros((scale.size, 6), complex)
        moments[:, 3] = (-along_y * scale).ravel()
        moments[:, 4] = (along_x * scale).ravel()
        return moments

    def _fade(self, axis: Floats) -> Floats:
        """1 inside, and falling as sin² to 0 at both ends, so that no edge diffracts."""
        width = _MARGIN_WAVELENGTHS * LIGHT_SPEED / self.band[0] / 2
        from_edge = axis[-1] - np.abs(axis)
        return np.asarray(np.sin(np.pi / 2 * np.minimum(from_edge / width, 1)) ** 2)

    def _behind_uniform(self, frequency: float) -> Complexes:
        """Ex and Ey on the grid, shaped (2, x, y), by Weyl's sum over the visible plane waves:

            E = −(1/2π) ∬ T·F(u, v)·exp(−jk(ux + vy + wz)) du dv / w

        u, v and w are direction cosines. The panel's T differs for the TE and TM parts of F.
        """
        k = wavenumber(frequency)
        x, y = self._grid
        # So many that the sum repeats only after twice the grid's width; even, so none is normal.
        count = int(k * max(x[-1], y[-1]) * 2 / np.pi) * 2
        cosines = (np.arange(count) + 0.5) * 2 / count - 1
        u, v = np.meshgrid(cosines, cosines, indexing="ij")
        visible = np.hypot(u, v) < 1
        u, v = u[visible], v[visible]
        sine = np.hypot(u, v)
        w = np.sqrt(1 - sine**2)
        te_direction = np.column_stack([-v, u, np.zeros(u.shape)]) / sine[:, None]
        wave = self.antenna.far_field(frequency, np.column_stack([u, v, w]))
        te_part = te_direction * (te_direction * wave).sum(axis=1, keepdims=True)
        tm_part = wave - te_part
        frequencies, incidence = np.full(u.shape, frequency), np.arccos(w)
        _, te_passes = stack_response(self.sheets, frequencies, incidence, parallel=False)
        _, tm_passes = stack_response(self.sheets, frequencies, incidence, parallel=True)
        passed = te_part.T * te_passes + tm_part.T * tm_passes
        spectrum = np.zeros((3, count, count), complex)
        spectrum[:, visible] = passed * np.exp(-1j * k * w * self.distance) / w
        to_x = np.exp(-1j * k * np.outer(x, cosines))
        to_y = np.exp(-1j * k * np.outer(y, cosines))
        du_dv = (2 / count) ** 2
        return np.asarray(to_x @ spectrum[:2] @ to_y.T * (-du_dv / (2 * np.pi)))

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        """A sweep far beyond the band, as after a preset, gets the bare antenna's field."""
        changer = pose["changer"][0]
        bare, covered = self.seats
        low, high = (wavenumber(frequency) for frequency in self.band)
        fits_grid = low / _BEYOND_THE_BAND < k.min() and k.max() < high * _BEYOND_THE_BAND
        if abs(changer - bare) < abs(changer - covered) or not fits_grid:
            return self.antenna.field(k, points, pose)
        moments = self._biased(nearest_bias(pose))._moments(k)
        return dipoles.radiate(k, points, self._positions, moments)
