"""Cuts as they are being measured."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Complexes, Floats
from analysis.units import decibels


def draw_raw_cuts(
    theta: Floats, phi: Floats, fields: Mapping[str, Complexes], figure: Figure
) -> None:
    """Each field is shaped (θ, φ). NaN is left blank."""
    axes = figure.subplots()
    for name, cuts in fields.items():
        for at, cut in zip(np.degrees(phi), cuts.T, strict=True):
            axes.plot(np.degrees(theta), decibels(cut), ".-", label=f"φ = {at:g}°, {name}")
    axes.set(xlabel="θ (deg)", ylabel="Level (dB)")
    axes.legend(fontsize="small")
