"""A probe that moves over a plane in front of something that radiates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sim.mechanics import Floats
from sim.probe import Probe
from sim.world import LIGHT_SPEED, Complexes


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

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = 2 * np.pi * frequency / LIGHT_SPEED
        place = np.array(
            [pose["x"] - self.centre[0], pose["y"] - self.centre[1], pose["z"] + self.distance]
        )
        if self.warp:
            place += self.warp(pose["x"], pose["y"])
        # Rows are the probe's axes: it faces the antenna, and turns about the scanner's z.
        mount = np.zeros((len(k), 3, 3))
        cos, sin = np.cos(pose["polarization"]), np.sin(pose["polarization"])
        mount[:, 0, 0], mount[:, 0, 1], mount[:, 1, 0], mount[:, 1, 1] = cos, sin, sin, -cos
        mount[:, 2, 2] = -1
        field = self.lighting.field(k, place.T[:, None] + self.probe.positions @ mount, pose)
        # By reciprocity; the half makes it Friis's formula far away.
        coupling = (field * (self.probe.moments(k) @ mount)).sum(axis=(1, 2)) / 2
        if self.reflection:
            facing = np.exp(-(place[0] ** 2 + place[1] ** 2) / self.distance**2)
            coupling *= 1 + self.reflection * facing * np.exp(-2j * k * place[2])
        terms = {"S21": coupling, "S12": 0.93 * coupling}
        return np.array([terms[p] if p in terms else 0.08 * np.exp(-0.3j * k) for p in parameters])
