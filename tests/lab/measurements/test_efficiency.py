"""The radiation efficiency leaves out what the antenna reflects."""

import numpy as np
import pytest

import lab
from tests import kit

# A short dipole along z, 100 m from an ideal probe, radiates half of the power that it is offered.
RADIUS, WAVELENGTH = 100.0, kit.C / 1e9
KEYS = {
    "analysis": "spherical",
    "file": "scan.csv",
    "frequency": "1 GHz",
    "radius": "100 m",
    "antenna_radius": "10 mm",
    "probe": {"gain": "0 dBi"},
    "gain": "direct",
}


@pytest.fixture(autouse=True)
def _scan():
    level = np.sqrt(0.5 * 1.5) * WAVELENGTH / (4 * np.pi * RADIUS)
    rows = [
        f"{theta},{phi},{name},{share * level * np.sin(np.radians(theta))},0,{1000 * RADIUS}"
        for theta in range(0, 181, 10)
        for phi in range(0, 360, 10)
        for name, share in (("theta", 1), ("phi", 0))
    ]
    header = "theta_deg,phi_deg,polarization,re,im,radius_mm"
    np.savetxt("scan.csv", rows, "%s", header=header, comments="")


@pytest.mark.parametrize("match", [{"return_loss": "6.0206 dB"}, {"file": "match.s1p"}])
def test_a_quarter_is_reflected(match):
    kit.touchstone("match.s1p", [0.9e9, 1.1e9], [0.5j, -0.5])
    summary = kit.job(**KEYS, match=match).tables["summary"]
    assert summary["total_efficiency"] == pytest.approx([0.5], abs=1e-3)
    assert summary["radiation_efficiency"] == pytest.approx([0.5 / 0.75], abs=1e-3)


@pytest.mark.parametrize(
    ("frequencies", "s11", "words"),
    [([2e9, 3e9], 0.5, "does not reach 1 GHz"), ([0.9e9, 1.1e9], 1.2, "reflects all power")],
)
def test_a_file_that_gives_no_match_is_refused(frequencies, s11, words):
    with pytest.raises(lab.InputError, match=words):
        kit.job(**KEYS, match={"file": kit.touchstone("match.s1p", frequencies, s11)})


def test_a_standard_at_another_radius_is_told_before_the_run():
    plan = {
        "procedure": "spherical-scan",
        "sweep": {"start": "1 GHz", "stop": "1 GHz", "points": 1, "power": "0 dBm"},
        "radius": "2 m",
        "antenna_radius": "10 mm",
        "gain": {"standard": "scan.csv", "gain": "-1.25 dBi"},
    }
    assert "gain.radius" in " ".join(lab.check(kit.plan(plan), sim=True).warnings)
