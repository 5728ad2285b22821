"""What a job says about a scan's file, and the points that each reader makes of such a file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.io.sweeps import SweepSource

POLARIZATIONS = ("x", "y")
_SPELLINGS = {
    **dict.fromkeys(("x", "ex", "h", "horizontal", "0", "0.0", "0deg"), 0),
    **dict.fromkeys(("y", "ey", "v", "vertical", "90", "90.0", "90deg"), 1),
}


@dataclass(frozen=True)
class ScanSource(SweepSource):
    """A scan's file or folder, and what a job says about it."""

    polarization: str | None = None
    parameter: str | None = None
    flip: Sequence[str] = ()
    """The file's axes that run against ours."""
    pairs: Sequence[str] | None = None
    """What the two columns of each frequency hold, in a wide table."""
    frequencies: Sequence[float] = ()
    axes: Sequence[str] = ()
    """What each dimension of the arrays is."""
    names: str | None = None
    """A pattern for the names in a folder."""

    def choose_parameter(self, found: Sequence[str | None]) -> str | None:
        """Return which of the file's traces is the scan: `parameter`, S21, or the only one."""
        wanted = self.parameter or "S21"
        names = list(dict.fromkeys(found))
        if wanted in names or not names:
            return wanted
        is_another_parameter = self.parameter and str(names[0]).startswith("S")
        if len(names) > 1 or is_another_parameter:
            listed = ", ".join(map(str, names))
            raise DataError(
                f"{self.file.name} has no {wanted}. Set `parameter` to one of {listed}."
            )
        return names[0]


@dataclass(frozen=True)
class Points:
    """A scan's rows in the file's order, in metres and hertz. None is what the file leaves out."""

    x: Floats
    y: Floats
    z: Floats | None
    frequency: Floats | None
    """Shaped (row, 1) if each row has its own, or (1, frequency) if each row has them all."""
    polarization: NDArray[np.intp] | None
    """For each row, an index into `POLARIZATIONS`."""
    values: Complexes
    """Shaped (row, 1) or (row, frequency)."""
    place: Callable[[int], str]
    """Names a row's place in the file, for a message."""
    dx: Floats | float = 0.0
    """From the planned x to the probe, as a fly scan's export gives it."""


def polarization_indices(names: Iterable[str], place: Callable[[int], str]) -> NDArray[np.intp]:
    """Return the index into `POLARIZATIONS` that each name stands for."""
    indices = []
    for row, name in enumerate(names):
        index = _SPELLINGS.get(name.lower())
        if index is None:
            raise DataError(
                f"{place(row)}: the polarization is {name[:20]!r}, and must be x or y. Pick such "
                "rows with `where`, and say what they are with `polarization`."
            )
        indices.append(index)
    return np.array(indices, np.intp)
