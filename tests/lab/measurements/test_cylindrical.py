"""`analysis: cylindrical`, from files of exact dipole fields."""

from pathlib import Path

import numpy as np
import pytest

import lab
from analysis.patterns.beam import find_beam
from tests.analysis.cylindrical.kit import AZIMUTH, COLUMN, Y, scanned
from tests.kit import job
from tests.trials.mistakes import closed, dipoles
from tests.trials.mistakes.arrays import C
from tests.trials.mistakes.trial import analysed
from tests.trials.mistakes.turntables import Exact

KEYS = {"analysis": "cylindrical", "frequency": f"{C} Hz", "file": "scan.csv"}
KEYS |= {"radius": "3.5 m", "antenna_radius": "0.9 m", "aperture": "4 m"}
BEAM = find_beam(Exact(COLUMN))
GAIN_DBI = 20 * np.log10(BEAM.total_amplitude)


def scan_file(scan, name="scan.csv", polarizations=("azimuth", "y"), raised=0):
    rows = [
        f"{np.degrees(scan.azimuth[i]):g},{1000 * (scan.y[j] + raised):g},{polarization},"
        f"{value.real:.7g},{value.imag:.7g}"
        for polarization in polarizations
        for (i, j), value in np.ndenumerate(scan.fields[polarization])
    ]
    Path(name).write_text("\n".join(["azimuth_deg,y_mm,polarization,re,im", *rows]))
    return name


def codes(result):
    return [found.code for found in result.concerns]


@pytest.mark.draws
def test_a_job_gives_direct_gain_directivity_and_orders():
    scan_file(scanned())
    keys = KEYS | {"gain": "direct", "probe": {"gain": "0 dBi"}}
    result = job(**keys)
    summary, orders = result.tables["summary"], result.tables["orders"]
    assert result.trusted
    assert summary["total_gain_dbi"][0] == pytest.approx(GAIN_DBI, abs=0.03)
    assert summary["directivity_dbi"][0] == pytest.approx(GAIN_DBI + 0.969, abs=0.03)
    assert summary["peak_elevation_deg"][0] == pytest.approx(-6.8, abs=0.3)
    assert 0 < summary["u_peak_elevation_deg"][0] < summary["u_peak_azimuth_deg"][0]
    assert any(", elevation −6." in value for value, _ in result.headlines)
    assert summary["valid_elevation_deg"][0] == pytest.approx(63.4, abs=0.3)
    assert orders["readings_db"][np.abs(orders["order"]) > 12].max() < -70


def test_an_impossible_gain_points_to_the_radius_too():
    scan_file(scanned())
    (found,) = job(**KEYS | {"gain": "direct", "probe": {"gain": "-3 dBi"}}).concerns
    assert found.code == "gain-exceeds-directivity"
    assert "`radius` and the frequency" in found.text


def test_a_standard_has_its_own_radius_and_height():
    horn = dipoles.aperture((1.5, 2), (1, 0), 0.3, (0, 0), (1, 0)).with_efficiency(1)
    stated = {"gain": f"{20 * np.log10(find_beam(Exact(horn)).total_amplitude)} dBi"}
    stated |= {"radius": "4.5 m", "origin": {"y": "2 m"}}
    stated["standard"] = scan_file(scanned(horn, y=Y[4:], radius=4.5), "horn.csv", raised=2)
    scan_file(scanned())
    result = job(**KEYS | {"gain": stated})
    assert result.trusted
    assert result.tables["summary"]["total_gain_dbi"][0] == pytest.approx(GAIN_DBI, abs=0.1)


def test_one_polarisation_on_a_part_of_the_turn():
    scan_file(scanned(azimuth=AZIMUTH[:25] - np.radians(120)), polarizations=["azimuth"])
    result = job(**KEYS)
    assert result.trusted
    assert {"one-polarization", "directivity-unknown"} <= set(codes(result))
    assert ("±105.1°", "valid azimuth") in result.headlines
    with pytest.raises(lab.InputError, match="only azimuth is scanned"):
        job(**KEYS | {"co_polarization": "y"})


def test_an_antenna_outside_its_scan_is_refused():
    with pytest.raises(lab.InputError, match="must be less than radius"):
        job(**KEYS | {"file": scan_file(scanned()), "antenna_radius": "4 m"})


def test_a_scan_in_an_imperfect_room_lies_within_its_uncertainty():
    result, set_up = analysed(closed, "cylinder, direct gain", 7)
    summary = result.tables["summary"]
    assert result.trusted
    for (_, column), truth in set_up.headline.items():
        error = (summary[column] - truth(result) + 180) % 360 - 180
        assert not (np.abs(error) > 3 * summary[f"u_{column}"]).any()
