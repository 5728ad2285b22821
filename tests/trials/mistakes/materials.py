"""Permittivity jobs: a layer in a line, a waveguide or free space, imperfectly calibrated."""

from dataclasses import dataclass, field, replace

import numpy as np

from tests.trials.mistakes.trial import SetUp, slip_of

C = 299_792_458.0
_OF_ANY = ["phase sign", "radians", "thickness doubled", "thickness halved", "inches", "a gain"]
_OF_LINES = [*_OF_ANY, "fixture forgotten", "offsets forgotten", "renormalised"]
_OF_TWO_PORTS = [*_OF_LINES, "reference", "misplaced"]
_NEED_OFFSETS = ("offsets forgotten", "misplaced")
METHODS = {
    "permittivity, transmission": [*_OF_TWO_PORTS, "magnetic"],
    "permittivity, nist": [*_OF_TWO_PORTS, "magnetic"],
    "permittivity, nrw": _OF_TWO_PORTS,
    "permittivity, reflection": [*_OF_LINES, "backing"],
    "permittivity, against metal": [*_OF_ANY, "metal and empty", "sample and metal", "order"],
}
GUIDES = {"wr137": (34.85, 5.85, 8.2), "wr90": (22.86, 8.2, 12.4), "wr28": (7.112, 26.5, 40)}
BANDS = {
    "coax": [(0.5, 6), (1, 8.5), (2, 18)],
    "free-space": [(2, 18), (8, 12), (18, 26), (75, 90)],
}


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def errors(rng, frequency, size):
    """A calibration's residue: three echoes, from the connector to the far wall."""
    delays = np.exp(rng.uniform(np.log(0.05e-9), np.log(20e-9), 3))
    weights = rng.standard_normal(6).view(complex) * size / 6**0.5
    return weights @ np.exp(-2j * np.pi * np.outer(delays, frequency))


def material(rng, frequency, is_lossy):
    """Constant, a Debye relaxation, or conductive."""
    base, kind = log_uniform(rng, 1.8, 12), rng.integers(3)
    loss = log_uniform(rng, 0.1, 0.6) if is_lossy else log_uniform(rng, 3e-4, 0.3)
    ratio = frequency / (frequency.mean() * log_uniform(rng, 0.3, 2))
    shapes = [-1j + 0 * ratio, 2 / (1 + 1j * ratio), -1j * frequency.mean() / frequency]
    return base * (1 + loss * shapes[kind])


def respond(layers, frequency, sine2, behind=0.0):
    """R and T from face to face of (ε, μ, d) layers, by summing the echoes at each face."""
    k, reflection, through = 2 * np.pi * frequency / C, behind + 0j * frequency, 1
    impedance = 1 / np.sqrt(1 - sine2)
    for eps, mu, thickness in [*reversed(layers), (1, 1, 0)]:
        q = np.sqrt(eps * mu - sine2 + 0j)
        face = (impedance - mu / q) / (impedance + mu / q)
        bulk = np.exp(-1j * k * q * thickness)
        through = through * (1 + face) / (1 + face * reflection) * bulk
        reflection = (face + reflection) / (1 + face * reflection) * bulk**2
        impedance = mu / q
    return reflection, through


@dataclass
class Bench:
    """What is true. A slip changes this, or what the job says of it."""

    frequency: np.ndarray
    fixture: str
    eps: np.ndarray
    mu: np.ndarray
    thickness: float
    offsets: np.ndarray
    is_insertion: bool
    traces: list
    on_metal: bool = True
    cover: list = field(default_factory=list)

    @property
    def sine2(self):
        width = GUIDES[self.fixture][0] / 1000 if self.fixture in GUIDES else np.inf
        return (C / (2 * width * self.frequency)) ** 2

    def air(self, length):
        return np.exp(-2j * np.pi * self.frequency / C * np.sqrt(1 - self.sine2) * length)

    def s_parameters(self):
        layers = [*self.cover, (self.eps, self.mu, self.thickness)]
        behind = -1.0 if self.traces == ["S11"] and self.on_metal else 0.0
        r, t = respond(layers, self.frequency, self.sine2, behind)
        t = t * self.air(-self.thickness if self.is_insertion else self.offsets.sum())
        before, after = (self.air(2 * length) for length in self.offsets)
        return {"S11": r * before, "S21": t, "S12": t, "S22": r * after}


def draw_bench(rng, method, slip):
    fixture = str(rng.choice(["coax", "free-space", str(rng.choice(list(GUIDES)))]))
    guide, line = str(rng.choice(list(GUIDES))), "coax"
    fixture = {"fixture forgotten": guide, "renormalised": line}.get(slip, fixture)
    fixture = "free-space" if method == "against metal" else fixture
    choice = rng.integers(12)
    band = (
        GUIDES[fixture][1:] if fixture in GUIDES else BANDS[fixture][choice % len(BANDS[fixture])]
    )
    frequency = 1e9 * np.linspace(*band, rng.choice([51, 101, 201, 401]))
    is_reflection = method in ("reflection", "against metal")
    eps, mu = material(rng, frequency, is_reflection), 1 + 0j * frequency
    magnetic = 1 + rng.uniform(0.3, 3) / (
        1 + 1j * frequency / frequency.mean() * rng.uniform(0.4, 2)
    )
    if (rng.random() < 0.7 and method == "nrw") or slip == "magnetic":
        mu = magnetic
    most = 0.8 if is_reflection or method == "nrw" or slip == "magnetic" else 3
    thickness = log_uniform(rng, 0.15, most) * C / frequency[-1] / np.sqrt(eps * mu)[-1].real
    offsets = rng.uniform(0.3, 3, 2) * C / frequency[-1]
    has_offsets, is_insertion, count = rng.random() < 0.6, rng.random() < 0.5, rng.integers(4)
    traces = ["S21", "S11", "S12", "S22"]
    if method == "transmission" and slip != "renormalised":
        traces = traces[: [1, 2, 4, 4][count]]
    elif method == "nrw" and slip != "renormalised":
        traces = traces[: [2, 4, 4, 4][count]]
    is_free = fixture == "free-space" and not is_reflection
    return Bench(
        frequency,
        fixture,
        eps,
        mu,
        thickness,
        offsets * (method != "against metal" and (has_offsets or slip in _NEED_OFFSETS)),
        is_insertion and is_free and slip not in _NEED_OFFSETS,
        ["S11"] if is_reflection else traces,
    )


def measured(rng, bench, true):
    """With directivity on the reflections, mismatch and tracking on all, and noise."""
    frequency = bench.frequency
    ripple, noise = 10 ** (rng.uniform(-55, -36) / 20), 10 ** (rng.uniform(-80, -50) / 20)
    found = {}
    for name, trace in true.items():
        added, factor = (errors(rng, frequency, ripple) for _ in range(2))
        found[name] = trace * (1 + factor) + added * (name in ("S11", "S22"))
        found[name] += noise * rng.standard_normal(2 * len(frequency)).view(complex) / 2**0.5
    return found


def write(path, frequency, traces, slip, ohms=50):
    columns = [frequency]
    for name in ["S11"] if path.suffix == ".s1p" else ["S11", "S21", "S12", "S22"]:
        trace = traces.get(name, 0 * frequency)
        phase = np.angle(trace, deg=slip != "radians")
        columns += [np.abs(trace), -phase if slip == "phase sign" else phase]
    np.savetxt(path, np.transpose(columns), "%.10g", header=f"Hz S MA R {ohms}")
    return path.name


def renormalised(traces, ohms):
    """From 50 Ω, by way of the impedance matrix."""
    names = [["S11", "S12"], ["S21", "S22"]] if len(traces) > 1 else [["S11"]]
    s, unit = (
        np.transpose([[traces[n] for n in row] for row in names], (2, 0, 1)),
        np.eye(len(names)),
    )
    z = 50 * (unit + s) @ np.linalg.inv(unit - s)
    s = (z - ohms * unit) @ np.linalg.inv(z + ohms * unit)
    return {name: s[:, i, j] for i, row in enumerate(names) for j, name in enumerate(row)}


def against_metal(rng, bench, slip, gain, folder):
    """Three raw sweeps, with the room's echo in each. The stack lies on the plate."""
    frequency = bench.frequency
    height = bench.thickness + sum(layer[2] for layer in bench.cover)
    sample = bench.s_parameters()["S11"] * bench.air(-2 * height)
    sample = measured(rng, bench, {"S11": sample})["S11"] * gain
    path = 0.05 * np.exp(-2j * np.pi * frequency * rng.uniform(3e-9, 10e-9))
    room = errors(rng, frequency, 0.05 * log_uniform(rng, 0.02, 0.5))
    files = {
        role: write(folder / f"{role}.s1p", frequency, {"S11": room + path * gamma}, slip)
        for role, gamma in (("sample", sample), ("metal", -1), ("empty", 0))
    }
    if slip in ("metal and empty", "sample and metal"):
        one, other = slip.split(" and ")
        files[one], files[other] = files[other], files[one]
    return files


def set_up(seed, method, slip, folder):
    """The sound set-up suits the seed's slip: it has a waveguide if that is to be forgotten."""
    rng, planned = np.random.default_rng(seed), slip_of(METHODS[method], seed)
    method = method.partition(", ")[2]
    bench = draw_bench(rng, method, planned)
    if planned == "magnetic" and not slip:
        bench = replace(bench, mu=bench.mu**0)
    frequency = bench.frequency
    share = rng.choice([0, 0.001, 0.005])
    stated = bench.thickness * (1 + share * rng.standard_normal())
    stated *= {"thickness doubled": 2, "thickness halved": 0.5, "inches": 1 / 25.4}.get(slip, 1)
    layers = [{"unknown": True, "thickness": f"{stated} m", "u_thickness": f"{share * stated} m"}]
    cover = log_uniform(rng, 2, 5), rng.uniform(0.03, 0.15) * C / frequency[-1]
    if method == "against metal" and (rng.random() < 0.4 or planned == "order"):
        bench.cover = [(cover[0] * (1 - 0.02j), 1, cover[1])]
        known = {"eps": cover[0], "tan_delta": 0.02, "thickness": f"{cover[1]} m"}
        layers.insert(slip == "order", known)
    job = {"analysis": "permittivity", "method": method, "layers": layers}
    gain, shift = 10 ** (rng.uniform(1, 6) / 20), rng.uniform(-1, 1) * bench.offsets.min()
    gain = gain if slip == "a gain" else 1
    if method == "against metal":
        job |= {"method": "reflection", **against_metal(rng, bench, slip, gain, folder)}
    else:
        job |= in_line(rng, bench, slip, gain, shift, folder)
    return SetUp(job, *truths(bench, method), unseen(bench, method, slip, gain))


def in_line(rng, bench, slip, gain, shift, folder):
    true = replace(
        bench,
        offsets=bench.offsets + np.array([shift, -shift]) * (slip == "misplaced"),
        on_metal=slip != "backing",
    ).s_parameters()
    traces = measured(rng, bench, {name: gain * true[name] for name in bench.traces})
    ohms = 75 if slip == "renormalised" else 50
    traces = renormalised(traces, ohms) if slip == "renormalised" else traces
    path = folder / ("sample.s1p" if bench.traces == ["S11"] else "sample.s2p")
    keys = {"sample": write(path, bench.frequency, traces, slip, ohms)}
    if slip != "fixture forgotten":
        keys["fixture"] = {"waveguide": bench.fixture} if bench.fixture in GUIDES else bench.fixture
    if slip != "offsets forgotten":
        keys["offsets"] = [f"{length} m" for length in bench.offsets]
    if bench.is_insertion != (slip == "reference"):
        keys["reference"] = "insertion"
    return keys


def truths(bench, method):
    def median(values):
        def of_reliable(result):
            reliable = result.tables["permittivity"]["reliable"]
            return np.median(values[reliable] if reliable.any() else values)

        return of_reliable

    headline, points = {}, {}
    constants = [("eps", "tan_delta", bench.eps), ("mu", "tan_delta_mu", bench.mu)]
    for name, loss, values in constants[: 2 if method == "nrw" else 1]:
        headline["summary", f"{name}_real"] = median(values.real)
        headline["summary", loss] = median(-values.imag / values.real)
        points["permittivity", f"{name}_real"] = values.real
        points["permittivity", f"{name}_loss"] = -values.imag
    return headline, points


def unseen(bench, method, slip, gain):
    is_thinner = slip == "thickness doubled" and bench.fixture not in GUIDES
    is_magnetic = bench.mu[0] != 1
    if method == "nrw" and is_magnetic and (is_thinner or slip in ("thickness halved", "inches")):
        return "the thickness of a magnetic sample, by nrw"
    if slip == "magnetic" and bench.traces == ["S21"]:
        return "a magnetic sample, with S21 alone"
    strongest = np.abs(bench.s_parameters()[bench.traces[0]]).max()
    if slip == "a gain" and len(bench.traces) == 1 and gain * strongest < 1:
        return "a gain below the sample's loss, with one trace"
    return None
