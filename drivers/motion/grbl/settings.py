"""Grbl's `$n` settings and build options."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from drivers.motion.grbl.replies import CHANNELS, Firmware

SEARCH_FACTOR = 1.5
"""Homing searches so many times an axis's travel setting (HOMING_AXIS_SEARCH_SCALAR in Grbl)."""
_MM_PER_INCH = 25.4
_DEFAULT_PULL_OFF_MM = 1.0  # Grbl's default for $27
_FEWEST_AXES = 2


class SettingNumber(IntEnum):
    """The n of `$n`. From STEPS to TRAVEL this is X's number, and the other axes follow it."""

    IDLE_DELAY = 1
    REPORT = 10
    INCHES = 13
    SOFT_LIMITS = 20
    HARD_LIMITS = 21
    HOMING = 22
    HOMING_DIRECTION = 23
    HOMING_FEED = 24
    HOMING_SEEK = 25
    PULL_OFF = 27
    STEPS = 100
    RATE = 110
    ACCELERATION = 120
    TRAVEL = 130
    ROTARY_AXES = 376  # grblHAL only, as is the next
    AUTO_REPORT = 481


def setting_number(base: SettingNumber, channel: str) -> int:
    return base + CHANNELS.index(channel)


@dataclass(frozen=True)
class Settings:
    values: Mapping[int, float]
    build: Sequence[str]
    """The reply to `$I`."""

    @cached_property
    def firmware(self) -> Firmware:
        return Firmware.of(self.version)

    @cached_property
    def version(self) -> list[str]:
        return [line for line in self.build if line.startswith(("[VER:", "[FIRM"))]

    @cached_property
    def channels(self) -> str:
        return "".join(c for i, c in enumerate(CHANNELS) if SettingNumber.STEPS + i in self.values)

    @cached_property
    def is_complete(self) -> bool:
        """Whether all that the driver needs is listed. FluidNC lists little more than this."""
        per_axis = [
            base + index
            for base in (
                SettingNumber.STEPS,
                SettingNumber.RATE,
                SettingNumber.ACCELERATION,
                SettingNumber.TRAVEL,
            )
            for index in range(max(len(self.channels), _FEWEST_AXES))
        ]
        return bool(self.version) and all(
            n in self.values for n in (SettingNumber.INCHES, *per_axis)
        )

    @cached_property
    def report_unit(self) -> float:
        """Millimetres in the unit of a status report."""
        return _MM_PER_INCH if self.values[SettingNumber.INCHES] else 1.0

    @property
    def braking_seconds(self) -> float:
        """The longest time that any axis takes to brake, or zero if that is not known."""
        if not self.is_complete:
            return 0.0
        times = (self.top_speed(c) / self.of(SettingNumber.ACCELERATION, c) for c in self.channels)
        return max(times, default=0.0)

    def of(self, base: SettingNumber, channel: str) -> float:
        """Return one axis's value of a setting."""
        return self.values[setting_number(base, channel)]

    def top_speed(self, channel: str) -> float:
        """Return an axis's top speed per second. Grbl's own rates are per minute."""
        return self.of(SettingNumber.RATE, channel) / 60

    def is_on(self, setting: SettingNumber) -> bool:
        return bool(self.values.get(setting))

    def has_bit(self, setting: SettingNumber, bit: int) -> bool:
        return bool(int(self.values.get(setting, 0)) & bit)

    @cached_property
    def _origin_at_home(self) -> bool:
        """Whether Grbl was built with HOMING_FORCE_SET_ORIGIN, which `$I` lists as Z."""
        return any(re.match(r"\[OPT:[^,]*Z", line) for line in self.build)

    def _homes_downwards(self, channel: str) -> bool:
        return self.has_bit(SettingNumber.HOMING_DIRECTION, 1 << CHANNELS.index(channel))

    def machine_range(self, channel: str) -> tuple[float, float]:
        """Return where the soft limits lie. FluidNC's are in its configuration file instead."""
        travel = self.of(SettingNumber.TRAVEL, channel)
        is_positive = self._origin_at_home and self._homes_downwards(channel)
        return (0.0, travel) if is_positive else (-travel, 0.0)

    def home_count(self, channel: str) -> float:
        """Return what Grbl counts once it has homed this axis."""
        if self._origin_at_home:
            return 0.0
        pull_off = self.values.get(SettingNumber.PULL_OFF, _DEFAULT_PULL_OFF_MM)
        if self._homes_downwards(channel):
            return pull_off - self.of(SettingNumber.TRAVEL, channel)
        return -pull_off
