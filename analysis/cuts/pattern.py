"""From an antenna's cuts to their figures, at each frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.cuts.components import Components, components_of
from analysis.cuts.curve import Curve
from analysis.cuts.cut import Cut, around, middle_of
from analysis.cuts.distance import nearness_db
from analysis.cuts.figures import CutBeam, Errors, Estimate, Figures
from analysis.cuts.gate import Delays, band_edges, try_gate
from analysis.errors import DataError
from analysis.noise import white_noise
from analysis.scans.levels import MEANINGLESS_ANGLE, MEANINGLESS_DB
from analysis.slips import SIGNIFICANT
from analysis.units import DB_PER_NEPER, LIGHT_SPEED, decibels

USUAL_ECHO_LEVEL_DB = -40.0
"""A judgement, of a small chamber, or of a room with absorber where the strongest echoes arise."""
WEAK_CUT_DB = 10.0
"""A cut so far below the strongest misses the beam, or is cross-polar."""
_WEAKEST_SEAM = 0.2  # of the peak: the change of a weaker reading may be that of an echo
_WEAKEST_SHARE, _ITS_NOISE = 0.1, 0.325  # a tenth of all noise lies below 0.325 of its rms
# A judgement: no antenna stays within a quarter of one value, in amplitude and phase, over half
# of a cut, and rises far above that in a narrow beam. A broad one may have a level back.
_STEADY, _UNDER_A_BEAM, _NARROW_BEAM = 0.25, 0.6, math.radians(45)


@dataclass(frozen=True)
class Site:
    """How the cuts were taken, in SI units."""

    distance: float
    size: float
    """The antenna's largest."""
    gate_span: float | None = None
    echo_level_db: float = USUAL_ECHO_LEVEL_DB
    """What is assumed of echoes that the data cannot show, against the peak."""
    noise: float | None = None
    """The rms of a reading, if it is known."""
    drift: Floats | None = None
    """At each frequency, as a share of a reading."""
    frequency: float | None = None
    """If given, the figures are of this alone. The band still shows the delay and is gated."""

    def lobe(self, frequency: float) -> float:
        """The narrowest. An antenna's field reaches about half a wavelength beyond its rim."""
        return 1 / (self.size * frequency / LIGHT_SPEED + 1)


class Cause(StrEnum):
    """What an uncertainty is mostly made of. The values are the advice."""

    SCATTER = "the readings' scatter. Narrow the IF bandwidth against noise, or take finer steps"
    ECHOES = "echoes or leakage. Add absorber, or use a time gate"
    GATE = "the gate. Choose a span that ends where the delay profile is low"
    DRIFT = "drift. Let the bench warm up, and see that no cable is pulled"
    DISTANCE = "the distance. Move the probe further off, and the antenna over the axis"


@dataclass(frozen=True)
class AnalysedCut:
    """One cut. `figures` and `causes` go by frequency."""

    raw: Cut
    cut: Cut
    """Once round, and gated."""
    band: Cut
    """The same, with the frequencies too that the site's `frequency` leaves out."""
    components: Components
    site: Site
    delays: Delays | None
    """Before the gate, if the band shows them."""
    echoes: Floats | None
    """Likewise. They are at each θ, and against the cut's peak."""
    gate_error: Floats

    @cached_property
    def figures(self) -> list[Figures]:
        return [figures for figures, _ in self._found]

    @property
    def causes(self) -> list[Cause]:
        return [cause for _, cause in self._found]

    @cached_property
    def _found(self) -> list[tuple[Figures, Cause]]:
        at = self._pattern if self.cut.has_pattern else self._level
        return [at(number) for number in range(len(self.cut.frequencies))]

    @cached_property
    def vagueness(self) -> Floats:
        """The larger uncertainty of level and width, against that at which each means little."""

        def of(figures: Figures) -> float:
            has_beam = not figures.is_omnidirectional
            width = figures.width.u / figures.width.value if has_beam else 0.0
            return float(np.fmax(figures.level_db.u / MEANINGLESS_DB, width / MEANINGLESS_ANGLE))

        return np.array([of(figures) for figures in self.figures])

    def seam_change(self, number: int, noise: float) -> float:
        """The share by which the level has changed after a whole turn, beyond the noise."""
        amplitude = self.raw.amplitude[number]
        if self.site.gate_span:  # the seam is not gated, and so has the noise of all delays
            noise /= math.sqrt(self.site.gate_span * np.diff(self.band.frequencies)[0])
        changes = [
            (abs(amplitude[first] - amplitude[again]) - SIGNIFICANT * noise)
            / max(amplitude[first], amplitude[again], _WEAKEST_SEAM * amplitude.max())
            for first, again in self._repeats
        ]
        return float(max([0.0, *changes]))

    @cached_property
    def _repeats(self) -> list[tuple[int, int]]:
        return self.raw.repeats()

    def leakage(self, number: int) -> float:
        """The constant that most of a cut with a beam reads, if it reads one."""
        field = self.components.co[number]
        constant = complex(np.median(field.real), np.median(field.imag))
        own = np.abs(field - constant)
        is_steady = np.median(own) < _STEADY * abs(constant)
        width = self.cut.step * np.count_nonzero(own**2 > own.max() ** 2 / 2)
        has_beam = abs(constant) < _UNDER_A_BEAM * np.abs(field).max() and width < _NARROW_BEAM
        return abs(constant) if self.cut.has_phase and is_steady and has_beam else 0.0

    def _echo_field(self, number: int, peak: float, angles: Floats) -> Floats:
        """The assumed echoes, and those that the band shows and no gate removes."""
        seen = np.zeros(len(angles))
        if self.echoes is not None and not self.site.gate_span:
            seen = np.interp(angles, self.cut.theta, self.echoes)
        return np.asarray(peak * np.hypot(seen, 10 ** (self.site.echo_level_db / 20)))

    def _drift(self, number: int) -> float:
        return 0.0 if self.site.drift is None else float(self.site.drift[number])

    def _level(self, number: int) -> tuple[Figures, Cause]:
        """Of a sweep at one angle, or a few."""
        amplitude = np.abs(self.components.co)
        top = int(amplitude[number].argmax())
        peak = float(amplitude[number, top])
        if not peak:
            return _NO_SIGNAL
        noise = self.site.noise or self._sweep_noise
        strays = {
            Cause.SCATTER: noise,
            Cause.ECHOES: float(self._echo_field(number, peak, self.cut.theta)[top]),
            Cause.GATE: float(self.gate_error[number]),
            Cause.DRIFT: self._drift(number) * peak,
        }
        u_db = float(decibels(1 + math.hypot(*strays.values()) / math.sqrt(2) / peak))
        total_db = float(decibels(self.cut.amplitude[number].max()))
        level_db = Estimate(float(decibels(peak)), u_db)
        figures = Figures(level_db, total_db, noise_db=float(decibels(noise / peak)))
        return figures, max(strays, key=lambda cause: strays[cause])

    @cached_property
    def _sweep_noise(self) -> float:
        """An amplitude shows the half of the noise's power that falls in line with it."""
        amplitude = self.band.amplitude[:, self.band.strongest_angle]
        return math.sqrt(2) * white_noise(amplitude.astype(complex))

    def _pattern(self, number: int) -> tuple[Figures, Cause]:
        cut, parts, site = self.cut, self.components, self.site
        frequency = float(cut.frequencies[number])
        lobe, is_closed = site.lobe(frequency), cut.is_closed

        def curve(values: Complexes | Floats) -> Curve:
            return Curve.through(cut.theta, np.abs(values[number]), is_closed, lobe)

        co = curve(parts.co)
        top, peak = co.amplitude.argmax(), float(co.amplitude.max())
        if not peak:
            return _NO_SIGNAL
        weakest = np.quantile(np.abs(parts.co[number]), _WEAKEST_SHARE) / _ITS_NOISE
        noise = site.noise or float(min(np.median(co.scatter), weakest))
        echoes = np.hypot(self._echo_field(number, peak, co.angles), self.leakage(number))
        # Without phase the antenna's place is not known, and it is taken to reach the axis.
        across, along = cut.phase_centre or (0.0, site.size / 2)
        errors = Errors(
            stray=np.hypot(echoes, self.gate_error[number]),
            # The level at the peak is off by half the change, all of it in line.
            drift=math.hypot(self._drift(number), self.seam_change(number, noise) / math.sqrt(2)),
            nearness=nearness_db(site.size, site.distance, frequency) / DB_PER_NEPER / 2,
            offset=(across / site.distance, along / site.distance),
        )
        if parts.cross is None:
            beam = CutBeam(co, None, co, errors)
        else:
            beam = CutBeam(co, curve(parts.cross), curve(cut.amplitude), errors)
        shares = {
            Cause.SCATTER: co.kept * co.scatter[top] / peak,
            Cause.ECHOES: echoes[top] / peak,
            Cause.GATE: self.gate_error[number] / peak,
            Cause.DRIFT: errors.drift,
            Cause.DISTANCE: math.hypot(errors.nearness, *errors.offset),
        }
        return beam.figures(noise), max(shares, key=lambda cause: shares[cause])


_NO_SIGNAL = Figures(Estimate(float(decibels(0)), math.inf), float(decibels(0))), Cause.SCATTER


@dataclass(frozen=True)
class CutPattern:
    """All cuts of one antenna."""

    cuts: list[AnalysedCut]
    site: Site

    @property
    def frequencies(self) -> Floats:
        return self.cuts[0].cut.frequencies

    @property
    def band(self) -> Floats:
        """All frequencies that were read."""
        return self.cuts[0].band.frequencies

    @property
    def middle(self) -> int:
        return middle_of(self.frequencies)

    @cached_property
    def _levels_db(self) -> Floats:
        """Shaped (cut, frequency)."""
        return np.array([[one.level_db.value for one in cut.figures] for cut in self.cuts])

    @cached_property
    def strongest(self) -> list[Figures]:
        """At each frequency, the figures of the cut with the highest peak."""
        by_cut = [cut.figures for cut in self.cuts]
        return [by_cut[cut][number] for number, cut in enumerate(self._levels_db.argmax(axis=0))]

    @cached_property
    def main_cuts(self) -> list[AnalysedCut]:
        """Those that pass through the beam in the middle of the band, the strongest first."""
        levels = self._levels_db[:, self.middle]
        order = np.argsort(-levels, kind="stable").tolist()
        return [self.cuts[cut] for cut in order if levels[cut] > levels.max() - WEAK_CUT_DB]

    @property
    def most_echoing(self) -> AnalysedCut:
        """Of the main cuts. A wall may reflect one polarisation far more than the other."""
        return max(self.main_cuts, key=lambda cut: 0 if cut.echoes is None else cut.echoes.max())

    @property
    def gate_edges(self) -> Flags:
        if self.site.gate_span:
            edges = band_edges(self.band, self.site.gate_span)
            return edges[around(self.band, self.site.frequency)]
        return np.zeros(len(self.frequencies), bool)

    @property
    def vagueness(self) -> Floats:
        return np.asarray(np.max([cut.vagueness for cut in self.main_cuts], axis=0))

    @property
    def reliable(self) -> Flags:
        return np.asarray((self.vagueness <= 1) & ~self.gate_edges)


def analyse_cuts(cuts: Sequence[Cut], site: Site, co_polarization: str | None = None) -> CutPattern:
    """The cuts share their frequencies. `checks.cut_findings` says whether to trust the result."""
    if not any(cut.amplitude.any() for cut in cuts):
        raise DataError("All readings are zero.")
    if site.gate_span:
        if not all(cut.has_phase for cut in cuts):
            raise DataError("A time gate needs the readings' phase, and these are levels only.")
        try_gate(cuts[0].frequencies, site.gate_span)
    turns = [cut.once_round() for cut in cuts]
    # A gate follows the antenna by at most a quarter of its span, lest a poor fit lose the signal.
    farthest = min(site.distance, LIGHT_SPEED * (site.gate_span or math.inf)) / 4
    delays = [Delays.of(cut, farthest) if cut.amplitude.any() else None for cut in turns]
    main = delays[int(np.argmax([cut.amplitude.max() for cut in turns]))]

    echoes: list[Floats | None] = [None] * len(cuts)
    gate_errors = [np.zeros(len(cut.frequencies)) for cut in cuts]
    for index, own in enumerate(delays):
        if main and own:
            echoes[index] = own.echoes(main.profiles.peak, site.size)
            if site.gate_span:
                turns[index], gate_errors[index] = own.gated(main.profiles.peak, site.gate_span)

    chosen = around(cuts[0].frequencies, site.frequency)
    kept = [cut.at(chosen) for cut in turns]
    analysed = [
        AnalysedCut(
            raw=cuts[index].at(chosen),
            cut=kept[index],
            band=turns[index],
            components=parts,
            site=site,
            delays=delays[index],
            echoes=echoes[index],
            gate_error=gate_errors[index][chosen],
        )
        for index, parts in enumerate(components_of(kept, co_polarization))
    ]
    return CutPattern(analysed, site)
