"""Each call gives what its job does on the same data: the tables, and the findings."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest

import analysis
from analysis import GainStandard, Layer, Probe
from lab.files.documents import Document
from lab.measurements.kinds import read_job
from tests.kit import layer, unknown
from tests.trials.kit import write_yaml


def assert_as_job(found, **keys):
    job = read_job(Document.read(write_yaml(Path("job.yaml"), keys))).analyse()
    assert [one.code for one in found.findings] == [one.code for one in job.findings]
    assert list(found.tables) == list(job.tables)
    for name, rows in job.tables.items():
        theirs = pandas.DataFrame(dict(rows))
        # What is zero but for rounding has any level and any phase.
        columns = [c for c in theirs if name == "summary" or not c.endswith(("_db", "_deg"))]
        columns = [c for c in columns if not c.startswith("defect_")]  # a uniform wall has no place
        pandas.testing.assert_frame_equal(
            found.dataframe(name)[columns], theirs[columns], rtol=1e-3, atol=1e-3
        )
    assert found.headlines[0] == job.headlines[0]


def sweep_file(name, frequency, **traces):
    parts = {
        f"{key}_{part}": take(trace)
        for key, trace in traces.items()
        for part, take in (("re", np.real), ("im", np.imag))
    }
    pandas.DataFrame({"frequency_hz": frequency, **parts}).to_csv(name, index=False)
    return name


def scan_file(name, scan):
    places = np.meshgrid(*scan.grid, indexing="ij")
    where = {
        c.column: c.in_unit(at).ravel()
        for c, at in zip(scan.surface.coordinates, places, strict=True)
    }
    where["frequency_hz"] = scan.frequency
    parts = [
        pandas.DataFrame(
            where | {"polarization": key, "re": one.real.ravel(), "im": one.imag.ravel()}
        )
        for key, one in scan.fields.items()
    ]
    pandas.concat(parts).to_csv(name, index=False)
    return name


def changed(scan, change):
    return replace(scan, fields={name: change(field) for name, field in scan.fields.items()})


def test_permittivity(shown):
    network = shown.network[::5]
    traces = {f"S{i + 1}{j + 1}": network.s[:, i, j] for i, j in np.ndindex(2, 2)}
    file = sweep_file("sample.csv", network.f, **traces)
    stated = {"thickness": 0.008, "method": "nist", "fixture": "free-space"}
    found = analysis.permittivity(analysis.read_sweep(file), **stated)
    assert found.trusted
    keys = {"method": "nist", "fixture": "free-space", "layers": [unknown(8)]}
    assert_as_job(found, analysis="permittivity", sample=file, **keys)


def test_a_files_header_reaches_the_verdict_until_the_network_is_calibrated(shown):
    s = shown.network.s[:, 1, 0]
    rows = "".join(
        f"{f} 0 0 {t.real} {t.imag} 0 0 0 0\n" for f, t in zip(shown.network.f, s, strict=True)
    )
    Path("raw.s2p").write_text(f"! S21(OFF)\n# Hz S RI R 50\n{rows}")
    stated = {"thickness": 0.008, "method": "transmission", "fixture": "free-space"}
    stated["reference"] = "faces"
    network = analysis.read_sweep("raw.s2p")
    assert "correction was off" in repr(analysis.permittivity(network, **stated)).splitlines()[0]
    network.s = network.s * 1.0001
    assert analysis.permittivity(network, **stated).trusted


@pytest.mark.parametrize("order", [("thin", "thick"), ("thick", "thin")])
def test_plates(shown, order):
    sweeps = shown.sweeps | {"thin": shown.sweeps[order[0]], "thick": shown.sweeps[order[1]]}
    files = {
        name: sweep_file(f"{name}.csv", shown.frequency, S21=one) for name, one in sweeps.items()
    }
    found = analysis.calibrate_plates(
        {name: [analysis.read_sweep(file)] for name, file in files.items()},
        standards=shown.standards,
        nominal={"sheet": [Layer(0.007, 2.1)]},
        limits={"sheet": (0.5, np.radians(0.1))},
    )
    assert (found.trusted, found["sheet"].passed) == (order[0] == "thin", False)
    known = {"thru": [], "thin": [layer(2.1, 0, 5)], "thick": [layer(2.1, 0, 10)]}
    limits = {"magnitude": "0.5 dB", "phase": "0.1 deg"}
    assert_as_job(
        found,
        analysis="transmission",
        standards=[{"file": files[name], "layers": layers} for name, layers in known.items()],
        samples=[{"file": "sheet.csv", "nominal": [layer(2.1, 0, 7)], "limits": limits}],
    )


PLANE = {"distance": "60 mm", "aperture": "60 mm"}


def test_a_plane_with_a_probe_and_a_gain_standard(shown):
    scan = shown.scan.cropped(0.5)
    standard = changed(scan, lambda field: field / 2)
    found = analysis.far_field(
        analysis.read_scan(scan_file("a.csv", scan), distance=0.06),
        aperture=0.06,
        probe=Probe("WR-90"),
        gain=GainStandard(standard, ([9e9, 11e9], [9, 11]), aperture=0.06),
    )
    assert found.beam().gain_dbi == pytest.approx(16.02, abs=0.01)
    gain = {"standard": scan_file("b.csv", standard), "gain": "10 dBi", "aperture": "60 mm"}
    assert_as_job(found, analysis="farfield", file="a.csv", probe="WR-90", gain=gain, **PLANE)


def test_a_plane_with_the_other_sign_of_phase(shown):
    scan = changed(shown.scan.cropped(0.5), np.conj)
    found = analysis.far_field(scan, aperture=0.06)
    assert repr(found).startswith("Doubt")
    assert_as_job(found, analysis="farfield", file=scan_file("a.csv", scan), **PLANE)


def test_a_sphere(shown):
    keys = {"radius": "100 mm", "antenna_radius": "15 mm"}
    assert_as_job(
        shown.all_round, analysis="spherical", file=scan_file("a.csv", shown.sphere), **keys
    )


def test_a_cylinder(shown):
    keys = {"radius": "100 mm", "antenna_radius": "30 mm", "aperture": "60 mm"}
    assert_as_job(
        shown.belt, analysis="cylindrical", file=scan_file("a.csv", shown.cylinder), **keys
    )


def test_cuts_with_a_gain(shown):
    cut = changed(shown.cut, lambda field: field / 2000)
    found = analysis.pattern_cuts(cut, aperture=0.06, gain="direct", probe_gain_dbi=15, cables=3)
    gain = {"method": "direct", "gain": "15 dBi", "cable_loss": "3 dB"}
    keys = {"distance": "3 m", "aperture": "60 mm", "gain": gain}
    assert_as_job(found, analysis="pattern-cut", file=scan_file("a.csv", cut), **keys)


def test_a_cross_section(shown):
    assert_as_job(
        shown.target,
        analysis="rcs",
        target=scan_file("target.csv", shown.room_with(0.002)),
        background=scan_file("room.csv", shown.room_with(0)),
        sphere={"file": scan_file("sphere.csv", shown.room_with(0.0015)), "diameter": "1.5 mm"},
        distance="90 mm",
        target_size="2 mm",
        illumination={"direction": [0, 0, -1], "polarization": [0, 1, 0]},
    )


def test_radomes(shown):
    files = {"bare": scan_file("a.csv", shown.scan), "covered": scan_file("b.csv", shown.covered)}
    assert_as_job(shown.radome, analysis="radome-scan", wall_distance="30 mm", **files, **PLANE)
    assert_as_job(
        shown.predicted,
        analysis="radome",
        frequency="10 GHz",
        wall=[layer(4, 0.01, 7.5)],
        shape={"kind": "circle", "radius": "300 mm"},
        antenna={"width": "150 mm"},
        scan=["0 deg", "20 deg"],
    )
