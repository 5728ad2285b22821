"""Alternate rows that are shifted against each other, by backlash or lag in a serpentine scan."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes
from analysis.planar.scan import Scan
from analysis.planar.sources import SourceFit

_LAGS = np.linspace(-3, 3, 121)  # in steps: those that are tried; a judgement
_SHORTEST_ROW = 8  # points; a shorter row has next to nothing left once it is shifted


@dataclass(frozen=True)
class RowLag:
    along: str
    """The axis along which the rows run, x or y."""
    length: float
    corrected: Scan


def row_lags(fit: SourceFit) -> list[RowLag]:
    """For rows along x and along y, the shift that best aligns them with the sources' field.

    That field is smooth from row to row, and so lies midway between the two sets of rows.
    """
    if min(len(fit.scan.x), len(fit.scan.y)) < _SHORTEST_ROW:
        return []
    along_x = _along_x(fit.scan, fit.explained)
    length, corrected = _along_x(_transposed(fit.scan), _transposed(fit.explained))
    return [RowLag("x", *along_x), RowLag("y", length, _transposed(corrected))]


def _along_x(scan: Scan, smooth: Scan) -> tuple[float, Scan]:
    count = len(scan.x)
    spectra = _row_spectra(scan)
    per_step = np.pi * np.fft.fftfreq(2 * count)  # each row's phase, for a lag of one step
    products = (spectra * _row_spectra(smooth).conj()).sum(axis=0)
    # The odd rows move the other way, which conjugates their turn of phase.
    together = products[:, ::2].sum(axis=1) + products[:, 1::2].sum(axis=1).conj()
    lag = float(_LAGS[(np.exp(1j * np.outer(_LAGS, per_step)) @ together).real.argmax()])

    turns = np.exp(1j * lag * np.outer(per_step, (-1) ** np.arange(len(scan.y))))
    lost = math.ceil(abs(lag) / 2)  # at either end, where a shifted row has no readings
    kept = slice(lost, count - lost)
    fields = dict(zip(scan.fields, np.fft.ifft(spectra * turns, axis=1)[:, kept], strict=True))
    return abs(lag) * scan.steps[0], replace(scan, x=scan.x[kept], fields=fields)


def _row_spectra(scan: Scan) -> Complexes:
    """Padded, so that a shifted row does not wrap."""
    return np.fft.fft(list(scan.fields.values()), 2 * len(scan.x), axis=1)


def _transposed(scan: Scan) -> Scan:
    fields = {name: field.T for name, field in scan.fields.items()}
    return replace(scan, x=scan.y, y=scan.x, fields=fields)
