"""Grbl's `$n` settings and build options, and those of them that would spoil a scan."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from drivers.layout import Axis
from drivers.motion.grbl.replies import CHANNELS, Firmware
from drivers.protocols import Diagnosis

SEARCH = 1.5
"""Of an axis's travel setting: how far homing searches for a switch."""
_REPORTS_INPUTS, _HOMING_REQUIRED = 16, 4  # bits of $10 and $22 in grblHAL


class Setting(IntEnum):
    """From STEPS to TRAVEL, each axis has a number of its own, counted from this one."""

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
    AUTO_REPORT = 481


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
        return "".join(c for i, c in enumerate(CHANNELS) if Setting.STEPS + i in self.values)

    @cached_property
    def is_complete(self) -> bool:
        """FluidNC keeps much in its configuration file, and lists little more than this."""
        per_axis = [
            base + index
            for base in (Setting.STEPS, Setting.RATE, Setting.ACCELERATION, Setting.TRAVEL)
            for index in range(max(len(self.channels), 2))
        ]
        return bool(self.version) and all(n in self.values for n in (Setting.INCHES, *per_axis))

    @cached_property
    def report_unit(self) -> float:
        return 25.4 if self.values[Setting.INCHES] else 1.0

    @property
    def braking_seconds(self) -> float:
        times = (
            self.of(Setting.RATE, c) / 60 / self.of(Setting.ACCELERATION, c) for c in self.channels
        )
        return max(times, default=0.0) if self.is_complete else 0.0

    def of(self, base: Setting, channel: str) -> float:
        return self.values[base + CHANNELS.index(channel)]

    def has_bit(self, setting: Setting, bit: int) -> bool:
        return bool(int(self.values.get(setting, 0)) & bit)

    @cached_property
    def _origin_at_home(self) -> bool:
        """The build option HOMING_FORCE_SET_ORIGIN."""
        return any(re.match(r"\[OPT:[^,]*Z", line) for line in self.build)

    def _homes_downwards(self, channel: str) -> bool:
        return self.has_bit(Setting.HOMING_DIRECTION, 1 << CHANNELS.index(channel))

    def machine_range(self, channel: str) -> tuple[float, float]:
        """Where the soft limits lie. FluidNC's are in its configuration file instead."""
        travel = self.of(Setting.TRAVEL, channel)
        is_positive = self._origin_at_home and self._homes_downwards(channel)
        return (0.0, travel) if is_positive else (-travel, 0.0)

    def home_count(self, channel: str) -> float:
        """What Grbl counts once it has homed this axis."""
        if self._origin_at_home:
            return 0.0
        pull_off = self.values.get(Setting.PULL_OFF, 1.0)
        if self._homes_downwards(channel):
            return pull_off - self.of(Setting.TRAVEL, channel)
        return -pull_off


def findings(
    settings: Settings, axes: Mapping[str, Axis], offsets: Sequence[str], at_limit: bool
) -> list[Diagnosis]:
    values, is_hal = settings.values, settings.firmware is Firmware.HAL
    homing = bool(values.get(Setting.HOMING))
    homes_z = "Z" in axes and axes["Z"].homes
    checks = (
        (at_limit, True, "A limit switch is closed. Move the carriage off it."),
        (
            values.get(Setting.IDLE_DELAY, 255) != 255,
            True,
            "The motors are released after each move, so a vertical axis can sink. Set $1=255.",
        ),
        (
            is_hal and not settings.has_bit(Setting.REPORT, _REPORTS_INPUTS),
            True,
            "Reports leave out the inputs, so a held stop button cannot be seen. Set $10=511.",
        ),
        (
            not homing,
            False,
            "Homing is off ($22=0): every run needs --position, and none can go on alone after a "
            "reboot. With switches, set $22=1.",
        ),
        (
            homing and settings.firmware is Firmware.GRBL and not homes_z,
            False,
            "Grbl homes the axes that it was built for, and a stock build begins with Z. Without "
            "a switch on Z, rebuild it with another HOMING_CYCLE_0.",
        ),
        (
            is_hal and settings.has_bit(Setting.HOMING, _HOMING_REQUIRED),
            False,
            "Homing is required after a start (bit 2 of $22), so --position alone will not do.",
        ),
        (
            not values.get(Setting.HARD_LIMITS),
            False,
            "Hard limits are off ($21=0), so a switch stops nothing. With switches, set $21=1.",
        ),
        (
            values[Setting.INCHES],
            False,
            "Positions are reported in inches ($13=1). They are converted, but $13=0 is finer.",
        ),
        (
            any(re.search("[1-9]", line.partition(":")[2]) for line in offsets),
            False,
            "A work offset is set. It is not used: `zero` in the bench file is a machine position.",
        ),
        (
            settings.firmware is Firmware.FLUID,
            False,
            "FluidNC keeps its settings in config.yaml. Set stepping.idle_ms to 255 there, so that "
            "the motors stay held.",
        ),
    )
    found = [Diagnosis(serious, text) for applies, serious, text in checks if applies]
    for channel, axis in axes.items():
        found += _of_axis(settings, channel, axis)
    return found


def _of_axis(settings: Settings, channel: str, axis: Axis) -> Iterator[Diagnosis]:
    if channel not in settings.channels:
        yield Diagnosis(True, f"The bench file names the channel {channel}, and Grbl has none.")
        return
    values, index = settings.values, CHANNELS.index(channel)
    rate, ramp, travel = (n + index for n in (Setting.RATE, Setting.ACCELERATION, Setting.TRAVEL))
    if values[rate] / 60 < 0.99 * axis.speed * axis.scale:
        text = f"${rate} allows {values[rate] / 60:.4g} a second, less than the speed of {channel}"
        yield Diagnosis(True, f"{text} in the bench file. Lower that, or raise ${rate}.")
    if abs(values[ramp] / (axis.acceleration * axis.scale) - 1) > 0.05:
        text = f"${ramp} is {values[ramp]:g}. Give that as the acceleration of {channel}"
        yield Diagnosis(False, f"{text}, or time estimates and a fly scan's run-up will be off.")
    if not (values.get(Setting.HOMING) and axis.homes) or settings.firmware is Firmware.FLUID:
        return
    (low, high), (least, most) = axis.counts, settings.machine_range(channel)
    if not least <= low < high <= most:
        yield Diagnosis(
            bool(values.get(Setting.SOFT_LIMITS)),
            f"The travel and zero of {channel} lead to machine positions from {low:g} to {high:g}, "
            f"and ${travel} has {least:g} to {most:g}. Check `zero` and `travel`.",
        )
    if axis.rotary and values[travel] > SEARCH * (high - low):
        yield Diagnosis(
            False,
            f"If its switch fails, homing turns {channel} by {SEARCH * values[travel]:g}°, which "
            f"may wind a cable. Lower ${travel} to its travel.",
        )
