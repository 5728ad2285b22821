"""Readings that were taken beside their grid points, brought onto the grid.

A row's values g and its slopes Dg are tied by one matrix, so the reading at an offset d is the
series Σ dᵖ·Dᵖg/p!. That is inverted by iteration. Offsets count in steps of the grid.
"""

import numpy as np

from analysis.arrays import Complexes, Floats

_FEWEST_POINTS = 4  # a shorter row has no slope worth the name
_NEGLIGIBLE = 1e-4  # of a reading: −80 dB
_PASSES = 4  # each gains about the scatter of the offsets, which is a tenth of a step at most
_SAME_STEP = 1e-3  # as a share: what a file's rounding explains
# An open row's spectrum is taken to fall in these tiers: (share of the band, weight). Far from the
# ends the weights have no effect. At the ends, they keep a smooth field from ringing.
_TIERS = ((0.6, 1.0), (1.0, 1e-4))


def onto_grid(values: Complexes, offsets: Floats, grid: Floats, is_angle: bool) -> Complexes:
    """Resamples along the last axis. An angle that goes once round is periodic."""
    if len(grid) < _FEWEST_POINTS:
        return values
    step = (grid[-1] - grid[0]) / (len(grid) - 1)
    shifts = offsets / step
    if np.pi * np.abs(shifts).max() < _NEGLIGIBLE or np.ptp(np.diff(grid)) > _SAME_STEP * step:
        return values
    period = round(2 * np.pi / step)
    is_periodic = is_angle and period <= len(grid) and abs(2 * np.pi / step - period) < 0.01
    slope = _periodic_slope(len(grid), period) if is_periodic else _open_slope(len(grid))
    found = _shifted(values, -shifts, slope)
    for _ in range(_PASSES):
        left = values - _shifted(found, shifts, slope)
        if np.abs(left).max() <= _NEGLIGIBLE * np.abs(values).max():
            break
        found = found + _shifted(left, -shifts, slope)
    return found


def _shifted(values: Complexes, shifts: Floats, slope: Floats) -> Complexes:
    total, derivative, factor, order = values, values, np.ones(shifts.shape), 0
    while np.abs(factor).max() * np.pi**order > _NEGLIGIBLE:  # π is the steepest slope
        order += 1
        derivative = derivative.real @ slope.T + 1j * (derivative.imag @ slope.T)
        factor = factor * shifts / order
        total = total + factor * derivative
    return total


def _periodic_slope(count: int, period: int) -> Floats:
    """Points beyond the period repeat the first ones, and take their slopes."""
    turns = 2j * np.pi * np.fft.fftfreq(period)
    of_a_spike = np.fft.ifft(turns).real
    slope = np.zeros((count, count))
    slope[:, :period] = of_a_spike[np.subtract.outer(np.arange(count), np.arange(period)) % period]
    return slope


def _open_slope(count: int) -> Floats:
    """That of the band-limited curve through the points which has the least weighted power."""
    apart = np.subtract.outer(np.arange(count), np.arange(count))
    kernel, its_slope = np.zeros((2, count, count))
    for band, weight in _TIERS:
        sinc = np.sinc(band * apart)
        kernel += weight * sinc
        its_slope += weight * (np.cos(np.pi * band * apart) - sinc) / np.where(apart, apart, 1)
    return np.asarray(np.linalg.solve(kernel, its_slope.T).T, float)
