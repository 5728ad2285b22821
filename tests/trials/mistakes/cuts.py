"""Far-field cuts of horns, arrays, patches and dipoles on a turntable, in a room with echoes."""

from dataclasses import dataclass, replace

import numpy as np

from tests.trials.mistakes.far_range import Antenna, C, Echo, Range, write_cuts, write_sweep
from tests.trials.mistakes.trial import SetUp

_OF_ANY_CUT = (
    *("angles in radians", "turntable stuck", "turntable slips", "drift", "dead stretch"),
    *("probe not turned", "attenuator in one cut", "clipped", "leakage", "source weak"),
    *("too near", "steps coarse", "beam outside the cut", "decibels doubled"),
)
_OF_FRIIS = ("cables forgotten", "distance in feet")
METHODS = {
    "pattern-cut": _OF_ANY_CUT,
    "pattern-cut, comparison": (
        *("standard swapped", "standard's gain wrong", "standard twice", "standard's cable longer"),
        *("standard weak", "too near", "drift"),
    ),
    "pattern-cut, Friis": (*_OF_FRIIS, "probe's gain forgotten", "too near", "source weak"),
    "pattern-cut, two or three antennas": (*_OF_FRIIS, "pair twice", "too near", "source weak"),
}


def _horn(rng, wavelength, wavelengths):
    side = wavelengths * wavelength
    size = side * rng.uniform(0.72, 0.85), side
    flare = side**2 / (8 * wavelength * rng.uniform(0.08, 0.375))
    return Antenna(size, _counts(size, wavelength), magnetic=rng.uniform(0.85, 0.97), flare=flare)


def _counts(size, wavelength):
    return tuple(int(np.ceil(side / (0.6 * wavelength))) for side in size)


def _antenna(rng, wavelength):
    kind = rng.choice(["horn", "array", "patch", "dipole"], p=[0.35, 0.3, 0.2, 0.15])
    if kind == "horn":
        antenna = _horn(rng, wavelength, rng.uniform(1.5, 5.5))
    elif kind == "array":
        size = tuple(wavelength * rng.uniform(1.2, 5.5, 2))
        antenna = Antenna(
            size,
            _counts(size, 0.85 * wavelength),
            jones=(1, rng.choice([0, 0, 0.1j, 1j, -0.85j])),
            magnetic=rng.uniform(0.7, 0.95),
            tapers=tuple(rng.uniform(0, 0.8, 2)),
            steer=(rng.normal(0, 0.08) * wavelength / size[0], 0),
        )
    elif kind == "patch":
        antenna = Antenna((0.7 * wavelength,) * 2, (2, 2), magnetic=rng.uniform(0.55, 0.85))
    else:
        count = rng.integers(1, 4)
        antenna = Antenna((0.5 * count * wavelength, 1e-3 * wavelength), (count, 1), magnetic=0.03)
    return replace(antenna, efficiency=rng.uniform(0.65, 1))


@dataclass
class Bench:
    """What is drawn once for a seed. A slip then changes it."""

    range: Range
    wavelength: float
    theta: np.ndarray
    phis: tuple
    polarizations: tuple
    has_phase: bool
    gate: float | None
    seed: int

    @classmethod
    def draw(cls, seed, is_gain):
        rng = np.random.default_rng([seed, 0])
        frequency = round(10 ** rng.uniform(9.2, 10.5), -7)
        wavelength = C / frequency
        antenna = _antenna(rng, wavelength)
        size = max(antenna.size)
        # The probe and the standard need room too.
        least = (35 if is_gain else 12) * wavelength
        distance = max(2 * size**2 / wavelength * rng.uniform(0.8, 3), least * rng.uniform(1, 2))
        count = rng.choice([1, 3, 41], p=[0.4, 0.3, 0.3])
        share = {1: 0, 3: rng.uniform(0.001, 0.03), 41: 0.08}[count]
        has_phase = rng.random() < 0.75 or antenna.jones[1] != 0
        is_wide = count == 41 and has_phase
        echoes = tuple(
            Echo(
                rng.uniform(-45, -24) if is_wide else rng.uniform(-50, -34),
                azimuth,
                wavelength * rng.uniform(45, 150),
                elevation,
            )
            for azimuth, elevation in (
                (rng.choice([-1, 1]) * rng.uniform(25, 70), 0),
                (180, 0),
                (0, rng.uniform(15, 50)),
            )
        )
        lobe = np.degrees(1 / (size / wavelength + 1))
        steps = (3, 5, 10) if count == 41 else (1, 2, 3, 5, 10)
        step = rng.choice([step for step in steps if lobe / 14 < step < lobe / 2.5])
        start, stop = [(-180, 180), (0, 360), (-180, 180 - step), (-90, 90)][rng.integers(4)]
        is_both = antenna.jones[1] != 0 or rng.random() < 0.3
        offset = distance * rng.normal([0, 0, rng.uniform(0, 0.015)], 0.004)
        return cls(
            Range(
                antenna,
                np.round(frequency * (1 + share * np.linspace(-1, 1, count))),
                distance,
                offset=tuple(offset),
                echoes=echoes,
                noise_db=rng.uniform(-70, -40),
            ),
            wavelength,
            theta=np.arange(start, stop + step / 2, step),
            phis=(0, 90) if rng.random() < 0.75 and not (is_both and count == 41) else (0,),
            polarizations=("theta", "phi") if is_both else ("x",),
            has_phase=has_phase,
            gate=55 * wavelength / C if is_wide and rng.random() < 0.5 else None,
            seed=seed,
        )

    @property
    def frequencies(self):
        return self.range.frequencies

    @property
    def middle(self):
        return self.frequencies[len(self.frequencies) // 2]

    @property
    def gap(self):
        """From the antenna to the probe, when they face each other."""
        return self.range.distance - self.range.offset[2]

    def readings(self, number, slip=None, on=None):
        """The cuts of one antenna, each mounted anew and drifting a little."""
        rng = np.random.default_rng([self.seed, 2, number])
        how = np.random.default_rng([self.seed, 3]).uniform(size=3)
        on = (on or self.range).but(rng=rng)
        ripple = 10 ** (rng.normal(0, 0.08) / 20)
        along = np.linspace(0, 1, len(self.theta))
        readings = {}
        for phi in self.phis:
            theta = self.theta + rng.normal(0, 0.02, len(self.theta))
            factor = ripple * 10 ** (rng.normal(0, 0.05, 2) @ [1 + 0 * along, along] / 20)
            if slip == "turntable stuck":
                theta = 0 * theta
            if slip == "turntable slips":
                theta = theta[0] + (theta - theta[0]) * (0.97 - 0.1 * how[0])
            if slip == "drift":
                factor = factor * 10 ** (-(1.5 + 3 * how[0]) * along / 20)
            if slip == "attenuator in one cut" and phi:
                factor = factor * 10 ** (-[3, 6, 10][int(3 * how[0])] / 20)
            for name in self.polarizations:
                probe = "theta" if slip == "probe not turned" and name == "x" else name
                readings[phi, "co" if name == "x" else name] = factor * on.read(theta, phi, probe)
        peak = max(np.abs(s21).max() for s21 in readings.values())
        for key, s21 in readings.items():
            readings[key] = _spoilt(s21, slip, peak, self.theta, how, rng)
        return readings

    def write(self, path, readings, slip=None):
        theta = np.radians(self.theta) if slip == "angles in radians" else self.theta
        return write_cuts(path, self.frequencies, theta, readings, self.has_phase)

    def sweep(self, number, antenna, probe_gain_db, noise_db=None):
        """Of another pair, face to face where the antenna stood."""
        rng = np.random.default_rng([self.seed, 2, number])
        on = self.beside(antenna, rng).but(probe_gain_db=probe_gain_db, rng=rng)
        on = on.but(noise_db=noise_db or on.noise_db)
        return 10 ** (rng.normal(0, 0.1) / 20) * on.read(0, 0, "x")

    def beside(self, antenna, rng):
        ahead = self.range.offset[2] + rng.normal(0, 0.007 * self.gap)
        return self.range.but(antenna=antenna, offset=(0, 0, ahead))

    def gains_db(self, antenna):
        return np.array([antenna.gain_db(frequency) for frequency in self.frequencies.tolist()])


def _spoilt(s21, slip, peak, theta, how, rng):
    if slip == "dead stretch":
        is_dead = np.abs((theta - 20 * how[0] + 190) % 360 - 180) < 2 * (theta[1] - theta[0])
        return np.where(is_dead, 1e-3 * peak * rng.normal(size=s21.shape), s21)
    if slip == "clipped":
        return s21 / np.maximum(np.abs(s21) / (peak * 10 ** (-(2 + 4 * how[0]) / 20)), 1)
    if slip == "leakage":
        return s21 + peak * 10 ** (-(8 + 10 * how[0]) / 20) * np.exp(2j * np.pi * how[1])
    return s21 * np.abs(s21) if slip == "decibels doubled" else s21


def _with_slip(bench, slip, rng):
    """The bench, if the slip is in how it is set up."""
    size, how = max(bench.range.antenna.size), rng.uniform()
    if slip == "too near":
        near = max(2 * size**2 / bench.wavelength * (0.1 + 0.3 * how), 2 * size)
        offset = tuple(np.multiply(bench.range.offset, near / bench.range.distance))
        return replace(bench, range=bench.range.but(distance=near, offset=offset))
    if slip == "source weak":
        return replace(bench, range=bench.range.but(noise_db=-15 + 15 * how))
    if slip == "steps coarse":
        return replace(bench, theta=np.arange(-175, 180, 15 if how < 0.5 else 30))
    if slip == "beam outside the cut":
        return replace(bench, theta=np.arange(5 + 10 * how, 150, bench.theta[1] - bench.theta[0]))
    return bench


def _table(path, frequencies, gains_db):
    rows = [f"{f:.0f},{gain:.3f}" for f, gain in zip(frequencies, gains_db, strict=True)]
    path.write_text("\n".join(["frequency_hz,gain_dbi", *rows]) + "\n")
    return path.name


def _comparison(bench, slip, folder, job, rng):
    horn = _horn(rng, bench.wavelength, rng.uniform(2, 3.5))
    stated = bench.gains_db(horn) + rng.normal(0, 0.2)
    wrong_by, is_cut = rng.choice([-10, -6, 4, 10]), rng.random() < 0.6
    is_cut = is_cut and bench.theta[1] - bench.theta[0] <= 5  # coarser steps do not suit a horn
    noise_db = -8 if slip == "standard weak" else bench.range.noise_db
    cable = 0.6 * np.exp(-2j * np.pi * bench.frequencies * 50 * bench.wavelength / C)[:, None]
    factor = cable if slip == "standard's cable longer" else 1
    if is_cut:
        readings = bench.readings(1, on=bench.beside(horn, rng).but(noise_db=noise_db))
        standard = bench.write(folder / "horn.csv", {k: factor * s for k, s in readings.items()})
    else:
        s21 = factor * bench.sweep(1, horn, 0.0, noise_db)
        standard = write_sweep(folder / "horn.s2p", bench.frequencies, s21)
    if slip == "standard swapped":
        standard, job["file"] = job["file"], standard
    if slip == "standard twice":
        job["file"] = standard
    stated += wrong_by * (slip == "standard's gain wrong")
    table = _table(folder / "gain.csv", bench.frequencies, stated)
    job["gain"] = {"standard": standard, "gain_table": table}

    if slip == "standard's gain wrong" and not is_cut:
        return "a stated gain or a loss that is wrong, if no beam shows it"
    if slip == "standard's cable longer" and not _shows_delay(bench):
        return "a wrong distance or cable, without a band that shows the delay"
    if slip == "standard weak" and not is_cut and len(bench.frequencies) < 8:
        return "noise on a sweep of few frequencies"
    differ_db = abs(bench.range.antenna.gain_db(bench.middle) - horn.gain_db(bench.middle))
    is_told = differ_db > 4.5 and (len(bench.phis) > 1 or _is_round(bench))
    if slip == "standard swapped" and not is_told:
        return "an antenna swapped with a standard whose beam is much like its own"
    return None


def _is_round(bench):
    return bench.range.antenna.flare < np.inf


def _shows_delay(bench):
    return bench.has_phase and len(bench.frequencies) == 41


def _friis(bench, slip, folder, job, rng, method):
    """Writes the antenna's file too, since the probe and the cables are in it."""
    antenna = bench.range.antenna
    is_twin = method != "pattern-cut, Friis" and rng.random() < 0.4 and slip != "pair twice"
    probe, third = (_horn(rng, bench.wavelength, rng.uniform(1.5, 3)) for _ in range(2))
    probe_db = bench.gains_db(antenna if is_twin else probe)
    bench = replace(bench, range=bench.range.but(probe_gain_db=probe_db))
    way, loss_db = bench.wavelength * rng.uniform(60, 180), rng.uniform(3, 12)
    has_thru, stated_error = rng.random() < 0.4, rng.normal(0, 0.2)
    cables = 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * bench.frequencies * way / C)[:, None]
    factor = cables if has_thru or slip == "cables forgotten" else 1

    readings = {key: factor * s21 for key, s21 in bench.readings(0).items()}
    job["file"] = bench.write(folder / "antenna.csv", readings)
    if method == "pattern-cut, Friis":
        stated = 0 * probe_db if slip == "probe's gain forgotten" else probe_db + stated_error
        table = _table(folder / "gain.csv", bench.frequencies, stated)
        job["gain"] = {"method": "direct", "gain_table": table}
    elif is_twin:
        job["gain"] = {"method": "two-antennas"}
    else:
        job["gain"] = {}
        for number, (name, own) in enumerate({"antenna": antenna, "probe": probe}.items(), 1):
            s21 = factor * bench.sweep(number, own, bench.gains_db(third))
            key = f"third_with_{name}"
            job["gain"][key] = write_sweep(folder / f"{key}.s2p", bench.frequencies, s21)
        if slip == "pair twice":
            job["gain"]["third_with_probe"] = job["gain"]["third_with_antenna"]
    if has_thru and slip != "cables forgotten":
        job["gain"]["thru"] = write_sweep(folder / "thru.s2p", bench.frequencies, cables)
    if slip == "distance in feet":
        job["distance"] = job["distance"].replace(" m", " ft")

    if slip in _OF_FRIIS and not _shows_delay(bench):
        return "a wrong distance or cable, without a band that shows the delay"
    if slip == "probe's gain forgotten" and len(bench.phis) == 1:
        return "a stated gain or a loss that is wrong, if no beam shows it"
    return None


def _unseen_in_cuts(bench, slip):
    is_seam_on_beam = bench.theta[0] == 0
    if slip in ("drift", "turntable slips") and not is_seam_on_beam:
        return "drift or a slipping turntable, unless a whole turn ends in the beam"
    is_small = max(bench.range.antenna.size) < 2.2 * bench.wavelength
    if slip == "turntable stuck" and is_small and len(bench.phis) == 1:
        return "a turntable that stands still, in the only cut of a small antenna"
    if slip == "decibels doubled":
        return "decibels that are doubled"
    is_broad = bench.range.antenna.size[0] < 1.6 * bench.wavelength
    if slip == "leakage" and (is_broad or not bench.has_phase):
        return "leakage, without phase or beside a broad beam"
    return None


def set_up(seed, method, slip, folder):
    bench = Bench.draw(seed, is_gain=method != "pattern-cut")
    rng = np.random.default_rng([seed, 4])
    if method == "pattern-cut, two or three antennas":  # they must be of one polarisation
        antenna = replace(bench.range.antenna, jones=(1, 0))
        bench = replace(bench, range=bench.range.but(antenna=antenna))
    bench = _with_slip(bench, slip, rng)
    job = {
        "analysis": "pattern-cut",
        "distance": f"{bench.gap * rng.normal(1, 0.007):.4f} m",
        "aperture": f"{max(bench.range.antenna.size) * rng.uniform(0.97, 1.1):.4f} m",
    }
    if bench.gate:
        job["gate"] = {"span": f"{1e9 * bench.gate:.3f} ns"}
    unseen = _unseen_in_cuts(bench, slip)
    if method in ("pattern-cut", "pattern-cut, comparison"):
        job["file"] = bench.write(folder / "antenna.csv", bench.readings(0, slip), slip)
        if method != "pattern-cut":
            unseen = _comparison(bench, slip, folder, job, rng) or unseen
    else:
        unseen = _friis(bench, slip, folder, job, rng, method)
    return SetUp(job, *_truths(bench, "gain" in job), unseen)


def _truths(bench, has_gain):
    """At the middle frequency: the headlines, and the other figures."""
    antenna, is_whole = bench.range.antenna, np.ptp(bench.theta) > 340
    x, y = antenna.jones
    co = (1, 1j * np.sign(y.imag)) if abs(y) > 0.5 else (x, 0)
    figures = {phi: antenna.figures(bench.middle, phi, co) for phi in bench.phis}

    def truth(column):
        def of(result):
            rows = result.tables["summary"]
            found = np.array([figures[round(phi)][column] for phi in rows["phi_deg"]])
            return np.where(rows["frequency_hz"] == bench.middle, found, np.nan)

        return of

    headline = ["beamwidth_deg", *["gain_dbi"] * has_gain]
    others = ["peak_theta_deg", *["side_lobe_db", "front_to_back_db"] * bool(is_whole)]
    return [{("summary", name): truth(name) for name in names} for names in (headline, others)]
