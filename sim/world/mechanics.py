"""Carriages that accelerate, ring after a stop, slip and have play.

Positions are in millimetres or degrees, and times in seconds on the simulator's clock.
"""

import math
from collections import deque
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MM_PER_M = 1000
TURN = 360
NO_DISTANCE = 1e-9
"""A move that is no longer than this is only rounding."""

# The mast's first mode. Frequency and decay are a judgement of a light scanner.
_RING_HZ = 18
_RING_DECAY_S = 0.025
_RING_POLE = complex(-1 / _RING_DECAY_S, 2 * math.pi * _RING_HZ)
_RINGS_FOR_S = 20 * _RING_DECAY_S  # 2e-9 of the swing is then left
_REMEMBERED_STROKES = 64  # far more than a carriage makes in one sweep
_LEAST_SPEED = 1e-12  # keeps a move of no length from dividing by zero
_BISECTIONS = 50  # about as many as a float has bits


class Profile:
    """Distance along a path against time: a ramp up from `entry`, a cruise, a ramp down to rest.

    With the length L, the acceleration a and the entry speed v₀, the two ramps alone would peak
    at √(aL + v₀²/2). If that is above `speed`, the move cruises at `speed` in between.
    """

    def __init__(
        self, began: float, length: float, speed: float, acceleration: float, entry: float = 0.0
    ) -> None:
        self.began = began
        self.length = length
        self.acceleration = acceleration
        self.entry = entry
        reachable = math.sqrt(acceleration * length + entry**2 / 2)
        peak = self._peak_speed = max(min(speed, reachable), entry, _LEAST_SPEED)
        up = self._ramp_up_s = (peak - entry) / acceleration
        down = peak / acceleration
        self._cruise_s = max(length - (peak + entry) * up / 2 - peak * down / 2, 0) / peak
        self.ends = began + up + self._cruise_s + down

    def covered(self, time: float) -> float:
        if time >= self.ends:
            return self.length
        peak, up = self._peak_speed, self._ramp_up_s
        since = max(time - self.began, 0)
        if since < up:
            return self.entry * since + self.acceleration * since**2 / 2
        if since < up + self._cruise_s:
            return (peak + self.entry) * up / 2 + peak * (since - up)
        return self.length - self.acceleration * (self.ends - time) ** 2 / 2

    def speed_at(self, time: float) -> float:
        rising = self.entry + self.acceleration * (time - self.began)
        falling = self.acceleration * (self.ends - time)
        return max(min(rising, self._peak_speed, falling), 0)

    def time_of(self, distance: float) -> float:
        """When that distance has been covered."""
        early, late = self.began, self.ends
        for _ in range(_BISECTIONS):
            middle = (early + late) / 2
            if self.covered(middle) < distance:
                early = middle
            else:
                late = middle
        return late

    def braking(self, time: float) -> "Profile":
        """The profile of a stop that begins at that time."""
        speed = self.speed_at(time)
        return Profile(time, speed**2 / (2 * self.acceleration), speed, self.acceleration, speed)


class _Stroke:
    """One carriage's part in a move."""

    def __init__(self, profile: Profile, origin: float, share: float, error: float) -> None:
        self.profile = profile
        self.origin = origin
        self.share = share
        """This axis's travel per unit of the path."""
        self.error = error
        """The true position minus the motor's."""
        self.stops = profile.ends
        self._motor_at_rest = origin + share * profile.length

    @classmethod
    def standing(cls, since: float, position: float) -> "_Stroke":
        no_move = Profile(since, length=0, speed=1, acceleration=1)
        return cls(no_move, position, share=0, error=0)

    def cut(self, time: float) -> None:
        self._motor_at_rest = self.motor(time)
        self.stops = min(time, self.stops)

    def motor(self, time: float) -> float:
        if time >= self.stops:
            return self._motor_at_rest
        return self.origin + self.share * self.profile.covered(time)

    def true(self, times: Floats) -> Floats:
        """The motor's position, plus the error, plus the ringing.

        Braking at a bends the mast by a/ω², and the mast swings back when the braking ends. At
        the time t after the stop, the ringing is taken as (a/ω²)·exp(−t/τ)·sin(ωt).
        """
        at_rest = self._motor_at_rest + self.error
        stopped_for = times.item(0) - self.stops
        if stopped_for >= _RINGS_FOR_S or (stopped_for >= 0 and not self.share):
            return _constant(len(times), at_rest)
        swing = self.share * self.profile.acceleration / _RING_POLE.imag**2
        if stopped_for >= 0:  # as in every sweep of a stepped scan, which need not loop below
            return np.asarray(swing * np.exp((times - self.stops) * _RING_POLE).imag + at_rest)
        ringing = swing * np.exp(np.maximum(times - self.stops, 0) * _RING_POLE).imag
        return np.asarray(ringing + [self.motor(time) + self.error for time in times.tolist()])


@lru_cache(maxsize=16)  # most axes stand still for a whole run, and are asked at every sweep
def _constant(count: int, value: float) -> Floats:
    return np.broadcast_to(value, count)


class Carriage:
    """One axis. A controller drives and counts its `motor`, and what it carries is at `true`."""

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
        self._has_switches = True
        self.backlash = 0.0
        self.slip = 0.0
        """The steps lost so far, as a distance. A change shows from the next stroke on."""
        self._stuck_at: float | None = None
        """While the coupling is loose, where the carriage stands."""
        self._switches_are_stuck = False
        self._twist = 0.0
        """How far the coupling has slipped behind switches that sense the motor's shaft."""
        self._strokes = deque([_Stroke.standing(-math.inf, position)], maxlen=_REMEMBERED_STROKES)

    @property
    def units_per_si(self) -> float:
        """Degrees per radian, or millimetres per metre."""
        return 180 / math.pi if self.rotary else MM_PER_M

    @property
    def has_switches(self) -> bool:
        """Whether the motor can reach a switch. A rotary table may have none."""
        return self._has_switches and not self._switches_are_stuck

    @has_switches.setter
    def has_switches(self, fitted: bool) -> None:
        self._has_switches = fitted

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

    def motor_way_to_switch(self, sign: float, time: float) -> float:
        """How far the motor must turn for that search, with its sign."""
        return self.switch_towards(sign, time) - self.motor(time) - self.position_error(sign)

    def is_on_switch(self, time: float) -> bool:
        low, high = self.switches
        position = self.resting(time)
        if self.endless:
            position = low + (position - low) % TURN
        return self.has_switches and not low < position < high

    def position_error(self, sign: float) -> float:
        """The true position minus the motor's, after a move in that direction."""
        return self.slip + (self.backlash if sign < 0 else 0)

    def drive(self, profile: Profile, share: float) -> None:
        """Begin a move. `share` is this axis's travel per unit of the path."""
        if share:
            origin = self.motor(profile.began)
            self._strokes.append(_Stroke(profile, origin, share, self.position_error(share)))

    def place(self, time: float, position: float) -> None:
        """Put the carriage there by hand."""
        self._strokes.append(_Stroke.standing(time, position))

    def uncouple(self, time: float, switch_on_carriage: bool) -> None:
        """The carriage stays where it is, while the motor turns on."""
        if self._stuck_at is None:
            self._stuck_at = self.resting(time) + self._twist
            self._switches_are_stuck = switch_on_carriage

    def couple(self, time: float) -> None:
        """The coupling grips where it is. Only switches on the carriage can find it again."""
        if self._stuck_at is None:
            return
        slipped = self._stuck_at - self.resting(time) - self._twist
        if self._switches_are_stuck:
            self.slip += slipped
            self._strokes[-1].error += slipped
        else:
            self._twist += slipped
        self._stuck_at, self._switches_are_stuck = None, False

    def align(self) -> None:
        """Set the carriage by hand to agree with the switches on its motor's shaft."""
        self._twist = 0.0

    def cut(self, time: float) -> None:
        """Stop dead."""
        self._strokes[-1].cut(time)

    def motor(self, time: float) -> float:
        return self._strokes[-1].motor(time)

    def resting(self, time: float) -> float:
        """The position that the switches sense: with a sound coupling, `true` less the ringing."""
        return self.motor(time) + self._strokes[-1].error

    def true(self, times: Floats) -> Floats:
        """The true position at rising times, which may lie in the recent past."""
        if self._stuck_at is not None:
            return _constant(len(times), self._stuck_at)
        driven = self._driven(times)
        return driven + self._twist if self._twist else driven

    def _driven(self, times: Floats) -> Floats:
        if times[0] >= self._strokes[-1].profile.began:
            return self._strokes[-1].true(times)
        # Going back through the strokes, each takes the times since it began.
        position = np.empty(times.shape)
        end = len(times)
        for stroke in reversed(self._strokes):
            is_oldest = stroke is self._strokes[0]
            start = 0 if is_oldest else int(times[:end].searchsorted(stroke.profile.began))
            if start < end:
                position[start:end] = stroke.true(times[start:end])
            if start == 0:
                break
            end = start
        return position
