"""Arrays of dipoles and the probes that scan them, in closed form. Lengths are in metres."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize

C = 299_792_458.0
MOUNTS = {"x": np.diag([1, -1, -1]), "y": np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])}
"""The probe's own axes in the scanner's, for each polarisation."""


@dataclass(frozen=True)
class Array:
    """An electric and a crossed magnetic dipole at each point of a lattice, in the plane z = 0."""

    x: np.ndarray
    y: np.ndarray
    currents: np.ndarray
    """Shaped (x, y)."""
    jones: np.ndarray
    electric: float
    magnetic: float
    """With equal parts of both, an element is a Huygens source."""
    k: float

    @property
    def moments(self):
        along = np.array([*self.jones, 0])
        return self.electric * along, self.magnetic * np.cross([0, 0, 1], along)

    def near(self, x, y, z):
        """Ex and Ey on a grid, shaped (2, x, y)."""
        (px, py, _), (mx, my, _) = self.moments
        dx = (x[:, None] - self.x).astype(np.float32)[:, None, :, None]
        dy = (y[:, None] - self.y).astype(np.float32)[None, :, None, :]
        r = np.sqrt(dx**2 + dy**2 + np.float32(z) ** 2)
        kr = np.float32(self.k) * r
        wave = (np.cos(kr) - 1j * np.sin(kr)) / r
        inductive = 1j / kr + 1 / kr**2
        radial = (3 * inductive - 1) * wave * (dx * complex(px) + dy * complex(py)) / r**2
        terms = ((1 - inductive) * wave, (1 - 1j / kr) * wave / r, radial * dx, radial * dy)
        currents = self.currents.astype(np.complex64).ravel()
        along, curl, out_x, out_y = (t.reshape(len(x), len(y), -1) @ currents for t in terms)
        return np.array([px * along + out_x + z * my * curl, py * along + out_y - z * mx * curl])

    def far(self, u, v):
        """The Ludwig-3 components of r·E, shaped (2, ...)."""
        u, v = np.broadcast_arrays(u, v)
        w = np.sqrt(np.maximum(1 - u**2 - v**2, 0))
        outward = np.stack([u, v, w], -1)
        electric, magnetic = self.moments
        element = electric - np.cross(outward, magnetic)
        along_x, along_y = (
            np.exp(1j * self.k * a[..., None] * b) for a, b in ((u, self.x), (v, self.y))
        )
        factor = ((along_x @ self.currents) * along_y).sum(-1)
        ludwig_x = np.stack([1 - u * u / (1 + w), -u * v / (1 + w), -u], -1)
        ludwig_y = np.stack([-u * v / (1 + w), 1 - v * v / (1 + w), -v], -1)
        return factor * np.array([(element * unit).sum(-1) for unit in (ludwig_x, ludwig_y)])

    def co_power(self, u, v):
        return np.abs(np.tensordot(self.jones.conj(), self.far(u, v), 1)) ** 2

    def total_power(self, u, v):
        return (np.abs(self.far(u, v)) ** 2).sum(axis=0)

    def mean_power(self):
        """Over the sphere, of an antenna that radiates nothing behind."""
        nodes, weights = np.polynomial.legendre.leggauss(48)
        theta, phi = (nodes[:, None] + 1) * np.pi / 4, np.arange(128) * np.pi / 64
        power = self.total_power(np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi))
        return np.pi / 8 * (weights * np.sin(theta[:, 0])) @ power.mean(axis=1)


def peak_of(power, start):
    """The direction cosines of the peak near `start`, and its power."""
    found = minimize(lambda at: -np.log(power(*at)), start, options={"gtol": 1e-4})
    return found.x, np.exp(-found.fun)


def cut_figures(array, peak, axis, sines):
    """The beamwidth in degrees, and the highest side lobe in dB if it is well within `sines`."""

    def power(along):
        at = (along, peak[1]) if axis == 0 else (peak[0], along)
        return array.co_power(*at) / array.co_power(*peak)

    along = np.linspace(-1, 1, 1201) * np.sqrt(1 - peak[1 - axis] ** 2)
    level = power(along)
    below = along[level < 0.5]
    ends = [
        brentq(lambda at: power(at) - 0.5, peak[axis], side, xtol=1e-6)
        for side in (below[below < peak[axis]].max(), below[below > peak[axis]].min())
    ]
    one, other = ([end, peak[1 - axis], np.sqrt(1 - end**2 - peak[1 - axis] ** 2)] for end in ends)
    is_top = (level > np.roll(level, 1)) & (level > np.roll(level, -1)) & (level < 0.5)
    highest = np.argmax(level * is_top)
    is_inside = is_top.any() and 0.8 * sines[0] < along[highest] < 0.8 * sines[1]
    dip = level[(along - along[highest]) * (along - peak[axis]) <= 0].min()
    lobe_db = 10 * np.log10(level[highest]) if is_inside and dip < 0.7 * level[highest] else np.nan
    return np.degrees(np.arccos(np.dot(one, other))), lobe_db


def probed(array, probe, x, y, z):
    """S21 for each polarisation. `probe` lists the places and strengths of dipoles along its x."""
    if len(probe) == 1:
        return probe[0][1] * array.near(x, y, z) / (2 * array.k)
    readings = np.zeros((2, len(x), len(y)), complex)
    for number, axes in enumerate(MOUNTS.values()):
        for place, strength in probe:
            dx, dy, dz = place @ axes
            readings[number] += strength * array.near(x + dx, y + dy, z + dz)[number]
    return readings / (2 * array.k)


def probe_rows(probe, frequency):
    """The columns of a probe's pattern file."""
    theta, phi = (a.ravel() for a in np.meshgrid(np.arange(0, 91, 5.0), np.arange(0, 360, 15.0)))
    t, p = np.radians([theta, phi])
    outward = np.column_stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    k = 2 * np.pi * frequency / C
    factor = sum(strength * np.exp(1j * k * outward @ place) for place, strength in probe)
    e_theta, e_phi = factor * np.cos(t) * np.cos(p), -factor * np.sin(p)
    return {
        "frequency_hz": np.full(theta.shape, frequency),
        "theta_deg": theta,
        "phi_deg": phi,
        "e_theta_re": e_theta.real,
        "e_theta_im": e_theta.imag,
        "e_phi_re": e_phi.real,
        "e_phi_im": e_phi.imag,
    }
