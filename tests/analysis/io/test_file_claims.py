"""What a file says of itself: its frequency, plane, S-parameters and reference impedance."""

import numpy as np
import pytest

from analysis import DataError
from analysis.io.scan_grid import read_scan
from analysis.io.scan_points import ScanSource
from analysis.io.sweeps import SweepSource, read_sweep
from analysis.io.text import DataFile


def table(header="re,im", cells="1,0"):
    rows = (f"{x},{y},{cells}\n" for x in (0, 10, 20) for y in (0, 10))
    return f"x_mm,y_mm,{header}\n" + "".join(rows)


def read(*texts, frequency=1e10, **keys):
    sources = [
        ScanSource(DataFile(f"{name}.csv", text.encode()), polarization=name, **keys)
        for name, text in zip("xy", texts, strict=False)
    ]
    return read_scan(sources, frequency, 0.09)


def found(data):
    return [(finding.code, finding.level) for finding in data.findings]


@pytest.mark.parametrize(
    "line",
    [
        "#Frequency: 1.05000000E+10",
        "Frequency = 10.5 GHz",
        "% freq (MHz): 10500",
        "! Horn 3, f = 10,5 GHz, by hand",
        "frequency_hz,10500000000,,",
        "Test frequency [GHz]\t10.5",
    ],
)
def test_a_headers_frequency_is_used_or_held_against_the_jobs(line):
    text = f"Monday\n{line}\n{table()}"
    assert read(text, frequency=None).frequencies == pytest.approx([10.5e9])
    assert not read(text, frequency=10.501e9).findings
    data = read(text)
    assert data.frequencies == [1e10]
    assert found(data) == [("file-frequency-differs", "doubt")]
    assert "10.5 GHz" in data.findings[0].text


@pytest.mark.parametrize(
    "line",
    [
        "IF frequency: 1 kHz",
        "FREQ. START: +8.2E+009",
        "Frequency: 8.2 to 12.4 GHz",
        "Frequency: 0",
        "Frequency: 10",
        "Frequency: 10000",
        "Distance (mm) (x): 300.0",
        "Step z: 5 mm",
    ],
)
def test_other_settings_raise_no_alarm(line):
    assert not read(f"# {line}\n{table()}").findings


def test_a_frequency_without_a_unit_is_doubted_if_no_unit_fits_and_is_never_used():
    text = f"# Frequency: 9.4\n{table()}"
    assert "9.4 GHz" in read(text).findings[0].text
    with pytest.raises(DataError, match="Give `frequency`"):
        read(text, frequency=None)


def test_each_block_has_the_frequency_of_its_header():
    text = "".join(f"#Frequency: {n}E+09\n#{table(cells=f'{n},0')}\n" for n in (9, 10))
    assert read(text, frequency=None).values[:, 0, 0, 0].tolist() == [9, 10]
    assert (read(text).values == 10).all()
    with pytest.raises(DataError, match="no data at 11 GHz"):
        read(text, frequency=11e9)


def test_a_wide_tables_header_is_held_against_the_key_frequencies():
    text = table("a 9 GHz,b 9 GHz,a 10 GHz,b 10 GHz", "1,0,1,0")
    assert not read(text, pairs=("re", "im"), frequencies=(9e9, 1e10)).findings
    data = read(text, pairs=("re", "im"), frequencies=(8e9, 1e10))
    assert found(data) == [("file-frequency-differs", "doubt")]


@pytest.mark.parametrize(
    ("z_mm", "warns"), [(90, False), (90.5, False), (0, False), (180, True), (-400, True)]
)
@pytest.mark.parametrize("column", ["z_mm", "z"])
def test_z_is_held_against_the_distance(column, z_mm, warns):
    data = read(table(f"{column},re,im", f"{z_mm},1,0"))
    assert found(data) == ([("file-distance-differs", "warning")] if warns else [])
    assert data.z == pytest.approx(z_mm / 1000)
    assert not data.offsets[2].any()


def test_a_varying_z_and_a_headers_distance_are_held_against_it_too():
    varying = table("z_mm,re,im", "180,1,0").replace("180", "180.2", 1)
    for text in (varying, f"Distance AUT/Robot (mm): 180.0\n{table()}", f"# z = 18 cm\n{table()}"):
        assert found(read(text)) == [("file-distance-differs", "warning")]


def test_the_parts_of_a_scan_must_lie_in_one_plane():
    parts = [table("z_mm,re,im", f"{z_mm},1,0") for z_mm in (0, 7.5)]
    assert found(read(*parts)) == [("file-planes-differ", "doubt")]


@pytest.mark.parametrize("transmission", ["S21", "S12"])
def test_the_transmission_is_the_scan_unless_a_key_says_otherwise(transmission):
    in_header = table(f"S11 re,S11 im,{transmission} re,{transmission} im", "1,0,2,0")
    in_column = "".join(
        table("parameter,re,im", cells) for cells in ("S11,1,0", f"{transmission},2,0")
    )
    for text in (in_header, in_column):
        data = read(text)
        assert (data.values == 2).all()
        assert found(data) == [("scan-parameter", "note")]
        assert f"{transmission} is taken" in data.findings[0].text
        assert (read(text, parameter="S11").values == 1).all()


ROW = "1 0.1 0 0.9 0 0.9 0 0.1 0\n"
VERSION_2 = "[Version] 2.0\n# GHz S RI R 60\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
CITI = (
    "CITIFILE A.01.00\nVAR FREQ MAG 1\nDATA S[1,1] RI\nDATA PortZ[1] RI\n"
    "VAR_LIST_BEGIN\n1e9\nVAR_LIST_END\nBEGIN\n0.1,0\nEND\nBEGIN\n75,0\nEND\n"
)


def sweep(text, **keys):
    return read_sweep(SweepSource(DataFile("sweep", text.encode()), **keys))


@pytest.mark.parametrize(
    ("text", "keys", "ohms"),
    [
        (f"# GHz S RI R 75\n{ROW}", {}, {1: 75, 2: 75}),
        (f"# GHz S RI\n{ROW}", {}, {1: 50, 2: 50}),
        (f"{VERSION_2}[Network Data]\n{ROW}", {}, {1: 60, 2: 60}),
        (f"{VERSION_2}[Reference] 50\n75\n[Network Data]\n{ROW}", {}, {1: 50, 2: 75}),
        (f"{VERSION_2}[Reference] 50,75\n[Network Data]\n{ROW}", {"ports": [2, 1]}, {1: 75, 2: 50}),
        (CITI, {}, {1: 75}),
        ("f_ghz,re,im\n1,0.1,0\n", {}, {}),
    ],
)
def test_the_reference_impedance_is_kept_and_changes_no_s_parameter(text, keys, ohms):
    read = sweep(text, **keys)
    assert read.reference_ohms == ohms
    assert read.trace("S11") == pytest.approx([0.1])


def test_z_parameters_become_s_parameters_at_the_files_reference():
    text = (
        "[Version] 2.0\n# GHz Z RI\n[Number of Ports] 1\n[Reference] 20\n[Network Data]\n1 60 0\n"
    )
    assert sweep(text).trace("S11") == pytest.approx(np.array([(60 - 20) / (60 + 20)]))
    with pytest.raises(DataError, match="impedance for each port"):
        sweep(text.replace("20", "20 30"))
