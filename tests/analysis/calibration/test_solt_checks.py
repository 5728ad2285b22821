"""Raw standards on good and poor analysers: sound sets pass, and each slip is named."""

import numpy as np
import pytest

from analysis.calibration.solt_checks import REFLECTS, THRU, Connection, is_turned_over, misfits
from tests import kit

FREQUENCY = np.linspace(3e8, 1.5e9, 101)
NOISE = dict.fromkeys(("S11", "S21", "S12", "S22"), 1e-4)
# Directivity, source match, and a cable's one-way gain and delay.
ANALYSERS = {
    "corrected": (0.0, 0.0, 1.0, 0.0),
    "raw": (0.1, 0.15, 0.9, 4e-9),
    "poor, no cable": (0.4, 0.35, 1.0, 0.0),
    "poor, long cable": (0.4, 0.3, 0.2, 50e-9),
}
BARE = np.exp(-0.05j * FREQUENCY / 1e9)
SOUND = {"short": -1, "open": 1, "load": 0.01}


def found(analyser, thru=1, second=None, **first):
    """The first misfit as the standards are connected in turn. Each is a reflection."""
    directivity, match, gain, delay = ANALYSERS[analyser]
    cable = gain * np.exp(-2j * np.pi * FREQUENCY * delay)

    def reading(reflection):
        return directivity + cable**2 * reflection / (1 - 1j * match * cable**2 * reflection)

    sweeps = {}
    for port, changes in ((1, first), (2, second)):
        for name in REFLECTS if changes is not None else ():
            one = Connection(name, port)
            sweeps[one] = {one.reflection: reading((SOUND | changes)[name]), one.transmission: 0}
    sweeps[THRU] = dict.fromkeys(("S21", "S12"), cable**2 * thru)
    sweeps[THRU] |= dict.fromkeys(("S11", "S22"), reading(0.1))
    measured = {}
    for seed, (one, traces) in enumerate(sweeps.items()):
        measured[one] = {name: t + kit.noise(1e-4, 101, seed) for name, t in traces.items()}
        if misfit := next(misfits(one, measured, NOISE), None):
            return misfit
    return None


@pytest.mark.parametrize("analyser", ANALYSERS)
def test_sound_standards_pass(analyser):
    assert found(analyser) is None
    assert found(analyser, thru=0.1, second={}) is None  # behind a pad of 20 dB


@pytest.mark.parametrize("analyser", ANALYSERS)
@pytest.mark.parametrize(
    ("slip", "suspects", "words"),
    [
        ({"open": -1}, "open", "reads like the short"),
        ({"load": 1}, "load", "reads like the open"),
        ({"load": BARE}, "load", "load re"),
        ({"short": BARE}, "open", "nothing"),
        ({"load": 0.7}, "load", "load reflects"),
        ({"open": 0, "load": 1}, "open load", "exchanged"),
        ({"short": 0, "load": -1}, "short load", "exchanged"),
        ({"thru": 0}, "thru", "thru passes only"),
        ({"thru": 0.03}, "thru", "without the antennas"),
        ({"second": {"short": 1, "open": -1}}, "short open short open", "one of the two ports"),
    ],
)
def test_a_slip_is_named(analyser, slip, suspects, words):
    misfit = found(analyser, **slip)
    if analyser == "corrected" and words == "exchanged":  # there, it shows a sweep earlier
        suspects, words = suspects.split()[0], "Is the load on"
    assert words in misfit.text
    assert " ".join(one.standard for one in misfit.suspects).endswith(suspects)


def test_a_load_of_75_ohms_is_told_from_the_source_match():
    assert "−14 dB" in found("raw", load=0.2).text


@pytest.mark.parametrize(("sign", "delay"), [(1, 9e-9), (-1, 9e-9), (1, 61.7e-9)])
def test_an_exchanged_short_and_open_show_at_zero_frequency(sign, delay):
    tracking = sign * np.exp(-2j * np.pi * (FREQUENCY + 3e6) * delay)
    measured = {Connection(name, 1): {"S11": 0.2 + tracking * SOUND[name]} for name in REFLECTS}
    assert is_turned_over(FREQUENCY + 3e6, measured, 1) == (sign < 0)
