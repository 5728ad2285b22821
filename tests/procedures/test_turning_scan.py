"""A turning scan's steps, on benches of every usual travel."""

import math
from itertools import groupby, pairwise

import numpy as np
import pytest

from drivers.axes import Axis
from drivers.errors import LimitError
from drivers.layout import Layout
from lab.files.documents import Document
from lab.measurements.kinds import read_plan
from lab.measurements.turntable.coordinates import stored_axis
from procedures.timing import check_limits
from tests import kit

SWEEP = {"start": "1 GHz", "stop": "1 GHz", "points": 1, "power": "0 dBm"}
SPHERE = {"procedure": "spherical-scan", "sweep": SWEEP, "radius": "1 m", "antenna_radius": "4 cm"}
CUT = {"procedure": "pattern-cut", "sweep": SWEEP, "distance": "3 m", "aperture": "30 cm"}
PLANES = {"phi": ["0 deg", "90 deg"]}
SECTOR = {"theta": {"start": "-60 deg", "stop": "60 deg", "step": "4 deg"}}
ENDLESS, HAND = (-math.inf, math.inf), "by hand"


def bench(slow=None, backlash=0, **travels):
    def axis(role, travel):
        path, ends = (HAND, (-1e5, 1e5)) if travel == HAND else ("straight", travel)
        speed = 0.05 if role == slow else 1
        return Axis(
            role, "X", tuple(np.radians(ends)), speed, 2, backlash=backlash, rotary=True, path=path
        )

    return Layout({role: axis(role, travel) for role, travel in travels.items()}, 0)


def steps_of(base, layout, **keys):
    steps = read_plan(Document.read(kit.plan(base, **keys))).build().steps(layout)
    check_limits(steps, layout)
    return steps


def measured(steps, role):
    return np.array([step.pose[role] for step in steps if not step.reference])


def directions(theta, phi):
    vectors = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    return set(map(tuple, vectors.reshape(3, -1).T.round(6) + 0))


@pytest.mark.parametrize("mode", ["step", "fly"])
@pytest.mark.parametrize(
    ("turntable", "roll"),
    [
        ((-180, 180), (-180, 180)),
        ((0, 360), (0, 360)),
        ((0, 180), ENDLESS),
        ((-180, 0), (0, 360)),
        ((-180, 180), (0, 180)),
        ((0, 360), (-95, 95)),
        ((-720, 720), (-400, 400)),
    ],
)
def test_a_sphere_is_covered_within_one_turn_of_any_travel(turntable, roll, mode):
    steps = steps_of(SPHERE, bench(turntable=turntable, roll=roll, polarization=(0, 90)), mode=mode)
    turned, rolled = measured(steps, "turntable"), measured(steps, "roll")
    whole = np.meshgrid(np.radians(np.arange(0, 181, 11.25)), np.radians(np.arange(0, 360, 11.25)))
    assert directions(-turned, -rolled) == directions(*whole)
    assert max(np.ptp(turned), np.ptp(rolled)) < 2 * math.pi + 1e-9
    assert any(step.along for step in steps) == (mode == "fly")

    for role, positions, start in (("turntable", turned, -math.pi), ("roll", rolled, 0)):
        axis = stored_axis(role, np.unique(positions), None, start)
        assert np.degrees(np.diff(axis.coordinates)) == pytest.approx(11.25)
        assert np.exp(1j * axis.coordinates) == pytest.approx(np.exp(-1j * axis.positions))


@pytest.mark.parametrize(("slow", "quick"), [("turntable", "roll"), ("roll", "turntable")])
def test_rows_run_along_the_quicker_axis(slow, quick):
    layout = bench(slow, turntable=(-200, 200), roll=(-200, 200), polarization=HAND)
    steps = steps_of(SPHERE, layout)
    moves = {role: np.count_nonzero(np.diff(measured(steps, role))) for role in (slow, quick)}
    assert moves[slow] < moves[quick] / 10


def test_a_sector_shortens_the_scan_by_the_cone_of_the_antenna():
    layout = bench(turntable=(-90, 90), roll=ENDLESS, polarization=(0, 90))
    steps = steps_of(SPHERE, layout, sector="56 deg")  # arcsin(4/100) more is beyond 56.25°
    assert np.degrees(np.abs(measured(steps, "turntable")).max()) == pytest.approx(67.5)


@pytest.mark.parametrize(
    ("base", "keys", "hands", "requests"),
    [
        (SPHERE, {}, ["polarization"], 2),
        (SPHERE, {"mode": "fly"}, ["polarization"], 2),
        (SPHERE, {}, ["roll"], 16),  # half a turn
        (CUT, PLANES, ["roll", "polarization"], 2),
        (CUT, PLANES | {"mode": "fly", "polarizations": ["theta", "phi"]}, ["roll"], 2),
        (CUT, PLANES | {"polarizations": ["co", "cross"]}, ["roll", "polarization"], 4),
    ],
)
def test_the_operator_is_asked_no_more_than_the_grid_needs(base, keys, hands, requests):
    motors = dict.fromkeys(("turntable", "roll", "polarization"), (-180, 180))
    steps = steps_of(base, bench(**motors | dict.fromkeys(hands, HAND)), **keys)
    assert len(list(groupby(steps, lambda step: [step.pose[role] for role in hands]))) == requests
    assert any(step.is_visit for step in steps)


def test_one_cut_needs_only_a_turntable_and_leaves_room_to_take_up_backlash():
    steps = steps_of(CUT, bench(turntable=(0, 360), backlash=0.01), mode="fly")
    assert np.degrees(np.unique(measured(steps, "turntable"))) == pytest.approx(range(5, 361, 5))
    assert {role for step in steps for role in step.pose} == {"turntable"}


def test_a_probe_that_turns_with_the_antenna_stays_in_its_travel():
    layout = bench(turntable=ENDLESS, roll=(-90, 0), polarization=(0, 90))
    steps = steps_of(CUT, layout, **PLANES)
    pairs = set(zip(measured(steps, "roll"), measured(steps, "polarization"), strict=True))
    assert pairs == {(0, 0), (-math.pi / 2, math.pi / 2)}


def test_a_visit_stays_inside_the_scan():
    theta = {"start": "-10 deg", "stop": "0 deg", "step": "1 deg"}
    steps = steps_of(CUT, bench(turntable=(-180, 180)), theta=theta)
    visit = [step.pose["turntable"] for step in steps[:5]]
    assert 0 <= min(visit) < max(visit) <= math.radians(10)
    sides = [np.sign(after - before) for before, after in pairwise(visit)]
    assert sides[0] == -sides[-1] != 0  # the flank is reached from both


@pytest.mark.parametrize(
    ("base", "keys", "travels", "words"),
    [
        (SPHERE, {}, {"turntable": (-90, 90), "roll": ENDLESS, "polarization": HAND}, "`sector`"),
        (CUT, PLANES, {"turntable": ENDLESS}, "`roll: manual`"),
        (CUT, PLANES, {"turntable": ENDLESS, "roll": HAND}, "`polarization: manual`"),
        (CUT, PLANES, {"turntable": ENDLESS, "roll": (0, 180)}, "from -180° to 0°"),
        (CUT, {"mode": "fly"}, {"turntable": HAND}, "Use mode: step"),
        (CUT, SECTOR | {"mode": "fly"}, {"turntable": (0, 360)}, "crosses the end"),
        (CUT, SECTOR, {"turntable": (-60, 60), "backlash": 0.02}, "take up its `backlash`"),
    ],
)
def test_a_bench_that_cannot_do_it_says_what_to_change(base, keys, travels, words):
    with pytest.raises(LimitError, match=words):
        steps_of(base, bench(**travels), **keys)
