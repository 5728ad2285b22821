"""Wigner's d(n, m, s; θ) for s = ±1, as Fourier series in θ.

With Δ(n, k, m) = d(n, k, m; π/2), the series is

    d(n, m, s; θ) = j^(s−m) · Σ Δ(n, k, m)·Δ(n, k, s)·exp(−jkθ),        k from −n to n.

It has only cosines for an odd order m, and only sines for an even one. One real table, for s = 1
and m ≥ 0, serves every grid and frequency, because

    d(n, m, −s; θ) = (−1)^(n+m)·d(n, m, s; π − θ),        d(n, −m, −s) = (−1)^(m−s)·d(n, m, s).

Arrays are shaped (s, m, ...), with s in the order of `HANDS`, and m rising from −M to M.
"""

import threading
from collections.abc import Iterator

import numpy as np
import scipy
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError

HANDS = (1, -1)
"""The values of s."""
MOST_DEGREES = 720
"""What steps of 0.25° carry. The table then takes 1.5 GB, and grows as the cube."""
_SPARE_DEGREES = 8  # so that the table is not built anew for each frequency of a rising band


def orders(most: int) -> NDArray[np.intp]:
    return np.arange(-most, most + 1)


def waves(order: int, theta: Floats, degree: int) -> Floats:
    """The cosines or sines of kθ of which that order's series consist, shaped (θ, k)."""
    angles = np.outer(theta, np.arange(degree + 1))
    return np.asarray(np.cos(angles) if order % 2 else np.sin(angles))


class SmallD:
    """d(n, m, s; θ) at some angles, and up to some degree."""

    def __init__(self, theta: Floats, degree: int) -> None:
        self._degree, self._table = degree, _table(degree)
        self._waves = [waves(order, theta, degree) for order in (0, 1)]
        self._alternating = (-1.0) ** np.arange(degree + 1)

    def of(self, order: int, hand: int) -> Floats:
        """Shaped (θ, n), with n from the order, which must not be negative."""
        series = self._table.of_order(order, self._degree)
        if hand < 0:
            series = -series * np.outer(self._alternating[order:], self._alternating)
        return np.asarray(self._waves[order % 2] @ series.T)


def to_series(coefficients: Complexes) -> Complexes:
    """The series of Σₙ a(s, m, n)·d(n, m, s; θ): from (s, m, n) to (s, m, k)."""
    return _through_table(coefficients, sums_degrees=True)


def from_moments(moments: Complexes) -> Complexes:
    """∫ f·d(n, m, s; θ), from the integrals of f with each wave: (s, m, k) to (s, m, n)."""
    return _through_table(moments, sums_degrees=False)


def _through_table(given: Complexes, sums_degrees: bool) -> Complexes:
    """For each |m|, one real matrix product serves both s, both signs of m, and Re and Im."""
    most, degree = given.shape[1] // 2, given.shape[2] - 1
    table = _table(degree)
    alternating = (-1.0) ** np.arange(degree + 1)
    rising, falling = given[:, most:], given[:, most::-1]
    # The last two columns are mirrored about the equator, which multiplies by −(−1)^(n+k).
    columns = np.stack(
        [rising[0], falling[1], rising[1] * alternating, falling[0] * alternating], axis=-1
    )
    results = np.zeros_like(columns, order="C")
    reals, real_results = np.ascontiguousarray(columns).view(float), results.view(float)
    for order in range(min(most, degree) + 1):
        matrix = table.of_order(order, degree)
        if sums_degrees:
            real_results[order] = matrix.T @ reals[order, order:]
        else:
            real_results[order, order:] = matrix @ reals[order]
    results[..., 2:] *= -alternating[:, None]
    results[::2, :, 1::2] *= -1  # the negative even orders
    found = np.empty(given.shape, complex)
    found[1, most::-1], found[0, most::-1] = results[..., 1], results[..., 3]
    found[0, most:], found[1, most:] = results[..., 0], results[..., 2]
    return found


class _Table:
    """The series of d(n, m, 1; θ): a row for each m ≥ 0 and n ≥ m, and a column for each k."""

    def __init__(self, degree: int) -> None:
        self.degree = degree
        m = np.arange(degree + 1)
        counts = degree + 1 - m
        self._first_rows = np.cumsum(counts) - counts
        self._rows = np.zeros((counts.sum(), degree + 1))
        signs = np.where(m % 4 < 2, 1.0, -1.0) * np.where(m % 2, 1, -1)
        for n, delta in enumerate(_deltas(degree), start=1):
            series = 2 * signs[: n + 1, None] * delta.T * delta[:, 1]
            series[:, 0] /= 2
            self._rows[self._first_rows[: n + 1] + n - m[: n + 1], : n + 1] = series

    def of_order(self, order: int, degree: int) -> Floats:
        """Shaped (n, k), with n from `order` to `degree`."""
        first = self._first_rows[order]
        return self._rows[first : first + degree + 1 - order, : degree + 1]


def _deltas(degree: int) -> Iterator[Floats]:
    """Δ(n, k, m) for n from 1, shaped (k, m) with both from 0 to n. It is stable as n rises."""
    gammaln = scipy.special.gammaln
    before, now = np.zeros((0, 0)), np.ones((1, 1))
    for n in range(1, degree + 1):
        k = np.arange(n + 1)
        new = np.empty((n + 1, n + 1))
        inner = -(2 * n - 1) * np.outer(k[:n], k[:n]) * now
        roots = np.sqrt((n - 1) ** 2 - k[: n - 1] ** 2)
        inner[:-1, :-1] -= n * np.outer(roots, roots) * before
        roots = np.sqrt(n**2 - k[:n] ** 2)
        new[:n, :n] = inner / (max(n - 1, 1) * np.outer(roots, roots))
        log_binomials = gammaln(2 * n + 1) - gammaln(n + k + 1) - gammaln(n - k + 1)
        new[:, n] = np.exp(log_binomials / 2 - n * np.log(2))
        new[n] = (-1.0) ** (n - k) * new[:, n]
        yield new
        before, now = now, new


_lock = threading.Lock()
_largest: list[_Table] = []


def _table(degree: int) -> _Table:
    """The one table that all threads share. It is replaced when a larger is needed."""
    if degree > MOST_DEGREES:
        raise DataError(
            f"That takes {degree} degrees of modes, above the limit of {MOST_DEGREES}. Check the "
            "antenna's size and the frequency."
        )
    with _lock:
        if not _largest or _largest[0].degree < degree:
            _largest.clear()
            _largest.append(_Table(degree + _SPARE_DEGREES))
        return _largest[0]
