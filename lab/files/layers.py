"""Layers as files describe them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import doubt
from analysis.formatting import hertz
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.materials.catalogue import MATERIALS
from analysis.materials.stack import StatedLayer
from analysis.materials.stated import check_table
from lab.files.fields import File, Model, NotNegative, Number, Positive, Share, Thickness

MOST_LAYERS = 1000
_ROUNDING = 1e-6  # programs round frequencies to six or seven digits


@dataclass(frozen=True)
class _MaterialTable:
    """The columns of a layer's `table`, by rising frequency."""

    frequency: Floats
    eps: Complexes
    mu: Complexes | None

    @classmethod
    def read(cls, file: DataFile) -> Self:
        table = read_table(file)
        frequency = table.numbers("frequency_hz")
        order = frequency.argsort()
        if (np.diff(frequency[order]) == 0).any():
            raise DataError(f"{table.name} gives a frequency twice.")

        if table.has("reliable"):  # one of our own results
            if (reliable := table.numbers("reliable")[order] != 0).any():
                order = order[reliable]
            else:
                text = f"No row of {table.name} is `reliable`. Read the findings that came with it."
                file.report(doubt("layer-unreliable", text))
        ignored = [name for name in table.header if re.match(r"(mu|[μµ])(?![a-z])", name.lower())]
        if ignored and not table.has("mu_real"):
            text = f"{table.name}: {ignored[0]!r} is not read. For μ, write mu_real and mu_loss."
            file.report(doubt("layer-mu-ignored", text))

        def column(name: str) -> Complexes:
            return (table.numbers(f"{name}_real") - 1j * table.numbers(f"{name}_loss"))[order]

        eps, mu = column("eps"), column("mu") if table.has("mu_real") else None
        constants = np.array([eps] if mu is None else [eps, mu])
        for finding in check_table(table.name, frequency[order], constants):
            file.report(finding)
        return cls(frequency[order], eps, mu)


class LayerSpec(Model):
    thickness: Annotated[Thickness, Positive]
    eps: Annotated[Number, Positive] | None = None
    tan_delta: Annotated[Number, NotNegative] | None = None
    mu: Annotated[Number, Positive] = 1.0
    tan_delta_mu: Annotated[Number, NotNegative] = 0.0
    material: str | None = None
    table: File | None = None
    unknown: bool = False
    u_thickness: Annotated[Thickness, NotNegative] | None = None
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
        descriptions = (self.eps, self.material, self.table, self.unknown)
        if len([given for given in descriptions if given]) != 1:
            raise ValueError("a layer needs exactly one of eps, material, table and unknown")
        if self.tan_delta is not None and not self.eps:
            raise ValueError("tan_delta goes with eps")
        _ = self._tabulated  # read now, so that an error is reported at this layer's line
        return self

    @cached_property
    def _tabulated(self) -> _MaterialTable | None:
        return _MaterialTable.read(self.table) if self.table else None

    @property
    def substance(self) -> tuple[object, ...]:
        """A key that is equal for layers cut from the same stock."""
        return self.eps, self.tan_delta, self.mu, self.material, self.table and self.table.name

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency for which the layer's values hold."""
        if table := self._tabulated:
            return table.frequency[0], table.frequency[-1]
        return MATERIALS[self.material].band if self.material else (0, np.inf)

    def permittivity(self, frequency: Floats) -> Complexes:
        """A table is interpolated, and held beyond its ends. An unknown layer gives NaN."""
        if table := self._tabulated:
            return np.asarray(np.interp(frequency, table.frequency, table.eps))
        if self.material:
            return MATERIALS[self.material].permittivity(frequency)
        return np.full(frequency.shape, (self.eps or np.nan) * (1 - 1j * (self.tan_delta or 0)))

    def permeability(self, frequency: Floats) -> Complexes:
        table = self._tabulated
        if table and table.mu is not None:
            return np.asarray(np.interp(frequency, table.frequency, table.mu))
        return np.full(frequency.shape, self.mu * (1 - 1j * self.tan_delta_mu))

    def layer(self, frequency: Floats) -> StatedLayer:
        low, high = self.band
        if frequency.min() < low * (1 - _ROUNDING) or frequency.max() > high * (1 + _ROUNDING):
            raise DataError(
                f"{self.table.name if self.table else self.material} covers {hertz(low)} to "
                f"{hertz(high)}, but {hertz(frequency.min())} to {hertz(frequency.max())} "
                "is needed. Give the layer's values for the whole band, with a table's in hertz."
            )
        return StatedLayer(
            self.thickness,
            _scalar_if_constant(self.permittivity(frequency)),
            _scalar_if_constant(self.permeability(frequency)),
            u_thickness=self.u_thickness or 0.0,
            u_eps=self.u_eps or 0.0,
            substance=self.substance,
            description=str(self),
        )

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        self.layer(frequency)

    def __str__(self) -> str:
        what = self.material or (self.table and self.table.name) or "unknown"
        if self.eps:
            what = f"ε′ {self.eps:g}, tan δ {self.tan_delta or 0:g}"
        if self.mu != 1:
            what += f", μ′ {self.mu:g}"
        return f"{self.thickness * 1000:.6g} mm ({what})"


def _scalar_if_constant(values: Complexes) -> complex | Complexes:
    """With one number, the wall model takes a square root for each angle, and not each point."""
    return complex(values.flat[0]) if (values == values.flat[0]).all() else values


def _all_known(layers: list[LayerSpec]) -> list[LayerSpec]:
    if any(layer.unknown for layer in layers):
        raise ValueError("no layer may be unknown here")
    return layers


Layers = Annotated[list[LayerSpec], Field(max_length=MOST_LAYERS)]
KnownLayers = Annotated[Layers, AfterValidator(_all_known)]


def unknown_layers(specs: Sequence[LayerSpec] | None) -> list[int]:
    """The indices of the layers that are `unknown`."""
    return [index for index, spec in enumerate(specs or ()) if spec.unknown]


def stack(specs: Sequence[LayerSpec], frequency: Floats) -> list[StatedLayer]:
    """The layers with their values at these frequencies. Raises if one does not cover them."""
    return [spec.layer(frequency) for spec in specs]


def describe(specs: Sequence[LayerSpec]) -> str:
    return " + ".join(map(str, specs)) or "empty"
