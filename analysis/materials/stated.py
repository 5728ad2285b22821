"""Whether the ε or μ that a user states for a layer is one that a passive material can have."""

import numpy as np

from analysis.arrays import Complexes
from analysis.findings import Finding, doubt, warning
from analysis.materials.causal import LOWEST

# Both are values of tan δ, and judgements.
_MEASURING_ERROR = 0.02  # the most gain that noise puts into single rows of a measured table
_LEAST_LOSS_BELOW_AIR = 0.01


def check_stated(name: str, symbol: str, values: Complexes) -> list[Finding]:
    """`name` is the file or the layer, and `symbol` is ε or μ."""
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
            found.append(warning("layer-gains", f"{text}. So little may be a measurement's noise."))
    if np.mean((values.real < LOWEST) & (np.abs(gain) < _LEAST_LOSS_BELOW_AIR)) > 0.5:
        text = (
            f"In {name}, {symbol}′ is below that of air and has no loss, as in no material. It "
            "must be the relative value."
        )
        found.append(doubt("layer-below-air", text))
    return found
