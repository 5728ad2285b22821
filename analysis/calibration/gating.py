"""A time gate that stays flat to the band edges.

Multiplying by a window in time smears the band's ends. Instead the trace is split into a part
whose delays lie inside the gate and a part whose delays lie outside, as a Wiener filter would,
with the trace's own delay profile as the prior for what lies outside.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import matmul_toeplitz, solve_toeplitz

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz

RESOLUTION = 4.0
"""Two responses are told apart if their delays differ by this many reciprocal bandwidths."""
WIDER = 1.15
"""How much a result changes with a gate so much wider counts as its uncertainty."""
_KAISER_BETA = 10.0  # side lobes at −74 dB
_OVERSAMPLING = 8
_FLOOR = 1e-7  # of the peak power, for whatever the profile does not show


@dataclass(frozen=True)
class DelayProfile:
    frequency: Floats
    trace: Complexes

    def __post_init__(self) -> None:
        steps = np.diff(self.frequency)
        if len(steps) < 16 or np.ptp(steps) > 1e-3 * steps[0]:
            raise DataError("A time gate needs 17 or more equally spaced frequencies.")

    @property
    def bandwidth(self) -> float:
        return float(np.ptp(self.frequency))

    @property
    def period(self) -> float:
        """Delays that differ by this much look the same."""
        return (len(self.frequency) - 1) / self.bandwidth

    @cached_property
    def power(self) -> Floats:
        window = np.kaiser(len(self.trace), _KAISER_BETA)
        response = np.fft.ifft(self.trace * window, _OVERSAMPLING * len(window), norm="forward")
        return np.asarray(np.abs(response / window.sum()) ** 2)

    @property
    def delays(self) -> Floats:
        return np.linspace(0, self.period, len(self.power), endpoint=False)

    @property
    def peak(self) -> float:
        return float(self.delays[self.power.argmax()])

    def offsets(self, centre: float) -> Floats:
        """Each delay's distance from `centre`, the short way round."""
        return np.asarray((self.delays - centre + self.period / 2) % self.period - self.period / 2)

    def gated(self, centre: float, span: float) -> Complexes:
        """The part of the trace whose delay is within `span`/2 of `centre`."""
        check_gate(self.frequency, span)
        inside = np.abs(self.offsets(centre)) <= span / 2
        top = self.power.max()
        kept = np.fft.fft(np.where(inside, top, 0))[: len(self.trace)]
        whole = np.fft.fft(np.where(inside, top, self.power + _FLOOR * top))[: len(self.trace)]
        weights = solve_toeplitz((whole, whole.conj()), self.trace)
        return np.asarray(matmul_toeplitz((kept, kept.conj()), weights))

    def at_edges(self, centre: float, span: float) -> float:
        """The power where the gate cuts, against the strongest inside it."""
        beyond = np.abs(self.offsets(centre)) - span / 2
        return float(
            self.power[np.abs(beyond) < 0.5 / self.bandwidth].max() / self.power[beyond < 0].max()
        )


def check_gate(frequency: Floats, span: float, widened: float = 1.0) -> None:
    """It must also bear being `widened` by that factor."""
    bandwidth = float(np.ptp(frequency))
    if span * bandwidth < 2 * RESOLUTION:
        raise DataError(
            f"The band is too narrow for a gate of {span * 1e9:.3g} ns: {hertz(bandwidth)} "
            f"cannot separate an echo {span / 2 * 1e9:.3g} ns from the direct path. That needs "
            f"{hertz(2 * RESOLUTION / span)}. Widen the band, or use the cross-ratio calibration."
        )
    if len(frequency) < (needed := widened * span * bandwidth + 1 + 2 * RESOLUTION):
        raise DataError(
            f"A gate of {span * 1e9:.3g} ns keeps nearly all: with {len(frequency)} points, delays "
            f"repeat every {(len(frequency) - 1) / bandwidth * 1e9:.3g} ns. Measure "
            f"{np.ceil(needed):.0f} points or, so that late echoes do not fold in, many more."
        )
