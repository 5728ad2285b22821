"""The order of a grid's points, and where and when it visits its reference."""

import math
from itertools import groupby, product

import numpy as np
import pytest

from drivers.axes import Axis
from drivers.conditions import Setting
from drivers.layout import Layout
from procedures.grid import NestedGrid
from procedures.steps import Purpose

LAYOUT = Layout(
    {
        "x": Axis("scanner", "X", (-1, 1), 0.2, 0.5, 0.1),
        "y": Axis("scanner", "Y", (-1, 1), 0.2, 0.5, 0.1),
        "turntable": Axis("hand", "X", (-7, 7), 1, 1, rotary=True, path="by hand"),
    },
    10,
    settings={
        "bias": Setting(range=(-10, 10), safe=0, settle=0.05),
        "oven": Setting(range=(0, 100), safe=20, settle=600),
    },
)
X = tuple(np.linspace(-0.1, 0.1, 21).tolist())


def steps_of(loops, **keys):
    return NestedGrid(loops=tuple(loops.items()), points=1, stop=1e9, **keys).steps(LAYOUT)


def points(steps):
    return [{**step.pose, **step.settings} for step in steps if not step.reference]


def visits(steps):
    return [list(group) for is_visit, group in groupby(steps, lambda s: s.is_visit) if is_visit]


def test_the_slowest_comes_first_and_only_axes_turn_round():
    loops = {"y": (0.0, 0.1), "bias": (1.0, 2.0), "x": (0.0, 0.1, 0.2)}
    one_way = [dict(zip(loops, values, strict=True)) for values in product(*loops.values())]
    assert points(steps_of(loops, repeats=2)) == one_way * 2
    serpentine = points(steps_of(loops, serpentine=True))
    assert [point["x"] for point in serpentine] == [0.0, 0.1, 0.2, 0.2, 0.1, 0.0] * 2
    assert [point["bias"] for point in serpentine] == [point["bias"] for point in one_way]


@pytest.mark.parametrize("count", [2, 3, 4, 5, 41])
@pytest.mark.parametrize("at", [{}, {"x": -0.1}, {"x": 0.1}, {"x": 0.013}])
def test_every_visit_reaches_its_points_from_the_same_side_and_stays_inside(count, at):
    line = tuple(np.linspace(-0.1, 0.1, count).tolist())
    steps = steps_of({"y": line, "x": line}, serpentine=True, reference_at=at)
    came_from, sides, pose = {}, {}, {"x": -1, "y": -1}
    for step in steps:
        came_from |= {role: to > pose[role] for role, to in step.pose.items() if to != pose[role]}
        pose = step.pose
        assert max(map(abs, pose.values())) <= 0.1
        if step.purpose is Purpose.REFERENCE:
            assert sides.setdefault(step.label, came_from.copy()) == came_from
    assert len(sides) >= 3


def test_the_reference_avoids_the_safe_value_and_leaves_a_settings_history_alone():
    steps = steps_of({"bias": (-4.0, -2.0, 0.0, 2.0, 4.0), "x": X})
    assert len(visits(steps)) > 3
    for visit in visits(steps):
        first, *others, last = (step.settings["bias"] for step in visit)
        assert (first, set(others), last) == (-4, {2}, -4)
    loop = steps_of({"bias": (0.0, 4.0, 8.0, 4.0, 0.0), "x": X}, reference_interval=1)
    assert len(visits(loop)) == 2


def test_a_whole_turn_has_its_reference_in_front():
    angles = tuple(np.radians(np.arange(0, 360, 30)).tolist())
    [middle, *_], _ = visits(steps_of({"turntable": angles}, return_by_hand=True))
    assert middle.pose == {"turntable": 0}


def test_visits_do_not_dominate():
    assert len(steps_of({"x": X})) < 2 * len(X)
    assert len(steps_of({"bias": (0.0, 4.0, 8.0)})) == 3 + 2 * 3
    slow = steps_of({"oven": (20.0, 40.0, 60.0), "x": X})
    assert [value for value, _ in groupby(s.settings["oven"] for s in slow)] == [40, 20, 40, 60, 40]


def test_nobody_is_asked_to_move_for_a_visit_unless_they_offer():
    angles = (0.0, math.pi / 4, math.pi / 2)
    assert not visits(steps_of({"turntable": angles}))
    assert len(visits(steps_of({"turntable": angles}, return_by_hand=True))) == 2
    steps = steps_of({"turntable": angles, "x": X})
    assert tuple(at for at, _ in groupby(step.pose["turntable"] for step in steps)) == angles
    assert len({step.scene for step in steps if step.is_visit}) == 3
