"""Cuts cross on the antenna's axis, and must read the same there. The limits are judgements."""

import math
from itertools import combinations

import numpy as np

from analysis.arrays import Floats
from analysis.cuts.components import are_parallel, probe_tilt
from analysis.cuts.cut import Cut
from analysis.cuts.pattern import AnalysedCut, CutPattern
from analysis.findings import Finding, doubt, note, warning
from analysis.slips import SIGNIFICANT
from analysis.units import decibels

_CROSSING_WARNING_DB, _CROSSING_DOUBT_DB = 0.5, 1.5
_SAME_POLARIZATION = 0.85  # the correlation of two fields that are 32° apart
_LEAST_LEFT = 0.1  # of the peak, so that a cut without signal gives a finite difference
_ON_THE_BEAM_DB = 10  # below the peak


def _read_alike(one: Cut, other: Cut) -> bool:
    """Whether both read the same field on the axis."""
    names = [*one.readings, *other.readings]
    if len(names) == 4 or ("co" in one.readings and "co" in other.readings):
        return True
    return len(names) == 2 and are_parallel(probe_tilt(one, names[0]), probe_tilt(other, names[1]))


def _crossing_pairs(pattern: CutPattern) -> list[tuple[AnalysedCut, AnalysedCut]]:
    on_axis = [cut for cut in pattern.cuts if math.isfinite(cut.figures[pattern.middle].axis_db)]
    return [pair for pair in combinations(on_axis, 2) if _read_alike(pair[0].cut, pair[1].cut)]


def crossing_db(pattern: CutPattern) -> Floats:
    """At each frequency, the most that cuts differ by on the axis, as if that were on the peak."""
    apart = np.zeros(len(pattern.frequencies))
    for pair in _crossing_pairs(pattern):
        one, other = (np.array([10 ** (f.axis_db / 20) for f in cut.figures]) for cut in pair)
        apart = np.fmax(apart, np.abs(one - other))
    peaks = np.array([10 ** (figures.total_db / 20) for figures in pattern.strongest])
    return -decibels(np.maximum(1 - apart / peaks, _LEAST_LEFT))


def crossing_findings(pattern: CutPattern) -> list[Finding]:
    number, pairs = pattern.middle, _crossing_pairs(pattern)
    if not pairs:
        return []
    peak = pattern.strongest[number]
    for pair in pairs:
        is_on_beam = all(c.figures[number].axis_db > peak.total_db - _ON_THE_BEAM_DB for c in pair)
        if is_on_beam and _likeness(*pair, number) < _SAME_POLARIZATION:
            text = (
                f"{pair[0].cut} and that at {math.degrees(pair[1].cut.phi):z.4g}° have different "
                "polarisations on the axis, where they cross. Check the sense and size of the "
                "roll, and which reading is theta and which phi."
            )
            return [doubt("cuts-disagree", text)]
    levels = [cut.figures[number].axis_db for pair in pairs for cut in pair]
    text = f"The cuts differ by {np.ptp(levels):.1f} dB on the axis, where they cross."
    advice = (
        "Check that the probe is turned with the antenna, that θ = 0 faces the probe, and that "
        "no cable or setting changed between them."
    )
    apart_db = crossing_db(pattern)[number]
    if apart_db > max(_CROSSING_DOUBT_DB, SIGNIFICANT * peak.level_db.u):
        return [doubt("cuts-disagree", f"{text} {advice}")]
    if apart_db > _CROSSING_WARNING_DB:
        return [warning("cuts-differ", f"{text} The gain's uncertainty holds that. {advice}")]
    return [note("cuts-agree", text)]


def _likeness(one: AnalysedCut, other: AnalysedCut, number: int) -> float:
    """The correlation of their fields on the axis, or 1 if they do not show it."""
    fields = []
    for cut in (one, other):
        if cut.components.ludwig is None:
            return 1.0
        field = cut.components.ludwig[:, number, np.cos(cut.cut.theta).argmax()]
        fields.append(field / (np.linalg.norm(field) or 1))
    return float(abs(np.vdot(*fields)))
