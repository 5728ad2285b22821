"""The shared tables and plots, on a pattern that no scan made."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from analysis.calls.antenna.tables import beam_headlines, cuts_table, summary_table
from analysis.patterns.beam import find_beam
from analysis.patterns.gain import Radiation
from lab.measurements.pattern.plots import band_plot, pattern_plots
from tests.analysis.patterns.kit import disc


def drawn(plot):
    figure = Figure()
    plot.draw(figure)
    return {axes.get_title(): axes for axes in figure.axes}


def test_a_beam_behind_is_tabulated_and_drawn():
    pattern = disc(130, 270, right_handed=True, last_valid_deg=160)
    radiation = Radiation(pattern, find_beam(pattern, "rhcp"), gain_scale=10)
    summary = summary_table(radiation, np.radians(160))
    assert summary["peak_theta_deg"] == pytest.approx([130], abs=0.01)
    assert summary["peak_phi_deg"] == pytest.approx([270], abs=0.01)
    assert summary["axial_ratio_db"] == pytest.approx([0], abs=1e-6)
    assert beam_headlines(radiation)[0] == ("20 dBi", "gain at 10 GHz")

    cuts = cuts_table(radiation)
    cut_panels, peak_panels, map_panels = map(drawn, pattern_plots(radiation, cuts))
    for panel in (cut_panels["φ = 90°"], drawn(band_plot(cuts))["φ = 90°"]):
        theta, level = panel.lines[0].get_data()
        assert theta[np.nanargmax(level)] == -130
    assert cut_panels["φ = 90°"].get_xlim() == (-180, 180)
    for panel in peak_panels.values():
        offset, level = panel.lines[0].get_data()
        assert (offset[level.argmax()], level.max()) == pytest.approx((0, 0), abs=1e-6)

    behind = map_panels["Co-polar, behind"].images[0].get_array()
    v, u = np.linspace(-1, 1, len(behind))[[*np.unravel_index(behind.argmax(), behind.shape)]]
    assert (u, v) == pytest.approx((0, -np.sin(np.radians(130))), abs=0.01)
    assert behind.max() == pytest.approx(0, abs=0.05)
    assert map_panels["Co-polar, in front"].images[0].get_array().max() < -10
