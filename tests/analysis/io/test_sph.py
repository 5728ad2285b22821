"""TICRA's files of modes, in each program's form, and probes that come from them."""

import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import DataError
from analysis.io.probe_pattern import MeasuredProbe
from analysis.io.sph import Scale, read_sph, write_set
from analysis.io.text import DataFile
from tests import kit
from tests.analysis.io.sph_kit import BARE, FEKO, GRASP, far_field, text

THETA, PHI = np.radians([3, 50, 90, 140, 178]), np.radians([0, 70, 200, 290])
FIELD = far_field(THETA[:, None], PHI)


def read(content):
    file = DataFile("a.sph", content.encode())
    return read_sph(file), [found.code for found in file.findings]


@pytest.mark.parametrize(
    ("content", "frequency", "scale", "factor"),
    [
        (text(), 1e10, Scale.UNKNOWN, 1),
        (text(scale=0.9), 1e10, Scale.LIKE_GAIN, 0.9),
        (text(FEKO, 2.5, 0.9).replace("\n", "\r\n"), 2.5e9, Scale.ABSOLUTE, 0.9),
        (text(BARE), None, Scale.UNKNOWN, 1),
        (text(BARE.replace("horn", "horn at 915 MHz")), 915e6, Scale.UNKNOWN, 1),
        (text(BARE + "Frequency: 4e9\n"), 4e9, Scale.UNKNOWN, 1),
        (text(number=lambda x: f"{x:+.9E}".replace("E", "D")), 1e10, Scale.UNKNOWN, 1),
        (text(number=lambda x: f" {x / 10:.12f}+001"), 1e10, Scale.UNKNOWN, 1),
    ],
    ids=["GRASP", "lossy", "FEKO", "bare", "free text", "nine lines", "joined", "no E"],
)
def test_each_form_gives_hansens_field(content, frequency, scale, factor):
    [one], codes = read(content)
    assert one.modes.series.on_grid(THETA, PHI) == pytest.approx(factor * FIELD, abs=1e-7)
    assert (one.frequency, one.scale, codes) == (frequency, scale, [])


def test_frequencies_are_stacked():
    sets, _ = read(text(FEKO, 9) + text(FEKO, 8, 2) + "\n\n" + text(GRASP, 7, 3) + "\n")
    assert [one.frequency for one in sets] == [9e9, 8e9, 7e9]
    assert [one.modes.power / (4 * np.pi) for one in sets] == pytest.approx([1, 4, 9])


def test_what_is_written_has_the_same_rows():
    [one], _ = read(text())
    written = io.StringIO()
    write_set(written, one.modes, 1e10, "Power is realised gain.")
    ours, theirs = (
        np.array(t.split("\n", 8)[8].split(), float) for t in (written.getvalue(), text())
    )
    assert ours == pytest.approx(theirs, abs=1e-6)
    [again], _ = read(written.getvalue())
    assert (again.frequency, again.scale) == (1e10, Scale.GAIN)


LINES = text().splitlines(keepends=True)


def test_a_changed_row_is_doubted_by_its_power_line():
    assert read("".join([*LINES[:15], " 1 0 0 0\n", *LINES[16:]]))[1] == ["mode-power-differs"]
    assert read(text()[:-8])[1] == ["mode-power-differs", "file-maybe-cut"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is no .sph file"),
        ("theta,phi\n1,2\n", "is no .sph file"),
        (LINES[:8], "no line `0 power`"),
        (LINES[:-1], "ends before the row of m = 2, n = 4: it is cut short"),
        (text()[:-4], "line 29: the row of m = 2, n = 4 is due"),
        (LINES[:10] + LINES[11:], "line 13: the row of m = 0, n = 4 is due"),
        ([*LINES[:10], " nan 0 0 0\n", *LINES[11:]], "line 11: .* 4 finite numbers"),
        ([*LINES[:10], " ******** 0 0 0\n", *LINES[11:]], "line 11: .* 4 finite numbers"),
        (text().replace("6  4  2", "6  3  2"), "line 13: the line `1 power` is due"),
        (text().replace("6  4  2", "6  4  1"), "line 23 and on: .*MMAX above is too small"),
        (text().replace("6  4  2", "6  4  5"), "NMAX is 4 and MMAX 5"),
        (text().replace("6  4  2", "6  99999  2"), "limit of"),
        (text(scale=0), "every mode is zero"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_broken_file_is_refused(content, words):
    with pytest.raises(DataError, match=words):
        read("".join(content))


@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_in_our_words(data):
    with suppress(DataError):
        for one in read_sph(DataFile("a.sph", data.draw(kit.damaged(text().encode())))):
            assert np.isfinite(one.modes.coefficients).all()


# A first-order probe, polarised nearly along x.
PROBE = {
    (1, 1): np.array([0.3, 0.4]),
    (-1, 1): np.array([0.3, -0.4]),
    (1, 2): np.array([0.1j, 0.2]),
    (-1, 3): np.array([0.05, 0.1j]),
}
PROBE = {mode: q + 0j for mode, q in PROBE.items()}
EFFICIENCY = np.sum(np.abs(list(PROBE.values())) ** 2)


def probe_field(probe):
    theta, phi = np.broadcast_arrays(THETA[:, None], PHI)
    along = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    x, y = probe.pattern(1e10, *along)
    return np.array([x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)])


@pytest.mark.parametrize(
    ("header", "factor", "codes"),
    [
        (GRASP.replace("SWE", "Power is realised gain."), 1, []),
        (GRASP, 1, ["probe-gain-assumed"]),
        (FEKO, EFFICIENCY**-0.5, ["probe-gain-assumed"]),
    ],
    ids=["ours", "like gain", "absolute"],
)
def test_a_probe_from_its_modes(header, factor, codes):
    file = DataFile(
        "probe.sph", (text(header, 12, 1.1, PROBE) + text(header, 10, 1, PROBE)).encode()
    )
    expected = factor * far_field(THETA[:, None], PHI, PROBE)
    assert probe_field(MeasuredProbe(file)) == pytest.approx(expected, abs=1e-7)
    assert [found.code for found in file.findings] == codes


def test_a_probe_from_modes_must_be_polarised_along_x():
    turned = {(m, n): q * 1j**m for (m, n), q in PROBE.items()}
    with pytest.raises(DataError, match="polarised along x"):
        MeasuredProbe(DataFile("probe.sph", text(q=turned).encode()))


def test_a_first_order_probe_from_its_two_planes():
    rows = ["theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"]
    for phi in (0, 90):
        for theta in range(-180, 181, 4):
            off_pole = np.radians(np.clip(abs(theta), 1e-3, 179.999))
            sign = -1 if theta < 0 else 1
            field = sign * far_field(off_pole, np.radians(phi + 180 * (theta < 0)), PROBE)
            rows.append(",".join(map(str, [theta, phi, *field.view(float)])))
    file = DataFile("probe.csv", "\n".join([*rows, ""]).encode())
    expected = far_field(THETA[:, None], PHI, PROBE)
    assert probe_field(MeasuredProbe(file)) == pytest.approx(expected, abs=1e-3)
    assert [found.code for found in file.findings] == ["probe-two-planes"]
