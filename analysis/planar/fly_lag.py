"""How late a fly scan's sweeps are, from one row that is flown both ways.

If the probe is truly s ahead of its stated position, the row's spectrum Σ V·exp(+j·kx·x) gains the
phase −kx·s on the way out and +kx·s on the way back. So the phase of back × conj(out) is a straight
line in kx, of slope 2s.
"""

import numpy as np

from analysis.arrays import Complexes, Floats

# These numbers are judgements.
_NYQUIST_SHARE = 0.8  # of π/step: the part of the spectrum that is used, clear of aliases
_TAPERED_SHARE = 0.25  # of the row, at each end
_PASSES = 4  # the window must move with the estimate
_TINY = 1e-300  # keeps a row of zeros from dividing by zero


def shift_between(
    out: tuple[Floats, Complexes], back: tuple[Floats, Complexes], k: float
) -> tuple[float, float]:
    """How far the probe was ahead of its stated position, and the weight of that estimate.

    `out` and `back` are the stated positions and the readings of the flights towards +x and −x.
    """
    out_x, out_values = out
    back_x, back_values = back
    low = max(out_x.min(), back_x.min())
    high = min(out_x.max(), back_x.max())
    step = (high - low) / (len(out_x) - 1)
    kx = np.linspace(-1, 1, 2 * len(out_x) + 1) * min(k, _NYQUIST_SHARE * np.pi / step)

    def spectrum(x: Floats, values: Complexes) -> Complexes:
        inwards = np.clip(np.minimum(x - low, high - x) / (_TAPERED_SHARE * (high - low)), 0, 1)
        weights = np.abs(np.gradient(x)) * np.sin(np.pi / 2 * inwards) ** 2
        return np.asarray(np.exp(1j * np.outer(kx, x)) @ (weights * values))

    shift = 0.0
    for _ in range(_PASSES):
        cross = spectrum(back_x - shift, back_values) * spectrum(out_x + shift, out_values).conj()
        power = np.abs(cross) + _TINY
        centred_kx = kx - np.average(kx, weights=power)
        # A phase that is the same for all directions is drift, and no shift.
        phase = np.angle(cross * cross.sum().conj())
        weight = float(power @ centred_kx**2)
        slope = float(power @ (centred_kx * phase)) / weight
        shift += slope / 2
    return shift, weight
