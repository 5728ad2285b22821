"""What the checks of an antenna's scan give: its error budget, and their findings over a band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from analysis.arrays import Floats
from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz
from analysis.patterns.uncertainty import BeamUncertainty
from analysis.units import decibels

UNSEEN_STRAY = 0.003
"""−50 dB against the peak, assumed for errors that seem to come from the antenna, such as
reflections between the probe and the antenna. It is a judgement, of a good range."""
SIDE_LOBE_DB = -30
"""The level of the side lobe on which the budget shows each error's effect."""

# These limits are judgements, in dB against the peak.
HIGHEST_EDGE_DB = -30
_HIGHEST_NOISE_DB = -50
_WORST_AGREEMENT_DB = -30
_NEVER_ESTIMATED = (
    "the probe's pattern, polarisation, gain and alignment; the antenna's alignment; position "
    "errors that are not known; mismatch; receiver linearity; cable flexing"
)


class Cause(StrEnum):
    """What an uncertainty is mostly made of. The values are the advice."""

    EXTENT = "the scan's extent and step. Scan more widely, closer, or more finely"
    STRAY = (
        "stray fields. Check the job against the bench, and if it is right, add absorber against "
        "echoes, or narrow the IF bandwidth against noise"
    )
    PLANES = "the difference of the two planes. Check their distances, and add absorber"
    DRIFT = "drift. Let the bench warm up, or visit the reference more often"
    NEAR = "the reflections that may pass between the probe and the antenna. Use a larger radius"
    PROBE = "the probe, which is not of first order. Use a round probe, or a larger radius"


class ErrorTerm(StrEnum):
    """The errors that a scan can estimate, by their names in the budget."""

    TRUNCATION = "truncation"
    ALIASING = "aliasing"
    NOISE = "noise"
    PROBE_REFLECTIONS = "probe reflections"
    PROBE_ORDERS = "probe's higher orders"
    DRIFT = "drift"
    ECHOES = "echoes and leakage"


@dataclass(frozen=True)
class Budget:
    """Each error as the amplitude of an equivalent stray signal, against the beam's peak.

    A stray signal s changes a level L by at most 20·log₁₀(1 + s/L) dB. The arrays have a value
    for each of `terms`, and then one for their root sum of squares.
    """

    terms: dict[ErrorTerm, float]

    @property
    def _levels(self) -> Floats:
        return np.array([*self.terms.values(), math.hypot(*self.terms.values())])

    @property
    def levels_db(self) -> Floats:
        return decibels(self._levels)

    @property
    def peak_errors_db(self) -> Floats:
        return decibels(1 + self._levels)

    @property
    def side_lobe_errors_db(self) -> Floats:
        return decibels(1 + self._levels / 10 ** (SIDE_LOBE_DB / 20))


@dataclass(frozen=True)
class ScanChecks:
    """The checks at one frequency."""

    frequency: float
    edge_db: float
    """The strongest field on the scan's border, against the strongest anywhere. It is −∞
    without a border."""
    valid_angle: float
    peak_is_valid: bool
    ill_conditioned_share: float
    """The share of the valid region in which the probe correction is ill-conditioned."""
    budget: Budget
    uncertainty: BeamUncertainty
    cause: Cause
    """What that uncertainty is mostly made of."""
    knows_directivity: bool = True
    """Not if a scan is meant to leave out a part of the sphere, and much power may go there. The
    gain and the pattern stand all the same."""


def band_findings(checks: Sequence[ScanChecks]) -> list[Finding]:
    """What the checks find over a band. Each finding speaks of its worst frequency."""
    found = [
        _edge_finding(checks),
        _valid_angle_finding(checks),
        _noise_finding(checks),
        _two_planes_finding(checks),
        _conditioning_finding(checks),
        _budget_finding(checks[len(checks) // 2].budget),
    ]
    return [finding for finding in found if finding]


def _edge_finding(checks: Sequence[ScanChecks]) -> Finding | None:
    worst = max(checks, key=lambda check: check.edge_db)
    if worst.edge_db == -math.inf:
        return None
    text = (
        f"Edge level: the field at the scan's border is {-worst.edge_db:z.0f} dB below its peak "
        f"at {hertz(worst.frequency)}."
    )
    if worst.edge_db > HIGHEST_EDGE_DB:
        return warning(
            "scan-truncated",
            f"{text} Under {-HIGHEST_EDGE_DB} dB, truncation ripples the pattern. Scan further "
            "out, or closer.",
        )
    return note("edge-level", text)


def _valid_angle_finding(checks: Sequence[ScanChecks]) -> Finding:
    worst = min(checks, key=lambda check: (check.peak_is_valid, check.valid_angle))
    angle = math.degrees(worst.valid_angle)
    text = f"Valid angle: {angle:.1f}° all round at {hertz(worst.frequency)}."
    if not worst.peak_is_valid:
        return doubt(
            "peak-not-valid",
            f"{text} The beam's peak lies outside the valid region, so no figure of it can be "
            "trusted. Check the sizes and distances, or scan more widely or more finely.",
        )
    return note("valid-angle", text)


def _worst_term(checks: Sequence[ScanChecks], term: ErrorTerm) -> tuple[float, float] | None:
    """The term's highest level in dB and the frequency that has it, if it was estimated."""
    estimated = [check for check in checks if term in check.budget.terms]
    if not estimated:
        return None
    worst = max(estimated, key=lambda check: check.budget.terms[term])
    return float(decibels(worst.budget.terms[term])), worst.frequency


def _noise_finding(checks: Sequence[ScanChecks]) -> Finding | None:
    worst = _worst_term(checks, ErrorTerm.NOISE)
    if worst is None:
        return None
    level_db, frequency = worst
    text = f"Noise floor: {-level_db:.0f} dB below the pattern's peak at {hertz(frequency)}."
    if level_db > _HIGHEST_NOISE_DB:
        return warning(
            "noise-floor-high", f"{text} Low side lobes are lost in it. Narrow the IF bandwidth."
        )
    return note("noise-floor", text)


def _two_planes_finding(checks: Sequence[ScanChecks]) -> Finding | None:
    worst = _worst_term(checks, ErrorTerm.PROBE_REFLECTIONS)
    if worst is None:
        return None
    level_db, frequency = worst
    level = f"{level_db:z.0f}".replace("-", "−")
    text = f"Two planes: each differs from their mean by at most {level} dB at {hertz(frequency)}."
    if level_db > _WORST_AGREEMENT_DB:
        return warning(
            "planes-disagree",
            f"{text} That is poor agreement. Add absorber, or check the distances.",
        )
    return note("planes-agree", text)


def _conditioning_finding(checks: Sequence[ScanChecks]) -> Finding | None:
    worst = max(checks, key=lambda check: check.ill_conditioned_share)
    if not worst.ill_conditioned_share:
        return None
    return warning(
        "probe-ill-conditioned",
        f"The probe correction is ill-conditioned in {100 * worst.ill_conditioned_share:.0f} % of "
        f"the valid region at {hertz(worst.frequency)}. Those directions are marked not valid.",
    )


def _budget_finding(budget: Budget) -> Finding:
    optional = {
        ErrorTerm.NOISE: "noise",
        ErrorTerm.PROBE_REFLECTIONS: "probe reflections",
        ErrorTerm.DRIFT: "drift",
    }
    missing = [text for term, text in optional.items() if term not in budget.terms]
    return note(
        "budget-omits",
        f"Not estimated in the error budget: {'; '.join([*missing, _NEVER_ESTIMATED])}.",
    )
