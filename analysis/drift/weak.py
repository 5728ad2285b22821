"""Drift where the reference is too weak to show it, as in the stop band of a tunable filter."""

from dataclasses import replace

import numpy as np

from analysis.drift.curve import Drift

_MOST_NOISE = 0.01  # in the correction, as a share of a reading: the usual tolerance
_FROM_ITS_TRACE = 0.5  # a judgement: the share of the drift by which two frequencies may differ


def without_weak_readings(drift: Drift, traces: int) -> Drift:
    """The same drift, whose columns are so many traces side by side.

    A frequency at which the correction would be mostly noise gets its trace's mean drift. A trace
    that is weak throughout gets none. What that may leave takes the place of the noise.
    """
    if not (drift.noise > _MOST_NOISE).any():
        return drift
    log_gain = drift.log_gain.reshape(len(drift.times), traces, -1).copy()
    noise = drift.noise.reshape(traces, -1).copy()
    span = float(np.abs(drift.overall - drift.overall[0]).max())
    for trace, own in enumerate(noise):
        weights = own**-2.0
        of_mean = float(weights.sum() ** -0.5)
        if of_mean <= _MOST_NOISE:
            mean = np.average(log_gain[:, trace], axis=1, weights=weights)
            error = np.hypot(of_mean, _FROM_ITS_TRACE * span)
        else:
            mean, error = np.zeros_like(drift.overall), np.hypot(drift.overall_noise, span)
        is_weak = own > max(_MOST_NOISE, error)
        log_gain[:, trace, is_weak] = mean[:, None]
        own[is_weak] = error
    return replace(drift, log_gain=log_gain.reshape(drift.log_gain.shape), noise=noise.ravel())
