"""A random antenna on a random planar range, with all that is imperfect about the range."""

from dataclasses import dataclass, replace

import numpy as np

from tests.trials.mistakes.arrays import Array, C, cut_figures, peak_of, probed

_JONES = ((1, 0), (0, 1), (1, 1), (1, -1), (1, 1j), (1, -1j))


_ELEMENTS = ((1, 1), (1, 1), (1, 0), (0, 1))  # Huygens sources, dipoles and slots


def phasor(rng, lowest_db, highest_db):
    """A phasor of random phase."""
    return 10 ** (rng.uniform(lowest_db, highest_db) / 20) * np.exp(2j * np.pi * rng.random())


@dataclass(frozen=True)
class Antenna:
    """Its lengths are in wavelengths at the band's top."""

    sides: np.ndarray
    pedestals: np.ndarray
    """The amplitude at the edges, along x and y."""
    flare: float
    """The phase at the edges, as in a horn."""
    steer: np.ndarray
    jones: tuple
    element: tuple
    efficiency: float
    scatter: float = 0.0
    """The rms error of the elements' currents."""

    @classmethod
    def draw(cls, rng):
        theta = np.radians(rng.choice([0, rng.uniform(3, 30)], p=[0.35, 0.65]))
        phi = rng.uniform(0, 2 * np.pi)
        return cls(
            sides=rng.uniform(2.5, 7) * rng.permutation([1, rng.uniform(0.7, 1)]),
            pedestals=rng.choice([0.1, 0.3, 0.6, 1], 2),
            flare=rng.choice([0, 0, rng.uniform(0, 1.2)]),
            steer=np.sin(theta) * np.array([np.cos(phi), np.sin(phi)]),
            jones=_JONES[rng.integers(len(_JONES))],
            element=_ELEMENTS[rng.integers(len(_ELEMENTS))],
            efficiency=10 ** (-rng.uniform(0.1, 3) / 10),
            scatter=rng.choice([0, 0.03, 0.1]),
        )

    @classmethod
    def horn(cls, rng):
        sides = rng.uniform(2.6, 4.5) * np.array([0.75, 1])
        flare, loss_db = rng.uniform(0.5, 1.4), rng.uniform(0.05, 0.3)
        return cls(
            sides, np.array([1, 0]), flare, np.zeros(2), (1, 0), (1, 1), 10 ** (-loss_db / 10)
        )

    def array(self, wavelength, frequency):
        """Scaled so that the power of its far field is its realised gain."""
        axes, currents = [], []
        for side, pedestal, sine in zip(self.sides, self.pedestals, self.steer, strict=True):
            count = round(side / 0.55)
            across = (np.arange(count) + 0.5) / count * 2 - 1
            axes.append(across * side * wavelength / 2)
            phase = self.flare * across**2 + 2 * np.pi * frequency / C * sine * axes[-1]
            currents.append(
                (pedestal + (1 - pedestal) * np.cos(np.pi / 2 * across)) * np.exp(-1j * phase)
            )
        currents = np.outer(*currents)
        errors = np.random.default_rng(currents.size).normal(size=(2, *currents.shape))
        currents *= 1 + self.scatter * (errors[0] + 1j * errors[1]) / 2**0.5
        jones = np.array(self.jones) / np.linalg.norm(self.jones)
        array = Array(*axes, currents, jones, *self.element, 2 * np.pi * frequency / C)
        return replace(array, currents=currents * np.sqrt(self.efficiency / array.mean_power()))


class Bench:
    """An antenna on a range, and all that is imperfect about the range."""

    def __init__(self, seed, method):
        rng = np.random.default_rng([seed, 0])
        self.seed = seed
        top = round(10 ** rng.uniform(0.3, 1.6), 1) * 1e9
        self.wavelength = wavelength = C / top
        has_band = method == "gain by comparison" and rng.random() < 0.5
        self.frequencies = [round(top / rng.uniform(1.1, 1.45), -7), top] if has_band else [top]
        self.states_frequency = has_band or rng.random() < 0.5
        self.antenna, self.horn = Antenna.draw(rng), Antenna.horn(rng)
        self.distance = rng.uniform(2, 5) * wavelength
        self.further = self.distance + rng.choice([0.25, 0.25, rng.uniform(0.15, 1.3)]) * wavelength
        sides = self.antenna.sides * wavelength
        self.aperture = rng.choice([sides.max(), np.hypot(*sides)]) * rng.uniform(0.95, 1.1)
        self._draw_grid(rng)

        # The probe is a dipole, or has a second one behind it as a reflector.
        self.probe = [(np.zeros(3), 1.5**0.5)]
        if rng.random() < 0.3:
            behind = np.array([0, 0.05, -0.2]) * wavelength
            self.probe.append((behind, 1j * abs(phasor(rng, -6, -2))))
        self.gain_uncertainty = rng.uniform(0.1, 0.3)
        self.states_uncertainty = rng.random() < 0.5
        self.gain_error = rng.normal(0, self.gain_uncertainty)

        self.misplaced = rng.normal(0, 0.1 * wavelength, 3)
        self.noise = abs(phasor(rng, -75, -45))
        self.leakage = phasor(rng, -100, -70)
        self.bounce = phasor(rng, -50, -30)
        self.ripple = abs(phasor(rng, -55, -35))
        self.echoes = [
            (
                wavelength * rng.uniform([-25, -25, -20], [25, 25, 0]),
                np.array([phasor(rng, -75, -52), phasor(rng, -75, -52)]),
            )
            for _ in range(4)
        ]

    def _draw_grid(self, rng):
        """Valid some way past the beam, and either centred or shifted to catch the beam."""
        beam = np.arcsin(self.antenna.steer)
        reach = np.radians(rng.uniform(30, 55))
        is_shifted = rng.random() < 0.3
        self.step = rng.uniform(0.42, 0.52) * self.wavelength
        self.origin = rng.choice([0, 1]) * rng.uniform(-0.5, 0.5, 2)
        self.axes, self.sines = [], []
        for angle in beam:
            ends = np.array([min(angle, 0) - reach, max(angle, 0) + reach]).clip(-1.05, 1.05)
            if not is_shifted:
                ends = np.abs(ends).max() * np.array([-1, 1])
            edges = self.distance * np.tan(ends) + np.sign(ends) * self.aperture / 2 / np.cos(ends)
            count = int(np.ptp(edges) / self.step) + 3
            self.axes.append(edges.mean() + self.step * (np.arange(count) - (count - 1) / 2))
            self.sines.append(np.sin(ends))
        self.states_origin = is_shifted or rng.random() < 0.3

    def scan(self, antenna, distance, axes, number):
        """S21, shaped (frequency, polarisation, x, y). Each scan has a `number` of its own."""
        rng = np.random.default_rng([self.seed, 2, number])
        x, y = axes
        dx, dy, dz = self.misplaced
        scans = []
        for frequency in self.frequencies:
            array = antenna.array(self.wavelength, frequency)
            field = probed(array, self.probe, x + dx, y + dy, distance + dz)
            power = (np.abs(field) ** 2).sum(axis=0)
            top = np.sqrt(power.max())
            # A second bounce between the probe and the antenna couples twice more.
            field *= 1 + self.bounce * power / top**2 * np.exp(-2j * array.k * distance)
            for place, levels in self.echoes:
                apart = np.sqrt(
                    np.add.outer((x - place[0]) ** 2, (y - place[1]) ** 2)
                    + (distance - place[2]) ** 2
                )
                wave = np.exp(-1j * array.k * apart) * np.median(apart) / apart
                field += top * levels[:, None, None] * wave
            drift = np.radians(rng.normal(0, 1)) * np.linspace(-0.5, 0.5, len(y))
            field *= np.exp(1j * drift) * (1 + self.ripple * np.exp(2j * np.pi * rng.random()))
            noise = rng.normal(size=(2, *field.shape)) * self.noise / 2**0.5
            scans.append(field + top * (self.leakage + noise[0] + 1j * noise[1]))
        return np.array(scans)

    def truth(self, antenna):
        """The columns of summary.csv."""
        rows = []
        for frequency in self.frequencies:
            array = antenna.array(self.wavelength, frequency)
            peak, gain = peak_of(array.co_power, antenna.steer)
            strongest = peak_of(array.total_power, peak)[1]
            theta = np.degrees(np.arcsin(np.hypot(*peak)))
            row = {
                "directivity_dbi": 10 * np.log10(strongest / antenna.efficiency),
                "gain_dbi": 10 * np.log10(gain),
                "peak_theta_deg": theta,
                "peak_phi_deg": np.degrees(np.arctan2(*peak[::-1])) if theta > 1 else np.nan,
            }
            for axis, name in enumerate("xy"):
                figures = cut_figures(array, peak, axis, self.sines[axis])
                row[f"beamwidth_{name}_deg"], row[f"side_lobe_{name}_db"] = figures
            rows.append(row)
        return {column: np.array([row[column] for row in rows]) for column in rows[0]}
