"""A plate's insertion coefficient as a calibration gives it, with its uncertainty and findings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.calibration.gating import RESOLUTION, DelayProfile
from analysis.calibration.ringing import Echo
from analysis.calibration.smooth import FEWEST_POINTS
from analysis.findings import Finding, doubt, warning
from analysis.formatting import level
from analysis.units import DB_PER_NEPER

# A standard uncertainty in nepers or radians is large from 0.2 dB or 1.3°, and leaves little of
# the figure from 1.5 dB or 10°. Both are judgements.
_LARGE, _TOO_LARGE = 0.2 / DB_PER_NEPER, 1.5 / DB_PER_NEPER
# A gate's edge is quiet if the power there is 40 dB below the peak. A judgement.
_QUIET_EDGE = 1e-4
_STRONG_ECHO = 0.01  # the same level, as an amplitude; it moves a result by 0.09 dB or 0.6°


@dataclass(frozen=True)
class Deviation:
    """The largest difference between two coefficients over the band."""

    decibels: float
    radians: float

    @classmethod
    def between(cls, one: Complexes, other: Complexes) -> Self:
        with np.errstate(all="ignore"):  # a dead point is zero
            log_ratio = np.log(one / other)
        return cls(DB_PER_NEPER * np.abs(log_ratio.real).max(), np.abs(log_ratio.imag).max())

    def is_within(self, decibels: float, radians: float) -> bool:
        return bool(self.decibels <= decibels and self.radians <= radians)

    def __str__(self) -> str:
        return f"{self.decibels:.3f} dB, {np.degrees(self.radians):.2f}°"


@dataclass(frozen=True)
class GatedResponses:
    """What a time gate was applied to. The gate is centred on the thru's peak."""

    thru: DelayProfile
    sample: DelayProfile
    span: float
    echoes: Sequence[Echo]
    """The sample's own."""

    @property
    def cut_off(self) -> float:
        """The amplitude of the sample's own echoes beyond the gate, against its direct wave."""
        return math.hypot(*(echo.level for echo in self.echoes if echo.delay > self.span / 2))

    def doubts(self, name: str) -> list[Finding]:
        """The gate must keep the sample's own echoes, and end where all is quiet."""
        at_edges = self._at_edges(self.span)
        strong = [echo for echo in self.echoes if echo.level > _STRONG_ECHO]
        late = [echo for echo in strong if self._span_for(echo) > self.span]
        if late and (late[-1].delay > self.span / 2 or at_edges > _QUIET_EDGE):
            return [self._too_short(name, late)]
        if at_edges <= _QUIET_EDGE:
            return []
        return [
            doubt(
                "gate-cuts-response",
                f"The gate cuts through a response of '{name}' that is only "
                f"{-10 * np.log10(at_edges):.0f} dB below the peak. Choose a span that ends in a "
                "quiet part, after the sample's own echoes.",
            )
        ]

    def _too_short(self, name: str, late: Sequence[Echo]) -> Finding:
        least = self._span_for(late[-1])
        spans = np.arange(least, min(2 * least, self.thru.period), 1 / self.thru.bandwidth)
        span = next((span for span in spans if self._at_edges(span) <= _QUIET_EDGE), least)
        return doubt(
            "gate-too-short",
            f"The gate cuts off an echo that seems to come from inside '{name}': the thru lacks "
            f"it, and it is at {level(late[0].level)}, {1e9 * late[0].delay:.2f} ns after the "
            f"direct path. Widen the gate to a span of {1e9 * span:.3g} ns. If the sample is too "
            "thin for that echo, give its `nominal` or its `layers`.",
        )

    def _span_for(self, echo: Echo) -> float:
        """The shortest that keeps all of it."""
        return 2 * (echo.delay + RESOLUTION / self.thru.bandwidth)

    def _at_edges(self, span: float) -> float:
        return max(profile.at_edges(self.thru.peak, span) for profile in (self.thru, self.sample))


@dataclass(frozen=True)
class Transmission:
    value: Complexes
    """The insertion coefficient."""
    u_log_magnitude: Floats
    """The standard uncertainty of ln|T|, in nepers."""
    u_phase: Floats
    """In radians."""
    rms_error: Floats
    """Of the complex coefficient."""
    outside_standards: Flags
    """Where a cross-ratio calibration extrapolates."""
    on_some_points: Sequence[Finding] = ()
    """Notes, and findings that `extrapolated` follows."""
    on_all_points: Sequence[Finding] = ()
    """A doubt among these touches whatever is derived from the value."""
    is_calibrated: bool = True
    """False for the plain ratio to the thru, in a band too narrow to show its error."""
    standards: tuple[str, ...] = ()
    """The names of the three that a cross-ratio calibration went through."""
    gate: GatedResponses | None = None

    @property
    def findings(self) -> list[Finding]:
        return [*self.on_all_points, *self.on_some_points]

    @property
    def middle(self) -> int:
        """The index of the frequency whose value is the headline."""
        return len(self.value) // 2

    @property
    def unwrapped_phase(self) -> Floats:
        """In radians, followed from the lowest frequency."""
        return np.unwrap(np.angle(self.value))

    @property
    def u_db(self) -> Floats:
        return np.asarray(DB_PER_NEPER * self.u_log_magnitude)

    @property
    def extrapolated(self) -> Flags:
        """Where no calibration vouches for the value."""
        return self.outside_standards if self.is_calibrated else np.ones(len(self.value), bool)

    def with_findings_on_all_points(self, findings: Sequence[Finding]) -> Self:
        """They come first, as the causes of whatever else was found."""
        return replace(self, on_all_points=[*findings, *self.on_all_points])

    def check_budget(self, name: str, against_ripple: str) -> list[Finding]:
        """By the uncertainty of the headline, or the band's median if that is larger."""
        larger = np.maximum(self.u_log_magnitude, self.u_phase)
        u = max(larger[self.middle], np.median(larger))
        if u <= _LARGE and len(self.value) < FEWEST_POINTS:
            text = f"With under {FEWEST_POINTS} frequencies, ripple is not in the uncertainty."
            return [warning("ripple-unknown", text)]
        if u <= _LARGE:
            return []
        text = (
            f"The transmission of '{name}' is uncertain by {DB_PER_NEPER * u:.2g} dB or "
            f"{np.degrees(u):.2g}°. Against ripple, {against_ripple}; against noise, average more."
        )
        if u <= _TOO_LARGE:
            return [warning("transmission-uncertain", text)]
        return [doubt("transmission-undetermined", text)]
