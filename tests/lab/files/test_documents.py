"""Plans and jobs: what is accepted, and what a refusal says."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lab
from lab.examples import FOLDER
from lab.files import quantities
from lab.files.documents import Document
from lab.measurements.kinds import read_plan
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


def plate_plan(text, encoding="utf-8"):
    Path("plan.yaml").write_bytes(text.encode(encoding))
    return read_plan(Document.read("plan.yaml"))


PLAN = (FOLDER / "plate-swap.yaml").read_text("utf-8")


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: f"Plates for Monday\n\n{text}",
        lambda text: re.sub(r"(?m)^(  )+", lambda indent: "\t" * (len(indent[0]) // 2), text),
        lambda text: text.replace(": ", ":\t").replace("\n", " \r"),
        lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text).replace("1,9 m", "1.9 m"),
        lambda text: text.replace(" mm", "\xa0mm").replace(" deg", "°").replace(" MHz", "mhz"),
    ],
    ids=["title", "tab indents", "tabs and old line ends", "decimal commas", "typography"],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-be", "cp1252"])
def test_a_plan_means_the_same_however_it_is_saved(edit, encoding):
    assert plate_plan(edit(PLAN), encoding) == plate_plan(PLAN)


def test_a_key_that_lacks_its_colon_is_no_title():
    with pytest.raises(lab.InputError, match="line 1: order needs a colon"):
        plate_plan(f"order [sample, thru]\n{PLAN}")


def test_a_code_page_is_declared_or_its_guess_is_told():
    text = PLAN.replace("ptfe-5", "пластина")
    assert plate_plan(f"# encoding: cp1251\n{text}", "cp1251").plates[1].name == "пластина"
    plate_plan(text, "cp1251")
    assert "read as Windows-1252" in lab.check("plan.yaml", sim=True).warnings[-1]


def test_paths_may_have_spaces_backslashes_and_other_scripts():
    Path("mesures é 测量").mkdir()
    kit.touchstone("mesures é 测量/a b.s1p", np.linspace(8e9, 9e9, 9), 0.3j)
    keys = {"analysis": "permittivity", "method": "reflection", "layers": [kit.unknown(2)]}
    assert (
        len(
            kit.job(sample="mesures e\u0301 测量\\a b.s1p", **keys).tables["permittivity"][
                "reliable"
            ]
        )
        == 9
    )


@given(st.data())
def test_a_damaged_plan_is_read_or_refused_in_our_words(data):
    with suppress(lab.InputError):
        read_plan(Document.stored("plan", {"plan": data.draw(kit.damaged(PLAN.encode()))}))


@pytest.mark.parametrize(("piece", "count"), [("[", 100_000), ("- ", 5000), ("#", 2_000_000)])
def test_a_file_past_a_limit_is_refused(piece, count):
    Path("job.yaml").write_text("a:\n " + piece * count)
    with pytest.raises(lab.InputError, match=r"levels|limit of 1 MB|not valid"):
        lab.analyze("job.yaml")
