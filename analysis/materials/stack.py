"""Layers as a user states them: with their uncertainties, and the stock that they are cut from."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.materials.wall import Layer, Polarization, wall_response


@dataclass(frozen=True)
class StatedLayer(Layer):
    substance: Hashable = None
    """Layers that give the same key are cut from one stock, and share the error of their ε."""
    description: str = "as given"
    """The layer in words, for the findings."""

    def looks_like_millimetres(self, frequency: ArrayLike) -> bool:
        return False

    def refuse_slips(self, name: str, frequency: ArrayLike, thickest: float) -> None:
        """There are none to guess at: its file gave the units, or its call has checked it."""


def describe(layers: Sequence[StatedLayer]) -> str:
    return " + ".join(layer.description for layer in layers) or "empty"


def with_thickness_off(layers: Sequence[StatedLayer], index: int) -> list[StatedLayer]:
    """The stack with that layer thicker by one standard uncertainty."""
    changed, layer = list(layers), layers[index]
    changed[index] = replace(layer, thickness=layer.thickness + layer.u_thickness)
    return changed


def with_eps_off(layers: Sequence[StatedLayer], index: int) -> list[StatedLayer]:
    """The stack with that layer's ε higher by one standard uncertainty."""
    changed, layer = list(layers), layers[index]
    changed[index] = replace(layer, eps=layer.eps * (1 + layer.u_eps))
    return changed


def insertion_shifts(
    plate: str,
    layers: Sequence[StatedLayer],
    frequency: Floats,
    angle: float,
    polarization: Polarization,
) -> dict[Hashable, Complexes]:
    """The change of a plate's insertion coefficient for one standard uncertainty of each input.

    A thickness is keyed by the plate's name and the layer's index. An ε is keyed by its substance,
    so that all plates of one material are wrong together.
    """
    stacks: list[tuple[Hashable, list[StatedLayer]]] = []
    for index, layer in enumerate(layers):
        if layer.u_thickness:
            stacks.append(((plate, index), with_thickness_off(layers, index)))
        if layer.u_eps:
            stock = (plate, index, "eps") if layer.substance is None else layer.substance
            stacks.append((stock, with_eps_off(layers, index)))
    stated = wall_response(layers, frequency, angle, polarization).insertion
    shifts: dict[Hashable, Complexes] = {}
    for key, changed in stacks:
        shifted = wall_response(changed, frequency, angle, polarization).insertion
        shifts[key] = shifts.get(key, 0) + shifted - stated
    return shifts
