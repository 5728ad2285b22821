"""A planar far field as a `Pattern`."""

import numpy as np
import pytest

from analysis import FarField, Scan
from analysis.patterns.beam import find_beam
from analysis.patterns.cuts import CutAngles, cut_pattern
from analysis.patterns.directions import Directions

X = np.linspace(-0.2, 0.2, 41)
SCAN = Scan(X, X, 0.09, 1e10, {"x": np.exp(-(X[:, None] ** 2 + X**2) / 0.05**2) + 0j})


def test_behind_the_plane_nothing_is_valid_and_the_front_beam_is_not_mirrored():
    far = FarField(SCAN)
    theta = np.radians([0, 10, 90.01, 170, 180, -170])
    directions = Directions.of_angles(theta, 0.3)
    assert far.valid(directions).tolist() == [True, True, False, False, False, False]
    assert not far.ill_conditioned(directions[3:]).any()
    for field in (far.ludwig3(theta, 0.3), far.field_where_conditioned(directions)):
        assert field[0, :2].all()
        assert not field[:, 2:].any()
    assert far.ludwig3(0, 0).shape == (2,)


def test_cuts_end_at_the_horizon_unless_more_is_asked_for():
    far = FarField(SCAN, size=0.1)
    beam = find_beam(far, "x")
    assert np.abs(cut_pattern(far, beam).angles.theta_deg).max() == 90
    cuts = cut_pattern(far, beam, CutAngles(np.array([0.0, 180.0]), np.zeros(1)))
    assert cuts.co[0] == pytest.approx([1, 0])
    assert cuts.valid[0].tolist() == [True, False]
