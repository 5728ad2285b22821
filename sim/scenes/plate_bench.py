"""Two horns facing each other through a window in a screen, in a room that echoes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.fields.fresnel import Sheet, stack_response
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, UNSEATED_GAP, Complexes

_ARMS_M = (1.9, 2.1)  # from each horn to the window
_WINDOW_M = 0.44
_PLATE_M = 0.5


@dataclass(frozen=True)
class Metal:
    thickness: float


@dataclass(frozen=True)
class PlateBench:
    plates: Mapping[float, Sequence[Sheet] | Metal]
    """By the changer's position. Anywhere else the window is empty."""
    parallel: bool = False
    """On a turned plate, whether E lies in the plane of incidence."""
    axes: tuple[str, ...] = ("changer", "turntable")

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = 2 * np.pi * frequency / LIGHT_SPEED
        front, back, through = self._plate(frequency, pose)

        def path(strength: float, metres: float) -> Complexes:
            return np.asarray(strength * np.exp(-1j * k * metres))

        # Waves bend round the screen and off the walls less as the horns' beams narrow.
        stray = 1 / (1 + (frequency / 1.5e9) ** 4)
        leakage = stray * (path(0.38, 0.21) + path(0.14, 1.7) + path(0.08, 3.9))
        echoes = stray * (path(0.1, 2.6) + path(0.06, 5.3))  # these pass through the plate
        # Each horn sends part of what reaches it back to the window.
        match = [path(0.05, 2 * arm) + stray * path(0.17, 2 * arm + 0.1) for arm in _ARMS_M]
        gain = [path(0.2, arm + 1.5) for arm in _ARMS_M]
        own_echo = [path(0.12, 2.9), path(0.1, 3.0)]
        bounce = (1 - match[0] * front) * (1 - match[1] * back) - match[0] * match[1] * through**2
        forward = gain[0] * gain[1] * (through * (1 + echoes) / bounce + leakage)
        seen_from = [
            (front * (1 - match[1] * back) + match[1] * through**2) / bounce,
            (back * (1 - match[0] * front) + match[0] * through**2) / bounce,
        ]
        terms = {
            "S21": forward,
            "S12": forward * path(0.93, 0.02),  # the two receivers do not track alike
            "S11": own_echo[0] + gain[0] ** 2 * seen_from[0],
            "S22": own_echo[1] + gain[1] ** 2 * seen_from[1],
        }
        return np.array([terms[parameter] for parameter in parameters])

    def _plate(
        self, frequency: Floats, pose: Mapping[str, Floats]
    ) -> tuple[Complexes, Complexes, Complexes]:
        """Both reflections and the transmission, all at the plane of the plates' front face."""
        k = 2 * np.pi * frequency / LIGHT_SPEED
        changer, angle = pose["changer"], pose["turntable"]
        seat = min(self.plates, key=lambda position: abs(position - changer[0]), default=0.0)
        plate = self.plates.get(seat, ())
        if isinstance(plate, Metal):
            front = back = np.full(k.shape, -1 + 0j)
            through, depth = 0 * front, plate.thickness
        else:
            front, through = stack_response(plate, frequency, angle, self.parallel)
            back, _ = stack_response(plate[::-1], frequency, angle, self.parallel)
            depth = float(np.sum([sheet.thickness for sheet in plate]))
        back = back * np.exp(2j * k * depth)
        # A plate beside its seat leaves a strip of the window open.
        gap = np.maximum(np.abs(changer - seat) - (_PLATE_M - _WINDOW_M) / 2, 0) + pose.get(
            UNSEATED_GAP, 0
        )
        covered = np.clip(1 - gap / _WINDOW_M, 0, 1)
        returned = covered * np.exp(-((angle / np.radians(8)) ** 2))  # turned, it reflects aside
        return front * returned, back * returned, 1 + covered * (through - 1)
