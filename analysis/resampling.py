"""Readings that were taken beside their grid points, brought onto the grid.

A row's values g and its slopes Dg are tied by one matrix, so the reading at an offset d is the
series Σ dᵖ·Dᵖg/p!. That is inverted by iteration. Offsets count in steps of the grid.
"""

import numpy as np

from analysis.arrays import Complexes, Floats

Trace = tuple[Floats, Complexes]
"""A row's stated positions, and its readings."""

_TINY = 1e-300  # keeps a row of zeros from dividing by zero
_SAME_TURN = 0.1  # steps: a row that ends this near to a whole turn is one
_NOISE_MARGIN = 2  # noise alone does not give a slope twice its mean power
_MOST_SHIFT = 2  # steps; an estimate that runs further has found nothing
_FEWEST_POINTS = 4  # a shorter row has no slope worth the name
_NEGLIGIBLE = 1e-4  # of a reading: −80 dB
_PASSES = 4  # each gains about the scatter of the offsets, which is a tenth of a step at most
_SAME_STEP = 1e-3  # as a share: what a file's rounding explains
# An open row's spectrum is taken to fall in these tiers: (share of the band, weight). Far from the
# ends the weights have no effect. At the ends, they keep a smooth field from ringing.
_TIERS = ((0.5, 1.0), (0.75, 3e-2), (0.9, 3e-3), (1.0, 1e-4))


def onto_grid(values: Complexes, offsets: Floats, grid: Floats, is_angle: bool) -> Complexes:
    """Resamples along the last axis. An angle that goes once round is periodic."""
    if len(grid) < _FEWEST_POINTS:
        return values
    step = (grid[-1] - grid[0]) / (len(grid) - 1)
    shifts = offsets / step
    if np.pi * np.abs(shifts).max() < _NEGLIGIBLE or np.ptp(np.diff(grid)) > _SAME_STEP * step:
        return values
    slope = _slope(len(grid), step, is_angle)
    found = _shifted(values, -shifts, slope)
    for _ in range(_PASSES):
        left = values - _shifted(found, shifts, slope)
        if np.abs(left).max() <= _NEGLIGIBLE * np.abs(values).max():
            break
        found = found + _shifted(left, -shifts, slope)
    return found


def slopes(values: Complexes, grid: Floats, is_angle: bool) -> Complexes:
    """Along the last axis, for each radian or metre of a grid in equal steps."""
    step = (grid[-1] - grid[0]) / (len(grid) - 1)
    return np.asarray(values @ _slope(len(grid), step, is_angle).T / step)


def shift_by_slope(out: Trace, back: Trace, is_angle: bool) -> tuple[float, float]:
    """How far a flown axis was ahead of its stated positions, and that figure's uncertainty.

    The row out then reads g + s·g′ and the row back g − s·g′. A factor that is common to a whole
    row is drift, so the part of g′ that is like g tells nothing. Nor does the noise in g′.
    """
    (out_at, out_values), (back_at, back_values) = out, (back[0][::-1], back[1][::-1])
    count = len(out_at)
    step = float(np.polyfit(np.arange(count), (out_at + back_at) / 2, 1)[0])
    if is_angle:  # so that a whole turn is known as one
        whole = 2 * np.pi / round(2 * np.pi / step)
        step = whole if abs(whole / step - 1) * count < _SAME_TURN else step
    grid = np.mean([out_at, back_at]) + step * (np.arange(count) - (count - 1) / 2)
    inner, shift = slice(1, -1), 0.0  # an open row's ends are extrapolated
    for _ in range(_PASSES):
        there = onto_grid(out_values, out_at + shift - grid, grid, is_angle)
        home = onto_grid(back_values, back_at - shift - grid, grid, is_angle)
        mean = (there + home) / 2
        change = _unlike((there - home)[inner] / 2, mean[inner])
        slope = _unlike(slopes(mean, grid, is_angle)[inner], mean[inner])
        power = np.vdot(slope, slope).real + _TINY
        further = np.vdot(slope, change).real / power
        noise = np.mean(np.abs(change - further * slope) ** 2) + _TINY
        telling = power - _NOISE_MARGIN * len(slope) * noise * (np.pi / step) ** 2 / 3
        if telling <= 0:
            return 0.0, np.inf
        shift = float(np.clip(shift + further, -_MOST_SHIFT * step, _MOST_SHIFT * step))
    return shift, float(np.sqrt(noise / (2 * telling)))


def _unlike(values: Complexes, other: Complexes) -> Complexes:
    return values - other * np.vdot(other, values) / (np.vdot(other, other) + _TINY)


def _slope(count: int, step: float, is_angle: bool) -> Floats:
    period = round(2 * np.pi / step)
    if is_angle and period <= count and abs(2 * np.pi / step - period) < _SAME_TURN:
        return _periodic_slope(count, period)
    return _open_slope(count)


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
