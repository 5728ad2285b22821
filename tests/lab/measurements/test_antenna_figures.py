"""The antenna's own polarisation, the cuts through its peak and its null, from a job."""

from pathlib import Path

import numpy as np
import pytest

import lab
from tests import kit
from tests.analysis.patterns.test_figures import AT_X, X, Y, currents, scanned, slant

GRID = np.meshgrid(X, Y, indexing="ij")
FREQUENCY = scanned(currents()).frequency
KEYS = {"analysis": "farfield", "distance": "50 mm", "aperture": "140 mm"}


def saved(name, weights, jones, frequency=FREQUENCY):
    kit.scan_table(name, *GRID, scanned(weights, jones).scan.fields)
    Path(name).write_text(f"# Frequency: {frequency} Hz\n{Path(name).read_text()}")
    return name


def texts(result):
    return {finding.code: finding.text for finding in result.findings}


@pytest.mark.parametrize(
    ("jones", "name", "words"),
    [
        ((0, 1), "y", "along y"),
        (slant(30), "30 deg", "30°"),
        ((0.5**0.5, 0.5**0.5 * 1j), "lhcp", "left-hand"),
    ],
)
def test_the_gain_is_that_of_the_antennas_own_polarisation(jones, name, words):
    gain = {"standard": saved("horn.csv", currents() / 0.9, (1, 0)), "gain": "21.5 dBi"}
    result = kit.job(file=saved("scan.csv", currents(), jones), gain=gain, **KEYS)
    summary = result.tables["summary"]
    assert summary["co_polarization"].tolist() == [name]
    assert summary["gain_dbi"] == pytest.approx([21.5 - 0.915], abs=0.05)
    assert summary["peak_theta_deg"] < 0.1
    assert words in texts(result)["co-polarization"]
    assert any(words in figure for figure, _ in result.headlines)
    assert result.trusted


def test_the_key_takes_an_angle_with_its_unit():
    file = saved("scan.csv", currents(), slant(-30))
    summary = kit.job(file=file, co_polarization="-30°", **KEYS).tables["summary"]
    assert summary["co_polarization"].tolist() == ["150 deg"]
    assert summary["polarization_loss_db"] < 0.01
    for unknown in (45, "vertical"):
        with pytest.raises(lab.InputError, match="an angle from x such as 45 deg"):
            kit.job(file=file, co_polarization=unknown, **KEYS)


def test_one_polarisation_serves_the_whole_band():
    files = [
        saved("low.csv", currents(), slant(45), 0.99 * FREQUENCY),
        saved("middle.csv", currents(), (1, -1j)),
    ]
    result = kit.job(file=files, **KEYS)
    assert result.tables["summary"]["co_polarization"].tolist() == ["rhcp", "rhcp"]
    assert result.tables["summary"]["polarization_loss_db"] == pytest.approx([3.01, 0], abs=0.02)
    assert "polarization-changes" in texts(result)


def test_a_steered_difference_pattern_gets_its_null_and_the_cuts_through_its_peak():
    result = kit.job(file=saved("scan.csv", currents(AT_X + 0.001, v=0.2), (1, 0)), **KEYS)
    summary, cuts = result.tables["summary"], result.tables["peak_cuts"]
    assert summary["null_theta_deg"] == pytest.approx(np.degrees(np.arcsin(0.2)), abs=0.5)
    assert summary["null_phi_deg"] == pytest.approx(90, abs=0.5)
    through_null = (cuts["along"] == "x") & (np.abs(cuts["phi_deg"] - 90) < 30)
    assert summary["null_depth_db"] <= cuts["co_db"][through_null].min() < -20
    assert cuts["co_db"][cuts["offset_deg"] == 0] == pytest.approx([0, 0], abs=1e-6)
    assert any(label.startswith("null at θ 11.") for _, label in result.headlines)
    assert "phase-reference" in texts(result)
