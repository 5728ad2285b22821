"""Exports of a beam that points behind, read back by other readers."""

from pathlib import Path

import graspfile.cut
import numpy as np
import pytest
import xarray

from analysis.io.pattern_writers import WRITERS, PatternSet
from analysis.patterns.beam import find_beam
from analysis.patterns.gain import Radiation
from tests.analysis.patterns.kit import disc

PATTERN = disc(120, 236, right_handed=True)
VOLTS = np.sqrt(376.73 / (2 * np.pi))
THETA, PHI = np.radians(np.arange(181.0)), np.radians(np.arange(0, 361.0, 2))


@pytest.fixture(scope="module")
def radiation():
    return Radiation(PATTERN, find_beam(PATTERN, "rhcp"))


def written(form, radiation):
    name, write = WRITERS[form]
    patterns = PatternSet(
        lambda: [radiation], np.array([1e10]), size=0.115, covers_sphere=True, has_gain=False
    )
    write(patterns, Path(name))
    return name


def exact(radiation, theta, phi):
    """Eθ and Eφ with the directivity as their power, shaped (2, θ, φ)."""
    return np.sqrt(radiation.beam.directivity) * PATTERN.theta_phi(theta[:, None], phi)


def test_grasp_cuts_go_all_round(radiation):
    cuts = graspfile.cut.GraspCut()
    with Path(written("cut", radiation)).open() as file:
        cuts.read(file)
    cut = next(cut for cut in cuts.cut_sets[0].cuts if cut.constant == 56)
    assert (cut.positions[0], cut.positions[-1]) == (-180, 180)
    assert cut.positions[np.linalg.norm(cut.data, axis=1).argmax()] == -120
    expected = exact(radiation, np.radians(cut.positions), np.radians([56]))[..., 0]
    assert np.allclose(cut.data.T, expected, atol=1e-4)


def test_hfss_and_cst_files_hold_the_back_hemisphere(radiation):
    expected = VOLTS * exact(radiation, THETA, PHI)
    hfss = np.loadtxt(written("ffd", radiation), skiprows=4).view(complex).reshape(181, 181, 2)
    assert np.allclose(hfss.transpose(2, 0, 1), expected, atol=1e-3)
    lines = Path(written("ffs", radiation)).read_text().split("Im(E_Phi):\n")[1].splitlines()
    cst = np.loadtxt(lines)[:, 2:].copy().view(complex).reshape(181, 181, 2)
    assert np.allclose(cst.T, expected, atol=1e-3)


def test_netcdf_holds_the_whole_sphere(radiation):
    data = xarray.load_dataset(written("netcdf", radiation), engine="h5netcdf")
    assert data.theta_deg[-1] == 180
    found = [data[f"e_{name}_re"] + 1j * data[f"e_{name}_im"] for name in ("theta", "phi")]
    assert np.allclose(np.array(found)[:, 0], exact(radiation, THETA, PHI[:-1]), atol=1e-4)
