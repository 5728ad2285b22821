import re

import numpy as np
import pytest

from analysis import DataError
from analysis.calibration.gating import DelayProfile
from analysis.calibration.plates import by_gate
from analysis.calibration.repeats import Repeats
from analysis.calibration.standards import Standard
from tests import kit

X_BAND = np.linspace(8e9, 12e9, 401)


def delayed(nanoseconds):
    return np.exp(-2j * np.pi * X_BAND * nanoseconds * 1e-9)


@pytest.mark.parametrize("delay", [10, 10.1, 10.5, 9])
@pytest.mark.parametrize("bulk", [0, 50])
def test_the_gate_is_flat_to_the_band_edges_on_a_pure_delay(delay, bulk):
    gated = DelayProfile(X_BAND, delayed(delay + bulk)).gated((10 + bulk) * 1e-9, 4e-9)
    assert np.abs(gated - delayed(delay + bulk)).max() < 1e-3


def test_a_response_too_near_the_gates_edge_to_be_flat_is_noticed():
    assert DelayProfile(X_BAND, delayed(8.5)).at_edges(10e-9, 4e-9) > 1e-4


def test_the_gate_removes_an_echo():
    error = np.abs(
        DelayProfile(X_BAND, delayed(10) + 0.3 * delayed(16)).gated(10e-9, 4e-9) - delayed(10)
    )
    assert error.max() < 0.01
    assert error[40:-40].max() < 0.001


def test_the_gate_refuses_a_band_that_cannot_separate_the_echo():
    narrow = np.linspace(3e8, 1e9, 301)
    with pytest.raises(DataError, match="too narrow for a gate of 4 ns"):
        DelayProfile(narrow, narrow + 0j).gated(0, 4e-9)


@pytest.mark.parametrize(("echo_ns", "cut"), [(12, True), (20, False)])
def test_a_gated_plate_says_if_an_echo_lies_on_the_gates_edge(echo_ns, cut):
    thru = Standard(Repeats("thru", delayed(10)[None]), np.ones(len(X_BAND), complex))
    sample = Repeats("sample", (0.9 * delayed(10) + 0.1 * delayed(echo_ns))[None])
    found = by_gate(X_BAND, thru, sample, 4e-9)
    doubts = [finding.code for finding in found.findings if finding.level == "doubt"]
    assert doubts == (["gate-cuts-response"] if cut else [])
    assert np.median(np.abs(found.value - 0.9) / found.rms_error) < 2


@pytest.mark.parametrize("span", [2.5e-9, 20e-9])
def test_the_uncertainty_of_a_gate_is_the_noise_that_it_keeps(span):
    shares = []
    for seed in range(8):
        thru, sample = (
            Repeats("plate", (value * delayed(10) + kit.noise(0.01, len(X_BAND), seed + n))[None])
            for n, value in ((0, 1), (100, 0.7))
        )
        found = by_gate(X_BAND, Standard(thru, np.ones(len(X_BAND), complex)), sample, span)
        shares.append(np.abs(found.value - 0.7) / found.rms_error)
    assert np.sqrt(np.mean(np.square(shares))) == pytest.approx(1, abs=0.15)
    assert found.rms_error[[0, -1]].min() > 1.5 * np.median(found.rms_error)


def test_leakage_that_hides_among_a_thick_plates_echoes_is_in_the_uncertainty():
    true = kit.slab([(4.4 - 0.09j, 0.05)], X_BAND)[1]
    thru, sample = (
        Repeats("plate", (delayed(10) * (value + 0.02 * delayed(1)))[None]) for value in (1, true)
    )
    found = by_gate(X_BAND, Standard(thru, np.ones(len(X_BAND), complex)), sample, 8e-9)
    assert np.median(np.abs(found.value - true) / found.rms_error) == pytest.approx(1, abs=0.4)


WIDE = np.linspace(2e9, 18e9, 401)
PANE = (6.3 - 0.06j, 0.004)


def gated(layers, span, to_antenna=4e-9, thickness=None):
    """With a room echo, leakage, and an echo between the plate and an antenna."""
    reflection, true = kit.slab(layers, WIDE)[:2]
    room, leak, horn = np.exp(-2j * np.pi * np.outer([1.2e-9, 9e-9, to_antenna], WIDE))
    thru, sample = (
        Repeats("plate", (t * (1 + 0.003 * room) / (1 - 0.05 * r * horn) + 0.01 * leak)[None])
        for r, t in ((0, 1), (reflection, true))
    )
    found = by_gate(WIDE, Standard(thru, np.ones(len(WIDE), complex)), sample, span, thickness)
    doubts = {finding.code: finding.text for finding in found.findings if finding.level == "doubt"}
    return doubts, (abs(found.value - true) / found.rms_error)[found.middle]


@pytest.mark.parametrize(
    ("layers", "span"),
    [
        ([(4.4 - 0.09j, 0.05)], 1e-9),
        ([(4.4 - 0.09j, 0.05)], 2e-9),
        ([(2.6 - 0.02j, 0.05)], 0.7e-9),
        ([PANE, (1, 0.1), PANE], 1e-9),
        ([PANE, (1, 0.1), PANE], 3.6e-9),
    ],
)
def test_a_gate_that_cuts_off_a_samples_own_echo_is_doubted_and_names_a_span(layers, span):
    doubts, _ = gated(layers, span, to_antenna=7e-9)
    advised = 1e-9 * float(re.search(r"span of (\S+) ns", doubts["gate-too-short"])[1])
    doubts, error = gated(layers, advised, to_antenna=7e-9)
    assert advised > span
    assert not doubts
    assert error < 2  # times its rms


def test_an_antennas_echo_is_not_taken_for_a_thin_plates_own():
    assert not gated([PANE], 1e-9, to_antenna=2e-9)[0]
    assert not gated([PANE], 1e-9, to_antenna=0.9e-9, thickness=0.004)[0]
