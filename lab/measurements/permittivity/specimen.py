"""The specimen that a file's layers describe, for jobs and for runs alike."""

from collections.abc import Sequence

from analysis.arrays import Floats
from analysis.materials.specimen import Specimen
from analysis.materials.wall import Polarization
from lab.files.layers import LayerSpec, describe, stack, unknown_layers


def specimen_of(
    specs: Sequence[LayerSpec],
    frequency: Floats,
    angle: Floats | float,
    polarization: Polarization,
    *,
    on_metal: bool,
    name: str | None = None,
) -> Specimen:
    """Exactly one of the layers must be unknown."""
    (unknown,) = unknown_layers(specs)
    layers = stack(specs, frequency)
    return Specimen(
        frequency, layers, unknown, angle, polarization, on_metal, name, describe(specs)
    )
