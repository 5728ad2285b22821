"""Realised gain from the readings between pairs of antennas, all in decibels.

By Friis's formula, two antennas that face each other a distance R apart read

    S21 = G₁ + G₂ − 20·log₁₀(4πR/λ) − the cables' loss.

Each method finds from that what must be added to a reading of the antenna to give its gain.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Floats
from analysis.cuts.crossing import crossing_db
from analysis.cuts.cut import SAME_FREQUENCY, middle_of
from analysis.cuts.distance import nearness_db
from analysis.cuts.pattern import CutPattern
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.patterns.gain import horn_size
from analysis.scans.levels import MISMATCH_DB
from analysis.units import DB_PER_NEPER, decibels, wavenumber

_DISTANCE_DB = 0.01 * DB_PER_NEPER  # a distance is taken as known to 1 %
_CABLE_SHARE = 0.05  # a stated loss is taken as known to 5 %
_WIDEST_STEP = 0.03  # of the frequency; a judgement: over more, a reading is not a straight line


@dataclass(frozen=True)
class Levels:
    """Decibels at each frequency, with their standard uncertainty."""

    frequencies: Floats
    db: Floats
    u_db: Floats

    @classmethod
    def of_peak(cls, pattern: CutPattern) -> Self:
        """What a pair reads beam to beam, in both polarisations together."""
        totals = np.max([[one.total_db for one in cut.figures] for cut in pattern.cuts], axis=0)
        u_db = np.array([figures.level_db.u for figures in pattern.strongest])
        return cls(pattern.frequencies, totals, reading_uncertainty_db(pattern, u_db))

    def at(self, frequencies: Floats, name: str) -> Self:
        """Interpolated, if the own frequencies lie close on both sides."""
        own = self.frequencies
        for frequency in frequencies.tolist():
            above = int(np.searchsorted(own, frequency))
            is_held = np.abs(own / frequency - 1).min() < SAME_FREQUENCY
            is_between = 0 < above < len(own)
            if not is_held and not (
                is_between and own[above] - own[above - 1] < _WIDEST_STEP * frequency
            ):
                raise DataError(
                    f"{name} has no data at {hertz(frequency)}, nor close on both sides of it. "
                    "Measure it with the same sweep."
                )
        return type(self)(
            frequencies, *(np.interp(frequencies, own, v) for v in (self.db, self.u_db))
        )


def reading_uncertainty_db(pattern: CutPattern, u_level_db: Floats) -> Floats:
    """Of a peak, with the mismatch, and with half of what the cuts differ by where they cross."""
    return _rss(u_level_db, MISMATCH_DB, crossing_db(pattern) / 2)


@dataclass(frozen=True)
class GainScale:
    """What turns a reading of the antenna into its gain, at each frequency."""

    offset_db: Floats
    u_measured_db: Floats
    """From all but the antenna's own reading, and a stated gain."""
    u_stated_db: float = 0.0
    own_share: float = 1.0
    """How much of an error in the antenna's own reading goes into its gain."""

    def uncertainty_db(self, u_reading_db: Floats, with_stated: bool = True) -> Floats:
        stated = self.u_stated_db if with_stated else 0.0
        return _rss(self.own_share * u_reading_db, self.u_measured_db, stated)

    def gain(self, peak: Levels) -> Levels:
        return Levels(peak.frequencies, peak.db + self.offset_db, self.uncertainty_db(peak.u_db))


@dataclass(frozen=True)
class Path:
    """What lies between the two ports, but for the antennas' gains."""

    frequencies: Floats
    distance: float
    cables: Levels | None = None
    """What the cables read without the antennas, if they are not calibrated out."""

    @property
    def loss_db(self) -> Floats:
        spreading = decibels(2 * wavenumber(self.frequencies) * self.distance)
        return spreading - self.cables.db if self.cables else spreading

    @property
    def u_db(self) -> Floats:
        return _rss(_DISTANCE_DB, self.cables.u_db if self.cables else 0 * self.frequencies)

    def nearness_db(self, size: float) -> Floats:
        return np.array([nearness_db(size, self.distance, f) for f in self.frequencies.tolist()])

    def nearness_of_horn_db(self, gain_db: Floats) -> Floats:
        """For an antenna whose size is not stated."""
        each = zip(gain_db.tolist(), self.frequencies.tolist(), strict=True)
        return np.array([nearness_db(horn_size(g, f), self.distance, f) for g, f in each])


def stated_cables(frequencies: Floats, loss_db: float) -> Levels:
    """One figure is taken as that of the band's middle, and a cable's loss grows as √f."""
    slope = np.sqrt(frequencies / frequencies[middle_of(frequencies)]) - 1
    return Levels(frequencies, np.full(len(slope), -loss_db), loss_db * _rss(slope, _CABLE_SHARE))


def one_gain_db(frequencies: Floats) -> Floats:
    """The uncertainty of a gain that is stated once for a band. It is taken as that of the middle,
    and as changing half as fast as an aperture's."""
    return np.abs(decibels(frequencies / frequencies[middle_of(frequencies)])) / 2


def by_comparison(
    path: Path, size: float, standard: Levels, known: Levels, u_stated_db: float, own: Path
) -> GainScale:
    """The standard reads `standard` over the path `own`. `known` is its gain, with what that is
    uncertain by beyond `u_stated_db`."""
    offset = known.db - standard.db + path.loss_db - own.loss_db
    u_db = _rss(standard.u_db, known.u_db, path.u_db, path.nearness_db(size))
    return GainScale(offset, u_db, u_stated_db)


def by_friis(path: Path, size: float, probe: Levels, u_stated_db: float) -> GainScale:
    nearness = path.nearness_db(size), path.nearness_of_horn_db(probe.db)
    return GainScale(path.loss_db - probe.db, _rss(probe.u_db, path.u_db, *nearness), u_stated_db)


def by_two_antennas(path: Path, size: float, pair: Levels) -> GainScale:
    """The probe is the antenna's twin."""
    u_db = _rss(path.u_db / 2, path.nearness_db(size))
    return GainScale((path.loss_db - pair.db) / 2, u_db, own_share=0.5)


def by_three_antennas(
    path: Path, size: float, with_probe: Levels, with_third: Levels, probe_with_third: Levels
) -> tuple[GainScale, Levels, Levels]:
    """The antenna's scale, and the gains of the probe and of the third antenna."""
    pairs = with_probe, with_third, probe_with_third
    half_sum = sum(pair.db + path.loss_db for pair in pairs) / 2
    # Each gain is half the sum of all pairs, less the pair that it is not in.
    third, probe, antenna = (half_sum - pair.db - path.loss_db for pair in pairs)
    of_others = _rss(with_third.u_db, probe_with_third.u_db, path.u_db) / 2
    u_db = _rss(of_others, path.nearness_db(size))
    of_all = _rss(of_others, with_probe.u_db / 2)
    probe_gain, third_gain = (
        Levels(path.frequencies, gain, _rss(of_all, path.nearness_of_horn_db(gain)))
        for gain in (probe, third)
    )
    return GainScale(antenna - with_probe.db, u_db, own_share=0.5), probe_gain, third_gain


def _rss(*terms: Floats | float) -> Floats:
    return np.asarray(np.sqrt(sum(np.square(term) for term in terms)))
