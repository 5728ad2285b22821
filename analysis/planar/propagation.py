"""The tangential field in any other plane, from the probe-corrected plane waves."""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.planar.transform import FarField, forward_cosine, ludwig_basis

_OVERSAMPLING = 2  # the field repeats every so many scan lengths


class PlaneWaves:
    """Only those that propagate: going back, evanescent ones would grow from noise."""

    def __init__(self, far: FarField, farthest: float = 0.0) -> None:
        scan = far.scan
        self._k = scan.k
        # Room for the antenna, the scan, and the beam's spread on the way to the farthest plane.
        spread = max(_OVERSAMPLING, min(1 + farthest / scan.distance, 8))
        periods = [spread * 2 * np.abs(axis).max() for axis in (scan.x, scan.y)]
        self._u, self._v = (
            scan.wavelength
            / period
            * np.arange(-(n := int(period / max(2 * step, scan.wavelength))), n + 1)
            for period, step in zip(periods, scan.steps, strict=True)
        )
        u, v = np.meshgrid(self._u, self._v, indexing="ij")
        self._w, visible = forward_cosine(u, v), np.hypot(u, v) < 1
        u, v = u[visible], v[visible]
        self._amplitudes = np.zeros((2, *visible.shape), complex)
        tangential = np.einsum("cn,cin->in", far.sound(u, v), ludwig_basis(u, v)[:, :2])
        scale = 2 * np.pi / (1j * self._k * self._w[visible] * periods[0] * periods[1])
        self._amplitudes[:, visible] = tangential * scale

    def field(self, x: Floats, y: Floats, z: float) -> Complexes:
        """Ex and Ey, shaped (2, x, y)."""
        along_x, along_y = (
            np.exp(-1j * self._k * np.outer(*pair)) for pair in ((x, self._u), (self._v, y))
        )
        return np.asarray(
            along_x @ (self._amplitudes * np.exp(-1j * self._k * self._w * z)) @ along_y
        )
