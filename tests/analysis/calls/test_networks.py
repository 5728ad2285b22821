"""A permittivity from scikit-rf's own media, however they are referenced or misstated."""

from functools import partial

import pytest
import skrf
from skrf.media import Freespace, RectangularWaveguide

import analysis

BAND = skrf.Frequency(8.2, 12.4, 41, "GHz")
AIR = partial(Freespace, BAND)
GUIDE = partial(RectangularWaveguide, BAND, a=22.86e-3, b=10.16e-3, rho=None)
FR4 = 4.3 - 0.08j


def slab(medium, eps, millimetres):
    return medium(ep_r=eps, z0_port=medium().z0).line(millimetres, "mm")


def doubts(result):
    return [one.code for one in result.findings if one.level == "doubt"]


@pytest.mark.parametrize(
    ("network", "fixture", "eps"),
    [
        (slab(AIR, FR4, 3), "free-space", FR4),
        (AIR(ep_r=FR4).line(3, "mm"), "free-space", FR4),
        (AIR(ep_r=4.3).line(3, "mm"), "free-space", 4.3),
        pytest.param(
            GUIDE(ep_r=4.3 - 1j).line(3, "mm"),
            "WR-90",
            4.3 - 1j,
            marks=pytest.mark.skipif(
                not GUIDE(ep_r=4.3 - 1j).gamma.real.any(),
                reason="this scikit-rf's waveguide leaves a filling's loss out",
            ),
        ),
    ],
)
def test_a_network_is_referred_to_the_empty_line(network, fixture, eps):
    found = analysis.permittivity(network, thickness=0.003, method="nrw", fixture=fixture)
    assert found.trusted
    assert found.eps == pytest.approx(eps, abs=1e-4)


def test_a_samples_own_impedance_is_refused_where_it_cannot_be_undone():
    own = AIR(ep_r=FR4).line(3, "mm")
    stated = {"thickness": 0.003, "method": "transmission", "reference": "faces"}
    with pytest.raises(analysis.DataError, match="or give `line_ohms`"):
        analysis.permittivity(own, fixture="coax", **stated)
    with pytest.raises(analysis.DataError, match="or give the whole two-port"):
        analysis.permittivity(own.s21, fixture="free-space", **stated)


def test_a_thin_samples_s21_alone_shows_a_wrong_reference_or_fixture_in_exact_data():
    measure = partial(analysis.permittivity, method="transmission", reference="faces")
    ratio = slab(AIR, FR4, 1.6).s21 / AIR().line(1.6, "mm").s21
    assert doubts(measure(ratio, thickness=0.0016, fixture="free-space")) == ["reference-wrong"]
    ptfe = slab(GUIDE, 2.1 - 0.001j, 2).s21
    assert doubts(measure(ptfe, thickness=0.002, fixture="free-space")) == ["fixture-wrong"]
    sound = measure(ptfe, thickness=0.002, fixture="WR-90")
    assert {one.level for one in sound.findings} == {"note"}
    assert sound.median.real == pytest.approx(2.1)


def test_a_delay_that_the_steps_cannot_resolve_is_doubted():
    network = slab(AIR, 2.6 - 0.01j, 6)
    found = analysis.permittivity(network, thickness=0.3, method="nist", fixture="free-space")
    assert "delay-unresolved" in doubts(found)
