"""Touchstone files, tidied and checked line by line before scikit-rf interprets them.

Its parser would take a cut row, a falling frequency or a missing option line in silence.
"""

import io
import re
import warnings
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import warning
from analysis.io import numbers
from analysis.io.table import check_end
from analysis.io.text import DataFile

MOST_PORTS = 64

_OPTIONS = {
    "unit": ("ghz", "hz", "khz", "mhz"),  # the standard's default comes first
    "kind": ("s", "y", "z", "g", "h"),
    "form": ("ma", "ri", "db"),
}
_KEYWORD = re.compile(r"\[([^\]]{1,40})\](.*)")
_NOISE_COLUMNS = 5
Row = tuple[int, list[str]]


def is_touchstone(file: DataFile) -> bool:
    named = re.search(r"\.([sghyz]\d{1,3}p|ts)$", file.name.lower())
    return bool(named) or any(_options(line) for line in file.text[:20_000].split("\n")[:200])


def _bare(line: str) -> str:
    """Without its comment, and without what a spreadsheet adds."""
    return re.sub(r'[;"\t]', " ", line.partition("!")[0]).strip(" ,")


def _options(line: str) -> dict[str, str] | None:
    """None if it is no option line. The words may come in any order."""
    if not (line := _bare(line)).startswith("#"):
        return None
    found, words = {}, re.split(r"[ ,]+", re.sub(r"(?<=\d),(?=\d)", ".", line[1:]).lower().strip())
    for word in filter(None, words):
        key = next((key for key, names in _OPTIONS.items() if word in names), None)
        if key:
            found[key] = word
        elif numbers.to_number(word.removeprefix("r")) > 0:
            found["ohms"] = word.removeprefix("r")
        elif word not in ("r", "ohm", "ohms"):
            return None
    return found


def _cells(line: str) -> list[str]:
    cells = line.split()
    if "," in line and (len(cells) == 1 or not all(map(numbers.is_number, cells)) or ", " in line):
        return [cell.strip() for cell in line.split(",")]
    return cells


@dataclass
class _Parts:
    options: dict[str, str] | None
    keywords: dict[str, str]
    rows: list[Row]


def _sorted_out(file: DataFile, stated: str | None) -> _Parts:
    parts, skipping = _Parts(_options(f"# {stated}") if stated else None, {}, []), False
    if stated and not parts.options:
        raise DataError(f"`options` is {stated!r}. Write it like 'Hz S RI R 50'.")
    for number, line in enumerate(map(_bare, file.text.split("\n")), 1):
        if keyword := _KEYWORD.fullmatch(line):
            name = " ".join(keyword[1].lower().split())
            parts.keywords[name] = keyword[2].strip(" ,").lower()
            skipping = name in ("reference", "begin information", "noise data", "end")
        elif line.startswith("#"):
            if (options := _options(line)) and parts.options and options != parts.options:
                raise DataError(f"{file.name}, line {number}: a second, different option line.")
            parts.options = parts.options or (parts.options if options is None else options)
        elif line and not skipping:
            cells = _cells(line)
            begun = parts.rows or (
                parts.options is not None and sum(map(numbers.is_number, cells)) > 1
            )
            if begun or (len(cells) > 1 and all(map(numbers.is_number, cells))):
                parts.rows.append((number, cells))  # any other line so far is a title
    return parts


def _ports(file: DataFile, parts: _Parts) -> int:
    named = re.search(r"\.[sghyz](\d{1,3})p$", file.name.lower())
    count = parts.keywords.get("number of ports") or (named and named[1])
    if not count:
        ends = [n for n, (_, cells) in enumerate(parts.rows[1:]) if len(cells) % 2]
        values = sum(len(cells) for _, cells in parts.rows[: ends[0] + 1 if ends else None])
        count = str(round((values / 2) ** 0.5))
    if not (re.fullmatch("[0-9]{1,3}", count) and 1 <= int(count) <= MOST_PORTS):
        raise DataError(f"{file.name} has {count[:20]} ports, and may have 1 to {MOST_PORTS}.")
    return int(count)


def _records(file: DataFile, rows: list[Row], size: int, ports: int) -> list[Row]:
    """Each frequency's values. Its first line has an odd count, and a wrapped line an even one."""
    records: list[Row] = []
    for number, cells in rows:
        if records and len(records[-1][1]) < size and len(cells) % 2 == 0:
            records[-1][1].extend(cells)
        else:
            records.append((number, cells))
    whole = len(records)
    while ports == 2 and whole and len(records[whole - 1][1]) == _NOISE_COLUMNS:
        whole -= 1
    if 0 < whole < len(records):
        noise, last = (
            numbers.to_number(records[i][1][0].replace(",", ".")) for i in (whole, whole - 1)
        )
        records = records[:whole] if noise <= last else records
    for number, cells in records:
        if len(cells) != size:
            advice = "Is it cut short?" if len(cells) < size else "Rename it, or give `columns`."
            raise DataError(
                f"{file.name}, line {number}: {len(cells)} columns, where a {ports}-port file has "
                f"{size} for each frequency. {advice}"
            )
    return records


def read_touchstone(file: DataFile, options: str | None) -> tuple[Floats, Complexes, list[int]]:
    """Frequencies, S shaped (frequency, port, port), and each frequency's line."""
    parts = _sorted_out(file, options)
    if parts.options is None:
        raise DataError(
            f"{file.name} has no option line, so its units and format are unknown. Add one, or "
            "give it in the job, as in `options: Hz S RI R 50`."
        )
    if not parts.rows:
        raise DataError(f"{file.name} holds no data.")
    if "mixed-mode order" in parts.keywords:
        raise DataError(f"{file.name} holds mixed-mode parameters. Save them single-ended.")
    ports, full = _ports(file, parts), parts.keywords.get("matrix format", "full") == "full"
    records = _records(file, parts.rows, 1 + ports * (2 * ports if full else ports + 1), ports)
    cells = [cell for _, record in records for cell in record]
    values = numbers.to_numbers(cells, numbers.decimal_mark(cells[:5000])).reshape(len(records), -1)
    if (bad := np.flatnonzero(~(np.abs(values) < 1e30))).size:
        line = records[bad[0] // values.shape[1]][0]
        raise DataError(f"{file.name}, line {line}: a value is {numbers.why_not(cells[bad[0]])}.")
    if (due := parts.keywords.get("number of frequencies", str(len(records)))) != str(len(records)):
        raise DataError(f"{file.name} announces {due[:20]} frequencies, and holds {len(records)}.")
    if file.text.endswith(cells[-1]):
        check_end(file, [record[-1] for _, record in records[-50:]])
    if missing := [key for key in ("unit", "form") if key not in parts.options]:
        defaults = " and ".join({"unit": "GHz", "form": "magnitude and angle"}[k] for k in missing)
        text = f"The option line of {file.name} is incomplete. The standard then means {defaults}."
        file.report(warning("option-line-incomplete", text))
    return *_interpreted(file, parts, ports, values), [number for number, _ in records]


def _interpreted(
    file: DataFile, parts: _Parts, ports: int, values: Floats
) -> tuple[Floats, Complexes]:
    from skrf.io.touchstone import Touchstone  # `skrf.Network(path)` would try to unpickle

    given, keywords = parts.options or {}, parts.keywords
    words = " ".join(given.get(key, names[0]) for key, names in _OPTIONS.items())
    head = [f"# {words} r {given.get('ohms', 50)}"]
    if keywords.get("version", "1").startswith("2"):
        order, matrix = keywords.get("two-port data order"), keywords.get("matrix format", "full")
        if (ports == 2 and order not in ("12_21", "21_12")) or matrix not in (
            "full",
            "upper",
            "lower",
        ):
            raise DataError(f"{file.name} lacks a valid [Two-Port Data Order] or [Matrix Format].")
        head = ["[Version] 2.0", *head, f"[Number of Ports] {ports}", f"[Matrix Format] {matrix}"]
        head += [f"[Two-Port Data Order] {order}"] * (ports == 2 and matrix == "full") + [
            "[Network Data]"
        ]
        head[3:3] = ["[Two-Port Data Order] 12_21"] * (ports == 2 and matrix != "full")
    # Rows are numbered in place of their frequencies, which the caller checks.
    body = (" ".join(map(repr, [n, *row[1:]])) for n, row in enumerate(values.tolist(), 1))
    stream = io.StringIO("\n".join([*head, *body]))
    stream.name = f"tidied.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            numbered, s = Touchstone(stream).get_sparameter_arrays()
    except Exception as error:  # the parser has no error type of its own
        raise DataError(f"{file.name} cannot be read as Touchstone: {error}.") from error
    return values[:, 0] * numbered[0], s
