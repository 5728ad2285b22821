"""What a job says about a scan's file, and the points that each reader makes of such a file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.io.columns import Columns
from analysis.io.surface_names import COORDINATE_NAMES, polarization_named, polarizations_of
from analysis.io.sweeps import SweepSource
from analysis.io.table import Table
from analysis.surfaces import PLANE, Surface


@dataclass(frozen=True)
class ScanSource(SweepSource):
    """A scan's file or folder, and what a job says about it."""

    polarization: str | None = None
    parameter: str | None = None
    flip: Sequence[str] = ()
    """The file's axes that run against ours."""
    pairs: Sequence[str] | None = None
    """What the columns of each frequency hold, in a wide table."""
    frequencies: Sequence[float] = ()
    axes: Sequence[str] = ()
    """What each dimension of the arrays is."""
    names: str | None = None
    """A pattern for the names in a folder."""
    phi: float | None = None
    """The φ of a file that holds one cut."""
    surface: Surface = PLANE

    def __post_init__(self) -> None:
        """Refuses the names of another surface."""
        coordinates, name = list(COORDINATE_NAMES[self.surface]), self.file.name
        of_any_surface = {one for names in COORDINATE_NAMES.values() for one in names}
        given = {
            "columns": [role for role in self.columns if role in of_any_surface],
            "flip": list(self.flip),
            "axes": [axis for axis in self.axes if axis not in ("frequency", "polarization")],
            "phi": [] if self.phi is None else ["phi"],
        }
        for key, names in given.items():
            if foreign := [one for one in names if one not in coordinates]:
                raise DataError(
                    f"{name}: `{key}` names {foreign[0]}, but this scan's coordinates are "
                    f"{', '.join(coordinates)}."
                )
        if self.polarization not in (None, *polarizations_of(self.surface)):
            raise DataError(
                f"{name}: `polarization` is {self.polarization}, but this scan's must be "
                f"{' or '.join(polarizations_of(self.surface))}."
            )

    def columns_in(self, table: Table) -> Columns:
        return replace(super().columns_in(table), surface=self.surface)

    def choose_parameter(self, found: Sequence[str | None]) -> str | None:
        """Return which of the file's traces is the scan.

        That is `parameter`, or else S21, the only transmission, or the only trace.
        """
        wanted = self.parameter or "S21"
        names = list(dict.fromkeys(found))
        if wanted in names or not names:
            return wanted
        if not self.parameter:
            names = [name for name in names if name and is_transmission(name)] or names
        is_another_parameter = self.parameter and str(names[0]).startswith("S")
        if len(names) > 1 or is_another_parameter:
            listed = ", ".join(map(str, dict.fromkeys(found)))
            raise DataError(
                f"{self.file.name} has no {wanted}. Set `parameter` to one of {listed}."
            )
        return names[0]


def is_transmission(parameter: str) -> bool:
    """Whether a name such as S21 has two different ports."""
    return parameter.startswith("S") and parameter[1] != parameter[2]


def parameter_notes(name: str, chosen: str | None, found: Iterable[str | None]) -> list[Finding]:
    """Say which S-parameter of `name` is the scan, if there was a choice."""
    parameters = list(dict.fromkeys(filter(None, found)))
    if len(parameters) < 2 or not chosen:
        return []
    text = (
        f"Of {', '.join(parameters)} in {name}, {chosen} is taken as the scan. The key `parameter` "
        "chooses another."
    )
    return [note("scan-parameter", text)]


@dataclass(frozen=True)
class Points:
    """A scan's rows in the file's order, in SI units. None is what the file leaves out."""

    positions: Sequence[Floats]
    """Along the surface's two coordinates, or along θ alone."""
    distance: Floats | float | None
    """A plane's z, or else the radius. A single number is what the file states for all rows."""
    frequency: Floats | None
    """Shaped (row, 1) if each row has its own, or (1, frequency) if each row has them all."""
    polarization: NDArray[np.intp] | None
    """For each row, an index into `polarizations_of` the surface."""
    values: Complexes
    """Shaped (row, 1) or (row, frequency)."""
    place: Callable[[int], str]
    """Names a row's place in the file, for a message."""
    astray: Sequence[Floats | float] = (0.0, 0.0)
    """From the planned position to the probe, as a fly scan's export gives it."""
    lines: Sequence[int] = ()
    """Each row's line number, if the file is text."""
    findings: Sequence[Finding] = ()
    has_phase: bool = True

    def all_polarised(self, surface: Surface, name: str) -> NDArray[np.intp]:
        return np.full(len(self.values), polarizations_of(surface).index(name))


def polarization_indices(
    surface: Surface, names: Iterable[str], place: Callable[[int], str]
) -> NDArray[np.intp]:
    """Return the index into `polarizations_of` the surface that each name stands for."""
    known: dict[str, int] = {}
    indices = []
    for row, name in enumerate(names):
        if name not in known:
            own = polarization_named(surface, name)
            if own is None:
                raise DataError(
                    f"{place(row)}: the polarization is {name[:20]!r}, and must be "
                    f"{' or '.join(polarizations_of(surface))}. Pick such rows with `where`, and "
                    "say what they are with `polarization`."
                )
            known[name] = polarizations_of(surface).index(own)
        indices.append(known[name])
    return np.array(indices, np.intp)
