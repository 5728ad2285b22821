"""What a first-order probe reads of each mode, and the way back.

Such a probe's pattern has only the orders ±1, so it mixes nothing but the two hands of one mode:

    b(s, m, n) = Σₜ M(n, s, t)·a(t, m, n)
    M(n, s, t) = (1/4j) ∫ T(θ)·d(n, s, t; θ)·p(t, s; θ)·sin θ dθ
    T(θ) = Σ (−j)ˡ·(2l + 1)·hₗ(kR)·Pₗ(cos θ)

Here p(t, s; θ) is the order s of the probe's hand t, and h is the spherical Hankel function of the
second kind. Echoes between the probe and the antenna are ignored.

h grows quickly beyond l = kR, and would blow up any roughness in p. So p is replaced by the fewest
modes that fit it ahead of the probe. The antenna lies nowhere else, and behind the probe a model is
poor and a measured pattern is often missing. The modes are fewest about the probe's own phase
centre, so they are taken there, and R is counted to that point.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.patterns.directions import Directions
from analysis.patterns.polarization import to_theta_phi
from analysis.patterns.probes import ProbeModel
from analysis.spherical.modes import Modes
from analysis.spherical.series import real_product, to_hands
from analysis.spherical.wigner import HANDS, SmallD

_THETA = np.radians(np.arange(0.5, 90))
_PHI = np.radians(np.arange(0, 360, 15))
_RING_WEIGHTS = np.sqrt(np.sin(_THETA) * np.radians(1))
_AHEAD = Directions.of_angles(_THETA[:, None], _PHI)
_PAIRS = tuple(product(range(2), range(2)))  # the indices of s and t
_NODES_ROUNDED_TO = 32  # so that a band's frequencies share their tables
# These are judgements. Misfits are shares of the probe's power.
_MOST_DEGREES = 40  # a horn of ten wavelengths
_CLOSE_FIT = 1e-8
_FAIR_FIT = 1e-2
_FURTHER_DEGREES = 4  # if so many do not halve a fair fit's misfit, what is left is noise
_DAMPING = 1e-8  # keeps the fit from making a far stronger field behind the probe than ahead


@dataclass(frozen=True, eq=False)
class FirstOrderProbe:
    """A probe at one frequency, as modes of the orders ±1."""

    coefficients: Complexes
    """Those of p(t, s; θ), shaped (s, t, n), with n from 1."""
    setback: float
    """k times the way back along the axis, from the pattern's phase reference to the modes'."""
    _sampled: Complexes
    """The two hands of the probe's pattern, where that is known, shaped (t, θ, φ)."""

    @classmethod
    def of(cls, probe: ProbeModel, frequency: float) -> "FirstOrderProbe":
        ludwig = np.asarray(probe.pattern(frequency, _AHEAD.u, _AHEAD.v, _AHEAD.w), complex)
        known = np.flatnonzero(ludwig.any(axis=(0, 2)))  # a file's is zero beyond its last θ
        if not known.size:
            raise DataError("The probe's pattern is zero wherever it looks ahead.")
        sampled = to_hands(to_theta_phi(ludwig, _PHI))[:, : known[-1] + 1]
        setback = _setback(sampled)
        sampled *= np.exp(1j * setback * np.cos(_THETA[: sampled.shape[1], None]))
        first_orders = sampled @ np.exp(-1j * np.outer(_PHI, HANDS)) / len(_PHI)
        return cls(_fewest_modes(first_orders.transpose(2, 0, 1)), setback, sampled)

    @property
    def degree(self) -> int:
        return int(self.coefficients.shape[-1])

    @property
    def known_angle(self) -> float:
        """How far from its boresight the probe's pattern is known, up to 90°."""
        return float(np.radians(self._sampled.shape[1]))

    def misfit(self, angle: float) -> float:
        """The share of the probe's field within that angle that its modes do not hold, as an rms.

        It is mostly other orders than ±1, which go uncorrected.
        """
        fitted = np.zeros_like(self._sampled)
        for s, t in _PAIRS:
            functions = _probe_functions()[int(s != t)][: fitted.shape[1], : self.degree]
            fitted[t] += np.outer(functions @ self.coefficients[s, t], np.exp(1j * HANDS[s] * _PHI))
        return self._share(self._sampled - fitted, angle)

    def lopsidedness(self, angle: float) -> float:
        """Likewise the share that has even orders, and so does not reverse under a half turn."""
        return self._share((self._sampled + np.roll(self._sampled, len(_PHI) // 2, -1)) / 2, angle)

    def _share(self, part: Complexes, angle: float) -> float:
        is_inside = np.maximum(angle, _THETA[0]) >= _THETA
        weights = (_RING_WEIGHTS * is_inside)[: part.shape[1], None]
        return float(np.linalg.norm(part * weights) / np.linalg.norm(self._sampled * weights))

    def response(self, electrical_radius: float, degree: int) -> Complexes:
        """M(n, s, t) at the distance kR, with n from 1 to `degree`."""
        highest = degree + self.degree
        weights, legendre, functions = _nodes(-(-highest // _NODES_ROUNDED_TO) * _NODES_ROUNDED_TO)
        ell, n = np.arange(highest + 1), np.arange(1, degree + 1)
        x = electrical_radius + self.setback
        if x <= 0:
            raise DataError(
                "The probe's pattern has its phase centre beyond the middle of the sphere. Check "
                "its phase reference, its sign of phase, and the scan's radius."
            )
        hankel = scipy.special.spherical_jn(ell, x) - 1j * scipy.special.spherical_yn(ell, x)
        # The other terms integrate to zero, but for rounding errors that a large h would amplify.
        counts = np.abs(n[:, None] - ell) <= self.degree
        terms = np.where(counts, (-1j) ** (ell % 4) * (2 * ell + 1) * hankel, 0)
        kernels = real_product(legendre[:, : highest + 1], terms.T)  # T for each n, shaped (θ, n)
        response = np.empty((degree, 2, 2), complex)
        for s, t in _PAIRS:
            small_d = functions[int(s != t)]
            pattern = small_d[:, : self.degree] @ self.coefficients[s, t]
            response[:, s, t] = (weights * pattern) @ (kernels * small_d[:, :degree]) / 4j
        return response


def corrected(read: Modes, response: Complexes) -> Modes:
    """The far field's modes a, from the readings' modes b."""
    inverse = np.zeros((read.degree + 1, 2, 2), complex)
    inverse[1:] = np.linalg.pinv(response[: read.degree])
    b = read.coefficients
    return Modes(np.array([inverse[:, t, 0] * b[0] + inverse[:, t, 1] * b[1] for t in (0, 1)]))


def _setback(sampled: Complexes) -> float:
    """The mean slope of the phase against −cos θ, weighted by power. A null's jump of π is none."""
    steps = (sampled[:, 1:] * sampled[:, :-1].conj()).sum(axis=(0, 2))
    drops = -np.diff(np.cos(_THETA[: sampled.shape[1]]))
    return float(steps.imag.sum() / (np.abs(steps) @ drops or 1))


def _fewest_modes(first_orders: Complexes) -> Complexes:
    """From p(t, s; θ), shaped (s, t, θ). One QR factorisation gives the fits of every degree."""
    count = first_orders.shape[-1]
    given = first_orders * _RING_WEIGHTS[:count]
    factors = _factors(count)
    parts = np.array([given[s, t] @ factors[int(s != t)][0] for s, t in _PAIRS])
    misfits = 1 - (np.abs(parts) ** 2).sum(axis=0).cumsum() / (np.vdot(given, given).real or 1)
    further = np.append(misfits[_FURTHER_DEGREES:], misfits[-1:].repeat(_FURTHER_DEGREES))
    is_at_floor = (further > misfits / 2) & (misfits < max(_FAIR_FIT, 2 * misfits[-1]))
    degree = int(np.argmax((misfits < _CLOSE_FIT) | is_at_floor)) + 1
    coefficients = np.empty((2, 2, degree), complex)
    for (s, t), part in zip(_PAIRS, parts, strict=True):
        triangle = factors[int(s != t)][1][:degree, :degree]
        coefficients[s, t] = scipy.linalg.solve_triangular(triangle, part[:degree])
    return coefficients


def _first_order_functions(theta: Floats, degree: int) -> list[Floats]:
    """d(n, s, t; θ) for s = t and for s ≠ t, shaped (θ, n), with n from 1."""
    small_d = SmallD(theta, degree)
    return [small_d.of(1, hand) for hand in HANDS]


@lru_cache(maxsize=1)
def _probe_functions() -> list[Floats]:
    return _first_order_functions(_THETA, _MOST_DEGREES)


@lru_cache(maxsize=4)
def _factors(count: int) -> list[tuple[Floats, Floats]]:
    """Q and R of the damped fit to the first `count` angles, for s = t and for s ≠ t."""
    damping = np.diag(np.sqrt(_DAMPING / (np.arange(_MOST_DEGREES) + 1.5)))
    factors = []
    for functions in _probe_functions():
        q, r = np.linalg.qr(np.vstack([(functions * _RING_WEIGHTS[:, None])[:count], damping]))
        factors.append((q[:count], r))
    return factors


@lru_cache(maxsize=4)
def _nodes(highest: int) -> tuple[Floats, Floats, list[Floats]]:
    """Gauss-Legendre weights, Pₗ and the first-order functions, for l up to `highest`."""
    cosines, weights = scipy.special.roots_legendre(highest + 1)
    legendre = np.asarray(np.polynomial.legendre.legvander(cosines, highest), float)
    return weights, legendre, _first_order_functions(np.arccos(cosines), highest)
