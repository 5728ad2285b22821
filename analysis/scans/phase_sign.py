"""What a scan can say of the sign of its phase."""

from enum import Enum, auto

import numpy as np

from analysis.arrays import Complexes
from analysis.findings import Finding, doubt, note, warning
from analysis.units import LIGHT_SPEED

_LONGEST_DELAY = 200e-9  # s: 40 m of cable


class Sign(Enum):
    RIGHT = auto()
    UNKNOWN = auto()
    REVERSED = auto()
    REVERSED_OR_FOCUSED = auto()
    """Both signs fit the stated antenna, but with the stated one its wave converges."""

    def finding(self, conjugated: bool) -> Finding:
        """`conjugated` says whether the raw data's sign was reversed to make the scan."""
        if self is Sign.RIGHT:
            return note(
                "phase-convention",
                "With time as exp(+jωt), the data fit a wave that leaves the antenna far better "
                "than one that runs towards it.",
            )
        if self is Sign.UNKNOWN:
            return warning(
                "phase-sign-unknown",
                "The data cannot tell the sign of the phase. The wrong one would mirror or "
                "distort the pattern, and exchange the hands of circular polarisation. On a new "
                "bench, check once that the phase falls as the distance or the frequency rises.",
            )
        evidence = "The data fit far better with the opposite sign of phase."
        if self is Sign.REVERSED_OR_FOCUSED:
            evidence = (
                "The wave narrows as it leaves the antenna. Either the antenna focuses it or "
                "stands further forward than stated, or the sign of the phase is reversed."
            )
        remedy = "conjugate: false" if conjugated else "conjugate: true"
        return doubt(
            "phase-reversed",
            f"{evidence} The wrong sign mirrors or distorts the pattern. Check the sign of the "
            f"receiver's phase, and if it is the cause, set `{remedy}`.",
        )


def sign_of_delay(lower: Complexes, higher: Complexes, step: float, distance: float) -> Sign:
    """From the readings at two frequencies, `step` apart. A wave takes time to cross `distance`,
    and cables add to that, so its phase falls with frequency. A larger step hides whole turns."""
    if 2 * step * (_LONGEST_DELAY + distance / LIGHT_SPEED) > 1:
        return Sign.UNKNOWN
    path = -np.angle(np.vdot(lower, higher)) / (2 * np.pi * step) * LIGHT_SPEED
    if abs(path) < distance / 2:  # the delay was taken out
        return Sign.UNKNOWN
    return Sign.RIGHT if path > 0 else Sign.REVERSED
