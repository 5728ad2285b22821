"""A flat multilayer wall under a plane wave, as a chain of transmission lines.

At incidence θ, a layer of thickness d has

    q = √(ε·μ − sin²θ), with Im q ≤ 0      δ = k·q·d      Z = μ/q (TE) or q/ε (TM)

and the ABCD matrix [[cos δ, jZ·sin δ], [j·sin δ/Z, cos δ]]. Air has Z₀ = 1/cos θ (TE) or cos θ
(TM). With the matrices multiplied from the illuminated side, and S = A + B/Z₀ + C·Z₀ + D:

    T = 2/S      R = (A + B/Z₀ − C·Z₀ − D)/S      on metal, R = (B/D − Z₀)/(B/D + Z₀)

T is from face to face. The insertion coefficient is T·exp(+jk·cos θ·Σd).
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arguments import (
    LARGEST_ORDINARY_LENGTH,
    as_array,
    require_hertz,
    require_metres,
    shown,
)
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.units import DB_PER_NEPER, LIGHT_SPEED, wavenumber

Polarization = Literal["te", "tm"]
"""te has E across the plane of incidence, and tm has E in it."""
POLARIZATIONS: tuple[Polarization, ...] = ("te", "tm")

# A large grid is worked in blocks that fit the processor's cache. That saves a tenth of the time
# at 1,601 frequencies by 90 angles, and keeps the temporary arrays of a huge grid small.
_POINTS_PER_BLOCK = 8000
_LEAST_Q = 1e-9  # at the critical angle q is zero, but the limit is finite
_LOWEST_FREQUENCY = 1e3  # hertz; a band that ends below it was given in gigahertz
_USUAL_FREQUENCY = 1e6  # and one that ends below this may have been given in megahertz
# A layer that is thicker than both looks like one in millimetres. They are judgements.
THICKEST_SAMPLE, _THICK_WAVELENGTHS = 0.4, 10


@dataclass(frozen=True)
class Layer:
    """Thickness in metres. `eps` and `mu` are relative, and broadcast against frequency."""

    thickness: float
    eps: complex | Complexes = math.nan
    """ε′ − jε″. It is left out for the layer whose permittivity is wanted."""
    mu: complex | Complexes = 1.0
    _: KW_ONLY
    u_thickness: float = 0.0
    """The standard uncertainty of the thickness, in metres."""
    u_eps: float = 0.0
    """The relative standard uncertainty of ε."""

    def __post_init__(self) -> None:
        for name in ("thickness", "eps", "mu"):
            if hasattr(value := getattr(self, name), "dims"):  # xarray's do not broadcast as ours
                object.__setattr__(self, name, value.to_numpy()[()])

    @property
    def looks_swapped(self) -> bool:
        """Whether its thickness would suit a permittivity, and its ε a thickness."""
        if self.is_unknown or np.size(self.eps) != 1 or not np.size(self.thickness):
            return False
        eps = np.asarray(self.eps, complex).item().real
        return bool(np.min(self.thickness) >= 1 and 0 < eps < THICKEST_SAMPLE)

    def about_swap(self, name: str) -> str:
        return (
            f"{name.capitalize()} is {np.max(self.thickness):g} m thick, with an eps of "
            f"{self.eps}. The order is Layer(thickness, eps)."
        )

    @property
    def is_unknown(self) -> bool:
        return self.eps is None or bool(np.isnan(self.eps).all())

    def looks_like_millimetres(self, frequency: ArrayLike) -> bool:
        thickness, top = np.max(self.thickness), np.asarray(frequency, float).max(initial=0)
        return bool(
            thickness > THICKEST_SAMPLE and thickness * top > _THICK_WAVELENGTHS * LIGHT_SPEED
        )

    def refuse_slips(self, name: str, frequency: ArrayLike, thickest: float) -> None:
        """Millimetres for metres, and the other sign of loss."""
        if self.looks_like_millimetres(frequency):
            require_metres(f"The thickness of {name}", np.max(self.thickness), thickest)
        for symbol, values in (("eps", self.eps), ("mu", self.mu)):
            if np.size(values) and (np.asarray(values, complex).imag > 0).all():
                raise DataError(
                    f"The {symbol} of {name} has a positive imaginary part, which is gain. Time "
                    "goes as exp(+jωt), so write a loss as in 4.4 - 0.09j."
                )


@dataclass(frozen=True, repr=False)
class WallResponse:
    reflection: Complexes
    """Of the tangential electric field, at the illuminated face."""
    factor: Complexes
    exponent: Complexes
    """The insertion coefficient is factor·exp(exponent). Apart, they neither underflow nor wrap."""

    def __repr__(self) -> str:
        levels = self.transmission_db
        ends = (levels.min(), levels.max()) if levels.size else ()
        span = " to ".join(dict.fromkeys(f"{level:.4g}" for level in ends))
        return f"<WallResponse shaped {levels.shape}: transmission {span} dB>"

    @property
    def insertion(self) -> Complexes:
        """Transmission against the same path in air: what a ratio to the empty path measures."""
        return np.asarray(self.factor * np.exp(self.exponent))

    @property
    def transmission_db(self) -> Floats:
        """20·lg|T|, which is exact even where T itself would underflow. It is −∞ on metal."""
        with np.errstate(divide="ignore"):
            return np.asarray(DB_PER_NEPER * (np.log(np.abs(self.factor)) + self.exponent.real))

    @property
    def phase_delay(self) -> Floats:
        """Insertion phase delay in radians. It is not wrapped: a thick wall delays by turns."""
        return np.asarray(-np.angle(self.factor) - self.exponent.imag)


def wall_response(
    layers: Sequence[Layer],
    frequency: ArrayLike,
    angle: ArrayLike = 0.0,
    polarization: Polarization = "te",
    on_metal: bool = False,
) -> WallResponse:
    """Layers are listed from the illuminated side. Frequency and angle broadcast together."""
    _refuse_unknown(layers, frequency, angle, polarization, on_metal)
    return unchecked_response(layers, frequency, angle, polarization, on_metal)


def unchecked_response(
    layers: Sequence[Layer],
    frequency: ArrayLike,
    angle: ArrayLike,
    polarization: Polarization,
    on_metal: bool,
) -> WallResponse:
    """For solvers, whose trial values may be anything."""
    k = wavenumber(frequency)
    angle = np.asarray(angle, float)
    shapes = [np.shape(value) for layer in layers for value in (layer.eps, layer.mu)]
    shape = np.broadcast_shapes(k.shape, angle.shape, *shapes)
    fields = np.empty((3, *shape), complex)
    if len(shape) < 2:
        fields[0], fields[1], fields[2] = _chain(layers, k, angle, polarization, on_metal)
        return WallResponse(*fields)

    def cut(values: Any, rows: slice) -> Any:
        """Those rows of an input, unless it is only broadcast along them."""
        return values[rows] if np.ndim(values) == len(shape) and len(values) > 1 else values

    points_per_row = max(math.prod(shape[1:]), 1)
    rows_per_block = max(_POINTS_PER_BLOCK // points_per_row, 1)
    for first in range(0, shape[0], rows_per_block):
        rows = slice(first, first + rows_per_block)
        block = [
            Layer(layer.thickness, cut(layer.eps, rows), cut(layer.mu, rows)) for layer in layers
        ]
        found = _chain(block, cut(k, rows), cut(angle, rows), polarization, on_metal)
        fields[0, rows], fields[1, rows], fields[2, rows] = found
    return WallResponse(*fields)


def _refuse_unknown(
    layers: Sequence[Layer],
    frequency: ArrayLike,
    angle: ArrayLike,
    polarization: str,
    on_metal: bool,
) -> None:
    if polarization not in POLARIZATIONS:
        raise DataError(f"polarization is {polarization!r}. It must be 'te' or 'tm'.")
    if not isinstance(on_metal, bool | np.bool_):
        raise DataError(f"on_metal is {on_metal!r}. It must be True or False.")
    if not (_is_real(frequency) and np.all(np.asarray(frequency) >= 0)):
        raise DataError("Each frequency must be a number of hertz, and not negative.")
    require_hertz("frequency", frequency, _LOWEST_FREQUENCY)
    if 0 < (top := np.asarray(frequency).max(initial=0)) < _USUAL_FREQUENCY:
        warnings.warn(f"frequency reaches only {top:g} Hz. Are megahertz meant?", stacklevel=3)
    if not (_is_real(angle) and np.all(np.abs(angle) <= np.pi / 2)):
        raise DataError("Each angle must be in radians, and within π/2 of the wall's normal.")
    if isinstance(layers, Layer):
        raise DataError("layers must be a list, as in [Layer(thickness, eps)].")
    for number, layer in enumerate(layers, 1):
        check_layer(f"layer {number}", layer)
        if layer.looks_swapped:
            warnings.warn(layer.about_swap(f"layer {number}"), stacklevel=3)
            continue
        layer.refuse_slips(f"layer {number}", frequency, LARGEST_ORDINARY_LENGTH)
        if layer.looks_like_millimetres(frequency):  # but a building's wall may be so thick
            text = f"Layer {number} is {np.max(layer.thickness):g} m thick. Are millimetres meant?"
            warnings.warn(text, stacklevel=3)
    shapes = [np.shape(value) for layer in layers for value in (layer.eps, layer.mu)]
    try:
        np.broadcast_shapes(np.shape(frequency), np.shape(angle), *shapes)
    except ValueError:
        raise DataError(
            f"frequency is shaped {np.shape(frequency)} and angle {np.shape(angle)}. They must "
            "broadcast together, and with each eps and mu. For every angle at every frequency, "
            "give angle[:, None]."
        ) from None


def check_layer(name: str, layer: object, may_be_unknown: bool = False) -> None:
    if not isinstance(layer, Layer):
        raise DataError(f"{name.capitalize()} is {shown(layer)}. Give Layer(thickness, eps).")
    if not (_is_real(layer.thickness) and np.all(np.asarray(layer.thickness) >= 0)):
        raise DataError(
            f"The thickness of {name} must be in metres, and not negative. It is a bare "
            f"number, such as 0.005, and not {shown(layer.thickness)}."
        )
    is_open = may_be_unknown and (
        layer.eps is None or (_is_numeric(layer.eps) and layer.is_unknown)
    )
    for values in [layer.mu] if is_open else [layer.eps, layer.mu]:
        if not (_is_numeric(values) and np.isfinite(values).all()):
            raise DataError(f"The eps and mu of {name} must be finite numbers.")


def _is_numeric(values: Any) -> bool:
    return as_array(values).dtype.kind in "iufc"


def _is_real(values: Any) -> bool:
    return _is_numeric(values) and np.isrealobj(values) and bool(np.isfinite(values).all())


def _chain(
    layers: Sequence[Layer], k: Floats, angle: Floats, polarization: Polarization, on_metal: bool
) -> tuple[Complexes, Complexes, Complexes]:
    """The reflection, factor and exponent of a `WallResponse`.

    In place of multiplying matrices, voltage and current are carried from the back to the front.
    Each layer's matrix is scaled by exp(−jδ), so that nothing overflows in a thick lossy layer.
    """
    sine2, cosine = np.sin(angle) ** 2, np.cos(angle)
    air = 1 / cosine if polarization == "te" else cosine
    voltage_behind = np.asarray(0 if on_metal else air, complex)
    voltage = voltage_behind
    current = np.ones((), complex)
    excess_path = np.zeros((), complex)  # Σ(q − cos θ)·d
    for layer in reversed(layers):
        q = np.sqrt(np.asarray(layer.eps * layer.mu - sine2, complex))
        q = np.where(q.imag > 0, -q, q)
        q = np.where(np.abs(q) < _LEAST_Q, _LEAST_Q, q)
        impedance = layer.mu / q if polarization == "te" else q / layer.eps
        round_trip = np.exp(k * (-2j * layer.thickness * q))
        # Once scaled, only the backward wave (V − Z·I)/2 changes across the layer.
        change = (voltage - impedance * current) * ((round_trip - 1) * 0.5)
        voltage = voltage + change
        current = current - change * (1 / impedance)
        excess_path = excess_path + (q - cosine) * layer.thickness
    per_incident = 2 / (voltage + air * current)
    return voltage * per_incident - 1, voltage_behind * per_incident, k * (-1j * excess_path)


def thickness(layers: Sequence[Layer]) -> float:
    """The thickness of the whole stack."""
    return sum(layer.thickness for layer in layers)
