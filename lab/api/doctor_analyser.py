"""The doctor's look at the analyser."""

from collections.abc import Iterator

import numpy as np

from analysis.formatting import hertz
from analysis.units import decibels
from drivers.bench.bench import Bench
from drivers.found import Band, Found
from drivers.layout import Layout
from drivers.protocols import Checkpoint, Diagnosis
from drivers.sweep import Abilities, Correction, SweepSettings

_GENTLE_DBM = -10.0
_NOTHING_DB = -80
_POINTS, _IF_BANDWIDTH_HZ = 21, 1e3
_USUAL_BAND = (1e9, 1.1e9)
_CORRECTION = {
    "on": "on",
    "off": "off",
    "unknown": "not known",
    "unverified": "switched on, but not known to cover this band",
}


def examine_analyser(
    bench: Bench, settings: SweepSettings | None, checkpoint: Checkpoint
) -> Iterator[Diagnosis]:
    if settings is None:
        settings = harmless_sweep(bench.layout, bench.analyser_as_found())
    yield from (Diagnosis(False, text) for text in bench.layout.check_sweep(settings))
    identities, readback = bench.connect(settings, ())
    yield Diagnosis(False, f"Found {identities['analyser']}.")
    correction = _CORRECTION[readback.correction]
    if settings.correction == Correction.OFF:
        correction += " for this sweep"
    yield Diagnosis(False, f"Its own error correction is {correction}.")
    bench.rehearse(checkpoint)
    bench.trigger(checkpoint)
    level = float(np.median(decibels(bench.fetch()[0])))
    swept = f"{settings.parameters[0]} from {hertz(settings.start)} to {hertz(settings.stop)}"
    text = f"One sweep of {swept}: {level:.1f} dB."
    if level < _NOTHING_DB:
        text += " That is little more than noise: check the cables, if a signal is due."
    yield Diagnosis(False, text)


def harmless_sweep(layout: Layout, found: Found | None) -> SweepSettings:
    """In the band that the analyser is set to, and with no more power than it is set to."""
    abilities = layout.abilities or Abilities()
    found = found or Found(None, None, corrected=False)
    start, stop = _band(abilities.band, found)
    power = min(layout.max_power, _GENTLE_DBM)
    if found.power is not None:
        power = min(power, max(found.power, abilities.power[0]))
    correction = Correction.KEEP if found.survives_linear_sweep else Correction.OFF
    points = _POINTS if start < stop else 1
    return SweepSettings(start, stop, points, _IF_BANDWIDTH_HZ, power, correction=correction.value)


def _band(reach: Band, found: Found) -> Band:
    """What the analyser's reach, its calibration and its present band have in common."""
    low, high = reach
    for band in (found.calibrated, found.band):
        if band and band[0] <= high and low <= band[1]:
            low, high = max(low, band[0]), min(high, band[1])
    if found.calibrated or found.band:
        return low, high
    if low <= _USUAL_BAND[0] and _USUAL_BAND[1] <= high:
        return _USUAL_BAND
    return (low + high) / 2, min((low + high) / 2 * _USUAL_BAND[1] / _USUAL_BAND[0], high)
