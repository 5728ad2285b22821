"""Antennas that look at a table, on which a metal plate lies bare or under a stack.

The strengths and lengths are judgements, which give a calibration something to remove.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.fields.fresnel import Sheet, stack_response
from sim.scenes.paths import WavePath
from sim.world.mechanics import Floats
from sim.world.world import UNSEATED_GAP, Complexes, wavenumber

_PLATE_M = 0.3
_SPARE_M = 0.03  # how far a plate may stand off its seat and still fill the beam
_VIA_THE_PLATE = WavePath(0.05, 5.2)
_ROUND_AGAIN = WavePath(0.001, 3)  # from the antenna back to the table; no subtraction removes it
_DIRECT_COUPLING = WavePath(0.012, 2.6)
_ROOM_ECHO = WavePath(0.003, 7.9)
_MISMATCH = WavePath(0.1, 2.2)
_REVERSE_TRACKING = 0.93  # S12 over S21


@dataclass(frozen=True)
class ReflectionBench:
    """S21 = coupling + a·Γ/(1 − b·Γ), where a is the path via the plate and b the one round again.

    Γ is referred to the metal, so the front of a stack of height h is early by 2kh·cos θ.
    """

    stacks: Mapping[float, Sequence[Sheet]]
    """By the changer's position; each lies on metal. Anywhere else the table is empty."""
    angle: float = 0.0
    parallel: bool = False
    axes: tuple[str, ...] = ("changer",)

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = wavenumber(frequency)
        changer = pose["changer"]
        seat = min(self.stacks, key=lambda position: abs(position - changer[0]))
        sheets = self.stacks[seat]
        reflection, _ = stack_response(sheets, frequency, self.angle, self.parallel, on_metal=True)
        height = sum(sheet.thickness for sheet in sheets)
        gap = np.maximum(np.abs(changer - seat) - _SPARE_M, 0) + pose.get(UNSEATED_GAP, 0)
        in_beam = np.clip(1 - gap / _PLATE_M, 0, 1)
        seen = reflection * np.exp(2j * k * height * np.cos(self.angle)) * in_beam
        echo = _VIA_THE_PLATE.at(k) * seen / (1 - _ROUND_AGAIN.at(k) * seen)
        forward = _DIRECT_COUPLING.at(k) + _ROOM_ECHO.at(k) + echo
        reflected = _MISMATCH.at(k) + echo
        terms = {"S21": forward, "S12": _REVERSE_TRACKING * forward}
        return np.array([terms.get(parameter, reflected) for parameter in parameters])
