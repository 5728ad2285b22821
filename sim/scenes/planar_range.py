"""A probe that moves over a plane in front of something that radiates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from sim.fields.probe import Probe
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, Complexes


class Lighting(Protocol):
    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        """E at `points`; both are shaped (frequency, point, 3)."""


@dataclass(frozen=True)
class PlanarRange:
    lighting: Lighting
    probe: Probe
    distance: float
    """With the z axis at zero."""
    centre: tuple[float, float] = (0.0, 0.0)
    """Where on the scanner the antenna's axis meets the plane."""
    warp: Callable[[Floats, Floats], Floats] | None = None
    """The errors of the rails, shaped (3, n)."""
    reflection: float = 0.0
    """Of the wave that goes from the probe back to the antenna and out again."""
    axes: tuple[str, ...] = ("x", "y", "z", "polarization")
    _kept: dict[bytes, tuple[Floats, Complexes]] = field(default_factory=dict)

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = 2 * np.pi * frequency / LIGHT_SPEED
        place = np.array(
            [pose["x"] - self.centre[0], pose["y"] - self.centre[1], pose["z"] + self.distance]
        )
        if self.warp:
            place += self.warp(pose["x"], pose["y"])
        offsets, moments = self._mounted(k, pose["polarization"])
        lit = self.lighting.field(k, place.T[:, None] + offsets, pose)
        coupling = np.vecdot(moments, lit.reshape(len(k), -1))
        if self.reflection:
            facing = np.exp(-(place[0] ** 2 + place[1] ** 2) / self.distance**2)
            coupling *= 1 + self.reflection * facing * np.exp(-2j * k * place[2])
        shares = {"S21": 1, "S12": 0.93}
        return np.array(
            [shares[p] * coupling if p in shares else 0.08 * np.exp(-0.3j * k) for p in parameters]
        )

    def _mounted(self, k: Floats, turn: Floats) -> tuple[Floats, Complexes]:
        """The probe's dipoles in the scanner's axes, kept until it turns or the sweep changes."""
        if (key := k.tobytes() + turn.tobytes()) not in self._kept:
            # Rows are the probe's axes: it faces the antenna, and turns about the scanner's z.
            mount, cos, sin = np.zeros((len(k), 3, 3)), np.cos(turn), np.sin(turn)
            mount[:, 0, 0], mount[:, 0, 1], mount[:, 1, 0], mount[:, 1, 1] = cos, sin, sin, -cos
            mount[:, 2, 2] = -1
            # By reciprocity; the half makes it Friis's formula far away.
            moments = (self.probe.moments(k) @ mount).reshape(len(k), -1).conj() / 2
            self._kept.clear()
            self._kept[key] = self.probe.positions @ mount, moments
        return self._kept[key]
