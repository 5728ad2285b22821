"""A time gate that stays flat to the band edges.

Multiplying by a window in time smears the band's ends. Instead the trace is split into a part
whose delays lie inside the gate and a part whose delays lie outside, as a Wiener filter would,
with the trace's own delay profile as the prior for what lies outside:

    gated = R_inside·(R_inside + R_outside)⁻¹·trace

Each R is the covariance between frequencies of a response with that power in delay. It is the
Fourier transform of the power, and a Toeplitz matrix because the frequencies are equally spaced.
Delays are in seconds.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import matmul_toeplitz, solve_toeplitz

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz

RESOLUTION = 4.0
"""Two responses are told apart if their delays differ by this many reciprocal bandwidths.

The main lobe of the Kaiser window reaches 3.3 of them to either side.
"""
WIDER = 1.15
"""The change of a result with a gate so much wider counts as its uncertainty. A judgement."""
_KAISER_BETA = 10.0  # side lobes at −74 dB
_OVERSAMPLING = 8  # delays for each frequency point
_FLOOR = 1e-7  # of the peak power, for whatever hides under the side lobes
_FEWEST_POINTS = 17  # the narrowest gate then keeps half of all delays
_MOST_UNEVENNESS = 1e-3  # of a frequency step
_ROWS = 7  # of the filter, between the band's end and its middle

_Toeplitz = tuple[Complexes, Complexes]
"""The first column and the first row."""


@lru_cache(maxsize=4)
def _window(count: int) -> Floats:
    return np.kaiser(count, _KAISER_BETA)


@dataclass(frozen=True)
class DelayProfile:
    """A trace's power against delay."""

    frequency: Floats
    trace: Complexes

    def __post_init__(self) -> None:
        steps = np.diff(self.frequency)
        if len(self.frequency) < _FEWEST_POINTS or np.ptp(steps) > _MOST_UNEVENNESS * steps[0]:
            raise DataError(
                f"A time gate needs {_FEWEST_POINTS} or more equally spaced frequencies."
            )

    @property
    def bandwidth(self) -> float:
        return float(np.ptp(self.frequency))

    @property
    def period(self) -> float:
        """Delays that differ by this much look the same."""
        return (len(self.frequency) - 1) / self.bandwidth

    @cached_property
    def power(self) -> Floats:
        window = _window(len(self.trace))
        response = np.fft.ifft(self.trace * window, _OVERSAMPLING * len(window), norm="forward")
        return np.asarray(np.abs(response / window.sum()) ** 2)

    @property
    def delays(self) -> Floats:
        return np.linspace(0, self.period, len(self.power), endpoint=False)

    @property
    def peak(self) -> float:
        """The delay of the strongest response."""
        return float(self.delays[self.power.argmax()])

    def offsets(self, centre: float) -> Floats:
        """Each delay's distance from `centre`, the short way round."""
        return np.asarray((self.delays - centre + self.period / 2) % self.period - self.period / 2)

    def gated(self, centre: float, span: float) -> Complexes:
        """The part of the trace whose delay is within `span`/2 of `centre`."""
        kept, whole = self._filter(centre, span)
        return np.asarray(matmul_toeplitz(kept, solve_toeplitz(whole, self.trace)))

    def let_through(self, centre: float, span: float, unwanted: Complexes) -> Floats:
        """The rms that this gate keeps of a trace of noise and echoes, at each frequency.

        Within the gate, that trace is taken to be as strong as it typically is outside. The rms
        rises towards both ends of the band alike, so a few rows of the filter give it.
        """
        other = DelayProfile(self.frequency, unwanted)
        inside = np.abs(self.offsets(centre)) <= span / 2
        # The power of noise is exponentially distributed, so its median is ln 2 times its mean.
        power = np.where(inside, np.median(other.power[~inside]) / np.log(2), other.power)
        count = len(self.trace)
        window = _window(count)
        spread = len(power) * (window**2).sum() / window.sum() ** 2  # of one echo, over delays
        kept, whole = self._filter(centre, span)
        rows = np.unique(np.geomspace(1, count // 2, _ROWS).astype(int)) - 1
        picks = np.equal.outer(np.arange(count), rows).astype(complex)
        weights = solve_toeplitz(whole, matmul_toeplitz(kept, picks))
        passed = matmul_toeplitz(self._covariance(power / spread), weights)
        rms = np.sqrt(np.abs((weights.conj() * passed).sum(axis=0)))
        from_an_end = np.minimum(np.arange(count), np.arange(count)[::-1])
        return np.asarray(np.interp(from_an_end, rows, rms))

    def _filter(self, centre: float, span: float) -> tuple[_Toeplitz, _Toeplitz]:
        """R_inside, and R_inside + R_outside."""
        check_gate(self.frequency, span)
        inside = np.abs(self.offsets(centre)) <= span / 2
        strongest = self.power.max()
        kept = self._covariance(np.where(inside, strongest, 0))
        whole = self._covariance(np.where(inside, strongest, self.power + _FLOOR * strongest))
        return kept, whole

    def _covariance(self, power: Floats) -> _Toeplitz:
        column = np.fft.fft(power)[: len(self.trace)]
        return column, column.conj()

    def at_edges(self, centre: float, span: float) -> float:
        """The power where the gate cuts, against the strongest inside it."""
        beyond = np.abs(self.offsets(centre)) - span / 2
        at_an_edge = np.abs(beyond) < 0.5 / self.bandwidth
        return float(self.power[at_an_edge].max() / self.power[beyond < 0].max())


def check_gate(
    frequency: Floats,
    span: float,
    widened: float = 1.0,
    otherwise: str = "use the cross-ratio calibration",
) -> None:
    """Refuse a gate that this sweep cannot resolve, or that is too wide once `widened`."""
    bandwidth = float(np.ptp(frequency))
    if span * bandwidth < 2 * RESOLUTION:
        raise DataError(
            f"The band is too narrow for a gate of {span * 1e9:.3g} ns: {hertz(bandwidth)} "
            f"cannot separate an echo {span / 2 * 1e9:.3g} ns from the direct path. That needs "
            f"{hertz(2 * RESOLUTION / span)}. Widen the band, or {otherwise}."
        )
    needed = widened * span * bandwidth + 1 + 2 * RESOLUTION
    if len(frequency) < needed:
        raise DataError(
            f"A gate of {span * 1e9:.3g} ns keeps nearly all: with {len(frequency)} points, delays "
            f"repeat every {(len(frequency) - 1) / bandwidth * 1e9:.3g} ns. Measure "
            f"{np.ceil(needed):.0f} points or, so that late echoes do not fold in, many more."
        )
