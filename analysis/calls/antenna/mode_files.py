"""An antenna's pattern from the modes in .sph files, without a scan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.band import middle_frequency
from analysis.calls.antenna.results import AntennaPattern, Remarks, Tabled
from analysis.calls.antenna.sphere_tables import phase_centre_columns, shares_db
from analysis.errors import DataError
from analysis.findings import Finding, doubt, note
from analysis.formatting import hertz
from analysis.io.pattern_writers import FREE_SPACE_OHMS, PatternSet
from analysis.io.sph import ModeSet, Scale, read_sph
from analysis.io.text import DataFile
from analysis.patterns.beam import find_beam
from analysis.patterns.cuts import CutAngles
from analysis.patterns.gain import Radiation
from analysis.patterns.own_polarization import own_polarization
from analysis.spherical.modes import Modes
from analysis.spherical.pattern import ModePattern
from analysis.surfaces import SPHERE
from analysis.tables import Table, table
from analysis.units import LIGHT_SPEED, SAME_FREQUENCY

_HIGHEST_EFFICIENCY = 1.1  # a judgement: a solver's or a range's gain may be 0.4 dB high
_VOLTS = math.sqrt(2 * FREE_SPACE_OHMS)  # the peak r·E of one watt per steradian


@dataclass(frozen=True)
class ModeFiles:
    files: Sequence[DataFile]
    frequency: float | None
    """Picks one, or stands in for a file's only one."""
    frequencies: Sequence[float]
    """Those of all sets of modes in turn, in place of the files' own."""
    is_gain: bool
    """Whether the files are stated to be scaled to gain."""
    power: float | None
    """That offered to the antenna in dBm, if the files are absolute."""
    co_polarization: str | None
    directions: CutAngles | None

    @property
    def _name(self) -> str:
        return ", ".join(file.name for file in self.files)

    @cached_property
    def _sets(self) -> dict[float, ModeSet]:
        """By rising frequency."""
        sets = [one for file in self.files for one in read_sph(file)]
        stated = [one.frequency for one in sets]
        if self.frequencies:
            stated = list(self.frequencies)
        elif stated == [None]:
            stated = [self.frequency]
        frequencies = sorted(set(filter(None, stated)))
        if not len(sets) == len(stated) == len(frequencies):
            if len(sets) == 1 and not self.frequencies:
                raise DataError(f"{self._name} states no frequency. Give `frequency` in the job.")
            raise DataError(
                f"{self._name} holds {len(sets)} sets of modes, for {len(frequencies)} known "
                "frequencies. Give each set its own in turn, as in `frequencies: [9 GHz, 10 GHz]`."
            )
        if wanted := self.frequency:
            nearest = min(frequencies, key=lambda frequency: abs(frequency - wanted))
            if abs(nearest - wanted) > SAME_FREQUENCY * wanted:
                raise DataError(
                    f"{self._name} has no data at {hertz(wanted)}; the nearest is {hertz(nearest)}."
                )
            frequencies = [nearest]
        return {frequency: sets[stated.index(frequency)] for frequency in frequencies}

    @cached_property
    def _scale(self) -> Scale:
        """That of the whole band."""
        if self.power is not None:
            return Scale.ABSOLUTE
        scales = {one.scale for one in self._sets.values()}
        if self.is_gain and Scale.ABSOLUTE in scales:
            raise DataError(
                f"{self._name} is in volts, and not scaled to gain. In place of `gain`, give the "
                "power that the antenna was offered, as in `power: 10 dBm`."
            )
        if self.is_gain:
            return Scale.GAIN
        return scales.pop() if len(scales) == 1 else Scale.UNKNOWN

    @property
    def _gain_scale(self) -> float | None:
        if self.power is not None:
            return math.sqrt(4 * np.pi / 10 ** (self.power / 10 - 3))
        return 1.0 if self._scale in (Scale.GAIN, Scale.LIKE_GAIN) else None

    def _pattern(self, frequency: float) -> ModePattern:
        return ModePattern(self.modes_at(frequency), frequency)

    def analysed(self) -> AntennaPattern:
        frequencies = np.array(list(self._sets))
        middle = middle_frequency(frequencies)
        co_polarization = self.co_polarization or own_polarization(self._pattern(middle))

        def radiation_at(frequency: float) -> Radiation:
            pattern = self._pattern(frequency)
            return Radiation(pattern, find_beam(pattern, co_polarization), self._gain_scale)

        def remarks(tabled: Tabled) -> Remarks:
            return Remarks(_absolute_headlines(tabled.tables["summary"]))

        degree = max(one.modes.degree for one in self._sets.values())
        patterns = PatternSet(
            each=lambda: map(radiation_at, self._sets),
            frequencies=frequencies,
            size=degree / np.pi * LIGHT_SPEED / frequencies[-1],
            covers_sphere=True,
            has_gain=self._gain_scale is not None,
        )
        band = (self._tabled(radiation_at(frequency), one) for frequency, one in self._sets.items())
        is_stated = self.co_polarization is not None
        found = AntennaPattern.of(
            band, patterns, radiation_at, is_stated, SPHERE.polarizations, remarks
        )
        return replace(found, findings=[*self._findings(), *found.findings])

    def modes_at(self, frequency: float) -> Modes:
        return self._sets[frequency].modes

    def _tabled(self, radiation: Radiation, one: ModeSet) -> Tabled:
        valid_angle = np.pi if one.valid_percent == 100 else math.nan
        tables = {
            "summary": phase_centre_columns(radiation),
            "modes": table(
                frequency_hz=radiation.pattern.frequency,
                degree=np.arange(1, one.modes.degree + 1),
                far_field_db=shares_db(one.modes),
            ),
        }
        if self._scale is Scale.ABSOLUTE:
            peak = radiation.beam.peak
            field = _VOLTS * one.modes.series.at(np.ravel(peak.theta), np.ravel(peak.phi))[:, 0]
            tables["summary"] |= table(
                radiated_power_w=one.modes.power,
                peak_field_v=np.linalg.norm(field),
                peak_field_deg=np.angle(field[np.abs(field).argmax()], deg=True),
            )
        return Tabled.of(radiation, valid_angle, self.directions, tables)

    def _findings(self) -> list[Finding]:
        text = (
            f"The pattern is that of the modes in {self._name}. The file cannot say how good they "
            f"are, so no figure has an uncertainty. {self._scale_in_words()}"
        )
        found = [note("modes-from-file", text)]
        sets = self._sets.values()
        efficiency = (
            (self._gain_scale or 0) ** 2 * max(one.modes.power for one in sets) / (4 * np.pi)
        )
        if efficiency > _HIGHEST_EFFICIENCY:
            text = (
                f"On this scale {self._name} radiates {100 * efficiency:.0f} % of the power that "
                "it is offered, so the gain is too high. Check `gain` or `power`."
            )
            found.append(doubt("modes-scale-wrong", text))
        if (percent := min(one.valid_percent for one in sets)) < 100:
            text = (
                f"{self._name} comes from a scan for which only {percent} % of the sphere is "
                "valid, and its modes cannot say which part. Use that scan's own result."
            )
            found.append(doubt("modes-partly-valid", text))
        return found

    def _scale_in_words(self) -> str:
        if self.power is not None:
            return "Its field is taken as absolute, and the gain is that for `power`."
        return {
            Scale.GAIN: "It is scaled to gain.",
            Scale.LIKE_GAIN: "Its power is that of a lossy antenna on TICRA's scale of gain, and "
            "it is taken to be on that scale.",
            Scale.DIRECTIVITY: "It is scaled to directivity, and gives no gain.",
            Scale.ABSOLUTE: "Its field is in volts. For a gain, give the `power` that the antenna "
            "was offered.",
            Scale.UNKNOWN: "It does not show what its scale is. If that is gain, give `gain: "
            "direct`; if it is volts, give the `power` that the antenna was offered.",
        }[self._scale]


def _absolute_headlines(summary: Table) -> list[tuple[str, str]]:
    if "peak_field_v" not in summary:
        return []
    volts, phase = summary["peak_field_v"][0], summary["peak_field_deg"][0]
    return [(f"{volts:.4g} V at {phase:.1f}°".replace("-", "−"), "r·E at the peak")]
