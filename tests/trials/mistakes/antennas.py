"""Planar scans of antennas: directivity alone, gain in both ways, and two planes."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tests.trials.mistakes.arrays import Array, C, cut_figures, peak_of, probe_rows, probed
from tests.trials.mistakes.trial import SetUp

_OF_READINGS = (
    *("phase sign", "radians as degrees", "degrees as radians", "dead row", "cut short"),
    *("leakage", "clipped", "polarisations swapped", "one polarisation twice", "coordinate unit"),
)
_OF_ANY = (*_OF_READINGS, "origin", "distance", "aperture", "frequency", "scan too small", "coarse")
METHODS = {
    "directivity": _OF_ANY,
    "gain by comparison": (
        *_OF_ANY,
        *(f"standard's {slip}" for slip in ("dead row", "clipped", "scan too small", "gain")),
        *("antenna and standard swapped", "antenna as standard", "one gain for the band"),
    ),
    "direct gain": (*_OF_ANY, "probe's gain", "not calibrated"),
    "two planes": (
        *_OF_ANY,
        *(f"second plane's {slip}" for slip in ("distance", "phase sign", "dead row")),
        *("planes swapped", "one plane twice"),
    ),
}

_JONES = ((1, 0), (0, 1), (1, 1), (1, -1), (1, 1j), (1, -1j))
_ELEMENTS = ((1, 1), (1, 1), (1, 0), (0, 1))  # Huygens sources, dipoles and slots


def _level(rng, lowest_db, highest_db):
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
            self.probe.append((np.array([0, 0.05, -0.2]) * wavelength, _level(rng, -6, -2)))
            self.probe[1] = self.probe[1][0], 1j * abs(self.probe[1][1])
        self.gain_uncertainty = rng.uniform(0.1, 0.3)
        self.states_uncertainty = rng.random() < 0.5
        self.gain_error = rng.normal(0, self.gain_uncertainty)

        self.misplaced = rng.normal(0, 0.1 * wavelength, 3)
        self.noise = abs(_level(rng, -75, -45))
        self.leakage = _level(rng, -100, -70)
        self.bounce = _level(rng, -50, -30)
        self.ripple = abs(_level(rng, -55, -35))
        self.echoes = [
            (
                wavelength * rng.uniform([-25, -25, -20], [25, 25, 0]),
                np.array([_level(rng, -75, -52), _level(rng, -75, -52)]),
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


@lru_cache(1)
def _bench(seed, method):
    bench = Bench(seed, method)
    return bench, bench.truth(bench.antenna)


def _write(path, columns):
    table = np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns.values())])
    np.savetxt(path, table, "%.7g", ",", header=",".join(columns), comments="")
    return path.name


def _millimetres(length):
    return f"{1000 * length:.6g} mm"


def _spoilt(fields, slip, rng):
    """The readings after a slip that changes them."""
    fields = fields.copy()
    top = np.abs(fields).max()
    rows = fields.shape[-1]
    if slip == "phase sign":
        return fields.conj()
    if slip == "polarisations swapped":
        return fields[:, ::-1]
    if slip == "one polarisation twice":
        fields[:, 0] = fields[:, 1] = fields[:, rng.integers(2)]
    elif slip == "dead row":
        first = rng.integers(rows // 4, 3 * rows // 4)
        dead = fields[..., first : first + rng.choice([1, 1, 2, 3])]
        dead[:] = top * 1e-3 * rng.normal(size=dead.shape)
    elif slip == "cut short":
        fields[..., rng.integers(rows // 2, 9 * rows // 10) :] = 1e-9 * top
    elif slip == "leakage":
        fields += top * _level(rng, -50, -25)
    elif slip == "clipped":
        fields /= np.maximum(np.abs(fields) / (top * abs(_level(rng, -10, -2))), 1)
    return fields


class _Files:
    """Writes a bench's scans, as they are or with a slip."""

    def __init__(self, bench, folder, rng):
        self.bench, self.folder, self.rng = bench, folder, rng
        self.count = 0

    def scan(self, name, antenna, distance, slip):
        bench, rng = self.bench, self.rng
        axes = bench.axes
        if slip == "scan too small":
            share = rng.uniform(0.2, 0.45)
            axes = [
                a[np.abs(a - a.mean()) <= max(share * np.ptp(a) / 2, 2 * bench.step)] for a in axes
            ]
        elif slip == "coarse":
            factor = rng.uniform(1.5, 2.5)
            axes = [a.mean() + factor * (a - a.mean()) for a in axes]
            axes = [a[(a >= b[0]) & (a <= b[-1])] for a, b in zip(axes, bench.axes, strict=True)]
        self.count += 1
        fields = _spoilt(bench.scan(antenna, distance, axes, self.count), slip, rng)
        unit = rng.choice([0.1, 1 / 25.4, 0.001, 10]) if slip == "coordinate unit" else 1
        x, y = (1000 * unit * (a + at) for a, at in zip(axes, bench.origin, strict=True))
        heading = "phase_rad" if slip == "degrees as radians" else "phase_deg"
        files = []
        for number, polarization in enumerate("xy"):
            field = fields[:, number]
            columns = {"x_mm": x[:, None], "y_mm": y, "db": 20 * np.log10(np.abs(field))}
            columns[heading] = np.angle(field, deg=slip != "radians as degrees")
            if bench.states_frequency:
                columns["frequency_hz"] = np.reshape(bench.frequencies, (-1, 1, 1))
            path = _write(self.folder / f"{name}-{polarization}.csv", columns)
            files.append({"path": path, "polarization": polarization})
        return files


def set_up(seed, method, slip, folder):
    bench, truth = _bench(seed, method)
    rng = np.random.default_rng([seed, 3])
    files = _Files(bench, folder, rng)
    job, unseen = _any_job(files, slip or "", method)
    if method == "gain by comparison":
        unseen = _add_standard(job, files, slip or "") or unseen
    elif method == "direct gain":
        job["gain"] = "direct"
    elif method == "two planes":
        _add_second_plane(job, files, slip or "")
    judged = {("summary", column): truth[column] for column in truth}
    if "gain" not in job:
        del judged["summary", "gain_dbi"]
    points = {key: judged.pop(key) for key in list(judged) if key[1].startswith("side_lobe")}
    return SetUp(job, judged, points, unseen)


def _of_all_scans(slip):
    """A receiver's or a program's habit is the same in every scan."""
    habits = ("phase sign", "radians as degrees", "degrees as radians", "coordinate unit")
    return slip if slip in habits else ""


def _any_job(files, slip, method):
    bench, rng = files.bench, files.rng
    wrong = dict.fromkeys(("distance", "aperture", "frequency"), 1)
    if slip in ("distance", "aperture"):
        wrong[slip] = rng.choice([2, 0.5, 1 / 25.4, 25.4, 10, 0.1])
    elif slip == "frequency":
        wrong[slip] = rng.choice([0.1, 10, 0.5, 2, rng.uniform(0.65, 0.95), rng.uniform(1.05, 1.5)])
    job = {
        "analysis": "farfield",
        "file": files.scan("antenna", bench.antenna, bench.distance, slip),
        "distance": _millimetres(wrong["distance"] * bench.distance),
        "aperture": _millimetres(wrong["aperture"] * bench.aperture),
    }
    if len(bench.frequencies) == 1:
        job["frequency"] = f"{wrong['frequency'] * bench.frequencies[0]:.9g} Hz"
    origin = bench.origin
    if slip == "origin":
        origin = origin + bench.aperture * rng.choice([-1, 1], 2) * rng.uniform(0, 1, 2)
    if bench.states_origin != (slip == "origin"):
        job["origin"] = dict(zip("xy", map(_millimetres, origin), strict=True))

    unseen = None
    if slip == "polarisations swapped":
        unseen = "the polarisations swapped, with no co_polarization"
    elif slip == "frequency" and not bench.states_frequency and 0.5 < wrong[slip] < 2:
        unseen = "a frequency wrong by less than a factor of two, in a file that states none"
    return job, _add_probe(job, files, slip, method) or unseen


def _add_probe(job, files, slip, method):
    bench, rng = files.bench, files.rng
    error_db = bench.gain_error if method == "direct gain" else 0
    too_low = 0
    if slip == "probe's gain":  # left at 0 dBi, with the wrong sign, or that of another probe
        too_low = rng.choice([1.76, 3.52, rng.uniform(-6, 6)])
    elif (
        slip == "not calibrated"
    ):  # the cables' loss, or an amplifier's gain, counts as the probe's
        too_low = rng.choice([-rng.uniform(2, 20), rng.uniform(10, 30)])
    scale = 10 ** ((error_db - too_low) / 20)
    probe = [(place, scale * strength) for place, strength in bench.probe]
    if len(probe) == 1:
        job["probe"] = {"gain": f"{20 * np.log10(probe[0][1]):.3f} dBi"}
    else:
        parts = [probe_rows(probe, frequency) for frequency in bench.frequencies]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        job["probe"] = {"pattern": _write(files.folder / "probe.csv", columns)}
    if method == "direct gain" and bench.states_uncertainty:
        job["gain_uncertainty"] = f"{bench.gain_uncertainty:.2f} dB"
    if too_low and too_low + 10 * np.log10(bench.antenna.efficiency) < 1:
        return "an error of the direct gain that leaves it under the directivity plus 1 dB"
    return None


def _add_standard(job, files, slip):
    bench, rng = files.bench, files.rng
    own_slip = slip.removeprefix("standard's ") if slip.startswith("standard's") else ""
    standard = files.scan("horn", bench.horn, bench.distance, own_slip or _of_all_scans(slip))
    gains = bench.truth(bench.horn)["gain_dbi"] + bench.gain_error
    unseen = None
    if own_slip == "gain":  # another horn's, in dBd, or mistyped
        error = rng.choice([-2.15, rng.uniform(-6, 6), 10, -10])
        gains = gains + error
        if -2 < error < 1:
            unseen = "a standard's gain up to 2 dB too low, or 1 dB too high"
    elif slip == "antenna and standard swapped":
        job["file"], standard = standard, job["file"]
        alike = np.abs(bench.truth(bench.antenna)["directivity_dbi"] - gains).max() < 1.5
        if alike and np.hypot(*bench.antenna.steer) < 0.05:
            unseen = "an antenna swapped with its standard, which it matches in directivity and aim"
    elif slip == "antenna as standard":
        standard = job["file"]
    job["gain"] = {"standard": standard, "gain": f"{gains.mean():.2f} dBi"}
    if len(gains) > 1 and slip != "one gain for the band":
        columns = {"frequency_hz": np.array(bench.frequencies), "gain_dbi": gains}
        job["gain"] = {"standard": standard, "gain_table": _write(files.folder / "g.csv", columns)}
    if bench.states_uncertainty:
        job["gain_uncertainty"] = f"{bench.gain_uncertainty:.2f} dB"
    return unseen


def _add_second_plane(job, files, slip):
    bench, rng = files.bench, files.rng
    own_slip = slip.removeprefix("second plane's ") if slip.startswith("second") else ""
    second = files.scan("second", bench.antenna, bench.further, own_slip or _of_all_scans(slip))
    distance = bench.further
    if own_slip == "distance":  # the extra distance alone, doubled, halved, or the other way
        extra = bench.further - bench.distance
        distance = rng.choice([extra, *(bench.distance + extra * np.array([2, 0.5, -1, 2.54]))])
    elif slip == "planes swapped":
        job["file"], second = second, job["file"]
    elif slip == "one plane twice":
        second = job["file"]
    job["second_plane"] = {"file": second, "distance": _millimetres(distance)}
