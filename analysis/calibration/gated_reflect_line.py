"""Gated-reflect-line: a free-space two-port calibration from the empty fixture and a metal plate.

The analyser is calibrated at its cable ends. Each antenna with its air path is then a reciprocal
two-port, whose outer reflection is found by a time gate and the rest from the two standards.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.calibration.gating import RESOLUTION, DelayProfile
from analysis.errors import DataError
from analysis.units import wavenumber

TwoPort = Mapping[str, Complexes]
PARAMETERS = ("S11", "S21", "S12", "S22")


@dataclass(frozen=True)
class GatedReflectLine:
    k: Floats
    metal_thickness: float
    outer: tuple[Complexes, Complexes]
    """Each antenna's own reflection, towards the analyser."""
    inner: tuple[Complexes, Complexes]
    """Its match towards the sample."""
    reflection_tracking: tuple[Complexes, Complexes]
    transmission_tracking: tuple[Complexes, Complexes]

    @classmethod
    def solve(cls, frequency: Floats, empty: TwoPort, metal: TwoPort, thickness: float) -> Self:
        k = wavenumber(frequency)
        outer_1, outer_2 = (_before_plate(frequency, empty[p], metal[p]) for p in ("S11", "S22"))
        line = np.exp(-2j * k * thickness)
        echo_1, echo_2 = metal["S11"] - outer_1, metal["S22"] - outer_2
        u, v = (empty["S11"] - outer_1) / echo_1, (empty["S22"] - outer_2) / echo_2
        # The smaller root of P(1 − u)x² + (P − u + v)x + v = 0, in the form that keeps its digits.
        b = line - u + v
        root = np.sqrt(b**2 - 4 * line * (1 - u) * v)
        inner_1 = -2 * v / (b + np.where((b.conj() * root).real < 0, -root, root))
        inner_2 = -u / (line * (1 + inner_1 * (1 - u)))
        if (worst := np.abs([inner_1, inner_2]).max()) >= 1:
            raise DataError(
                f"Gated-reflect-line finds an antenna match of {worst:.2f}, and it must be below "
                "1. The antennas may be badly matched, or the plate may not fill the beam."
            )
        bounce = (1 - line * inner_1 * inner_2) * np.exp(1j * k * thickness)
        return cls(
            k,
            thickness,
            (outer_1, outer_2),
            (inner_1, inner_2),
            (-echo_1 * (1 + inner_1), -echo_2 * (1 + inner_2)),
            (empty["S21"] * bounce, empty["S12"] * bounce),
        )

    def insertion(self, measured: TwoPort) -> Complexes:
        """S21 against the empty path, which needs no thickness."""
        return self.apply(measured, 0)["S21"]

    def apply(self, measured: TwoPort, thickness: float) -> dict[str, Complexes]:
        """At the faces of a sample whose front lies where the metal plate's did."""
        a = (measured["S11"] - self.outer[0]) / self.reflection_tracking[0]
        b = (measured["S22"] - self.outer[1]) / self.reflection_tracking[1]
        p = measured["S21"] / self.transmission_tracking[0]
        q = measured["S12"] / self.transmission_tracking[1]
        one, two = self.inner
        loops = (1 + a * one) * (1 + b * two) - p * q * one * two
        shift = np.exp(1j * self.k * (self.metal_thickness - thickness))
        return {
            "S11": (a * (1 + b * two) - p * q * two) / loops,
            "S21": p / loops * shift,
            "S12": q / loops * shift,
            "S22": (b * (1 + a * one) - p * q * one) / loops * shift**2,
        }


def _before_plate(frequency: Floats, empty: Complexes, metal: Complexes) -> Complexes:
    plate, profile = DelayProfile(frequency, metal - empty), DelayProfile(frequency, empty)
    if plate.power.max() < 1e-4 * profile.power.max():
        raise DataError("The metal plate's echo hardly shows. Are the antennas aimed at it?")
    # The antenna lies between the cable's end and the plate; the far antenna lies beyond it.
    earliest = -RESOLUTION / profile.bandwidth
    return profile.gated((earliest + plate.peak) / 2, plate.peak - earliest)
