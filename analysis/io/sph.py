"""TICRA's files of spherical modes (.sph), as GRASP, FEKO and HFSS write them.

A file holds one set of modes or several. Each has a header of about eight lines, whose third is
NTHE NPHI NMAX MMAX. For each |m| follow a line `m power`, and rows for n from max(1, |m|) to NMAX,
with −m before +m. A row is Re and Im of Q₁ and of Q₂. In the terms of `Modes`:

    a(s, m, n) = (−1)^m · jⁿ · √(2n + 1) · conj(Q₁(−m, n) − s·Q₂(−m, n))

Then ∫|F|² dΩ = 4π·Σ|Q|². That is the power in watts, and |F|² is the gain if 4π W are offered.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import doubt
from analysis.io.numbers import LARGEST_VALUE, LAST_ROWS, to_number
from analysis.io.table import check_end
from analysis.io.text import DataFile
from analysis.spherical.modes import Modes
from analysis.spherical.wigner import MOST_DEGREES
from analysis.units import HERTZ

_LONGEST_HEADER = 16  # lines; HFSS writes nine, and blank ones may stand between two sets
_LONGEST_LINE = 400  # characters that are looked at
_SURELY_HERTZ = 1e6  # a judgement: a smaller number without a unit may be in any
_POWER_FACTORS = (0.5, 1, 4 * np.pi)  # a `power` line is ½Σ|Q|², or else Σ|Q|², or in watts
_POWER_ROUNDING = 2e-3  # of a line's power: its numbers may have four digits
_NEGLIGIBLE_POWER = 1e-10  # of the whole set's
# Judgements of the Σ|Q|² that shows a file to be scaled to gain. A file that is scaled to
# directivity has 1, less the power in the modes that it leaves out.
_GAIN_LIKE = (0.5, 0.99)

_COUNTS = re.compile(r"\s*(?:\d{1,9}[\s,]+){2}(\d{1,9})[\s,]+(\d{1,9})(?:[\s,]+\d{1,9})?\s*")
# Fortran may write D for E, drop the E before three digits, and join a negative number on.
_FORTRAN = re.compile(r"([+-]?(?:\d++\.?\d*+|\.\d++))(?:[eEdD]([+-]?\d+)|([+-]\d{3})(?![\d.]))?")
_NUMBER = r"(?P<number>\d+\.?\d*(?:[ed][+-]?\d{1,3})?)"
_FREQUENCIES = (
    re.compile(rf"freq[a-z.]*\W*(?:in )?(?P<unit>[kmg]?hz)\W*?{_NUMBER}"),
    re.compile(rf"freq[a-z.]*[\s:=]*{_NUMBER}[\s(\[]*(?P<unit>[kmg]?hz)?"),
    re.compile(rf"(?<!\S){_NUMBER} ?(?P<unit>[kmg]?hz)(?!\w)"),
)
_PARTLY_VALID = re.compile(r"only (\d{1,2}) % of the sphere is valid")


class Scale(Enum):
    """What |F|² is."""

    GAIN = auto()
    LIKE_GAIN = auto()
    """The file does not say, but its power is that of a somewhat lossy antenna."""
    DIRECTIVITY = auto()
    ABSOLUTE = auto()
    """Watts per steradian, for an excitation that the file does not give."""
    UNKNOWN = auto()


@dataclass(frozen=True)
class ModeSet:
    modes: Modes
    frequency: float | None
    scale: Scale
    valid_percent: int = 100
    """Of the sphere, as our own exports remark it."""


def is_sph(name: str) -> bool:
    return name.lower().endswith((".sph", ".swe", ".swef"))


def read_sph(file: DataFile) -> list[ModeSet]:
    """Return the file's sets of modes, in its order."""
    lines = file.text.rstrip().split("\n")
    sets, start = [], 0
    while start < len(lines):
        one, start = _read_set(file, lines, start)
        sets.append(one)
    if not file.text[-1].isspace():
        check_end(file, [line.split()[-1] for line in lines[-LAST_ROWS:] if len(line.split()) == 4])
    return sets


def _read_set(file: DataFile, lines: list[str], start: int) -> tuple[ModeSet, int]:
    """Return the set that begins at that line, and where the next may."""
    degree, order, first = _read_header(file.name, lines, start)
    body = _Body(file.name, lines, first)
    blocks, stated, power_lines = [], [], []
    for m in range(order + 1):
        number, power = body.numbers(2, f"the line `{m} power`")
        if number != m:
            raise DataError(f"{body.place}: the modes of m = {m} are due, and not of {number:g}.")
        stated.append(power)
        power_lines.append(body.place)
        rows = [body.numbers(4, f"the row of m = {own}, n = {n}") for own, n in _rows(m, degree)]
        blocks.append(np.array(rows).view(complex))
    powers = np.array([np.sum(np.abs(block) ** 2) for block in blocks])
    if not powers.any():
        raise DataError(f"{file.name}, line {first + 1} and on: every mode is zero.")
    _check_powers(file, np.array(stated), powers, power_lines)

    q = np.zeros((2, 2 * order + 1, degree + 1), complex)
    for m, block in enumerate(blocks):
        orders, degrees = _rows(m, degree).T
        q[:, order + orders, degrees] = block.T
    q1, q2 = q[:, ::-1].conj()
    modes = Modes(_factors(degree, order) * np.array([q1 - q2, q1 + q2]))
    header = "\n".join(line[:_LONGEST_LINE] for line in lines[start:first]).lower()
    valid = _PARTLY_VALID.search(header)
    scale = _scale(header, float(powers.sum()))
    return ModeSet(modes, _frequency(header), scale, int(valid[1]) if valid else 100), body.next


def _rows(m: int, degree: int) -> NDArray[np.intp]:
    """The m and n of each row in the block of |m|."""
    return np.array([(own, n) for n in range(max(m, 1), degree + 1) for own in sorted({-m, m})])


def _factors(degree: int, order: int) -> Complexes:
    """(−1)^m · jⁿ · √(2n + 1), shaped (m, n)."""
    m, n = np.arange(-order, order + 1)[:, None], np.arange(degree + 1)
    return np.asarray(np.array([1, 1j, -1, -1j])[(n + 2 * m) % 4] * np.sqrt(2 * n + 1))


def _read_header(name: str, lines: list[str], start: int) -> tuple[int, int, int]:
    """Return NMAX, MMAX, and the index of the line `0 power`."""
    header = [line[:_LONGEST_LINE] for line in lines[start : start + _LONGEST_HEADER]]
    counts = {i: found for i, line in enumerate(header) if (found := _COUNTS.fullmatch(line))}
    if not counts:
        raise DataError(
            f"{name}, line {start + 1} and on: no line gives NTHE NPHI NMAX MMAX, as the header of "
            "a .sph file does. If rows of modes stand here, NMAX or MMAX above is too small."
            if start
            else f"{name} is no .sph file: its third line must give NTHE NPHI NMAX MMAX."
        )
    at = min(counts)
    degree, order = map(int, counts[at].groups())
    if not max(order, 1) <= degree <= MOST_DEGREES:
        raise DataError(
            f"{name}, line {start + at + 1}: NMAX is {degree} and MMAX {order}. NMAX must be from "
            f"1 to the limit of {MOST_DEGREES}, and MMAX no more than it."
        )
    for index in range(at + 1, len(header) - 1):
        numbers = _numbers(header[index])
        if len(numbers) == 2 and numbers[0] == 0 and len(_numbers(header[index + 1])) > 2:
            return degree, order, start + index
    raise DataError(
        f"{name}, line {start + at + 1} and on: no line `0 power` with rows of modes follows the "
        "header. Is the file cut short?"
    )


class _Body:
    """Reads a set's lines of numbers in turn."""

    def __init__(self, name: str, lines: list[str], first: int) -> None:
        self._name, self._lines, self.next = name, lines, first

    @property
    def place(self) -> str:
        """That of the line that was read last."""
        return f"{self._name}, line {self.next}"

    def numbers(self, count: int, what: str) -> list[float]:
        line = ""
        while not line:
            if self.next == len(self._lines):
                raise DataError(f"{self._name} ends before {what}: it is cut short.")
            line = self._lines[self.next].strip()
            self.next += 1
        numbers = _numbers(line[:_LONGEST_LINE])
        if len(numbers) != count:
            raise DataError(
                f"{self.place}: {what} is due, with {count} finite numbers, but it reads "
                f"{line[:60]!r}. The file is damaged, or its NMAX or MMAX is wrong."
            )
        return numbers


def _numbers(line: str) -> list[float]:
    """Return nothing if the line holds anything else."""
    try:
        numbers = list(map(float, line.split()))
    except ValueError:
        if _FORTRAN.sub("", line).strip(" \t,"):
            return []
        numbers = [float(f"{n}e{one or other or 0}") for n, one, other in _FORTRAN.findall(line)]
    return numbers if sum(map(abs, numbers)) < LARGEST_VALUE else []


def _check_powers(file: DataFile, stated: Floats, squares: Floats, places: list[str]) -> None:
    """`squares` is each block's Σ|Q|². Some programs leave the `power` lines zero."""
    allowed = _POWER_ROUNDING * squares + _NEGLIGIBLE_POWER * squares.sum()
    misses = [np.abs(stated / factor - squares) > allowed for factor in _POWER_FACTORS]
    wrong = np.flatnonzero(min(misses, key=np.count_nonzero))
    if stated.any() and wrong.size:
        m = wrong[0]
        text = (
            f"{places[m]} gives the power of m = {m} as {stated[m]:.5g}, but the rows below hold "
            f"{squares[m] / 2:.5g}. The file is damaged or was edited. Export it again."
        )
        file.report(doubt("mode-power-differs", text))


def _frequency(header: str) -> float | None:
    """It is free text, on the first line in GRASP's files and on the fourth in FEKO's."""
    for pattern in _FREQUENCIES:
        if found := pattern.search(header):
            frequency = to_number(found["number"]) * HERTZ[found["unit"] or "hz"]
            if (0 if found["unit"] else _SURELY_HERTZ) < frequency < LARGEST_VALUE:
                return frequency
    return None


def _scale(header: str, squares: float) -> Scale:
    if "power is realised gain" in header:
        return Scale.GAIN
    if "power is directivity" in header:
        return Scale.DIRECTIVITY
    if re.search("by (altair )?feko", header):
        return Scale.ABSOLUTE
    return Scale.LIKE_GAIN if _GAIN_LIKE[0] < squares < _GAIN_LIKE[1] else Scale.UNKNOWN


def write_set(file: TextIO, modes: Modes, frequency: float, remark: str) -> None:
    """Append one frequency's modes in GRASP's form. `remark` becomes the second line."""
    degree, order = modes.degree, modes.order
    file.write(
        f"quietzone, Source: pattern, Freq [GHz]: {frequency / 1e9:.9f}\n"
        f"{remark}\n"
        f"{2 * degree + 2:6d}{max(2 * order + 2, 4):6d}{degree:6d}{order:6d}\n"
        "Rotation angles (Theta, Phi, Chi)=(0.00000,   0.00000,   0.00000)\n"
        "  0.0000      180.00      0.0000      359.99      0.00000\n"
        "  0.0000      180.00      0.0000      359.99      0.00000\n"
        "SWEP_DUMMY_FILE_NAME\n"
        "SWEP_DUMMY_FILE_NAME\n"
    )
    plus, minus = (modes.coefficients / _factors(degree, order)).conj()[:, ::-1]
    q = np.stack([minus + plus, minus - plus], axis=-1) / 2
    for m in range(order + 1):
        orders, degrees = _rows(m, degree).T
        block = q[order + orders, degrees]
        file.write(f"{m:6d} {np.sum(np.abs(block) ** 2) / 2:23.16E}\n")
        np.savetxt(file, block.view(float), " %23.16E", delimiter="")
