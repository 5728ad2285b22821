"""Carriages that accelerate, ring after a stop, slip and have play. Millimetres or degrees."""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_RING_HZ = 18.0
_RING_DECAY_S = 0.025
_REMEMBERED_STROKES = 64


@dataclass(frozen=True)
class Profile:
    """Distance along a path against time: a ramp up from `entry`, a cruise, a ramp down to rest."""

    began: float
    length: float
    speed: float
    acceleration: float
    entry: float = 0.0

    @cached_property
    def _phases(self) -> tuple[float, float, float, float]:
        reachable = math.sqrt(self.acceleration * self.length + self.entry**2 / 2)
        peak = max(min(self.speed, reachable), self.entry, 1e-12)
        up, down = (peak - self.entry) / self.acceleration, peak / self.acceleration
        cruise = max(self.length - (peak + self.entry) * up / 2 - peak * down / 2, 0) / peak
        return peak, up, cruise, down

    @cached_property
    def ends(self) -> float:
        return self.began + sum(self._phases[1:])

    def covered(self, time: float) -> float:
        if time >= self.ends:
            return self.length
        peak, up, cruise, _ = self._phases
        since = max(time - self.began, 0)
        if since < up:
            return self.entry * since + self.acceleration * since**2 / 2
        if since < up + cruise:
            return (peak + self.entry) * up / 2 + peak * (since - up)
        return self.length - self.acceleration * (self.ends - time) ** 2 / 2

    def speed_at(self, time: float) -> float:
        rising = self.entry + self.acceleration * (time - self.began)
        return max(min(rising, self._phases[0], self.acceleration * (self.ends - time)), 0)

    def time_of(self, distance: float) -> float:
        early, late = self.began, self.ends
        for _ in range(50):
            middle = (early + late) / 2
            early, late = (middle, late) if self.covered(middle) < distance else (early, middle)
        return late

    def braking(self, time: float) -> "Profile":
        speed = self.speed_at(time)
        return Profile(time, speed**2 / (2 * self.acceleration), speed, self.acceleration, speed)


@dataclass(frozen=True)
class _Stroke:
    profile: Profile
    origin: float
    share: float
    """This axis's travel per unit of path."""
    lag: float
    """True position minus the motor's."""
    cut: float = math.inf

    @cached_property
    def stops(self) -> float:
        return min(self.profile.ends, self.cut)

    def motor(self, time: float) -> float:
        if time >= self.profile.ends <= self.cut:
            return self.origin + self.share * self.profile.length
        return self.origin + self.share * self.profile.covered(min(time, self.cut))

    def true(self, times: Floats) -> Floats:
        first = float(times[0]) - self.stops
        if first < 0:
            position = np.array([self.motor(time) for time in times.tolist()]) + self.lag
        else:
            position = np.full(len(times), self.motor(math.inf) + self.lag)
        if self.share and first < 20 * _RING_DECAY_S:
            # Braking bends the mast by a/ω², and it swings back when the braking ends.
            omega = 2 * math.pi * _RING_HZ
            since = times - self.stops if first > 0 else np.maximum(times - self.stops, 0)
            swing = self.share * self.profile.acceleration / omega**2
            position += swing * np.exp(since * complex(-1 / _RING_DECAY_S, omega)).imag
        return np.asarray(position)


class Carriage:
    """One axis. A controller drives and counts the motor; the probe is at `true`."""

    def __init__(self, switches: tuple[float, float], position: float = 0.0) -> None:
        self.switches = switches
        """True positions at which the limit switches close. It homes on the upper one."""
        self.backlash = 0.0
        self.slip = 0.0
        """Steps lost so far; a change shows from the next stroke on."""
        rest = _Stroke(Profile(-math.inf, 0, 1, 1), position, 0, 0)
        self._strokes = deque([rest], maxlen=_REMEMBERED_STROKES)

    def lag(self, share: float) -> float:
        return self.slip + (self.backlash if share < 0 else 0)

    def drive(self, profile: Profile, share: float) -> None:
        if share:
            origin = self.motor(profile.began)
            self._strokes.append(_Stroke(profile, origin, share, self.lag(share)))

    def place(self, time: float, position: float) -> None:
        """Put it there by hand."""
        self._strokes.append(_Stroke(Profile(time, 0, 1, 1), position, 0, 0))

    def cut(self, time: float) -> None:
        """Stop dead."""
        last = self._strokes[-1]
        self._strokes[-1] = replace(last, cut=min(time, last.cut))

    def motor(self, time: float) -> float:
        return self._strokes[-1].motor(time)

    def resting(self, time: float) -> float:
        """The true position without the ringing."""
        return self.motor(time) + self._strokes[-1].lag

    def true(self, times: Floats) -> Floats:
        """The true position at rising times, which may lie in the recent past."""
        if times[0] >= self._strokes[-1].profile.began:
            return self._strokes[-1].true(times)
        position = np.empty(times.shape)
        end = len(times)
        for stroke in reversed(self._strokes):
            oldest = stroke is self._strokes[0]
            start = 0 if oldest else int(times[:end].searchsorted(stroke.profile.began))
            if start < end:
                position[start:end] = stroke.true(times[start:end])
            if start == 0:
                break
            end = start
        return position
