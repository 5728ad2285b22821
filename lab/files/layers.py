"""Layers as files describe them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.io.table import read_table
from analysis.materials.catalogue import MATERIALS
from analysis.materials.wall import Layer
from lab.files.fields import File, Length, Model, NotNegative, Number, Positive, Share, Size

MOST_LAYERS = 1000


class LayerSpec(Model):
    thickness: Size
    eps: Annotated[Number, Positive] | None = None
    tan_delta: Annotated[Number, NotNegative] | None = None
    mu: Annotated[Number, Positive] = 1.0
    tan_delta_mu: Annotated[Number, NotNegative] = 0.0
    material: str | None = None
    table: File | None = None
    unknown: bool = False
    u_thickness: Annotated[Length, NotNegative] | None = None
    u_eps: Annotated[Share, NotNegative] | None = None

    @field_validator("material")
    @classmethod
    def _known_material(cls, name: str | None) -> str | None:
        name = name and name.lower().replace("fr-4", "fr4")
        if name not in MATERIALS:
            raise ValueError(f"{name!r} is not one of {', '.join(MATERIALS)}")
        return name

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if sum(map(bool, (self.eps, self.material, self.table, self.unknown))) != 1:
            raise ValueError("a layer needs exactly one of eps, material, table and unknown")
        if self.tan_delta is not None and not self.eps:
            raise ValueError("tan_delta goes with eps")
        if self.table:
            _ = self._columns
        return self

    @cached_property
    def _columns(self) -> tuple[Floats, Complexes, Complexes | None]:
        assert self.table
        table = read_table(self.table)
        frequency = table.numbers("frequency_hz")
        order = frequency.argsort()
        if (np.diff(frequency[order]) == 0).any():
            raise DataError(f"{table.name} gives a frequency twice.")

        def column(name: str) -> Complexes:
            return (table.numbers(f"{name}_real") - 1j * table.numbers(f"{name}_loss"))[order]

        return frequency[order], column("eps"), column("mu") if table.has("mu_real") else None

    @property
    def substance(self) -> tuple[object, ...]:
        """Equal for layers cut from the same stock."""
        return self.eps, self.tan_delta, self.mu, self.material, self.table and self.table.name

    @property
    def band(self) -> tuple[float, float]:
        if self.table:
            return self._columns[0][0], self._columns[0][-1]
        return MATERIALS[self.material].band if self.material else (0, np.inf)

    def permittivity(self, frequency: Floats) -> Complexes:
        """A table is interpolated, and held beyond its ends."""
        if self.table:
            return np.asarray(np.interp(frequency, self._columns[0], self._columns[1]))
        if self.material:
            return MATERIALS[self.material].permittivity(frequency)
        return np.full(frequency.shape, (self.eps or np.nan) * (1 - 1j * (self.tan_delta or 0)))

    def permeability(self, frequency: Floats) -> Complexes:
        if self.table and (mu := self._columns[2]) is not None:
            return np.asarray(np.interp(frequency, self._columns[0], mu))
        return np.full(frequency.shape, self.mu * (1 - 1j * self.tan_delta_mu))

    def layer(self, frequency: Floats) -> Layer:
        low, high = self.band
        if frequency.min() < low * (1 - 1e-6) or frequency.max() > high * (1 + 1e-6):
            raise DataError(
                f"{self.table.name if self.table else self.material} covers {hertz(low)} to "
                f"{hertz(high)}, but {hertz(frequency.min())} to {hertz(frequency.max())} "
                "is needed. Give the layer's values for the whole band."
            )
        return Layer(
            self.thickness,
            _plain(self.permittivity(frequency)),
            _plain(self.permeability(frequency)),
        )

    def __str__(self) -> str:
        what = self.material or (self.table and self.table.name) or "unknown"
        if self.eps:
            what = f"ε′ {self.eps:g}, tan δ {self.tan_delta or 0:g}"
        if self.mu != 1:
            what += f", μ′ {self.mu:g}"
        return f"{self.thickness * 1000:.6g} mm ({what})"


def _plain(values: Complexes) -> complex | Complexes:
    """One number if they are all the same: the wall model is then much faster."""
    return complex(values.flat[0]) if (values == values.flat[0]).all() else values


def _all_known(layers: list[LayerSpec]) -> list[LayerSpec]:
    if any(layer.unknown for layer in layers):
        raise ValueError("no layer may be unknown here")
    return layers


Layers = Annotated[list[LayerSpec], Field(max_length=MOST_LAYERS)]
KnownLayers = Annotated[Layers, AfterValidator(_all_known)]


def stack(specs: Sequence[LayerSpec], frequency: Floats) -> list[Layer]:
    return [spec.layer(frequency) for spec in specs]


def describe(specs: Sequence[LayerSpec]) -> str:
    return " + ".join(map(str, specs)) or "empty"
