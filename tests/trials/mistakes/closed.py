"""Spherical and cylindrical scans of antennas: directivity alone, and gain in both ways."""

from functools import lru_cache

import numpy as np

from tests.trials.mistakes.antennas import millimetres, spoilt, write_columns
from tests.trials.mistakes.arrays import probe_rows
from tests.trials.mistakes.trial import SetUp
from tests.trials.mistakes.turntables import Range

_HABITS = ("phase sign", "radians as degrees", "degrees as radians", "angles in radians")
"""Those of a receiver or a program, which are the same in every scan."""
_ANY_SLIP = (
    *_HABITS,
    *("dead row", "cut short", "leakage", "clipped", "coarse", "rows shifted"),
    *("polarisations swapped", "one polarisation twice", "one polarisation reversed"),
    *("radius", "antenna's radius", "frequency"),
)
_OF_SPHERE = (*_ANY_SLIP, "angles swapped", "zero of theta")
_OF_CYLINDER = (*_ANY_SLIP, "aperture", "origin", "unit of y", "scan too short")
_OF_DIRECT = ("probe's gain", "not calibrated")
_OF_STANDARD = ("standard's dead row", "standard's gain", "antenna as standard")
METHODS = {
    "sphere, directivity": _OF_SPHERE,
    "sphere, direct gain": (*_OF_SPHERE, *_OF_DIRECT),
    "sphere, gain by comparison": (*_OF_SPHERE, *_OF_STANDARD),
    "truncated sphere, directivity": _OF_SPHERE,
    "truncated sphere, direct gain": (*_OF_SPHERE, *_OF_DIRECT),
    "cylinder, directivity": _OF_CYLINDER,
    "cylinder, direct gain": (*_OF_CYLINDER, *_OF_DIRECT),
    "cylinder, gain by comparison": (*_OF_CYLINDER, *_OF_STANDARD),
}


@lru_cache(1)
def range_of(seed, method):
    surface, _, figure = method.partition(", ")
    return Range(seed, surface, has_standard=figure == "gain by comparison")


def _readings(bench, antenna, number, slip, rng):
    """The grid as its file states it, and the readings."""
    first, second = bench.grid
    if slip == "coarse":
        every = rng.choice([2, 3])
        first, second = (first[::every], second) if rng.random() < 0.5 else (first, second[::every])
    elif slip == "scan too short":
        second = second[np.abs(second) <= max(rng.uniform(0.15, 0.4) * second[-1], 1)]
    off = rng.choice([-1, 1]) * rng.uniform(1, 6) if slip == "zero of theta" else 0
    fields = spoilt(bench.scan(antenna, (first + off, second), number)[None], slip, rng)[0]
    if slip == "rows shifted":  # the rows that are scanned backwards lag
        lagging = first + (first[1] - first[0]) * rng.uniform(0.2, 1), second
        fields[..., 1::2] = bench.scan(antenna, lagging, number)[..., 1::2]
    elif slip == "one polarisation reversed":
        fields[1] *= -1
    return first, second, fields


def _write_scan(path, bench, first, second, fields, slip, rng):
    if slip == "angles in radians":
        first = np.radians(first)
    if bench.surface == "cylinder":
        unit = rng.choice([0.1, 1 / 25.4, 0.001, 10]) if slip == "unit of y" else 1
        names = "azimuth", "y"
        grid = {"azimuth_deg": first[:, None], "y_mm": 1000 * unit * bench.wavelength * second}
    else:
        names = "theta", "phi"
        axes = first[:, None], np.radians(second) if slip == "angles in radians" else second
        axes = axes[::-1] if slip == "angles swapped" else axes
        grid = dict(zip(("theta_deg", "phi_deg"), axes, strict=True))
    heading = "phase_rad" if slip == "degrees as radians" else "phase_deg"
    files = []
    for name, field in zip(names, fields, strict=True):
        columns = grid | {"db": 20 * np.log10(np.abs(field))}
        columns[heading] = np.angle(field, deg=slip != "radians as degrees")
        if bench.states_frequency:
            columns["frequency_hz"] = np.array(bench.frequency)
        written = write_columns(path.with_name(f"{path.name}-{name}.csv"), columns)
        files.append({"path": written, "polarization": name})
    return files


def _scan(path, bench, mounted, slip, rng):
    number = int(mounted is bench.horn)
    return _write_scan(
        path, bench, *_readings(bench, mounted.antenna, number, slip, rng), slip, rng
    )


def _sizes(bench, mounted):
    sizes = {"antenna_radius": mounted.radius}
    if bench.surface == "cylinder":
        sizes["aperture"] = mounted.length
    return {key: bench.wavelength * size for key, size in sizes.items()}


def set_up(seed, method, slip, folder):
    bench, slip = range_of(seed, method), slip or ""
    rng = np.random.default_rng([seed, 3])
    sizes = _sizes(bench, bench.mounted) | {"radius": bench.wavelength * bench.radius}
    factor = 1
    if slip in ("radius", "antenna's radius", "aperture"):
        factor = rng.choice([2, 0.5, 1 / 25.4, 25.4, 10, 0.1])
        sizes[slip.replace("'s ", "_")] *= factor
    elif slip == "frequency":
        factor = rng.choice([0.1, 10, 0.5, 2, rng.uniform(0.65, 0.95), rng.uniform(1.05, 1.5)])
    job = {
        "analysis": "cylindrical" if bench.surface == "cylinder" else "spherical",
        "file": _scan(folder / "antenna", bench, bench.mounted, slip, rng),
        "frequency": f"{bench.frequency * (factor if slip == 'frequency' else 1):.9g} Hz",
        **{key: millimetres(size) for key, size in sizes.items()},
    }
    if slip == "origin":
        job["origin"] = {"y": millimetres(sizes["aperture"] * rng.uniform(-1, 1))}
    unseen = _unseen(bench, slip, factor)
    unseen = _add_probe(job, bench, slip, method, folder, rng) or unseen
    if bench.horn:
        unseen = _add_standard(job, bench, slip, folder, rng) or unseen
    if "gain" in job and bench.states_uncertainty:
        job["gain_uncertainty"] = f"{bench.gain_uncertainty:.2f} dB"

    def truth(column):
        return lambda result: bench.mounted.truth(
            str(result.tables["summary"]["co_polarization"][0])
        )[column]

    columns = [name for name in bench.mounted.truth() if "gain" in job or "gain" not in name]
    return SetUp(job, {("summary", name): truth(name) for name in columns}, unseen=unseen)


def _unseen(bench, slip, factor):
    is_cylinder = bench.surface == "cylinder"
    if slip == "frequency" and not bench.states_frequency:
        if not is_cylinder:
            return "on a sphere, a wrong frequency in a file that states none"
        if 0.5 < factor < 2:
            return "a frequency wrong by less than a factor of two, in a file that states none"
    offset = np.linalg.norm(bench.mounted.antenna.places.mean(axis=0))
    shows_focus = bench.surface == "sphere" and bench.mounted.kind == "wire array" and offset > 0.5
    if slip in ("phase sign", "radius") and not is_cylinder and not shows_focus:
        return "on a sphere, the sign or the radius, but for wires off centre in a whole sphere"
    is_near = abs(factor - 1) * bench.radius < 2 * bench.mounted.radius + 3
    if slip == "radius" and is_cylinder and is_near and bench.mounted.kind != "wire column":
        return "a cylinder's radius, off by less than the antenna's diameter plus 3λ"
    if slip in ("polarisations swapped", "one polarisation reversed") and is_cylinder:
        return "on a cylinder, the polarisations swapped or one of them reversed"
    return None


def _add_probe(job, bench, slip, method, folder, rng):
    is_direct = method.endswith("direct gain")
    too_low = 0
    if slip == "probe's gain":  # left at 0 dBi, with the wrong sign, or that of another probe
        too_low = rng.choice([1.76, 3.52, rng.uniform(-6, 6)])
    elif slip == "not calibrated":  # the cables' loss, or an amplifier's gain
        too_low = rng.choice([-rng.uniform(2, 20), rng.uniform(10, 30)])
    scale = 10 ** ((is_direct * bench.gain_error - too_low) / 20)
    probe = [(bench.wavelength * place, scale * strength) for place, strength in bench.probe]
    if len(probe) == 1:
        job["probe"] = {"gain": f"{20 * np.log10(probe[0][1]):.3f} dBi"}
    else:
        rows = probe_rows(probe, bench.frequency)
        job["probe"] = {"pattern": write_columns(folder / "probe.csv", rows)}
    if is_direct:
        job["gain"] = "direct"
    if too_low and too_low + 10 * np.log10(bench.mounted.efficiency) < 1:
        return "an error of the direct gain that leaves it under the directivity plus 1 dB"
    return None


def _add_standard(job, bench, slip, folder, rng):
    own_slip = slip.removeprefix("standard's ") if slip.startswith("standard's") else ""
    standard = _scan(folder / "horn", bench, bench.horn, slip if slip in _HABITS else own_slip, rng)
    # Another horn's, in dBd, or mistyped.
    error = rng.choice([-2.15, rng.uniform(-6, 6), 10, -10]) if own_slip == "gain" else 0
    job["gain"] = {
        "standard": job["file"] if slip == "antenna as standard" else standard,
        "gain": f"{bench.horn.truth()['total_gain_dbi'] + bench.gain_error + error:.2f} dBi",
        **{key: millimetres(size) for key, size in _sizes(bench, bench.horn).items()},
    }
    if error and -2 < error < 1:
        return "a standard's gain up to 2 dB too low, or 1 dB too high"
    return None
