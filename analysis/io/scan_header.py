"""The frequency and the distance that a scan's text file states outside its table.

Only a plain setting counts, as in `#Frequency: 1.05E+10` or `Distance (mm) = 90`. A label that says
more, such as "IF frequency" or "start frequency", is about something else.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.io.numbers import to_number
from analysis.io.text import OPENING_CHARACTERS, DataFile
from analysis.units import HERTZ, METRES

_SURELY_HERTZ = 1e6  # a judgement: a smaller number without a unit may be in any


def _setting(label: str, unit: str) -> re.Pattern[str]:
    """A label and one number, as a line or a cell. The unit may follow either."""
    return re.compile(
        rf"(?:^|[,;\t])[ #!%/*\"]{{0,9}}(?:{label})"
        rf"(?:(?:[ _/(\[]{{1,2}}| in )(?P<unit_before>{unit})[)\]]?)?[ \t:=,;\"]{{1,40}}"
        r"(?P<number>\+?\d{1,15}(?:[.,]\d{0,20})?(?:e[-+]?\d{1,3})?)"
        rf"(?:[ \t,;(\[]{{0,2}}(?P<unit_after>{unit})[)\]]?)?"
        r"(?=[ \t.,;\"]{0,200}$|[,;\t] {0,9}[a-z])",
        re.IGNORECASE | re.MULTILINE,
    )


_FREQUENCY = _setting(r"(?:(?:measurement|test|cw|rf) )?(?:frequency|freq\.?|f)", "[kmg]?hz")
_DISTANCE = _setting(r"(?:probe |aut )?distance(?: aut\W\w{1,9})?|z", "[cm]?m|in")
_RADIUS = _setting(r"(?:(?:scan|measurement|probe|sphere|cylinder) )?radius", "[cm]?m|in")


class _Setting(NamedTuple):
    line: int
    number: float
    unit: float | None
    """In SI."""


def _settings(
    pattern: re.Pattern[str], text: str, units: Mapping[str, float]
) -> Iterator[_Setting]:
    line, counted = 1, 0
    for found in pattern.finditer(text):
        line += text.count("\n", counted, found.start())
        counted = found.start()
        number = to_number(found["number"].replace(",", "."))
        unit = found["unit_after"] or found["unit_before"] or ""
        if 0 < number < np.inf:
            yield _Setting(line, number, units.get(unit.lower()))


def stated_frequencies(
    file: DataFile, row_lines: Sequence[int], expected: float | None
) -> Floats | None:
    """Return the frequency that stands last above each row, or None if some row has none.

    A small number without a unit is given the unit that brings it nearest to `expected`.
    """
    lines, frequencies = [], []
    for line, number, unit in _settings(_FREQUENCY, file.text, HERTZ):
        if unit is None and number < _SURELY_HERTZ:
            if expected is None:
                return None
            misses = {size: abs(np.log(number * size / expected)) for size in HERTZ.values()}
            unit = min(misses, key=misses.__getitem__)
        lines.append(line)
        frequencies.append(number * (unit or 1))
    count_above = np.searchsorted(lines, row_lines)
    if not count_above.all():
        return None
    return np.asarray(np.array(frequencies)[count_above - 1])


def stated_distance(file: DataFile, first_row_line: int) -> float | None:
    """Return the distance or z above the table in metres, if there is just one with a unit."""
    return _stated_length(_DISTANCE, file, first_row_line)


def stated_radius(file: DataFile, first_row_line: int) -> float | None:
    return _stated_length(_RADIUS, file, first_row_line)


def _stated_length(pattern: re.Pattern[str], file: DataFile, first_row_line: int) -> float | None:
    settings = _settings(pattern, file.text[:OPENING_CHARACTERS], METRES)
    found = {number * unit for line, number, unit in settings if unit and line < first_row_line}
    return found.pop() if len(found) == 1 else None
