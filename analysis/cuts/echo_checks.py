"""What a band shows of the room's echoes, and what it cannot."""

import math

import numpy as np

from analysis.calibration.gating import RESOLUTION
from analysis.cuts.gate import band_edges
from analysis.cuts.pattern import CutPattern
from analysis.findings import Finding, note, warning
from analysis.formatting import hertz, level, rounded
from analysis.units import LIGHT_SPEED

_STRONG_ECHO = 10 ** (-25 / 20)  # a judgement


def echo_findings(pattern: CutPattern) -> list[Finding]:
    worst = pattern.most_echoing
    assumed = f"taken to be {level(10 ** (pattern.site.echo_level_db / 20))}, as `echo_level` says"
    if worst.echoes is None:
        text = (
            f"These data cannot show the room's echoes, which are {assumed}. A band of 17 or more "
            "frequencies, with phase, shows them."
        )
        return [note("echoes-assumed", text)]
    resolved = RESOLUTION * LIGHT_SPEED / np.ptp(pattern.band)
    theta, phi = math.degrees(worst.cut.theta[worst.echoes.argmax()]), math.degrees(worst.cut.phi)
    text = (
        f"This band cannot tell an echo whose way is under {rounded(resolved, 2)} m longer than "
        f"the direct one, however strong; those are {assumed}. Later echoes and noise reach "
        f"{level(worst.echoes.max())} against the peak, at θ = {theta:z.4g}°, φ = {phi:z.4g}°."
    )
    if span := pattern.site.gate_span:
        return [note("echo-level", text), *_gate_findings(pattern, span)]
    if worst.echoes.max() > _STRONG_ECHO:
        return [warning("echoes-strong", f"{text} Add absorber, or give a `gate`.")]
    return [note("echo-level", text)]


def _gate_findings(pattern: CutPattern, span: float) -> list[Finding]:
    text = (
        f"A gate of {1e9 * span:.3g} ns is applied. It is less sure at the band's ends, so "
        f"{band_edges(pattern.band, span).sum() // 2} frequencies at each are not marked reliable."
    )
    if pattern.gate_edges[pattern.middle]:
        chosen = hertz(pattern.frequencies[pattern.middle])
        return [warning("gate-edge", f"{text} {chosen} is one of them. Sweep a band around it.")]
    return [note("cuts-gated", text)]
