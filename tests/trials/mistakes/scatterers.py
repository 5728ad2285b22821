"""Bistatic ranges, with a target, a metal sphere and the empty room.

The sphere's near field is Bohren and Huffman's series with miepython's coefficients, and a target
is a cloud of short dipoles. Every range has noise, drift between its scans, a wall's echo, an echo
between the probe and the object, a stray wave in its illumination, and errors of alignment.
"""

import itertools
from dataclasses import dataclass, replace

import miepython
import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from analysis.patterns.directions import Directions
from analysis.planar.validity import ValidRegion, smallest_scan
from sim.fields import dipoles
from tests.trials.mistakes.ranges import phasor
from tests.trials.mistakes.trial import SetUp

METHODS = {
    "rcs": [
        "phase sign",
        "radians as degrees",
        "degrees as radians",
        "radius for diameter",
        "diameter doubled",
        "inches as centimetres",
        "another sphere",
        "distance",
        "frequency",
        "illumination reversed",
        "illumination from another side",
        "polarisation",
        "target size",
        "target off centre",
        "target and sphere",
        "target and background",
        "sphere and background",
        "sphere twice",
        "background twice",
        "room changed",
        "power changed",
        "x and y exchanged",
        "dead row",
    ]
}
LIGHT_SPEED = 299_792_458
_FLAT = 0.65  # of each side, under the default window
_WEAKEST_TARGET_DB = -15  # against the sphere


@dataclass(frozen=True)
class Wave:
    direction: np.ndarray
    polarization: np.ndarray

    def turned(self, rotation):
        return Wave(rotation.apply(self.direction), rotation.apply(self.polarization))

    def field(self, k, points):
        return np.exp(-1j * k * points @ self.direction)[:, None] * self.polarization


@dataclass(frozen=True)
class Sphere:
    diameter: float
    place: np.ndarray

    def field(self, k, wave, points):
        axes = np.array(
            [wave.polarization, np.cross(wave.direction, wave.polarization), wave.direction]
        )
        x, y, z = axes @ (points - self.place).T
        r, phi = np.sqrt(x**2 + y**2 + z**2), np.arctan2(y, x)
        cos, sin, rho = z / r, np.hypot(x, y) / r, k * r
        xi_before, xi = np.exp(1j * rho) / 1j, -np.exp(1j * rho) * (1 + 1j / rho)
        pi_before, pi = 0, 1
        radial = polar = azimuthal = 0
        series = np.transpose(miepython.coefficients(0, k * self.diameter / 2))
        for n, (a, b) in enumerate(series, 1):
            weight = 1j**n * (2 * n + 1) / (n * (n + 1)) / rho
            tau, slope = n * cos * pi - (n + 1) * pi_before, xi_before - n * xi / rho
            radial += weight * 1j * a * n * (n + 1) * sin * pi * xi / rho
            polar += weight * (1j * a * slope * tau - b * xi * pi)
            azimuthal += weight * (b * xi * tau - 1j * a * slope * pi)
            pi_before, pi = pi, ((2 * n + 1) * cos * pi - (n + 1) * pi_before) / n
            xi_before, xi = xi, (2 * n + 1) / rho * xi - xi_before
        c, s = np.cos(phi), np.sin(phi)
        outward = c * (radial * sin + polar * cos)
        own = [
            outward * c - azimuthal * s * s,
            outward * s + azimuthal * s * c,
            c * (radial * cos - polar * sin),
        ]
        return np.conj(own).T @ axes * np.exp(-1j * k * self.place @ wave.direction)


@dataclass(frozen=True)
class Cloud:
    places: np.ndarray
    responses: np.ndarray
    """From the incident field to each dipole's far field times r, shaped (dipole, 3, 3)."""

    def moments(self, k, wave):
        return np.einsum("nij,nj->ni", self.responses, wave.field(k, self.places))

    def field(self, k, wave, points):
        moments = 1j * k * self.moments(k, wave)
        return dipoles.radiate(np.array([k]), points[None], self.places, moments[None])[0]

    def dbsm(self, k, wave, directions):
        far = dipoles.far_field(k, directions.vectors.T, self.places, self.moments(k, wave))
        return 10 * np.log10(4 * np.pi * (np.abs(far) ** 2).sum(axis=1))


def _unit(rng, count=None):
    vectors = rng.normal(size=(count, 3) if count else 3)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _target(rng, size, wavelength, wave, middle):
    """Scattering centres, a wire or a plate. The last two flash somewhere near `middle`."""
    kind = rng.choice(["centres", "wire", "plate"])
    flash = middle + 0.2 * _unit(rng)
    normal = flash / np.linalg.norm(flash) - wave.direction
    normal /= np.linalg.norm(normal)
    along = np.cross(normal, np.cross(wave.polarization + 0.4 * _unit(rng), normal))
    along /= np.linalg.norm(along)
    if kind == "centres":
        count = rng.integers(1, 9)
        places = _unit(rng, count) * size / 2 * rng.uniform(0.3, 1, (count, 1))
        strengths = [wavelength * phasor(rng, -22, -12) for _ in range(count)]
        shapes = np.eye(3) + 0.2 * rng.normal(size=(count, 3, 3))
        return Cloud(places, np.array(strengths)[:, None, None] * shapes)
    width = rng.uniform(0.2, 1) * min(0.7 * size, 2.5 * wavelength) if kind == "plate" else 0
    length = rng.uniform(0.8, 1) * np.sqrt(size**2 - width**2)
    steps = [np.linspace(-s, s, int(4.5 * s / wavelength) + 1) / 2 for s in (length, width)]
    first, second = (a.ravel() - a.mean() for a in np.meshgrid(*steps))
    places = np.outer(first, along) + np.outer(second, np.cross(normal, along))
    shape = np.eye(3) - np.outer(normal, normal) if width else np.outer(along, along)
    return Cloud(places, np.broadcast_to(0.12j * wavelength * shape, (len(places), 3, 3)))


def _illumination(rng):
    """From the side, or from beside or behind the scanner, with E along or across the floor."""
    angle = np.radians(rng.choice([90, 90, 120, 135, 150, 180]))
    direction = np.array([np.sin(angle), 0, np.cos(angle)])
    upright = np.array([0.0, 1, 0])
    wave = Wave(direction, upright if rng.random() < 0.7 else np.cross(upright, direction))
    return wave.turned(Rotation.from_euler("z", rng.choice([0, 0, 90, 180]), degrees=True))


class Range:
    """One random bench, as it truly is."""

    def __init__(self, rng):
        self.frequency = round(np.exp(rng.uniform(np.log(2), np.log(40))), 2) * 1e9
        self.wavelength = wavelength = LIGHT_SPEED / self.frequency
        self.k = 2 * np.pi / wavelength
        self.size = wavelength * (rng.uniform(8.2, 11) if rng.random() < 0.1 else rng.uniform(1, 6))
        self.diameter = wavelength * np.exp(rng.uniform(np.log(0.5), np.log(5)))
        largest = max(self.size, self.diameter)
        self.distance = max(largest * rng.uniform(0.8, 1.3), wavelength * rng.uniform(3, 8))
        sector, turn = (
            np.radians(rng.uniform(15, 38)),
            rng.choice([0, 0, 0, rng.uniform(-0.3, 0.3)]),
        )
        self.x, self.y = (
            smallest_scan((at - sector, at + sector), largest, self.distance, wavelength, _FLAT)
            for at in (turn, 0)
        )
        self.stated_wave = _illumination(rng)
        self.wave = self.stated_wave.turned(Rotation.from_rotvec(rng.normal(0, 0.005, 3)))
        middle = np.array([np.sin(turn), 0, np.cos(turn)])
        self.target = self._seen_target(rng, middle)
        self.sphere = Sphere(
            self.diameter * rng.normal(1, 0.001), rng.normal(0, max(0.05 * wavelength, 1e-3), 3)
        )
        true_distance = self.distance * rng.normal(1, 0.01)
        self.points = np.array(np.meshgrid(self.x, self.y, true_distance, indexing="ij"))
        self.points = self.points.reshape(3, -1).T

        self.stray_wave = self.wave.turned(Rotation.from_rotvec(rng.uniform(0.2, 1) * _unit(rng)))
        self.stray = phasor(rng, -55, -33)
        self.wall = np.append(_unit(rng)[:2], -rng.uniform(0, 1))
        self.wall /= np.linalg.norm(self.wall)
        self.wall_distance = np.ptp(self.x) * rng.uniform(0.9, 2)
        self.echo = phasor(rng, -40, -20)
        self.probe_echo = phasor(rng, -55, -35)
        self.leak = phasor(rng, -30, 0)
        self.clutter = self.some_clutter(rng)
        self.mount = Cloud(
            np.array([[0, -largest / 2, 0]]), np.eye(3)[None] * wavelength * phasor(rng, -45, -25)
        )
        self.gain = phasor(rng, -60, -20)
        self.drifts = [1 + phasor(rng, -65, -36) for _ in range(3)]
        self.noise = abs(phasor(rng, -60, -28)) * self.diameter / 4 / self.distance

    def _seen_target(self, rng, middle):
        """Nobody scans a target in a polarisation or a sector that gets next to nothing of it."""
        sphere_dbsm = 10 * np.log10(np.pi * self.diameter**2 / 4)
        around = Directions.ahead(middle[0] + np.linspace(-0.2, 0.2, 9), np.zeros(9))
        targets = (
            _target(rng, self.size, self.wavelength, self.wave, middle) for _ in itertools.count()
        )
        return next(
            target
            for target in targets
            if target.dbsm(self.k, self.wave, around).max() > sphere_dbsm + _WEAKEST_TARGET_DB
        )

    def some_clutter(self, rng, count=3):
        places = (_unit(rng, count) - [0, 0, 1.5]) * self.distance * rng.uniform(2, 5)
        strengths = np.array([self.diameter * phasor(rng, -25, -5) for _ in range(count)])
        return Cloud(places, strengths[:, None, None] * np.eye(3))

    def scattered(self, thing):
        """What the probe reads of it, with its echoes."""
        direct = thing.field(self.k, self.wave, self.points)
        images = self.points - 2 * np.outer(self.points @ self.wall - self.wall_distance, self.wall)
        apart = np.linalg.norm(self.points, axis=1, keepdims=True)
        there_and_back = (self.distance / apart) ** 2 * np.exp(-2j * self.k * apart)
        return (
            direct * (1 + self.probe_echo * there_and_back)
            + self.stray * thing.field(self.k, self.stray_wave, self.points)
            + self.echo * thing.field(self.k, self.wave, images)
        )

    def scans(self, rng):
        """By name, each shaped (polarisation, x, y)."""
        room = self.leak * self.wave.field(self.k, self.points)
        room += sum(c.field(self.k, self.wave, self.points) for c in (self.clutter, self.mount))
        fields = {
            "background": room,
            "sphere": room + self.scattered(self.sphere),
            "target": room + self.scattered(self.target),
        }
        noise = rng.normal(0, self.noise / np.sqrt(2), (3, *room.shape, 2)) @ [1, 1j]
        return {
            name: self.read(drift * field + own)
            for (name, field), drift, own in zip(fields.items(), self.drifts, noise, strict=True)
        }

    def read(self, field):
        return self.gain * field.T[:2].reshape(2, len(self.x), len(self.y))

    def peak(self):
        """The true figures: the highest cross section in the valid region, and its direction."""
        region = ValidRegion.of(self.x, self.y, self.size, self.distance, self.wavelength, _FLAT)
        ends = np.sin([region.x_angles, region.y_angles])

        def direction(reach, turn):
            offsets = np.ptp(ends, axis=1)[:, None] / 2 * reach * [np.cos(turn), np.sin(turn)]
            return Directions.ahead(*(ends.mean(axis=1)[:, None] + offsets))

        def level(reach, turn):
            return self.target.dbsm(self.k, self.wave, direction(reach, turn))

        grid = np.reshape(
            np.meshgrid(np.linspace(0.02, 1, 20), np.arange(120) * np.pi / 60), (2, -1)
        )
        best = minimize(
            lambda at: -level(*at[:, None])[0],
            grid[:, level(*grid).argmax()],
            bounds=[(-1, 1), (None, None)],
        )
        peak = direction(*best.x[:, None])
        return {
            ("summary", "peak_rcs_dbsm"): -best.fun,
            ("summary", "peak_theta_deg"): np.degrees(peak.theta),
            ("summary", "peak_phi_deg"): np.degrees(peak.phi),
        }


def set_up(seed, method, slip, folder):
    bench = Range(np.random.default_rng(seed))
    truth = bench.peak()
    rng = np.random.default_rng([seed, 2])
    if slip == "target off centre":
        offset = _unit(rng) * [1, 1, 0.4] * bench.distance * rng.uniform(0.3, 0.8)
        bench.target = replace(bench.target, places=bench.target.places + offset)
    scans = _slipped_scans(bench, bench.scans(np.random.default_rng([seed, 3])), slip, rng)
    files = {name: _written(folder / f"{name}.npz", bench, scan) for name, scan in scans.items()}
    stated = _slipped_keys(bench, slip, rng)
    job = {
        "analysis": "rcs",
        "target": files["target"],
        "background": files["background"],
        "sphere": {"file": files["sphere"], "diameter": f"{stated['diameter']} m"},
        "frequency": f"{stated['frequency']} Hz",
        "distance": f"{stated['distance']} m",
        "target_size": f"{stated['size']} m",
        "origin": {"x": "0 m", "y": "0 m"},
        "illumination": {key: v.round(6).tolist() for key, v in vars(stated["wave"]).items()},
    }
    return SetUp(job, truth)


def _slipped_keys(bench, slip, rng):
    wave = bench.stated_wave
    stated = {key: getattr(bench, key) for key in ("diameter", "frequency", "distance", "size")}
    either_way = rng.choice([-1, 1])
    factors = {
        "radius for diameter": ("diameter", 0.5),
        "diameter doubled": ("diameter", 2),
        "inches as centimetres": ("diameter", 1 / 2.54),
        "another sphere": ("diameter", rng.uniform(1.2, 1.6) ** either_way),
        "distance": ("distance", rng.uniform(1.2, 2) ** either_way),
        "frequency": ("frequency", rng.uniform(1.05, 1.4) ** either_way),
        "target size": ("size", rng.uniform(0.25, 0.5)),
    }
    if slip in factors:
        key, factor = factors[slip]
        stated[key] *= factor
    if slip == "illumination reversed":
        wave = replace(wave, direction=-wave.direction)
    elif slip == "illumination from another side":
        wave = wave.turned(Rotation.from_rotvec(wave.polarization * either_way * np.pi / 2))
    elif slip == "polarisation":
        wave = replace(wave, polarization=np.cross(wave.direction, wave.polarization))
    return stated | {"wave": wave}


def _slipped_scans(bench, scans, slip, rng):
    of_every_scan = {
        "phase sign": np.conj,
        "radians as degrees": lambda v: np.abs(v) * np.exp(1j * np.radians(np.angle(v))),
        "degrees as radians": lambda v: np.abs(v) * np.exp(1j * np.angle(v, deg=True)),
        "x and y exchanged": lambda v: v[::-1],
    }
    if slip in of_every_scan:
        return {name: of_every_scan[slip](scan) for name, scan in scans.items()}
    if slip in ("target and sphere", "target and background", "sphere and background"):
        one, other = slip.split(" and ")
        return scans | {one: scans[other], other: scans[one]}
    if slip in ("sphere twice", "background twice"):
        return scans | {"target": scans[slip.split()[0]]}
    one = rng.choice(list(scans))
    if slip == "room changed":
        moved = bench.some_clutter(rng, 1).field(bench.k, bench.wave, bench.points)
        scans["background"] += bench.read(moved)
    elif slip == "power changed":
        scans[one] *= 10 ** (rng.choice([-10, -5, -3, 3, 5, 10]) / 20)
    elif slip == "dead row":
        scans[one][:, :, rng.integers(len(bench.y))] = 0
    return scans


def _written(path, bench, scan):
    np.savez(path, x_m=bench.x, y_m=bench.y, ex=scan[0], ey=scan[1])
    return [
        {"path": path.name, "polarization": p, "columns": {"complex": f"e{p}"}, "axes": ["x", "y"]}
        for p in "xy"
    ]
