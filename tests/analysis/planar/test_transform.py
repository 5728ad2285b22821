"""A planar far field as a `Pattern`."""

from dataclasses import replace

import numpy as np
import pytest

from analysis import DataError, FarField, Scan
from analysis.patterns.beam import find_beam
from analysis.patterns.cuts import CutAngles, cut_pattern
from analysis.patterns.directions import Directions

X = np.linspace(-0.2, 0.2, 41)
SCAN = Scan(
    X, X, 0.09, 1e10, {"x": np.exp(-(X[:, None] ** 2 + X**2) / 0.05**2) + 0j}, axes=("x", "y")
)


def test_behind_the_plane_nothing_is_valid_and_the_front_beam_is_not_mirrored():
    far = FarField(SCAN)
    theta = np.radians([0, 10, 90.01, 170, 180, -170])
    directions = Directions.of_angles(theta, 0.3)
    assert far.valid(directions).tolist() == [True, True, False, False, False, False]
    assert not far.ill_conditioned(directions[3:]).any()
    for field in (far.field(directions), far.field_where_conditioned(directions)):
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


def test_ludwig3_takes_every_direction_up_to_the_horizon():
    theta, phi = np.radians(np.linspace(-90, 90, 5))[:, None], np.radians([-180, 0, 360, 540])
    field = FarField(SCAN).ludwig3(theta, phi)
    assert field.shape == (2, 5, 4)
    assert np.isfinite(field).all()


@pytest.mark.parametrize(
    ("theta", "phi", "words"),
    [
        (np.pi, 0, "nothing is known behind"),
        ([0, -1.58], 0, "nothing is known behind"),
        (2 * np.pi, 0, "like degrees"),
        ([0, 10, 20], 0, "theta reaches 20, like degrees"),
        (0.1, 45, "phi reaches 45, like degrees"),
        (np.nan, 0, "theta must be finite"),
        (0, np.inf, "phi must be finite"),
        ("10 deg", 0, "real numbers"),
        (0, None, "real numbers"),
        (0.1j, 0, "real numbers"),
        ([0, 0.1], [0, 1, 2], "do not broadcast"),
    ],
)
def test_ludwig3_refuses_what_it_does_not_understand(theta, phi, words):
    with pytest.raises(DataError, match=words):
        FarField(SCAN).ludwig3(theta, phi)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"scan": SCAN.fields["x"]}, "made of a Scan"),
        ({"second_plane": 0.1}, "made of a Scan"),
        ({"second_plane": replace(SCAN, frequency=9e9)}, "same frequency"),
        ({"probe": "wr90"}, "probe is 'wr90'"),
        ({"size": -0.1}, "size is"),
        ({"size": "100 mm"}, "size is"),
        ({"flat": np.nan}, "flat is"),
    ],
)
def test_a_far_field_refuses_what_it_does_not_understand(keys, words):
    with pytest.raises(DataError, match=words):
        FarField(**{"scan": SCAN} | keys)
