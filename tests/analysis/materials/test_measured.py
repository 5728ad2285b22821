"""The checks on a measured material, and which points each leaves reliable."""

import numpy as np
import pytest

from analysis.findings import doubt
from analysis.materials.measured import MaterialConstant, MeasuredMaterial, checked

F = np.linspace(8e9, 12e9, 41)
FLAT = np.full(F.shape, 4 - 0.04j)
ALL = np.ones(len(F), bool)


def constant(values, u=1e-3):
    return MaterialConstant(values * ALL, *[u * ALL] * 4, rival=None)


@pytest.mark.parametrize(
    ("eps", "mu", "determined", "expected", "reliable"),
    [
        (constant(FLAT), None, ALL, [], 41),
        (constant(FLAT), None, F > 9e9, [("points-unreliable", "warning")], 30),
        (constant(FLAT), None, ~ALL, [("no-reliable-point", "doubt")], 0),
        (constant(FLAT.conj()), None, ALL, [("negative-loss", "warning")], 41),
        (constant(FLAT / 8), None, ALL, [("eps-below-air", "doubt")], 0),
        (constant(FLAT, u=0.1), None, ALL, [("permittivity-uncertain", "warning")], 41),
        (constant(FLAT), constant(0.8 - 0.01j), ALL, [("mu-below-air", "doubt")], 0),
        (constant(FLAT), constant(0.8 - 0.4j), ALL, [], 41),  # past a resonance
        (constant(FLAT), constant(2 + 0j), ALL, [("mu-without-loss", "doubt")], 0),
    ],
)
def test_each_check_has_its_code_and_level(eps, mu, determined, expected, reliable):
    material = checked(MeasuredMaterial(None, F, eps, mu, determined, []))
    assert [(finding.code, finding.level) for finding in material.findings] == expected
    assert material.reliable.sum() == reliable


def test_a_doubt_does_not_let_wild_points_into_the_median():
    determined = F < 9e9
    eps = constant(np.where(determined, 4 + 0j, 100))
    sound = MeasuredMaterial(None, F, eps, None, determined, [])
    material = sound.with_findings_on_all_points([doubt("some-doubt", "")])
    assert not material.reliable.any()
    assert material.typical(material.eps).real == 4
