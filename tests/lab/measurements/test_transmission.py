import numpy as np
import pytest

import lab
from tests import kit
from tests.trials.mistakes import plates as family
from tests.trials.mistakes.trial import outcome

F = np.linspace(3e8, 1e9, 301)
SEED = 12
PTFE, FR4 = (2.1, 0.0002), (4.4, 0.02)


def codes(result):
    return [finding.code for finding in result.findings]


def insertion(material, millimetres, frequency=F, *incidence):
    eps, tan_delta = material
    return kit.slab([(eps * (1 - 1j * tan_delta), millimetres / 1000)], frequency, *incidence)[1]


def measured(name, value, noise=0.0, seed=0):
    """Through a bilinear bench of the test's own."""
    ripple = np.exp(-2j * np.pi * F * 9e-9)
    s21 = (0.1 * value + 0.03 * ripple) / (1 - 0.2 * value / ripple) + kit.noise(
        noise, len(F), seed
    )
    return kit.touchstone(f"{name}.s2p", F, s21=s21)


def standard(material, millimetres, noise=0.0, true=None, **more):
    name, layers = f"e{material[0]}-{millimetres}", [kit.layer(*material, millimetres, **more)]
    file = measured(name, insertion(material, true or millimetres), noise, round(10 * millimetres))
    return {"file": file, "layers": layers if millimetres else []}


def calibrate(standards, value, noise=0.0, **sample):
    samples = [{"name": "s", "file": measured("s", value, noise, 999), **sample}]
    result = kit.job(analysis="transmission", standards=standards, samples=samples)
    rows = result.tables["transmission"]
    found = 10 ** (rows["magnitude_db"] / 20) * np.exp(1j * np.radians(rows["phase_deg"]))
    return result, rows, np.log(found / value)


@pytest.mark.parametrize(
    ("material", "millimetres", "outside"), [(PTFE, 8, False), (PTFE, 5.1, False), (FR4, 7, True)]
)
def test_a_bilinear_bench_drops_out_and_extrapolation_is_marked(material, millimetres, outside):
    result, rows, error = calibrate(
        [standard(PTFE, d) for d in (0, 5, 10)], insertion(material, millimetres)
    )
    assert np.abs(error).max() < 1e-9
    assert (rows["extrapolated"] == outside).all()
    assert ("outside-standards" in codes(result)) == outside
    assert result.trusted != outside


@pytest.mark.parametrize(("material", "millimetres"), [(PTFE, 8), (FR4, 7)])
def test_each_sample_gets_the_standards_of_its_kind(material, millimetres):
    standards = [standard(PTFE, 0), *(standard(m, d) for m in (FR4, PTFE) for d in (5, 10))]
    result, rows, _ = calibrate(standards, insertion(material, millimetres))
    assert result.shown[0][1]["Standards"] == [f"e2.1-0, e{material[0]}-5, e{material[0]}-10"]
    assert not rows["extrapolated"].any()
    assert codes(result).count("model-check") == 2


def test_a_spare_standard_puts_a_model_error_into_the_uncertainty():
    standards = [
        standard(PTFE, 0),
        standard(PTFE, 5),
        standard(PTFE, 10, true=10.3),
        standard(PTFE, 14),
    ]
    _, rows, error = calibrate(standards, insertion(PTFE, 7))
    assert np.median(np.degrees(np.abs(error.imag)) / rows["u_phase_deg"]) < 10
    assert rows["u_phase_deg"].min() > 1e-3


@pytest.fixture
def no_drift(monkeypatch):
    monkeypatch.setattr("analysis.calls.plates.call.LEAST_CALIBRATION_ERROR", 0)


def test_files_cannot_show_that_nothing_drifted():
    _, rows, _ = calibrate([standard(PTFE, d) for d in (0, 5, 10)], insertion(PTFE, 8))
    assert np.radians(np.median(rows["u_phase_deg"])) == pytest.approx(1e-3, rel=0.2)


def test_the_uncertainty_from_noise_is_what_noise_does(no_drift):
    _, rows, error = calibrate(
        [standard(PTFE, d, 1e-5) for d in (0, 5, 10)], insertion(PTFE, 12), 1e-5
    )
    assert np.std(np.degrees(error.imag) / rows["u_phase_deg"]) == pytest.approx(1, abs=0.25)


def test_the_uncertainty_from_a_thickness_is_what_that_error_does(no_drift):
    standards = [
        standard(PTFE, 0),
        standard(PTFE, 5),
        standard(PTFE, 10, true=10.02, u_thickness="0.02 mm"),
    ]
    _, rows, error = calibrate(standards, insertion(PTFE, 8))
    assert rows["u_phase_deg"] == pytest.approx(np.degrees(np.abs(error.imag)), rel=0.03)


def test_plates_of_one_material_share_its_error(no_drift):
    standards = [standard(PTFE, d, u_eps="1 %") for d in (0, 5, 10)]
    _, rows, _ = calibrate(standards, insertion(PTFE, 8))
    shift = np.angle(insertion((2.121, 0.0002), 8) / insertion(PTFE, 8), deg=True)
    assert rows["u_phase_deg"] == pytest.approx(np.abs(shift), rel=0.02)


def test_standards_that_are_too_alike_are_refused_by_name():
    with pytest.raises(lab.InputError, match=r"'e2\.1-5' and 'e2\.1-5\.02' are too alike"):
        calibrate([standard(PTFE, d) for d in (0, 5, 5.02)], insertion(PTFE, 8))
    twice = [standard(PTFE, 0), standard(PTFE, 5), standard(PTFE, 10, true=5)]
    with pytest.raises(lab.InputError, match="too alike as measured"):
        calibrate(twice, insertion(PTFE, 8))


@pytest.mark.parametrize(("nominal", "passed"), [(8.1, True), (9, False)])
def test_limits_pass_or_fail(nominal, passed):
    limits = {"nominal": [kit.layer(*PTFE, nominal)], "limits": {"phase": "0.2 deg"}}
    result, _, _ = calibrate([standard(PTFE, d) for d in (0, 5, 10)], insertion(PTFE, 8), **limits)
    assert result.tables["limits"]["passed"].tolist() == [passed]
    assert ("limits-failed" in codes(result)) != passed
    assert result.trusted  # a sample that fails has still been measured well


def test_the_plain_ratio_is_doubted_and_leaves_no_reliable_permittivity():
    sample = {"file": measured("s", insertion(PTFE, 8)), "layers": [kit.unknown(8)]}
    result = kit.job(
        analysis="transmission", method="thru", standards=[standard(PTFE, 0)], samples=[sample]
    )
    assert "thru-only" in codes(result)
    assert not result.trusted
    assert result.tables["transmission"]["extrapolated"].all()
    assert not result.tables["permittivity"]["reliable"].any()


def test_a_standard_that_is_a_little_off_widens_the_uncertainty_and_is_no_doubt():
    standards = [standard(FR4, 0), standard(FR4, 15), standard(FR4, 30, true=31.2)]
    result, rows, error = calibrate(standards, insertion(FR4, 25))
    assert result.trusted
    assert "standards-imperfect" in codes(result)
    assert 0.5 < np.median(np.degrees(np.abs(error.imag)) / rows["u_phase_deg"]) < 2


def test_a_standard_measured_as_a_sample_is_doubted_unless_it_is_meant():
    def again(**keys):
        standards = [standard(PTFE, d, 1e-5) for d in (0, 5, 10)]
        return calibrate(standards, insertion(PTFE, 10), 1e-5, **keys)[0]

    assert codes(again())[0] == "same-sweep"
    assert again(nominal=[kit.layer(*PTFE, 10)]).trusted


def test_standards_that_are_wrong_alike_and_show_it_widen_the_uncertainty():
    standards = [standard(FR4, 0), standard(FR4, 15, true=13.5), standard(FR4, 30, true=27.6)]
    result, rows, error = calibrate(standards, insertion(FR4, 22))
    assert "standards-imperfect" in codes(result)
    assert np.median(np.degrees(np.abs(error.imag)) / rows["u_phase_deg"]) < 2


@pytest.mark.parametrize(
    ("millimetres", "noise", "expected"),
    [(8, 0.003, []), (9, 1e-5, ["repeats-differ"]), (15, 1e-5, ["repeats-disagree"])],
)
def test_repeats_that_differ_beyond_their_noise_are_named(millimetres, noise, expected):
    files = [measured(f"r{n}", insertion(FR4, d), noise, n) for n, d in enumerate((8, millimetres))]
    result, _, _ = calibrate([standard(FR4, d) for d in (0, 10, 20)], 1, file=files)
    assert [code for code in codes(result) if code.startswith("repeats")] == expected


def test_a_standards_file_among_the_repeats_is_named():
    standards = [standard(PTFE, d, 1e-5) for d in (0, 5, 10)]
    files = [measured("first", insertion(PTFE, 6)), standards[1]["file"]]
    assert "repeat 2 of 's' and the standard" in calibrate(standards, 1, file=files)[0].verdict


def test_a_headline_says_that_its_phase_is_wrapped():
    result, _, _ = calibrate([standard(FR4, d) for d in (0, 240, 260)], insertion(FR4, 250))
    assert "phase wrapped from the plot's −220°" in result.headlines[0][1]


def test_two_samples_with_one_sweep_are_doubted():
    samples = [{"file": measured(name, insertion(PTFE, 8))} for name in ("one", "copy")]
    standards = [standard(PTFE, d) for d in (0, 5, 10)]
    result = kit.job(analysis="transmission", standards=standards, samples=samples)
    assert codes(result).count("same-sweep") == 1


def test_a_sample_in_a_standards_place_is_named_and_leaves_no_reliable_permittivity():
    standards = [standard(PTFE, 0), standard(PTFE, 5, true=8), standard(PTFE, 10)]
    result, _, _ = calibrate(standards, insertion(PTFE, 5), layers=[kit.unknown(8)])
    assert "'e2.1-5' and of 's' seem swapped" in result.verdict
    assert not result.tables["permittivity"]["reliable"].any()


def test_the_summary_has_every_sample_and_those_with_an_unknown_layer_first():
    samples = [
        {"file": measured("plain", insertion(PTFE, 7))},
        {"file": measured("layer", insertion(PTFE, 8)), "layers": [kit.unknown(8)]},
    ]
    standards = [standard(PTFE, d) for d in (0, 5, 10)]
    result = kit.job(analysis="transmission", standards=standards, samples=samples)
    summary = result.tables["summary"]
    assert summary["sample"].tolist() == ["layer", "plain"]
    assert summary["eps_real"] == pytest.approx([2.1, np.nan], abs=1e-3, nan_ok=True)
    true = [np.angle(insertion(PTFE, d, summary["frequency_hz"])[0], deg=True) for d in (8, 7)]
    assert summary["phase_deg"] == pytest.approx(true)
    assert result.headlines[0][0].endswith(f"± {summary['u_phase_deg'][1]:.3f}°")


@pytest.mark.parametrize(
    ("method", "slip", "code"),
    [
        ("cross-ratio", "standards swapped", "files-swapped"),
        ("cross-ratio", "sample is a standard's file", "same-sweep"),
        ("cross-ratio", "phase sign", "phase-reversed"),
        ("cross-ratio", "radians as degrees", "phase-in-radians"),
        ("cross-ratio", "thickness doubled", "standard-thickness"),
        ("cross-ratio", "thickness in inches", "standard-thickness"),
        ("thru", "phase sign", "plate-advances-wave"),
        ("thru", "degrees as radians", "transmission-undetermined"),
        ("gate", "sample and thru swapped", "files-swapped"),
        ("gate", "sample not put in", "same-sweep"),
        ("gate", family.TOO_SHORT, "gate-too-short"),
        ("gate", "dead points", "dead-frequencies"),
        ("grl", "metal and thru swapped", "refused"),
    ],
)
def test_a_slip_is_named(method, slip, code):
    assert code in outcome(family, method, SEED, slip)[0].doubts


def test_a_tilted_metal_plate_makes_the_sample_return_too_much():
    assert "two-port-impossible" in outcome(family, "grl", 19, "metal tilted")[0].doubts


@pytest.mark.parametrize("method", family.METHODS)
def test_sound_benches_with_echoes_are_trusted_and_their_errors_covered(method):
    outcomes = [outcome(family, method, seed)[0] for seed in range(SEED, SEED + 4)]
    assert not any(found.doubts for found in outcomes)
    assert np.mean([found.covered(of_headline=False) for found in outcomes]) > 0.88


def worst_errors(rows, value):
    decibel = np.abs(rows["magnitude_db"] - 20 * np.log10(np.abs(value))).max()
    return decibel, np.abs(
        np.angle(np.exp(1j * np.radians(rows["phase_deg"])) / value, deg=True)
    ).max()


def test_ptfe_comes_back_from_the_simulator_where_the_plain_ratio_is_off():
    rows = kit.run(kit.PLATES).tables["transmission"]
    truth = insertion(PTFE, 8.8, rows["frequency_hz"])
    decibel, degree = worst_errors(rows, truth)
    assert decibel < 0.03
    assert degree < 0.35
    assert np.abs(rows["thru_only_db"] - 20 * np.log10(np.abs(truth))).max() >= 0.5


@pytest.mark.parametrize(("polarization", "theirs"), [("te", "s"), ("tm", "p")])
def test_oblique_incidence_on_the_turntable(polarization, theirs):
    result = kit.run(kit.PLATES, repeats=1, angles=["0 deg", "50 deg"], polarization=polarization)
    rows = result.tables["transmission"]
    assert set(rows["angle_deg"].round(6)) == {0, 50}
    truth = insertion(PTFE, 8.8, rows["frequency_hz"], np.radians(rows["angle_deg"]), theirs)
    assert np.less(worst_errors(rows, truth), (0.03, 0.35)).all()


def test_check_advises_on_bracketing_the_zone_and_the_plate():
    plates = [
        *kit.PLATES["plates"][:3],
        {"name": "sample", "slot": 4, "nominal": [kit.layer(*FR4, 7)]},
    ]
    geometry = {"distances": ["2 m", "2 m"], "plate": "200 mm", "screen": ["1 m", "1 m"]}
    text = " ".join(
        lab.check(kit.plan(kit.PLATES, plates=plates, geometry=geometry), sim=True).warnings
    )
    for words in ("do not bracket the nominal 'sample'", "2.00 m across", "spans 0.20 wavelengths"):
        assert words in text


X_BAND = np.linspace(8e9, 12e9, 401)


def test_check_refuses_a_band_too_narrow_for_the_gate():
    with pytest.raises(lab.InputError, match="too narrow"):
        lab.check(kit.plan(kit.PLATES, gate={"span": "4 ns"}), sim=True)


@pytest.mark.parametrize(
    ("keys", "parameters", "extra"),
    [
        ({"gate": {"span": "6 ns"}}, ["S21"], []),
        (
            {"method": "grl"},
            ["S11", "S21", "S12", "S22"],
            [{"name": "m", "slot": 2, "metal": "3 mm"}],
        ),
    ],
)
@pytest.mark.draws
def test_the_wideband_methods_on_the_simulator(keys, parameters, extra):
    sweep = {
        "start": "8 GHz",
        "stop": "12 GHz",
        "points": 401,
        "power": "0 dBm",
        "if_bandwidth": "100 Hz",
    }
    plates = [
        kit.PLATES["plates"][0],
        *extra,
        {"name": "sample", "slot": 4, "layers": [kit.unknown(6)]},
    ]
    scene = {"plates": {"sample": [kit.layer(*FR4, 6)]}}
    lab.run(
        kit.plan(
            kit.PLATES,
            sweep=sweep | {"parameters": parameters},
            plates=plates,
            repeats=1,
            simulate=scene,
            **keys,
        ),
        out="run",
        sim=True,
    )
    rows = np.genfromtxt("run/results/transmission.csv", delimiter=",", names=True)
    assert np.less(worst_errors(rows, insertion(FR4, 6, X_BAND)), (0.03, 0.2)).all()
    summary = np.genfromtxt("run/results/summary.csv", delimiter=",", names=True)
    assert (summary["eps_real"], summary["tan_delta"]) == pytest.approx(FR4, abs=0.003)
    assert summary["reliable_points"] == len(X_BAND)  # so no check raised a doubt


def test_lossy_plates_that_differ_by_less_than_the_noise_are_not_taken_for_one():
    millimetres = {"first": 8, "thicker": 8.1, "twin": 8.1}
    plates = [{"name": name, "slot": slot} for slot, name in enumerate(millimetres, 2)]
    plan = kit.plan(
        kit.PLATES,
        sweep={"start": "8 GHz", "stop": "12 GHz", "points": 201, "power": "-20 dBm"},
        plates=[kit.PLATES["plates"][0], *plates],
        simulate={"plates": {n: [kit.layer(5, 1, d)] for n, d in millimetres.items()}},
        repeats=1,
    )
    with kit.without_reports():
        run = lab.run(plan, out="run", sim=True)
    measured = [entry.step.scene for entry in run.all_entries]
    assert measured.count("thicker") == 1
    assert measured.count("twin") > 1  # it was flagged, and measured again
