"""Every scan of a job is checked under its own name, and the figures state their uncertainty."""

import re

import numpy as np
import pytest

from tests.trials.mistakes import antennas
from tests.trials.mistakes.trial import analysed

SEED = 7


def test_a_gain_by_comparison_lies_within_its_uncertainty():
    result, set_up = analysed(antennas, "gain by comparison", SEED)
    summary = result.tables["summary"]
    assert result.trusted
    for (_, column), truth in set_up.headline.items():
        error = (summary[column] - truth + 180) % 360 - 180
        assert not (np.abs(error) > 3 * summary[f"u_{column}"]).any()
    assert (summary["u_gain_dbi"] < 0.4).all()
    assert re.fullmatch(r"\d\d\.\d\d ± 0\.\d\d dBi", result.headlines[0][0])


@pytest.mark.parametrize(
    ("method", "slip", "code", "name"),
    [
        ("gain by comparison", "standard's dead row", "scan-dead-points", "horn-x.csv"),
        ("gain by comparison", "antenna as standard", "same-scan", "antenna-x.csv"),
        ("two planes", "second plane's phase sign", "phase-reversed", "second-x.csv"),
        ("two planes", "planes swapped", "second-plane-misplaced", "antenna-x.csv"),
    ],
)
def test_a_slip_in_any_scan_is_a_doubt_that_names_its_file(method, slip, code, name):
    result, _ = analysed(antennas, method, SEED, slip)
    first = result.concerns[0]
    assert (result.trusted, first.code, name in first.text) == (False, code, True)
