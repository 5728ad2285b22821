"""A flat multilayer wall, as a chain of transmission lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.units import DB_PER_NEPER, wavenumber

Polarization = Literal["te", "tm"]
_POINTS_IN_CACHE = 8000  # worked on at a time


@dataclass(frozen=True)
class Layer:
    """Thickness in metres. `eps` and `mu` are relative, and broadcast against frequency."""

    thickness: float
    eps: complex | Complexes
    mu: complex | Complexes = 1.0


@dataclass(frozen=True)
class WallResponse:
    reflection: Complexes
    """Of the tangential electric field, at the illuminated face."""
    _gain: Complexes
    _exponent: Complexes

    @property
    def insertion(self) -> Complexes:
        """Transmission against the same path in air: what a ratio to the empty path measures."""
        return np.asarray(self._gain * _exp(self._exponent.real, self._exponent.imag))

    @property
    def transmission_db(self) -> Floats:
        """Exact even where the coefficient itself would underflow; −∞ on metal."""
        with np.errstate(divide="ignore"):
            return np.asarray(DB_PER_NEPER * (np.log(np.abs(self._gain)) + self._exponent.real))

    @property
    def phase_delay(self) -> Floats:
        """Insertion phase delay in radians. It is not wrapped: a thick wall delays by turns."""
        return np.asarray(-np.angle(self._gain) - self._exponent.imag)


def wall_response(
    layers: Sequence[Layer],
    frequency: ArrayLike,
    angle: ArrayLike = 0.0,
    polarization: Polarization = "te",
    on_metal: bool = False,
) -> WallResponse:
    """Layers are listed from the illuminated side. Frequency and angle broadcast together."""
    k, angle = wavenumber(frequency), np.asarray(angle, float)
    properties = (value for layer in layers for value in (layer.eps, layer.mu))
    shape = np.broadcast_shapes(k.shape, angle.shape, *map(np.shape, properties))
    parts = np.empty((3, *shape), complex)
    if len(shape) < 2:
        parts[0], parts[1], parts[2] = _chain(layers, k, angle, polarization, on_metal)
        return WallResponse(*parts)

    def cut(values: Any, rows: slice) -> Any:
        return values[rows] if np.ndim(values) == len(shape) and len(values) > 1 else values

    step = max(_POINTS_IN_CACHE // max(math.prod(shape[1:]), 1), 1)
    for rows in (slice(first, first + step) for first in range(0, shape[0], step)):
        own = [Layer(x.thickness, cut(x.eps, rows), cut(x.mu, rows)) for x in layers]
        found = _chain(own, cut(k, rows), cut(angle, rows), polarization, on_metal)
        parts[0, rows], parts[1, rows], parts[2, rows] = found
    return WallResponse(*parts)


def _chain(
    layers: Sequence[Layer], k: Floats, angle: Floats, polarization: Polarization, on_metal: bool
) -> tuple[Complexes, Complexes, Complexes]:
    """The fields of a `WallResponse`."""
    sine2, cosine = np.sin(angle) ** 2, np.cos(angle)
    air = 1 / cosine if polarization == "te" else cosine
    # Voltage and current are carried from the back to the front. Each layer's matrix is scaled
    # by exp(−jδ), so nothing overflows in a thick lossy layer.
    voltage = np.asarray(0 if on_metal else air, complex)
    current = np.ones((), complex)
    excess = np.zeros((), complex)
    for layer in reversed(layers):
        q = np.sqrt(np.asarray(layer.eps * layer.mu - sine2, complex))
        q = np.where(q.imag > 0, -q, q)
        q = np.where(np.abs(q) < 1e-9, 1e-9, q)  # the limit at the critical angle is finite
        impedance = layer.mu / q if polarization == "te" else q / layer.eps
        returned = _exp(k * (2 * layer.thickness * q.imag), k * (-2 * layer.thickness * q.real))
        backward = (voltage - impedance * current) * ((returned - 1) * 0.5)
        voltage, current = voltage + backward, current - backward * (1 / impedance)
        excess = excess + (q - cosine) * layer.thickness
    per_incident = 2 / (voltage + air * current)
    return voltage * per_incident - 1, (0 if on_metal else air) * per_incident, k * (-1j * excess)


def _exp(real: Floats, imaginary: Floats) -> Complexes:
    """By the tangent of the half angle: NumPy's complex exponential takes twice as long."""
    tangent = np.tan(0.5 * imaginary)
    size = np.exp(real)
    doubled = 2 * size / (1 + tangent * tangent)
    result = np.empty(doubled.shape, complex)
    result.real, result.imag = doubled - size, doubled * tangent
    return result


def thickness(layers: Sequence[Layer]) -> float:
    return sum(layer.thickness for layer in layers)
