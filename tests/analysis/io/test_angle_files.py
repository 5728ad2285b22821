"""Scans on spheres and cylinders, and cuts, as many programs would save them."""

from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from analysis import DataError
from analysis.io.scan_grid import read_scan
from analysis.io.scan_points import ScanSource
from analysis.io.sweeps import SweepSource, read_sweep
from analysis.io.text import DataFile
from analysis.surfaces import CUTS, CYLINDER, PLANE, SPHERE
from lab.files.data_files import ScanFiles
from lab.files.documents import Document
from lab.files.fields import Model
from lab.measurements.scan.samples import read_samples
from tests import kit
from tests.trials.kit import write_yaml

THETA, PHI = np.arange(0, 181, 45), np.arange(0, 360, 60)
Y = np.array([-20, 0, 20])
RADIUS = 0.3


class Named(Model):
    file: ScanFiles


def read(file, surface=SPHERE, frequency=1e10):
    """The samples, and the codes of all findings."""
    document = Document.read(write_yaml(Path("job.yaml"), {"file": file}))
    samples = read_samples(document.build(Named).file, surface, frequency, RADIUS)
    return samples, [found.code for found in [*document.findings, *samples.findings]]


def saved(header, rows, name="scan.csv", **keys):
    lines = [",".join(map(str, row)) for row in rows]
    Path(name).write_text("\n".join([header, *lines, ""]), "utf-8")
    return {"path": name, **keys}


def field(theta, phi):
    """Eθ and Eφ of a tilted, elliptical dipole off centre."""
    theta, phi = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    x, y, z = 1, 0.4j, 0.3 - 0.2j
    along_rho, along_phi = x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)
    delay = np.exp(2j * np.sin(theta) * np.sin(phi + 1))
    return np.array([along_rho * np.cos(theta) - z * np.sin(theta), along_phi]) * delay


def parts(value):
    return value.real, value.imag


def polar(value):
    return 20 * np.log10(abs(value)), np.angle(value, True)


def long(row=lambda *cells: cells, theta=THETA, phi=PHI, names=("theta", "phi"), form=parts):
    return [
        row(t, p, name, *form(value))
        for t, p in product(theta, phi)
        for name, value in zip(names, field(t, p), strict=True)
    ]


def both(form=parts):
    return [(t, p, *np.ravel(list(map(form, field(t, p))))) for t, p in product(THETA, PHI)]


def assert_is_the_field(samples, theta=THETA, phi=PHI):
    assert np.degrees(np.concatenate(samples.grid)) == pytest.approx([*theta, *phi], abs=1e-9)
    assert samples.polarizations == ("theta", "phi")
    assert samples.values(0) == pytest.approx(field(np.array(theta)[:, None], phi))


OURS = "theta_deg,phi_deg,polarization,re,im"
RADIANS = long(lambda t, p, *rest: (f"{np.radians(t):.4f}", f"{np.radians(p):.4f}", *rest))
SPHERES = {
    "ours": (OURS, long()[::-1], {}),
    "spelt": ("Theta [deg],Phi [deg],Pol,Amp (dB),Angle (°)", long(names="HV", form=polar), {}),
    "greek": ("θ,φ,component,real,imag", long(names=("Eθ", "Eφ")), {}),
    "chi": ("Theta angle,Phi angle,chi (deg),re,im", long(names=("0.00", "90.00")), {}),
    "azimuth and roll": ("Azimuth,Roll,pol,re,im", long(), {}),
    "both in a row": ("theta,phi,e_theta_re,e_theta_im,e_phi_re,e_phi_im", both(), {}),
    "a solver's": (
        "Theta [deg.],Phi [deg.],Abs(Theta)[dBi],Phase(Theta)[deg.],Abs(Phi)[dBi],"
        "Phase(Phi)[deg.],Abs(Dir.)[dBi],Ax.Ratio[dB]",
        [(*row, 1, 2) for row in both(polar)],
        {},
    ),
    "volts": ("theta,phi,pol,Re (V),Im (V)", long(), {}),
    "radians": ("theta,phi,pol,re,im", RADIANS, {"units": {"angle": "rad"}}),
    "mapped and flipped": (
        "Data",
        long(lambda t, p, *rest: (-p, t, *rest)),
        {"columns": {"theta": 2, "phi": 1, "polarization": 3, "re": 4, "im": 5}, "flip": "phi"},
    ),
    "wide": ("theta,phi,pol,1e10,1e10", long(), {"pairs": ["re", "im"]}),
    "picked": (
        f"{OURS},scene",
        long(lambda *row: (*row, "a")) + long(lambda *row: (*row[:3], 0, 0, "b")),
        {"where": {"scene": "a"}},
    ),
    "end written as 0": (OURS, long(lambda t, p, *rest: (t, p % 360, *rest), phi=[*PHI, 360]), {}),
}


@pytest.mark.parametrize("form", SPHERES)
def test_tables_of_a_sphere(form):
    header, rows, keys = SPHERES[form]
    samples, codes = read(saved(header, rows, **keys))
    assert_is_the_field(samples)
    assert not codes


@pytest.mark.parametrize(
    ("header", "rows", "code"),
    [
        ("theta,phi,pol,re,im", RADIANS, "angles-read-as-radians"),
        (
            "turntable_deg,roll_deg,turntable_reported_deg,polarization_deg,re,im",
            long(lambda t, p, *rest: (-t, -p, 0, *rest), names=(0, 90)),
            "positioner-angles",
        ),
        (OURS, [row for row in long() if row[0] % 180 or row[1] == 120], "pole-filled"),
        (f"# Radius: 250 mm\n{OURS}", long(), "file-radius-differs"),
        (f"{OURS},r_cm", [(*row, 25) for row in long()], "file-radius-differs"),
    ],
)
def test_what_is_assumed_or_contradicted_is_reported(header, rows, code):
    samples, codes = read(saved(header, rows))
    assert_is_the_field(samples)
    assert codes == [code]


@pytest.mark.parametrize(
    ("theta", "phi"),
    [(THETA, [*PHI, 360]), (np.arange(-135, 136, 45), np.arange(0, 181, 30))],
    ids=["a repeated end", "half a turn"],
)
@pytest.mark.parametrize("lowest", [None, 0, -180])
def test_jittered_and_wrapped_angles_keep_their_places(theta, phi, lowest):
    random = np.random.default_rng(3)

    def written(angle):
        angle = angle + 0.2 * random.normal()
        return angle if lowest is None else (angle - lowest) % 360 + lowest

    rows = long(lambda t, p, *rest: (written(t), written(p), *rest), theta, phi)
    samples, _ = read(saved(OURS, rows))
    grid = np.degrees(samples.grid[0]), np.degrees(samples.grid[1])
    assert {*np.round(grid[1], 9) % 360} == {*np.array(phi) % 360}
    assert_is_the_field(samples, theta, grid[1])
    places = np.array(np.meshgrid(*grid, indexing="ij"))[:, None]
    true = (places + np.degrees(samples.offsets(0)[:2])).reshape(2, -1).T
    misses = (true[:, None] - np.array([row[:2] for row in rows]) + 180) % 360 - 180
    assert np.abs(misses).max(2).min(1).max() < 1e-9


def test_a_flown_row_gives_its_offsets_in_the_sense_of_its_angle():
    rows = long(lambda t, p, *rest: (t, -p, *rest, 0.5))
    samples, _ = read(saved(f"{OURS},dphi_deg", rows, flip="phi"))
    assert np.degrees(samples.offsets(0)[1]) == pytest.approx(-0.5)


def test_a_file_for_each_polarisation_or_each_phi():
    files = [
        saved("theta,phi,re,im", [r[:2] + r[3:] for r in long() if r[2] == n], n, polarization=n)
        for n in ("phi", "theta")
    ]
    assert_is_the_field(read(files)[0])
    files = [
        saved("theta,pol,re,im", long(lambda t, _, *r: (t, *r), phi=[p]), f"{p}", phi=f"{p} deg")
        for p in PHI
    ]
    assert_is_the_field(read(files)[0])


def test_arrays():
    e_theta, e_phi = field(THETA[:, None], PHI)
    scipy.io.savemat("a.mat", {"scan": {"Theta": THETA, "Phi": PHI, "Eth": e_theta, "Eph": e_phi}})
    assert_is_the_field(read("a.mat")[0])
    np.savez("a.npz", t=THETA, p=PHI[:5], pol=["h", "v"], s21=field(THETA[:, None], PHI[:5]).T)
    keys = {"columns": {"theta": "t", "phi": "p"}, "axes": ["phi", "theta", "polarization"]}
    assert_is_the_field(read({"path": "a.npz", **keys})[0], phi=PHI[:5])


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("theta{t}_phi{p}_pol{name}.s2p", {}),
        ("horn_pol_{name}_7_Theta={t}.0degPhi={p}deg.s2p", {}),
        ("000007_horn_turntable-{t}deg_roll-{p}deg_polarization{chi}deg.s2p", {}),
        ("000007_{name}_turntable-{t}deg_roll-{p}deg_polarization-45deg.s2p", {}),
        ("{p:03}_{t:03}_{chi}.s2p", {"names": "{phi}_{theta}_{polarization}.s2p"}),
    ],
)
def test_a_folder_of_sweeps(name, keys):
    Path("scan").mkdir()
    for t, p, own, re, im in long(theta=THETA[:3], phi=PHI[::2]):
        path = name.format(t=t, p=p, name=own, chi=90 * (own == "phi"))
        kit.touchstone(f"scan/{path}", np.array([1e10]), 0.1, np.array([re + 1j * im]))
    assert_is_the_field(read({"path": "scan", **keys})[0], THETA[:3], PHI[::2])


@pytest.mark.parametrize(
    ("header", "names", "wrap"),
    [
        ("azimuth_deg,y_mm,polarization,re,im", ("azimuth", "y"), 0),
        ("Angle,Height (mm),Pol,Re,Im", "HV", 360),
        ("phi,z_mm,component,re,im", ("Ephi", "Ez"), 360),
    ],
)
def test_a_cylinders_sector(header, names, wrap):
    azimuth = np.arange(-60, 41, 20)
    rows = long(lambda a, *rest: (a + wrap * (a < 0), *rest), azimuth, Y, names)
    samples, _ = read(saved(header, rows), CYLINDER)
    assert np.degrees(samples.grid[0]) == pytest.approx(azimuth)
    assert samples.grid[1] == pytest.approx(Y / 1000)
    assert samples.polarizations == ("azimuth", "y")
    assert samples.values(0) == pytest.approx(field(azimuth[:, None], Y))


UNEQUAL = np.array([-170, -90, -31.7, -10, -2, -1, 0, 1, 2.5, 10, 45, 180])
LEVELS = [(angle, -abs(angle) / 10) for angle in UNEQUAL]


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("angle,dB", {}),
        ("Az (deg),Gain (dBi)", {}),
        ("deg,S21 H-plane (dB)", {}),
        ("Position (deg),Level", {"columns": {"db": "Level"}}),
        ("Angle,10 GHz", {"pairs": "db"}),
    ],
)
def test_a_cut_of_levels_in_unequal_steps(header, keys):
    samples, codes = read(saved(header, LEVELS[::-1], **keys), CUTS)
    assert np.degrees(samples.grid[0]) == pytest.approx(UNEQUAL)
    assert (samples.polarizations, samples.has_phase) == (("co",), False)
    assert (samples.grid[1].tolist(), codes) == ([0], ["cut-plane-assumed"])
    assert samples.values(0)[0, :, 0] == pytest.approx(10 ** (-abs(UNEQUAL) / 200))
    assert not samples.offsets(0).round(9).any()


def test_cuts_may_have_their_own_angles_and_only_their_own_polarisation():
    files = [
        saved("az,re,im", [(t, t, 1) for t in angles], f"{phi}", phi=f"{phi} deg", polarization=own)
        for phi, own, angles in [(90, "phi", [-20, 0, 20]), (0, "theta", [-20, -7, 7, 20])]
    ]
    samples, _ = read(files, CUTS)
    assert np.degrees(np.concatenate(samples.grid)) == pytest.approx([-20, -7, 0, 7, 20, 0, 90])
    expected = np.full((2, 5, 2), np.nan)
    expected[0, [0, 1, 3, 4], 0], expected[1, ::2, 1] = [-20, -7, 7, 20], [-20, 0, 20]
    assert np.array_equal(samples.values(0).real, expected, equal_nan=True)
    assert samples.has_phase


def test_a_cut_from_another_distance_is_doubted():
    samples, _ = read(saved("angle,db,radius_mm", [(*row, 1500) for row in LEVELS]), CUTS)
    [found] = samples.findings
    assert (found.code, "`distance`" in found.text) == ("file-radius-differs", True)


def test_a_column_for_each_cut_and_component():
    header = "Theta,Co-pol phi=0 (dB),Cross-pol phi=0 (dB),Co-pol phi=90 (dB)"
    samples, _ = read(saved(header, [(t, 0, -40, -20) for t in THETA]), CUTS)
    assert (samples.polarizations, np.degrees(samples.grid[1]).tolist()) == (
        ("co", "cross"),
        [0, 90],
    )
    assert samples.values(0)[:, 0].ravel() == pytest.approx([1, 0.1, 0.01, np.nan], nan_ok=True)


def test_a_cut_from_a_folder_even_at_one_angle():
    Path("cut").mkdir()
    for angles in ([45], [45, 50, 60]):
        for angle in angles:
            Path(f"cut/{angle:03}.csv").write_text(f"f_ghz,db\n9,0\n10,-{angle}\n")
        samples, _ = read({"path": "cut", "names": "{theta}.csv"}, CUTS)
        assert np.degrees(samples.grid[0]) == pytest.approx(angles)
        assert -20 * np.log10(samples.values(0).real.ravel()) == pytest.approx(angles)
        assert not samples.has_phase


def test_only_a_sweep_that_needs_no_phase_may_lack_it():
    source = SweepSource(DataFile("a.csv", b"f_ghz,db\n9,0\n10,-20\n"))
    assert read_sweep(source, needs_phase=False).trace("S21") == pytest.approx([1, 0.1])
    with pytest.raises(DataError, match="no complex values"):
        read_sweep(source)


FLAT = [(x, y, "x", 1, 0) for x, y in product(Y, Y)]
BROKEN = [
    (SPHERE, OURS, long()[1:], {}, r"lacks 1 .*\(theta 0 deg, phi 0 deg\) in theta at 10 GHz"),
    (SPHERE, OURS, long(phi=[0, 30, *range(90, 360, 30)]), {}, "lacks 10 .*phi 60 deg"),
    (SPHERE, OURS, long() + long()[20:21], {}, r"repeats 1 .*\(theta 45 deg, phi 240 deg\)"),
    (SPHERE, OURS, long(phi=[0, 60, 120, 240, 300]), {}, "lacks 10 .*phi 180 deg"),
    (SPHERE, OURS, long() * 2, {}, "repeats 60 .*`where`"),
    (SPHERE, OURS, [*long()[:-1], (170, 300, "phi", 1, 0)], {}, "line 61: theta = 170 deg does"),
    (SPHERE, OURS, long(phi=[0]), {}, "phi never changes, so this is not a spherical scan"),
    (SPHERE, OURS, long(names="xy"), {}, "line 2: .*must be theta or phi"),
    (SPHERE, "theta,phi,a,re,im", long(), {}, "`polarization: theta`"),
    (SPHERE, "theta,phi,pol,db,b", long(), {}, "no complex values"),
    (SPHERE, "az,el,pol,re,im", long(), {}, "Azimuth and elevation are not θ and φ"),
    (SPHERE, OURS, long(), {"units": {"angle": "rad"}}, "units.angle contradicts"),
    (SPHERE, OURS, long(), {"flip": "x"}, "`flip` names x, but .* are theta, phi"),
    (SPHERE, OURS, long(), {"polarization": "x"}, "must be theta or phi"),
    (SPHERE, "x_mm,y_mm,pol,re,im", FLAT, {}, "those of a plane: use `analysis: farfield`"),
    (SPHERE, "azimuth,y_mm,pol,re,im", FLAT, {}, "`analysis: cylindrical`"),
    (PLANE, OURS, long(), {}, "no column for x.*`analysis: spherical`"),
    (CYLINDER, OURS, long(), {}, "no column for y.*`analysis: spherical`"),
    (CUTS, "x_mm,y_mm,pol,db,deg", FLAT, {}, "`analysis: farfield`"),
    (CUTS, "f_ghz,db,angle", [(9, 0, 10), (10, 0, 20)], {}, "no column for theta"),
    (CUTS, "angle,db", [(-3, -9), (0, 0), (3, -9)], {}, "reach only 3.*`units: {angle: deg}`"),
    (CUTS, "angle,level", LEVELS, {}, "which column holds the readings"),
    (CUTS, "angle,amplitude", LEVELS, {}, "like decibels.*`columns: {db: amplitude}`"),
    (CUTS, "angle,db", LEVELS * 2, {}, "repeats .* its `phi`"),
    (CUTS, OURS, long(phi=[0, 0, 180]), {}, "repeats 10 .*phi 0 deg"),
    (CUTS, OURS, long(), {"phi": "60 deg"}, "another φ than `phi`"),
    (CUTS, OURS, long(names=("theta", "cross")), {}, "theta and phi, or else co and cross"),
    (CUTS, "angle,phi,f_ghz,db", [(9, 0, 9, 0), (9, 90, 10, 0)], {}, "lacks 2 .*phi 90 deg"),
]


@pytest.mark.parametrize(("surface", "header", "rows", "keys", "words"), BROKEN)
def test_a_broken_or_ambiguous_scan_is_refused(surface, header, rows, keys, words):
    with pytest.raises(DataError, match=words):
        read(saved(header, rows, **keys), surface)


@pytest.mark.parametrize("surface", [SPHERE, CUTS], ids=["sphere", "cuts"])
@given(data=st.data())
def test_a_damaged_scan_is_read_or_refused_in_our_words(surface, data):
    text = "\n".join([OURS, *(",".join(map(str, row)) for row in long(phi=PHI[::2])), ""])
    file = DataFile("a.csv", data.draw(kit.damaged(text.encode())))
    with suppress(DataError):
        values = read_scan([ScanSource(file, surface=surface)], 1e10, RADIUS).values
        assert surface is CUTS or np.isfinite(values).all()
