"""The sign of a scan's phase, from how well its field focuses on the aperture.

With the wrong sign, the field that is projected back is the one at twice the scan's distance, which
has spread. Sources on the aperture then fit worse.
"""

import numpy as np

from analysis.planar.diagnostics import sample_noise
from analysis.planar.scan import Scan
from analysis.planar.sources import fit_sources, source_centre
from analysis.scans.phase_sign import Sign
from analysis.slips import fits_better

# These are judgements.
_BEST_MISFIT = 0.003  # −50 dB, which is what the fit itself reaches
_MOST_NOISE = 1.15  # times its estimate: a misfit up to that may be all noise
_NOISE_LEFT = 0.2  # of the noise's rms, by which two fits of the same noise differ by chance
_SIZES = (1, 1.4, 2, 0.7, 0.5, 0.35)  # of the stated aperture, in the order of trial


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
