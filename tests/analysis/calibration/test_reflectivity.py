import numpy as np
import pytest

from analysis.calibration.reflectivity import check_against_metal, reflectivity
from analysis.calibration.repeats import Repeats
from tests import kit

F = np.linspace(2e9, 18e9, 201)
PATH = 0.1 * np.exp(-2j * np.pi * F * 7e-9)


def repeats(reflection, seed, noise=1e-5):
    sweeps = [
        0.02 + PATH * reflection + noise * kit.noise(1, len(F), 10 * seed + n) for n in range(4)
    ]
    return Repeats("plate", np.array(sweeps))


def measure(reflection, noise=1e-5):
    return reflectivity(F, repeats(reflection, 0, noise), repeats(-1, 1), repeats(0, 2))


def test_the_floor_is_the_error_that_noise_leaves():
    found = measure(0.1j)
    error = np.sqrt(np.mean(np.abs(found.value - 0.1j) ** 2))
    assert np.median(found.floor) == pytest.approx(error, rel=0.25)
    assert found.return_loss_db == pytest.approx(20, abs=0.03)
    assert not found.findings


def test_the_floor_is_a_doubt_only_where_it_touches_the_highest_return_loss():
    assert [finding.code for finding in measure(1e-5).findings] == ["peak-near-floor"]
    high = F > 14e9
    noisy_end = measure(np.where(high, 0.3, 0.01), noise=np.where(F > 16e9, 0.02, 1e-5))
    assert [finding.code for finding in noisy_end.findings] == ["near-floor"]


def absorber(eps, thickness):
    """One layer on metal, by the transmission-line formula."""
    impedance = 1j * np.tan(2 * np.pi * F / kit.C * np.sqrt(eps) * thickness) / np.sqrt(eps)
    return (impedance - 1) / (impedance + 1)


def test_twice_the_uncertainty_covers_ripple_and_noise():
    rng, covered = np.random.default_rng(0), []

    def wave(low_db, high_db):
        turns = rng.random() - F * rng.uniform(1.5e-9, 6e-9)
        return 10 ** (rng.uniform(low_db, high_db) / 20) * np.exp(2j * np.pi * turns)

    for _ in range(40):
        true = absorber(
            rng.uniform(4, 15) * (1 - 1j * rng.uniform(0.1, 0.6)), rng.uniform(2, 4) / 1e3
        )
        round_again, shadowed, noise = wave(-50, -30), wave(-60, -40), abs(wave(-90, -65))
        sweeps = [
            0.02 + PATH * value + noise * kit.noise(1, len(F), rng)
            for value in (true / (1 - round_again * true), -1 / (1 + round_again), shadowed)
        ]
        found = reflectivity(F, *(Repeats("plate", sweep[None]) for sweep in sweeps))
        assert not found.on_all_points
        error = found.return_loss_db + 20 * np.log10(np.abs(true))
        covered.append(np.abs(error) < 2 * found.u_return_loss_db)
    assert 0.9 < np.mean(covered) < 0.995


def test_a_tall_absorbers_own_ripple_is_no_floor():
    assert not measure(0.01 + 0.007 * np.exp(-2j * np.pi * F * 1.2e-9)).findings


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ("sample metal empty", None),
        ("sample empty metal", "metal-darker-than-empty"),
        ("metal sample empty", "brighter-than-metal"),
        ("empty metal sample", "empty-bench-reflects"),
        ("metal metal empty", "same-sweep"),
        ("empty metal empty", "same-sweep"),
        ("cut metal empty", "dead-frequencies"),
    ],
)
def test_sweeps_in_the_wrong_place_are_doubted(files, code):
    values = {"sample": absorber(9 - 3j, 0.0025), "metal": -1, "empty": 0}
    sweeps = {name: repeats(value, seed).mean for seed, (name, value) in enumerate(values.items())}
    sweeps["cut"] = np.where(F < 17e9, sweeps["sample"], 0)
    found = check_against_metal(F, *(sweeps[name] for name in files.split()))
    assert (found[0].code if found else None) == code
