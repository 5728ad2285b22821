"""CITIfiles: one package, over frequency alone."""

import re

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.io import numbers
from analysis.io.columns import Meaning
from analysis.io.text import DataFile

_BLOCKS = {"BEGIN": "END", "VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END"}
Block = list[tuple[int, str]]


def is_citi(file: DataFile) -> bool:
    return bool(
        re.search(r"^[ \t\"]{0,9}CITIFILE", file.text[:20_000], re.IGNORECASE | re.MULTILINE)
    )


def read_citi(file: DataFile) -> tuple[Floats, dict[str, Complexes]]:
    words, blocks = _sorted_out(file)
    variables, data = ([w for w in words if w[0] == key and len(w) > 2] for key in ("VAR", "DATA"))
    swept = [w for w in variables if w[-1] != "1" or w[1].startswith("FREQ")]
    if len(swept) != 1 or not swept[0][1].startswith("FREQ") or len(blocks["BEGIN"]) != len(data):
        raise DataError(
            f"{file.name} must hold one package over frequency alone, with a BEGIN block for each "
            f"DATA line. It has {len(swept)} variables, {len(data)} DATA and "
            f"{len(blocks['BEGIN'])} blocks."
        )
    frequency, traces = _frequencies(file, blocks, variables.index(swept[0])), {}
    for (_, name, *_, form), block in zip(data, blocks["BEGIN"], strict=True):
        if parameter := Meaning.of(name).parameter or (name == "S" and "S11"):
            if len(block) != len(frequency) or swept[0][-1] != str(len(block)):
                raise DataError(
                    f"{file.name}: {name} has {len(block)} values for {len(frequency)} "
                    f"frequencies, and {swept[0][-1][:20]} are announced."
                )
            if form not in ("RI", "MAGANGLE", "DBANGLE"):
                raise DataError(f"{file.name}: {name} has the unknown format {form[:20]}.")
            a, b = _values(file, block, 2).T
            size = 10 ** (np.minimum(a, 600) / 20) if form == "DBANGLE" else a
            traces[parameter] = a + 1j * b if form == "RI" else size * np.exp(1j * np.radians(b))
    return frequency, traces


def _sorted_out(file: DataFile) -> tuple[list[list[str]], dict[str, list[Block]]]:
    words, blocks, inside = [], {name: list[Block]() for name in _BLOCKS}, ""
    for number, line in enumerate(file.text.upper().split("\n"), 1):
        if not (line := line.replace('"', "").strip(" \t;,")) or line[0] in "#!":
            continue
        if inside and line == _BLOCKS[inside]:
            inside = ""
        elif inside:
            blocks[inside][-1].append((number, line))
        elif line in _BLOCKS:
            blocks[inside := line].append([])
        else:
            words.append(line.split())
    if inside:
        raise DataError(f"{file.name} ends without {_BLOCKS[inside]}: it is cut short.")
    return words, blocks


def _frequencies(file: DataFile, blocks: dict[str, list[Block]], variable: int) -> Floats:
    if lists := blocks["VAR_LIST_BEGIN"]:
        return _values(file, lists[min(variable, len(lists) - 1)], 1)[:, 0]
    segments = [(n, line.removeprefix("SEG")) for b in blocks["SEG_LIST_BEGIN"] for n, line in b]
    spans = _values(file, segments, 3)
    if spans[:, 2].min() < 1 or spans[:, 2].sum() > max(map(len, blocks["BEGIN"]), default=0):
        raise DataError(f"{file.name}: its segments do not have as many points as its data.")
    return np.concatenate([np.linspace(start, stop, int(count)) for start, stop, count in spans])


def _values(file: DataFile, block: Block, width: int) -> Floats:
    if not block:
        raise DataError(f"{file.name} lacks its frequencies or its data.")
    rows = []
    for number, line in block:
        cells = line.replace(";", " ").split()  # with decimal commas, if that gives the width
        if len(cells) != width or ", " in line:
            cells = line.replace(",", " ").split()
        rows.append([numbers.to_number(cell.replace(",", ".")) for cell in cells])
        if len(cells) != width or not all(abs(value) < 1e30 for value in rows[-1]):
            raise DataError(
                f"{file.name}, line {number}: {line[:40]!r} is not {width} finite numbers."
            )
    return np.array(rows)
