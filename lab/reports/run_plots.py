"""The plots that any run can have: its raw sweeps, and its drift."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.units import decibels, degrees

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_POINTS = 10  # below this each gets a marker, since one point makes no line
_LEAST_MARGIN_DB, _LEAST_MARGIN_DEG = 0.01, 0.1  # so that noise does not fill the frame


def draw_traces(
    frequencies: Floats, traces: Mapping[str, Complexes], parameter: str, figure: "Figure"
) -> None:
    level, phase = figure.subplots(1, 2)
    marker = "o" if len(frequencies) < _FEW_POINTS else ""
    for name, trace in traces.items():
        level.plot(frequencies / 1e9, decibels(trace), marker=marker, label=name)
        phase.plot(frequencies / 1e9, degrees(trace), marker=marker)
    level.set(xlabel="Frequency (GHz)", ylabel=f"|{parameter}| (dB)")
    phase.set(xlabel="Frequency (GHz)", ylabel="Phase (°)")
    level.legend()


def draw_drift(
    seconds: Floats, gain_db: Floats, phase_deg: Floats, suspect: Flags, figure: "Figure"
) -> None:
    """`suspect` has one value for each interval between two visits."""
    minutes = seconds / 60
    gain, phase = figure.subplots(1, 2)
    for axes, curve, label, least_margin in (
        (gain, gain_db, "Gain (dB)", _LEAST_MARGIN_DB),
        (phase, phase_deg, "Phase (°)", _LEAST_MARGIN_DEG),
    ):
        axes.plot(minutes, curve, "o-", markersize=3)
        margin = max(least_margin, np.ptp(curve) / 10)
        axes.set(xlabel="Time (min)", ylabel=label)
        axes.set_ylim(curve.min() - margin, curve.max() + margin)
        for index in np.flatnonzero(suspect):
            axes.axvspan(
                minutes[index], minutes[index + 1], color="tab:red", alpha=0.15, linewidth=0
            )
