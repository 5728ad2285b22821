"""The regular grid that measured positions along one axis scatter round."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, peaks
from analysis.errors import DataError
from analysis.surfaces import Coordinate

_LEAST_EXTENT = 1e-9  # metres or radians
_BINS = 16384  # of the histogram of positions
_PADDING = 32  # its spectrum has so many samples for each cycle over the extent
_FEWEST_BINS_PER_STEP = 4
# These are judgements. All but the first are distances from a point's place on the grid.
_STRONG_PEAK = 0.75  # of the strongest
_MOST_JITTER = 0.15  # steps, for the median point
_NEVER_STRAY = 0.1  # steps
_STRAY = 12  # times the median point's


def grid_of(
    place: Callable[[int], str], coordinate: Coordinate, positions: Floats, kind: str = "planar"
) -> tuple[Floats, NDArray[np.intp]]:
    """Return the grid, and each position's index on it.

    `place` names a position's row in a message, and `kind` the scan.
    """
    extent = np.ptp(positions)
    if extent < _LEAST_EXTENT:
        raise DataError(
            f"{place(0)} and on: {coordinate.name} never changes, so this is not a {kind} scan."
        )
    shares = (positions - positions.min()) / extent
    in_steps = _estimate_in_steps(shares)
    for _ in range(2):  # round to the grid, and fit the grid to that by least squares
        index = np.round(in_steps - np.round(in_steps.min())).astype(np.intp)
        if not index.any():  # a grid has at least its two ends
            index = np.round(shares).astype(np.intp)
        step, first = np.polyfit(index, positions, 1)
        in_steps = (positions - first) / step
    off_grid = np.abs(in_steps - index)
    jitter = np.median(off_grid)
    # One stray point among exact ones is a slip of the pen, not a position error.
    if jitter > _MOST_JITTER or off_grid.max() > max(_NEVER_STRAY, _STRAY * jitter):
        worst = int(off_grid.argmax())
        raise DataError(
            f"{place(worst)}: {coordinate.name} = {coordinate.in_unit(positions[worst]):g} "
            f"{coordinate.unit} does not lie on a regular grid with the other points."
        )
    return first + step * np.arange(index.max() + 1), index


def _estimate_in_steps(shares: Floats) -> Floats:
    """Turn positions s, from 0 to 1 over the extent, into steps of the grid.

    The step is the longest period in which the positions bunch together. With c cycles over the
    extent, B(c) = mean(exp(−2πj·c·s)) has a size near 1 if c is a multiple of the number of steps.
    At the first such peak, c·s + arg B(c) / 2π is near a whole number for every position.
    """
    histogram = np.bincount(np.round(shares * _BINS).astype(np.intp))
    samples = _PADDING * _BINS
    bunching = np.fft.rfft(histogram, samples)[: samples // _FEWEST_BINS_PER_STEP] / len(shares)
    strength = np.abs(bunching)
    strongest = strength[_PADDING - 2 :].max()  # from about one cycle on, past the peak at zero
    tops = peaks(strength)
    tops = tops[strength[tops] > _STRONG_PEAK * strongest]
    top = tops[0] if tops.size else _PADDING
    return np.asarray(shares * top / _PADDING + np.angle(bunching[top]) / (2 * np.pi))
