"""How late a fly scan's sweeps are, from one row that is flown both ways."""

import numpy as np

from analysis.arrays import Complexes, Floats


def shift_between(
    out: tuple[Floats, Complexes], back: tuple[Floats, Complexes], k: float
) -> tuple[float, float]:
    """Each is stated positions and values. Returns how far the probe truly was ahead of the stated
    position, in its direction of travel, and the weight that this estimate deserves.

    A shift tilts the spectrum's phase, and the two directions tilt it opposite ways.
    """
    low, high = max(x.min() for x, _ in (out, back)), min(x.max() for x, _ in (out, back))
    step = (high - low) / (len(out[0]) - 1)
    kx = np.linspace(-1, 1, 2 * len(out[0]) + 1) * min(k, 0.8 * np.pi / step)

    def spectrum(x: Floats, values: Complexes) -> Complexes:
        inwards = np.clip(np.minimum(x - low, high - x) / (0.25 * (high - low)), 0, 1)
        weights = np.abs(np.gradient(x)) * np.sin(np.pi / 2 * inwards) ** 2
        return np.asarray(np.exp(1j * np.outer(kx, x)) @ (weights * values))

    shift = 0.0
    for _ in range(4):  # the window must move with the estimate
        cross = spectrum(back[0] - shift, back[1]) * spectrum(out[0] + shift, out[1]).conj()
        power = np.abs(cross) + 1e-300
        centred = kx - np.average(kx, weights=power)
        # A phase that is the same for all directions is drift, and no shift.
        turn, leverage = np.angle(cross * cross.sum().conj()), float(power @ centred**2)
        shift += float(power @ (centred * turn)) / leverage / 2
    return shift, leverage
