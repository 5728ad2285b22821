"""A cut against delay: its echoes, and a time gate that removes them.

An antenna off the turntable's axis comes nearer and goes further as it turns. That delay is taken
out first, so the gate follows the antenna. All angles then pass through one and the same filter.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.calibration.gating import WIDER, DelayProfile, check_gate
from analysis.cuts.cut import Cut
from analysis.errors import DataError
from analysis.units import LIGHT_SPEED, wavenumber

_RISE = 2  # in power: an antenna's own ringing only decays, so what rises again is an echo


def try_gate(frequencies: Floats, span: float) -> None:
    """Refuses a gate that those frequencies cannot support."""
    DelayProfile(frequencies, np.ones(len(frequencies), complex))  # it refuses few or uneven ones
    check_gate(frequencies, span, WIDER, "leave the gate out")


def band_edges(frequencies: Floats, span: float) -> Flags:
    """Where a gate, which averages over about 1/span in frequency, lacks one side."""
    from_an_end = np.minimum(frequencies - frequencies[0], frequencies[-1] - frequencies)
    return np.asarray(from_an_end < 1 / span)


@dataclass(frozen=True)
class _Profiles(DelayProfile):
    """Traces shaped (frequency, trace), whose power is the highest of any."""

    @cached_property
    def each(self) -> Floats:
        return np.array([DelayProfile(self.frequency, trace).power for trace in self.trace.T])

    @cached_property
    def power(self) -> Floats:
        return np.asarray(self.each.max(axis=0))


@dataclass(frozen=True)
class Delays:
    """A cut with phase, at enough equally spaced frequencies."""

    cut: Cut
    profiles: _Profiles
    movement: Complexes
    """The phase that is taken out, shaped (frequency, θ)."""

    @classmethod
    def of(cls, cut: Cut, farthest: float) -> "Delays | None":
        """The antenna is taken to be within `farthest` of the axis."""
        if not cut.has_phase:
            return None
        across, along = np.clip(cut.phase_centre or (0, 0), -farthest, farthest)
        path = across * np.sin(cut.theta) + along * np.cos(cut.theta)
        path -= path[cut.strongest_angle]
        movement = np.exp(1j * np.outer(wavenumber(cut.frequencies), path))
        traces = np.hstack([values / movement for values in cut.readings.values()])
        try:
            return cls(cut, _Profiles(cut.frequencies, traces), movement)
        except DataError:
            return None

    def echoes(self, direct: float, size: float) -> Floats:
        """The rms at each θ of what arrives apart from the antenna's own response at the delay
        `direct`, as a share of the strongest reading."""
        each, period = self.profiles.each, self.profiles.period
        later = (self.profiles.delays - direct) % period
        own = size / LIGHT_SPEED + 1 / self.profiles.bandwidth
        apart = each[:, later.argsort()[np.abs(np.sort(later) - period / 2) < period / 2 - own]]
        dips = np.minimum.accumulate(apart, 1), np.minimum.accumulate(apart[:, ::-1], 1)[:, ::-1]
        power = (apart * (apart > _RISE * np.maximum(*dips))).sum(axis=1)
        by_angle = power.reshape(-1, len(self.cut.theta)).sum(axis=0)
        return np.asarray(np.sqrt(by_angle / each.sum(axis=1).max()))

    def gated(self, direct: float, span: float) -> tuple[Cut, Floats]:
        """The gated cut, and the rms stray field that the gate leaves or makes at each frequency.

        That is what it lets through, what a wider gate would change, and what lies on its edges.
        """
        profiles = self.profiles
        kept = profiles.gated(direct, span)
        removed = profiles.trace - kept
        through = profiles.let_through(direct, span, removed[:, _strongest(removed)])
        top = _strongest(kept)
        beam = DelayProfile(profiles.frequency, profiles.trace[:, top])
        wider = np.abs(beam.gated(direct, WIDER * span) - kept[:, top])
        on_edges = np.sqrt(profiles.at_edges(direct, span)) * np.abs(kept[:, top])
        parts = np.split(kept, len(self.cut.readings), axis=1)
        readings = {
            name: part * self.movement for name, part in zip(self.cut.readings, parts, strict=True)
        }
        return replace(self.cut, readings=readings), np.sqrt(through**2 + wider**2 + on_edges**2)


def _strongest(traces: Complexes) -> int:
    return int(np.linalg.norm(traces, axis=0).argmax())
