"""The gain by the method that the keys name: its files, its checks and its notes."""

from dataclasses import dataclass, field, replace

import numpy as np

from analysis.arrays import Floats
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
from analysis.errors import DataError
from analysis.findings import Finding, doubt, has_doubt, note, warning
from analysis.formatting import hertz
from analysis.io.samples import Samples
from analysis.io.scan_claims import is_another_radius
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.scans.levels import MISMATCH_DB
from analysis.units import LIGHT_SPEED, decibels
from lab.files.data_files import ScanFiles
from lab.measurements.cuts.keys import CutGain, CutKeys
from lab.measurements.cuts.reading import (
    Measured,
    read_cuts,
    read_transmission,
    site_of,
)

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


def find_gain(keys: CutKeys, antenna: Measured) -> FoundGain | None:
    if keys.gain is None:
        return None
    finder = _Finder(keys, keys.gain, antenna)
    return {
        "comparison": finder.by_comparison,
        "direct": finder.direct,
        "two-antennas": finder.by_two_antennas,
        "three-antennas": finder.by_three_antennas,
    }[keys.gain.method]()


@dataclass(frozen=True)
class _Finder:
    keys: CutKeys
    spec: CutGain
    antenna: Measured

    @property
    def frequencies(self) -> Floats:
        return self.antenna.pattern.frequencies

    def by_comparison(self) -> FoundGain:
        keys, spec, pattern = self.keys, self.spec, self.antenna.pattern
        assert spec.standard
        known, of_others = self._known()
        size = spec.aperture or spec.horn_size(self.frequencies[pattern.middle])
        distance, of_distance = self._standards_distance(spec.standard)
        standard, peak = self._pair(spec.standard, size, distance)
        path, own = (Path(self.frequencies, each) for each in (keys.distance, distance))
        known = replace(known, u_db=np.hypot(known.u_db, own.nearness_db(size)))
        scale = methods.by_comparison(path, keys.aperture, peak, known, keys.gain_uncertainty, own)

        of_gain = standard_findings(standard.pattern, pattern, known.db[pattern.middle] + spec.loss)
        of_others += [*map(standard.samples.named, of_gain), *self._concerns(standard)]
        of_others += of_distance
        found = _same_findings(self.antenna, standard)
        if its_path := beam_path(standard.pattern):
            further = keys.distance - distance + LIGHT_SPEED * spec.delay
            found += delay_findings(pattern, further, its_path, is_of_antennas=True)
        text = (
            f"Gain by comparison with {standard.samples.name}, which is taken as measured with the "
            f"same probe, cables and settings. {_REALISED}"
        )
        return FoundGain(scale, [note("gain-by-comparison", text), *found], of_others)

    def direct(self) -> FoundGain:
        probe, of_others = self._known()
        path = self._path()
        scale = methods.by_friis(path, self.keys.aperture, probe, self.keys.gain_uncertainty)
        text = f"Gain by Friis's formula, from the probe's gain. {self._cables_text()} {_REALISED}"
        return FoundGain(scale, [note("gain-direct", text), *self._delay()], of_others)

    def by_two_antennas(self) -> FoundGain:
        pair = Levels.of_peak(self.antenna.pattern)
        scale = methods.by_two_antennas(self._path(), self.keys.aperture, pair)
        text = (
            "Gain by Friis's formula, with the probe taken as the antenna's twin. If they differ, "
            f"it is the mean of both. {self._cables_text()} {_REALISED}"
        )
        return FoundGain(scale, [note("gain-by-two-antennas", text), *self._delay()])

    def by_three_antennas(self) -> FoundGain:
        spec, size = self.spec, self.keys.aperture
        largest, distance = max(size, spec.aperture or 0), self.keys.distance
        assert spec.third_with_antenna
        assert spec.third_with_probe
        second, its_peak = self._pair(spec.third_with_antenna, largest, distance)
        third, last_peak = self._pair(spec.third_with_probe, largest, distance)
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

    def _read(self, files: ScanFiles, distance: float) -> Samples:
        """A table that states no frequency is taken as at the antenna's, if that has only one."""
        try:
            return read_cuts(files, None, distance)
        except DataError:
            if len(self.frequencies) > 1:
                raise
            return read_cuts(files, float(self.frequencies[0]), distance)

    def _pair(self, files: ScanFiles, size: float, distance: float) -> tuple[Measured, Levels]:
        samples, chosen = self._read(files, distance), self.antenna.pattern.site.frequency
        site = replace(site_of(self.keys), size=size, distance=distance, frequency=chosen)
        pair = Measured.of(samples, site, self.keys.conjugate)
        return pair, Levels.of_peak(pair.pattern).at(self.frequencies, samples.name)

    def _standards_distance(self, files: ScanFiles) -> tuple[float, list[Finding]]:
        """That of `gain.distance`, or else of the standard's own file, or else the antenna's."""
        if self.spec.distance:
            return self.spec.distance, []
        usual = self.keys.distance
        samples = self._read(files, usual)
        own = samples.stated_distance
        if not own or not is_another_radius(own, usual):
            return usual, []
        text = (
            f"{samples.name} states the distance {own:.4g} m, and the antenna's is {usual:.4g} m. "
            f"The gain is corrected by {decibels(usual / own):+.1f} dB for that. If the two stood "
            "at one distance, correct `distance`, and give `gain.distance` the same."
        )
        return own, [warning("standard-distance-differs", text)]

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
        frequencies, spec, probe = self.frequencies, self.spec, self.keys.probe
        if spec.is_stated:
            gains = np.array([spec.known_db(frequency) for frequency in frequencies.tolist()])
            is_one_figure, found = not spec.gain_table, []
        else:
            axis = np.zeros(1), np.zeros(1), np.ones(1)
            fields = [probe.model.pattern(frequency, *axis) for frequency in frequencies.tolist()]
            gains = decibels([np.linalg.norm(field) for field in fields])
            is_one_figure, found = not probe.pattern, probe.findings(frequencies)
        u_db = methods.one_gain_db(frequencies) if is_one_figure else np.zeros(len(gains))
        if u_db.max() > MISMATCH_DB + self.keys.gain_uncertainty:
            text = (
                "One stated gain serves the whole band. It is taken as that of the middle, and as "
                f"uncertain by up to {u_db.max():.1f} dB at the ends. Give `gain.gain_table`."
            )
            found.append(warning("one-gain-for-a-band", text))
        if spec.gain_table:
            u_db, found = _table_uncertainty(
                spec.gain_table, frequencies, self.keys.gain_uncertainty
            )
        return Levels(frequencies, gains, u_db), found

    def _path(self) -> Path:
        cables = None
        if self.spec.thru:
            thru, trace = read_transmission(self.spec.thru)
            read = Levels(thru.frequency, decibels(trace), np.full(len(trace), MISMATCH_DB))
            cables = read.at(self.frequencies, thru.name)
        elif self.spec.cable_loss:
            cables = methods.stated_cables(self.frequencies, self.spec.cable_loss)
        return Path(self.frequencies, self.keys.distance, cables)

    def _cables_text(self) -> str:
        if self.spec.thru:
            return f"The cables are taken to read as in {self.spec.thru.path.name}."
        if self.spec.cable_loss:
            return f"The cables are taken to lose {self.spec.cable_loss:g} dB."
        return "S21 is taken as calibrated at both antennas' ports."

    def _delay(self) -> list[Finding]:
        found = self._delay_of(self.antenna, self.spec.delay)
        if self.spec.thru:
            thru, _ = read_transmission(self.spec.thru)
            found += self._band_findings(thru.name, thru.frequency)
        return found

    def _delay_of(self, pair: Measured, own_delay: float) -> list[Finding]:
        """The distance against the delay, if that of the cables is known."""
        expected = self.keys.distance + LIGHT_SPEED * own_delay
        if not self.spec.thru:
            return [] if self.spec.cable_loss else delay_findings(pair.pattern, expected)
        thru, trace = read_transmission(self.spec.thru)
        cables = path_of(thru.frequency, trace.conj() if self.keys.conjugate else trace)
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
