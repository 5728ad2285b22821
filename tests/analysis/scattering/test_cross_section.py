"""The cross section from arrays alone, with no files and no simulator."""

import numpy as np
import pytest

from analysis import Scan
from analysis.patterns.directions import Directions
from analysis.patterns.probes import IdealProbe
from analysis.scattering.cross_section import BistaticRange, CrossSection, calibrate, sphere_finding
from analysis.scattering.sphere import PlaneWave

K = 2 * np.pi * 1e10 / 299_792_458
X = np.arange(-14, 15) * 0.014
SETUP = BistaticRange(IdealProbe(), PlaneWave(np.array([0, 0, -1]), np.array([0, 1, 0])), 0.35)


def small_sphere(diameter):
    """Rayleigh's two dipoles: p along E, and half as strong an m against H."""
    r = np.stack(np.broadcast_arrays(X[:, None], X, 0.09), -1)
    distance = np.linalg.norm(r, axis=-1, keepdims=True)
    outward, near = r / distance, 1 / (1j * K * distance)
    p, m = np.array([0, 1, 0]), np.array([-0.5, 0, 0])
    radial = outward * (outward @ p)[..., None]
    electric = p - radial + (p - 3 * radial) * (near + near**2)
    magnetic = np.cross(m, outward) * (1 + near)
    field = diameter**3 * (electric + magnetic) * np.exp(-1j * K * distance) / distance
    return Scan(X, X, 0.09, 1e10, {"x": field[..., 0], "y": field[..., 1]})


def test_a_small_sphere_has_rayleighs_backscatter():
    calibration = calibrate(SETUP, small_sphere(0.0015), 0.0015)
    assert sphere_finding([calibration]).code == "sphere-fit"
    section = CrossSection(SETUP, small_sphere(0.001), 0.001, calibration, "y")
    rayleigh = 9 * np.pi * 0.0005**2 * (K * 0.0005) ** 4
    back = section.levels(Directions.ahead([0], [0])).co_dbsm
    assert back == pytest.approx([10 * np.log10(rayleigh)], abs=0.1)


def test_a_sphere_that_does_not_fit_its_series_is_doubted():
    wrong_diameter = calibrate(SETUP, small_sphere(0.0015), 0.03)
    finding = sphere_finding([calibrate(SETUP, small_sphere(0.0015), 0.0015), wrong_diameter])
    assert (finding.code, finding.level) == ("sphere-misfit", "doubt")
