"""What puts a pattern on an absolute scale: a known gain, a standard, and the antenna's match."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arguments import number, numbers, positive, require_hertz, shown
from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.io.networks import is_network, sweep_of
from analysis.io.sweeps import Sweep
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.patterns.gain import horn_size
from analysis.units import SAME_FREQUENCY

_ROUNDING = 1 + 1e-6  # programs round frequencies to six or seven digits


@dataclass(frozen=True)
class KnownGain:
    """In dBi: one figure for any frequency, or a table."""

    db: Floats
    frequencies: Floats | None = None
    """A table's, rising."""
    file: DataFile | None = None

    @classmethod
    def of(cls, name: str, given: "GainLike") -> "KnownGain":
        if isinstance(given, KnownGain):
            return given
        if not isinstance(given, list | tuple):
            return cls(np.array([number(name, given, "dBi")]))
        if len(given) != 2 or not np.ndim(given[0]):
            raise DataError(f"{name} must be one number, or a pair of lists: (frequencies, gains).")
        frequencies = numbers(f"The frequencies of {name}", given[0], "hertz")
        require_hertz(f"The frequency of {name}", frequencies)
        gains, rising = numbers(name, given[1], "dBi", len(frequencies)), frequencies.argsort()
        return cls(gains[rising], frequencies[rising])

    @classmethod
    def read(cls, file: DataFile) -> Self:
        rows = read_table(file)
        frequencies = rows.numbers("frequency_hz")
        rising = frequencies.argsort()
        return cls(rows.numbers("gain_dbi")[rising], frequencies[rising], file)

    def at(self, frequency: float) -> float:
        if (frequencies := self.frequencies) is None:
            return float(self.db[0])
        if not frequencies[0] / _ROUNDING <= frequency <= frequencies[-1] * _ROUNDING:
            raise DataError(
                f"{self.file.name if self.file else 'The table of gain'} does not reach "
                f"{hertz(frequency)}: it covers {hertz(frequencies[0])} to "
                f"{hertz(frequencies[-1])}."
            )
        return float(np.interp(frequency, frequencies, self.db))


GainLike = float | tuple[ArrayLike, ArrayLike] | KnownGain
EchoFilterLike = tuple[ArrayLike, float]
"""The centre (x, y, z) and the radius of the smallest sphere that holds the antenna."""


@dataclass(frozen=True)
class GainStandard:
    """An antenna of known gain, scanned with the same probe, cables and settings.

    scan: as the antenna's is given. It has its own distance or radius.
    gain_dbi: one figure, or a table as (frequencies in hertz, gains).
    loss_db: how far its gain lies below its directivity. Only its check uses this.

    The other arguments are as the call's. Without sizes, it is taken as a horn of that gain.
    """

    scan: Any
    gain_dbi: GainLike
    _: KW_ONLY
    loss_db: float = 0.0
    aperture: float | None = None
    antenna_radius: float | None = None
    origin: tuple[float, float] | float | None = None
    echo_filter: EchoFilterLike | None = None

    def __post_init__(self) -> None:
        number("loss_db", self.loss_db, "dB", least=0)
        for name, size in (("aperture", self.aperture), ("antenna_radius", self.antenna_radius)):
            if size is not None:
                positive(f"The standard's {name}", size, "metres")
        _ = self.known

    @cached_property
    def known(self) -> KnownGain:
        return KnownGain.of("gain_dbi", self.gain_dbi)

    def horn_size(self, frequency: float) -> float:
        """The longer side of a horn with its gain."""
        return horn_size(self.known.at(frequency) + self.loss_db, frequency)


@dataclass(frozen=True)
class AntennaMatch:
    """How well the antenna is matched, which sets its radiation efficiency apart from the total."""

    stated: float | Sweep
    """Its return loss in dB, or its S11, calibrated at its port."""

    @classmethod
    def of(cls, given: Any) -> Self:
        if is_network(given) or isinstance(given, Sweep):
            return cls(sweep_of("match", given))
        if not np.isscalar(given):
            raise DataError(f"match is {shown(given)}. Give a return loss in dB, or a Network.")
        return cls(positive("match, a return loss,", given, "dB"))

    def accepted(self, frequency: float) -> float:
        """1 − |S11|²."""
        if not isinstance(sweep := self.stated, Sweep):
            return float(1 - 10 ** (-sweep / 10))
        name, swept = sweep.name, sweep.frequency
        if abs(np.clip(frequency, swept.min(), swept.max()) / frequency - 1) > SAME_FREQUENCY:
            raise DataError(f"{name} does not reach {hertz(frequency)}.")
        reflected = float(np.interp(frequency, swept, np.abs(sweep.trace("S11")) ** 2))
        if reflected >= 1:
            raise DataError(
                f"By {name}, the antenna reflects all power or more at {hertz(frequency)}. Is that "
                "its calibrated S11?"
            )
        return 1 - reflected
