"""A cut's amplitude between its samples, and how well the samples fix it.

The power is interpolated, and not the field. It needs no phase, and its lobes are no narrower
than λ/D wherever the antenna stands on the turntable. Over one lobe it is a polynomial of low
degree, so what such a polynomial leaves is noise, or the ripple of an echo.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import scipy
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.units import TURN

_DEGREE = 8  # follows a whole period of a cosine within −80 dB
_FEWEST_SMOOTHED = _DEGREE + 5  # points in a lobe; with fewer, the polynomial follows the noise
_COARSE_WINDOW = 21  # points, whose highest difference holds only what alternates between them
_SPLINE_DEGREE = 5
_FINER = 10  # points of the curve for each step
_MOST_STEPS = 7200  # of an uneven cut, once it is made even
_WRAPPED_POINTS = 12  # beyond which a spline's end has no effect


@dataclass(frozen=True)
class Curve:
    angles: Floats
    """In fine, equal steps. A closed curve does not repeat its first."""
    amplitude: Floats
    scatter: Floats
    """The rms of the stray field that would explain what is rough in the samples there."""
    kept: float
    """The share of that which stays in `amplitude`, once the samples are smoothed."""
    is_closed: bool

    @classmethod
    def through(cls, theta: Floats, amplitude: Floats, is_closed: bool, lobe: float) -> Self:
        """`lobe` is the narrowest that the antenna can have. The θ span less than a turn."""
        even = _even_angles(theta, is_closed)
        power = np.maximum(_spline(theta, amplitude**2, is_closed, even), 0)
        step = even[1] - even[0]
        # A beam that is narrower than `lobe` must not be smoothed away.
        in_the_beam = int(np.count_nonzero(power > power.max() / 2))
        window = _odd(min(lobe / step, 2 * in_the_beam, len(even)))
        if window >= _FEWEST_SMOOTHED:
            smooth, scatter, kept = _fitted(power, window, _DEGREE, is_closed)
        else:
            window = _odd(min(_COARSE_WINDOW, len(even)))
            smooth, kept = power, 1.0
            _, scatter, _ = _fitted(power, window, window - 2, is_closed)
        count = _FINER * len(even) if is_closed else _FINER * (len(even) - 1) + 1
        angles = even[0] + step / _FINER * np.arange(count)
        fine = np.sqrt(np.maximum(_spline(even, smooth, is_closed, angles), 0))
        return cls(angles, fine, np.interp(angles, even, scatter), kept, is_closed)

    @property
    def step(self) -> float:
        return float(self.angles[1] - self.angles[0])

    def index_of(self, angle: float) -> int | None:
        """Of the nearest point, unless the curve does not reach that direction."""
        index = int((angle - self.angles[0] + self.step / 2) % TURN / self.step)
        if self.is_closed:
            return index % len(self.angles)
        return index if index < len(self.angles) else None

    def outwards(self, start: int, direction: int) -> NDArray[np.intp]:
        """The indices from `start` to the curve's end, or once round."""
        indices = start + direction * np.arange(len(self.angles))
        if self.is_closed:
            return indices % len(self.angles)
        return indices[(indices >= 0) & (indices < len(self.angles))]


def _odd(count: float) -> int:
    return 2 * int((count - 1) / 2) + 1


def _even_angles(theta: Floats, is_closed: bool) -> Floats:
    """The same angles if they are even. If not, the steps are those of the finely sampled part."""
    span = TURN if is_closed else float(np.ptp(theta))
    steps = round(span / np.quantile(np.diff(theta), 0.25))
    steps = min(steps, max(_MOST_STEPS, len(theta)))
    return np.asarray(theta[0] + span / steps * np.arange(steps if is_closed else steps + 1))


def _spline(theta: Floats, values: Floats, is_closed: bool, at: Floats) -> Floats:
    if len(at) == len(theta) and np.abs(at - theta).max() < 1e-9:
        return values
    if is_closed:
        turns, indices = np.divmod(
            np.arange(-_WRAPPED_POINTS, len(theta) + _WRAPPED_POINTS), len(theta)
        )
        theta, values = theta[indices] + TURN * turns, values[indices]
    degree = min(_SPLINE_DEGREE, _odd(len(theta) - 1))
    return np.asarray(scipy.interpolate.make_interp_spline(theta, values, degree)(at))


@cache
def _polynomials(window: int, degree: int) -> Floats:
    """Orthonormal columns."""
    columns = np.polynomial.legendre.legvander(np.linspace(-1, 1, window), degree)
    return np.asarray(np.linalg.qr(columns)[0])


def _fitted(
    power: Floats, window: int, degree: int, is_closed: bool
) -> tuple[Floats, Floats, float]:
    """A running polynomial's values, the scatter round it, and the share of noise that it keeps."""
    basis, half = _polynomials(window, degree), window // 2
    weights = basis @ basis[half]
    if is_closed:
        smooth = np.correlate(np.pad(power, half, "wrap"), weights)
        left = power - smooth
    else:
        first, last = basis.T @ power[:window], basis.T @ power[-window:]
        inner = np.correlate(power, weights)
        smooth = np.concatenate([basis[:half] @ first, inner, basis[-half:] @ last])
        left = np.pad((power - smooth)[half:-half], half, "reflect")

    def around(values: Floats) -> Floats:
        padded = np.pad(values, half, "wrap" if is_closed else "reflect")
        return np.correlate(padded, np.hanning(window + 2)[1:-1])

    # A stray field s changes a power P by 2·Re(s·√P), whose variance is 2·P·|s|².
    variance = around(left**2) / (1 - weights[half])
    scatter = np.sqrt(variance / np.maximum(2 * around(power), np.finfo(float).tiny))
    return smooth, scatter, math.sqrt(weights[half])
