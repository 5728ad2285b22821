"""`analysis: spherical`, from files of exact dipole fields."""

from pathlib import Path

import numpy as np
import pytest

import lab
from analysis import far_field
from analysis.io.samples import Samples
from analysis.surfaces import SPHERE
from tests.analysis.spherical.dipoles import ANTENNA, FREQUENCY, IDEAL, PROBE, array, end_fire
from tests.kit import job

KEYS = {"analysis": "spherical", "frequency": "10 GHz", "radius": "150 mm", "file": "scan.csv"}
KEYS |= {"antenna_radius": "45 mm"}
PHI = np.radians(np.arange(0, 360, 7.5))


def scan_file(name, antenna, probe=IDEAL, radius=0.15, last_deg=180):
    theta = np.radians(np.arange(0, last_deg + 1, 7.5))
    readings = antenna.read_by(probe, radius, theta, PHI)
    rows = [
        f"{np.degrees(theta[i]):g},{np.degrees(PHI[j]):g},{SPHERE.polarizations[p]},"
        f"{value.real:.7g},{value.imag:.7g}"
        for (p, i, j), value in np.ndenumerate(readings)
    ]
    Path(name).write_text("\n".join(["theta_deg,phi_deg,polarization,re,im", *rows]))
    return name


def probe_file(probe):
    theta, phi = (a.ravel() for a in np.meshgrid(np.arange(0, 91, 5), np.arange(0, 360, 15)))
    parts = probe.far(np.radians(theta), np.radians(phi)).T.copy().view(float)
    header = "theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"
    np.savetxt("probe.csv", np.c_[theta, phi, parts], delimiter=",", header=header, comments="")
    return {"pattern": "probe.csv"}


def figures(antenna):
    """The gain and the directivity in dBi, of both polarisations."""
    theta = np.radians(np.arange(0.25, 180, 0.5))[:, None]
    power = (np.abs(antenna.far(theta, np.radians(np.arange(0, 360, 2)))) ** 2).sum(axis=0)
    mean = (power * np.sin(theta)).mean() * np.pi / 2
    return 10 * np.log10([power.max(), power.max() / mean])


def lossy(antenna, loss_db):
    """So scaled that its gain lies that far below its directivity."""
    gain_db, directivity_db = figures(antenna)
    factor = 10 ** ((directivity_db - loss_db - gain_db) / 20)
    return type(antenna)(antenna.places, factor * antenna.moments)


@pytest.mark.draws
def test_a_job_gives_direct_gain_directivity_and_modes():
    antenna = lossy(ANTENNA, 1.0)
    scan_file("scan.csv", antenna, PROBE)
    result = job(**KEYS, probe=probe_file(PROBE), gain="direct")
    summary, modes = result.tables["summary"], result.tables["modes"]
    assert [found.code for found in result.concerns] == ["phase-sign-unknown"]  # too many dipoles
    found = [summary["total_gain_dbi"][0], summary["directivity_dbi"][0]]
    assert found == pytest.approx(figures(antenna), abs=0.01)
    assert np.isfinite([summary[f"u_phase_centre_{axis}_mm"] for axis in "xyz"]).all()
    assert (modes["degree"][modes["kept"]].max(), modes["degree"].max()) == (20, 23)
    assert np.nansum(10 ** (modes["far_field_db"] / 10)) == pytest.approx(1)
    assert modes["readings_db"][~modes["kept"]].max() < -100


def test_a_truncated_standard_that_is_larger_than_the_antenna_gives_the_gain():
    antenna, horn = lossy(end_fire(3).moved([0, 0, 0.007]), 2.0), lossy(array(6, 5), 0.0)
    scan_file("scan.csv", antenna)
    standard = {"standard": scan_file("horn.csv", horn, radius=0.25, last_deg=90)}
    standard |= {"gain": f"{figures(horn)[0]} dBi", "radius": "250 mm"}
    result = job(**KEYS | {"antenna_radius": "9 mm"}, gain=standard)
    assert result.trusted, result.verdict
    assert result.tables["summary"]["total_gain_dbi"] == pytest.approx(
        figures(antenna)[0], abs=0.02
    )
    [unknown] = [found for found in result.findings if found.code == "directivity-unknown"]
    assert "horn.csv" in unknown.text


def test_a_filter_about_the_antenna_leaves_it_and_its_phase_centre():
    scan_file("scan.csv", end_fire(5).moved([0.02, -0.01, 0.025]))
    result = job(**KEYS, filter={"centre": ["20 mm", "-10 mm", "10 mm"], "radius": "16 mm"})
    summary = result.tables["summary"]
    assert result.trusted, result.verdict
    assert summary["filter_removed_db"] < -45
    centre = [summary[f"phase_centre_{axis}_mm"][0] for axis in "xyz"]
    assert centre == pytest.approx([20, -10, 10], abs=0.1)


@pytest.mark.parametrize("measured", [1, 40, 1500])
def test_a_partial_scan_still_gives_a_picture(measured):
    theta = np.radians(np.arange(-120, 121, 7.5))
    values = ANTENNA.read_by(IDEAL, 0.15, theta, PHI[:24])
    values.reshape(-1)[measured:] = 0
    offsets = np.zeros((3, *values.shape))
    samples = Samples(
        "the scan",
        (theta, PHI[:24]),
        np.array([FREQUENCY]),
        SPHERE.polarizations,
        lambda _: values,
        lambda _: offsets,
        is_complete=False,
        distance=0.15,
        surface=SPHERE,
    )
    result = far_field(samples, antenna_radius=0.045)
    assert np.isfinite(result.tables["cuts"]["co_db"]).all()


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"antenna_radius": "150 mm"}, "must be less than radius"),
        ({"filter": {"centre": ["0 mm", "50 mm", "0 mm"], "radius": "9 mm"}}, "outside antenna_r"),
    ],
)
def test_radii_that_cannot_be_are_refused(keys, reason):
    Path("scan.csv").touch()
    with pytest.raises(lab.InputError, match=reason):
        job(**KEYS | keys)
