"""The checks on a measured material, and which points each leaves reliable."""

import numpy as np
import pytest

from analysis.findings import doubt
from analysis.materials.measured import MaterialConstant, MeasuredMaterial, checked

F = np.linspace(8e9, 12e9, 41)
FLAT = np.full(F.shape, 4 - 0.04j)
RISING = FLAT * np.linspace(1, 1.2, len(F))
ALL = np.ones(len(F), bool)


def constant(values):
    return MaterialConstant(values, 1e-3 * ALL, 1e-3 * ALL, rival=None)


@pytest.mark.parametrize(
    ("eps", "mu", "determined", "expected", "reliable"),
    [
        (FLAT, None, ALL, [], 41),
        (FLAT, None, F > 9e9, [("points-unreliable", "warning")], 30),
        (FLAT, None, ~ALL, [("no-reliable-point", "doubt")], 0),
        (FLAT.conj(), None, ALL, [("negative-loss", "warning")], 41),
        (FLAT / 8, None, ALL, [("eps-below-air", "doubt")], 0),
        (RISING, None, ALL, [("dispersion-unexplained", "doubt")], 0),
        (RISING, constant(FLAT), ALL, [("nrw-dispersion", "warning")], 41),
        (4 * (F / 1e10) ** -0.2 * (1 - 0.33j), None, ALL, [], 41),  # a fall that the loss explains
    ],
)
def test_each_check_has_its_code_and_level(eps, mu, determined, expected, reliable):
    material = checked(MeasuredMaterial(None, F, constant(eps), mu, determined, []))
    assert [(finding.code, finding.level) for finding in material.findings] == expected
    assert material.reliable.sum() == reliable


def test_a_doubt_does_not_let_wild_points_into_the_median():
    determined = F < 9e9
    eps = constant(np.where(determined, 4 + 0j, 100))
    sound = MeasuredMaterial(None, F, eps, None, determined, [])
    material = sound.with_findings_on_all_points([doubt("some-doubt", "")])
    assert not material.reliable.any()
    assert material.typical(material.eps).real == 4
