"""Grbl's `$n` settings, and those of them that bite."""

import re
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum

from drivers.grbl_replies import CHANNELS
from drivers.layout import Axis
from drivers.protocols import Finding


class Setting(IntEnum):
    """From STEPS on, each axis has a number of its own, counted from this one."""

    IDLE_DELAY = 1
    INCHES = 13
    SOFT_LIMITS = 20
    HARD_LIMITS = 21
    HOMING = 22
    HOMING_FEED = 24
    HOMING_SEEK = 25
    STEPS = 100
    RATE = 110
    ACCELERATION = 120
    TRAVEL = 130


def findings(
    settings: Mapping[int, float], axes: Mapping[str, Axis], offsets: Sequence[str], at_limit: bool
) -> list[Finding]:
    checks = (
        (at_limit, True, "A limit switch is closed. Move the carriage off it."),
        (
            settings.get(Setting.IDLE_DELAY) != 255,
            True,
            "The motors are released after each move, so a vertical axis can sink. Set $1=255.",
        ),
        (
            not settings.get(Setting.HOMING),
            False,
            "Homing is off ($22=0): every run needs --position, and none can go on alone after a "
            "reboot. With switches, set $22=1.",
        ),
        (
            not settings.get(Setting.HARD_LIMITS),
            False,
            "Hard limits are off ($21=0), so a switch stops nothing. With switches, set $21=1.",
        ),
        (
            settings[Setting.INCHES],
            False,
            "Positions are reported in inches ($13=1). They are converted, but $13=0 is finer.",
        ),
        (
            any(re.search("[1-9]", line.partition(":")[2]) for line in offsets),
            False,
            "A work offset is set. It is not used: `zero` in the bench file is a machine position.",
        ),
    )
    found = [Finding(serious, text) for applies, serious, text in checks if applies]
    for channel, axis in axes.items():
        found += _of_axis(settings, channel, axis)
    return found


def _of_axis(settings: Mapping[int, float], channel: str, axis: Axis) -> Iterator[Finding]:
    index = CHANNELS.index(channel)
    if Setting.STEPS + index not in settings:
        yield Finding(True, f"The bench file names the channel {channel}, and Grbl has none.")
        return
    rate, ramp, travel = (n + index for n in (Setting.RATE, Setting.ACCELERATION, Setting.TRAVEL))
    if settings[rate] / 60 < 0.99 * axis.speed * axis.scale:
        text = (
            f"${rate} allows {settings[rate] / 60:.4g} a second, less than the speed of {channel}"
        )
        yield Finding(True, f"{text} in the bench file. Lower that, or raise ${rate}.")
    if abs(settings[ramp] / (axis.acceleration * axis.scale) - 1) > 0.05:
        text = f"${ramp} is {settings[ramp]:g}. Give that as the acceleration of {channel}"
        yield Finding(False, f"{text}, or time estimates and a fly scan's run-up will be off.")
    low, high = sorted((axis.zero + axis.sign * end) * axis.scale for end in axis.travel)
    if settings.get(Setting.HOMING) and not -settings[travel] <= low < high <= 0:
        yield Finding(
            bool(settings.get(Setting.SOFT_LIMITS)),
            f"The travel and zero of {channel} lead to machine positions from {low:g} to {high:g}, "
            f"and ${travel} has {-settings[travel]:g} to 0. Check `zero` and `travel`.",
        )
