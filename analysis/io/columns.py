"""A table's columns as physical quantities: by their names, or by a map that the job gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import doubt, warning
from analysis.io.column_names import Meaning
from analysis.io.numbers import from_decibels
from analysis.io.table import Table
from analysis.surfaces import PLANE, Coordinate, Surface

PARTS = ("re", "im", "db", "magnitude", "phase", "complex")
"""What a column can hold of a complex value."""
Parts = dict[str, int]
"""The column of each part of one complex value."""

# How a missing unit is guessed from the values. These are judgements.
_SURELY_HERTZ = 1e8  # in kHz that would be 100 GHz
_PERHAPS_HERTZ = 1e6
_LARGEST_RADIANS = 2 * np.pi + 1e-3  # with room for rounding
_WRAP_IN_RADIANS = 5  # a jump of most of 2π
_WRAP_IN_DEGREES = 250  # a jump of most of 360°
# Magnitudes that are all within a factor of ten, and reach above ten, look like levels in dB.
_LEVEL_LIKE = 10


class TraceKey(NamedTuple):
    """What a column's name says of the complex value that it belongs to."""

    parameter: str | None = None
    frequency: float | None = None


@dataclass(frozen=True)
class Columns:
    table: Table
    named: Mapping[str, str] = field(default_factory=dict)
    """The job's map from a role to a column's name or number."""
    units: Mapping[str, float] = field(default_factory=dict)
    """The job's units of length, frequency and phase, in SI."""
    surface: Surface = PLANE
    """Whose coordinates the names may stand for."""

    @cached_property
    def meanings(self) -> list[Meaning]:
        return [Meaning.of(name, self.surface) for name in self.table.header]

    def find(self, role: str) -> int | None:
        """Return the index of the column with that role, or None if there is none."""
        if role in self.named:
            return self.table.index(self.named[role])
        found = [i for i, meaning in enumerate(self.meanings) if meaning.role == role]
        if len(found) > 1:
            names = " and ".join(repr(self.table.header[i]) for i in found[:2])
            raise DataError(
                f"{self.table.name}: both {names} could be {role}. Give columns.{role}."
            )
        return found[0] if found else None

    def require(self, role: str) -> int:
        index = self.find(role)
        if index is None:
            raise DataError(
                f"{self.table.name} has no column for {role}; it has {self.table.listed}. "
                f"Give its name or number as columns.{role}."
            )
        return index

    def _unit(self, index: int, kind: str) -> float | None:
        in_header = self.meanings[index].unit(kind)
        in_job = self.units.get(kind)
        if in_header and in_job and in_header != in_job:
            raise DataError(
                f"{self.table.name}: units.{kind} contradicts the column "
                f"{self.table.header[index]!r}."
            )
        return in_header or in_job

    def _ask_for_unit(self, index: int, kind: str, example: str) -> str:
        return (
            f"{self.table.name} gives no unit for {self.table.label(index)}. State it, as in "
            f"`units: {{{kind}: {example}}}`."
        )

    def length_unit(self, role: str) -> float:
        """Return the unit of the column x, y or z, in metres."""
        index = self.require(role)
        unit = self._unit(index, "length")
        if unit is None:
            raise DataError(self._ask_for_unit(index, "length", "mm"))
        return unit

    def lengths(self, role: str) -> Floats:
        """Return the column x, y or z, in metres."""
        return self.length_unit(role) * self.table.numbers(self.require(role))

    def positions(self, coordinate: Coordinate) -> Floats:
        """Return a coordinate's column, in metres or radians."""
        if not coordinate.is_angle:
            return self.lengths(coordinate.name)
        index = self.require(coordinate.name)
        return self.table.numbers(index) * (self._unit(index, "angle") or np.pi / 180)

    def frequencies(self) -> Floats:
        """Return the frequency column, in Hz."""
        index = self.require("frequency")
        values = self.table.numbers(index)
        if unit := self._unit(index, "frequency"):
            return values * unit
        if values.max() < _PERHAPS_HERTZ:
            raise DataError(self._ask_for_unit(index, "frequency", "GHz"))
        if values.max() < _SURELY_HERTZ:
            text = f"{self._ask_for_unit(index, 'frequency', 'kHz')} It is read as Hz."
            self.table.file.report(doubt("frequency-read-as-hertz", text))
        return values

    def groups(self) -> dict[TraceKey, Parts]:
        """Return the columns of each complex value. If the job names some, there is one value."""
        mapped = {part: self.table.index(self.named[part]) for part in PARTS if part in self.named}
        if mapped:
            return {TraceKey(): mapped}
        groups: dict[TraceKey, Parts] = {}
        for index, meaning in enumerate(self.meanings):
            role = "complex" if np.iscomplexobj(self.table.columns[index]) else meaning.role
            if role not in PARTS:
                continue
            parts = groups.setdefault(TraceKey(meaning.parameter, meaning.frequency), {})
            if role in parts:
                raise DataError(
                    f"{self.table.name}: both {self.table.header[parts[role]]!r} and "
                    f"{self.table.header[index]!r} could be {role}. Name the two columns of the "
                    "value, as in `columns: {re: NAME, im: NAME}`."
                )
            parts[role] = index
        return groups

    def complex(self, parts: Parts) -> Complexes:
        """Put one complex value together from its columns."""
        table = self.table
        if "complex" in parts:
            return np.asarray(table.values(parts["complex"]), complex)
        if "re" in parts and "im" in parts:
            return np.asarray(table.numbers(parts["re"]) + 1j * table.numbers(parts["im"]))
        if not ("phase" in parts and ("db" in parts or "magnitude" in parts)):
            raise DataError(
                f"{table.name} has no complex values; it has {table.listed}. Give the names or "
                "numbers under `columns`: re and im, or phase and either db or magnitude."
            )
        if "db" in parts:
            magnitude = from_decibels(table.numbers(parts["db"]))
        else:
            magnitude = self._magnitude(parts["magnitude"])
        return np.asarray(magnitude * np.exp(1j * self._phase(parts["phase"])))

    def _magnitude(self, index: int) -> Floats:
        values = self.table.numbers(index)
        is_level_like = _LEVEL_LIKE < values.max() < _LEVEL_LIKE * values.min()
        if values.min() < 0 or (is_level_like and "magnitude" not in self.named):
            name = self.table.header[index] or index + 1
            raise DataError(
                f"{self.table.name}: {name} runs from {values.min():.3g} to {values.max():.3g}, "
                f"like decibels. Say what it is, as in `columns: {{db: {name}, phase: NAME}}`."
            )
        return values

    def _phase(self, index: int) -> Floats:
        """Return a phase column in radians. Without a unit, the jump where it wraps shows one."""
        values = self.table.numbers(index)
        if unit := self._unit(index, "phase"):
            return values * unit
        largest_jump = np.abs(np.diff(values)).max(initial=0)
        if np.abs(values).max() <= _LARGEST_RADIANS:
            if largest_jump < _WRAP_IN_RADIANS:
                raise DataError(self._ask_for_unit(index, "phase", "deg"))
            text = f"{self._ask_for_unit(index, 'phase', 'deg')} It is read as radians."
            self.table.file.report(warning("phase-read-as-radians", text))
            return values
        if largest_jump < _WRAP_IN_DEGREES:  # it could also be unwrapped radians
            text = f"{self._ask_for_unit(index, 'phase', 'rad')} It is read as degrees."
            self.table.file.report(doubt("phase-read-as-degrees", text))
        return np.radians(values)
