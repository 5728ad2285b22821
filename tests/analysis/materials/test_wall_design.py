import numpy as np
import pytest

from analysis import Layer
from analysis.materials.wall_design import FreeThickness, bands, optimise


def test_bands_reach_the_ends_of_the_sweep_and_are_interpolated_inside_it():
    frequency = np.array([4.0, 3, 2, 1])
    assert bands(frequency, np.array([1.0, -3, -1, 1])) == [(1, 1.5), (3.75, 4)]
    assert bands(frequency, -np.ones(4)) == []


@pytest.mark.parametrize(("most", "expected"), [(9e-3, []), (7e-3, ["thickness-at-bound"])])
def test_a_half_wave_out_of_reach_is_reported(most, expected):
    free = [FreeThickness((0,), (5e-3, most))]
    best = optimise([Layer(6e-3, 4)], free, np.array([1e10]), np.zeros(1), ["te"], on_metal=False)
    assert best.thicknesses[0] == pytest.approx(min(7.495e-3, most), rel=2e-3)
    assert [finding.code for finding in best.findings] == expected
