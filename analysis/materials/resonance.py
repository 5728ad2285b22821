"""One resonance of ε within the band, as a tuned absorber or a metamaterial has."""

from dataclasses import replace

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.materials.causal import CausalFit, Fitting, Resonance
from analysis.ripple import FAIR_CALIBRATION_ERROR
from analysis.slips import fits_better

_PLACES = 15
_DAMPINGS = (0.02, 0.15, 1.0)
_MOST_TRIES = 60
_ROUGHLY = 1e-3  # in the logarithms of the frequency and the damping


def with_resonance(fitting: Fitting, plain: CausalFit, values: Complexes) -> CausalFit:
    """The fit with a resonance if that is decisively better, and else `plain`.

    `values` are the exact solutions at the fitting's frequencies, shaped (constant, frequency).
    """
    if not fits_better(0, plain.misfit, FAIR_CALIBRATION_ERROR):
        return plain

    def fit(logarithms: Floats, rounds: int) -> CausalFit:
        resonance = Resonance(*np.exp(logarithms))
        return replace(fitting, resonance=resonance).best(values[None], rounds)[0][1]

    def misfit(logarithms: Floats) -> float:
        return fit(logarithms, rounds=1).misfit

    places = np.linspace(*plain.band, _PLACES)
    start = min((np.log([place, damping]) for place in places for damping in _DAMPINGS), key=misfit)
    low, high = np.log([plain.band, (min(_DAMPINGS) / 2, max(_DAMPINGS))]).T
    steps = np.diag([np.log1p(np.ptp(places) / _PLACES / np.exp(start[0])), 0.5])
    refined = scipy.optimize.minimize(
        misfit,
        start,
        method="Nelder-Mead",
        bounds=scipy.optimize.Bounds(low, high),
        options={
            "maxfev": _MOST_TRIES,
            "xatol": _ROUGHLY,
            "initial_simplex": np.vstack([start, start + steps]),
        },
    )
    # One that is wider than the band shows as no resonance, and could excuse a wrong branch.
    if np.exp(refined.x).prod() > np.ptp(plain.band):
        return plain
    found = fit(refined.x, rounds=4)
    return found if fits_better(found.misfit, plain.misfit, FAIR_CALIBRATION_ERROR) else plain
