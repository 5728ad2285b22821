"""The Grbl settings that would spoil a scan, as `lab doctor` reports them."""

import re
from collections.abc import Iterator, Mapping, Sequence

from drivers.axes import Axis
from drivers.motion.grbl import endless_axes
from drivers.motion.grbl.replies import Firmware
from drivers.motion.grbl.settings import SEARCH_FACTOR, SettingNumber, Settings, setting_number
from drivers.protocols import Diagnosis

_ALWAYS_HELD = 255  # the value of $1 that never releases the motors
_REPORTS_INPUTS = 16  # bit 4 of grblHAL's $10
_HOMING_REQUIRED = 4  # bit 2 of grblHAL's $22
# How far the bench file may be from the settings before it is worth saying; both are judgements.
_SPEED_TOLERANCE = 0.01
_ACCELERATION_TOLERANCE = 0.05


def diagnose(
    settings: Settings, axes: Mapping[str, Axis], offsets: Sequence[str], at_limit: bool
) -> list[Diagnosis]:
    """Return all that `lab doctor` says. `offsets` are the G54 and G92 lines of `$#`."""
    found = [Diagnosis(True, text) for text in _faults(settings, at_limit)]
    found += [Diagnosis(False, text) for text in _remarks(settings, axes, offsets)]
    for channel, axis in axes.items():
        found += _diagnose_axis(settings, channel, axis)
    return found


def _faults(settings: Settings, at_limit: bool) -> Iterator[str]:
    if at_limit:
        yield "A limit switch is closed. Move the carriage off it."
    if settings.values.get(SettingNumber.IDLE_DELAY, _ALWAYS_HELD) != _ALWAYS_HELD:
        yield "The motors are released after each move, so a vertical axis can sink. Set $1=255."
    if settings.firmware is Firmware.HAL and not settings.has_bit(
        SettingNumber.REPORT, _REPORTS_INPUTS
    ):
        yield "Reports leave out the inputs, so a held stop button cannot be seen. Set $10=511."


def _remarks(settings: Settings, axes: Mapping[str, Axis], offsets: Sequence[str]) -> Iterator[str]:
    homes_z = "Z" in axes and axes["Z"].homes
    if not settings.is_on(SettingNumber.HOMING):
        yield (
            "Homing is off ($22=0): every run needs --position, and none can go on alone after a "
            "reboot. With switches, set $22=1."
        )
    elif settings.firmware is Firmware.GRBL and not homes_z:
        yield (
            "Grbl homes the axes that it was built for, and a stock build begins with Z. Without "
            "a switch on Z, rebuild it with another HOMING_CYCLE_0."
        )
    if settings.firmware is Firmware.HAL and settings.has_bit(
        SettingNumber.HOMING, _HOMING_REQUIRED
    ):
        yield "Homing is required after a start (bit 2 of $22), so --position alone will not do."
    if not settings.is_on(SettingNumber.HARD_LIMITS):
        passes_a_switch = any(axis.endless and axis.homes for axis in axes.values())
        advice = "An endless axis needs that." if passes_a_switch else "With switches, set $21=1."
        yield f"Hard limits are off ($21=0), so a switch stops nothing. {advice}"
    if settings.is_on(SettingNumber.INCHES):
        yield "Positions are reported in inches ($13=1). They are converted, but $13=0 is finer."
    if any(re.search("[1-9]", line.partition(":")[2]) for line in offsets):
        yield (
            "A work offset is set. It is not used: `zero` in the bench file is a machine position."
        )
    if settings.firmware is Firmware.FLUID:
        yield (
            "FluidNC keeps its settings in config.yaml. Set stepping.idle_ms to 255 there, so that "
            "the motors stay held."
        )


def _diagnose_axis(settings: Settings, channel: str, axis: Axis) -> Iterator[Diagnosis]:
    if channel not in settings.channels:
        yield Diagnosis(True, f"The bench file names the channel {channel}, and Grbl has none.")
        return
    yield from _diagnose_speed(settings, channel, axis)
    if axis.endless:
        yield from endless_axes.diagnose(settings, channel, axis)
    elif (
        settings.is_on(SettingNumber.HOMING)
        and axis.homes
        and settings.firmware is not Firmware.FLUID
    ):
        yield from _diagnose_travel(settings, channel, axis)


def _diagnose_speed(settings: Settings, channel: str, axis: Axis) -> Iterator[Diagnosis]:
    top_speed = settings.top_speed(channel)
    if top_speed < (1 - _SPEED_TOLERANCE) * axis.speed * axis.scale:
        number = setting_number(SettingNumber.RATE, channel)
        yield Diagnosis(
            True,
            f"${number} allows {top_speed:.4g} a second, less than the speed of {channel} in the "
            f"bench file. Lower that, or raise ${number}.",
        )
    acceleration = settings.of(SettingNumber.ACCELERATION, channel)
    if abs(acceleration / (axis.acceleration * axis.scale) - 1) > _ACCELERATION_TOLERANCE:
        number = setting_number(SettingNumber.ACCELERATION, channel)
        yield Diagnosis(
            False,
            f"${number} is {acceleration:g}. Give that as the acceleration of {channel}, or time "
            "estimates and a fly scan's run-up will be off.",
        )


def _diagnose_travel(settings: Settings, channel: str, axis: Axis) -> Iterator[Diagnosis]:
    number = setting_number(SettingNumber.TRAVEL, channel)
    low, high = axis.counts
    least, most = settings.machine_range(channel)
    if not least <= low < high <= most:
        yield Diagnosis(
            settings.is_on(SettingNumber.SOFT_LIMITS),
            f"The travel and zero of {channel} lead to machine positions from {low:g} to {high:g}, "
            f"and ${number} has {least:g} to {most:g}. Check `zero` and `travel`.",
        )
    travel = settings.of(SettingNumber.TRAVEL, channel)
    if axis.rotary and travel > SEARCH_FACTOR * (high - low):
        yield Diagnosis(
            False,
            f"If its switch fails, homing turns {channel} by {SEARCH_FACTOR * travel:g}°, which "
            f"may wind a cable. Lower ${number} to its travel.",
        )
