import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lab
from analysis import Layer, wall_response
from lab.examples import FOLDER
from sim.fields.fresnel import Sheet, stack_response
from tests import kit

F = np.array([1e9, 7e9, 23e9])
stacks = st.lists(
    st.tuples(st.floats(1, 15), st.floats(0, 0.5), st.floats(1e-4, 8e-3)), min_size=1, max_size=6
)


@given(stacks, st.floats(0, 1.55), st.booleans())
def test_analysis_and_simulator_each_agree_with_tmm(stack, angle, parallel):
    pairs = [(eps * (1 - 1j * loss), d) for eps, loss, d in stack]
    expected = kit.slab(pairs, F, angle, "p" if parallel else "s")
    wall = wall_response([Layer(d, eps) for eps, d in pairs], F, angle, "tm" if parallel else "te")
    assert np.allclose([wall.reflection, wall.insertion], expected, rtol=0, atol=1e-9)
    sheets = [Sheet(d, lambda f, eps=eps: eps + 0 * f, np.ones_like) for eps, d in pairs]
    assert np.allclose(stack_response(sheets, F, angle, parallel), expected, rtol=0, atol=1e-9)


def test_a_magnetic_layer_on_metal_is_a_shorted_line():
    eps, mu, d = 9 - 1j, 2 - 1.5j, 2e-3
    impedance = 1j * np.sqrt(mu / eps) * np.tan(2 * np.pi * F / kit.C * np.sqrt(eps * mu) * d)
    found = wall_response([Layer(d, eps, mu)], F, on_metal=True).reflection
    assert np.allclose(found, (impedance - 1) / (impedance + 1))


def test_swapping_eps_and_mu_swaps_the_polarisations():
    te = wall_response([Layer(3e-3, 5 - 1j, 2 - 0.3j)], F, 0.7, "te")
    tm = wall_response([Layer(3e-3, 2 - 0.3j, 5 - 1j)], F, 0.7, "tm")
    assert np.allclose([te.insertion, te.reflection], [tm.insertion, -tm.reflection])


def test_a_thick_lossy_wall_does_not_overflow():
    n, k = np.sqrt(20 - 20j), 2 * np.pi * 40e9 / kit.C
    with pytest.warns(UserWarning, match="2 m thick"):
        wall = wall_response([Layer(2.0, n**2)], 40e9)
    assert wall.reflection == pytest.approx((1 - n) / (1 + n))
    faces = 20 * np.log10(abs(4 * n / (1 + n) ** 2))
    assert wall.transmission_db == pytest.approx(faces + 20 / np.log(10) * k * n.imag * 2)


@pytest.mark.parametrize("polarization", ["te", "tm"])
def test_a_lossless_wall_keeps_its_power_up_to_grazing(polarization):
    layers = [Layer(2e-3, 4), Layer(5e-3, 1), Layer(1e-3, 3)]
    wall = wall_response(layers, 1e10, np.radians([89, 89.999, 90]), polarization)
    assert np.allclose(np.abs(wall.reflection) ** 2 + np.abs(wall.insertion) ** 2, 1)


@pytest.mark.parametrize(
    ("example", "polarization", "edges"),
    [
        ("half-wave", "te", [12.6, 15.1]),
        ("five-layer", "te", [1, 3.0, 12.3, 19.2]),
        ("five-layer", "tm", [1, 19.2]),
    ],
)
def test_the_published_walls_have_their_bands(example, polarization, edges):
    bands = lab.analyze(FOLDER / f"wall-{example}.yaml", "out").tables["bands"]
    own = bands["polarization"] == polarization
    found = np.column_stack([bands["start_hz"][own], bands["stop_hz"][own]]).ravel() / 1e9
    assert found == pytest.approx(edges, abs=0.1)  # published in steps of 0.1 GHz


def test_the_optimiser_finds_the_half_wave():
    goal = {
        "band": ["9.99 GHz", "10.01 GHz"],
        "vary": [{"layers": 1, "between": ["3 mm", "12 mm"]}],
    }
    result = kit.job(
        analysis="wall",
        layers=[kit.layer(3.42, 0.0004, 4)],
        frequency="10 GHz",
        angle="65 deg",
        optimize=goal,
    )
    assert result.tables["layers"]["thickness_mm"][0] == pytest.approx(0.3102 * 29.979, abs=0.01)
    assert result.tables["wall"]["transmission_db"].min() > -0.05


def test_a_named_material_is_refused_outside_its_band():
    with pytest.raises(lab.InputError, match="brick covers 1 GHz to 40 GHz"):
        kit.job(
            analysis="wall", layers=[{"material": "brick", "thickness": "1 cm"}], frequency="60 GHz"
        )
