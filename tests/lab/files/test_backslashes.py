"""Windows paths in YAML, where a backslash between double quotes begins an escape."""

import json
from pathlib import Path

import pytest
import yaml

import lab
from lab.files.documents import Document


def value_of(written):
    Path("job.yaml").write_text(f'analysis: wall\nfile: {written}\nname: "a"\n', "utf-8")
    return Document.read("job.yaml").data["file"]


@pytest.mark.parametrize(
    "path",
    [
        r"C:\Users\me\thru.s2p",
        r"C:\data\scan.csv",
        r"C:\new\table.csv",
        r"C:\temp",
        "C:\\temp\\",
        "C:\\",
        "scans\\",
        r"C:\\data\new",
        r"C:\Uffffffff",
        r"\\nas\share\a.s2p",
        r"\\nas\results",
        r"..\raw",
        r"cal\thru.s2p",
        r"my data\_old\0 deg.csv",
        r"data\xband.s2p",
        r"python C:\tools\notify.py --now",
    ],
)
def test_a_path_in_double_quotes_is_refused_and_the_way_out_works(path):
    with pytest.raises(lab.InputError, match=r"job\.yaml, line 2: .*backslash.*single quotes"):
        value_of(f'"{path}"')
    assert value_of(f"'{path}'") == value_of(path) == value_of(json.dumps(path)) == path


@pytest.mark.parametrize("dump", [json.dumps, yaml.safe_dump])
@pytest.mark.parametrize(
    "text",
    ["two\nlines", "if a:\n\tb", "café ü.s2p", "C:\\测量\\new é.csv", 'say "a.txt"', "é\\"],
)
def test_escapes_that_are_meant_stay_escapes(text, dump):
    Path("job.yaml").write_text(dump({"file": text}), "utf-8")
    assert Document.read("job.yaml").data["file"] == text


def test_a_quote_that_is_only_left_open_is_not_blamed_on_a_later_backslash():
    Path("job.yaml").write_text('name: "open\nfile: data\\scan.csv\n')
    with pytest.raises(lab.InputError, match="not valid YAML"):
        Document.read("job.yaml")


def test_a_file_that_a_run_has_stored_keeps_its_meaning():
    stored = Document.stored("bench", {"bench": rb'when_done: ["C:\tools\notify.bat"]'})
    assert stored.data == {"when_done": ["C:\tools\notify.bat"]}


def test_a_folder_that_looks_like_no_path_is_explained_when_it_is_missed():
    name = value_of(r'"scans\new"')
    with pytest.raises(lab.InputError, match=r"scans.new.*backslash"):
        Document.read("job.yaml").fetch(name)
