"""The picture of a sample's reflectivity."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.calibration.reflectivity import Reflectivity
from analysis.units import decibels
from lab.reports.result import Plot

_LOWEST_DB = -120  # so that a floor of zero does not set the scale


def reflectivity_plot(
    name: str, frequency: Floats, found: Reflectivity, nominal: Complexes | None
) -> Plot:
    return Plot(f"{name}: reflectivity.", partial(_draw, frequency, found, nominal))


def _draw(
    frequency: Floats, found: Reflectivity, nominal: Complexes | None, figure: Figure
) -> None:
    axes, gigahertz = figure.subplots(), frequency / 1e9
    axes.plot(gigahertz, _level(found.value), color="C0", label="Measured")
    background = _level(found.background)
    axes.plot(gigahertz, background, color="0.7", label="Background, before subtraction")
    axes.plot(gigahertz, _level(found.floor), ":", color="0.4", label="Floor")
    if nominal is not None:
        axes.plot(gigahertz, _level(nominal), "--", color="C1", label="Nominal")
    axes.set(xlabel="Frequency (GHz)", ylabel="Against the metal plate (dB)")
    axes.legend()


def _level(amplitude: ArrayLike) -> Floats:
    return np.maximum(decibels(amplitude), _LOWEST_DB)
