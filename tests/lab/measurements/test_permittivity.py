from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import lab
from lab.examples import FOLDER
from tests import kit
from tests.trials import roots


def codes(result):
    return {finding.code for finding in result.findings}


def solve(method, sample, layers, **keys):
    result = kit.job(analysis="permittivity", method=method, sample=sample, layers=layers, **keys)
    rows = result.tables["permittivity"]
    return result, rows, rows["eps_real"] - 1j * rows["eps_loss"]


def two_port(eps, metres, frequency, angle=0.0, offsets=(0, 0), noise=1e-4):
    """By tmm, with air before and behind."""
    reflection, insertion = kit.slab([(eps, metres)], frequency, angle)

    def air(length):
        return np.exp(-2j * np.pi * frequency / kit.C * np.cos(angle) * length)

    through = insertion * air(metres + sum(offsets))
    traces = (reflection * air(2 * offsets[0]), through, through, reflection * air(2 * offsets[1]))
    return kit.touchstone(
        "s.s2p", frequency, *(t + kit.noise(noise, len(t), i) for i, t in enumerate(traces))
    )


def test_random_stacks_come_out_on_the_right_root_with_an_honest_uncertainty():
    shares = roots.percentages(sum(map(roots.one_stack, range(12)), Counter()))
    assert shares["ours"] >= 99 > shares["the published start"] > shares["a fixed start"]
    assert shares["fair and reliable"] >= 95
    assert shares["beyond five"] <= 0.5
    assert 90 <= shares["within two"] <= 99


def test_a_stack_on_the_reference_plate_with_leakage_and_path_loss():
    f, eps = roots.FREQUENCY, 6 + 13 / (1 + 1j * roots.FREQUENCY / 7e9)
    path, leak = 0.03 * np.exp(-2j * np.pi * f * 7e-9), 0.01 * np.exp(-2j * np.pi * f * 2e-9)
    face = roots.tmm_reflection([(3 - 0.1j + 0 * f, 1e-3), (eps, 5e-3)]) * np.exp(
        4j * np.pi * f / kit.C * 6e-3
    )
    files = {
        name: kit.touchstone(f"{name}.s1p", f, leak + path * value)
        for name, value in (("metal", -1), ("empty", 0))
    }
    sample = kit.touchstone("sample.s1p", f, leak + path * face)
    _, rows, found = solve(
        "reflection", sample, [kit.layer(3, 0.1 / 3, 1), kit.unknown(5)], **files
    )
    assert np.abs(found / eps - 1).max() < 1e-4
    assert rows["reliable"].mean() > 0.98


@pytest.mark.parametrize(
    ("eps", "millimetres", "band"),
    [
        (4.7 - 0.25j, 18, (75, 90)),
        (1.9 - 0.002j, 3, (75, 90)),
        (9.8 - 0.003j, 25, (8, 12)),
        (2.5 - 0.002j, 150, (0.3, 8)),
    ],
)
@pytest.mark.parametrize("method", ["transmission", "nist"])
def test_thick_samples_need_no_start_value(method, eps, millimetres, band):
    f = np.linspace(*band, 201) * 1e9
    _, rows, found = solve(method, two_port(eps, millimetres / 1000, f), [kit.unknown(millimetres)])
    assert np.abs(found / eps - 1).max() < 2e-3
    assert rows["reliable"].all()


def test_nist_in_a_waveguide_needs_only_the_sum_of_the_offsets():
    f = np.linspace(8.2e9, 12.4e9, 101)
    sample = two_port(6.3 - 0.1j, 0.006, f, np.arcsin(kit.C / f / 0.04572), (0.08, 0.07))
    keys = {"fixture": {"waveguide": "22.86 mm"}, "offsets": ["50 mm", "100 mm"]}
    result, _, _ = solve("nist", sample, [kit.unknown(6)], **keys)
    assert result.tables["summary"]["eps_real"][0] == pytest.approx(6.3, abs=1e-3)
    assert result.tables["summary"]["tan_delta"][0] == pytest.approx(0.1 / 6.3, abs=2e-4)


@pytest.mark.parametrize(
    ("keys", "warned"), [({}, True), ({"fixture": {"waveguide": "WR-90"}}, False)]
)
def test_a_forgotten_waveguide_is_noticed(keys, warned):
    f = np.linspace(8.2e9, 12.4e9, 101)
    sample = two_port(4.3 - 0.09j, 0.012, f, np.arcsin(kit.C / f / 0.04572), (0.01, 0.02))
    result, rows, _ = solve("nist", sample, [kit.unknown(12)], offsets=["10 mm", "20 mm"], **keys)
    assert ("fixture-wrong" in codes(result)) == warned
    assert result.trusted != warned
    assert rows["reliable"].any() != warned


def test_a_file_saved_without_correction_is_doubted_in_every_row():
    sample = Path(two_port(4 - 0.04j, 0.005, np.linspace(8e9, 12e9, 41)))
    sample.write_text("! S21(OFF)\n" + sample.read_text())
    result, rows, _ = solve("nist", sample.name, [kit.unknown(5)])
    assert "correction-was-off" in codes(result)
    assert not rows["reliable"].any()
    assert result.tables["summary"]["reliable_points"][0] == 0
    assert result.tables["summary"]["eps_real"][0] == pytest.approx(4, abs=1e-3)


@pytest.mark.parametrize("millimetres", [2, 40])
def test_nrw_finds_eps_and_mu_of_a_misplaced_sample(millimetres):
    f = np.linspace(2e9, 8e9, 121)
    k, eps, mu = 2 * np.pi * f / kit.C, 12 - 0.3j, 1.2 + 1 / (1 + 1j * f / 9e9)
    face = (np.sqrt(mu / eps) - 1) / (np.sqrt(mu / eps) + 1)
    bulk = np.exp(-1j * k * np.sqrt(eps * mu) * millimetres / 1000)
    r, t = (
        face * (1 - bulk**2) / (1 - face**2 * bulk**2),
        bulk * (1 - face**2) / (1 - face**2 * bulk**2),
    )
    one, two = np.exp(-1j * k * 0.001), np.exp(-1j * k * 0.004)
    sample = kit.touchstone("s.s2p", f, r * one**2, t * one * two, t * one * two, r * two**2)
    _, rows, found = solve(
        "nrw", sample, [kit.unknown(millimetres)], fixture="coax", offsets=["0 mm", "5 mm"]
    )
    assert np.allclose(found, eps)
    assert np.allclose(rows["mu_real"] - 1j * rows["mu_loss"], mu)


def test_nrw_marks_its_half_wave_points():
    f = np.linspace(1e9, 8e9, 281)
    _, rows, found = solve("nrw", two_port(2.5 - 0.001j, 0.03, f, noise=1e-3), [kit.unknown(30)])
    assert not rows["reliable"][np.abs(f - kit.C / (0.06 * 2.5**0.5)).argmin()]
    assert np.abs(found - 2.5)[rows["reliable"]].max() < 0.05
    assert rows["reliable"].mean() > 0.6


def test_the_report_says_what_s21_was_taken_to_mean():
    f = np.linspace(75e9, 90e9, 51)
    sample = kit.touchstone("s.s2p", f, s21=kit.slab([(1.91, 3.16e-3)], f)[1])
    result, _, found = solve("transmission", sample, [kit.unknown(3.16)], reference="insertion")
    assert np.allclose(found, 1.91)
    assert "reference: insertion" in Path("out/report.html").read_text("utf-8")
    assert not result.warnings


def test_negative_loss_is_reported_as_found():
    f = np.linspace(8e9, 12e9, 101)
    sample = kit.touchstone(
        "s.s2p", f, s21=1.01 * kit.slab([(2.2, 5e-3)], f)[1] + kit.noise(1e-4, 101)
    )
    result, rows, _ = solve("transmission", sample, [kit.unknown(5)], reference="insertion")
    assert (rows["eps_loss"] < 0).all()
    assert "negative-loss" in codes(result)


@pytest.mark.draws
def test_a_band_too_narrow_to_choose_a_branch_says_so_and_takes_a_hint():
    f = np.linspace(80e9, 80.02e9, 41)
    sample = two_port(4.7 - 0.2j, 0.018, f, noise=3e-4)
    result, rows, _ = solve("transmission", sample, [kit.unknown(18)])
    assert not rows["reliable"].any()
    assert {"branch-ambiguous", "no-reliable-point"} <= codes(result)
    for hint in ({"start": 4.6}, {"branch": 10}):
        _, rows, found = solve("transmission", sample, [kit.unknown(18)], **hint)
        assert np.allclose(found, 4.7 - 0.2j, atol=0.01)
        assert rows["reliable"].all()


def test_a_stated_thickness_uncertainty_is_what_that_error_does():
    sample = two_port(4 - 0.04j, 0.005, np.linspace(8e9, 12e9, 41), noise=0)
    _, rows, _ = solve("nist", sample, [kit.unknown(5, u_thickness="0.01 mm")])
    _, exact, _ = solve("nist", sample, [kit.unknown(5)])
    _, _, shifted = solve("nist", sample, [kit.unknown(5.01)])
    added = np.sqrt(rows["u_eps_real"] ** 2 - exact["u_eps_real"] ** 2)
    assert added == pytest.approx(np.abs(shifted.real - 4), rel=0.03)


def test_a_sweep_without_the_parameters_is_refused_by_name():
    sample = kit.touchstone("s.s2p", np.linspace(1e9, 2e9, 11), 0.1, 0.9)
    with pytest.raises(lab.InputError, match=r"s\.s2p has no measured S12"):
        solve("nist", sample, [kit.unknown(5)])


@pytest.mark.draws
def test_the_reflectivity_example_returns_its_absorber_and_its_fr4():
    lab.run(FOLDER / "reflectivity.yaml", out="run", sim=True)
    rows = np.genfromtxt(
        "run/results/permittivity.csv", delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    absorber = 6 + 13 / (1 + 1j * roots.FREQUENCY / 7e9)
    for name, truth, tolerance in (("absorber", absorber, 0.01), ("fr4", 4.4 - 0.088j, 0.02)):
        own = rows[rows["sample"] == name]
        error = np.abs((own["eps_real"] - 1j * own["eps_loss"]) / truth - 1)
        assert error[own["reliable"] == 1].max() < tolerance
        assert own["reliable"].mean() > 0.9
    loss = np.genfromtxt("run/results/reflectivity.csv", delimiter=",", names=True)[:161]
    expected = -20 * np.log10(np.abs(roots.tmm_reflection([(absorber, 3e-3)])))
    assert loss["return_loss_db"] == pytest.approx(expected, abs=0.05)
    assert loss["floor_db"].max() < -60
