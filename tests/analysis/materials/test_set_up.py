"""Whether a permittivity job tells that its set-up is not as stated, and is right when it is."""

from pathlib import Path

import numpy as np
import pytest

from analysis import DataError, Layer, wall_response
from analysis.materials.branches import physical_branch
from analysis.materials.specimen import Observable, Specimen
from analysis.materials.stack import StatedLayer
from tests import kit
from tests.trials.mistakes import materials
from tests.trials.mistakes.trial import outcome

X_BAND = np.linspace(8.2e9, 12.4e9, 43)
WR90 = (kit.C / 0.04572 / X_BAND) ** 2


def two_port(eps, millimetres, mu=1, sine2=0.0, offsets=(0, 0), f=X_BAND):
    r, t = materials.respond([(eps, mu, millimetres / 1000)], f, sine2)
    one, two = (np.exp(-2j * np.pi * f / kit.C * np.sqrt(1 - sine2) * x / 1000) for x in offsets)
    traces = {"S11": r * one**2, "S21": t * one * two, "S12": t * one * two, "S22": r * two**2}
    return {name: v + kit.noise(1e-3, len(f), n) for n, (name, v) in enumerate(traces.items())}


def solve(method, traces, layer, f=X_BAND, slip=None, ohms=50, **keys):
    sample = materials.write(Path("s.s2p" if "S21" in traces else "s.s1p"), f, traces, slip, ohms)
    return kit.job(analysis="permittivity", method=method, sample=sample, layers=[layer], **keys)


def figure(result, column="eps_real"):
    return result.tables["summary"][column][0]


def only(traces, *names):
    return {name: traces[name] for name in names}


FR4 = two_port(4.3 - 0.09j, 3)
ON_METAL = materials.respond([(6 - 2j, 1, 3e-3)], X_BAND, 0.0, -1.0)[0]
_AIR = np.exp(-2j * np.pi * X_BAND / kit.C * 9e-3 * 0.5**0.5)
OBLIQUE = {"S21": kit.slab([(2.6, 9e-3)], X_BAND, np.pi / 4, "p")[1] * _AIR}
SLIPS = {
    "thickness-wrong": ("transmission", FR4, kit.unknown(6), {}, "3 mm"),
    "fixture-wrong": ("transmission", two_port(2.2, 5, sine2=WR90), kit.unknown(5), {}, "wr90"),
    "reference-wrong": ("nist", FR4, kit.unknown(3), {"reference": "insertion"}, "faces"),
    "phase-reversed": ("nrw", FR4, kit.unknown(3), {"slip": "phase sign"}, "conjugate"),
    "phase-in-radians": ("nist", FR4, kit.unknown(3), {"slip": "radians"}, "radians"),
    "sample-magnetic": ("nist", two_port(6, 2, 1.6 - 0.5j), kit.unknown(2), {}, "nrw"),
    "incidence-wrong": ("transmission", OBLIQUE, kit.unknown(9), {"angle": "45 deg"}, "tm"),
    "reflection-normalised": ("reflection", {"S11": -ON_METAL}, kit.unknown(3), {}, "+1"),
    "offsets-wrong": ("nist", two_port(4.3, 3, offsets=(1, 1)), kit.unknown(3), {}, "2 mm more"),
}


@pytest.mark.parametrize("code", SLIPS)
def test_a_slip_is_named_first_and_leaves_no_point_reliable(code):
    method, traces, layer, keys, words = SLIPS[code]
    result = solve(method, traces, layer, **keys)
    assert (result.concerns[0].code, result.concerns[0].level) == (code, "doubt")
    assert words in result.verdict
    assert figure(result, "reliable_points") == 0


def test_the_advice_on_the_sign_of_the_phase_gives_the_right_answer():
    result = solve("nrw", FR4, kit.unknown(3), slip="phase sign", conjugate=True)
    assert result.trusted
    assert figure(result) == pytest.approx(4.3, abs=0.01)


def test_a_renormalised_file_is_doubted_until_the_line_is_stated():
    traces = materials.renormalised(FR4, 75)
    assert "75 Ω" in solve("nrw", traces, kit.unknown(3), ohms=75).verdict
    result = solve("nrw", traces, kit.unknown(3), ohms=75, line_ohms=50)
    assert result.trusted
    assert [figure(result), figure(result, "mu_real")] == pytest.approx([4.3, 1], abs=0.01)


def test_a_lone_reflection_that_nothing_explains_is_only_a_warning():
    traces = only(FR4, "S21") | {"S11": 0.3 + 0.25 * np.exp(-2j * np.pi * X_BAND * 0.6e-9)}
    result = solve("transmission", traces, kit.unknown(3))
    assert [found.code for found in result.concerns] == ["reflection-poor"]
    assert result.trusted


@pytest.mark.parametrize("method", ["transmission", "nrw"])
def test_a_resonant_material_is_no_slip(method):
    eps = 4 + 0.3 / (1 - (X_BAND / 10e9) ** 2 + 0.1j * X_BAND / 10e9)
    result = solve(method, two_port(eps, 2), kit.unknown(2))
    assert [found.code for found in result.concerns] == ["material-resonates"]
    assert "10 GHz" in result.warnings[0]
    assert result.tables["permittivity"]["u_eps_real"].max() < 0.03


@pytest.mark.parametrize("offsets", [(25, 15), (3, 37), (20, 20)])
def test_nrw_finds_the_samples_place(offsets):
    traces = two_port(6 - 0.3j, 2, 1.5 - 0.4j, offsets=offsets)
    result = solve("nrw", traces, kit.unknown(2), offsets=["20 mm", "20 mm"])
    assert [figure(result), figure(result, "mu_real")] == pytest.approx([6, 1.5], abs=0.01)
    assert result.trusted


def test_ripple_does_not_favour_a_high_branch():
    f = np.linspace(0.5e9, 18e9, 101)
    s11 = materials.respond([(2.6, 1, 4e-3)], f, 0.0, -1.0)[0] + 0.1 * np.exp(-2j * np.pi * f / 2e9)
    assert figure(solve("reflection", {"S11": s11}, kit.unknown(4), f)) == pytest.approx(2.6, 0.05)


@pytest.mark.parametrize(("slope", "is_ambiguous"), [(0.22, True), (0.03, False)])
def test_a_branch_must_win_decisively_if_the_sample_is_uneven(slope, is_ambiguous):
    """The next branch differs by 0.57 rad at the band's edges, and the delay leans towards it."""
    f = np.linspace(75e9, 90e9, 61)
    s21 = materials.respond([(4.5 - 0.05j, 1, 0.018)], f, 0.0)[1]
    s21 = s21 * np.exp(1j * slope * np.linspace(-1, 1, len(f)))
    specimen = Specimen(f, [StatedLayer(0.018, np.nan)], unknown=0)
    [branch] = physical_branch(specimen.equation(Observable.TRANSMISSION, s21)).branches
    assert (branch.rival is not None) == is_ambiguous


def test_a_stated_uncertainty_of_the_offsets_is_what_that_error_does():
    traces = two_port(4.3 - 0.09j, 5, offsets=(10, 20))
    exact = solve("nist", traces, kit.unknown(5), offsets=["10 mm", "20 mm"])
    moved = figure(solve("nist", traces, kit.unknown(5), offsets=["10 mm", "20.1 mm"])) - 4.3
    stated = solve("nist", traces, kit.unknown(5), offsets=["10 mm", "20 mm"], u_offsets="0.1 mm")
    assert figure(stated, "u_eps_real") == pytest.approx(2**0.5 * abs(moved), rel=0.1)
    assert "thickness and offsets taken as exact" in exact.headlines[0][1]


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("reliable", "101", []),
        ("reliable", "000", ["layer-unreliable"]),
        ("mu_r", "222", ["layer-mu-ignored"]),
    ],
)
def test_nothing_that_a_table_says_is_dropped_in_silence(column, values, expected):
    rows = zip((8, 10, 12), (4, 4 if expected else 40, 4), values, strict=True)
    lines = [f"{f}e9,{eps},0,{value}" for f, eps, value in rows]
    Path("t.csv").write_text("\n".join([f"frequency_hz,eps_real,eps_loss,{column}", *lines]))
    layers = [{"table": "t.csv", "thickness": "5 mm"}]
    result = kit.job(analysis="wall", layers=layers, frequency="10 GHz")
    assert [found.code for found in result.concerns] == expected
    level = 20 * np.log10(abs(kit.slab([(4, 5e-3)], np.array([1e10]))[1][0]))
    assert result.tables["wall"]["transmission_db"][0] == pytest.approx(level)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_branch_counts_wavelengths_with_the_known_mu(order):
    millimetres = 1000 * (order + 0.85) * kit.C / X_BAND[0] / 12**0.5
    layer = kit.unknown(millimetres, mu=3)
    result = solve("transmission", two_port(4 - 0.1j, millimetres, 3), layer, branch=order)
    assert figure(result) == pytest.approx(4, abs=0.01)


def test_the_uncertainty_covers_ripple_and_is_never_nil():
    smooth = materials.respond([(4.3 - 0.09j, 1, 5e-3)], X_BAND, 0.0)[1]
    assert figure(solve("transmission", {"S21": smooth}, kit.unknown(5)), "u_eps_real") > 1e-3
    rippled = {"S21": smooth + 0.01 * np.exp(-2j * np.pi * X_BAND * 1.3e-9)}
    result = solve("transmission", rippled, kit.unknown(5))
    rows = result.tables["permittivity"]
    assert 0.8 < np.sqrt(np.mean(((rows["eps_real"] - 4.3) / rows["u_eps_real"]) ** 2)) < 1.2
    assert result.trusted
    assert f"± {figure(result, 'u_eps_real'):.2g}" in result.headlines[0][0]


@pytest.mark.parametrize("method", materials.METHODS)
def test_a_random_sound_set_up_is_trusted_and_covered(method):
    sound, _ = outcome(materials, method, seed=1)
    assert not sound.doubts
    assert sound.covered(of_headline=False) > 0.8


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("4,0.4 4,0.4 4,0.4", []),
        ("4,-0.4 4,-0.4 4,-0.4", [("layer-gains", "doubt")]),
        ("4,0.01 4,-0.01 4,0.01", [("layer-rows-gain", "warning")]),
        ("3.5e-11,0 3.5e-11,0 3.5e-11,0", [("layer-below-air", "doubt")]),
        ("12,0.4 9,0.4 7,0.4", [("layer-not-causal", "warning")]),
    ],
)
def test_a_table_is_held_to_physics(rows, expected):
    lines = [f"{f}e9,{row}" for f, row in zip((4, 10, 18), rows.split(), strict=True)]
    Path("t.csv").write_text("\n".join(["frequency_hz,eps_real,eps_loss", *lines]))
    layers = [{"table": "t.csv", "thickness": "5 mm"}]
    result = kit.job(analysis="wall", layers=layers, frequency="10 GHz")
    assert [(found.code, found.level) for found in result.concerns] == expected


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"polarization": "TE"}, "'te' or 'tm'"),
        ({"angle": 45}, "radians"),
        ({"frequency": -1e9}, "hertz"),
        ({"on_metal": "air"}, "True or False"),
        ({"layers": [Layer(-0.005, 4)]}, "thickness of layer 1"),
        ({"layers": [(0.005, 4)]}, "Layer"),
    ],
)
def test_wall_response_refuses_what_it_does_not_understand(keys, words):
    with pytest.raises(DataError, match=words):
        wall_response(**{"layers": [Layer(0.005, 4)], "frequency": 1e10} | keys)


@pytest.mark.parametrize("method", ["transmission", "nist", "nrw", "reflection"])
@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_few_frequencies_are_enough_with_a_start(method, count):
    traces = {name: trace[:count] for name, trace in FR4.items()}
    keys = {"backing": "air"} if method == "reflection" else {}
    result = solve(method, traces, kit.unknown(3), X_BAND[:count], start=4, **keys)
    assert figure(result) == pytest.approx(4.3, abs=0.1)
