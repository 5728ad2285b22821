"""The gain by the method that is chosen: its scale, its checks and its notes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analysis.arrays import Floats
from analysis.calls.cuts.measured import Measured
from analysis.calls.gains import GainStandard, KnownGain
from analysis.calls.probe import Probe
from analysis.cuts import gain as methods
from analysis.cuts.cut import SAME_FREQUENCY, middle_of
from analysis.cuts.gain import GainScale, Levels, Path
from analysis.cuts.gain_checks import (
    MEANINGLESS_GAIN_DB,
    beam_path,
    delay_findings,
    path_of,
    standard_findings,
)
from analysis.cuts.pattern import Site
from analysis.findings import Finding, doubt, has_doubt, note, warning
from analysis.formatting import hertz
from analysis.io.cut_files import transmission_in
from analysis.io.probe_pattern import MeasuredProbe
from analysis.io.samples import Samples
from analysis.io.sweeps import Sweep
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.scans.levels import MISMATCH_DB
from analysis.units import LIGHT_SPEED, decibels

GainMethod = Literal["comparison", "direct", "two-antennas", "three-antennas"]

_MOSTLY = 0.5  # between two rows of a table, the nearer one decides
_REALISED = "It is the realised gain, which holds the antenna's mismatch."


@dataclass(frozen=True)
class FoundGain:
    scale: GainScale
    findings: list[Finding]
    of_other_files: list[Finding] = field(default_factory=list)
    """The findings that do not depend on the antenna's own readings, and so precede a run."""
    others: dict[str, Levels] = field(default_factory=dict)
    """The gains of the probe and of the third antenna, if they are found too."""


@dataclass(frozen=True)
class GainSetUp:
    """What is stated for the gain. Each method takes only some of it."""

    method: GainMethod
    uncertainty_db: float
    conjugate: bool
    probe: Probe
    delay: float
    """That of a lead or a filter within the antenna. Only the check of the distance uses this."""
    known: KnownGain | None = None
    """The standard's gain, or for the direct method the probe's."""
    standard: GainStandard | None = None
    others: Sequence[Samples] = ()
    """The standard's; or the third antenna's with the antenna, and with the probe."""
    other_size: float | None = None
    """The size of the standard, or of the third antenna."""
    thru: Sweep | None = None
    cable_loss: float | None = None


def find_gain(spec: GainSetUp, antenna: Measured) -> FoundGain:
    finder = _Finder(spec, antenna)
    return {
        "comparison": finder.by_comparison,
        "direct": finder.direct,
        "two-antennas": finder.by_two_antennas,
        "three-antennas": finder.by_three_antennas,
    }[spec.method]()


@dataclass(frozen=True)
class _Finder:
    spec: GainSetUp
    antenna: Measured

    @property
    def site(self) -> Site:
        return self.antenna.pattern.site

    @property
    def frequencies(self) -> Floats:
        return self.antenna.pattern.frequencies

    def by_comparison(self) -> FoundGain:
        site, spec, pattern = self.site, self.spec, self.antenna.pattern
        assert spec.standard
        known, of_others = self._known()
        size = spec.other_size or spec.standard.horn_size(self.frequencies[pattern.middle])
        standard, peak = self._pair(spec.others[0], size)
        distance = standard.samples.distance
        path, own = (Path(self.frequencies, each) for each in (site.distance, distance))
        known = replace(known, u_db=np.hypot(known.u_db, own.nearness_db(size)))
        scale = methods.by_comparison(path, site.size, peak, known, spec.uncertainty_db, own)

        of_gain = standard_findings(
            standard.pattern, pattern, known.db[pattern.middle] + spec.standard.loss_db
        )
        of_others += [*map(standard.samples.named, of_gain), *self._concerns(standard)]
        found = _same_findings(self.antenna, standard)
        if its_path := beam_path(standard.pattern):
            further = site.distance - distance + LIGHT_SPEED * spec.delay
            found += delay_findings(pattern, further, its_path, is_of_antennas=True)
        text = (
            f"Gain by comparison with {standard.samples.name}, which is taken as measured with the "
            f"same probe, cables and settings. {_REALISED}"
        )
        return FoundGain(scale, [note("gain-by-comparison", text), *found], of_others)

    def direct(self) -> FoundGain:
        probe, of_others = self._known()
        path = self._path()
        scale = methods.by_friis(path, self.site.size, probe, self.spec.uncertainty_db)
        text = f"Gain by Friis's formula, from the probe's gain. {self._cables_text()} {_REALISED}"
        return FoundGain(scale, [note("gain-direct", text), *self._delay()], of_others)

    def by_two_antennas(self) -> FoundGain:
        pair = Levels.of_peak(self.antenna.pattern)
        scale = methods.by_two_antennas(self._path(), self.site.size, pair)
        text = (
            "Gain by Friis's formula, with the probe taken as the antenna's twin. If they differ, "
            f"it is the mean of both. {self._cables_text()} {_REALISED}"
        )
        return FoundGain(scale, [note("gain-by-two-antennas", text), *self._delay()])

    def by_three_antennas(self) -> FoundGain:
        spec, size = self.spec, self.site.size
        largest = max(size, spec.other_size or 0)
        second, its_peak = self._pair(spec.others[0], largest)
        third, last_peak = self._pair(spec.others[1], largest)
        peaks = Levels.of_peak(self.antenna.pattern), its_peak, last_peak
        scale, probe, other = methods.by_three_antennas(self._path(), size, *peaks)
        text = (
            "Gain by three antennas, each pair facing beam to beam at the same distance. "
            f"{self._cables_text()} {_REALISED}"
        )
        found = [note("gain-by-three-antennas", text), *self._delay()]
        found += _same_findings(self.antenna, second) + _same_findings(self.antenna, third)
        of_others = _same_findings(second, third)
        for pair, delay in ((second, spec.delay), (third, 0.0)):
            of_others += self._concerns(pair)
            if has_doubt(of_delay := self._delay_of(pair, delay)):
                of_others += map(pair.samples.named, of_delay)
        return FoundGain(scale, found, of_others, {"probe": probe, "third": other})

    def _pair(self, samples: Samples, size: float) -> tuple[Measured, Levels]:
        site = replace(self.site, size=size, distance=samples.distance, noise=None, drift=None)
        pair = Measured.of(samples, site, self.spec.conjugate)
        return pair, Levels.of_peak(pair.pattern).at(self.frequencies, samples.name)

    def _concerns(self, pair: Measured) -> list[Finding]:
        return pair.concerns() + self._band_findings(pair.samples.name, pair.pattern.band)

    def _band_findings(self, name: str, own: Floats) -> list[Finding]:
        """Without a chosen frequency, another file that lacks some of the band is refused."""
        band, chosen = self.antenna.pattern.band, self.antenna.pattern.site.frequency
        lacking = max(own[0] / band[0], band[-1] / own[-1]) - 1
        if not chosen or lacking < SAME_FREQUENCY:
            return []
        text = (
            f"{name} does not cover the antenna's band, and serves at {hertz(chosen)}. Its echoes, "
            "a wrong distance or changed cables may go unseen. Measure it with the same sweep."
        )
        return [warning("band-not-shared", text)]

    def _known(self) -> tuple[Levels, list[Finding]]:
        """The gain of the standard or the probe, and whether one figure can serve the band."""
        frequencies, spec, probe = self.frequencies, self.spec, self.spec.probe
        if spec.known:
            gains = np.array([spec.known.at(frequency) for frequency in frequencies.tolist()])
            is_one_figure, found = spec.known.frequencies is None, []
        else:
            axis = np.zeros(1), np.zeros(1), np.ones(1)
            fields = [probe.model.pattern(frequency, *axis) for frequency in frequencies.tolist()]
            gains = decibels([np.linalg.norm(field) for field in fields])
            is_one_figure, found = (
                not isinstance(probe.model, MeasuredProbe),
                probe.findings(frequencies),
            )
        u_db = methods.one_gain_db(frequencies) if is_one_figure else np.zeros(len(gains))
        if u_db.max() > MISMATCH_DB + self.spec.uncertainty_db:
            text = (
                "One stated gain serves the whole band. It is taken as that of the middle, and as "
                f"uncertain by up to {u_db.max():.1f} dB at the ends. Give `gain.gain_table`."
            )
            found.append(warning("one-gain-for-a-band", text))
        if spec.known and spec.known.file:
            u_db, found = _table_uncertainty(spec.known.file, frequencies, self.spec.uncertainty_db)
        return Levels(frequencies, gains, u_db), found

    def _path(self) -> Path:
        cables = None
        if thru := self.spec.thru:
            trace = transmission_in(thru)
            read = Levels(thru.frequency, decibels(trace), np.full(len(trace), MISMATCH_DB))
            cables = read.at(self.frequencies, thru.name)
        elif self.spec.cable_loss:
            cables = methods.stated_cables(self.frequencies, self.spec.cable_loss)
        return Path(self.frequencies, self.site.distance, cables)

    def _cables_text(self) -> str:
        if self.spec.thru:
            return f"The cables are taken to read as in {self.spec.thru.name}."
        if self.spec.cable_loss:
            return f"The cables are taken to lose {self.spec.cable_loss:g} dB."
        return "S21 is taken as calibrated at both antennas' ports."

    def _delay(self) -> list[Finding]:
        found = self._delay_of(self.antenna, self.spec.delay)
        if thru := self.spec.thru:
            found += self._band_findings(thru.name, thru.frequency)
        return found

    def _delay_of(self, pair: Measured, own_delay: float) -> list[Finding]:
        """The distance against the delay, if that of the cables is known."""
        expected = self.site.distance + LIGHT_SPEED * own_delay
        if not self.spec.thru:
            return [] if self.spec.cable_loss else delay_findings(pair.pattern, expected)
        thru, trace = self.spec.thru, transmission_in(self.spec.thru)
        cables = path_of(thru.frequency, trace.conj() if self.spec.conjugate else trace)
        return delay_findings(pair.pattern, expected, cables) if cables and thru.has_phase else []


def _table_uncertainty(
    file: DataFile, frequencies: Floats, stated_db: float
) -> tuple[Floats, list[Finding]]:
    """What one of our own tables of gain says of itself, beyond the stated uncertainty."""
    rows = read_table(file)
    own = rows.numbers("frequency_hz")

    def column(name: str, otherwise: float) -> Floats:
        values = rows.numbers(name) if rows.has(name) else np.full(len(own), otherwise)
        return np.asarray(np.interp(frequencies, np.sort(own), values[own.argsort()]))

    u_db = np.sqrt(np.maximum(column("u_gain_dbi", 0) ** 2 - stated_db**2, 0))
    is_doubted = column("reliable", 1) < _MOSTLY
    text = f"{file.name} marks its gain as not reliable at {is_doubted.sum()} of the frequencies."
    found = []
    if is_doubted[middle_of(frequencies)]:
        found.append(doubt("gain-table-doubted", f"{text} Mend the result that it came from."))
    elif is_doubted.any():
        found.append(warning("gain-table-partly-doubted", f"{text} Neither is this gain there."))
    return np.where(is_doubted, np.hypot(u_db, MEANINGLESS_GAIN_DB), u_db), found


def _same_findings(one: Measured, other: Measured) -> list[Finding]:
    if not np.array_equal(one.pattern.cuts[0].raw.stronger, other.pattern.cuts[0].raw.stronger):
        return []
    names = f"{one.samples.name} and {other.samples.name}"
    return [doubt("same-scan", f"{names} hold the very same readings. Is one given twice?")]
