"""One scan, as many programs would save it."""

import io
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import lab
from analysis import DataError
from analysis.io import mat_npz
from analysis.io.scan_grid import read_scan
from analysis.io.scan_points import ScanSource
from analysis.io.text import DataFile
from lab.files.documents import Document
from lab.measurements.kinds import read_job
from tests import kit
from tests.trials.kit import write_yaml

X, Y, F = np.array([-12.5, 0, 12.5, 25]), np.array([10.0, 20, 30]), np.array([9e9, 1e10])
VALUES = kit.noise(1, 24).reshape(2, 4, 3)
POINTS = [(x, y, VALUES[:, i, j]) for i, x in enumerate(X) for j, y in enumerate(Y)]
LONG = "x_mm,y_mm,polarization,frequency_hz,re,im\n" + "".join(
    f"{x},{y},x,{f},{v.real},{v.imag}\n" for x, y, vs in POINTS for f, v in zip(F, vs, strict=True)
)
PAIRS = "".join(
    f"Point {n} , {x}, {y}, 0.0, {', '.join(map(str, vs.copy().view(float)))}\n"
    for n, (x, y, vs) in enumerate(POINTS)
)
WIDE = "Horn 3\nPoints (x): 4\tPoints (y): 3\n\nFrequency, X, Y, Z, 9e9, 9e9, 1e10, 1e10\n" + PAIRS
MM = {"units": {"length": "mm"}}


def read(file, **keys):
    job = {"analysis": "farfield", "file": file, "distance": "0.1 m", "aperture": "1 cm"}
    spec = read_job(
        Document.read(write_yaml(Path("job.yaml"), job | {"co_polarization": "x"} | keys))
    )
    return spec.read(spec.file, spec.frequency)


def saved(text, **keys):
    Path("scan.txt").write_text(text, "utf-8")
    return {"path": "scan.txt", **keys}


def assert_is_the_scan(samples):
    assert np.concatenate([samples.x, samples.y]) * 1000 == pytest.approx([*X, *Y], abs=0.05)
    assert samples.frequencies == pytest.approx(F)
    assert np.array([samples.values(n)[0] for n in (0, 1)]) == pytest.approx(VALUES)


def spelt(header, scale=1, sign=1, jitter=0):
    random = np.random.default_rng(0)
    lines = [
        f"{f / 1e9};{sign * x / scale + jitter * random.normal()};{y / scale};H;"
        f"{20 * np.log10(abs(v))};{np.angle(v, True)}"
        for x, y, vs in POINTS
        for f, v in zip(F, vs, strict=True)
    ]
    return "\n".join([header, *random.permutation(lines), ";;;", ""]).replace(".", ",")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (LONG, {}),
        (
            spelt(
                "Horn, Monday\n\nFreq [GHz];X Pos (cm);Y Pos (cm);Pol;Amplitude (dB);Phase (°)", 10
            ),
            {},
        ),
        (spelt("f/GHz;x/in;y/in;Polarisation;dB;deg", 25.4, jitter=0.002), {}),
        (
            spelt("Data", sign=-1),
            {
                "columns": {"frequency": 1, "x": 2, "y": 3, "db": 5, "phase": 6},
                "units": {"length": "mm", "frequency": "GHz", "phase": "deg"},
                "flip": "x",
            },
        ),
        (WIDE, {"pairs": ["re", "im"], **MM}),
        ("n,x_mm,y_mm,z,Re 9 GHz,Im 9 GHz,re_10GHz,im_10GHz\n" + PAIRS, {}),
        (
            "n,x,y,z,a,b,c,d\n" + PAIRS,
            {"pairs": ["re", "im"], "frequencies": ["9 GHz", "10 GHz"], **MM},
        ),
    ],
    ids=["ours", "spelt", "inches, jittered", "mapped", "wide", "wide, named", "wide, unnamed"],
)
def test_tables(text, keys):
    assert_is_the_scan(read(saved(text, **keys)))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        (lambda x, y: f"horn_x{x}mm_y{y}mm.s2p", {}),
        (lambda x, y: f"X={x} Y={y} pol-x.S2P", MM),
        (lambda x, y: f"x{x}y{y}".replace("-", "m").replace(".", "p") + ".s2p", MM),
        (lambda x, y: f"run7_{y}_{x}.s2p", {"names": "run7_{y}_{x}.s2p", **MM}),
    ],
)
def test_a_folder_of_sweeps(name, keys):
    Path("scan 1").mkdir()
    Path("scan 1/notes.txt").write_text("Monday")
    for x, y, values in POINTS:
        kit.touchstone(f"scan 1/{name(x, y)}", F, 0.1, values)
    assert_is_the_scan(read({"path": "scan 1", **keys}))


def test_a_folder_reports_each_cause_however_many_of_its_files_have_another():
    wrapping, not_wrapping = "9,0,-3\n10,0,3\n", "9,0,-9\n10,0,-12\n"
    files = [DataFile("scan/notes.txt", b"Monday")]
    for number, (x, y, _) in enumerate(POINTS, 1):
        rows = wrapping if number < len(POINTS) else not_wrapping
        files.append(DataFile(f"scan/x{x}mm_y{y}mm.csv", f"f_ghz,db,phase\n{rows}".encode()))
    folder = DataFile("scan", b"", tuple(files))
    read_scan([ScanSource(folder)], None, 0.1, "x")
    codes = [finding.code for finding in folder.findings]
    assert codes == ["files-left-out", *["phase-read-as-radians"] * 4, "phase-read-as-degrees"]


def mat(compressed=False, **named):
    stream = io.BytesIO()
    scipy.io.savemat(stream, named, do_compression=compressed)
    return stream.getvalue()


def npz(**named):
    stream = io.BytesIO()
    np.savez_compressed(stream, **named)
    return stream.getvalue()


def mat_7_3(**named):
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, array in named.items():
            pairs = [("real", float), ("imag", float)] if array.dtype == complex else float
            file[name] = array.T.copy().view(pairs)
    return stream.getvalue()


VECTORS = {"x_mm": X, "y_mm": Y, "freq": F, "field": VALUES}
GRIDS = dict(zip(("f", "xCor", "yCor"), np.meshgrid(F, X / 10, Y / 10, indexing="ij"), strict=True))
POLAR = {"mag": 20 * np.log10(np.abs(VALUES)), "phase": np.angle(VALUES, True), "note": "horn"}


@pytest.mark.parametrize(
    ("name", "content", "keys"),
    [
        ("a.npz", npz(**VECTORS), {}),
        ("a.mat", mat(**VECTORS), {}),
        ("a.mat", mat(True, scan=VECTORS), {}),
        ("a.mat", mat_7_3(**VECTORS), {}),
        (
            "a.mat",
            mat(True, **GRIDS, **POLAR),
            {"columns": {"db": "mag", "phase": "phase"}, "units": {"length": "cm", "phase": "deg"}},
        ),
    ],
    ids=["npz", "mat", "struct", "7.3", "grids"],
)
def test_arrays(name, content, keys):
    Path(name).write_bytes(content)
    assert_is_the_scan(read({"path": name, **keys}))


def test_a_square_array_needs_its_axes_named_and_two_files_give_two_polarisations():
    Path("a.npz").write_bytes(npz(x_mm=X[:3], y_mm=Y, ex=VALUES[0, :3].T, ey=VALUES[1, :3].T))
    files = [{"path": "a.npz", "columns": {"complex": f"e{p}"}, "polarization": p} for p in "yx"]
    with pytest.raises(DataError, match="`axes: "):
        read(files, frequency="9 GHz")
    samples = read([file | {"axes": ["y", "x"]} for file in files], frequency="9 GHz")
    assert np.array_equal(samples.values(0), VALUES[:, :3])


def test_arrays_are_never_unpickled_or_unpacked_past_the_limit(monkeypatch):
    with pytest.raises(DataError, match="allow_pickle"):
        mat_npz.read_arrays(DataFile("a.npz", npz(x=np.array([{}]))))
    monkeypatch.setattr(mat_npz, "MOST_BYTES", 1 << 20)
    for content in (npz(x=np.zeros(200_000)), mat(True, x=np.zeros(200_000))):
        with pytest.raises(DataError, match="limit of 1 MB"):
            mat_npz.read_arrays(DataFile("a", content))


LINES = LONG.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LINES[:9] + LINES[11:], r"lacks 2 of its points: \(0, 20\) mm in x at 9 GHz"),
        ([*LINES, LINES[9]], r"repeats 1 of its points: \(0, 20\) mm"),
        ([*LINES[:-1], "25,30,x,1e10,1\n"], "line 25: 5 values"),
        ([*LINES[:-1], "25,30,x,1e10,nan,1\n"], "line 25: re is 'nan'"),
        ([*LINES[:-1], "25,30,co,1e10,1,1\n"], "line 25: .*must be x or y"),
        ([*LINES[:-1], "25,33,x,1e10,1,1\n"], "line 25: y = 33 mm does not lie on a regular grid"),
        ([LONG.replace("_mm", "")], r"no unit for x.*`units: \{length: mm"),
        ([WIDE.replace(" X, Y", " x_mm, y_mm")], "`pairs: "),
    ],
)
def test_a_broken_or_ambiguous_scan_is_refused(text, words):
    with pytest.raises(DataError, match=words):
        read(saved("".join(text)))


def test_a_mistyped_key_of_a_file_is_named():
    with pytest.raises(
        lab.InputError, match=r"line \d+: file.unit is not a key here. Did you mean units"
    ):
        read(saved(LONG, unit="mm"))


SAMPLES = {
    "a.csv": LONG.encode(),
    "w.txt": WIDE.encode(),
    "a.mat": mat(**VECTORS),
    "a.npz": npz(**VECTORS),
}


@pytest.mark.parametrize("name", SAMPLES)
@given(data=st.data())
def test_a_damaged_scan_is_read_or_refused_in_our_words(name, data):
    file = DataFile(name, data.draw(kit.damaged(SAMPLES[name])))
    source = ScanSource(file, units={"length": 1e-3}, pairs=("re", "im") if "w" in name else None)
    with suppress(DataError):
        assert np.isfinite(read_scan([source], None, 0.1, "x").values).all()
