"""A probe in front of something that radiates. It may move over a plane, or stand still."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from sim.fields.probe import Probe
from sim.world.mechanics import Floats
from sim.world.world import Complexes, wavenumber

# Arbitrary, so that no two S-parameters are alike and a driver that mixes them up is found out.
_REVERSE_TRACKING = 0.93  # S12 over S21
_MISMATCH = 0.08
_MISMATCH_PATH_M = 0.3


class Lighting(Protocol):
    """Whatever radiates onto the probe."""

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        """E at `points`; both are shaped (frequency, point, 3)."""


@dataclass(frozen=True)
class ProbeRange:
    """By reciprocity, S21 = ½·Σ p·E over the probe's dipoles p.

    Far from an antenna, that is Friis's formula: |S21| = √(G₁G₂)·λ/(4πr).
    """

    lighting: Lighting
    probe: Probe
    distance: float
    """From the antenna to the probe, with the z axis at zero."""
    centre: tuple[float, float] = (0.0, 0.0)
    """Where on the scanner the antenna's axis meets the plane."""
    warp: Callable[[Floats, Floats], Floats] | None = None
    """The errors of the rails at x and y, shaped (3, n)."""
    reflection: float = 0.0
    """The share of the wave that goes from the probe back to the antenna and out again."""
    axes: tuple[str, ...] = ("x", "y", "z", "polarization")
    """Any of x, y and z that is left out stays at zero."""
    _kept: dict[bytes, tuple[Floats, Complexes]] = field(default_factory=dict)

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = wavenumber(frequency)
        rows = dict.fromkeys(parameters, _MISMATCH * np.exp(-1j * _MISMATCH_PATH_M * k))
        # After a preset, an analyser sweeps S11 up to where a sphere's field would take hours.
        if rows.keys() & {"S21", "S12"}:
            coupling = self._coupling(k, pose)
            rows |= {"S21": coupling, "S12": _REVERSE_TRACKING * coupling}
        return np.array([rows[parameter] for parameter in parameters])

    def _coupling(self, k: Floats, pose: Mapping[str, Floats]) -> Complexes:
        x, y, z = (pose.get(axis, np.zeros(len(k))) for axis in "xyz")
        place = np.array([x - self.centre[0], y - self.centre[1], z + self.distance])
        if self.warp:
            place += self.warp(x, y)
        offsets, moments = self._mounted(k, pose["polarization"])
        lit = self.lighting.field(k, place.T[:, None] + offsets, pose)
        coupling = np.vecdot(moments, lit.reshape(len(k), -1))
        if self.reflection:  # it fades as the probe moves off the antenna's axis
            facing = np.exp(-(place[0] ** 2 + place[1] ** 2) / self.distance**2)
            coupling *= 1 + self.reflection * facing * np.exp(-2j * k * place[2])
        return np.asarray(coupling)

    def _mounted(self, k: Floats, turn: Floats) -> tuple[Floats, Complexes]:
        """The probe's dipoles in the scanner's axes, kept until it turns or the sweep changes."""
        key = k.tobytes() + turn.tobytes()
        if key not in self._kept:
            # Rows are the probe's axes: it faces the antenna, and turns about the scanner's z.
            mount = np.zeros((len(k), 3, 3))
            mount[:, 0, 0] = np.cos(turn)
            mount[:, 0, 1] = mount[:, 1, 0] = np.sin(turn)
            mount[:, 1, 1] = -np.cos(turn)
            mount[:, 2, 2] = -1
            # Conjugated, since `np.vecdot` conjugates its first argument.
            moments = (self.probe.moments(k) @ mount).reshape(len(k), -1).conj() / 2
            self._kept.clear()
            self._kept[key] = self.probe.positions @ mount, moments
        return self._kept[key]
