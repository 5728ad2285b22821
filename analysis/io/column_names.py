"""What a column's name says: its role, its unit, and any S-parameter or frequency."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from analysis.io.numbers import to_number
from analysis.units import HERTZ, METRES, RADIANS

PARTS = ("re", "im", "db", "magnitude", "phase", "complex")
"""What a column can hold of a complex value."""

# A name with words of several roles, as in "Magnitude (dB)", takes the first role here.
_WORDS_OF_ROLE = {
    "polarization": "pol polarization polarisation polar component",
    "re": "re real",
    "im": "im imag imaginary",
    "db": "db dbm logmag log",
    "magnitude": "mag magnitude amp ampl amplitude abs lin linmag linear",
    "phase": "phase pha ph ang angle arg deg degree degrees rad °",
    "frequency": "f freq frequency frequencies frq stimulus",
}
_UNCERTAINTY_WORDS = {"u", "std", "sigma", "uncertainty", "error", "err"}
_UNITS = {"length": METRES, "frequency": HERTZ, "phase": RADIANS, "angle": RADIANS}

# As in x, xpos or probe_x.
_AXIS = re.compile(
    r"(?:pos|position|probe|scan)?([xyz])(?:pos|position|cor|coord|coordinate|axis)?"
)
# As in s21 or s[2,1].
_PARAMETER = re.compile(r"s[(\[]?([1-9]),? ?([1-9])(?!\d)[)\]]?")
# As in 9.5 ghz or f1e10: the number, and the unit if there is one.
_FREQUENCY = re.compile(r"(?<![\w.,])f?_?(\d{1,15}(?:[.,]\d{1,15})?(?:e\+?\d{1,3})?) ?([kmg]?hz)?")
_WORD = re.compile(r"[^\W\d]+|°")
_CAMEL_HUMP = re.compile("(?<=[a-z])(?=[A-Z][a-z])(?!B[mi]\\b)")  # but for dBm and dBi
_LONGEST_NAME = 200  # characters that are looked at
_LOWEST_BARE_FREQUENCY_HZ = 1e6  # a smaller number without a unit is taken for a label, as in Trc1


@dataclass(frozen=True)
class Meaning:
    role: str | None
    """A coordinate, polarization, frequency, or a part of a complex value such as re or phase."""
    words: Sequence[str]
    parameter: str | None = None
    frequency: float | None = None
    """The frequency in Hz that a wide table's column is for."""
    polarization: str | None = None
    """Which of a row's two components the column belongs to."""
    phi: float | None = None
    """The φ in radians of the cut that the column is for."""

    @classmethod
    def of(cls, name: str) -> Self:
        name = plain_name(name)
        ports = _PARAMETER.search(name)
        parameter = f"S{ports[1]}{ports[2]}" if ports else None
        name = _PARAMETER.sub(" ", name)
        words = _WORD.findall(name)
        return cls(_role(words, parameter), words, parameter, _frequency_in(name))

    def unit(self, kind: str) -> float | None:
        """Return the name's last unit of that kind in SI, if it has one."""
        units = _UNITS[kind]
        return next((units[word] for word in reversed(self.words) if word in units), None)


def plain_name(name: str) -> str:
    """In lower case, with spaces between its words."""
    name = _CAMEL_HUMP.sub(" ", name[:_LONGEST_NAME].replace("º", "°"))
    return unicodedata.normalize("NFKC", name).lower().replace("_", " ")


def _frequency_in(name: str) -> float | None:
    found = _FREQUENCY.search(name)
    if not found:
        return None
    number, unit = found.groups()
    value = to_number(number.replace(",", "."))
    if unit:
        return value * HERTZ[unit]
    return value if value >= _LOWEST_BARE_FREQUENCY_HZ else None


def _role(words: list[str], parameter: str | None) -> str | None:
    qualifiers = words[:-1] or words  # the last word may be a unit
    if _UNCERTAINTY_WORDS.intersection(qualifiers):
        return None
    if axis := _AXIS.fullmatch("".join(word for word in words if word not in METRES)):
        return axis[1]
    if parameter and words == ["r"]:
        return "re"
    if parameter and words == ["i"]:
        return "im"
    for role, known in _WORDS_OF_ROLE.items():
        if set(known.split()).intersection(words):
            return role
    return None
