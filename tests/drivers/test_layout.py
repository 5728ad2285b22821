from dataclasses import replace

import pytest

from drivers.axes import Axis, KeepOut
from drivers.errors import BusyError, LimitError
from drivers.layout import Layout
from drivers.locks import Lock, is_held

X, Y = (Axis("one", channel, (-0.5, 0.5), 0.2, 0.5, settle=0.1) for channel in "XY")
FEED = KeepOut("feed", {"x": (0.1, 0.2), "y": (-0.5, 0.05)})
LAYOUT = Layout({"x": X, "y": Y}, 0, keep_out=(FEED,))


def test_a_move_outside_the_travel_names_the_axis_and_the_bound():
    with pytest.raises(LimitError, match="y would reach 501 mm, outside its travel of -500 mm"):
        LAYOUT.route({}, {"x": 0, "y": 0.501})


def test_a_move_may_not_pass_through_a_box_even_if_both_ends_are_clear():
    with pytest.raises(LimitError, match="keep-out box 'feed'"):
        LAYOUT.route({"x": 0, "y": 0}, {"x": 0.3})


def test_only_one_controller_can_be_trusted_to_cut_a_corner():
    start, end = {"x": 0, "y": 0}, {"x": 0.3, "y": 0.3}
    assert LAYOUT.route(start, end) == [end]
    with pytest.raises(LimitError):
        replace(LAYOUT, axes={"x": X, "y": replace(Y, controller="two")}).route(start, end)


def test_an_axis_of_unknown_position_counts_as_inside_a_box():
    with pytest.raises(LimitError, match="Fix y under pose"):
        LAYOUT.route({}, {"x": 0.15})


def test_backlash_is_taken_up_from_below_and_inside_the_travel():
    loose = Layout({"x": replace(X, backlash=0.002)}, 0)
    assert loose.route({"x": 0.1}, {"x": 0.2}) == [{"x": 0.2}]
    assert loose.route({"x": 0.1}, {"x": 0}) == [{"x": -0.002}, {"x": 0}]
    with pytest.raises(LimitError, match="backlash"):
        loose.route({"x": 0}, {"x": -0.5})


def test_move_times_follow_the_ramps():
    assert LAYOUT.seconds({"x": 0, "y": 0}, {"y": 0.02}) == pytest.approx(0.4 + 0.1)
    assert LAYOUT.seconds({"x": 0, "y": 0}, {"y": 0.4}) == pytest.approx(2 + 0.4 + 0.1)


def test_a_lock_has_one_holder(tmp_path):
    first = Lock(tmp_path / "lock", "It")
    assert is_held(tmp_path / "lock")
    with pytest.raises(BusyError, match="It is in use"):
        Lock(tmp_path / "lock", "It")
    first.release()
    assert not is_held(tmp_path / "lock")
