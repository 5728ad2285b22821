"""An array on a turntable before a distant probe, in closed form. Units are SI, and degrees."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

C = 299_792_458.0


def frame(theta_deg, phi_deg):
    """The unit vectors along r, θ and φ, shaped (θ, 3)."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    sine, cosine = np.sin(theta), np.cos(theta)
    return (
        np.stack([sine * np.cos(phi), sine * np.sin(phi), cosine], -1),
        np.stack([cosine * np.cos(phi), cosine * np.sin(phi), -sine], -1),
        np.stack([-np.sin(phi), np.cos(phi), 0 * phi], -1),
    )


@dataclass(frozen=True)
class Antenna:
    """An electric and a crossed magnetic dipole at each point of a lattice in the plane z = 0."""

    size: tuple
    counts: tuple
    jones: tuple = (1, 0)
    magnetic: float = 0.9
    """Against the electric part. With 1 nothing goes behind, and with 0 it is a plain dipole."""
    tapers: tuple = (0.0, 1.0)
    """From uniform to a cosine, along x and y."""
    flare: float = np.inf
    """The length of a horn, whose rim lags."""
    steer: tuple = (0.0, 0.0)
    """The sines of the beam's angles towards x and y."""
    efficiency: float = 1.0

    def line(self, axis, k):
        """The places and currents along x or y."""
        shares = (np.arange(self.counts[axis]) + 0.5) / self.counts[axis] - 0.5
        places = shares * self.size[axis]
        taper = 1 - self.tapers[axis] * (1 - np.cos(np.pi * shares))
        lag = places * self.steer[axis] + places**2 / (2 * self.flare)
        return places, taper * np.exp(-1j * k * lag)

    def element(self, outward):
        """The field of one element, shaped as `outward`."""
        moment = np.array([*self.jones, 0])
        across = moment - outward * (outward @ moment)[..., None]
        return across - self.magnetic * np.cross(outward, np.cross([0, 0, 1], moment))

    def _unscaled(self, outward, k):
        factor = 1
        for axis in (0, 1):
            places, currents = self.line(axis, k)
            factor = factor * (np.exp(1j * k * outward[..., axis, None] * places) @ currents)
        return self.element(outward) * factor[..., None]

    @cached_property
    def _scales(self):
        return {}

    def scale(self, frequency):
        """The factor that makes the far field's power the gain."""
        if frequency not in self._scales:
            k = 2 * np.pi * frequency / C
            rings = int(k * np.hypot(*self.size) / 2) + 6
            nodes, weights = np.polynomial.legendre.leggauss(rings)
            theta, phi = np.degrees(np.arccos(nodes)), np.arange(2 * rings) * 180 / rings
            power = np.abs(self._unscaled(frame(theta[:, None], phi)[0], k)) ** 2
            mean = weights @ power.sum(axis=-1).mean(axis=1) / 2
            self._scales[frequency] = np.sqrt(self.efficiency / mean)
        return self._scales[frequency]

    def far(self, frequency, theta_deg, phi_deg):
        """The Ludwig-3 components along x and y, scaled to the gain."""
        outward, along_theta, along_phi = frame(theta_deg, phi_deg)
        far = self.scale(frequency) * self._unscaled(outward, 2 * np.pi * frequency / C)
        e_theta, e_phi = (far * along_theta).sum(-1), (far * along_phi).sum(-1)
        cosine, sine = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
        return np.array([e_theta * cosine - e_phi * sine, e_theta * sine + e_phi * cosine])

    def gain_db(self, frequency):
        """On the axis."""
        return 20 * np.log10(np.linalg.norm(self.far(frequency, 0.0, 0.0)))

    def figures(self, frequency, phi_deg, co=None):
        """Those of a cut, by the columns of summary.csv. `co` is a Jones vector."""
        step = 0.05
        theta = np.arange(-180, 180, step)
        field = self.far(frequency, theta, phi_deg)
        co = np.array(co or self.jones) / np.linalg.norm(co or self.jones)
        level = 20 * np.log10(np.abs(co.conj() @ field) + 1e-15)
        top = (level + 1e-3 * np.cos(np.radians(theta))).argmax()
        around = np.roll(level, -top) - level[top]
        total = np.roll(np.linalg.norm(field, axis=0), -top)
        below = np.flatnonzero(around < 10 * np.log10(0.5))
        outside = around[below[0] : below[-1]] if below.size else around[:0]
        lobes = outside[1:-1][(outside[1:-1] > outside[:-2]) & (outside[1:-1] > outside[2:])]
        return {
            "gain_dbi": level[top],
            "peak_theta_deg": theta[top],
            "beamwidth_deg": 360 - step * (np.ptp(below) + 1) if below.size else np.nan,
            "side_lobe_db": lobes.max() if lobes.size else np.nan,
            "front_to_back_db": 20 * np.log10(total[0] / (total[len(total) // 2] + 1e-15)),
        }


@dataclass(frozen=True)
class Echo:
    level_db: float
    azimuth_deg: float
    """Where it comes from, against the probe."""
    longer: float
    """By so much its way is."""
    elevation_deg: float = 0.0


@dataclass(frozen=True)
class Range:
    antenna: Antenna
    frequencies: np.ndarray
    distance: float
    """From the turntable's axis to the probe."""
    probe_gain_db: np.ndarray | float = 0.0
    offset: tuple = (0.0, 0.0, 0.0)
    """The antenna's place, in its own axes."""
    echoes: tuple = ()
    noise_db: float = -np.inf
    """Against the reading on the axis."""
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def but(self, **changes):
        return replace(self, **changes)

    def read(self, theta_deg, phi_deg, polarization):
        """S21, shaped (frequency, θ). The probe is along theta, phi, or the antenna's x or y."""
        theta_deg = np.atleast_1d(theta_deg).astype(float)
        turn = np.radians({"theta": 0, "phi": 90, "x": -phi_deg, "y": 90 - phi_deg}[polarization])
        s21 = 0
        for echo in (Echo(0, 0, 0), *self.echoes):
            outward, along_theta, along_phi = frame(theta_deg + echo.azimuth_deg, phi_deg)
            up = np.radians(echo.elevation_deg)
            way = self.distance + echo.longer
            probe = way * (np.cos(up) * outward + np.sin(up) * along_phi)
            along = np.cos(turn) * along_theta + np.sin(turn) * along_phi
            s21 += 10 ** (echo.level_db / 20) * way / self.distance * self._seen(probe, along)
        s21 *= np.reshape(10 ** (self.probe_gain_db / 20) * C / self.frequencies, (-1, 1))
        s21 /= 4 * np.pi
        if self.noise_db > -np.inf:
            middle = len(self.frequencies) // 2
            on_axis = np.abs(self.but(noise_db=-np.inf).read(0, 0, "x")[middle])
            parts = self.rng.normal(size=(2, *s21.shape)) / np.sqrt(2)
            s21 += on_axis * 10 ** (self.noise_db / 20) * (parts[0] + 1j * parts[1])
        return s21

    def _seen(self, probe, along):
        """Each element's wave is taken over its own way to the probe."""
        antenna = self.antenna
        x, y = np.meshgrid(antenna.line(0, 0)[0], antenna.line(1, 0)[0], indexing="ij")
        places = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]) + self.offset
        ways = probe[:, None] - places
        lengths = np.linalg.norm(ways, axis=-1)
        parts = (antenna.element(ways / lengths[..., None]) * along[:, None]).sum(-1) / lengths
        seen = []
        for frequency in self.frequencies.tolist():
            k = 2 * np.pi * frequency / C
            currents = np.outer(antenna.line(0, k)[1], antenna.line(1, k)[1]).ravel()
            seen.append(antenna.scale(frequency) * (parts * np.exp(-1j * k * lengths)) @ currents)
        return np.array(seen)


def write_cuts(path, frequencies, theta_deg, readings, has_phase=True):
    """`readings` is by (φ, polarisation), each shaped (frequency, θ)."""
    lines = ["frequency_hz,theta_deg,phi_deg,polarization," + ("re,im" if has_phase else "db")]
    for (phi, name), s21 in readings.items():
        for frequency, row in zip(frequencies.tolist(), s21, strict=True):
            if has_phase:
                values = [f"{value.real:.6e},{value.imag:.6e}" for value in row.tolist()]
            else:
                values = [f"{level:.2f}" for level in 20 * np.log10(np.abs(row) + 1e-15)]
            lines += [
                f"{frequency:.0f},{theta:.6g},{phi:g},{name},{value}"
                for theta, value in zip(np.ravel(theta_deg).tolist(), values, strict=True)
            ]
    path.write_text("\n".join(lines) + "\n")
    return path.name


def write_sweep(path, frequencies, s21):
    """As Touchstone."""
    lines = [
        f"{frequency:.0f} 0 0 {value.real:.6e} {value.imag:.6e} 0 0 0 0"
        for frequency, value in zip(frequencies, np.ravel(s21), strict=True)
    ]
    path.write_text("\n".join(["# Hz S RI R 50", *lines]) + "\n")
    return path.name
