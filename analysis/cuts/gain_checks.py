"""Whether a gain suits the antenna's size, its beam and the signal's delay.

The limits are judgements.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.cuts.components import are_parallel
from analysis.cuts.figures import Figures
from analysis.cuts.gain import Levels
from analysis.cuts.pattern import CutPattern
from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz
from analysis.scans.levels import MOST_ANTENNA_LOSS_DB, highest_gain_db
from analysis.units import LIGHT_SPEED

MEANINGLESS_GAIN_DB = 1.0
"""An uncertainty at which a gain means little, if it is not that of a stated gain."""
_THROUGH_THE_PEAK_DB = 1.0  # the most that the axis lies below the peak
_LEAST_EXCESS_DB = 0.5  # by which a real beam's directivity may exceed that of its widths
_CROSSED_DB = 20.0  # below what the beam or the size suggests: as a cross-polar reading is
_MOST_STANDARD_LOSS_DB = 3.0  # its side lobes and its loss together
# A standard with more gain, or a narrower beam, is a horn, whose beam is about round.
_LEAST_HORN_DB, _WIDEST_HORN = 10.0, math.radians(50)
_UNEQUAL_PLANES_DB = 1.5  # what such a horn's other plane may change
_OWN_WAVELENGTHS = 10  # the delay of a resonance with a Q of 30
_OWN_SIZES = 4  # the length of two horns and their feeds, against one's aperture
_OWN_LEADS = 0.3  # m
_TAPE = 0.1  # of the distance: an error of the tape, and what echoes do to a delay
_ROUNDING = 1e-3  # of a frequency step
_STEADY_DELAY = 0.9  # the coherence of the phase's steps


def _width(figures: Figures) -> float:
    return 2 * math.pi if figures.is_omnidirectional else figures.width.value


def _directivity_db(one: float, other: float) -> float:
    """Of a beam that is level within those two widths, and zero beyond."""
    narrow, wide = sorted((one, other))
    return 10 * math.log10(4 * math.pi / (wide * 2 * math.sin(min(narrow, math.pi) / 2)))


def beam_directivity_db(pattern: CutPattern, number: int) -> float:
    """What two cuts at right angles through the peak imply, or NaN. Side lobes make it less."""
    through = [
        (cut.cut.phi, _width(figures))
        for cut in pattern.main_cuts
        if (figures := cut.figures[number]).total_db - figures.axis_db < _THROUGH_THE_PEAK_DB
        and _width(figures) > 0
    ]
    implied = [
        _directivity_db(one, other)
        for (phi, one), (other_phi, other) in combinations(through, 2)
        if are_parallel(phi + math.pi / 2, other_phi)
    ]
    return min(implied, default=math.nan)


def gain_findings(pattern: CutPattern, gain: Levels, judged: Flags) -> list[Finding]:
    """Whether the gain is possible at the frequencies that are `judged`."""
    advice = "Check the calibration, the distance, and the gain of the probe or the standard."
    for number in np.flatnonzero(judged).tolist():
        frequency, least_db = gain.frequencies[number], gain.db[number] - 2 * gain.u_db[number]
        text = f"The gain is {gain.db[number]:.1f} dBi at {hertz(frequency)}, but"
        if least_db > (limit_db := highest_gain_db(pattern.site.size, frequency)):
            text += f" an antenna of that size has at most {limit_db:.1f} dBi. Check `aperture`."
            return [doubt("gain-exceeds-aperture", f"{text} {advice}")]
        if least_db > (limit_db := beam_directivity_db(pattern, number)) + _LEAST_EXCESS_DB:
            text += f" a beam of those widths has at most about {limit_db:.1f} dBi."
            return [doubt("gain-exceeds-beam", f"{text} {advice}")]
    found_db, implied_db = gain.db[pattern.middle], beam_directivity_db(pattern, pattern.middle)
    size_db = highest_gain_db(pattern.site.size, pattern.frequencies[pattern.middle])
    if np.fmin(implied_db, size_db) - found_db > _CROSSED_DB:
        text = (
            f"The gain is only {found_db:z.1f} dBi. The antenna may be crossed with the probe: "
            f"check that their polarisations are parallel. {advice}"
        )
        return [warning("gain-low", text)]
    if implied_db - found_db > MOST_ANTENNA_LOSS_DB:
        text = (
            f"The gain is {found_db:.1f} dBi, and the beamwidths suggest {implied_db:.0f} dBi. The "
            f"antenna is that lossy or mismatched, or a cable's loss counts as its own. {advice}"
        )
        return [warning("gain-low", text)]
    return []


def _suits(pattern: CutPattern, number: int, directivity_db: float) -> bool | None:
    """Whether a standard of that directivity can have those cuts. None if they cannot tell."""
    implied_db, spare_db = beam_directivity_db(pattern, number), 0.0
    width = _width(pattern.strongest[number])
    if math.isnan(implied_db) and (directivity_db > _LEAST_HORN_DB or width < _WIDEST_HORN):
        implied_db = _directivity_db(width, width) if width > 0 else math.nan
        spare_db = _UNEQUAL_PLANES_DB
    if math.isnan(implied_db):
        return None
    excess_db = directivity_db - implied_db
    return bool(-_MOST_STANDARD_LOSS_DB - spare_db < excess_db < _LEAST_EXCESS_DB + spare_db)


def standard_findings(
    standard: CutPattern, antenna: CutPattern, directivity_db: float
) -> list[Finding]:
    """Whether the standard's cuts suit its stated gain and loss, in the antenna's middle."""
    frequency = antenna.frequencies[antenna.middle]
    number = int(np.abs(standard.frequencies - frequency).argmin())
    if _suits(standard, number, directivity_db) is not False:
        return []
    text = (
        f"The standard's beam is not that of an antenna with {directivity_db:.1f} dBi at "
        f"{hertz(frequency)}."
    )
    if _suits(antenna, antenna.middle, directivity_db):
        advice = "The antenna's is. Are the two swapped? If not, check the standard's gain."
        return [doubt("standard-swapped", f"{text} {advice}")]
    advice = "Check its gain and its file. If it is truly that lossy, give `gain.loss`."
    return [doubt("standard-gain-wrong", f"{text} {advice}")]


class AirPath(NamedTuple):
    """The length of air that delays as a trace does, and the length after which that repeats."""

    length: float
    period: float


def path_of(frequencies: Floats, trace: Complexes) -> AirPath | None:
    """None unless the frequencies are in equal steps, and the phase too."""
    steps, turns = np.diff(frequencies), trace[1:] * trace[:-1].conj()
    if not steps.size or np.ptp(steps) > _ROUNDING * steps[0]:
        return None
    if not abs(turns.sum()) > _STEADY_DELAY * np.abs(turns).sum():
        return None
    period = LIGHT_SPEED / steps[0]
    return AirPath(float(-np.angle(turns.sum()) / (2 * np.pi) % 1 * period), float(period))


def beam_path(pattern: CutPattern) -> AirPath | None:
    """`path_of` the strongest reading."""
    cut = pattern.main_cuts[0].band
    return path_of(cut.frequencies, cut.stronger[:, cut.strongest_angle]) if cut.has_phase else None


def delay_findings(
    pattern: CutPattern,
    expected: float,
    beyond: AirPath | None = None,
    is_of_antennas: bool = False,
) -> list[Finding]:
    """Whether the signal takes as long as `expected` metres of air do, and the antennas' own time.

    That is `beyond` the path of the cables, or of another pair of antennas, whose own time may
    also be the longer.
    """
    site, measured = pattern.site, beam_path(pattern)
    wavelength = LIGHT_SPEED / pattern.frequencies[pattern.middle]
    own = _OWN_WAVELENGTHS * wavelength + _OWN_SIZES * site.size + _OWN_LEADS
    least = -_TAPE * site.distance - (own if is_of_antennas else 0.0)
    most = _TAPE * site.distance + own
    if measured is None or most - least > measured.period:
        return []
    length, period = measured
    if beyond:
        periods = beyond.period / period
        if periods < 1 - _ROUNDING or abs(periods - round(periods)) > _ROUNDING:
            return []
        length -= beyond.length
    if (length - expected - least) % period < most - least:
        return [note("delay-agrees", "The signal's delay suits the stated distance.")]
    excess = (length - expected + period / 2) % period - period / 2
    text = (
        f"The signal takes as long as if its way were {abs(excess):.2g} m "
        f"{'longer' if excess > 0 else 'shorter'} than stated; ways that differ by {period:.3g} m "
        "look alike. Check `distance`, and that the cables are calibrated out or the same "
        "throughout. If the antenna has a lead or a filter of its own, give `gain.delay`."
    )
    if not beyond and (-length - expected - least) % period < most - least:
        text += " A reversed sign of phase would also explain it: see `conjugate`."
    return [doubt("delay-differs", text)]
