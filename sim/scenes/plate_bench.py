"""Two horns facing each other through a window in a screen, in a room that echoes.

The strengths and lengths are judgements, which give a calibration something to remove.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sim.fields.fresnel import Sheet, stack_response
from sim.scenes.paths import WavePath
from sim.world.bias import BIAS
from sim.world.mechanics import Floats
from sim.world.world import UNSEATED_GAP, Complexes, wavenumber

_WINDOW_M = 0.44
_PLATE_M = 0.5
_REFLECTS_ASIDE = np.radians(8)  # turned by this, a plate returns 1/e of its reflection

# Waves bend round the screen and off the walls less as the horns' beams narrow.
_STRAYS_FADE_HZ = 1.5e9
_LEAKAGE = (WavePath(0.38, 0.21), WavePath(0.14, 1.7), WavePath(0.08, 3.9))  # round the plate
_ECHOES = (WavePath(0.1, 2.6), WavePath(0.06, 5.3))  # these pass through the plate
_REVERSE_TRACKING = WavePath(0.93, 0.02)  # the two receivers do not track alike


@dataclass(frozen=True)
class _Horn:
    to_window_m: float
    own_reflection: WavePath

    def gain(self, k: Floats) -> Complexes:
        """From the analyser's port to the window, through 1.5 m of cable."""
        return WavePath(0.2, self.to_window_m + 1.5).at(k)

    def match(self, k: Floats, stray: Floats) -> Complexes:
        """The part of a wave from the window that the horn sends back there."""
        round_trip = 2 * self.to_window_m
        return WavePath(0.05, round_trip).at(k) + stray * WavePath(0.17, round_trip + 0.1).at(k)


_HORN_1 = _Horn(1.9, own_reflection=WavePath(0.12, 2.9))
_HORN_2 = _Horn(2.1, own_reflection=WavePath(0.1, 3.0))


@dataclass(frozen=True)
class Metal:
    thickness: float


@dataclass(frozen=True)
class PlateBench:
    """A plate between two mismatched ports, with leakage round it.

    The plate transmits T and reflects Γ₁ and Γ₂. Seen from the window, the horns have the matches
    m and the gains g. With D = (1 − m₁Γ₁)(1 − m₂Γ₂) − m₁m₂T²,

        S21 = g₁g₂·(T·(1 + echoes)/D + leakage)
        S11 = the horn's own reflection + g₁²·(Γ₁(1 − m₂Γ₂) + m₂T²)/D
    """

    plates: Mapping[float, Sequence[Sheet] | Metal]
    """By the changer's position. Anywhere else the window is empty."""
    parallel: bool = False
    """On a turned plate, whether E lies in the plane of incidence."""
    axes: tuple[str, ...] = ("changer", "turntable")
    tuning: Mapping[float, float] = field(default_factory=dict)
    """By the changer's position, the share by which each volt of bias raises that plate's ε."""

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = wavenumber(frequency)
        front, back, through = self._plate(frequency, pose)
        stray = 1 / (1 + (frequency / _STRAYS_FADE_HZ) ** 4)
        leakage = stray * sum(path.at(k) for path in _LEAKAGE)
        echoes = stray * sum(path.at(k) for path in _ECHOES)
        match_1, match_2 = _HORN_1.match(k, stray), _HORN_2.match(k, stray)
        gain_1, gain_2 = _HORN_1.gain(k), _HORN_2.gain(k)

        bounces = (1 - match_1 * front) * (1 - match_2 * back) - match_1 * match_2 * through**2
        forward = gain_1 * gain_2 * (through * (1 + echoes) / bounces + leakage)
        seen_from_1 = (front * (1 - match_2 * back) + match_2 * through**2) / bounces
        seen_from_2 = (back * (1 - match_1 * front) + match_1 * through**2) / bounces
        terms = {
            "S21": forward,
            "S12": forward * _REVERSE_TRACKING.at(k),
            "S11": _HORN_1.own_reflection.at(k) + gain_1**2 * seen_from_1,
            "S22": _HORN_2.own_reflection.at(k) + gain_2**2 * seen_from_2,
        }
        return np.array([terms[parameter] for parameter in parameters])

    def _plate(
        self, frequency: Floats, pose: Mapping[str, Floats]
    ) -> tuple[Complexes, Complexes, Complexes]:
        """Γ₁, Γ₂ and T of the window, all at the plane of the plates' front face."""
        k = wavenumber(frequency)
        changer, angle = pose["changer"], pose["turntable"]
        seat = min(self.plates, key=lambda position: abs(position - changer[0]), default=0.0)
        plate = self.plates.get(seat, ())
        if isinstance(plate, Metal):
            front = back = np.full(k.shape, -1 + 0j)
            through = np.zeros(k.shape, complex)
            depth = plate.thickness
        else:
            if seat in self.tuning and BIAS in pose:
                plate = [_tuned(sheet, 1 + self.tuning[seat] * pose[BIAS]) for sheet in plate]
            front, through = stack_response(plate, frequency, angle, self.parallel)
            back, _ = stack_response(plate[::-1], frequency, angle, self.parallel)
            depth = float(np.sum([sheet.thickness for sheet in plate]))
        back = back * np.exp(2j * k * depth)
        # A plate beside its seat leaves a strip of the window open.
        overlap = (_PLATE_M - _WINDOW_M) / 2
        gap = np.maximum(np.abs(changer - seat) - overlap, 0) + pose.get(UNSEATED_GAP, 0)
        covered = np.clip(1 - gap / _WINDOW_M, 0, 1)
        returned = covered * np.exp(-((angle / _REFLECTS_ASIDE) ** 2))
        return front * returned, back * returned, 1 + covered * (through - 1)


def _tuned(sheet: Sheet, factor: Floats) -> Sheet:
    return replace(sheet, permittivity=lambda frequency: factor * sheet.permittivity(frequency))
