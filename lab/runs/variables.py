"""What differs from sweep to sweep, and which of it spans a grid."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from analysis.tables import LEAST_FILL, Table
from drivers.conditions import shown
from lab.files.quantities import column_of, plotted_unit
from procedures.steps import Purpose, Step

REPEAT = "repeat"
"""It counts from 1 how often the same point has been measured."""
_OF_A_PLATE = (Purpose.MEASURE, Purpose.REFERENCE)
_DIGITS = 12  # of the largest value: what is left of it after arithmetic in floats


@dataclass(frozen=True, eq=False)
class Variable:
    """An axis, a setting, a reading or a name, with its value at each of some sweeps."""

    name: str
    values: NDArray[Any]
    """Numbers in the unit, with NaN for a sweep that has none; or else names."""
    unit: str = ""

    @classmethod
    def among(cls, name: str, each: Iterable[Mapping[str, float]], unit: str) -> Self:
        return cls(name, np.array([values.get(name, np.nan) for values in each], float), unit)

    @property
    def is_number(self) -> bool:
        return self.values.dtype.kind in "fi"

    @property
    def levels(self) -> NDArray[Any]:
        """Its different values. Numbers rise, and names are in the order in which they came."""
        return self._factorized[0]

    @property
    def indices(self) -> NDArray[np.intp]:
        """Of each sweep, into `levels`."""
        return self._factorized[1]

    @cached_property
    def _factorized(self) -> tuple[NDArray[Any], NDArray[np.intp]]:
        if self.values.dtype.kind == "i":
            return np.unique(self.values, return_inverse=True)
        if self.unit == "rad":
            degrees, indices = np.unique(_rounded(np.degrees(self.values)), return_inverse=True)
            return np.radians(degrees), indices
        if self.is_number:
            return np.unique(_rounded(self.values), return_inverse=True)
        numbers = {name: number for number, name in enumerate(dict.fromkeys(self.values.tolist()))}
        return np.array(list(numbers), str), np.array([numbers[name] for name in self.values], int)

    @property
    def attributes(self) -> dict[str, str]:
        """For xarray."""
        return {"units": self.unit} if self.unit else {}

    @property
    def caption(self) -> str:
        """Of a plot's axis, whose numbers are `in_table`."""
        unit = plotted_unit(self.unit)
        return f"{self.name} ({unit})" if unit else self.name

    def in_table(self, values: NDArray[Any] | None = None) -> NDArray[Any]:
        """Its own values or these, with lengths in millimetres and angles in degrees."""
        values = self.values if values is None else values
        scale = column_of(self.name, self.unit)[1]
        return values if scale == 1 else scale * values

    def at(self, sweep: int) -> str:
        """As in "bias = 4 V"."""
        value = self.levels[self.indices[sweep]]
        if not self.is_number:
            return f"{self.name} = {value}" if value else f"no {self.name}"
        return f"{self.name} = {shown(float(f'{value:.13g}'), self.unit)}"

    def of(self, sweeps: NDArray[Any] | slice) -> Self:
        return replace(self, values=self.values[sweeps])


Dimensions = Callable[[Sequence[Step]], list[Variable]]
"""Gives the variables that tell those steps apart."""


def _rounded(values: NDArray[Any]) -> NDArray[Any]:
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    places = _DIGITS - math.ceil(math.log10(largest)) if largest else 0
    return np.asarray(np.round(values, places) + 0.0)


def table_columns(
    variables: Iterable[Variable], taken: Collection[str] = (), prefix: str = "varied"
) -> Table:
    """Named with their units. One that another column's name has `taken` gets the prefix."""
    columns: Table = {}
    for variable in variables:
        name = column_of(variable.name, variable.unit)[0]
        while name in taken or name in columns:
            name = f"{prefix}_{name}"
        columns[name] = variable.in_table()
    return columns


def named_at(variables: Iterable[Variable], sweep: int) -> str:
    return ", ".join(variable.at(sweep) for variable in variables)


def cells(variables: Sequence[Variable], count: int) -> NDArray[np.intp]:
    """For each of so many sweeps, a number that it shares with those at the same values."""
    numbers = np.zeros(count, np.intp)
    for variable in variables:
        numbers = numbers * len(variable.levels) + variable.indices
        numbers = np.unique(numbers, return_inverse=True)[1]
    return numbers


def is_scattered(variables: Sequence[Variable]) -> bool:
    """Whether the sweeps leave most of the grid empty, as points on a circle do."""
    spanning = [variable for variable in variables if variable.name != REPEAT]
    if not spanning:
        return False
    measured = cells(spanning, len(spanning[0].values)).max(initial=0) + 1
    return bool(measured < LEAST_FILL * math.prod(len(one.levels) for one in spanning))


def with_repeats(variables: Sequence[Variable], count: int) -> list[Variable]:
    """These, and before them `repeat` if they do not tell all sweeps apart."""
    seen: Counter[int] = Counter()
    repeats = np.empty(count, int)
    for sweep, cell in enumerate(cells(variables, count).tolist()):
        seen[cell] += 1
        repeats[sweep] = seen[cell]
    return [Variable(REPEAT, repeats), *variables] if len(seen) < count else list(variables)


def what_varied(
    numbers: Sequence[Variable], scene: Variable, steps: Sequence[Step]
) -> list[Variable]:
    """The variables that tell the sweeps apart, slowest first, which `with_repeats` completes.

    One that only follows from others is left out, as the changer follows from a plate's name.
    """
    whole = sorted((one for one in numbers if np.isfinite(one.values).all()), key=_changes)
    others = [one for one in numbers if one not in whole]
    candidates = [scene, *whole, *others] if all(scene.levels) else [*whole, scene, *others]
    found: list[Variable] = []
    for candidate in candidates:
        if _tells_more(candidate, found):
            found.append(candidate)
    if len(found) == 1 and found[0] in whole:  # no line runs through the points of a spiral
        order = np.argsort(found[0].indices)
        found += [one for one in whole if _turns_back(one.indices[order])]
    label = Variable("label", np.array([step.label for step in steps], object))
    if _tells_more(label, found) and not is_scattered([*found, label]):
        found.append(label)
    return with_repeats(sorted(found, key=_changes), len(steps))


def _changes(variable: Variable) -> int:
    return int(np.count_nonzero(np.diff(variable.indices)))


def _turns_back(indices: NDArray[np.intp]) -> bool:
    steps = np.diff(indices)
    return bool(steps.min() < 0 < steps.max())


def _tells_more(variable: Variable, known: Sequence[Variable]) -> bool:
    count = len(variable.values)
    return bool(
        cells([*known, variable], count).max(initial=0) > cells(known, count).max(initial=0)
    )


def shown_steps(steps: Sequence[Step]) -> list[int]:
    """The places of all but the visits. A reference plate is a scene of its own, and stays."""
    measured = {step.scene for step in steps if not step.reference}
    # Before its rows, a scan's scene has only a visit, which unlike a plate's has several points.
    scanned = {step.scene for step in steps if step.purpose not in _OF_A_PLATE}
    plates = {step.scene for step in steps} - measured - scanned - {""}
    return [n for n, step in enumerate(steps) if not step.reference or step.scene in plates]
