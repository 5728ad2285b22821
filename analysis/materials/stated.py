"""Whether a layer's table of ε and μ is one that a passive material can have."""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.findings import Finding, doubt, warning
from analysis.materials.causal import LOWEST, Fitting
from analysis.materials.points import fitted_of

# Both are values of tan δ, and judgements.
_MEASURING_ERROR = 0.02  # the most gain that noise puts into single rows of a measured table
_LEAST_LOSS_BELOW_AIR = 0.01
_MOST_MISFIT = 0.05  # of a causal fit, as a share


def check_table(name: str, frequency: Floats, constants: Complexes) -> list[Finding]:
    """`constants` is ε, or ε and μ, shaped (constant, frequency)."""
    pairs = zip("εμ", constants, strict=False)
    found = [one for symbol, values in pairs for one in _check_passive(name, symbol, values)]
    return found or _check_causal(name, frequency, constants)


def _check_causal(name: str, frequency: Floats, constants: Complexes) -> list[Finding]:
    at = fitted_of(len(frequency))
    at = at[frequency[at] > 0]
    if not at.size:
        return []
    rows = constants[:, at]
    fitting = Fitting(frequency[at], lambda values: values, rows, np.abs(rows))
    misfit = fitting.best(rows[None])[0][1].misfit
    if misfit <= _MOST_MISFIT:
        return []
    text = (
        f"In {name}, the real part changes by {100 * misfit:.0f} % more than the loss explains. "
        "Unless the material resonates, check that the loss is ε″ or μ″, and not tan δ."
    )
    return [warning("layer-not-causal", text)]


def _check_passive(name: str, symbol: str, values: Complexes) -> list[Finding]:
    gain = values.imag / np.maximum(np.abs(values), np.finfo(float).tiny)
    found = []
    if (gain > 0).any():
        text = (
            f"In {name}, {symbol}″ is negative in {(gain > 0).sum()} of {gain.size} rows, which is "
            f"gain. With {symbol} = {symbol}′ − j{symbol}″, a loss is positive"
        )
        if np.median(gain) > 0 or gain.max() > _MEASURING_ERROR:
            found.append(doubt("layer-gains", f"{text}: check its sign."))
        else:
            found.append(
                warning("layer-rows-gain", f"{text}. So little may be a measurement's noise.")
            )
    if np.mean((values.real < LOWEST) & (np.abs(gain) < _LEAST_LOSS_BELOW_AIR)) > 0.5:
        text = (
            f"In {name}, {symbol}′ is below that of air and has no loss, as in no material. It "
            "must be the relative value."
        )
        found.append(doubt("layer-below-air", text))
    return found
