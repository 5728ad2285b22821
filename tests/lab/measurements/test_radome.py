"""Predictions against the exact series for a circular shell; measurements against closed forms."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import h2vp, hankel2, jv, jvp

import lab
from analysis.radomes.two_d import contours
from lab.api.export import export
from tests import kit

WAVELENGTH = kit.C / 1e10
K = 2 * np.pi / WAVELENGTH
SHELL = {
    "analysis": "radome",
    "frequency": "10 GHz",
    "shape": {"kind": "circle", "radius": "75 mm"},
    "wall": [kit.layer(4, 0, 6)],
    "antenna": {"width": "75 mm", "pivot": "20 mm", "arm": "10 mm"},
    "scan": ["0 deg", "35 deg"],
}


def codes(result):
    """Of the warnings and doubts."""
    return [finding.code for finding in result.findings if finding.level != "note"]


def series(radius, layers, width, pivot, arm, scans=(0, 35), tm=False, echo=True):
    """Transmission, delay and beam shift. `layers` are (ε, μ, thickness), from the inside.

    Without `echo`, what the wall sends inwards is absorbed.
    """
    orders = np.arange(-int(K * radius) - 6, int(K * radius) + 7)

    def waves(eps, mu, r):
        n = np.sqrt(complex(eps * mu))
        slope, x = n / (eps if tm else mu), K * n * r
        rows = [
            [hankel2(orders, x), jv(orders, x)],
            [slope * h2vp(orders, x), slope * jvp(orders, x)],
        ]
        return np.moveaxis(np.array(rows), -1, 0)

    r = radius + sum(d for *_, d in layers) / 2
    state = waves(1, 1, r)[:, :, :1]
    for eps, mu, d in layers[::-1]:
        state = waves(eps, mu, r - d) @ np.linalg.solve(waves(eps, mu, r), state)
        r -= d
    outgoing, standing = np.linalg.solve(waves(1, 1, r), state)[..., 0].T
    passed = 1 / (outgoing if echo else outgoing + standing / 2)
    found, phi, s = [], np.arange(1024) * np.pi / 512, np.linspace(-0.5, 0.5, 201)
    for scan in np.radians(scans):
        off = phi[:, None] - scan
        path = pivot * np.cos(phi[:, None]) + arm * np.cos(off) + width * s * np.sin(off)
        bare = ((1 + np.cos(off)) * np.exp(1j * K * path)) @ np.cos(np.pi * s)
        near = np.linspace(-1, 1, 2001) * WAVELENGTH / width
        modes = np.exp(1j * np.outer(scan + near, orders)) * np.fft.fft(bare)[orders]
        ratio, power = (modes @ passed)[1000] / modes[1000].sum(), np.abs(modes @ passed) ** 2
        shift = np.average(near, weights=np.maximum(power - power.max() / 2, 0))
        found.append(
            (
                100 * abs(ratio) ** 2,
                -np.angle(ratio, True),
                1000 * shift,
            )
        )
    return np.array(found).T


def assert_like(rows, exact, points, degrees, mrad):
    assert rows["transmission_percent"] == pytest.approx(exact[0], abs=points)
    assert np.abs((rows["ipd_deg"] - exact[1] + 180) % 360 - 180).max() < degrees
    assert rows["boresight_error_mrad"] == pytest.approx(exact[2], abs=mrad)


@pytest.mark.parametrize(
    "layers",
    [
        [(4, 1, 6e-3)],
        [(4.2 - 0.06j, 1, 9e-4), (1.2 - 0.006j, 1, 7e-3), (3, 1, 1.5e-3)],
        [(3 - 0.3j, 1.8 - 0.09j, 3e-3)],
    ],
    ids=["solid", "sandwich", "magnetic"],
)
def test_the_moment_method_matches_the_exact_series(layers):
    wall = [
        kit.layer(e.real, -e.imag / e.real, 1000 * d, mu=m.real, tan_delta_mu=-m.imag / m.real)
        for e, m, d in layers
    ]
    result = kit.job(**SHELL | {"wall": wall, "methods": "mom"})
    rows, exact = result.tables["radome"], series(0.075, layers, 0.075, 0.02, 0.01)
    assert_like(rows, exact, 0.1, 0.1, 0.3)
    assert rows["trusted"].all()
    assert (
        np.abs(rows["transmission_percent"] - exact[0]) < rows["mesh_error_percent"] + 0.02
    ).all()
    assert not result.warnings


@pytest.mark.parametrize("polarization", ["te", "tm"])
@pytest.mark.parametrize(("method", "points"), [("aisi", 1), ("rt", 1.5)])
def test_the_fast_methods_match_the_series_on_a_gentle_shell(method, points, polarization):
    large = {
        "shape": {"kind": "circle", "radius": "600 mm"},
        "antenna": {"width": "300 mm", "pivot": "380 mm", "arm": "0 mm"},
        "scan": ["0 deg", "60 deg"],
    }
    result = kit.job(**SHELL | large, methods=method, polarization=polarization)
    assert codes(result) == ["rear-echo"]
    rows = result.tables["radome"]
    exact = series(0.6, [(4, 1, 6e-3)], 0.3, 0.38, 0, (0, 60), polarization == "tm", echo=False)
    assert_like(rows, exact, points, 1, 2)  # 2 mrad is a sixtieth of the beam
    assert rows["boresight_error_mrad"][1] < -1
    assert rows["trusted"].all()


OGIVE = SHELL | {
    "shape": {"kind": "ogive", "base": "630 mm", "length": "1260 mm", "tip_radius": "50 mm"},
    "antenna": {"width": "300 mm", "pivot": "150 mm", "arm": "120 mm"},
}


@pytest.mark.draws
def test_only_curvature_inside_the_beam_costs_trust():
    result = kit.job(**OGIVE)
    assert result.tables["radome"]["trusted"].tolist() == [False, True] * 2
    assert result.tables["radome"]["least_radius_wavelengths"][0] == pytest.approx(1.67, abs=0.01)
    assert codes(result) == ["sharp-wall"]
    assert "fail at 0°" in result.warnings[0]
    assert "two-dimensional" in Path("out/report.html").read_text("utf-8")


def test_a_contour_from_a_file_is_the_shape_that_it_draws():
    corners = 1000 * contours.ogive(0.63, 1.26, 0.05)[::-7]
    np.savetxt("shape.csv", corners[:, None].view(float), delimiter=",", header="x_mm,y_mm")
    drawn = kit.job(**OGIVE | {"shape": {"kind": "contour", "file": "shape.csv"}}).tables["radome"]
    for name, column in kit.job(**OGIVE).tables["radome"].items():
        if name in ("transmission_percent", "ipd_deg", "trusted"):
            assert drawn[name] == pytest.approx(column, abs=0.1)


def test_a_wedges_side_is_the_flat_wall_until_it_has_a_bump():
    shape = {"kind": "wedge", "base": "360 mm", "length": "720 mm", "tip_radius": "30 mm"}
    keys = SHELL | {"antenna": {"width": "120 mm", "pivot": "120 mm"}, "scan": "40 deg"}
    flat = kit.slab([(4, 6e-3)], [1e10], np.radians(50) - np.arctan(0.25))[1, 0]
    rows = kit.job(**keys | {"shape": shape}).tables["radome"]
    assert (np.abs(rows["transmission_percent"] - 100 * abs(flat) ** 2) < [1, 1e-6]).all()
    assert (np.abs(rows["ipd_deg"] + np.angle(flat, True)) < [1, 1e-6]).all()
    bump = {"chord": "60 mm", "at": "40 deg", "radius": ["45 mm", "210 mm"]}
    rows = kit.job(**keys | {"shape": shape | {"bump": bump}}, methods="rt").tables["radome"]
    assert rows["bump_radius_mm"].tolist() == [45, 210]
    assert rows["least_radius_wavelengths"] == pytest.approx([1.5, 7], rel=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"methods": "mom", "memory": "50 MB"}, r"holds \d+ of this wall's 8\d wavelengths.* GHz"),
        ({"methods": "mom", "polarization": "tm"}, "E along the axis"),
        ({"antenna": {"width": "640 mm"}}, "touches the wall at a scan angle of 0°"),
        ({"shape": {"kind": "circle", "base": "1 m"}}, "kind: circle takes radius"),
        ({"shape": OGIVE["shape"] | {"tip_radius": "1 mm"}, "methods": "mom"}, "folds over"),
    ],
)
def test_what_cannot_be_solved_is_refused(changes, words):
    with pytest.raises(lab.InputError, match=words):
        kit.job(**OGIVE | changes)


PANEL = {
    "procedure": "radome-scan",
    "sweep": {"start": "10 GHz", "stop": "10 GHz", "points": 1, "power": "0 dBm"},
    "x": {"start": "-175 mm", "stop": "175 mm", "points": 26},
    "y": {"start": "-147 mm", "stop": "147 mm", "points": 22},
    "polarizations": ["x"],
    "distance": "70 mm",
    "aperture": "150 mm",
    "wall_distance": "25 mm",
    "simulate": {"antenna": {"size": ["150 mm", "120 mm"]}},
}


def test_a_flat_panels_loss_is_the_wall_models_and_a_job_finds_the_same():
    antenna = PANEL["simulate"]["antenna"] | {"steer": {"theta": "15 deg", "phi": "0 deg"}}
    result = kit.run(
        PANEL, simulate={"antenna": antenna, "radome": {"layers": [kit.layer(4, 0.02, 4)]}}
    )
    summary, flat = (
        result.tables["summary"],
        kit.slab([(4 - 0.08j, 4e-3)], [1e10], np.radians(15), "p")[1, 0],
    )
    assert summary["loss_db"][0] == pytest.approx(-20 * np.log10(abs(flat)), abs=0.05)
    assert summary["ipd_deg"][0] == pytest.approx(-np.angle(flat, True), abs=0.5)
    assert not summary["defect"][0]
    export(lab.open_run("run"), "csv", Path("both.csv"))
    keys = {key: PANEL[key] for key in ("distance", "aperture", "wall_distance")}
    scans = {name: {"path": "both.csv", "where": {"scene": name}} for name in ("bare", "covered")}
    again = kit.job(analysis="radome-scan", **scans, **keys).tables["summary"]
    assert again["loss_db"] == pytest.approx(summary["loss_db"], abs=0.005)


def test_a_thin_wedge_turns_the_beam_as_a_prism_does():
    wedge = {"layers": [kit.layer(2.1, 0, 25)], "wedge": "5 deg"}
    summary = kit.run(PANEL, simulate={"radome": wedge}).tables["summary"]
    prism = 1000 * (2.1**0.5 - 1) * np.radians(5)
    assert summary["beam_shift_x_mrad"][0] == pytest.approx(prism, rel=0.1)
    assert abs(summary["beam_shift_y_mrad"][0]) < 0.5
    assert not summary["defect"][0]


@pytest.mark.draws
def test_a_thick_patch_is_located_within_a_wavelength():
    patch = {"at": ["30 mm", "-20 mm"], "diameter": "30 mm", "thicker": "2 mm"}
    result = kit.run(
        PANEL, simulate={"radome": {"layers": [kit.layer(3.4, 0.01, 8)], "patch": patch}}
    )
    summary = result.tables["summary"]
    assert np.hypot(summary["defect_x_mm"] - 30, summary["defect_y_mm"] + 20)[0] < 500 * WAVELENGTH
    assert summary["defect_ipd_deg"][0] > 10
    assert any("not uniform" in warning for warning in result.warnings)
