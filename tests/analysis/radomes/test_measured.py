"""A radome's figures from arrays alone."""

import numpy as np
import pytest

from analysis import FarField, Scan
from analysis.radomes.measured import compare_scans

X = np.arange(-14, 15) * 0.014
K = 2 * np.pi * 1e10 / 299_792_458


def difference_pattern(imbalance, sine):
    """An odd field has a null, and a part in quadrature makes one of its lobes the higher."""
    along = X[:, None] / 0.06
    field = (along + 1j * imbalance * (1 - 2 * along**2 / 3) * along**2) * np.exp(
        -(along**2) - (X / 0.06) ** 2 - 1j * K * sine * X[:, None]
    )
    return FarField(Scan(X, X, 0.05, 1e10, {"x": field}, axes=("x", "y")), size=0.15)


def test_a_difference_patterns_shift_is_its_nulls_whichever_lobe_is_higher():
    bare, covered = difference_pattern(0.1, 0), difference_pattern(-0.1, 0.005)
    effect = compare_scans(bare, covered, "x", 0.02)
    assert effect.bare_beam.peak.u * effect.covered_beam.peak.u < 0
    assert effect.beam_shift == pytest.approx([0.005, 0], abs=2e-4)


@pytest.mark.parametrize(
    ("sine", "code"), [(0, "covered-displaced"), (0.2, "delay-from-displacement")]
)
def test_a_covered_scan_with_another_origin_is_no_defect(sine, code):
    def beam(at):
        x = X[:, None] - at
        field = np.exp(-(x**4 + X**4) / 0.06**4 - 1j * K * sine * x)
        return FarField(Scan(X, X, 0.05, 1e10, {"x": field}, axes=("x", "y")), size=0.15)

    effect = compare_scans(beam(0), beam(0.014), "x", 0.02)
    assert effect.displacement == pytest.approx([0.014, 0], abs=1e-3)
    assert [found.code for found in effect.findings()] == ["radome-figures", code]
