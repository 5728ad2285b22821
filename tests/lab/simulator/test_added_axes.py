"""Added and endless axes, through the bench file and the real drivers."""

import numpy as np
import pytest

import lab
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

AXES = {"roll": "rotary", "lift": "linear", "spin": "endless"}


@pytest.mark.parametrize(
    "controller", ["grbl", "grblhal", "fluidnc", "esp", "zaber", "velmex", "manual"]
)
def test_they_home_and_go_where_they_are_sent(controller, simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, simulate={"axes": AXES, "controller": controller}))
    spins = []
    with lab.session(bench, "run", kit.PLATES["sweep"]) as session:
        for angle in range(0, 901, 150):
            session.move(roll="30 deg", lift="120 mm", spin=f"{angle} deg")
            spins.append(np.degrees(bench.position["spin"]))
    assert bench.position["lift"] == pytest.approx(0.12, abs=1e-4)
    assert np.degrees(bench.position["roll"]) == pytest.approx(30, abs=0.02)
    assert np.diff(spins) == pytest.approx(150, abs=0.02)
    assert np.exp(1j * np.radians(spins[0])) == pytest.approx(1, abs=1e-3)


def test_a_pose_on_an_added_axis_has_that_axis_unit():
    plan = kit.plan(kit.PLATES, pose={"spin": "5 mm"}, simulate={"axes": AXES})
    with pytest.raises(lab.InputError, match="spin is rotary, and '5 mm' is not an angle"):
        lab.check(plan, sim=True)
