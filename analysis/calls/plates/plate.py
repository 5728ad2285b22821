"""One plate: its sweeps, and what is stated of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.arrays import Complexes
from analysis.calibration.gated_reflect_line import PARAMETERS
from analysis.calibration.repeats import Repeats
from analysis.errors import DataError
from analysis.materials.stack import StatedLayer
from analysis.materials.wall import thickness

PlateMethod = Literal["cross-ratio", "gate", "grl", "thru"]


def chosen_method(method: PlateMethod | None, has_gate: bool) -> PlateMethod:
    if method == "gate" and not has_gate:
        raise DataError("method: gate needs gate: {span: ...}, or to a call the span in seconds")
    if method not in (None, "gate") and has_gate:
        raise DataError(f"method: {method} takes no `gate`: remove that")
    return method or ("gate" if has_gate else "cross-ratio")


@dataclass(frozen=True)
class PlateReadings:
    """A plate's sweeps. A run gives them so, since it knows their drift and their noise."""

    read: Callable[[str], Repeats]
    """Gives one S-parameter's sweeps."""
    label: str
    """The plate's name, with the incidence if that is not always normal."""


@dataclass(frozen=True)
class MeasuredPlate:
    name: str
    readings: PlateReadings
    layers: Sequence[StatedLayer] | None = None
    """If all are known, the plate is a standard. If one is unknown, its permittivity is wanted."""
    metal: float | None = None
    """The thickness of a metal plate."""
    nominal: Sequence[StatedLayer] | None = None
    limits: tuple[float | None, float | None] | None = None
    """How far it may be off its nominal stack, in dB and in radians."""

    @property
    def label(self) -> str:
        return self.readings.label

    def read(self, parameter: str) -> Repeats:
        return self.readings.read(parameter)

    def two_port(self) -> dict[str, Complexes]:
        return {parameter: self.read(parameter).mean for parameter in PARAMETERS}

    @property
    def has_unknown(self) -> bool:
        return any(layer.is_unknown for layer in self.layers or ())

    @property
    def thickness(self) -> float | None:
        """Of all its layers, if it states any."""
        return thickness(self.layers or self.nominal or ()) or None

    @property
    def is_standard(self) -> bool:
        return self.layers is not None and not self.has_unknown

    @property
    def is_thru(self) -> bool:
        return self.is_standard and not self.layers

    @property
    def is_sample(self) -> bool:
        return not (self.is_standard or self.metal)
