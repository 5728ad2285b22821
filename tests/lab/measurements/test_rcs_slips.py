"""A bistatic job's verdict, on one small range of the campaign."""

import pytest

from tests.trials.mistakes import scatterers
from tests.trials.mistakes.trial import analysed, outcome

SEED = 233  # lit from the side, with 18 points along x


def test_a_sound_range_is_trusted_and_its_peak_is_within_the_uncertainty():
    sound, _ = outcome(scatterers, "rcs", SEED)
    assert not sound.doubts
    assert sound.covered(of_headline=True) == 1
    assert sound.figures["summary", "peak_rcs_dbsm"][1] < 0.2


@pytest.mark.parametrize(
    ("slip", "code", "words"),
    [
        ("phase sign", "phase-reversed", "conjugate: true"),
        ("radians as degrees", "phase-in-radians", "radians"),
        ("x and y exchanged", "polarizations-exchanged", "x and y"),
        ("radius for diameter", "sphere-diameter", "2.00 times"),
        ("distance", "sphere-misplaced", "`distance`"),
        ("frequency", "sphere-frequency", "`frequency`"),
        ("illumination reversed", "sphere-illumination", "direction: [-1, 0, 0]"),
        ("target and sphere", "scans-exchanged", "`target` and `sphere`"),
        ("target and background", "scans-exchanged", "`target` and `background`"),
        ("sphere and background", "scans-exchanged", "`sphere` and `background`"),
        ("sphere twice", "same-scan", "same"),
    ],
)
def test_a_slip_is_named(slip, code, words):
    result, _ = analysed(scatterers, "rcs", SEED, slip)
    assert result.concerns[0].code == code
    assert words in result.verdict


def test_the_background_as_the_target_is_refused():
    refusal, _ = analysed(scatterers, "rcs", SEED, "background twice")
    assert "one file twice" in str(refusal)
