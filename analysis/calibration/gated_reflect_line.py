"""Gated-reflect-line: a free-space two-port calibration from the thru and a metal plate.

The analyser is calibrated at its cable ends. Each antenna with its air path is then a reciprocal
two-port. The model is Bartley and Begley's; the algebra is our own. With E the thru (the empty
fixture), M a metal plate of thickness t, and k the wavenumber in air:

1. A time gate on E11 and E22 keeps what comes before the plate: the outer reflections o₁, o₂.
2. P = exp(−2jkt), m₁ = M11 − o₁, m₂ = M22 − o₂, u = (E11 − o₁)/m₁ and v = (E22 − o₂)/m₂.
3. The inner match i₁ is the smaller root of P(1 − u)·x² + (P − u + v)·x + v = 0,
   and i₂ = −u/(P·(1 + i₁(1 − u))).
4. Reflection tracking is −m₁(1 + i₁) and −m₂(1 + i₂). Transmission tracking is
   E21·(1 − P·i₁·i₂)·exp(jkt), and likewise from E12.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.calibration.gating import RESOLUTION, DelayProfile
from analysis.calibration.passivity import gain, ratio_to
from analysis.errors import DataError
from analysis.findings import Finding, doubt
from analysis.noise import white_noise
from analysis.ripple import local_rms
from analysis.slips import SIGNIFICANT
from analysis.units import wavenumber

TwoPort = Mapping[str, Complexes]
PARAMETERS = ("S11", "S21", "S12", "S22")

# The plate's echo may lie 40 dB below the antenna's own reflection, and no further. A judgement.
_WEAKEST_ECHO = 1e-4
_MOST_LEAKAGE = 0.5  # of the thru; the plate then hardly blocks the beam
_EXCUSED = 0.06  # 0.5 dB: a reflection changes by so much with the plate's place and tilt


@dataclass(frozen=True)
class GatedReflectLine:
    """Each pair holds port 1 and then port 2, or forward and then reverse."""

    k: Floats
    metal_thickness: float
    outer: tuple[Complexes, Complexes]
    """Each antenna's own reflection, towards the analyser."""
    inner: tuple[Complexes, Complexes]
    """Each antenna's match, towards the sample."""
    reflection_tracking: tuple[Complexes, Complexes]
    transmission_tracking: tuple[Complexes, Complexes]
    leakage: Floats
    """The rms of what passes round the metal plate, as a share of the thru."""

    @classmethod
    def solve(cls, frequency: Floats, thru: TwoPort, metal: TwoPort, thickness: float) -> Self:
        k = wavenumber(frequency)
        passed = ratio_to(frequency, metal["S21"], thru["S21"], "the thru")
        if (typical := np.median(np.abs(passed))) > _MOST_LEAKAGE:
            raise DataError(
                f"The metal plate lets through {100 * typical:.0f} % of the thru's signal. Check "
                "that no files are swapped, and that the plate fills the beam."
            )
        outer_1 = _before_plate(frequency, thru["S11"], metal["S11"])
        outer_2 = _before_plate(frequency, thru["S22"], metal["S22"])
        line = np.exp(-2j * k * thickness)
        echo_1 = metal["S11"] - outer_1
        echo_2 = metal["S22"] - outer_2
        u = (thru["S11"] - outer_1) / echo_1
        v = (thru["S22"] - outer_2) / echo_2
        # The smaller root, in the form that keeps its digits.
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
            outer=(outer_1, outer_2),
            inner=(inner_1, inner_2),
            reflection_tracking=(-echo_1 * (1 + inner_1), -echo_2 * (1 + inner_2)),
            transmission_tracking=(thru["S21"] * bounce, thru["S12"] * bounce),
            leakage=np.sqrt(np.maximum(local_rms(passed) ** 2 - white_noise(passed) ** 2, 0)),
        )

    def check(self, name: str, measured: TwoPort, error: Floats) -> list[Finding]:
        """The sample's other three parameters, against its S21 with that rms error."""
        found = self.apply(measured, 0)
        power = np.abs(found["S21"]) ** 2 + np.abs(found["S11"] * found["S22"])
        if gain(np.sqrt(power), error, _EXCUSED):
            fault = "it reflects and transmits more than it receives"
        elif np.median(np.abs(found["S21"] - found["S12"]) - SIGNIFICANT * error) > _EXCUSED:
            fault = "its S21 and S12 differ"
        else:
            return []
        text = (
            f"'{name}' does not come out as a plate: {fault}. Check the files, the analyser's "
            "calibration, and that the metal plate stood square to the beam."
        )
        return [doubt("two-port-impossible", text)]

    def insertion(self, measured: TwoPort) -> Complexes:
        """The sample's S21 against the same path in air, which needs no thickness."""
        return self.apply(measured, 0)["S21"]

    def apply(self, measured: TwoPort, thickness: float) -> dict[str, Complexes]:
        """The S-parameters at the faces of a sample whose front lies where the plate's did."""
        n11 = (measured["S11"] - self.outer[0]) / self.reflection_tracking[0]
        n22 = (measured["S22"] - self.outer[1]) / self.reflection_tracking[1]
        n21 = measured["S21"] / self.transmission_tracking[0]
        n12 = measured["S12"] / self.transmission_tracking[1]
        inner_1, inner_2 = self.inner
        loops = (1 + n11 * inner_1) * (1 + n22 * inner_2) - n21 * n12 * inner_1 * inner_2
        to_back_face = np.exp(1j * self.k * (self.metal_thickness - thickness))
        return {
            "S11": (n11 * (1 + n22 * inner_2) - n21 * n12 * inner_2) / loops,
            "S21": n21 / loops * to_back_face,
            "S12": n12 / loops * to_back_face,
            "S22": (n22 * (1 + n11 * inner_1) - n21 * n12 * inner_1) / loops * to_back_face**2,
        }


def _before_plate(frequency: Floats, thru: Complexes, metal: Complexes) -> Complexes:
    """The part of the thru's reflection that arrives before the metal plate's echo."""
    plate = DelayProfile(frequency, metal - thru)
    empty = DelayProfile(frequency, thru)
    if plate.power.max() < _WEAKEST_ECHO * empty.power.max():
        raise DataError("The metal plate's echo hardly shows. Are the antennas aimed at it?")
    # The antenna lies between the cable's end and the plate; the far antenna lies beyond it.
    earliest = -RESOLUTION / empty.bandwidth
    return empty.gated((earliest + plate.peak) / 2, plate.peak - earliest)
