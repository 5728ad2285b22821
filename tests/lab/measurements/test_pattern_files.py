"""Patterns as files: exports of spheres and cylinders, and jobs of .sph files."""

from itertools import product
from pathlib import Path

import graspfile.cut
import numpy as np
import pytest
import xarray

import lab
from analysis.io.sph import read_sph
from analysis.io.text import DataFile
from lab.api.analyze import job_result
from lab.api.export import export
from lab.files.documents import Document
from lab.runs.run import Run
from tests import kit
from tests.analysis.io import sph_kit
from tests.trials.kit import write_yaml

K = 2 * np.pi * 1e10 / 299_792_458
VOLTS = np.sqrt(376.7303 / (2 * np.pi))  # the peak r·E of one watt, spread evenly
EFFICIENCY = 0.6
# Short dipoles, as places in metres and moments. The first two fire backwards.
DIPOLES = [
    ([0.002, 0.001, -0.003], [1, 0.3j, 0]),
    ([0.002, 0.001, 0.0045], [1j, -0.3, 0.2]),
    ([-0.003, -0.002, 0], [0, 0.2, 0.3j]),
]


def unit_vectors(theta, phi):
    """r̂, θ̂ and φ̂, each shaped (..., 3)."""
    theta, phi = np.broadcast_arrays(theta, phi)
    sine, cosine = np.sin(theta), np.cos(theta)
    vectors = [
        [sine * np.cos(phi), sine * np.sin(phi), cosine],
        [cosine * np.cos(phi), cosine * np.sin(phi), -sine],
        [-np.sin(phi), np.cos(phi), 0 * phi],
    ]
    return np.moveaxis(vectors, 1, -1)


def unscaled(theta, phi):
    radial, *across = unit_vectors(theta, phi)
    return sum(np.dot(across, p) * np.exp(1j * K * radial @ at) for at, p in DIPOLES)


_COSINES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_POWER = np.abs(unscaled(np.arccos(_COSINES)[:, None], np.arange(40) * np.pi / 20)) ** 2
SCALE = np.sqrt(EFFICIENCY / (_POWER.sum(0).mean(1) @ _WEIGHTS / 2))


def exact(theta_deg, phi_deg):
    """Eθ and Eφ with the gain as their power, shaped (2, θ, φ)."""
    return SCALE * unscaled(np.radians(theta_deg)[:, None], np.radians(phi_deg))


def s21(place, along):
    """To a short dipole of gain 1 at that place: Friis's formula, with the exact near field."""
    total = 0
    for at, p in DIPOLES:
        x = K * np.linalg.norm(place - at)
        n = K * (place - at) / x
        field = p - n * (n @ p) + (3 * n * (n @ p) - p) * (1 / x**2 + 1j / x)
        total += field @ along * np.exp(-1j * x) / (2 * x)
    return SCALE * total


def sphere(last_theta=180):
    rows = ["theta_deg,phi_deg,polarization,re,im"]
    for theta, phi in product(range(0, last_theta + 1, 10), range(0, 360, 12)):
        radial, *across = unit_vectors(*np.radians([theta, phi]))
        for name, along in zip(("theta", "phi"), across, strict=True):
            value = s21(0.1 * radial, along)
            rows.append(f"{theta},{phi},{name},{value.real},{value.imag}")
    Path("scan.csv").write_text("\n".join([*rows, ""]))
    return {"analysis": "spherical", "radius": "100 mm"}


def cylinder():
    """So broad a beam is cut off at the ends of any cylinder; here that costs −37 dB."""
    rows = ["azimuth_deg,y_mm,polarization,re,im"]
    for azimuth, y in product(range(0, 360, 15), range(-952, 953, 14)):
        radial, around, up = unit_vectors(np.radians(azimuth), 0)
        for name, along in (("azimuth", around), ("y", up)):
            value = s21(0.03 * radial + y / 1000 * up, along)
            rows.append(f"{azimuth},{y},{name},{value.real},{value.imag}")
    Path("scan.csv").write_text("\n".join([*rows, ""]))
    return {"analysis": "cylindrical", "radius": "30 mm", "aperture": "6 mm"}


def result_of(**keys):
    """With its exports, but without a report."""
    path = write_yaml(Path("job.yaml"), keys)
    result = job_result(path, Document.read(path))
    for name, write in result.exports.items():
        write(Path(name))
    return result


def scanned(surface, formats, **keys):
    probe = {"probe": {"gain": "0 dB"}, "gain": "direct"}
    keys = {"file": "scan.csv", "frequency": "10 GHz", "antenna_radius": "6 mm"} | probe | keys
    return result_of(**surface, **{k: v for k, v in keys.items() if v}, export=formats)


def codes(result):
    return [found.code for found in result.findings]


def exported():
    """Each format's θ, φ, and Eθ and Eφ on the scale of gain."""
    theta, phi = np.arange(181.0), np.arange(0, 361.0, 2)
    ffd = np.loadtxt("pattern.ffd", skiprows=4).view(complex).reshape(181, 181, 2)
    yield theta, phi, ffd.transpose(2, 0, 1) / VOLTS
    rows = np.loadtxt(Path("pattern.ffs").read_text().split("Im(E_Phi):\n")[1].splitlines())
    yield theta, phi, rows[:, 2:].copy().view(complex).reshape(181, 181, 2).T / VOLTS
    data = xarray.load_dataset("pattern.nc", engine="h5netcdf").isel(frequency_hz=0)
    field = [data[f"e_{name}_re"] + 1j * data[f"e_{name}_im"] for name in ("theta", "phi")]
    yield data.theta_deg.values, data.phi_deg.values, np.array(field)
    grasp = graspfile.cut.GraspCut()
    with Path("pattern.cut").open() as file:
        grasp.read(file)
    cuts = grasp.cut_sets[0].cuts
    yield cuts[0].positions, [cut.constant for cut in cuts], np.array([cut.data for cut in cuts]).T
    [one] = read_sph(DataFile("pattern.sph", Path("pattern.sph").read_bytes()))
    yield theta, phi, one.modes.series.on_grid(np.radians(theta), np.radians(phi))


@pytest.mark.parametrize(
    ("surface", "elevation", "error_db"), [(sphere, 90, -100), (cylinder, 45, -30)]
)
def test_exports_hold_a_tiny_antenna_that_fires_backwards(surface, elevation, error_db):
    scanned(surface(), ["cut", "ffs", "ffd", "netcdf", "sph"])
    ahead, behind = np.linalg.norm(exact([0, 180], [0]), axis=0)
    assert behind > 10 * ahead
    for theta, phi, found in exported():
        assert {0, 180} <= set(theta)
        height = unit_vectors(np.radians(theta)[:, None], np.radians(phi))[0][..., 1]
        is_seen = np.abs(height) <= np.sin(np.radians(elevation))
        error = np.linalg.norm(found - exact(theta, phi), axis=0)[is_seen].max() / behind[0]
        assert 20 * np.log10(error) < error_db
    valid = xarray.load_dataset("pattern.nc", engine="h5netcdf").valid[0]
    assert valid.sel(theta_deg=[0, 180]).all()
    assert valid.sel(theta_deg=90, phi_deg=90) == (surface is sphere)
    radiated = float(Path("pattern.ffs").read_text().split("Power , Frequency\n")[1].split()[0])
    assert radiated == pytest.approx(EFFICIENCY, rel=1e-3 if surface is sphere else 0.03)


@pytest.mark.parametrize("gain", ["direct", None])
def test_a_scans_modes_give_its_result_again(gain):
    first = scanned(sphere(), "sph", gain=gain)
    again = result_of(analysis="spherical", file="pattern.sph")
    assert again.trusted
    ours, theirs = (one.tables["summary"] for one in (again, first))
    assert ("gain_dbi" in ours) == bool(gain)
    for column in ("gain_dbi" if gain else "directivity_dbi", "peak_theta_deg", "front_to_back_db"):
        assert ours[column] == pytest.approx(theirs[column], abs=1e-3)
    ours, theirs = (kit.complex_of(one.tables["cuts"], "co") for one in (again, first))
    assert ours == pytest.approx(theirs, abs=1e-5)
    [one] = read_sph(DataFile("pattern.sph", Path("pattern.sph").read_bytes()))
    assert one.modes.power / (4 * np.pi) == pytest.approx(EFFICIENCY if gain else 1, rel=1e-3)


def test_the_modes_of_a_truncated_scan_say_so():
    scanned(sphere(last_theta=120), "sph")
    assert "modes-partly-valid" in codes(result_of(analysis="spherical", file="pattern.sph"))


def test_a_runs_raw_exports_give_its_cuts_again():
    keys = {"distance": "1 m", "aperture": "25 mm"}
    plan = {
        "procedure": "pattern-cut",
        "sweep": {"start": "10 GHz", "stop": "10 GHz", "points": 1, "power": "0 dBm"},
        "theta": {"start": "-80 deg", "stop": "80 deg", "step": "10 deg"},
        "phi": ["0 deg", "60 deg"],
        "polarizations": "co",
        "simulate": {"antenna": {"size": ["20 mm", "15 mm"], "steer": {"theta": "20 deg"}}},
    }
    expected = kit.run(plan | keys).tables["cuts"]
    for form in ("csv", "touchstone"):
        export(Run(Path("run")), form, Path(form))
        cuts = result_of(analysis="pattern-cut", file=form, **keys).tables["cuts"]
        for column in ("theta_deg", "phi_deg", "co_db"):
            assert cuts[column] == pytest.approx(expected[column], abs=0.2)


def modes_job(content, **keys):
    Path("a.sph").write_text(content)
    return {"analysis": "spherical", "file": "a.sph", **keys}


def test_an_absolute_file_gives_volts_and_only_with_its_power_a_gain():
    dipole = {(0, 1): np.array([0, 0.02 * np.exp(0.5j)])}
    job = modes_job(sph_kit.text(sph_kit.FEKO, q=dipole))
    watts = 4 * np.pi * 0.02**2
    result = kit.job(**job)
    summary = result.tables["summary"]
    assert result.trusted
    assert "gain_dbi" not in summary
    assert summary["directivity_dbi"] == pytest.approx(10 * np.log10(1.5), abs=1e-3)
    assert summary["radiated_power_w"] == pytest.approx(watts)
    assert summary["peak_field_v"] == pytest.approx(VOLTS * np.sqrt(1.5 * watts))
    assert summary["peak_field_deg"] == pytest.approx(-90 - np.degrees(0.5))
    summary = result_of(**job, power="10 dBm").tables["summary"]
    assert summary["gain_dbi"] == pytest.approx(10 * np.log10(1.5 * watts / 0.01), abs=1e-3)
    assert "modes-scale-wrong" in codes(result_of(**job, power="0 dBm"))


def test_a_file_that_does_not_show_its_scale_has_a_gain_only_if_the_job_says_so():
    job = modes_job(sph_kit.text(sph_kit.BARE) * 2, frequencies=["9 GHz", "8 GHz"])
    summary = result_of(**job).tables["summary"]
    assert (list(summary["frequency_hz"]), "gain_dbi" in summary) == ([8e9, 9e9], False)
    summary = result_of(**job, gain="direct", frequency="9 GHz").tables["summary"]
    assert summary["total_efficiency"] == pytest.approx([1], abs=1e-3)


PLANE = {"analysis": "farfield", "distance": "0.1 m", "aperture": "1 cm"}


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (sph_kit.text(sph_kit.BARE), {}, "states no frequency. Give `frequency`"),
        (sph_kit.text() * 2, {}, "2 sets of modes, for 1 known frequencies"),
        (sph_kit.text(), {"frequency": "9 GHz"}, "no data at 9 GHz; the nearest is 10 GHz"),
        (sph_kit.text(sph_kit.FEKO), {"gain": "direct"}, "`power: 10 dBm`"),
        (sph_kit.text(), {"radius": "1 m"}, "radius is not a key here"),
        (sph_kit.text(), PLANE, "holds spherical modes, and no scan"),
        (sph_kit.text(), PLANE | {"export": "sph"}, "a plane sees nothing behind"),
    ],
    ids=range(7),
)
def test_a_job_that_does_not_suit_its_modes_is_refused(content, keys, words):
    with pytest.raises(lab.InputError, match=words):
        kit.job(**modes_job(content, **keys))
