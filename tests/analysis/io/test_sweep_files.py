"""One sweep, as many programs would save it."""

import pickle
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import DataError
from analysis.io.sweeps import SweepSource, doubt_if_uncorrected, read_sweep
from analysis.io.text import DataFile
from tests import kit

F = np.linspace(1e9, 2e9, 5)
S = {
    name: size * np.exp(-1j * F * delay)
    for name, size, delay in (
        ("S11", 0.1, 1e-9),
        ("S21", 0.9, 3e-9),
        ("S12", 0.8, 4e-9),
        ("S22", 0.2, 2e-9),
    )
}
FORMS = {
    "ri": lambda s: (s.real, s.imag),
    "ma": lambda s: (np.abs(s), np.angle(s, True)),
    "db": lambda s: (20 * np.log10(np.abs(s)), np.angle(s, True)),
}


def rows(form, names=tuple(S), separator=" ", unit=1.0, frequency=True):
    columns = [F / unit] if frequency else []
    columns += [part for name in names for part in FORMS[form](S[name])]
    return "".join(separator.join(f"{v:.8e}" for v in row) + "\n" for row in np.transpose(columns))


def header(template, separator=","):
    return separator.join(template.replace("@", name) for name in S)


V1 = "! saved by hand\n# Hz S RI R 50\n" + rows("ri")
CITI = (
    "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 5\n"
    + "".join(f"DATA S[{name[1]},{name[2]}] RI\n" for name in S)
    + "SEG_LIST_BEGIN\nSEG 1000000000 2000000000 5\nSEG_LIST_END\n"
    + "".join(f"BEGIN\n{rows('ri', [name], ',', frequency=False)}END\n" for name in S)
)
FILES = {
    "v1.s2p": V1,
    "MA.S2P": "#  MHZ  s  ma  r 75\n" + rows("ma", separator="\t", unit=1e6),
    "any order.txt": "# db GHz\n" + rows("db", unit=1e9),
    "noise.s2p": V1 + "1e9 1.2 0.5 30 0.2\n2e9 1.4 0.4 50 0.2\n",
    "v2.ts": "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    "[Number of Frequencies] 5\n[Reference]\n50 75\n[Network Data]\n"
    + rows("ri", ["S11", "S12", "S21", "S22"])
    + "[End]\n",
    "a.cti": CITI,
    "keysight.csv": f"!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),{header('@(DB),@(DEG)')}\n"
    f"{rows('db', separator=',')}END\n",
    "blocks.csv": "".join(
        f"BEGIN CH{n}_DATA\nFreq(Hz),{n}(REAL),{n}(IMAG)\n{rows('ri', [n], ',')}END\n" for n in S
    ),
    "znb.csv": f"# Version 1.00\nfreq[Hz];{header('re:Trc1_@;im:Trc1_@', ';')};\n"
    + rows("ri", separator=";").replace("\n", ";\n"),
    "short.txt": "Holder =\t6.9e-3\tm\n\nfrequency\t"
    + header("@r\t@i", "\t").lower()
    + "\n"
    + rows("ri", separator="\t"),
    "units below.csv": f"Frequency,{header('@ Mag,@ Phase')}\nGHz{',,deg' * 4}\n"
    + rows("ma", separator=",", unit=1e9),
    "spaces.dat": f"% f (MHz) {header('Re@ Im@', ' ')}\n" + rows("ri", unit=1e6),
}
SAVINGS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "mac": lambda text: text.replace("\n", " \r\r").encode("utf-8-sig"),
    "title": lambda text: f"Échantillon 3 à 20 °C\n\n{text}".rstrip().encode("cp1252"),
    "continental": lambda text: re.sub(r"(?<!\[\d),", ";", text).replace(".", ",").encode(),
    "minus": lambda text: re.sub(r"-(?=\d\.)", "−", text).encode(),
}


def read(name, content, **keys):
    file = DataFile(name, content if isinstance(content, bytes) else content.encode())
    return read_sweep(SweepSource(file, **keys)), [finding.code for finding in file.findings]


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_sweep_however_it_is_saved(name):
    for save in SAVINGS.values():
        sweep, codes = read(name, save(FILES[name]))
        assert (sweep.traces.keys(), codes) == (S.keys(), [])
        assert sweep.frequency == pytest.approx(F)
        for parameter, trace in S.items():
            assert sweep.trace(parameter) == pytest.approx(trace, abs=1e-7)


def test_a_job_picks_two_of_many_ports_from_wrapped_rows():
    matrix = "\n".join(" ".join(f"0.{to}{of} 0" for of in range(1, 5)) for to in range(1, 5))
    text = f"# GHz S RI R 75\n1 {matrix}\n2 {matrix}\n"
    assert read("a.s4p", text, ports=[4, 2])[0].trace("S21") == pytest.approx([0.24, 0.24])
    assert read("a.s4p", text)[1] == ["ports-assumed"]


def test_fillers_are_not_measured_and_the_header_tells_what_is_uncorrected():
    head = "!Freq S11:SOLT1(ON) S21:NONE(--)\n# Hz S dB R 50\n"
    sweep, _ = read("a.s2p", head + "1e9 -3 0 -4 0 -200 0 -200 0\n")
    assert (list(sweep.traces), sweep.uncorrected) == (["S11", "S21"], {"S21"})
    assert "off for S21" in doubt_if_uncorrected(sweep, ["S11", "S21"])[0].text
    with pytest.raises(DataError, match="no measured S22"):
        read("a.s2p", "# Hz S RI\n1e9 1 0 1 0 0 0 0 0\n")[0].trace("S22")


@pytest.mark.parametrize(
    ("name", "content", "words", "keys"),
    [
        ("a.s2p", rows("ri"), "no option line.*`options:", {"options": "Hz S RI"}),
        (
            "a.csv",
            rows("db", ["S21"], ","),
            "3 columns without names.*columns.frequency",
            {"columns": {"frequency": "1", "db": "2", "phase": "3"}},
        ),
        (
            "a.csv",
            "f,re,im\n" + rows("ri", ["S21"], ",", 1e9),
            "no unit for f.*units",
            {"units": {"frequency": 1e9}},
        ),
        (
            "a.csv",
            "f_hz,amp,phase_deg\n" + rows("db", ["S21"], ","),
            "like decibels",
            {"columns": {"db": "amp", "phase": "phase_deg"}},
        ),
        (
            "a.csv",
            "".join(f"BEGIN {n}\nf_hz,re,im\n{rows('ri', [n], ',')}END\n" for n in S),
            "several sweeps.*block",
            {"block": "s21"},
        ),
    ],
    ids=["options", "columns", "units", "decibels", "block"],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(name, content, words, keys):
    with pytest.raises(DataError, match=words):
        read(name, content)
    assert read(name, content, **keys)[0].trace("S21") == pytest.approx(S["S21"], abs=1e-7)


TABLE = "f_hz,re,im\n" + rows("ri", ["S21"], ",")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.s1p", "# GHz S RI R 50\n", "no data"),
        ("a.s1p", "# GHz S RI R 50\n1 nan 0\n2 0.5 0\n", "line 2: .*'nan'"),
        ("a.s1p", "# GHz S RI R 50\n2 0.5 0\n2 0.5 0\n", "line 3: .*repeat or fall"),
        ("a.s1p", "# GHz S RI R 50\n1 0.5 0 1 2\n", "line 2: 5 columns"),
        ("a.s1p", "# GHz S RI R 50\n1 0.5 0.10\n2 0.5 0.25\n3 0.5 0.3", "cut short"),
        ("a.s2p", V1 + rows("ri"), "line 8: 1 GHz follows 2 GHz"),
        ("a.s2p", V1[:-50], "line 7: 6 columns"),
        ("a.ts", "[Version] 2.0\n[Reference]", "no option line"),
        ("a.cti", CITI[:-30], "cut short"),
        ("a.csv", FILES["keysight.csv"][:-9], "BEGIN has no END"),
        ("a.csv", TABLE.replace("1.00000000e+09", "1.0x0e+09"), "line 2: f_hz is '1.0x0e"),
        ("a.csv", TABLE.replace("1.00000000e+09", "#DIV/0!"), "line 2: f_hz is '#DIV"),
        ("a.csv", TABLE + "3e9,0.5\n", "line 7: 2 values"),
        ("a.csv", TABLE + "3e9,9.91e37,0\n", "line 7: re is"),
        ("a.csv", "f_mhz;re;im\n999;0,5;0\n1.000;0,5;0\n", "line 3: .*decimals or thousands"),
        ("a.s1p", pickle.dumps({"s": 1}), "not a text file"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_sweep_is_refused(name, content, words):
    with pytest.raises(DataError, match=words):
        read(name, content)


def test_a_last_number_that_may_be_cut_is_not_read_in_silence():
    _, codes = read("a.s1p", "# GHz S RI\n1 0.5 0.1234\n2 0.5 0.251\n3 0.5 0.3")
    assert codes == ["file-maybe-cut"]


@pytest.mark.parametrize(
    ("name", "content", "found"),
    [
        ("a.s1p", "# S RI\n1 0.5 0\n2 0.5 0\n", [("option-line-incomplete", "warning")]),
        ("a.csv", "f,re,im\n8e6,1,0\n9e6,1,0\n", [("frequency-read-as-hertz", "doubt")]),
        ("a.csv", "f_ghz,db,phase\n1,0,-3\n2,0,3\n", [("phase-read-as-radians", "warning")]),
        ("a.csv", "f_ghz,db,phase\n1,0,-9\n2,0,-12\n", [("phase-read-as-degrees", "doubt")]),
        ("a.csv", "f_ghz,db,phase\n1,0,-170\n2,0,170\n", []),
    ],
)
def test_what_had_to_be_assumed_is_a_finding_once(name, content, found):
    file = DataFile(name, content.encode())
    for _ in range(2):
        read_sweep(SweepSource(file))
    assert [(finding.code, finding.level) for finding in file.findings] == found


@pytest.mark.parametrize("name", FILES)
@given(data=st.data())
def test_a_damaged_sweep_is_read_or_refused_in_our_words(name, data):
    with suppress(DataError):
        sweep, _ = read(name, data.draw(kit.damaged(FILES[name].encode())))
        assert (np.diff(sweep.frequency) > 0).all()
        assert all(np.isfinite(trace).all() for trace in sweep.traces.values())
