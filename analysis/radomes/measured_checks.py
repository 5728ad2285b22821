"""The uncertainty of a measured radome's figures, and whether a passive wall can have them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz, with_uncertainty
from analysis.radomes.measured import RadomeEffect, known_widths
from analysis.scans.budget import Cause, ScanChecks
from analysis.slips import SIGNIFICANT
from analysis.units import DB_PER_NEPER

SWAP_ERROR = 0.01
"""−40 dB: the change of gain that is assumed of a swap, unless a run has returned to check it."""
_PROBE_ECHO = 0.02
"""−34 dB: the share of a wave that a probe is assumed to send back. The wall reflects that to the
probe again, so only the covered scan has it."""
_SHIFT_PER_ERROR = 1 / (2 * math.sqrt(2) * math.log(2))
"""In beamwidths. An error of ±e at the half-power points turns a Gaussian beam by e/(2·ln 2), and
half of an error's power is of that odd kind."""
# These are judgements.
_POOR_DB = 0.3  # standard uncertainties of the loss
_MEANINGLESS_DB = 0.7

_EXCHANGED = "Are `bare` and `covered` exchanged, or did the gain change between the scans?"


@dataclass(frozen=True)
class RadomeFigures:
    """One frequency's headline figures. `u_` marks a standard uncertainty."""

    frequency: float
    loss_db: float
    u_loss_db: float
    ipd_deg: float
    u_ipd_deg: float
    beam_shift: Floats
    """Towards x and y, in radians."""
    u_beam_shift: Floats
    gain_db: float
    """The lesser of that in the beam's direction and that of the whole power. A curved wall may
    focus a beam, but it adds no power."""
    cause: Cause
    """What the scans' part of the uncertainty is mostly made of."""

    @classmethod
    def of(
        cls, effect: RadomeEffect, bare: ScanChecks, covered: ScanChecks, swap_error: float
    ) -> "RadomeFigures":
        """`swap_error` is the rms change of gain between the scans, as a share of a reading."""
        # The covered scan's is against its own peak, which the wall may have turned aside.
        aside = 10 ** (max(effect.loss_db - effect.peak_loss_db, 0) / 20)
        of_scans = math.hypot(bare.uncertainty.peak_db, aside * covered.uncertainty.peak_db)
        of_scans /= DB_PER_NEPER
        # A wall reflects at most what it does not pass.
        reflection = math.sqrt(max(1 - abs(effect.insertion) ** 2, 0))
        # Half the power of an error of unknown phase is in the level, and half in the phase.
        share = math.hypot(
            of_scans, math.hypot(swap_error, _PROBE_ECHO * reflection) / math.sqrt(2)
        )
        return cls(
            frequency=effect.frequency,
            loss_db=effect.loss_db,
            u_loss_db=DB_PER_NEPER * share,
            ipd_deg=effect.ipd_deg,
            u_ipd_deg=math.degrees(share),
            beam_shift=effect.beam_shift,
            u_beam_shift=_SHIFT_PER_ERROR * of_scans * known_widths(effect.bare_beam),
            gain_db=-max(effect.loss_db, effect.power_loss_db),
            cause=max(bare, covered, key=lambda checks: checks.uncertainty.peak_db).cause,
        )

    @property
    def whole_shift(self) -> tuple[float, float]:
        """The angle by which the beam turns, and its uncertainty."""
        towards = np.arctan2(self.beam_shift[1], self.beam_shift[0])
        along = self.u_beam_shift * [np.cos(towards), np.sin(towards)]
        return math.hypot(*self.beam_shift), math.hypot(*along)

    @property
    def is_advanced(self) -> bool:
        return self.ipd_deg < -SIGNIFICANT * self.u_ipd_deg


def radome_findings(band: Sequence[RadomeFigures]) -> list[Finding]:
    """Each finding speaks of its worst frequency."""
    return [found for found in (_passivity(band), _poor_budget(band)) if found]


def _passivity(band: Sequence[RadomeFigures]) -> Finding | None:
    worst = max(band, key=lambda one: one.gain_db / one.u_loss_db)
    gain = with_uncertainty(worst.gain_db, worst.u_loss_db, "dB")
    text = f"The radome seems to add {gain} at {hertz(worst.frequency)}"
    if worst.gain_db > SIGNIFICANT * worst.u_loss_db:
        return doubt("radome-has-gain", f"{text}, which no passive wall can. {_EXCHANGED}")
    # A delay of over 180° reads as an advance. It is least at the band's lowest frequency.
    lowest = min(band, key=lambda one: one.frequency)
    if not lowest.is_advanced:
        return None
    advance = f"the phase is advanced by {-lowest.ipd_deg:.0f}° at {hertz(lowest.frequency)}"
    if np.mean([one.gain_db / one.u_loss_db for one in band]) > -1:
        return doubt("radome-has-gain", f"The radome shows no loss, and {advance}. {_EXCHANGED}")
    return warning(
        "phase-advanced",
        f"With the radome, {advance}. That is a delay of {360 + lowest.ipd_deg:.0f}°, unless the "
        "wall is frequency-selective.",
    )


def _poor_budget(band: Sequence[RadomeFigures]) -> Finding | None:
    worst = max(band, key=lambda one: one.u_loss_db)
    text = (
        f"The loss is uncertain by {worst.u_loss_db:.2g} dB at {hertz(worst.frequency)}, and the "
        f"phase delay by {worst.u_ipd_deg:.2g}°. That is mostly from {worst.cause}."
    )
    if worst.u_loss_db > _MEANINGLESS_DB:
        return doubt("radome-undetermined", text)
    return warning("radome-uncertain", text) if worst.u_loss_db > _POOR_DB else None
