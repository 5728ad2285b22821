"""A probe and an antenna between which any axes move."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.scenes.probe_range import Lighting
from sim.world.mechanics import Floats
from sim.world.world import Complexes, SceneModel


@dataclass(frozen=True)
class Carried:
    """Each of the `slides` moves what radiates along x, and each of the `tilts` raises its beam."""

    lighting: Lighting
    slides: Sequence[str]
    tilts: Sequence[str]

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        zero = np.zeros(len(k))
        shift, tilt = (sum((pose[n] for n in names), zero) for names in (self.slides, self.tilts))
        cos, sin = np.cos(tilt), np.sin(tilt)
        to_room = np.array([[zero + 1, zero, zero], [zero, cos, sin], [zero, -sin, cos]])
        to_room = to_room.transpose(2, 0, 1)
        own_points = (points - shift[:, None, None] * (1, 0, 0)) @ to_room
        return np.asarray(self.lighting.field(k, own_points, pose) @ to_room.mT)


@dataclass(frozen=True)
class Unbolted:
    """A scene in which some axes carry nothing: wherever they go, it is as if they were at zero."""

    scene: SceneModel
    idle: Sequence[str]

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(name for name in self.scene.axes if name not in self.idle)

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        at_zero = dict.fromkeys(self.idle, np.zeros(len(frequency)))
        return self.scene.response(frequency, {**pose, **at_zero}, parameters)
