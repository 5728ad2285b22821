"""What a table's columns mean: from their names, or from a map that the job gives."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import doubt, warning
from analysis.io.numbers import to_number
from analysis.io.table import Table
from analysis.units import HERTZ, METRES, RADIANS

PARTS = ("re", "im", "db", "magnitude", "phase", "complex")
"""What a column can hold of a complex value."""

_WORDS = {
    "frequency": "f freq frequency frequencies frq stimulus",
    "polarization": "pol polarization polarisation polar component",
    "re": "re real",
    "im": "im imag imaginary",
    "db": "db dbm logmag log",
    "magnitude": "mag magnitude amp ampl amplitude abs lin linmag linear",
    "phase": "phase pha ph ang angle arg deg degree degrees rad °",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_AXIS = re.compile(
    r"(?:pos|position|probe|scan)?([xyz])(?:pos|position|cor|coord|coordinate|axis)?"
)
_PARAMETER = re.compile(r"s[(\[]?([1-9]),? ?([1-9])(?!\d)[)\]]?")
_FREQUENCY = re.compile(r"(?<![\w.,])f?_?(\d{1,15}(?:[.,]\d{1,15})?(?:e\+?\d{1,3})?) ?([kmg]?hz)?")
_UNITS = {"length": METRES, "frequency": HERTZ, "phase": RADIANS}


@dataclass(frozen=True)
class Meaning:
    role: str | None
    words: Sequence[str]
    parameter: str | None = None
    frequency: float | None = None
    """Of a wide table's column, in Hz."""

    @classmethod
    def of(cls, name: str) -> "Meaning":
        name = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200].replace("º", "°"))
        name = unicodedata.normalize("NFKC", name).lower().replace("_", " ")
        port, frequency = _PARAMETER.search(name), None
        name = _PARAMETER.sub(" ", name)
        if number := _FREQUENCY.search(name):
            value = to_number(number[1].replace(",", ".")) * HERTZ.get(number[2], 1)
            frequency = value if number[2] or value >= 1e6 else None
        words = re.findall(r"[^\W\d]+|°", name)
        parameter = f"S{port[1]}{port[2]}" if port else None
        return cls(_role(words, bool(port)), words, parameter, frequency)

    def unit(self, kind: str) -> float | None:
        return next((_UNITS[kind][w] for w in reversed(self.words) if w in _UNITS[kind]), None)


def _role(words: list[str], has_parameter: bool) -> str | None:
    if {"u", "std", "sigma", "uncertainty", "error", "err"} & set(words[:-1] or words):
        return None
    if axis := _AXIS.fullmatch("".join(w for w in words if w not in METRES)):
        return axis[1]
    if has_parameter and words in (["r"], ["i"]):
        return "re" if words == ["r"] else "im"
    found = {_ROLES.get(word) for word in words}
    order = ("polarization", "re", "im", "db", "magnitude", "phase", "frequency")
    return next((role for role in order if role in found), None)


@dataclass(frozen=True)
class Columns:
    table: Table
    named: Mapping[str, str] = field(default_factory=dict)
    """The job's map from a role to a column's name or number."""
    units: Mapping[str, float] = field(default_factory=dict)
    """The job's units of length, frequency and phase, in SI."""

    @cached_property
    def meanings(self) -> list[Meaning]:
        return [Meaning.of(name) for name in self.table.header]

    def find(self, role: str) -> int | None:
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
        if (index := self.find(role)) is None:
            raise DataError(
                f"{self.table.name} has no column for {role}; it has {self.table.listed}. "
                f"Give its name or number as columns.{role}."
            )
        return index

    def _unit(self, index: int, kind: str) -> float | None:
        own, given = self.meanings[index].unit(kind), self.units.get(kind)
        if own and given and own != given:
            raise DataError(
                f"{self.table.name}: units.{kind} contradicts the column "
                f"{self.table.header[index]!r}."
            )
        return own or given

    def _no_unit(self, index: int, kind: str, example: str) -> str:
        name = self.table.header[index] or f"column {index + 1}"
        return (
            f"{self.table.name} gives no unit for {name}. State it, as in `units: "
            f"{{{kind}: {example}}}`."
        )

    def lengths(self, role: str) -> Floats:
        index = self.require(role)
        if (unit := self._unit(index, "length")) is None:
            raise DataError(self._no_unit(index, "length", "mm"))
        return self.table.numbers(index) * unit

    def frequencies(self) -> Floats:
        index = self.require("frequency")
        values, unit = self.table.numbers(index), self._unit(index, "frequency")
        if unit is None and values.max() < 1e8:  # no band ends as high in any other unit
            if values.max() < 1e6:
                raise DataError(self._no_unit(index, "frequency", "GHz"))
            text = f"{self._no_unit(index, 'frequency', 'kHz')} It is read as Hz."
            self.table.file.report(doubt("frequency-read-as-hertz", text))
        return values * (unit or 1)

    def groups(self) -> dict[tuple[str | None, float | None], dict[str, int]]:
        """The columns of each complex value, by its parameter and frequency if named."""
        if mapped := {
            part: self.table.index(self.named[part]) for part in PARTS if part in self.named
        }:
            return {(None, None): mapped}
        groups: dict[tuple[str | None, float | None], dict[str, int]] = {}
        for index, meaning in enumerate(self.meanings):
            role = "complex" if self.table.columns[index].dtype.kind == "c" else meaning.role
            if role in PARTS:
                group = groups.setdefault((meaning.parameter, meaning.frequency), {})
                if (other := group.setdefault(role, index)) != index:
                    raise DataError(
                        f"{self.table.name}: both {self.table.header[other]!r} and "
                        f"{self.table.header[index]!r} could be {role}. Name the two columns of "
                        f"the "
                        "value, as in `columns: {re: NAME, im: NAME}`."
                    )
        return groups

    def complex(self, parts: Mapping[str, int]) -> Complexes:
        table = self.table
        if "complex" in parts:
            return np.asarray(table.values(parts["complex"]), complex)
        if parts.keys() >= {"re", "im"}:
            return np.asarray(table.numbers(parts["re"]) + 1j * table.numbers(parts["im"]))
        if "phase" not in parts or parts.keys().isdisjoint({"db", "magnitude"}):
            raise DataError(
                f"{table.name} has no complex values; it has {table.listed}. Give the names or "
                "numbers under `columns`: re and im, or phase and either db or magnitude."
            )
        if "db" in parts:
            size = 10 ** (np.minimum(table.numbers(parts["db"]), 600) / 20)
        else:
            size = self._magnitude(parts["magnitude"])
        return np.asarray(size * np.exp(1j * self._phase(parts["phase"])))

    def _magnitude(self, index: int) -> Floats:
        values, name = self.table.numbers(index), self.table.header[index] or index + 1
        level_like = "magnitude" not in self.named and 10 < values.max() < 10 * values.min()
        if values.min() < 0 or level_like:
            raise DataError(
                f"{self.table.name}: {name} runs from {values.min():.3g} to {values.max():.3g}, "
                f"like decibels. Say what it is, as in `columns: {{db: {name}, phase: NAME}}`."
            )
        return values

    def _phase(self, index: int) -> Floats:
        values, unit = self.table.numbers(index), self._unit(index, "phase")
        if unit:
            return values * unit
        # Where it wraps, the jump shows its unit.
        jump, largest = np.abs(np.diff(values)).max(initial=0), np.abs(values).max()
        if largest <= 2 * np.pi + 1e-3:
            if jump < 5:
                raise DataError(self._no_unit(index, "phase", "deg"))
            text = f"{self._no_unit(index, 'phase', 'deg')} It is read as radians."
            self.table.file.report(warning("phase-read-as-radians", text))
            return values
        if jump < 250:
            text = f"{self._no_unit(index, 'phase', 'rad')} It is read as degrees."
            self.table.file.report(doubt("phase-read-as-degrees", text))
        return np.radians(values)
