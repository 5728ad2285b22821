"""The drift correction against curves that are known in closed form."""

from itertools import pairwise

import numpy as np
import pytest

from analysis.drift.curve import follow_drift
from analysis.drift.visits import VisitSeries
from analysis.suspects import Cause

VISITS = np.arange(9) * 60.0
TIMES = np.arange(1, 480, 2.0)
TOLERANCE = 0.002


def warming(times, start):
    return np.radians(20) * -np.expm1(-np.maximum(times - start, 0) / 480)


def followed(times, readings, noise=1e-5, scenes=None, homed=(), tolerance=TOLERANCE):
    """`readings` is shaped (visit, point, frequency). `homed` numbers intervals."""
    scenes = scenes or [""] * len(times)
    series = VisitSeries(
        np.array(times, float),
        np.array(readings, complex),
        noise,
        scenes,
        unswapped=np.zeros(len(times), bool),
        holds_sweeps=np.array([one == other for one, other in pairwise(scenes)]),
        homed=np.isin(np.arange(len(times) - 1), homed),
    )
    return follow_drift(series, tolerance, 5 * tolerance)


def corrected(phase):
    """The error that the correction leaves at each time, and whether that time is flagged."""
    readings = np.exp(1j * phase(VISITS))[:, None, None]
    drift = followed(VISITS, readings)
    error = np.abs(drift.gain(TIMES)[:, 0] - np.exp(1j * phase(TIMES)))
    return error, drift.suspect_intervals[drift.intervals(TIMES)]


def test_smooth_drift_is_removed_and_not_flagged():
    error, flagged = corrected(lambda times: warming(times, 0))
    assert error.max() < TOLERANCE / 10
    assert not flagged.any()


@pytest.mark.parametrize("start", range(5, 480, 25))
def test_where_drift_sets_in_the_correction_is_right_or_flagged(start):
    error, flagged = corrected(lambda times: warming(times, start))
    assert error[~flagged].max() < 2 * TOLERANCE
    # Its own interval, or two where too few visits follow to show the new trend.
    assert len(set(TIMES[flagged] // 60)) <= (1 if start < 300 else 2)


@pytest.mark.parametrize("interval", range(8))
def test_a_small_jump_amid_drift_flags_its_own_interval_alone(interval):
    error, flagged = corrected(lambda t: warming(t, 0) + 0.02 * (t > 60 * interval + 20))
    assert np.array_equal(flagged, interval == TIMES // 60)
    assert error[~flagged].max() < TOLERANCE


@pytest.mark.parametrize("jump", [0, 0.26])
def test_two_visits_in_quick_succession_do_not_bend_the_intervals_beside_them(jump):
    """As when flagged sweeps are measured again: one part's last visit and the next's first."""
    visits = np.array([0, 30, 30.03, 60])
    readings = np.exp(1j * jump * (visits > 0)) + 1e-3j * np.array([0, 1, -1, 0])
    drift = followed(visits, readings[:, None, None], 1e-3)
    assert np.abs(drift.gain(np.linspace(31, 59)) - np.exp(1j * jump)).max() < 2e-3


def visits_with(*gains, shape=(1, 0.4j)):
    """Readings of two points at one frequency."""
    return [np.array(shape)[:, None] * gain for gain in gains]


def test_a_visit_that_lost_its_signal_vouches_for_nothing_and_does_not_bend_the_gain():
    drift = followed([0, 60, 120, 180], visits_with(1, 1, 0.1, 1e-5))
    assert drift.faults == [None, None, Cause.LEVEL, Cause.NO_SIGNAL]
    assert drift.suspect_intervals.tolist() == [False, True, True]
    assert drift.gain(np.array([90.0])) == pytest.approx(1)
    assert 20 * np.log10(np.e) * drift.overall[2].real == pytest.approx(-20)


def test_visits_after_a_homing_are_still_held_against_the_first():
    drift = followed(range(4), visits_with(1, 1) + visits_with(1, 1, shape=(1, 1)), homed=[1])
    assert drift.faults == [None, None, Cause.LOST_STEPS, Cause.LOST_STEPS]


def test_homing_spoils_its_own_interval_alone():
    drift = followed(range(4), visits_with(1, 1, 1, 1), homed=[1])
    assert drift.causes == [None, Cause.HOMED, None]


def test_a_jump_in_the_ripple_is_seen_although_the_band_as_a_whole_stays():
    ripple = 1 + 0.02 * np.exp(2j * np.pi * np.arange(40) / 8)
    readings = np.where(np.arange(6)[:, None] > 2, ripple, 1)[:, None, :]
    drift = followed(60 * np.arange(6), readings)
    assert np.abs(drift.overall).max() < 1e-6
    assert drift.causes == [None, None, Cause.JUMP, None, None]


@pytest.mark.parametrize("visits", [2, 3, 7])
@pytest.mark.parametrize("jump", [0.001, 0.003, 0.008])
def test_a_jump_that_is_not_flagged_lies_within_three_times_what_is_stated(visits, jump):
    times = np.linspace(0, 480, visits)
    for moment in range(10, 480, 50):

        def gain(at, moment=moment):
            return np.exp(1j * (1e-5 * at + jump * (at > moment)))

        drift = followed(times, gain(times)[:, None, None])
        where = drift.intervals(TIMES)
        error = np.abs(drift.gain(TIMES)[:, 0] - gain(TIMES))
        is_covered = error <= np.maximum(3 * drift.unexplained[where], TOLERANCE)
        assert (is_covered | drift.suspect_intervals[where]).all()


ROUND_TRIP = ["bare", "bare", "covered", "covered", "bare"]
RADOME = 0.9 * np.exp(-1j)


def test_drift_is_carried_through_a_swap():
    times = np.array([0, 100, 130, 230, 260])
    gains = np.exp(1e-3j * times)
    drift = followed(times, visits_with(*gains * [1, 1, RADOME, RADOME, 1]), scenes=ROUND_TRIP)
    assert drift.faults == [None] * 5
    assert np.exp(drift.overall) == pytest.approx(gains)


def test_a_jump_during_a_swap_shows_at_the_return_and_a_second_tour_mends_it():
    jump, times = np.exp(0.1j), 100 * np.arange(8)
    gains = [1, 1, RADOME * jump, RADOME * jump, jump]
    assert Cause.UNTIED in followed(times[:5], visits_with(*gains), scenes=ROUND_TRIP).causes
    again = followed(times, visits_with(*gains, *gains[2:]), scenes=ROUND_TRIP + ROUND_TRIP[2:])
    assert again.faults == [None] * 8
    assert np.exp(again.overall[2]) == pytest.approx(jump)


def test_a_scene_that_begins_after_lost_steps_is_no_baseline_for_itself():
    readings = visits_with(1) + visits_with(1, RADOME, RADOME, shape=(1, 0.3j))
    drift = followed(range(4), readings, scenes=ROUND_TRIP[:4])
    assert drift.faults[2:] == [Cause.UNTIED] * 2
