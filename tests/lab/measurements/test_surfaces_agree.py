"""One simulated antenna, steered in both axes, by plane, cylinder, sphere and far-field cuts."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import lab
from tests.kit import complex_of, job
from tests.trials.kit import write_yaml

PHI_DEG = (0, 45, 90, 135)
ANTENNA = {
    "size": ["72 mm", "66 mm"],
    "steer": {"theta": "14 deg", "phi": "125 deg"},
    "polarization": "25 deg",
    "front_to_back": "20 dB",
}
COMMON = {
    "sweep": {"start": "10 GHz", "stop": "10 GHz", "points": 1, "power": "0 dBm"},
    "co_polarization": "x",
    "probe": {"waveguide": "wr90", "gain": "6.5 dBi"},
    "gain": "direct",
    "simulate": {"antenna": ANTENNA},
}
PLANS = {
    "plane": {
        "procedure": "planar-scan",
        "distance": "45 mm",
        "aperture": "98 mm",
        "sector": "65 deg",
    },
    "cylinder": {
        "procedure": "cylindrical-scan",
        "radius": "70 mm",
        "antenna_radius": "32 mm",
        "aperture": "66 mm",
        "sector": "55 deg",
    },
    "sphere": {"procedure": "spherical-scan", "radius": "150 mm", "antenna_radius": "42 mm"},
    "cuts": {
        "procedure": "pattern-cut",
        "distance": "3 m",
        "aperture": "98 mm",
        "theta": {"start": "-180 deg", "stop": "180 deg", "step": "5 deg"},
        "phi": [f"{phi} deg" for phi in PHI_DEG],
        "polarizations": ["theta", "phi"],
        "gain": None,
        "probe": None,
    },
}


ANALYSES = {
    "plane": "farfield",
    "cylinder": "cylindrical",
    "sphere": "spherical",
    "cuts": "pattern-cut",
}
AXES = {
    "plane": ("x", "y"),
    "cylinder": ("azimuth", "y"),
    "sphere": ("theta", "phi"),
    "cuts": ("theta", "phi"),
}
ONLY_OF_PLANS = ("procedure", "sweep", "simulate", "sector", "theta", "phi", "polarizations")


def plan_of(name):
    return {key: value for key, value in (COMMON | PLANS[name]).items() if value is not None}


def valid_fields(result):
    """The co- and the cross-polar field against that on boresight, by (φ, θ)."""
    rows = result.tables["cuts"]
    fields = np.array([complex_of(rows, "co"), complex_of(rows, "cross")]).T
    angles = zip(rows["phi_deg"].round(3), rows["theta_deg"].round(3), strict=True)
    found = {
        (phi % 180, theta if phi % 360 < 180 else -theta): one
        for (phi, theta), one, valid in zip(angles, fields, rows["valid"], strict=True)
        if valid
    }
    return {at: one / found[0, 0][0] for at, one in found.items()}


def difference_db(one, other):
    """The largest, against the strongest field, and how many directions are valid in both."""
    one, other = valid_fields(one), valid_fields(other)
    both = np.array([(one[at], other[at]) for at in one.keys() & other.keys()])
    return 20 * np.log10(np.abs(both[:, 0] - both[:, 1]).max() / np.abs(both).max()), len(both)


def measured(name):
    lab.run(write_yaml(Path(f"{name}.yaml"), plan_of(name)), out=name, sim=True)
    return lab.analyze(name)


def as_file(name, flip):
    """The same run as a job's file, with those coordinates reversed."""
    keys = {key: value for key, value in plan_of(name).items() if key not in ONLY_OF_PLANS}
    return job(analysis=ANALYSES[name], file={"path": name, "flip": flip}, **keys)


@pytest.mark.timeout(480)  # four runs of 8,000 sweeps in all
def test_all_surfaces_give_the_same_pattern_unless_an_axis_is_reversed(unanalysed):
    results = {name: measured(name) for name in PLANS}
    assert all(result.trusted for result in results.values())
    for one, other in combinations(PLANS, 2):
        level_db, count = difference_db(results[one], results[other])
        assert level_db < (-35 if other == "cuts" else -40), (one, other)
        assert count > 90
    gains = [results[name].tables["summary"]["gain_dbi"][0] for name in list(PLANS)[:3]]
    assert np.ptp(gains) < 0.1

    for name, axes in AXES.items():
        other = results["sphere" if name == "plane" else "plane"]
        assert difference_db(as_file(name, []), other)[0] < -35, name
        for axis in axes:
            assert difference_db(as_file(name, [axis]), other)[0] > -15, (name, axis)
