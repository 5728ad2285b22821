"""What would stop an endless rotary axis on Grbl: its soft and hard limits, and its numbers."""

from collections.abc import Iterator

from drivers.axes import Axis
from drivers.motion.endless import RESTART_COUNT, TURN_DEG, CountRange
from drivers.motion.grbl.replies import Firmware
from drivers.motion.grbl.settings import SEARCH_FACTOR, SettingNumber, Settings, setting_number
from drivers.protocols import Diagnosis

RELATIVE_ROUNDING = 8 * 2.0**-24
"""How far a reported count may be from its target by rounding alone, as a share of the count.

Grbl computes in single precision. On the way from the command to the steps and back to the report
it rounds about eight times, each by up to 2⁻²⁴.
"""
# Grbl's read_float keeps eight digits (MAX_INT_DIGITS), and three of ours are decimals.
_HIGHEST_COUNT_DEG = 99_999.999
# Its planner counts steps in an int32. Half of that range keeps differences inside it too.
_HIGHEST_COUNT_STEPS = 2**30
_SPARES_ROTARY_AXES = 4  # bit 2 of grblHAL's $21
_ROTARY_CHANNELS = "ABC"  # in the order of their bits in grblHAL's $376


def count_range(settings: Settings, channel: str) -> CountRange:
    """Return how far an endless channel can count."""
    if _has_soft_limits(settings, channel):
        low, high = settings.machine_range(channel)
        way_out = "Set $20=0; the bench file's travel still guards the other axes."
        if settings.firmware is Firmware.HAL and channel in _ROTARY_CHANNELS:
            travel = setting_number(SettingNumber.TRAVEL, channel)
            way_out += f" Or mark {channel} as rotary in $376, and set ${travel}=0."
        return CountRange(channel, low, high, "its soft limits", way_out, True)
    highest = min(
        _HIGHEST_COUNT_DEG, _HIGHEST_COUNT_STEPS / settings.of(SettingNumber.STEPS, channel)
    )
    return CountRange(channel, -highest, highest, "Grbl's numbers", RESTART_COUNT, False)


def _has_soft_limits(settings: Settings, channel: str) -> bool:
    """FluidNC's soft limits are in its configuration file, where we cannot see them."""
    if settings.firmware is Firmware.FLUID or not settings.is_on(SettingNumber.SOFT_LIMITS):
        return False
    # grblHAL exempts an axis whose travel is zero.
    return settings.firmware is Firmware.GRBL or settings.of(SettingNumber.TRAVEL, channel) != 0


def _is_marked_rotary(settings: Settings, channel: str) -> bool:
    if settings.firmware is not Firmware.HAL or channel not in _ROTARY_CHANNELS:
        return False
    return settings.has_bit(SettingNumber.ROTARY_AXES, 1 << _ROTARY_CHANNELS.index(channel))


def diagnose(settings: Settings, channel: str, axis: Axis) -> Iterator[Diagnosis]:
    """Yield what `lab doctor` says of one endless axis."""
    yield count_range(settings, channel).diagnosis()
    if settings.firmware is Firmware.FLUID:
        yield Diagnosis(
            False,
            f"Channel {channel} is endless, so its soft_limits and hard_limits must be false in "
            "config.yaml. They cannot be checked from here.",
        )
        return
    if not (axis.homes and settings.is_on(SettingNumber.HOMING)):
        return
    is_rotary = _is_marked_rotary(settings, channel)
    is_spared = is_rotary and settings.has_bit(SettingNumber.HARD_LIMITS, _SPARES_ROTARY_AXES)
    if settings.is_on(SettingNumber.HARD_LIMITS) and not is_spared:
        way_out = "Set $21=0; then no switch stops any axis."
        if settings.firmware is Firmware.HAL and channel in _ROTARY_CHANNELS:
            way_out += f" Or mark {channel} as rotary in $376, and set bit 2 of $21."
        yield Diagnosis(
            True,
            f"Channel {channel} is endless and passes its home switch on each turn, which would "
            f"stop it as a hard limit. {way_out}",
        )
    travel = settings.of(SettingNumber.TRAVEL, channel)
    searches_a_turn = SEARCH_FACTOR * travel >= TURN_DEG or (is_rotary and travel == 0)
    if not searches_a_turn:
        yield Diagnosis(
            True,
            f"Homing turns the endless channel {channel} by {SEARCH_FACTOR * travel:g}°, and may "
            f"not reach its switch. Set ${setting_number(SettingNumber.TRAVEL, channel)}=360.",
        )
