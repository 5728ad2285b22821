"""A random antenna on a random spherical or cylindrical range, with all that is imperfect about it.

Lengths are in wavelengths.
"""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from analysis.patterns.beam import find_beam
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import ludwig_basis
from tests.trials.mistakes import dipoles
from tests.trials.mistakes.arrays import C
from tests.trials.mistakes.dipoles import DIPOLE, Dipoles, K, X, Y, Z
from tests.trials.mistakes.ranges import phasor

_JONES = ((1, 0), (0, 1), (1, 1), (1, 1j), (1, -1j))
_STEPS_DEG = np.array([2, 2.5, 3, 4, 5, 6, 7.5, 9, 10, 12, 15])
_KINDS = {
    "sphere": ("dipole", "patch", "yagi", "wire array", "horn", "array"),
    "truncated sphere": ("patch", "yagi", "wire array", "horn", "array"),
    "cylinder": ("collinear", "wire column", "fan", "horn", "array"),
}


class Exact(Pattern):
    """The far field of dipoles, so that its beam's figures are defined as a scan's are."""

    frequency = 1.0

    def __init__(self, antenna):
        self.antenna = antenna

    @property
    def lobe_width(self):
        return 1 / (1 + np.linalg.norm(np.ptp(self.antenna.places, axis=0)))

    def field(self, directions):
        vectors = self.antenna.far(np.moveaxis(directions.vectors, 0, -1))
        return (ludwig_basis(directions) * np.moveaxis(vectors, -1, 0)).sum(axis=1)

    def valid(self, directions):
        return np.ones(directions.shape, bool)


def draw_antenna(rng, kind):
    jones = _JONES[rng.integers(len(_JONES))]
    pedestals = rng.choice([0.1, 0.3, 0.6, 1], 2)
    steer = rng.choice([0, 1]) * rng.uniform(-0.3, 0.3, 2)
    if kind == "dipole":
        return dipoles.wires([0, 0, 0], [1], np.eye(3)[rng.integers(3)])
    if kind == "patch":
        return dipoles.patch(rng, jones)
    if kind == "yagi":
        return dipoles.yagi(rng)
    if kind == "wire array":
        return dipoles.wire_array(rng, rng.integers(2, 4), rng.integers(1, 4))
    if kind == "wire column":
        return dipoles.wire_array(rng, rng.integers(1, 3), rng.integers(3, 9), rng.choice([X, Y]))
    if kind == "collinear":
        y = 0.7 * np.arange(rng.integers(1, 7))
        return dipoles.wires(np.outer(y - y.mean(), Y), np.exp(-0.3j * K * steer[1] * y), Y)
    if kind == "fan":
        return dipoles.aperture(rng.uniform([0.6, 3], [1.5, 8]), pedestals, 0, steer, jones)
    if kind == "horn":
        sides = rng.uniform(1.3, 4) * np.array([0.75, 1])
        return dipoles.aperture(sides, (1, 0), rng.uniform(0.2, 1.4), (0, 0), (1, 0))
    return dipoles.aperture(rng.uniform(1.5, 4.5, 2), pedestals, 0, steer, jones)


class Mounted:
    """An antenna where it stands, and the sizes that its owner states."""

    def __init__(self, rng, kind, surface, is_standard=False):
        self.kind = kind
        antenna = draw_antenna(rng, kind)
        offset = rng.choice([0.1, 0.4, 1]) * rng.uniform(-1, 1, 3)
        if surface == "cylinder":
            offset[1] *= 0.2
        if surface == "sphere" and not is_standard and rng.random() < 0.25:
            antenna = antenna.turned(Rotation.from_rotvec(rng.normal(0, 1, 3)).as_matrix())
        self.efficiency = 10 ** (-rng.uniform(0.05, 0.3 if is_standard else 3) / 10)
        self.antenna = antenna.with_efficiency(self.efficiency).moved(offset)
        places = self.antenna.places
        across = places[:, [0, 2]] if surface == "cylinder" else places
        self.radius = (np.linalg.norm(across, axis=1).max() + 0.15) * rng.uniform(0.95, 1.3)
        self.length = (np.ptp(places[:, 1]) + 0.4) * rng.uniform(0.95, 1.1)

    @cache  # noqa: B019
    def truth(self, co_polarization=None):
        """The columns of summary.csv. A beam that has a rival has no one direction or width."""
        pattern = Exact(self.antenna)
        beam = find_beam(pattern, co_polarization)
        directions, field = pattern.coarse_samples()
        strong = directions[np.linalg.norm(field, axis=0) > 0.9 * beam.total_amplitude]
        is_single = strong.angle_to(beam.peak).max() < 0.5 * min(np.max(beam.widths), 1.5)
        angles = np.degrees([beam.theta, beam.phi, *beam.widths]) if is_single else [np.nan] * 4
        return {
            "directivity_dbi": 10 * np.log10(beam.total_amplitude**2 / self.efficiency),
            "total_gain_dbi": 20 * np.log10(beam.total_amplitude),
            "peak_theta_deg": angles[0],
            "peak_phi_deg": angles[1] if 1 < angles[0] < 179 else np.nan,
            "beamwidth_x_deg": angles[2],
            "beamwidth_y_deg": angles[3],
        }


class Range:
    def __init__(self, seed, surface, has_standard):
        rng = np.random.default_rng([seed, 0])
        self.seed, self.surface = seed, surface
        self.frequency = round(10 ** rng.uniform(0, 1.6), 1) * 1e9
        self.wavelength = C / self.frequency
        self.states_frequency = rng.random() < 0.5
        self.mounted = Mounted(rng, str(rng.choice(_KINDS[surface])), surface)
        self.horn = Mounted(rng, "horn", surface, is_standard=True) if has_standard else None
        both = [one for one in (self.mounted, self.horn) if one]
        self.largest = max(one.radius for one in both)
        self.radius = self.largest * rng.uniform(1.8, 3.5) + rng.uniform(1, 3)
        self._draw_grid(rng, max(one.length for one in both))

        self.probe = DIPOLE
        if rng.random() < 0.4:  # a second dipole behind it, as a reflector
            self.probe += ((-0.2 * Z, 1j * abs(phasor(rng, -6, -2))),)
        self.gain_uncertainty = rng.uniform(0.1, 0.3)
        self.states_uncertainty = rng.random() < 0.5
        self.gain_error = rng.normal(0, self.gain_uncertainty)

        self.misplaced = rng.normal(0, [0.005, 0.005, 0.03])  # the probe, against the axes
        self.zero = np.radians(rng.normal(0, 0.05))
        self.noise = abs(phasor(rng, -75, -45))
        self.leakage = phasor(rng, -100, -65)
        self.bounce = 4 * phasor(rng, -15, 0)  # the probe scatters as one of 6 dBi does
        self.ripple = abs(phasor(rng, -55, -35))
        walls = rng.normal(size=(3, 3)) * [1, 0.5, 1]
        walls *= 3 * self.radius / np.linalg.norm(walls, axis=1, keepdims=True)
        room_db = rng.uniform(-60, -35)
        self.echoes = [(place, phasor(rng, room_db - 10, room_db)) for place in walls]

    def _draw_grid(self, rng, length):
        """In degrees, and for y in wavelengths."""
        degree = K * self.largest + rng.choice([6, 10, 10, 15])
        step = _STEPS_DEG[(degree + 1) * _STEPS_DEG <= 180].max(initial=1.5)

        def angles(first, last, repeats=True):
            return np.arange(first, last + step * (0.5 if repeats else -0.5), step)

        repeats = rng.random() < 0.5
        if self.surface == "cylinder":
            reach = np.radians(rng.uniform(45, 65))
            half = (self.radius + self.largest) * np.tan(reach) + length / 2 / np.cos(reach)
            pitch = rng.uniform(0.42, 0.5)
            first = rng.choice([0, -180])
            count = int(half / pitch)
            self.grid = angles(first, first + 360, repeats), pitch * np.arange(-count, count + 1)
            return
        last = 180 if self.surface == "sphere" else step * (rng.uniform(105, 160) // step)
        self.grid = angles(0, last), angles(0, 360, repeats)
        if rng.random() < 0.3:
            self.grid = angles(-last, last), angles(0, 180, repeats)

    def _on_axis(self):
        return (strength * np.exp(1j * K * place[2]) for place, strength in self.probe)

    def scan(self, antenna, grid, number):
        """S21, shaped (polarisation, ...). Each scan has a `number` of its own."""
        rng = np.random.default_rng([self.seed, 2, number])
        first = np.radians(grid[0]) + self.zero
        if self.surface == "cylinder":
            turns, places = dipoles.on_cylinder(first, grid[1], self.radius)
        else:
            turns, places = dipoles.on_sphere(first, np.radians(grid[1]), self.radius)
        field = antenna.probed(self.probe, turns, places + self.misplaced)
        power = (np.abs(field) ** 2).sum(axis=0)
        top = np.sqrt(power.max())
        # A second bounce between the probe and the antenna couples twice more.
        field *= 1 + self.bounce * power / abs(sum(self._on_axis())) ** 2
        for place, level in self.echoes:
            field += level * _echo(antenna, turns, places, place) / (2 * K * self.radius)
        drift = np.radians(rng.normal(0, 1)) * np.linspace(-0.5, 0.5, field.shape[-1])
        field *= np.exp(1j * drift) * (1 + self.ripple * np.exp(2j * np.pi * rng.random()))
        noise = rng.normal(size=(2, *field.shape)) * self.noise / 2**0.5
        return field + top * (self.leakage + noise[0] + 1j * noise[1])


def _echo(antenna: Dipoles, turns, places, place):
    """What a spot on the wall sends to the probe, of the field that the antenna sends to it."""
    outward = place / np.linalg.norm(place)
    in_room = np.einsum("...ij,...i->...j", turns, antenna.far(turns @ outward))
    apart = np.linalg.norm(places - place, axis=-1)
    return np.moveaxis(in_room[..., :2], -1, 0) * np.exp(-1j * K * apart) * np.min(apart) / apart
