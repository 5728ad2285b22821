"""A table's columns as physical quantities: by their names, or by a map that the job gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import doubt, warning
from analysis.io.column_names import PARTS, Meaning
from analysis.io.numbers import from_decibels
from analysis.io.surface_names import meanings_on
from analysis.io.table import Table
from analysis.surfaces import PLANE, Surface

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
    polarization: str | None = None
    phi: float | None = None


def are_levels(parts: Parts) -> bool:
    """Whether those columns give a value's size, and no phase."""
    return bool(parts) and set(parts) <= {"db", "magnitude"}


@dataclass(frozen=True)
class Columns:
    table: Table
    named: Mapping[str, str] = field(default_factory=dict)
    """The job's map from a role to a column's name or number."""
    units: Mapping[str, float] = field(default_factory=dict)
    """The job's units of length, angle, frequency and phase, in SI."""
    surface: Surface = PLANE
    """Whose coordinates the names may stand for."""

    @cached_property
    def meanings(self) -> list[Meaning]:
        if self.surface is PLANE:
            return [Meaning.of(name) for name in self.table.header]
        named = {role: self.table.index(name) for role, name in self.named.items()}
        return meanings_on(self.surface, self.table.header, named)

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

    def unit(self, index: int, kind: str) -> float | None:
        """Return a column's unit of that kind in SI, if its name or the job gives one."""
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
        """Return the unit of a column of lengths, in metres."""
        index = self.require(role)
        unit = self.unit(index, "length")
        if unit is None:
            raise DataError(self._ask_for_unit(index, "length", "mm"))
        return unit

    def lengths(self, role: str) -> Floats:
        """Return a column of lengths, in metres."""
        return self.length_unit(role) * self.table.numbers(self.require(role))

    def frequencies(self) -> Floats:
        """Return the frequency column, in Hz."""
        index = self.require("frequency")
        values = self.table.numbers(index)
        if unit := self.unit(index, "frequency"):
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
        for index, meaning in self._value_columns().items():
            role = str(meaning.role)
            key = TraceKey(meaning.parameter, meaning.frequency, meaning.polarization, meaning.phi)
            parts = groups.setdefault(key, {})
            if role in parts:
                raise DataError(
                    f"{self.table.name}: both {self.table.header[parts[role]]!r} and "
                    f"{self.table.header[index]!r} could be {role}. Name the two columns of the "
                    "value, as in `columns: {re: NAME, im: NAME}`."
                )
            parts[role] = index
        return groups

    def _value_columns(self) -> dict[int, Meaning]:
        """Beside two components, any other value is a total or a third component."""
        values = {}
        for index, meaning in enumerate(self.meanings):
            if np.iscomplexobj(self.table.columns[index]):
                values[index] = replace(meaning, role="complex")
            elif meaning.role in PARTS:
                values[index] = meaning
        components = {meaning.polarization for meaning in values.values()}
        if len(components - {None}) > 1:
            return {index: meaning for index, meaning in values.items() if meaning.polarization}
        if None in components or any("v" in meaning.words for meaning in values.values()):
            # One component needs its name on every part, and V alone may be volts.
            return {index: replace(meaning, polarization=None) for index, meaning in values.items()}
        return values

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
        return np.asarray(self.levels(parts) * np.exp(1j * self._phase(parts["phase"])))

    def levels(self, parts: Parts) -> Floats:
        """Return a value's linear magnitudes, from its column of decibels or magnitudes."""
        if "db" in parts:
            return from_decibels(self.table.numbers(parts["db"]))
        return self._magnitude(parts)

    def _magnitude(self, parts: Parts) -> Floats:
        index = parts["magnitude"]
        values = self.table.numbers(index)
        is_level_like = _LEVEL_LIKE < values.max() < _LEVEL_LIKE * values.min()
        if values.min() < 0 or (is_level_like and "magnitude" not in self.named):
            name = self.table.header[index] or index + 1
            example = f"db: {name}, phase: NAME" if "phase" in parts else f"db: {name}"
            raise DataError(
                f"{self.table.name}: {name} runs from {values.min():.3g} to {values.max():.3g}, "
                f"like decibels. Say what it is, as in `columns: {{{example}}}`."
            )
        return values

    def _phase(self, index: int) -> Floats:
        """Return a phase column in radians. Without a unit, the jump where it wraps shows one."""
        values = self.table.numbers(index)
        if unit := self.unit(index, "phase"):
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
