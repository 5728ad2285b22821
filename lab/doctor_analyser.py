"""The doctor's look at the analyser."""

from collections.abc import Iterator

import numpy as np

from analysis.units import decibels, hertz
from drivers.bench import Bench
from drivers.protocols import Checkpoint, Finding, SweepSettings

_GENTLE_DBM = -10.0
_NOTHING_DB = -80


def examine_analyser(
    bench: Bench, settings: SweepSettings | None, checkpoint: Checkpoint
) -> Iterator[Finding]:
    layout = bench.layout
    if settings is None:
        low, high = layout.abilities.band if layout.abilities else (0, np.inf)
        start = 1e9 if low <= 1e9 <= high / 1.1 else low + (high - low) / 2
        settings = SweepSettings(
            start, min(1.1 * start, high), 21, 1e3, min(layout.max_power, _GENTLE_DBM)
        )
    yield from (Finding(False, text) for text in layout.check_sweep(settings))
    identities, readback = bench.connect(settings, ())
    yield Finding(False, f"Found {identities['analyser']}.")
    correction = {True: "on", False: "off", None: "not known"}[readback.corrected]
    yield Finding(False, f"Its own error correction is {correction}.")
    bench.trigger(checkpoint)
    level = float(np.median(decibels(bench.fetch()[0])))
    swept = f"{settings.parameters[0]} from {hertz(settings.start)} to {hertz(settings.stop)}"
    advice = " That is little more than noise: check the cables, if a signal is due."
    yield Finding(False, f"One sweep of {swept}: {level:.1f} dB.{advice * (level < _NOTHING_DB)}")
