"""A caller's layers, checked, and the specimen that they describe."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.arguments import number, positive, require_metres, shown
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding
from analysis.materials.specimen import Specimen
from analysis.materials.stack import StatedLayer, describe
from analysis.materials.stated import check_table
from analysis.materials.wall import THICKEST_SAMPLE, Layer, Polarization, check_layer

_MOST_U_EPS = 0.5  # a larger share was given in per cent


@dataclass
class LayerChecker:
    """Checks stacks at these frequencies, and keeps what there is to say of them."""

    frequency: Floats
    findings: list[Finding] = field(default_factory=list)

    def stack(self, name: str, layers: Sequence[Layer], unknown: int = 0) -> list[StatedLayer]:
        """At most `unknown` of the layers may leave their ε out."""
        if not isinstance(layers, list | tuple):
            raise DataError(
                f"The layers of {name} are {shown(layers)}. Give a list, as in "
                "[Layer(0.005, 2.1)], or [] for none."
            )
        stack = [self._layer(f"layer {n} of {name}", one) for n, one in enumerate(layers, 1)]
        if sum(layer.is_unknown for layer in stack) > unknown:
            rule = "Only one layer can leave it out" if unknown else "None can leave it out here"
            raise DataError(f"The layers of {name} need their eps. {rule}.")
        return stack

    def _layer(self, name: str, layer: Layer) -> StatedLayer:
        if isinstance(layer, StatedLayer):
            return layer
        check_layer(name, layer, may_be_unknown=True)
        thickness = positive(f"The thickness of {name}", layer.thickness, "metres")
        if layer.looks_swapped:
            raise DataError(layer.about_swap(name))
        layer.refuse_slips(name, self.frequency, THICKEST_SAMPLE)
        u_thickness = number(f"u_thickness of {name}", layer.u_thickness, "metres", least=0)
        require_metres(f"u_thickness of {name}", u_thickness, thickness)
        u_eps = number(f"u_eps of {name}", layer.u_eps, least=0)
        if u_eps > _MOST_U_EPS:
            raise DataError(f"u_eps of {name} is {u_eps:g}. It is a share: 0.01 for one per cent.")
        eps = np.nan if layer.is_unknown else self._constant(f"eps of {name}", layer.eps)
        mu = self._constant(f"mu of {name}", layer.mu)
        if not layer.is_unknown and (np.ndim(eps) or np.ndim(mu)):
            constants = np.array(np.broadcast_arrays(eps, mu) if np.ndim(mu) else [eps])
            self.findings += check_table(name, self.frequency, constants)
        return StatedLayer(
            thickness,
            eps,
            mu,
            u_thickness=u_thickness,
            u_eps=u_eps,
            substance=(np.asarray(eps).tobytes(), np.asarray(mu).tobytes()),
            description=f"{thickness * 1000:.6g} mm ({_in_words(eps)})",
        )

    def _constant(self, name: str, given: complex | Complexes) -> complex | Complexes:
        values = np.asarray(given, complex)
        if values.size == 1:
            positive(f"The real part of {name}", values.item().real)
            return complex(values.item())
        if values.shape != self.frequency.shape:
            raise DataError(
                f"{name} is shaped {values.shape}. It must be one number, or one for each of the "
                f"{len(self.frequency)} frequencies."
            )
        return values


def _in_words(eps: complex | Complexes) -> str:
    if isinstance(eps, np.ndarray):
        return "ε by frequency"
    return "unknown" if np.isnan(eps) else f"ε′ {eps.real:g}, tan δ {-eps.imag / eps.real:zg}"


def specimen_of(
    layers: Sequence[StatedLayer],
    frequency: Floats,
    angle: Floats | float,
    polarization: Polarization,
    *,
    on_metal: bool,
    name: str | None = None,
) -> Specimen:
    """Exactly one of the layers must be unknown."""
    (unknown,) = (index for index, layer in enumerate(layers) if layer.is_unknown)
    words = describe(layers)
    return Specimen(frequency, layers, unknown, angle, polarization, on_metal, name, words)
