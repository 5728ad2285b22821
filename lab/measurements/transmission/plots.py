"""Pictures of a calibrated sample."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Complexes, Floats
from analysis.calibration.transmission import GatedResponses
from analysis.calls.plates.results import CalibratedSample
from analysis.units import decibels, degrees
from lab.reports.result import Plot

_FEW_POINTS = 10  # with fewer, each gets a marker
_WIDEST_BAND = 90  # in dB or degrees, so that a dead point does not set the scale


def sample_plots(sample: CalibratedSample) -> list[Plot]:
    label = sample.plate.label
    caption = f"{label}: calibrated, with a band of twice its uncertainty, and the plain ratio."
    plots = [Plot(caption, partial(_draw_transmission, sample))]
    if gate := sample.transmission.gate:
        caption = f"{label}: the responses in time. The shaded part is kept."
        plots.append(Plot(caption, partial(_draw_gate, gate), height=2.6))
    return plots


def _draw_transmission(sample: CalibratedSample, figure: Figure) -> None:
    found = sample.transmission
    limit_db, limit_phase = sample.plate.limits or (None, None)
    unwrapped = np.degrees(found.unwrapped_phase)

    def phase(value: Complexes) -> Floats:
        """In degrees, on the same turn as the calibrated curve."""
        return np.asarray(unwrapped + degrees(value * found.value.conj()))

    left, right = figure.subplots(1, 2)
    _draw_panel(left, sample, decibels, found.u_db, limit_db or 0)
    _draw_panel(right, sample, phase, np.degrees(found.u_phase), np.degrees(limit_phase or 0))
    left.set(xlabel="Frequency (GHz)", ylabel="Magnitude (dB)")
    right.set(xlabel="Frequency (GHz)", ylabel="Phase (°)")
    right.legend()


def _draw_panel(
    axes: Axes,
    sample: CalibratedSample,
    quantity: Callable[[Complexes], Floats],
    u: Floats,
    limit: float,
) -> None:
    gigahertz = sample.frequency / 1e9
    marker = "o" if len(gigahertz) < _FEW_POINTS else ""
    curve, plain = quantity(sample.transmission.value), quantity(sample.plain_ratio)
    axes.plot(gigahertz, plain, color="0.65", marker=marker, label="Plain ratio")
    band = np.minimum(2 * u, _WIDEST_BAND)
    axes.fill_between(gigahertz, curve - band, curve + band, alpha=0.25, linewidth=0)
    axes.plot(gigahertz, curve, color="C0", marker=marker, label="Calibrated")
    outside = sample.transmission.outside_standards
    if outside.any():
        axes.plot(
            gigahertz[outside], curve[outside], "x", color="C3", markersize=4, label="Extrapolated"
        )
    if sample.nominal is not None:
        nominal = quantity(sample.nominal)
        axes.plot(gigahertz, nominal, "--", color="C1", label="Nominal")
        if limit:
            axes.plot(gigahertz, nominal - limit, ":", color="C1")
            axes.plot(gigahertz, nominal + limit, ":", color="C1", label="Limits")


def _draw_gate(gate: GatedResponses, figure: Figure) -> None:
    axes = figure.subplots()
    for profile, name in ((gate.thru, "Thru"), (gate.sample, "Sample")):
        nanoseconds = 1e9 * profile.offsets(gate.thru.peak)
        level = decibels(np.sqrt(profile.power / gate.thru.power.max()))
        order = nanoseconds.argsort()
        axes.plot(nanoseconds[order], level[order], label=name)
    half_span = 1e9 * gate.span / 2
    axes.axvspan(-half_span, half_span, color="C2", alpha=0.15, linewidth=0)
    axes.set(xlabel="Delay after the direct path (ns)", ylabel="dB", ylim=(-100, 5))
    axes.legend()
