"""The usual slips in what a job or a plan says of its standards."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from analysis.arrays import Complexes, Floats
from analysis.calibration.consistency import Restated
from analysis.findings import doubt
from analysis.materials.stack import StatedLayer
from analysis.materials.wall import POLARIZATIONS, Polarization, wall_response

_THICKNESS_FACTORS = {
    2.0: "twice as thick",
    0.5: "half as thick",
    25.4: "25.4 times as thick, as inches are against millimetres",
    1 / 25.4: "25.4 times thinner, as millimetres are against inches",
}
_USUAL_DEGREES = (0, 30, 45, 60)

Stack = Sequence[StatedLayer]


def restated(
    names: Sequence[str],
    stacks: Sequence[Stack],
    frequency: Floats,
    angle: float,
    polarization: Polarization,
) -> Iterator[Restated]:
    """The standards with one or all of them of another thickness, and at another incidence."""

    def known(plates: Sequence[Stack], theta: float, field: Polarization) -> list[Complexes]:
        return [wall_response(layers, frequency, theta, field).insertion for layers in plates]

    plates = [number for number, layers in enumerate(stacks) if layers]
    choices = {f"the standard '{names[number]}'": [number] for number in plates}
    if len(plates) > 1:
        choices["every standard"] = plates
    for which, chosen in choices.items():
        for factor, words in _THICKNESS_FACTORS.items():
            changed = list(stacks)
            for number in chosen:
                changed[number] = [
                    replace(layer, thickness=factor * layer.thickness) for layer in stacks[number]
                ]
            text = (
                f"The standards would read as stated with {which} {words}. A material that "
                "delays as much would fit too."
            )
            yield doubt("standard-thickness", text), known(changed, angle, polarization)
    for degrees in _USUAL_DEGREES:
        for other in POLARIZATIONS if degrees else [polarization]:
            text = (
                f"The standards would read as stated at {degrees}° {other.upper()}. Check the "
                "angle and `polarization`; a material that delays as much would fit too."
            )
            yield doubt("standard-angle", text), known(stacks, math.radians(degrees), other)
