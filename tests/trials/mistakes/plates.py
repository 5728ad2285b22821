"""Plates between two horns, with leakage, mismatch, echoes, drift and noise.

The plates come from the simulator's Fresnel recursion, which shares no code with `analysis`.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sim.fields.fresnel import Sheet, stack_response
from tests.trials.mistakes.trial import SetUp

C = 299_792_458.0
OF_FILES = (
    "sample and thru swapped",
    "sample is the thru's file",
    "sample not put in",
    "phase sign",
    "phase sign of one file",
    "radians as degrees",
    "degrees as radians",
    "power changed",
    "dead points",
    "S11 for S21",
)
TOO_SHORT = "gate too short for a thick sample"
METHODS = {
    "cross-ratio": (
        *OF_FILES,
        "standards swapped",
        "sample and standard swapped",
        "sample is a standard's file",
        "standard not changed",
        "thickness doubled",
        "thickness in inches",
        "one wrong material",
        "wrong material",
        "wrong angle",
    ),
    "thru": (*OF_FILES, "holder left in the thru"),
    "gate": (*OF_FILES, "holder left in the thru", TOO_SHORT),
    "grl": (
        *OF_FILES,
        "metal and thru swapped",
        "metal and sample swapped",
        "metal not put in",
        "metal tilted",
    ),
}
ANOTHER_PLATE = "a change that another plate could have made"
ALL_ALIKE = "all standards wrong alike, by no more than leakage can mimic"

NARROW_BANDS = [(0.3, 1), (0.5, 1.5), (0.7, 1.2), (1, 2), (2.4, 3)]
WIDE_BANDS = [(2, 6), (4, 8), (8.2, 12.4), (12.4, 18), (18, 26.5), (26.5, 40), (2, 18), (75, 110)]
MATERIALS = [(2.1, 0.0002), (2.55, 0.0005), (2.6, 0.006), (3.0, 0.012), (4.4, 0.02), (6.3, 0.02)]
LOSSY = [(5.2, 0.1), (2.7, 0.2), (9.6, 0.0003)]
U_THICKNESS, U_EPS = 0.003, 0.01  # both as shares


def between(rng, low, high):
    """Evenly on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def level(rng, low_db, high_db):
    return 10 ** (rng.uniform(low_db, high_db) / 20)


@dataclass
class Plate:
    layers: list
    """Each is (ε′, tan δ, thickness)."""
    is_metal: bool = False

    def response(self, frequency, angle, parallel):
        """Γ from either side and T, all at the front face."""
        depth = sum(thickness for *_, thickness in self.layers)
        to_back = np.exp(4j * np.pi * frequency / C * depth)
        if self.is_metal:
            return -1, -to_back, 0
        sheets = [
            Sheet(
                d,
                partial(np.full_like, fill_value=eps * (1 - 1j * tan), dtype=complex),
                np.ones_like,
            )
            for eps, tan, d in self.layers
        ]
        front, through = stack_response(sheets, frequency, angle, parallel)
        back, _ = stack_response(sheets[::-1], frequency, angle, parallel)
        return front, back * to_back, through


class Bench:
    def __init__(self, rng, method):
        is_narrow = method == "cross-ratio" and rng.random() < 0.6
        bands = NARROW_BANDS if is_narrow else WIDE_BANDS
        low, high = 1e9 * np.array(bands[rng.integers(len(bands))])
        self.rng, self.delays = rng, []
        # Horns stand further apart, and more leaks round the plate, the longer the wave.
        scale = np.clip(3e9 / low, 0.1, 1) ** 0.5
        trips = 2 * scale * rng.uniform(0.8, 2.2, 2) / C
        counts = [41, 71, 141, 201] if is_narrow else [201, 401, 801]
        count = rng.choice(counts)
        if method in ("gate", "grl"):  # a time gate needs the late echoes not to fold in
            count = max(count, int((high - low) * (2 * trips.sum() + 10e-9)))
        self.frequency = np.linspace(low, high, count)
        strays = (-30, -10) if is_narrow else (-60, -30)
        self.leakage = sum(self.path(level(rng, *strays), self.detour(scale)) for _ in range(3))
        self.echoes = sum(self.path(level(rng, *strays), self.detour(scale)) for _ in range(3))
        self.matches = [self.path(level(rng, -35, -14), trip) for trip in trips]
        self.delays += [trips.sum(), *(2 * trips)]
        cables = rng.uniform(0.5e-9, 2e-9, 2)
        slope = (self.frequency / low) ** rng.uniform(-0.5, 0.2)
        self.gains = [
            slope * self.wave(level(rng, -14, -3), cable + trip / 2)
            for cable, trip in zip(cables, trips, strict=True)
        ]
        self.own = [self.wave(level(rng, -25, -14), 2 * cable) for cable in cables]
        # What the analyser's calibration leaves: slow or fast, and the same in every sweep.
        ripple = level(rng, -60, -40) * (2 if rng.random() < 0.1 else 1)
        self.tracking, self.directivity, self.source = (
            self.wave(ripple, between(rng, 0.5, 30) / (high - low)) for _ in range(3)
        )
        self.noise = level(rng, -85, -50) * np.abs(self.gains[0] * self.gains[1]).mean()
        self.drift = between(rng, 3e-4, 2e-3)
        self.flexing, self.cable = level(rng, -75, -45), 2 * cables[0]
        is_oblique = method != "grl" and rng.random() < 0.3
        self.angle = np.radians(rng.choice([15, 30, 45, 60])) if is_oblique else 0.0
        self.parallel = bool(rng.random() < 0.5)

    def detour(self, scale):
        return scale * between(self.rng, 0.2, 6) / C

    def wave(self, size, delay):
        return size * np.exp(2j * np.pi * (self.rng.random() - self.frequency * delay))

    def path(self, size, delay):
        self.delays.append(delay)
        return self.wave(size, delay)

    def sweep(self, plate, angle):
        """S11, S21, S12 and S22."""
        front, back, through = plate.response(self.frequency, angle, self.parallel)
        aside = np.exp(-((angle / np.radians(10)) ** 2))
        front, back, (m1, m2), (g1, g2) = front * aside, back * aside, self.matches, self.gains
        loops = (1 - m1 * front) * (1 - m2 * back) - m1 * m2 * through**2
        s21 = g1 * g2 * (through * (1 + self.echoes) / loops + self.leakage)
        s11 = self.own[0] + g1**2 * (front * (1 - m2 * back) + m2 * through**2) / loops
        s22 = self.own[1] + g2**2 * (back * (1 - m1 * front) + m1 * through**2) / loops
        s21 = s21 * (1 + self.tracking) / (1 - self.source * s11)
        size, turn = self.drift * self.rng.standard_normal(2) / np.sqrt(2)
        change = size + 1j * turn * self.frequency / self.frequency.mean()
        change = 1 + change + self.wave(self.flexing, self.cable)
        traces = np.array([s11 + self.directivity, s21, s21, s22 + self.directivity]) * change
        noise = self.rng.standard_normal((4, 2 * len(self.frequency))).view(complex)
        return traces + self.noise * noise / np.sqrt(2)

    def quiet_span(self, plate):
        """The gate that a user would choose from the plot in time: its edge is far from echoes."""
        resolution = 1 / np.ptp(self.frequency)
        ringing = 8 * sum(np.sqrt(eps) * d for eps, _, d in plate.layers) / C  # four round trips
        edges = np.linspace(6 * resolution + ringing, resolution * len(self.frequency) / 3, 200)
        clear = np.abs(edges[:, None] - self.delays).min(axis=1) / resolution
        return 2 * edges[np.minimum(clear, 4.5).argmax()]


def thickness_for(bench, eps, phase):
    """Of a plate that delays the highest frequency by about so many radians."""
    slant = np.sqrt(eps - np.sin(bench.angle) ** 2) - np.cos(bench.angle)
    return phase * C / (2 * np.pi * bench.frequency[-1] * slant)


def draw_plates(rng, bench, method):
    """The standards as stated, starting with the thru, and the sample."""
    if method == "cross-ratio":
        material = MATERIALS[rng.integers(len(MATERIALS))]
        thickest = thickness_for(bench, material[0], between(rng, 0.12, 1.8))
        shares = [rng.uniform(0.4, 0.6), 1] if rng.random() < 0.6 else [0.33, 0.67, 1]
        standards = [Plate([(*material, share * thickest)]) for share in shares]
        eps = 1 + (material[0] - 1) * rng.uniform(0.9, 1.1)
        sample = Plate([(eps, material[1] * rng.uniform(0.5, 2), rng.uniform(0.2, 1) * thickest)])
        return [Plate([]), *standards], sample
    eps, tan_delta = (MATERIALS + LOSSY)[rng.integers(len(MATERIALS + LOSSY))]
    thickness = thickness_for(bench, eps, between(rng, 0.3, 10))
    layers = [(eps, tan_delta, thickness)]
    if rng.random() < 0.25:
        skin = (4.2, 0.015, thickness_for(bench, 4.2, between(rng, 0.1, 0.6)))
        layers = [skin, (1.1, 0.003, min(10 * skin[2], 0.025)), skin]
    metal = [Plate([(1, 0, rng.uniform(1e-3, 4e-3))], is_metal=True)] if method == "grl" else []
    return [Plate([]), *metal], Plate(layers)


def thick_sample(rng, bench):
    """A block or two panes, and a span that keeps the direct wave but not the first echo."""
    eps, tan_delta = MATERIALS[rng.integers(len(MATERIALS))]
    resolution = 1 / np.ptp(bench.frequency)
    trip = rng.uniform(8, 16) * resolution
    if trip < 1.3e-9 and rng.random() < 0.4:
        pane = (eps, tan_delta, thickness_for(bench, eps, between(rng, 0.3, 2)))
        layers = [pane, (1, 0, C * trip / 2), pane]
    else:
        layers = [(eps, tan_delta / 4, C * trip / (2 * np.sqrt(eps)))]
    delay = sum((np.sqrt(eps) - 1) * d for eps, _, d in layers) / C
    return Plate(layers), 2 * (delay + rng.uniform(4.1 * resolution, 0.8 * trip))


def set_up(seed, method, slip, folder):
    rng, slips = np.random.default_rng([seed, 2]), np.random.default_rng([seed, 3])
    bench = Bench(rng, method)
    stated, sample = draw_plates(rng, bench, method)
    span = bench.quiet_span(sample)
    if slip == TOO_SHORT:
        sample, span = thick_sample(slips, bench)
    is_toleranced = rng.random() < 0.5
    eps_off = 1 + is_toleranced * U_EPS * rng.standard_normal()
    plates = [
        Plate(
            [
                (eps * eps_off, tan, d * (1 + is_toleranced * U_THICKNESS * rng.standard_normal()))
                for eps, tan, d in plate.layers
            ],
            plate.is_metal,
        )
        for plate in stated
    ]
    plates.append(sample)
    _change_plates(slip, slips, bench, plates)
    sweeps = [bench.sweep(plate, bench.angle) for plate in plates]
    power = _change_files(slip, slips, sweeps)
    angle, stated, unseen = _change_job(slip, slips, bench, stated)
    for number, traces in enumerate(sweeps):
        columns = np.column_stack([bench.frequency, traces.T.copy().view(float)])
        np.savetxt(folder / f"p{number}.s2p", columns, "%.10g", header="Hz S RI R 50")
    job = {
        "analysis": "transmission",
        "method": method,
        "standards": [_keys(n, plate, is_toleranced) for n, plate in enumerate(stated)],
        "samples": [{"name": "sample", "file": f"p{len(stated)}.s2p"}],
        "angle": f"{np.degrees(angle):g} deg",
        "polarization": "tm" if bench.parallel else "te",
    }
    if method == "gate":
        job["gate"] = {"span": f"{1e9 * span:.3f} ns"}
    true = sample.response(bench.frequency, bench.angle, bench.parallel)[2]
    figures = {"magnitude_db": 20 * np.log10(np.abs(true)), "phase_deg": np.angle(true, deg=True)}
    if slip == "holder left in the thru" or (power != 1 and power * np.abs(true).mean() < 1):
        unseen = ANOTHER_PLATE
    return SetUp(
        job,
        headline={("summary", name): values[[len(true) // 2]] for name, values in figures.items()},
        points={("transmission", name): values for name, values in figures.items()},
        unseen=unseen,
    )


def _keys(number, plate, is_toleranced):
    if plate.is_metal:
        return {"file": f"p{number}.s2p", "metal": f"{1000 * plate.layers[0][2]:.6g} mm"}
    layers = []
    for eps, tan_delta, thickness in plate.layers:
        layers.append(
            {"eps": eps, "tan_delta": tan_delta, "thickness": f"{1e3 * thickness:.6g} mm"}
        )
        if is_toleranced:
            u_thickness = f"{1000 * U_THICKNESS * thickness:.3g} mm"
            layers[-1] |= {"u_thickness": u_thickness, "u_eps": f"{100 * U_EPS:g} %"}
    return {"file": f"p{number}.s2p", "layers": layers}


def _change_plates(slip, rng, bench, plates):
    """Slips at the bench. The thru is the first plate, and the sample the last."""
    if slip == "sample not put in":
        plates[-1] = plates[0]
    elif slip == "metal not put in":
        plates[1] = plates[0]
    elif slip == "standard not changed":
        number = rng.integers(1, len(plates) - 1)
        plates[number] = plates[number - 1]
    elif slip == "holder left in the thru":
        plates[0] = Plate([(2.6, 0.006, thickness_for(bench, 2.6, between(rng, 0.05, 0.5)))])


def _change_files(slip, rng, sweeps):
    """Slips with the files. Gives the factor on the sample's amplitude, from a change of power."""
    standard, anyone = rng.integers(1, max(len(sweeps) - 1, 2)), rng.integers(len(sweeps))
    swaps = {
        "sample and thru swapped": (0, -1),
        "standards swapped": (standard, rng.integers(standard)),
        "sample and standard swapped": (standard, -1),
        "metal and thru swapped": (0, 1),
        "metal and sample swapped": (1, -1),
    }
    if slip in swaps:
        one, other = swaps[slip]
        sweeps[one], sweeps[other] = sweeps[other], sweeps[one]
    elif slip == "sample is the thru's file":
        sweeps[-1] = sweeps[0]
    elif slip == "sample is a standard's file":
        sweeps[-1] = sweeps[standard]
    elif slip == "phase sign":
        sweeps[:] = np.conj(sweeps)
    elif slip == "phase sign of one file":
        sweeps[anyone] = sweeps[anyone].conj()
    elif slip in ("radians as degrees", "degrees as radians"):
        factor = np.pi / 180 if slip == "radians as degrees" else 180 / np.pi
        sweeps[:] = np.abs(sweeps) * np.exp(1j * factor * np.angle(sweeps))
    elif slip == "S11 for S21":
        sweeps[:] = [traces[[1, 0, 3, 2]] for traces in sweeps]
    elif slip == "metal tilted":  # its echo is weaker
        sweeps[1][::3] = sweeps[0][::3] + rng.uniform(0.2, 0.7) * (sweeps[1] - sweeps[0])[::3]
    elif slip == "dead points":
        count = sweeps[0].shape[1]
        first = rng.integers(count // 2 + 1)
        sweeps[anyone][:, first : first + rng.integers(1, count // 2)] = rng.choice([0, 1e-10])
    elif slip == "power changed":
        factor = 10 ** (rng.choice([-6, -3, -1, 1, 3, 6]) / 20)
        sweeps[-1] = factor * sweeps[-1]
        return factor
    return 1


def _change_job(slip, rng, bench, stated):
    """Slips in the job: its angle and its standards, and the kind that no data can show."""
    angle, changed = bench.angle, list(stated)
    if slip == "wrong angle":
        angle = 0.0 if angle else np.radians(rng.choice([30, 45, 60]))
    elif slip in ("thickness doubled", "thickness in inches"):
        number = rng.integers(1, len(stated))
        [(eps, tan_delta, thickness)] = stated[number].layers
        factor = rng.choice([2, 0.5]) if slip == "thickness doubled" else 1 / 25.4
        changed[number] = Plate([(eps, tan_delta, factor * thickness)])
    elif slip in ("one wrong material", "wrong material"):
        others = [material for material in MATERIALS if material != stated[1].layers[0][:2]]
        material = others[rng.integers(len(others))]
        every = range(1, len(stated))
        for number in every if slip == "wrong material" else [rng.choice(every)]:
            changed[number] = Plate([(*material, stated[number].layers[0][2])])
    if slip not in ("wrong angle", "wrong material"):
        return angle, changed, None
    true = stated[1].response(bench.frequency, bench.angle, bench.parallel)[2]
    said = changed[1].response(bench.frequency, angle, bench.parallel)[2]
    share = np.abs(true - said).mean() / np.abs(1 - said).mean()
    mimicked = max(0.2, 0.4e9 / np.ptp(bench.frequency))
    return angle, changed, ALL_ALIKE if share < mimicked else None
