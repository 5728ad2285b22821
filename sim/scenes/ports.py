"""The errors of a raw analyser's ports and cables, and a calibration kit to put on them.

The sizes are judgements of a cheap analyser with a metre of cable on each port, and of its kit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.scenes.paths import WavePath
from sim.world.mechanics import Floats
from sim.world.world import Complexes, SceneModel, wavenumber

_ALL = ("S11", "S21", "S12", "S22")
_ISOLATION = WavePath(1e-5, 0.1)


@dataclass(frozen=True)
class _Port:
    directivity: WavePath
    outward: WavePath
    """From the source to the cable's end."""
    inward: WavePath
    """From there to the receiver."""
    source_match: WavePath
    load_match: WavePath
    """Its reflection while the other port drives."""


_PORT_1 = _Port(
    directivity=WavePath(0.1, 0.08),
    outward=WavePath(0.85, 1.5),
    inward=WavePath(0.75, 1.55),
    source_match=WavePath(0.15, 2.9),
    load_match=WavePath(0.07, 3.0),
)
_PORT_2 = _Port(
    directivity=WavePath(0.07, 0.11),
    outward=WavePath(0.8, 1.45),
    inward=WavePath(0.9, 1.4),
    source_match=WavePath(0.12, 2.7),
    load_match=WavePath(0.06, 2.8),
)
_REFLECTIONS = {
    "short": WavePath(-0.998, 0.0004),
    "open": WavePath(0.999, 0.0006),  # 20 fF at its end
    "load": WavePath(0.005, 0.01),
}
_BARE = WavePath(0.995, 0.0015)  # a connector with nothing on it, which radiates a little
_THRU = WavePath(0.999, 0.0005)
_THRU_REFLECTION = WavePath(0.003, 0.01)


@dataclass(frozen=True)
class ThroughRawPorts:
    """A scene as a raw analyser reads it. The waves bounce between it and the two ports."""

    scene: SceneModel

    @property
    def axes(self) -> tuple[str, ...]:
        return self.scene.axes

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = wavenumber(frequency)
        s11, s21, s12, s22 = self.scene.response(frequency, pose, _ALL)
        read = {}
        read["S11"], read["S21"] = _driven(k, _PORT_1, _PORT_2, (s11, s21, s12, s22))
        read["S22"], read["S12"] = _driven(k, _PORT_2, _PORT_1, (s22, s12, s21, s11))
        return np.array([read[parameter] for parameter in parameters])


def _driven(
    k: Floats, near: _Port, far: _Port, scene: Sequence[Complexes]
) -> tuple[Complexes, Complexes]:
    """The reflection and the transmission that are read while the `near` port drives."""
    front, forward, backward, back = scene
    far_bounces = 1 - back * far.load_match.at(k)
    reflection = front + forward * backward * far.load_match.at(k) / far_bounces
    incident = near.outward.at(k) / (1 - near.source_match.at(k) * reflection)
    return (
        near.directivity.at(k) + incident * reflection * near.inward.at(k),
        _ISOLATION.at(k) + incident * forward / far_bounces * far.inward.at(k),
    )


@dataclass(frozen=True)
class Standard:
    """A short, an open or a load on one port, or the thru between both. Other ports are bare."""

    name: str
    port: int = 1
    axes: tuple[str, ...] = ()

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = wavenumber(frequency)
        if self.name == "thru":
            paths = {"S11": _THRU_REFLECTION, "S22": _THRU_REFLECTION, "S21": _THRU, "S12": _THRU}
        else:
            paths = dict.fromkeys(("S11", "S22"), _BARE)
            paths[f"S{self.port}{self.port}"] = _REFLECTIONS[self.name]
        return np.array([paths.get(name, WavePath(0, 0)).at(k) for name in parameters])
