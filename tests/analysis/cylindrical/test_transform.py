"""The cylindrical transform against exact fields, in gain and in phase."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from analysis import DataError
from analysis.cylindrical.angles import directions_at
from analysis.cylindrical.transform import CylinderField
from analysis.patterns.directions import spread_over_sphere
from analysis.patterns.probes import IdealProbe, OpenWaveguide
from tests.analysis.cylindrical.kit import AZIMUTH, COLUMN, LOPSIDED, SIZES, ProbeModel, Y, scanned
from tests.trials.mistakes.arrays import C
from tests.trials.mistakes.dipoles import Dipoles
from tests.trials.mistakes.turntables import Exact

EVERYWHERE = spread_over_sphere(0.07)
IDEAL = IdealProbe()


def error_db(scan, probe=IDEAL):
    """The worst in the valid region, against the peak."""
    far = CylinderField(scan, probe, **SIZES)
    valid = EVERYWHERE[far.valid(EVERYWHERE)]
    assert valid.size > 0.1 * EVERYWHERE.size
    exact = Exact(COLUMN).field(valid)
    errors, levels = np.linalg.norm([far.field(valid) - exact, exact], axis=1)
    return 20 * np.log10(errors.max() / levels.max())


@pytest.mark.parametrize(
    "degrees", [(0, 351, 10), (-180, 181, 10), (37, 400, 7), (-180, 179, 15), (0, 721, 10)]
)
def test_any_whole_turn_gives_the_pattern(degrees):
    assert error_db(scanned(azimuth=np.radians(np.arange(*degrees)))) < -40


@pytest.mark.parametrize("last_theta", [np.pi, np.pi / 2])
def test_a_lopsided_elliptical_probe_is_corrected(last_theta):
    scan = scanned(probe=LOPSIDED)
    assert error_db(scan, replace(LOPSIDED, last_theta=last_theta)) < -40
    assert error_db(scan) > -15


def test_a_waveguide_is_corrected_though_its_model_is_crude_behind():
    guide, ahead = OpenWaveguide(0.76, 0.34), EVERYWHERE[EVERYWHERE.w > 0.2]
    places = list(product([-0.12, 0.12], [-0.25, 0, 0.25], [-0.1, 0.1]))
    units = [Dipoles.of([place], [1], along) for place in places for along in np.eye(3)]
    patterns = np.array([Exact(unit).field(ahead).ravel() for unit in units]).T
    wanted = guide.pattern(C, ahead.u, ahead.v, ahead.w).ravel()
    moments = np.linalg.lstsq(patterns, wanted, rcond=1e-3)[0].reshape(-1, 3)
    scan = scanned(probe=ProbeModel(Dipoles(np.array(places), moments, 0 * moments)))
    assert error_db(scan, guide) < -35
    assert error_db(scan) > -30


def test_a_part_of_the_turn_is_valid_inside_its_ends():
    scan = scanned(azimuth=np.radians(np.arange(220, 511, 5)))
    far = CylinderField(scan, **SIZES)
    margin = np.degrees(np.arcsin(0.9 / 3.5))
    azimuths = np.radians([-141 + margin, -139 + margin, 0, 149 - margin, 151 - margin, 180])
    assert far.valid(directions_at(azimuths, 0)).tolist() == [0, 1, 1, 1, 0, 0]
    assert error_db(scan) < -29


def test_the_valid_elevation_follows_the_ends_and_the_step():
    low, high = np.degrees(CylinderField(scanned(y=Y[20:]), **SIZES).region.elevations)
    assert (low, high) == pytest.approx((-25.6, 63.5), abs=0.3)
    coarse = CylinderField(scanned(y=Y * 1.5), **SIZES)
    assert np.sin(coarse.region.elevation) == pytest.approx(1 / 0.675 - 1)
    assert not coarse.field(directions_at([0], np.radians(50))).any()
    assert error_db(coarse.scan) < -35


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frequency": 10.0}, "in hertz"),
        ({"radius": 3500.0}, "Check its unit"),
        ({"radius": 0.5}, "below the scan's radius"),
        ({"azimuth": np.degrees(AZIMUTH)}, "turns"),
        ({"y": Y + 500}, "Check origin"),
        ({"y": Y**3}, "equal steps"),
        ({"fields": {"x": np.ones((36, 61))}}, "named azimuth or y"),
        ({"fields": {"y": np.zeros((36, 61))}}, "only zeros"),
    ],
)
def test_a_scan_that_cannot_be_is_refused(change, message):
    with pytest.raises(DataError, match=message):
        CylinderField(replace(scanned(), **change), **SIZES)
