"""The drift correction against curves that are known in closed form."""

from itertools import pairwise

import numpy as np
import pytest

from analysis.drift.curve import follow_drift
from analysis.drift.visits import VisitSeries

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
