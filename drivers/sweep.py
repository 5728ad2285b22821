"""A sweep as it is asked for, as an analyser took it, and what a family of analysers can do."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from drivers.errors import LimitError

# For time estimates. They are judgements of a fast analyser, not any maker's figures.
_POINT_OVERHEAD_S = 2e-5
_RETRACE_S = 2e-3
# How far an analyser may round a setting before that counts as clipping it.
_FREQUENCY_ROUNDING_HZ = 1.0
_POWER_ROUNDING_DB = 0.051  # half a step of 0.1 dB


class Correction(StrEnum):
    """What a sweep wants of the analyser's own error correction."""

    KEEP = "keep"
    """Leave it as it is found. A sweep that would end it or leave its band is refused."""
    OFF = "off"
    """Switch it off while the run lasts."""
    EXTRAPOLATE = "extrapolate"
    """Leave it to the instrument, inside the calibrated band or outside."""


@dataclass(frozen=True)
class SweepSettings:
    """A linear sweep. Frequencies in Hz, power in dBm."""

    start: float
    stop: float
    points: int
    if_bandwidth: float
    power: float
    averages: int = 1
    parameters: tuple[str, ...] = ("S21",)
    correction: str = Correction.KEEP.value
    """The value of a `Correction`."""

    def __post_init__(self) -> None:
        if self.correction not in list(Correction):
            raise LimitError(
                f"sweep.correction is {self.correction!r}, which is none of "
                f"{', '.join(Correction)}."
            )
        for parameter in self.parameters:
            if not re.fullmatch(r"S\d\d", parameter):
                raise LimitError(f"{parameter!r} is no S-parameter. Write it like S21.")

    @cached_property
    def seconds(self) -> float:
        """An estimate made without an instrument: one IF period a point and source port."""
        source_ports = len({parameter[2] for parameter in self.parameters})
        one_sweep = self.points * (1 / self.if_bandwidth + _POINT_OVERHEAD_S) + _RETRACE_S
        return self.averages * source_ports * one_sweep


@dataclass(frozen=True)
class Readback:
    """What an analyser says it is set to. A power that it cannot tell is NaN."""

    settings: SweepSettings
    frequencies: tuple[float, ...]
    corrected: bool | None = None
    """Whether the instrument's own error correction is on, if it tells."""
    seconds: float | None = None
    """The time from the first frequency to the last, times the averages, if it tells."""
    covered: bool = True
    """False unless its calibration is known to cover the sweep."""

    @property
    def correction(self) -> str:
        """The record's word for the state of the correction."""
        if self.corrected:
            return "on" if self.covered else "unverified"
        return "unknown" if self.corrected is None else "off"


def refuse_clipped(wanted: SweepSettings, taken: SweepSettings) -> None:
    """Refuse a sweep that the analyser changed. Fewer points are allowed: the sweep is split."""
    for name, tolerance, unit in (
        ("start", _FREQUENCY_ROUNDING_HZ, " Hz"),
        ("stop", _FREQUENCY_ROUNDING_HZ, " Hz"),
        ("power", _POWER_ROUNDING_DB, " dBm"),
        ("averages", 0, ""),
    ):
        asked, got = getattr(wanted, name), getattr(taken, name)
        if abs(asked - got) > tolerance:
            raise LimitError(
                f"The analyser cannot set sweep.{name} to {asked:.12g}{unit}: it stays at "
                f"{got:.12g}{unit}. Bring the plan inside the instrument's range."
            )


@dataclass(frozen=True)
class Abilities:
    """What is known of a family of analysers with none connected."""

    band: tuple[float, float] = (0.0, math.inf)
    power: tuple[float, float] = (-math.inf, math.inf)
    sets_power: bool = True
    """Whether its power can be set. If not, it gives some level within `power`."""
    turns_rf_off: bool = True
    parameters: tuple[str, ...] | None = None
    """The S-parameters that it measures, or None for all."""
    most_averages: int = 65_536
    takes_pulses: bool = False
    """Whether an external pulse can start a sweep."""
    most_levelled: float = math.inf
    """Above this power it may give less than it is set to."""

    def check(self, settings: SweepSettings, ceiling: float) -> list[str]:
        """Raise `LimitError` for a sweep that the analyser cannot take under `ceiling` dBm.

        Return a sentence for each way in which it falls short, but can sweep all the same.
        """
        band_mhz = (self.band[0] / 1e6, self.band[1] / 1e6)
        _refuse_outside("start", settings.start / 1e6, band_mhz, " MHz")
        _refuse_outside("stop", settings.stop / 1e6, band_mhz, " MHz")
        _refuse_outside("averages", settings.averages, (1, self.most_averages), "")
        if self.sets_power:
            _refuse_outside("power", settings.power, self.power, " dBm")
        for parameter in settings.parameters:
            if self.parameters and parameter not in self.parameters:
                raise LimitError(
                    f"sweep.parameters has {parameter}, and the analyser measures only "
                    f"{', '.join(self.parameters)}."
                )
        if not self.sets_power and self.power[1] > ceiling:
            raise LimitError(
                f"The analyser has no power setting in dBm and may give {self.power[1]:g} dBm, so "
                f"it cannot honour the ceiling of {ceiling:g} dBm. If that much is safe, as behind "
                "an attenuator, raise analyser.max_power in the bench file."
            )
        return self._shortcomings(settings)

    def _shortcomings(self, settings: SweepSettings) -> list[str]:
        sentences = []
        if not self.sets_power:
            sentences.append(
                "The analyser has no power setting in dBm, so sweep.power is not applied. It gives "
                f"up to {self.power[1]:g} dBm."
            )
        if not self.turns_rf_off:
            sentences.append(
                "The analyser cannot be relied on to turn RF off: after a run its source may stay "
                "on."
            )
        if settings.power > self.most_levelled:
            sentences.append(
                f"sweep.power is {settings.power:g} dBm, and above {self.most_levelled:g} dBm the "
                "analyser may give less than it is set to. Lower it if the level matters."
            )
        return sentences


def _refuse_outside(name: str, value: float, limits: tuple[float, float], unit: str) -> None:
    low, high = limits
    if not low <= value <= high:
        raise LimitError(
            f"sweep.{name} is {value:g}{unit}, outside the analyser's {low:g} to {high:g}{unit}. "
            "Bring the plan inside that range."
        )
