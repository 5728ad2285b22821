"""Antennas that look at a table, on which a metal plate lies bare or under a stack."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.fields.fresnel import Sheet, stack_response
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, UNSEATED_GAP, Complexes

_PLATE_M = 0.3
_SPARE_M = 0.03  # how far a plate may stand off its seat and still fill the beam


@dataclass(frozen=True)
class ReflectionBench:
    stacks: Mapping[float, Sequence[Sheet]]
    """By the changer's position; each lies on metal. Anywhere else the table is empty."""
    angle: float = 0.0
    parallel: bool = False
    axes: tuple[str, ...] = ("changer",)

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k, changer = 2 * np.pi * frequency / LIGHT_SPEED, pose["changer"]
        seat = min(self.stacks, key=lambda position: abs(position - changer[0]))
        sheets = self.stacks[seat]
        reflection, _ = stack_response(sheets, frequency, self.angle, self.parallel, on_metal=True)
        height = sum(sheet.thickness for sheet in sheets)
        gap = np.maximum(np.abs(changer - seat) - _SPARE_M, 0) + pose.get(UNSEATED_GAP, 0)
        seen = (
            reflection
            * np.exp(2j * k * height * np.cos(self.angle))
            * np.clip(1 - gap / _PLATE_M, 0, 1)
        )
        # A little goes round again, from the antenna back to the table; no subtraction removes it.
        echo = 0.05 * np.exp(-5.2j * k) * seen / (1 - 0.001 * np.exp(-3j * k) * seen)
        coupling = 0.012 * np.exp(-2.6j * k) + 0.003 * np.exp(-7.9j * k)
        mismatch = 0.1 * np.exp(-2.2j * k)
        terms = {"S21": coupling + echo, "S12": 0.93 * (coupling + echo)}
        return np.array([terms.get(p, mismatch + echo) for p in parameters])
