"""A flat stack's response by Fresnel recursion, from the back face forwards. Time is exp(+jωt)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sim.world.mechanics import Floats
from sim.world.world import Complexes, wavenumber


@dataclass(frozen=True)
class Sheet:
    thickness: float | Floats
    permittivity: Callable[[Floats], Complexes]
    """Relative, against frequency, with loss as a negative imaginary part. So is the next."""
    permeability: Callable[[Floats], Complexes]


def stack_response(
    sheets: Sequence[Sheet],
    frequency: Floats,
    angle: Floats | float = 0.0,
    parallel: bool = False,
    on_metal: bool = False,
) -> tuple[Complexes, Complexes]:
    """Reflection at the front face, and transmission against the same path in air.

    Both are of the tangential E. `parallel` is TM, with E in the plane of incidence.

    In a sheet of thickness d, q = √(εμ − sin²θ) with Im q ≤ 0, and the wave admittance Y is q/μ
    (TE) or ε/q (TM). The sheet's back face reflects r = (Y − Y′)/(Y + Y′) against the medium Y′
    behind it. If R and T hold just behind that face, then at the sheet's front

        R ← (r + R)/(1 + rR)·exp(−2jkqd)        T ← T·(1 + r)/(1 + rR)·exp(−jkqd)

    `analysis` multiplies transfer matrices instead, so each checks the other.
    """
    k = wavenumber(frequency)
    sine, cosine = np.sin(angle), np.cos(angle)
    air = (1 / cosine if parallel else cosine) + np.zeros(frequency.shape, complex)
    behind = air
    reflection = np.full(frequency.shape, -1 + 0j if on_metal else 0j)
    transmission = np.full(frequency.shape, 0j if on_metal else 1 + 0j)
    for sheet in [*reversed(sheets), None]:  # the last is the air in front, with no thickness
        admittance = air
        delay = np.ones(frequency.shape, complex)
        if sheet:
            eps, mu = sheet.permittivity(frequency), sheet.permeability(frequency)
            q = -1j * np.sqrt(sine**2 - eps * mu + 0j)  # the root that decays
            q = np.where(q.imag == 0, np.abs(q), q)  # or without loss, the one that goes forwards
            admittance = eps / q if parallel else q / mu
            delay = np.exp(-1j * k * q * sheet.thickness)
            transmission = transmission * np.exp(1j * k * cosine * sheet.thickness)
        face = (admittance - behind) / (admittance + behind)
        echoes = 1 + face * reflection
        transmission = transmission * (1 + face) / echoes * delay
        reflection = (face + reflection) / echoes * delay**2
        behind = admittance
    return reflection, transmission
