"""Random antennas for `lab align`, and what a whole scan of one shows."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import lab
from analysis.noise import noise_of_repeats
from tests.trials.kit import without_reports

LIGHT_SPEED = 299_792_458.0


def _mm(metres: float) -> str:
    return f"{1000 * metres:.2f} mm"


def random_plan(seed: int) -> tuple[dict[str, Any], dict[str, float]]:
    """A planar scan, and the truth about its antenna in metres and degrees."""
    random = np.random.default_rng(seed)
    frequency = random.uniform(8.7e9, 11.7e9)
    wavelength = LIGHT_SPEED / frequency
    size, distance = random.uniform(1, 6, 2) * wavelength, random.uniform(2, 5) * wavelength
    offset = random.uniform(0, 0.08) * np.exp(2j * np.pi * random.random())
    theta = float(random.choice([0, random.uniform(0, 30)], p=[1 / 3, 2 / 3]))
    tilt = round(float(random.choice([0, 90, 45]) + random.uniform(-10, 10)), 1)
    half = max(size) / 2 + 1.5 * distance
    axis = {
        "start": _mm(-half),
        "stop": _mm(half),
        "points": math.ceil(4.4 * half / wavelength) + 1,
    }
    plan = {
        "procedure": "planar-scan",
        "sweep": {
            "start": f"{0.95 * frequency:.0f} Hz",
            "stop": f"{1.05 * frequency:.0f} Hz",
            "points": 3,
            "power": "-10 dBm",
        },
        "x": axis,
        "y": dict(axis),
        "distance": _mm(distance),
        "aperture": _mm(max(size) * random.uniform(1, 1.4)),
        "probe": str(random.choice(["ideal", "wr90"])),
        "simulate": {
            "seed": seed,
            "reflection": f"{random.uniform(-45, -25):.0f} dB",
            "antenna": {
                "size": [_mm(side) for side in size],
                "offset": [_mm(offset.real), _mm(offset.imag)],
                "steer": {"theta": f"{theta:.1f} deg", "phi": f"{random.uniform(0, 360):.0f} deg"},
                "polarization": f"{tilt} deg",
                "taper": str(random.choice(["cosine", "uniform"])),
                "loss": f"{random.uniform(0, 30):.0f} dB",
            },
        },
    }
    truth = {"x": offset.real, "y": offset.imag, "tilt": tilt, "theta": theta}
    return plan, truth | {"wavelength": wavelength}


def scanned_levels(plan: dict[str, Any], folder: Path) -> dict[str, float]:
    """In decibels, at the worst frequency of the plan's whole run and its analysis."""
    with without_reports():
        data = lab.run(plan, out=folder, sim=True).dataset()
    repeats = np.flatnonzero(data.purpose == "repeat")
    noise = noise_of_repeats(data.S21.values[repeats - 1], data.S21.values[repeats])
    scan = data.isel(sweep=data.purpose == "measure")
    places, number = np.unique(np.column_stack([scan.x, scan.y]), axis=0, return_inverse=True)
    power = np.zeros((len(places), len(scan.frequency)))
    np.add.at(power, number.ravel(), np.abs(scan.S21.values) ** 2)
    on_border = ((places == places.min(axis=0)) | (places == places.max(axis=0))).any(axis=1)
    budget = lab.analyze(folder).tables["budget"]
    return {
        "signal_to_noise_db": 10 * np.log10(power.max(axis=0).min() / noise**2),
        "pattern_to_noise_db": -budget["level_db"][budget["term"] == "noise"].max(),
        "edge_db": 10 * np.log10(power[on_border].max(axis=0) / power.max(axis=0)).max(),
    }
