"""Touchstone files, tidied and checked line by line before scikit-rf interprets them.

scikit-rf's parser would take a cut row, a falling frequency or a missing option line in silence.
"""

import io
import re
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import warning
from analysis.io import numbers
from analysis.io.table import check_end
from analysis.io.text import OPENING_CHARACTERS, DataFile

MOST_PORTS = 64

# The words of an option line, as in `# GHz S MA R 50`. The standard's default comes first.
_OPTION_WORDS = {
    "unit": ("ghz", "hz", "khz", "mhz"),
    "kind": ("s", "y", "z", "g", "h"),
    "form": ("ma", "ri", "db"),
}
_DEFAULT_OHMS = "50"
_DEFAULTS_WORTH_SAYING = {"unit": "GHz", "form": "magnitude and angle"}
_KEYWORD = re.compile(r"\[([^\]]{1,40})\](.*)")  # of version 2, as in [Number of Ports] 2
_KEYWORDS_BEFORE_OTHER_DATA = ("begin information", "noise data", "end")
_NOISE_COLUMNS = 5  # a two-port file may end with noise data
_OPENING_LINES = 200  # are searched for an option line
_CELLS_FOR_THE_MARK = 5000  # show the file's decimal mark

Options = dict[str, str]


class Touchstone(NamedTuple):
    frequency: Floats
    """In Hz."""
    s: Complexes
    """Shaped (frequency, port, port)."""
    lines: list[int]
    """Each frequency's line."""
    reference_ohms: list[float]
    """For each port."""


class _Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class _Contents:
    options: Options | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[_Row] = field(default_factory=list)

    @property
    def matrix_format(self) -> str:
        return self.keywords.get("matrix format", "full")


def is_touchstone(file: DataFile) -> bool:
    """Whether the file has a Touchstone file's ending, or an option line."""
    if re.search(r"\.([sghyz]\d{1,3}p|ts)$", file.name.lower()):
        return True
    opening = file.text[:OPENING_CHARACTERS].split("\n")[:_OPENING_LINES]
    return any(_parse_options(line) for line in opening)


def read_touchstone(file: DataFile, options: str | None) -> Touchstone:
    """`options` stands in for a missing option line."""
    contents = _parse(file, options)
    if contents.options is None:
        raise DataError(
            f"{file.name} has no option line, so its units and format are unknown. Add one, or "
            "give it in the job, as in `options: Hz S RI R 50`."
        )
    if not contents.rows:
        raise DataError(f"{file.name} holds no data.")
    if "mixed-mode order" in contents.keywords:
        raise DataError(f"{file.name} holds mixed-mode parameters. Save them single-ended.")
    ports = _count_ports(file, contents)
    records = _records(file, contents, ports)
    values = _values(file, records)
    announced = contents.keywords.get("number of frequencies")
    if announced is not None and announced != str(len(records)):
        raise DataError(
            f"{file.name} announces {announced[:20]} frequencies, and holds {len(records)}."
        )
    if file.text.endswith(records[-1].cells[-1]):
        check_end(file, [record.cells[-1] for record in records[-numbers.LAST_ROWS :]])
    defaults = [text for key, text in _DEFAULTS_WORTH_SAYING.items() if key not in contents.options]
    if defaults:
        text = f"The option line of {file.name} is incomplete. The standard then means"
        file.report(warning("option-line-incomplete", f"{text} {' and '.join(defaults)}."))
    ohms = _reference_ohms(file, contents, ports)
    frequency, s = _interpret(file, _tidy_header(file, contents, ohms), ports, values)
    return Touchstone(frequency, s, [record.line for record in records], ohms)


def _bare(line: str) -> str:
    """Return a line without its comment, and without what a spreadsheet adds."""
    return re.sub(r'[;"\t]', " ", line.partition("!")[0]).strip(" ,")


def _parse_options(line: str) -> Options | None:
    """Return None if the line is no option line. The words may come in any order."""
    line = _bare(line)
    if not line.startswith("#"):
        return None
    with_decimal_points = re.sub(r"(?<=\d),(?=\d)", ".", line[1:])
    words = re.split(r"[ ,]+", with_decimal_points.lower().strip())
    options = {}
    for word in filter(None, words):
        key = next((key for key, known in _OPTION_WORDS.items() if word in known), None)
        if key:
            options[key] = word
        elif numbers.to_number(word.removeprefix("r")) > 0:
            options["ohms"] = word.removeprefix("r")
        elif word not in ("r", "ohm", "ohms"):
            return None
    return options


def _cells(line: str) -> list[str]:
    """Split a line at spaces, or at commas where those cannot be decimal commas."""
    cells = line.split()
    if "," in line and (len(cells) == 1 or ", " in line or not all(map(numbers.is_number, cells))):
        return [cell.strip() for cell in line.split(",")]
    return cells


def _parse(file: DataFile, stated_options: str | None) -> _Contents:
    contents = _Contents()
    if stated_options:
        contents.options = _parse_options(f"# {stated_options}")
        if not contents.options:
            raise DataError(f"`options` is {stated_options!r}. Write it like 'Hz S RI R 50'.")
    name = ""  # of the last keyword
    for number, line in enumerate(map(_bare, file.text.split("\n")), 1):
        if keyword := _KEYWORD.fullmatch(line):
            name = " ".join(keyword[1].lower().split())
            contents.keywords[name] = keyword[2].strip(" ,").lower()
        elif line.startswith("#"):
            options = _parse_options(line)
            if options and contents.options and options != contents.options:
                raise DataError(f"{file.name}, line {number}: a second, different option line.")
            if options is not None and not contents.options:
                contents.options = options
        elif name == "reference":  # its values may run on over several lines
            contents.keywords[name] += f" {line}"
        elif line and name not in _KEYWORDS_BEFORE_OTHER_DATA:
            cells = _cells(line)
            if contents.rows or _is_first_row(cells, after_options=contents.options is not None):
                contents.rows.append(_Row(number, cells))
    return contents


def _is_first_row(cells: list[str], after_options: bool) -> bool:
    """Any other line is a title. After the option line, a damaged row counts too."""
    count = sum(map(numbers.is_number, cells))
    return count > 1 and (after_options or count == len(cells))


def _begins_a_frequency(row: _Row) -> bool:
    """A frequency's first line has it and some pairs. A wrapped line has only pairs."""
    return len(row.cells) % 2 == 1


def _count_ports(file: DataFile, contents: _Contents) -> int:
    """Count by the keyword, the file's ending, or the first frequency's 1 + 2n² values."""
    count = contents.keywords.get("number of ports")
    ending = re.search(r"\.[sghyz](\d{1,3})p$", file.name.lower())
    if not count and ending:
        count = ending[1]
    if not count:
        values = len(contents.rows[0].cells)
        for row in contents.rows[1:]:
            if _begins_a_frequency(row):
                break
            values += len(row.cells)
        count = str(round((values / 2) ** 0.5))
    if not (re.fullmatch("[0-9]{1,3}", count) and 1 <= int(count) <= MOST_PORTS):
        raise DataError(f"{file.name} has {count[:20]} ports, and may have 1 to {MOST_PORTS}.")
    return int(count)


def _records(file: DataFile, contents: _Contents, ports: int) -> list[_Row]:
    """Return one row for each frequency, with its wrapped lines joined."""
    entries = ports**2 if contents.matrix_format == "full" else ports * (ports + 1) // 2
    size = 1 + 2 * entries
    records: list[_Row] = []
    for row in contents.rows:
        if records and len(records[-1].cells) < size and not _begins_a_frequency(row):
            records[-1].cells.extend(row.cells)
        else:
            records.append(row)
    if ports == 2:
        records = _without_noise_data(records)
    for line, cells in records:
        if len(cells) != size:
            advice = "Is it cut short?" if len(cells) < size else "Rename it, or give `columns`."
            raise DataError(
                f"{file.name}, line {line}: {len(cells)} columns, where a {ports}-port file has "
                f"{size} for each frequency. {advice}"
            )
    return records


def _without_noise_data(records: list[_Row]) -> list[_Row]:
    """Noise data begin at or below the last frequency. Short rows above it are cut rows."""
    end = len(records)
    while end and len(records[end - 1].cells) == _NOISE_COLUMNS:
        end -= 1
    if end in (0, len(records)):
        return records

    def frequency(record: _Row) -> float:
        return numbers.to_number(record.cells[0].replace(",", "."))

    return records[:end] if frequency(records[end]) <= frequency(records[end - 1]) else records


def _values(file: DataFile, records: list[_Row]) -> Floats:
    """Return the numbers, shaped (frequency, column)."""
    cells = [cell for record in records for cell in record.cells]
    mark = numbers.decimal_mark(cells[:_CELLS_FOR_THE_MARK])
    values = numbers.to_numbers(cells, mark).reshape(len(records), -1)
    bad = np.flatnonzero(~(np.abs(values) < numbers.LARGEST_VALUE))
    if bad.size:
        line = records[bad[0] // values.shape[1]].line
        what = numbers.describe_non_number(cells[bad[0]])
        raise DataError(f"{file.name}, line {line}: a value is {what}.")
    return values


def _reference_ohms(file: DataFile, contents: _Contents, ports: int) -> list[float]:
    """Version 2 may give each port its own, in place of the option line's."""
    if "reference" not in contents.keywords:
        return [numbers.to_number((contents.options or {}).get("ohms", _DEFAULT_OHMS))] * ports
    text = contents.keywords["reference"].strip()
    cells = _cells(text)
    if len(cells) < ports:  # as in 50,75, where the comma is then no decimal mark
        cells = text.replace(",", " ").split()
    ohms = [numbers.to_number(cell.replace(",", ".")) for cell in cells]
    if len(ohms) != ports or not all(0 < value < numbers.LARGEST_VALUE for value in ohms):
        raise DataError(f"{file.name}: [Reference] must give an impedance for each port.")
    return ohms


def _tidy_header(file: DataFile, contents: _Contents, ohms: list[float]) -> list[str]:
    """Return the lines that tell scikit-rf what the numbers mean."""
    ports = len(ohms)
    options = contents.options or {}
    words = " ".join(options.get(key, known[0]) for key, known in _OPTION_WORDS.items())
    option_line = f"# {words} r {ohms[0]}"
    if not contents.keywords.get("version", "1").startswith("2"):
        return [option_line]
    order = contents.keywords.get("two-port data order")
    matrix = contents.matrix_format
    lacks_order = ports == 2 and order not in ("12_21", "21_12")
    if lacks_order or matrix not in ("full", "upper", "lower"):
        raise DataError(f"{file.name} lacks a valid [Two-Port Data Order] or [Matrix Format].")
    header = ["[Version] 2.0", option_line, f"[Number of Ports] {ports}"]
    if ports == 2:  # half a matrix has S12 or S21 and not both, so it has no order
        header.append(f"[Two-Port Data Order] {order if matrix == 'full' else '12_21'}")
    header.append(f"[Reference] {' '.join(map(str, ohms))}")
    return [*header, f"[Matrix Format] {matrix}", "[Network Data]"]


def _interpret(
    file: DataFile, header: list[str], ports: int, values: Floats
) -> tuple[Floats, Complexes]:
    from skrf.io import touchstone  # `skrf.Network(path)` would try to unpickle

    # scikit-rf would take all after a falling frequency for noise data, so it is given the rows'
    # numbers for frequencies. The first, 1, then comes back as the file's unit in Hz.
    body = (" ".join(map(repr, [n, *row[1:]])) for n, row in enumerate(values.tolist(), 1))
    stream = io.StringIO("\n".join([*header, *body]))
    stream.name = f"tidied.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            scaled_numbers, s = touchstone.Touchstone(stream).get_sparameter_arrays()
    except Exception as error:  # the parser has no error type of its own
        raise DataError(f"{file.name} cannot be read as Touchstone: {error}.") from error
    return values[:, 0] * scaled_numbers[0], s
