"""The sign of a scan's phase, from how well its field focuses on the aperture.

With the wrong sign, the field that is projected back is the one at twice the scan's distance, which
has spread. Sources on the aperture then fit worse.
"""

from enum import Enum, auto

import numpy as np

from analysis.findings import Finding, doubt, note, warning
from analysis.planar.diagnostics import sample_noise
from analysis.planar.scan import Scan
from analysis.planar.sources import fit_sources, source_centre
from analysis.slips import fits_better

# These are judgements.
_BEST_MISFIT = 0.003  # −50 dB, which is what the fit itself reaches
_MOST_NOISE = 1.15  # times its estimate: a misfit up to that may be all noise
_NOISE_LEFT = 0.2  # of the noise's rms, by which two fits of the same noise differ by chance
_SIZES = (1, 1.4, 2, 0.7, 0.5, 0.35)  # of the stated aperture, in the order of trial


class Sign(Enum):
    RIGHT = auto()
    UNKNOWN = auto()
    REVERSED = auto()
    REVERSED_OR_FOCUSED = auto()
    """Both signs fit the stated aperture, and the opposite one also fits a smaller one."""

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
                "The data cannot tell the sign of the phase. The wrong one would mirror the "
                "pattern, and exchange the hands of circular polarisation. On a new bench, check "
                "it once with a small horn.",
            )
        evidence = "The data fit far better with the opposite sign of phase."
        if self is Sign.REVERSED_OR_FOCUSED:
            evidence = (
                "The wave narrows as it leaves the antenna. Either the antenna focuses it beyond "
                "the scan, or the sign of the phase is reversed."
            )
        remedy = "conjugate: false" if conjugated else "conjugate: true"
        return doubt(
            "phase-reversed",
            f"{evidence} The wrong sign mirrors the pattern. Check the sign of the receiver's "
            f"phase, and if it is the cause, set `{remedy}`.",
        )


def sign_of_phase(scan: Scan, size: float) -> Sign:
    """Each sign has the antenna where it fits best, so that a wrong origin decides nothing.

    Other sizes are tried if the stated one is too small for both signs, or wide enough for both.
    """
    placings = _placings(scan), _placings(scan.conjugated())
    samples = scan.amplitude.size * len(scan.fields)
    noise = (sample_noise(scan) or 0) * np.sqrt(samples) / np.linalg.norm(scan.amplitude)
    for factor in _SIZES:
        misfits = [min(fit_sources(one, factor * size).misfit for one in own) for own in placings]
        # Noise is the same with either sign, and would hide the difference.
        common = min(_MOST_NOISE * noise, *misfits)
        stated, opposite = np.sqrt(np.square(misfits) - np.square(common))
        floor = max(_BEST_MISFIT, _NOISE_LEFT * common)
        if fits_better(stated, opposite, floor):
            return Sign.RIGHT
        if fits_better(opposite, stated, floor):
            return Sign.REVERSED if factor >= 1 else Sign.REVERSED_OR_FOCUSED
    return Sign.UNKNOWN


def _placings(scan: Scan) -> list[Scan]:
    """The scan as it is, and about the place that its field comes from, if that is elsewhere."""
    x, y = source_centre(scan)
    return [scan, scan.about(x, y)] if np.hypot(x, y) > scan.wavelength / 2 else [scan]
