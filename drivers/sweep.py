"""A sweep as it is asked for, as an analyser took it, and what a family of analysers can do."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from drivers.errors import LimitError


class Correction(StrEnum):
    """What a sweep wants of the analyser's own error correction."""

    KEEP = "keep"
    """As it is found. A sweep that would end it or leave its band is refused."""
    OFF = "off"
    """Off while the run lasts."""
    EXTRAPOLATE = "extrapolate"
    """Whatever the instrument makes of it, inside its band or outside."""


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

    @cached_property
    def seconds(self) -> float:
        """An estimate made without an instrument: one IF period a point and source port."""
        source_ports = len({parameter[2] for parameter in self.parameters})
        return self.averages * source_ports * (self.points * (1 / self.if_bandwidth + 2e-5) + 2e-3)


@dataclass(frozen=True)
class Readback:
    """What an analyser says it is set to. A power that it cannot tell is NaN."""

    settings: SweepSettings
    frequencies: tuple[float, ...]
    corrected: bool | None = None
    """Whether the instrument's own error correction is on, if it tells."""
    seconds: float | None = None
    """From the first frequency to the last, times the averages, if it tells."""
    covered: bool = True
    """False unless its calibration is known to cover the sweep."""

    @property
    def correction(self) -> str:
        """The record's word for it."""
        if self.corrected:
            return "on" if self.covered else "unverified"
        return "unknown" if self.corrected is None else "off"


def refuse_clipped(wanted: SweepSettings, taken: SweepSettings) -> None:
    """The number of points is left out: too long a sweep is split."""
    for name, tolerance, unit in (
        ("start", 1.0, " Hz"),
        ("stop", 1.0, " Hz"),
        ("power", 0.051, " dBm"),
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
    """If not, it gives something within `power`, whatever is asked for."""
    turns_rf_off: bool = True
    parameters: tuple[str, ...] | None = None
    most_averages: int = 65_536
    takes_pulses: bool = False
    """Whether an external pulse can start a sweep."""
    most_levelled: float = math.inf
    """Above this power it may give less than it is set to."""

    def check(self, settings: SweepSettings, ceiling: float) -> list[str]:
        """Raises `LimitError` for what it cannot do at all; returns what it does otherwise."""
        asked = [
            ("start", settings.start / 1e6, np.divide(self.band, 1e6), " MHz"),
            ("stop", settings.stop / 1e6, np.divide(self.band, 1e6), " MHz"),
            ("averages", settings.averages, (1, self.most_averages), ""),
        ]
        if self.sets_power:
            asked.append(("power", settings.power, self.power, " dBm"))
        for name, value, (low, high), unit in asked:
            if not low <= value <= high:
                raise LimitError(
                    f"sweep.{name} is {value:g}{unit}, outside the analyser's {low:g} to "
                    f"{high:g}{unit}. Bring the plan inside that range."
                )
        if lacking := [p for p in settings.parameters if p not in (self.parameters or [p])]:
            raise LimitError(
                f"sweep.parameters has {lacking[0]}, and the analyser measures only "
                f"{', '.join(self.parameters or ())}."
            )
        if not self.sets_power and self.power[1] > ceiling:
            raise LimitError(
                f"The analyser has no power setting in dBm and may give {self.power[1]:g} dBm, so "
                f"it cannot honour the ceiling of {ceiling:g} dBm. If that much is safe, as behind "
                "an attenuator, raise analyser.max_power in the bench file."
            )
        lacks = {
            f"The analyser has no power setting in dBm, so sweep.power is not applied. It gives "
            f"up to {self.power[1]:g} dBm.": self.sets_power,
            "The analyser cannot be relied on to turn RF off: after a run its source may stay "
            "on.": self.turns_rf_off,
            f"sweep.power is {settings.power:g} dBm, and above {self.most_levelled:g} dBm the "
            "analyser may give less than it is set to. Lower it if the level matters.": (
                settings.power <= self.most_levelled
            ),
        }
        return [text for text, is_able in lacks.items() if not is_able]
