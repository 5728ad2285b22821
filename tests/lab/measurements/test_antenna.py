"""Against closed forms of the tests' own. Grids are unequal and even, and beams steered in both
axes, so that neither a mirror nor a transpose can pass."""

from pathlib import Path

import graspfile.cut
import numpy as np
import pytest
import xarray

import lab
from analysis import FarField, Scan, large_table
from analysis.patterns.directions import Directions
from analysis.patterns.probes import IdealProbe, OpenWaveguide
from analysis.planar.validity import older_valid_angle, valid_angle
from lab.files.documents import Document
from lab.measurements.kinds import read_plan
from lab.measurements.scan import grid
from tests import kit

WAVELENGTH = kit.C / 1e10
K = 2 * np.pi / WAVELENGTH
X, Y = (np.arange(54) - 26.5) * 0.013, (np.arange(52) - 25.5) * 0.0145
GRID = np.meshgrid(X, Y, indexing="ij")
BEAM = np.array([0.25, -0.12, 0])
SOURCES = np.array([(x, y, 0) for x in np.arange(-3, 4) * 0.014 for y in np.arange(-2, 3) * 0.014])
CURRENTS = (
    np.cos(SOURCES[:, 0] * 28) * np.cos(SOURCES[:, 1] * 42) * np.exp(-1j * K * SOURCES @ BEAM)
)
ELLIPTICAL = np.array([1, -0.4j, 0])
KEYS = {"analysis": "farfield", "frequency": "10 GHz", "distance": "75 mm", "aperture": "100 mm"}


def near(x, y, z, moment=ELLIPTICAL):
    """E of Hertzian dipoles from its radial and transverse parts, shaped (..., 3)."""
    apart = np.stack(np.broadcast_arrays(x, y, z), -1)[..., None, :] - SOURCES
    r = np.linalg.norm(apart, axis=-1, keepdims=True)
    radial = apart / r * ((apart / r) @ moment)[..., None]
    inductive = 1j / (K * r) + 1 / (K * r) ** 2
    field = (moment - radial) * (1 - inductive) + 2 * radial * inductive
    return (field * np.exp(-1j * K * r) / r * CURRENTS[:, None]).sum(axis=-2)


def far(outward, moment=ELLIPTICAL):
    factor = np.exp(1j * K * outward @ SOURCES.T) @ CURRENTS
    return factor[:, None] * (moment - outward * (outward @ moment)[:, None])


def co_polar(outward):
    x, y, z = outward.T
    angles = {"theta_deg": np.degrees(np.arccos(z)), "phi_deg": np.degrees(np.arctan2(y, x))}
    return (far(outward) * kit.ludwig_x(angles)).sum(axis=1, keepdims=True)


def tangential(field):
    return {"x": field[..., 0], "y": field[..., 1]}


def ideal_scan(z=0.075, name="scan.csv", moment=ELLIPTICAL):
    return kit.scan_table(name, *GRID, tangential(near(*GRID, z, moment)))


def co_polar_error_db(rows, widest=45):
    exact = (far(kit.directions(rows)) * kit.ludwig_x(rows)).sum(axis=1)
    inside, found = np.abs(rows["theta_deg"]) <= widest, kit.complex_of(rows, "co")
    scale = np.vdot(found[inside], exact[inside]) / np.vdot(found[inside], found[inside])
    return 20 * np.log10(np.abs(scale * found - exact)[inside].max() / np.abs(exact).max())


def hemisphere(field_of):
    """The direction and power of the peak, and the mean power, by brute force."""
    theta, phi = (
        a.ravel() for a in np.meshgrid(np.arange(0.125, 90, 0.25), np.arange(0, 360, 1.0))
    )
    outward = kit.directions({"theta_deg": theta, "phi_deg": phi})
    power = (np.abs(field_of(outward)) ** 2).sum(axis=1)
    return (
        outward[power.argmax()],
        power.max(),
        np.average(power, weights=np.sin(np.radians(theta))),
    )


def degrees_off(summary, outward, row=0):
    found = kit.directions(
        {"theta_deg": summary["peak_theta_deg"], "phi_deg": summary["peak_phi_deg"]}
    )
    return np.degrees(np.linalg.norm(found[row] - outward))


def codes(result, level):
    return [finding.code for finding in result.findings if finding.level == level]


def test_the_transform_returns_the_closed_form_in_amplitude_and_phase():
    theta, phi = np.array([0, 14, -30, 40]), np.array([0, 334, 20, 100])
    rows = {"theta_deg": theta, "phi_deg": phi}
    found = FarField(
        Scan(X, Y, 0.075, 1e10, tangential(near(*GRID, 0.075)), axes=("x", "y"))
    ).ludwig3(np.radians(theta), np.radians(phi))
    exact = (far(kit.directions(rows)) * kit.ludwig_x(rows)).sum(axis=1)
    assert np.abs(found[0] - exact).max() < 0.01 * np.abs(exact).max()


def test_many_directions_give_the_same_sum_as_few():
    scan = Scan(X + 0.02, Y - 0.05, 0.075, 1e10, tangential(near(*GRID, 0.075)), axes=("x", "y"))
    u, v = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 5000))
    assert np.allclose(scan.spectrum(u, v)[:, :9], scan.spectrum(u[:9], v[:9]), rtol=0, atol=1e-11)


@pytest.mark.parametrize("probe", [IdealProbe(), OpenWaveguide(0.023, 0.01)])
@pytest.mark.parametrize("count", [53, 54])
def test_the_natural_grid_is_the_same_far_field(probe, count, monkeypatch):
    fields = {name: field[:count] for name, field in tangential(near(*GRID, 0.075)).items()}
    far = FarField(Scan(X[:count] + 0.02, Y, 0.075, 1e10, fields, axes=("x", "y")), probe)
    for symmetric in (True, False):
        monkeypatch.setattr(type(probe), "is_symmetric", symmetric)
        natural = far.natural_grid()
        exact = (
            far.field(Directions.ahead(*np.meshgrid(natural.u, natural.v, indexing="ij")))
            * natural.visible
        )
        assert np.abs(natural.ludwig - exact).max() < 1e-9 * np.abs(exact).max()


def test_large_tables_and_blocks_of_frequencies_change_no_number(monkeypatch):
    whole = kit.run(kit.SCAN, natural_grid=True, sweep=kit.SCAN["sweep"] | {"points": 5}).tables
    written = Path("run/results/cuts.csv").read_bytes()
    monkeypatch.setattr(large_table, "_IN_MEMORY_BYTES", 200_000)
    monkeypatch.setattr(grid, "_BLOCK_BYTES", 5000)
    parts = lab.analyze("run").tables
    assert isinstance(parts["cuts"], large_table.Spool)
    assert np.array_equal(parts["cuts"]["co_db"], whole["cuts"]["co_db"])
    assert Path("run/results/cuts.csv").read_bytes() == written
    assert -1 < parts["grid"]["co_db"].max() <= 0


@pytest.mark.draws
def test_the_figures_of_a_steered_elliptical_beam():
    # Bare dipoles light the scan's border, and the ripple from that moves so broad a peak by 1°.
    faded = (
        Scan(X, Y, 0.075, 1e10, tangential(near(*GRID, 0.075)), axes=("x", "y"))
        .windowed(0.3)
        .fields
    )
    file = kit.scan_table("scan.csv", *GRID, faded)
    result = kit.job(file=file, directions={"theta": ["14.2 deg"], "phi": ["334 deg"]}, **KEYS)
    summary, (_, top, mean) = result.tables["summary"], hemisphere(far)
    peak = hemisphere(co_polar)[0]
    assert co_polar_error_db(result.tables["cuts"]) < -40
    assert degrees_off(summary, peak) < 0.3
    assert summary["directivity_dbi"][0] == pytest.approx(10 * np.log10(2 * top / mean), abs=0.1)
    for axis, name in enumerate("xy"):
        line = np.tile(peak, (1601, 1))
        line[:, axis] += np.linspace(-0.6, 0.6, 1601)
        line[:, 2] = np.sqrt(1 - line[:, 0] ** 2 - line[:, 1] ** 2)
        power = np.abs(co_polar(line)[:, 0]) ** 2
        left, *_, right = line[power > power.max() / 2]
        assert summary[f"beamwidth_{name}_deg"][0] == pytest.approx(
            np.degrees(np.arccos(left @ right)), abs=0.4
        )
    # With exp(+jωt), x − jy turns right-handed.
    one = result.tables["pattern"]
    assert one["rhcp_db"][0] - one["lhcp_db"][0] == pytest.approx(
        20 * np.log10(1.4 / 0.6), abs=0.25
    )
    assert one["axial_ratio_db"][0] == pytest.approx(-20 * np.log10(0.4), abs=0.25)
    assert not result.warnings


@pytest.mark.parametrize(
    ("distance", "length", "ours", "older"),
    [
        (4, 4, 19.7, 20.0),
        (2, 4, 34.1, 36.1),
        (1, 8, 68.6, 73.7),
        (8, 4, 10.3, 10.3),
        (4, 8, 39.3, 40.5),
    ],
)
def test_the_valid_angle_table(distance, length, ours, older):
    assert np.degrees(valid_angle(length, 1, distance)) == pytest.approx(ours, abs=0.05)
    assert np.degrees(older_valid_angle(length, 1, distance)) == pytest.approx(older, abs=0.05)


def test_a_coarse_step_narrows_the_valid_angle_and_warns():
    x, y = np.meshgrid(np.arange(-14, 14) * 0.02, np.arange(-13, 13) * 0.019, indexing="ij")
    result = kit.job(file=kit.scan_table("scan.csv", x, y, tangential(near(x, y, 0.075))), **KEYS)
    limit, cuts = np.degrees(np.arcsin(WAVELENGTH / 0.02 - 1)), result.tables["cuts"]
    assert result.tables["summary"]["valid_angle_deg"][0] == pytest.approx(limit)
    assert (cuts["valid"] == (np.abs(cuts["theta_deg"]) < limit)).all()
    assert "sampling-coarse" in codes(result, "warning")
    assert any("alias beyond 30°" in warning for warning in result.warnings)


# A lopsided probe of three dipoles, in its own frame.
PROBE = [
    ((0, 0, 0), (1, 0.1j, 0)),
    ((0.003, 0.005, -0.007), (0.8j, 0, 0)),
    ((-0.004, 0, 0.002), (0.3, 0.2, 0.1)),
]


def probe_file(dipoles=PROBE, frequency=1e10):
    theta, phi = (a.ravel() for a in np.meshgrid(np.arange(0, 91, 3.0), np.arange(0, 360, 10.0)))
    outward = kit.directions({"theta_deg": theta, "phi_deg": phi})
    field = sum(np.exp(1j * K * outward @ at)[:, None] * moment for at, moment in dipoles)
    along_phi = np.column_stack([-np.sin(np.radians(phi)), np.cos(np.radians(phi)), 0 * phi])
    parts = [(field * unit).sum(axis=1) for unit in (np.cross(along_phi, outward), along_phi)]
    columns = [theta, phi, 0 * phi + frequency, *(f(p) for p in parts for f in (np.real, np.imag))]
    header = "theta_deg,phi_deg,frequency_hz,e_theta_re,e_theta_im,e_phi_re,e_phi_im"
    np.savetxt("probe.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    return {"pattern": "probe.csv"}


def probed_scan(dipoles=PROBE):
    fields = {}
    for name, axes in (
        ("x", np.diag([1, -1, -1])),
        ("y", np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])),
    ):
        places = ((np.array(at) @ axes, np.array(moment) @ axes) for at, moment in dipoles)
        fields[name] = sum(
            near(GRID[0] + x, GRID[1] + y, 0.075 + z) @ moment for (x, y, z), moment in places
        )
    return kit.scan_table(
        "scan.csv", *GRID, {name: field / (2 * K) for name, field in fields.items()}
    )


def test_a_lopsided_probe_is_corrected_for_and_gives_the_gain_by_friis():
    assert co_polar_error_db(kit.job(file=probed_scan(), **KEYS).tables["cuts"]) > -25
    result = kit.job(file="scan.csv", probe=probe_file(), gain="direct", **KEYS)
    assert co_polar_error_db(result.tables["cuts"]) < -40
    top = hemisphere(far)[1]
    assert result.tables["summary"]["total_gain_dbi"][0] == pytest.approx(
        10 * np.log10(top), abs=0.05
    )


def test_a_probes_null_is_flagged_and_so_is_a_pattern_off_its_frequency():
    pair = [((0, side * 0.015, 0), (1, 0, 0)) for side in (-1, 1)]  # blind at 30° in its H plane
    result = kit.job(file=probed_scan(pair), probe=probe_file(pair, 9.5e9), **KEYS)
    cuts = result.tables["cuts"]
    at = lambda theta: (cuts["phi_deg"] == 90) & (cuts["theta_deg"] == theta)  # noqa: E731
    assert (cuts["ill_conditioned"][at(30)], cuts["valid"][at(30)], cuts["valid"][at(10)]) == (
        1,
        0,
        1,
    )
    assert {"probe-ill-conditioned", "probe-off-frequency"} <= set(codes(result, "warning"))


def test_the_waveguide_probe_has_its_published_cuts():
    sine, cosine = np.sin(np.radians([30, 45, 60])), np.cos(np.radians([30, 45, 60]))
    probe = OpenWaveguide(0.02286, 0.01016)
    for u, v, decibels in (
        (sine, 0 * sine, [-0.93, -2.01, -3.37]),
        (0 * sine, sine, [-2.45, -5.46, -9.78]),
    ):
        assert 20 * np.log10(np.abs(probe.pattern(1e10, u, v, cosine)[0])) == pytest.approx(
            decibels, abs=0.01
        )


def test_gain_by_comparison():
    kit.scan_table("horn.csv", *GRID, tangential(near(*GRID, 0.09) / 2))
    gain = {"standard": "horn.csv", "gain": "15 dBi", "distance": "90 mm"}
    summary = kit.job(file=ideal_scan(), gain=gain, **KEYS).tables["summary"]
    assert summary["total_gain_dbi"][0] == pytest.approx(15 + 6.02, abs=0.05)


def test_one_polarisation_says_what_it_cannot_know():
    file = kit.scan_table("scan.csv", *GRID, {"x": near(*GRID, 0.075)[..., 0]})
    result = kit.job(file=file, **KEYS)
    assert not result.tables["cuts"]["both_polarizations"].any()
    assert "one-polarization" in codes(result, "warning")
    with pytest.raises(lab.InputError, match="only x is scanned"):
        kit.job(file=file, co_polarization="rhcp", **KEYS)


def test_a_reversed_phase_is_noticed_and_can_be_put_right():
    file = kit.scan_table("scan.csv", *GRID, tangential(near(*GRID, 0.075).conj()))
    assert "phase-reversed" in codes(kit.job(file=file, **KEYS), "doubt")
    result = kit.job(file=file, conjugate=True, **KEYS)
    assert not result.warnings
    assert co_polar_error_db(result.tables["cuts"]) < -40


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"co_polarization": "y"}, "cross-polar-stronger"),
        ({"gain": "direct", "probe": {"gain": "0 dBi"}}, "gain-exceeds-directivity"),
        ({"aperture": "680 mm"}, "peak-not-valid"),
    ],
)
def test_a_headline_that_may_be_wrong_is_doubted(keys, code):
    result = kit.job(file=ideal_scan(), **KEYS | keys)
    assert code in codes(result, "doubt")


def test_the_field_is_propagated_to_another_plane():
    rows = kit.job(file=ideal_scan(), planes=["120 mm"], **KEYS).tables["planes"]
    own = (rows["polarization"] == "y") & (np.hypot(rows["x_mm"], rows["y_mm"]) < 150)
    exact = near(rows["x_mm"][own] / 1000, rows["y_mm"][own] / 1000, 0.12)[:, 1]
    assert np.abs(rows["re"][own] + 1j * rows["im"][own] - exact).max() < 0.02 * np.abs(exact).max()


def test_positions_in_the_table_are_corrected_for():
    clean = kit.complex_of(kit.job(file=ideal_scan(), **KEYS).tables["cuts"], "co")
    errors = np.random.default_rng(1).normal(0, WAVELENGTH / 20, (3, *GRID[0].shape))
    errors -= errors.mean(axis=(1, 2), keepdims=True)
    x, y, z = GRID[0] + errors[0], GRID[1] + errors[1], 0.075 + errors[2]
    file = kit.scan_table("scan.csv", x, y, tangential(near(x, y, z)), z)
    cuts = kit.job(file=file, origin={"x": "0 mm", "y": "0 mm"}, **KEYS).tables["cuts"]
    assert np.abs(kit.complex_of(cuts, "co") - clean)[cuts["valid"]].max() < 10 ** (-45 / 20)


def test_the_noise_floor_is_found_from_the_scan_itself():
    field = near(*GRID, 0.075)
    rms = 0.02 * np.abs(field).max()
    noisy = field + kit.noise(rms, field.size).reshape(field.shape)
    clean = kit.complex_of(kit.job(file=ideal_scan(), **KEYS).tables["cuts"], "cross")
    result = kit.job(file=kit.scan_table("scan.csv", *GRID, tangential(noisy)), **KEYS)
    cuts, budget = result.tables["cuts"], result.tables["budget"]
    actual = np.std((kit.complex_of(cuts, "cross") - clean)[np.abs(cuts["theta_deg"]) < 45])
    assert budget["level_db"][budget["term"] == "noise"][0] == pytest.approx(
        20 * np.log10(actual), abs=2
    )
    assert "budget-omits" in codes(result, "note")


def test_exports_hold_one_pattern_each_in_its_own_order():
    result = kit.job(file=ideal_scan(), export=["cut", "ffs", "ffd", "netcdf"], **KEYS)
    data = xarray.load_dataset("out/pattern.nc", engine="h5netcdf").isel(frequency_hz=0)
    e_theta, e_phi = (data[f"e_{name}_re"] + 1j * data[f"e_{name}_im"] for name in ("theta", "phi"))
    power = np.abs(e_theta) ** 2 + np.abs(e_phi) ** 2
    assert 10 * np.log10(power.max()) == pytest.approx(
        result.tables["summary"]["directivity_dbi"][0], abs=0.02
    )
    here = np.array([field.sel(theta_deg=14, phi_deg=334) for field in (e_theta, e_phi)])

    cuts = graspfile.cut.GraspCut()
    with Path("out/pattern.cut").open() as file:
        cuts.read(file)
    cut = next(cut for cut in cuts.cut_sets[0].cuts if cut.constant == 154)
    assert np.allclose(cut.data[np.isclose(cut.positions, -14)][0], -here, rtol=1e-5)

    volts = np.sqrt(376.73 / (2 * np.pi))
    hfss = np.loadtxt("out/pattern.ffd", skiprows=4).view(complex).reshape(181, 181, 2)
    assert np.allclose(hfss[14, 167], volts * here, rtol=1e-5)
    cst = np.array(
        [
            row
            for line in Path("out/pattern.ffs").read_text().split("\n")
            if len(row := line.split()) == 6 and row[0] != "//"
        ],
        float,
    )
    assert cst[167 * 181 + 14] == pytest.approx([334, 14, *(volts * here).view(float)], rel=1e-5)
    watts = (
        ((cst[:, 2:] ** 2).sum(axis=1) * np.sin(np.radians(cst[:, 1])))[cst[:, 0] < 360].sum()
        * np.radians(1)
        * np.radians(2)
        / (2 * 376.73)
    )
    assert watts == pytest.approx(1, abs=0.01)


RANGE = {
    "procedure": "planar-scan",
    "sweep": {"start": "10 GHz", "stop": "10 GHz", "points": 1, "power": "0 dBm"},
    "x": {"start": "-161 mm", "stop": "161 mm", "points": 24},
    "y": {"start": "-141.75 mm", "stop": "141.75 mm", "points": 22},
    "distance": "60 mm",
    "aperture": "110 mm",
    "simulate": {
        "antenna": {"size": ["110 mm", "90 mm"], "steer": {"theta": "12 deg", "phi": "30 deg"}}
    },
}


def simulated_far_field():
    plan = read_plan(Document.read("plan.yaml"))
    antenna = plan.simulate.antenna_for(plan)
    return lambda outward: antenna.far_field(1e10, outward)


def test_the_simulated_antenna_radiates_the_power_it_is_given():
    kit.plan(RANGE)
    _, _, ahead = hemisphere(simulated_far_field())
    _, _, behind = hemisphere(lambda outward: simulated_far_field()(outward * (1, 1, -1)))
    assert (ahead + behind) / 2 == pytest.approx(1, abs=1e-3)


def test_a_waveguide_probe_on_the_simulator_finds_the_beam_and_the_gain():
    summary = kit.run(RANGE, probe={"waveguide": "WR-90", "gain": "6.3 dBi"}, gain="direct").tables[
        "summary"
    ]
    peak, gain, _ = hemisphere(simulated_far_field())
    assert degrees_off(summary, peak) < 0.5
    assert degrees_off(summary, kit.directions({"theta_deg": 12, "phi_deg": 30})[0]) < 0.5
    assert summary["gain_dbi"][0] == pytest.approx(10 * np.log10(gain), abs=0.1)


def test_side_lobes_of_a_uniform_array_and_its_dead_element():
    array = {"size": ["120 mm", "120 mm"], "elements": [8, 8], "taper": "uniform"}
    keys = {"polarizations": ["x"], "aperture": "120 mm", "planes": ["0 mm"], "distance": "45 mm"}
    whole = kit.run(RANGE, "whole", simulate={"antenna": array}, **keys)
    assert whole.tables["summary"]["side_lobe_x_db"][0] == pytest.approx(-12.8 - 0.3, abs=0.4)
    rows = kit.run(RANGE, simulate={"antenna": array | {"dead": [[6, 3]]}}, **keys).tables["planes"]
    inside = (np.abs(rows["x_mm"]) < 50) & (np.abs(rows["y_mm"]) < 50)
    level = np.hypot(rows["re"], rows["im"])[inside]
    assert (
        rows["x_mm"][inside][level.argmin()],
        rows["y_mm"][inside][level.argmin()],
    ) == pytest.approx((22.5, -22.5), abs=5)
    assert level.min() < 0.5 * np.median(level)


def pattern_change_db(one, other):
    cuts = one.tables["cuts"]
    difference = kit.complex_of(cuts, "co") - kit.complex_of(other.tables["cuts"], "co")
    return 20 * np.log10(np.abs(difference)[cuts["valid"]].max())


@pytest.fixture
def clean():
    return kit.run(RANGE, "clean", polarizations=["x"])


def test_a_surveyed_scanners_position_errors_are_corrected(clean):
    x, y = np.meshgrid(np.linspace(-161, 161, 24), np.linspace(-141.75, 141.75, 22))
    errors = np.random.default_rng(2).normal(0, 1000 * WAVELENGTH / 20, (x.size, 3))
    header = "x_mm,y_mm,dx_mm,dy_mm,dz_mm"
    np.savetxt(
        "rails.csv",
        np.column_stack([x.ravel(), y.ravel(), errors]),
        delimiter=",",
        header=header,
        comments="",
    )
    keys = {"polarizations": ["x"], "simulate": {"position_errors": "rails.csv"}}
    assert pattern_change_db(kit.run(RANGE, "raw", **keys), clean) > -30
    lab.run(kit.plan(RANGE, position_errors="rails.csv", **keys), out="run", sim=True)
    Path("rails.csv").unlink()  # the record has its own copy
    assert pattern_change_db(lab.analyze("run"), clean) < -45


def test_drift_of_20_degrees_and_half_a_decibel_is_removed(clean):
    faults = {"phase_drift": {"size": "20 deg"}, "gain_drift": {"size": "0.5 dB"}}
    result = kit.run(
        RANGE, polarizations=["x"], reference={"every": "40 s"}, simulate={"faults": faults}
    )
    assert pattern_change_db(result, clean) < -50
    assert result.tables["drift"]["phase_deg"][-1] == pytest.approx(20, abs=1)
    assert result.tables["drift"]["gain_db"][-1] == pytest.approx(0.5, abs=0.03)
    assert len(lab.open_run("run").all_entries) == lab.open_run("run").total


def test_two_planes_estimate_and_reduce_probe_reflections(clean):
    keys = {"polarizations": ["x"], "simulate": {"reflection": "-22 dB"}}
    one = pattern_change_db(kit.run(RANGE, "one", **keys), clean)
    result = kit.run(RANGE, second_plane="7.5 mm", **keys)
    assert pattern_change_db(result, clean) < one - 8
    budget = result.tables["budget"]
    assert -32 < budget["level_db"][budget["term"] == "probe reflections"][0] < -22


@pytest.mark.parametrize(
    "sector", ["35 deg", {"x": ["15 deg", "40 deg"], "y": ["-10 deg", "5 deg"]}]
)
def test_the_smallest_scan_for_a_sector_is_derived(sector):
    path = kit.plan(RANGE, x=None, y=None, sector=sector)
    estimate, (x, y) = lab.check(path, sim=True), read_plan(Document.read(path)).grid
    assert not estimate.warnings
    assert estimate.notes[0].startswith("The smallest scan")
    assert max(x[1] - x[0], y[1] - y[0]) <= WAVELENGTH / 2
    if sector == "35 deg":
        assert np.degrees(valid_angle(np.ptp(x), 0.11, 0.06)) == pytest.approx(35, abs=0.1)
    else:
        assert "Valid from 15.0° to 40.0° in x, and from -10.0° to 5.0° in y." in estimate.notes
        assert x.mean() > 0.03
