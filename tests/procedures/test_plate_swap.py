"""Which plates a swap measures, with slots and without."""

from pathlib import Path

import pytest
import yaml

import lab
from drivers.axes import Axis
from drivers.errors import LimitError
from drivers.layout import Layout
from lab import examples
from procedures import PlateSwap
from tests import kit

SLOTS = {number: number / 10 for number in range(1, 6)}
MOTOR = Layout({"changer": Axis("one", "X", (0, 1), 0.1, 0.1)}, 0, SLOTS)
HAND = Layout({"changer": Axis("one", "X", (0, 1), 0.1, 0.1, path="by hand")}, 0, SLOTS)


@pytest.mark.parametrize(
    ("keys", "measured"),
    [
        ({"slots": {"thru": 1, "a": 2, "b": 3}}, "THRU a b THRU"),
        ({"slots": {"a": 2, "thru": 1}}, "THRU a THRU"),
        ({"slots": {"air": 3, "a": 1}, "repeats": 2}, "AIR a AIR a AIR"),
        ({"slots": {"a": 1, "b": 2}, "order": ["b", "a", "a"]}, "B a a B"),
        ({"slots": {"a": 1, "b": 2}, "reference": "b"}, "B a B"),
        ({"slots": ["air", "a"]}, "AIR a AIR"),
        ({"slots": {"air": None, "a": 1}}, "AIR a AIR"),
    ],
)
def test_the_order_and_the_reference_follow_from_the_slots(keys, measured):
    steps = PlateSwap(**keys).steps(HAND)
    assert [s.scene.upper() if s.reference else s.scene for s in steps] == measured.split()
    assert len({step.pose["changer"] for step in steps}) == len(keys["slots"])


def test_a_plate_that_the_order_leaves_out_is_named(caplog):
    PlateSwap(slots={"thru": 1, "a": 2, "b": 3}, order=["a"]).steps(MOTOR)
    assert "order leaves out 'b'," in caplog.text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"slots": {"a": 1}, "order": ["a", "b"]}, "order names 'b', but slots has only 'a'"),
        ({"slots": {"a": 1}, "reference": "thru"}, "reference names 'thru'"),
        ({"slots": {"a": 1}, "order": "a"}, "must be a list"),
        ({"slots": {"a": 1, "b": 1}}, "two plates into slot 1"),
        ({"slots": {1: "a"}}, "needs a name"),
        ({"slots": {}}, "each plate's slot"),
        ({"slots": ["a", "b"]}, "'a' has no slot, and the changer has a motor"),
    ],
)
def test_names_that_disagree_are_refused(keys, cause):
    with pytest.raises(LimitError, match=cause):
        PlateSwap(**keys).steps(MOTOR)


@pytest.mark.parametrize("kind", ["plate-swap", "reflectivity", "bistatic-scan", "radome-scan"])
def test_a_plan_without_slots_is_for_an_operator_and_never_for_a_motor(kind):
    list(examples.copy_to(Path()))
    keys = yaml.safe_load(Path(f"{kind}.yaml").read_text("utf-8"))
    for section in [*keys.get("plates", ()), *keys.values()]:
        if isinstance(section, dict):
            section.pop("slot", None)
    assert "who sets changer by hand" in lab.check(kit.plan(keys), sim=True).notes[0]
    with pytest.raises(lab.InputError, match="has no slot, and the changer has a motor"):
        lab.check(kit.plan(keys, simulate={"controller": "grbl"}), sim=True)
