"""Public functions refuse an argument that they do not understand, and name it."""

import pytest

import lab
from procedures import PlanarScan
from tests import kit

GRID = {"x": (0.0, 0.01), "y": (0.0, 0.01), "start": 9e9, "stop": 10e9, "points": 2}


def check_scan(**keys):
    with lab.simulate(kit.plan(kit.SCAN)) as bench:
        lab.check(PlanarScan(**GRID, **keys), bench)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lab.analyze("run", correct="distance=1"), "correct must be"),
        (lambda: lab.run(kit.plan(kit.SCAN), out="run", sim=True, position="x=0"), "position must"),
        (lambda: check_scan(polarizations="h v"), "holds 'h'"),
        (lambda: check_scan(s_parameters="S5"), "no S-parameter"),
    ],
)
def test_the_argument_is_named(call, words):
    with pytest.raises(lab.InputError, match=words):
        call()
