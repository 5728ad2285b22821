"""What a property's description, or else its name, says of its unit."""

import re
from typing import NamedTuple

from drivers.instruments.controls import Control


class Unit(NamedTuple):
    base: str
    """Without a prefix."""
    scale: float = 1.0


_SYMBOLS = {
    "V": ("V",),
    "A": ("A",),
    "W": ("W",),
    "Hz": ("Hz",),
    "s": ("s",),
    "ohm": ("Ohms?", "ohms?", "Ω"),
}
_WORDS = {
    "V": "volts?",
    "A": "amp(?:ere)?s?",
    "W": "watts?",
    "Hz": "hertz|hz",
    "s": "seconds?",
    "ohm": "ohms?",
}
_PREFIXES = [
    ("", "", 1.0),
    ("p", "pico", 1e-12),
    ("n", "nano", 1e-9),
    ("[uµμ]", "micro", 1e-6),
    ("m", "milli", 1e-3),
    ("k", "kilo", 1e3),
    ("M", "mega", 1e6),
    ("G", "giga", 1e9),
    ("T", "tera", 1e12),
]
_SPELLINGS = {
    f"{letter}(?:{'|'.join(_SYMBOLS[base])})|(?:{letter}|(?i:{prefix})[ -]?)(?i:{words})": Unit(
        base, scale
    )
    for base, words in _WORDS.items()
    for letter, prefix, scale in _PREFIXES
} | {
    "(?i:minutes)": Unit("s", 60.0),
    "dBm": Unit("dBm"),
    "K|(?i:kelvin)": Unit("K"),
    "°C|degC|(?i:(?:degrees? )?celsius)": Unit("degC"),
}
_BASES = {unit.base for unit in _SPELLINGS.values()}
_ANY = "|".join(f"(?:{spelling})" for spelling in _SPELLINGS)
_ONE = rf"(?:{_ANY})(?![\w/^]|\s+per\b|\s*/)"  # and not V/s
_STATED = re.compile(
    rf"\b[iI]n\s+(?:units\s+of\s+)?({_ONE})(?:,?\s+or\s+({_ONE}))?|\s[\[(]({_ONE})[\])]"
)
_NAMED = re.compile(r"(?:\w+_)?(voltage|current)(?:_(?:limit|setpoint|level|range|protection))?")


def require_unit(control: Control, unit: Unit, written: str) -> None:
    """Raises `ValueError` if the property is not in that unit, which the bench file has `written`.

    A unit that we would not recognise in a description is not judged.
    """
    if unit.base not in _BASES:
        return
    found = _STATED.findall(control.description)
    stated = {words: _unit(words) for groups in found for words in groups if words}
    if stated and unit not in stated.values():
        said = " or ".join(stated)
        raise ValueError(f"the driver describes {control.path} as in {said}, and {written}")
    named = _NAMED.fullmatch(control.name)
    if not stated and named and unit.base != {"voltage": "V", "current": "A"}[named[1]]:
        raise ValueError(f"{control.path} is a {named[1]} by its name, and {written}")


def _unit(words: str) -> Unit:
    return next(unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, words))
