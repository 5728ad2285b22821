"""The array types of `analysis`, and a search for peaks."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]


def peaks(values: Floats) -> NDArray[np.intp]:
    """The indices of local maxima, the ends excepted."""
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
