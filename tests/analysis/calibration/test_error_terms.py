"""A known device behind known error networks, cascaded by scikit-rf, must come back."""

import numpy as np
import pytest
import skrf

import lab
from analysis.calibration.error_terms import ErrorTerms
from tests import kit

F = np.linspace(3e8, 1e9, 71)


def two_port(s11, s21, s12, s22):
    s = np.array(np.broadcast_arrays(F, s11, s12, s21, s22)[1:]).T.reshape(-1, 2, 2)
    return skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s)


def delayed(*sizes):
    return two_port(*(size * np.exp(-1j * F * 2e-9 * n) for n, size in enumerate(sizes, 1)))


def saved(name, device, left, right, kept="S11 S21 S12 S22"):
    s = (left**device**right).s
    return kit.touchstone(
        f"{name}.s2p", F, **{p.lower(): s[:, int(p[1]) - 1, int(p[2]) - 1] for p in kept.split()}
    )


def standards(*errors, open_=1.0, **kept):
    devices = {
        name: two_port(g, 0, 0, g) for name, g in (("short", -1), ("open", open_), ("load", 0))
    }
    return {
        name: saved(name, d, *errors, **kept)
        for name, d in (devices | {"thru": two_port(0, 1, 1, 0)}).items()
    }


LEFT, RIGHT = delayed(0.1, 0.8, 0.7, 0.2), delayed(0.15, 0.6, 0.9, 0.05)
REFLECTION, THROUGH = kit.slab([(4 - 0.1j, 0.03)], F)
THROUGH = THROUGH * np.exp(-2j * np.pi * F * 0.03 / kit.C)
SLAB = two_port(REFLECTION, THROUGH, THROUGH, REFLECTION)
JOB = {"analysis": "permittivity", "layers": [kit.unknown(30)], "fixture": "coax"}


def assert_is_the_slab(result):
    assert result.tables["permittivity"]["eps_real"] == pytest.approx(4, abs=1e-4)
    assert result.tables["permittivity"]["eps_loss"] == pytest.approx(0.1, abs=1e-4)


def test_two_ports_with_an_open_that_is_not_perfect():
    fringing = np.exp(-1j * F * 2e-10)
    files = standards(LEFT, RIGHT, open_=fringing) | {
        "ideals": {"open": kit.touchstone("ideal.s1p", F, fringing)}
    }
    assert_is_the_slab(
        kit.job(**JOB, method="nist", sample=saved("s", SLAB, LEFT, RIGHT), calibration=files)
    )


def test_one_path_as_on_a_nanovna():
    errors = LEFT, delayed(0, 0.6, 0.9, 0.05)  # it cannot remove port 2's mismatch
    files, sample = standards(*errors, kept="S11 S21"), saved("s", SLAB, *errors, kept="S11 S21")
    assert_is_the_slab(kit.job(**JOB, method="transmission", sample=sample, calibration=files))


def test_one_port_and_standards_that_read_alike():
    files = standards(LEFT, RIGHT, kept="S11")
    del files["thru"]
    keys = JOB | {
        "method": "reflection",
        "backing": "air",
        "sample": saved("s", two_port(REFLECTION, 0, 0, 0), LEFT, RIGHT, "S11"),
    }
    assert_is_the_slab(kit.job(**keys, calibration=files))
    with pytest.raises(lab.InputError, match="read alike"):
        kit.job(**keys, calibration=files | {"open": "short.s2p"})


def test_a_run_is_stored_raw_and_analysed_corrected():
    sweep = kit.PLATES["sweep"] | {"parameters": ["S21", "S11", "S12", "S22"]}
    files = standards(LEFT, RIGHT)
    rows = kit.run(kit.PLATES, sweep=sweep, repeats=1, calibration=files).tables["transmission"]
    theirs = skrf.calibration.SOLT(
        [
            LEFT**d**RIGHT
            for d in (*(two_port(g, 0, 0, g) for g in (-1, 1, 0)), two_port(0, 1, 1, 0))
        ],
        [*(two_port(g, 0, 0, g) for g in (-1, 1, 0)), two_port(0, 1, 1, 0)],
    )
    thru, *_, sample, _ = (
        theirs.apply_cal(raw).s[:, 1, 0] for raw in lab.open_run("run").networks()
    )
    assert kit.complex_of(rows, "thru_only") == pytest.approx(sample / thru, abs=1e-3)
    with pytest.raises(lab.InputError, match="needs S11 and S21 measured"):
        lab.check(kit.plan(kit.PLATES, calibration=files), sim=True)


@pytest.mark.parametrize("swapped", [(), ("load", "open"), ("load", "thru"), ("short", "thru")])
def test_standards_in_each_others_place_give_an_impossible_analyser(swapped):
    measured = {}
    for name, file in standards(LEFT, RIGHT).items():
        s = skrf.Network(file).s + kit.noise(1e-5, 4 * len(F)).reshape(-1, 2, 2)
        measured[name] = {f"S{i + 1}{j + 1}": s[:, i, j] for i, j in np.ndindex(2, 2)}
    measured |= {one: measured[other] for one, other in zip(swapped, swapped[::-1], strict=True)}
    found = ErrorTerms.solve(F, measured, {}, ["S11", "S21", "S12", "S22"]).findings
    assert (found[0].code == "calibration-impossible") == bool(swapped)
