"""The manual's examples give the truth, and show themselves."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import skrf
from matplotlib import pyplot

import analysis
from tests.analysis.calls.conftest import EXAMPLES, PAGE

RESULTS = [
    "material",
    "plates",
    "antenna",
    "all_round",
    "belt",
    "cuts",
    "target",
    "predicted",
    "radome",
]


def test_a_permittivity_from_a_network_takes_fifteen_lines_and_nothing_but_the_library():
    assert len(EXAMPLES[0].splitlines()) <= 15
    script = (
        "import sys, analysis; assert 'numpy' not in sys.modules\n"
        "sys.modules.update(dict.fromkeys(['lab', 'yaml', 'pydantic', 'matplotlib']))\n"
        f"[getattr(analysis, name) for name in analysis.__all__]\n{EXAMPLES[0]}"
    )
    ran = subprocess.run([sys.executable, "-c", script], cwd=PAGE.parents[1], capture_output=True)
    assert ran.returncode == 0, ran.stderr
    trusted, real, tan_delta = ran.stdout.split()[-3:]
    assert trusted == b"True"
    assert (float(real), float(tan_delta)) == pytest.approx((4.3, 0.08 / 4.3), rel=1e-6)


def test_plates_and_radomes_give_what_was_put_in(shown):
    assert shown.plates["sheet"].permittivity.eps == pytest.approx(2.3 - 0.01j, abs=1e-6)
    assert shown.radome.loss_db == pytest.approx([-20 * np.log10(abs(0.8 - 0.4j))], abs=1e-6)
    assert shown.radome.phase_delay == pytest.approx([-np.angle(0.8 - 0.4j)], abs=1e-6)
    flat = analysis.wall_response([analysis.Layer(0.0075, 4 - 0.04j)], 10e9)
    assert shown.predicted.transmission == pytest.approx(abs(flat.insertion) ** 2, abs=0.01)


def test_plane_cylinder_and_cut_give_the_arrays_beam(shown):
    theta = np.radians(np.arange(0, 40, 0.01))
    e = shown.radiated(1e3 * np.stack([0 * theta, np.sin(theta), np.cos(theta)], -1))[:, 0]
    width = 2 * theta[(abs(e) < abs(e[0]) / np.sqrt(2)).argmax()]
    for found in (shown.antenna, shown.belt):
        beam = found.beam(10e9)
        assert abs(beam.widths[1] - width) < max(2 * beam.u_widths[1], 1e-3)
        on_axis = 20 * np.log10(abs(found.ludwig3(0, 0)[0]))
        assert on_axis == pytest.approx(beam.directivity_dbi, abs=0.05)
    assert shown.antenna.valid([0, 1.5], 0).tolist() == [True, False]
    assert shown.cuts.beam().width.value == pytest.approx(width, rel=0.01)


def test_the_sphere_gives_the_directivity_of_two_dipoles(shown):
    """A quarter wave apart and in quadrature, they have twice that of one."""
    assert shown.all_round.beam().directivity_dbi == pytest.approx(10 * np.log10(3), abs=0.01)


def test_two_antennas_give_their_gain_from_a_network():
    band = skrf.Frequency(9, 11, 41, "GHz")
    wavelength = 299_792_458 / band.f
    s21 = (
        10 ** ((15 - 3 / 2) / 10) * wavelength / (4 * np.pi * 3) * np.exp(-6j * np.pi / wavelength)
    )
    link = skrf.Network(frequency=band, s=s21[:, None, None] * [[0, 1], [1, 0]])
    found = analysis.pattern_cuts(link, aperture=0.09, distance=3, gain="two-antennas", cables=3)
    assert found.trusted
    assert found.gain_dbi == pytest.approx(np.full(41, 15), abs=0.01)


def test_a_list_of_scans_is_a_band_in_any_order(shown):
    lower = replace(shown.cut, frequency=9e9, fields={"co": shown.cut.fields["co"] / 10})
    found = analysis.pattern_cuts([shown.cut, lower], aperture=0.06)
    assert found.frequencies.tolist() == [9e9, 10e9]
    assert found.beam(10e9).level_db.value - found.beam(9e9).level_db.value == pytest.approx(20)


def test_a_small_ball_has_rayleighs_cross_section(shown):
    radius = 0.001
    rayleigh = 10 * np.log10(9 * np.pi * radius**2 * (209.58 * radius) ** 4)
    assert shown.target.peak().dbsm == pytest.approx(rayleigh, abs=0.1)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_its_verdict_first_and_gives_every_table(shown, name):
    found = getattr(shown, name)
    assert repr(found).startswith("Trusted")
    assert len(repr(found)) < 1500
    assert found._repr_html_().index("Trusted") < found._repr_html_().index(found.title)
    for table, rows in found.tables.items():
        assert list(found.dataframe(table)) == list(rows)
        assert set(found.dataset(table).variables) == set(rows)
    assert found.plot().lines
    pyplot.close("all")


def test_a_name_stays_text_in_a_notebook(shown):
    sweeps = {name.replace("sheet", "<script>"): one for name, one in shown.sweeps.items()}
    found = analysis.calibrate_plates(sweeps, frequency=shown.frequency, standards=shown.standards)
    assert "&lt;script&gt;" in found._repr_html_()
    assert "<script>" not in found._repr_html_()
