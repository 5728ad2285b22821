"""Plans and data files: what is accepted, and what a refusal says."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import lab
from analysis import DataError
from analysis.scan_table import read_scan
from analysis.sweeps import read_sweep
from analysis.text import DataFile
from lab import quantities
from lab.examples import FOLDER
from tests import kit


@pytest.mark.parametrize(
    ("dimension", "text", "value"),
    [
        *[
            (quantities.FREQUENCY, text, 8.2e9)
            for text in ("8.2GHz", "8200 mhz", "8.2e9 Hz", "8,2 GHz")
        ],
        (quantities.LENGTH, "−50 µm", -5e-5),
        (quantities.LENGTH, "0.5 in", 0.0127),
        (quantities.ANGLE, "180°", np.pi),
    ],
)
def test_quantities_as_typed(dimension, text, value):
    assert dimension.parse(text) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "distance: 90 mm",
            "distance: 90",
            r"line 8: distance: '90' is not a length with its unit",
        ),
        ("distance: 90 mm", "distance: 90 GHz", "not a length"),
        ("aperture:", "aperature:", r"aperature is not a key here\. Did you mean aperture\?"),
        ("points: 3,", "points: 0,", r"line 4: sweep\.points is '0', but should be greater"),
        ("stop: 240 mm", "stop: 640 mm", r"x would reach .* outside its travel"),
        ("points: 41", "step: 7 mm", "does not lead from"),
        ("probe: ideal", "probe: ideal\nprobe: wr90", "line 11: probe is given twice"),
        ("probe: ideal", "probe: wr28", "carries nothing below"),
        ("probe: ideal", "probe: {pattern: gone.csv}", r"Cannot read .*gone\.csv"),
        ("planar-scan\n", "raster\n", "Use one of plate-swap"),
        ("[x, y]", "[x, y", "not valid YAML"),
        ("seed: 1", "faults: {gremlins: 3}", "'gremlins' is not one of silence"),
    ],
)
def test_a_bad_plan_is_refused_with_its_place_and_the_cause(old, new, words):
    text = (FOLDER / "planar-scan.yaml").read_text("utf-8")
    assert old in text
    Path("plan.yaml").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(lab.InputError, match=rf"(?s)plan\.yaml.*{words}"):
        lab.run("plan.yaml", out="run", sim=True)
    assert not Path("run").exists()


def test_yamls_own_guesses_do_no_harm():
    text = (FOLDER / "plate-swap.yaml").read_text("utf-8").replace("repeats: 3", "repeats: 1")
    text = text.replace("ptfe-5", "no").replace("ptfe-10", "010").replace("0.0002", "2e-4")
    Path("plan.yaml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert list(lab.run("plan.yaml", out="run", sim=True).dataset().label.values[1:3]) == [
        "no",
        "010",
    ]


def test_aliases_cannot_blow_up():
    levels = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}' if n else 'x'] * 9)}]" for n in range(12)]
    Path("job.yaml").write_text("\n".join(levels))
    with pytest.raises(lab.InputError, match="counting aliases"):
        lab.analyze("job.yaml")


def scan_rows():
    return [f"{x},{y},x,{x}.5,{y}" for x in range(0, 40, 10) for y in range(0, 36, 12)]


def scan_of(rows, header="x_mm,y_mm,polarization,re,im"):
    return read_scan(DataFile("scan.csv", "\n".join([header, *rows]).encode()), 1e10, 0.1)


def test_a_table_may_have_a_title_semicolons_and_decimal_commas():
    rows = [row.replace(",", "; ").replace(".", ",") for row in scan_rows()]
    other = scan_of(rows[::-1], "\ufeffHorn 3, Monday\n\nX_mm;Y_mm;Polarization;Re;Im")
    assert np.array_equal(other.values, scan_of(scan_rows()).values)
    assert other.values[0, 0, 2, 1] == 20.5 + 12j


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda rows: rows[:4] + rows[5:], r"lacks 1 of its points: \(10, 12\) mm"),
        (lambda rows: rows[:3] + rows[6:], "lacks 3 of its points"),
        (lambda rows: [*rows, rows[4]], r"repeats 1 of its points: \(10, 12\) mm"),
        (lambda rows: [*rows[:-1], "30,24,x,1"], "line 13: 4 values"),
        (lambda rows: [*rows[:-1], "30,24,x,nan,1"], "line 13: re is 'nan'"),
        (lambda rows: [*rows[:-1], "30,24,h,1,1"], "must be x or y"),
    ],
)
def test_a_broken_scan_is_refused(edit, words):
    with pytest.raises(DataError, match=words):
        scan_of(edit(scan_rows()))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"1 0.5 0\n2 0.5 0\n", "no option line"),
        (b"# GHz S RI R 50\n", "no data|cannot be read"),
        (b"# GHz S RI R 50\n1 nan 0\n2 0.5 0\n", "not finite"),
        (b"# GHz S RI R 50\n2 0.5 0\n2 0.5 0\n", "repeat or fall"),
        (pickle.dumps({"s": 1}), "not a text file"),
    ],
)
def test_a_broken_sweep_is_refused(content, words):
    with pytest.raises(DataError, match=words):
        read_sweep(DataFile("a.s1p", content))


def test_sweeps_on_different_grids_are_named_with_both():
    files = [kit.touchstone(f"{n}.s1p", np.linspace(1e9, 2e9, n), 0.5) for n in (11, 21)]
    with pytest.raises(lab.InputError, match=r"11\.s1p has 11 points .* 21\.s1p has 21 points"):
        kit.job(
            analysis="permittivity",
            method="reflection",
            sample=files[0],
            metal=files[1],
            layers=[kit.unknown(2)],
        )
