"""A measured radome's verdict, on one small range of the campaign."""

import pytest

from tests.trials.mistakes import radomes
from tests.trials.mistakes.trial import analysed, outcome

SEED = 5


def test_a_sound_pair_is_trusted_and_its_figures_are_within_the_uncertainty():
    sound, _ = outcome(radomes, "radome-scan", SEED)
    assert not sound.doubts
    assert sound.covered(of_headline=True) == 1
    assert sound.figures["summary", "loss_db"][1] < 0.15


@pytest.mark.parametrize(
    ("slip", "code", "words"),
    [
        ("bare and covered exchanged", "radome-has-gain", "exchanged"),
        ("power raised", "radome-has-gain", "no passive wall"),
        ("bare twice", "same-scan", "twice"),
        ("phase sign", "phase-reversed", "antenna-x.csv"),
        ("covered dead row", "scan-dead-points", "covered-x.csv"),
    ],
)
def test_a_slip_is_doubted(slip, code, words):
    result, _ = analysed(radomes, "radome-scan", SEED, slip)
    assert result.concerns[0].code == code
    assert words in result.verdict
