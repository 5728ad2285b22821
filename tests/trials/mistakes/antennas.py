"""Planar scans of antennas: directivity alone, gain in both ways, and two planes."""

from functools import lru_cache

import numpy as np

from tests.trials.mistakes.arrays import probe_rows
from tests.trials.mistakes.ranges import Bench, phasor
from tests.trials.mistakes.trial import SetUp

_OF_READINGS = (
    *("phase sign", "radians as degrees", "degrees as radians", "dead row", "cut short"),
    *("leakage", "clipped", "polarisations swapped", "one polarisation twice", "coordinate unit"),
)
ANY_SLIP = (
    *_OF_READINGS,
    "origin",
    "distance",
    "aperture",
    "frequency",
    "scan too small",
    "coarse",
    "rows shifted",
    "step",
)
METHODS = {
    "directivity": ANY_SLIP,
    "gain by comparison": (
        *ANY_SLIP,
        *(f"standard's {slip}" for slip in ("dead row", "clipped", "scan too small", "gain")),
        *("antenna and standard swapped", "antenna as standard", "one gain for the band"),
    ),
    "direct gain": (*ANY_SLIP, "probe's gain", "not calibrated"),
    "two planes": (
        *ANY_SLIP,
        *(f"second plane's {slip}" for slip in ("distance", "phase sign", "dead row")),
        *("planes swapped", "one plane twice"),
    ),
}


@lru_cache(1)
def _bench(seed, method):
    bench = Bench(seed, method)
    return bench, bench.truth(bench.antenna)


def write_columns(path, columns):
    table = np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns.values())])
    np.savetxt(path, table, "%.7g", ",", header=",".join(columns), comments="")
    return path.name


def millimetres(length):
    return f"{1000 * length:.6g} mm"


def spoilt(fields, slip, rng):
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
        fields += top * phasor(rng, -50, -25)
    elif slip == "clipped":
        fields /= np.maximum(np.abs(fields) / (top * abs(phasor(rng, -10, -2))), 1)
    return fields


class Files:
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
        fields = spoilt(bench.scan(antenna, distance, axes, self.count), slip, rng)
        if slip == "rows shifted":  # the rows that are scanned backwards lag
            lagging = [axes[0] + bench.step * rng.choice([1, rng.uniform(0.2, 2)]), axes[1]]
            fields[..., 1::2] = bench.scan(antenna, distance, lagging, self.count)[..., 1::2]
        elif slip == "step":
            factor = rng.uniform(1.05, 1.3) ** rng.choice([-1, 1])
            axes = [factor * a for a in axes]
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
            path = write_columns(self.folder / f"{name}-{polarization}.csv", columns)
            files.append({"path": path, "polarization": polarization})
        return files


def set_up(seed, method, slip, folder):
    bench, truth = _bench(seed, method)
    rng = np.random.default_rng([seed, 3])
    files = Files(bench, folder, rng)
    job, unseen = any_job(files, slip or "", method)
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


def of_all_scans(slip):
    """A receiver's or a program's habit is the same in every scan."""
    habits = ("phase sign", "radians as degrees", "degrees as radians", "coordinate unit")
    return slip if slip in habits else ""


def any_job(files, slip, method):
    bench, rng = files.bench, files.rng
    wrong = dict.fromkeys(("distance", "aperture", "frequency"), 1)
    if slip in ("distance", "aperture"):
        wrong[slip] = rng.choice([2, 0.5, 1 / 25.4, 25.4, 10, 0.1])
    elif slip == "frequency":
        wrong[slip] = rng.choice([0.1, 10, 0.5, 2, rng.uniform(0.65, 0.95), rng.uniform(1.05, 1.5)])
    job = {
        "analysis": "farfield",
        "file": files.scan("antenna", bench.antenna, bench.distance, slip),
        "distance": millimetres(wrong["distance"] * bench.distance),
        "aperture": millimetres(wrong["aperture"] * bench.aperture),
    }
    if len(bench.frequencies) == 1:
        job["frequency"] = f"{wrong['frequency'] * bench.frequencies[0]:.9g} Hz"
    origin = bench.origin
    if slip == "origin":
        origin = origin + bench.aperture * rng.choice([-1, 1], 2) * rng.uniform(0, 1, 2)
    if bench.states_origin != (slip == "origin"):
        job["origin"] = dict(zip("xy", map(millimetres, origin), strict=True))

    unseen = None
    if slip == "polarisations swapped":
        unseen = "the polarisations swapped, with no co_polarization"
    elif slip == "frequency" and not bench.states_frequency and 0.5 < wrong[slip] < 2:
        unseen = "a frequency wrong by less than a factor of two, in a file that states none"
    elif slip == "step":
        unseen = "a step that is wrong by less than a third"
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
        job["probe"] = {"pattern": write_columns(files.folder / "probe.csv", columns)}
    if method == "direct gain" and bench.states_uncertainty:
        job["gain_uncertainty"] = f"{bench.gain_uncertainty:.2f} dB"
    if too_low and too_low + 10 * np.log10(bench.antenna.efficiency) < 1:
        return "an error of the direct gain that leaves it under the directivity plus 1 dB"
    return None


def _add_standard(job, files, slip):
    bench, rng = files.bench, files.rng
    own_slip = slip.removeprefix("standard's ") if slip.startswith("standard's") else ""
    standard = files.scan("horn", bench.horn, bench.distance, own_slip or of_all_scans(slip))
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
        job["gain"] = {
            "standard": standard,
            "gain_table": write_columns(files.folder / "g.csv", columns),
        }
    if bench.states_uncertainty:
        job["gain_uncertainty"] = f"{bench.gain_uncertainty:.2f} dB"
    return unseen


def _add_second_plane(job, files, slip):
    bench, rng = files.bench, files.rng
    own_slip = slip.removeprefix("second plane's ") if slip.startswith("second") else ""
    second = files.scan("second", bench.antenna, bench.further, own_slip or of_all_scans(slip))
    distance = bench.further
    if own_slip == "distance":  # the extra distance alone, doubled, halved, or the other way
        extra = bench.further - bench.distance
        distance = rng.choice([extra, *(bench.distance + extra * np.array([2, 0.5, -1, 2.54]))])
    elif slip == "planes swapped":
        job["file"], second = second, job["file"]
    elif slip == "one plane twice":
        second = job["file"]
    job["second_plane"] = {"file": second, "distance": millimetres(distance)}
