"""Carriages that accelerate, ring after a stop, slip and have play. Millimetres or degrees."""

import math
from collections import deque
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TURN = 360
_RING_DECAY_S = 0.025
_RING = complex(-1 / _RING_DECAY_S, 2 * math.pi * 18)  # at 18 Hz
_REMEMBERED_STROKES = 64


class Profile:
    """Distance along a path against time: a ramp up from `entry`, a cruise, a ramp down to rest."""

    def __init__(
        self, began: float, length: float, speed: float, acceleration: float, entry: float = 0.0
    ) -> None:
        self.began, self.length, self.acceleration, self.entry = began, length, acceleration, entry
        peak = max(min(speed, math.sqrt(acceleration * length + entry**2 / 2)), entry, 1e-12)
        up, down = (peak - entry) / acceleration, peak / acceleration
        cruise = max(length - (peak + entry) * up / 2 - peak * down / 2, 0) / peak
        self._phases = peak, up, cruise
        self.ends = began + up + cruise + down

    def covered(self, time: float) -> float:
        if time >= self.ends:
            return self.length
        peak, up, cruise = self._phases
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


class _Stroke:
    """`share` is this axis's travel per unit of path, and `lag` true position minus the motor's."""

    def __init__(self, profile: Profile, origin: float, share: float, lag: float) -> None:
        self.profile, self.origin, self.share, self.lag = profile, origin, share, lag
        self.stops, self._rest = profile.ends, origin + share * profile.length

    def cut(self, time: float) -> None:
        self.stops, self._rest = min(time, self.stops), self.motor(time)

    def motor(self, time: float) -> float:
        return (
            self._rest
            if time >= self.stops
            else self.origin + self.share * self.profile.covered(time)
        )

    def true(self, times: Floats) -> Floats:
        first = times.item(0) - self.stops
        if first >= 20 * _RING_DECAY_S or (first >= 0 and not self.share):
            return _constant(len(times), self._rest + self.lag)
        # Braking bends the mast by a/ω², and it swings back when the braking ends.
        swing = self.share * self.profile.acceleration / _RING.imag**2
        if first >= 0:
            ringing = swing * np.exp((times - self.stops) * _RING).imag
            return np.asarray(ringing + (self._rest + self.lag))
        ringing = swing * np.exp(np.maximum(times - self.stops, 0) * _RING).imag
        return np.asarray(ringing + [self.motor(time) + self.lag for time in times.tolist()])


@lru_cache(maxsize=16)
def _constant(count: int, value: float) -> Floats:
    return np.broadcast_to(value, count)


class Carriage:
    """One axis. A controller drives and counts the motor; the probe is at `true`."""

    def __init__(
        self,
        switches: tuple[float, float],
        position: float = 0.0,
        *,
        rotary: bool = False,
        endless: bool = False,
    ) -> None:
        self.switches = switches
        """The true positions at which a switch closes, on the way down and on the way up."""
        self.rotary = rotary
        self.endless = endless
        """If so, `switches` are the two edges of one home switch, and recur in every turn."""
        self.has_switches = True
        """A rotary table may have none."""
        self.backlash = 0.0
        self.slip = 0.0
        """Steps lost so far; a change shows from the next stroke on."""
        rest = _Stroke(Profile(-math.inf, 0, 1, 1), position, 0, 0)
        self._strokes = deque([rest], maxlen=_REMEMBERED_STROKES)

    @property
    def units_per_si(self) -> float:
        """Degrees per radian, or millimetres per metre."""
        return 180 / math.pi if self.rotary else 1000.0

    @property
    def has_limit_switches(self) -> bool:
        return self.has_switches and not self.endless

    def switch_towards(self, sign: float, time: float) -> float:
        """The true position at which a search in that direction finds its switch.

        A search that begins on a closed switch ends at that switch's edge too.
        """
        low, high = self.switches
        if not self.endless:
            return high if sign > 0 else low
        position = self.resting(time)
        if sign > 0:
            return high + TURN * math.floor((position - low) / TURN)
        return low + TURN * math.ceil((position - high) / TURN)

    def is_on_switch(self, time: float) -> bool:
        low, high = self.switches
        position = self.resting(time)
        if self.endless:
            position = low + (position - low) % TURN
        return self.has_switches and not low < position < high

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
        self._strokes[-1].cut(time)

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
