import numpy as np
import pytest

from analysis.calibration.reflectivity import reflectivity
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
    return reflectivity(repeats(reflection, 0, noise), repeats(-1, 1), repeats(0, 2))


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
