"""A flat stack's response by Fresnel recursion, from the back face forwards. Time is exp(+jωt)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, Complexes


@dataclass(frozen=True)
class Sheet:
    thickness: float | Floats
    permittivity: Callable[[Floats], Complexes]
    permeability: Callable[[Floats], Complexes]


def stack_response(
    sheets: Sequence[Sheet],
    frequency: Floats,
    angle: Floats | float = 0.0,
    parallel: bool = False,
    on_metal: bool = False,
) -> tuple[Complexes, Complexes]:
    """Reflection at the front face, and transmission against the same path in air."""
    k = 2 * np.pi * frequency / LIGHT_SPEED
    sine, cosine = np.sin(angle), np.cos(angle)
    air = (1 / cosine if parallel else cosine) + np.zeros(frequency.shape, complex)
    behind = air
    reflection = np.full(frequency.shape, -1 + 0j if on_metal else 0j)
    transmission = np.full(frequency.shape, 0j if on_metal else 1 + 0j)
    for sheet in [*reversed(sheets), None]:
        admittance, delay = air, np.ones(frequency.shape, complex)
        if sheet:
            eps, mu = sheet.permittivity(frequency), sheet.permeability(frequency)
            index = -1j * np.sqrt(sine**2 - eps * mu + 0j)  # the root that decays
            index = np.where(index.imag == 0, np.abs(index), index)
            admittance = eps / index if parallel else index / mu
            delay = np.exp(-1j * k * index * sheet.thickness)
            transmission = transmission * np.exp(1j * k * cosine * sheet.thickness)
        face = (admittance - behind) / (admittance + behind)
        echoes = 1 + face * reflection
        transmission = transmission * (1 + face) / echoes * delay
        reflection = (face + reflection) / echoes * delay**2
        behind = admittance
    return reflection, transmission
