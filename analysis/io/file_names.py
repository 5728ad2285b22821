"""The position and the polarisation in the name of a sweep's file."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from analysis.errors import DataError
from analysis.io.numbers import to_number
from analysis.io.scan_points import ScanSource
from analysis.io.surface_names import COORDINATE_NAMES, coordinates_named, other_surface_advice
from analysis.surfaces import CUTS, CYLINDER, PLANE, SPHERE, Surface
from analysis.units import METRES, RADIANS

# A position as in -12.5mm or m12p5: m may stand for minus, and p for the point.
_UNIT = "mm|cm|um|µm|in|m|deg|°|rad"
_POSITION = rf"(?P<number>[-+−m]?\d{{1,9}}(?:[.,p]\d{{1,15}})?) ?(?P<unit>{_UNIT})?"
_BEFORE_AN_AXIS = r"(?:(?<![a-z])|(?<=mm)|(?<=cm)|(?<=deg))"  # no letter, except a unit's
_POLARIZATION_ON_PLANE = re.compile(r"(?<![a-z])pol(?:ari[sz]ation)?[=_ -]?([xyhv](?![a-z])|\d+)")
_POLARIZATION = re.compile(
    rf"{_BEFORE_AN_AXIS}(?:(?:pol(?:ari[sz]ation)?|chi)(?:[=_ ]|-(?!\d))?|e(?=theta|phi|θ|φ))"
    r"(-?\d+(?:\.\d+)?|(?:e?(?:theta|phi|θ|φ)|azimuth|az|co|cross|[xyzhv])(?![a-z]))"
)
# A run's label ends with the polarisation. A co-polar probe's angle may be any, and follows.
_LABEL_OF_A_RUN = re.compile(r"^\d{6}_(?:.*_)?(theta|phi|azimuth|y|co|cross)_(?=turntable)")
_EXAMPLES = {
    PLANE: ("x-12.5mm_y40mm.s2p", "scan_{x}_{y}.s2p"),
    CYLINDER: ("az-10deg_y40mm_poly.s2p", "scan_{azimuth}_{y}_{polarization}.s2p"),
    SPHERE: ("theta30_phi45_poltheta.s2p", "scan_{theta}_{phi}_{polarization}.s2p"),
    CUTS: ("az-10deg.s2p", "{theta}.s2p"),
}


class Position(NamedTuple):
    number: float
    unit: float | None
    """In SI. Only an angle may lack it."""
    name: str
    """What the file's name calls the coordinate."""


class Place(NamedTuple):
    coordinates: dict[str, Position]
    polarization: str | None


def place_in_name(source: ScanSource, name: str) -> Place | None:
    """Return what a file's name says of its place, or None if it lacks a coordinate."""
    surface = source.surface
    if source.names:
        fields, polarization = _fields_by_pattern(surface, source.names, name)
    else:
        fields, polarization = _fields_by_convention(surface, name)
    spelt = coordinates_named(surface, fields)
    needs_both = surface is not CUTS and source.phi is None
    if any(one.name not in spelt for one in surface.coordinates[: 1 + needs_both]):
        return None
    angles = [one.name for one in surface.coordinates if one.is_angle]
    coordinates = {}
    for axis, word in spelt.items():
        kind, units = ("angle", RADIANS) if axis in angles else ("length", METRES)
        unit_name = (fields[word]["unit"] or "").replace("µ", "u")
        unit = units.get(unit_name) or source.units.get(kind)
        if unit is None and axis == "radius":  # such as r2, for a second run
            continue
        if unit is None and kind == "length":
            raise DataError(
                f"{name} gives no unit for {axis}. State it, as in `units: {{length: mm}}`."
            )
        number = re.sub("[p,]", ".", fields[word]["number"]).replace("m", "-")
        coordinates[axis] = Position(to_number(number), unit, word)
    return Place(coordinates, polarization)


def naming_advice(source: ScanSource, names: Sequence[str]) -> str:
    """What to say of a folder in which no name gives a place, such as these `names`."""
    name, pattern = _EXAMPLES[source.surface]
    words = [
        w for other in _EXAMPLES for one in names for w in _fields_by_convention(other, one)[0]
    ]
    return (
        f"{source.file.name} has no sweeps with names like {name}. Say how they are named, as in "
        f'`names: "{pattern}"`.{other_surface_advice(source.surface, words)}'
    )


def _words(surface: Surface) -> list[str]:
    """All that a name may call a coordinate."""
    known = COORDINATE_NAMES[surface].values()
    return list(dict.fromkeys(word for names in known for word in names if word))


def _fields_by_convention(
    surface: Surface, name: str
) -> tuple[dict[str, re.Match[str]], str | None]:
    """Find the positions and the polarisation in a name like horn_x-12.5mm_y40mm_polx.s2p."""
    stem = PurePath(name).stem.lower()
    if surface is PLANE:
        polarization = _POLARIZATION_ON_PLANE.search(stem)
    else:
        stem = unicodedata.normalize("NFKC", stem)
        polarization = _LABEL_OF_A_RUN.search(stem) or _POLARIZATION.search(stem)
        stem = _POLARIZATION.sub("_", stem)  # pol_phi_001 is at no φ
    fields = {}
    for word in _words(surface):
        if found := list(re.finditer(rf"{_BEFORE_AN_AXIS}{word}[=_ ]?{_POSITION}", stem)):
            fields[word] = found[-1]
    return fields, polarization[1] if polarization else None


def _fields_by_pattern(
    surface: Surface, pattern: str, name: str
) -> tuple[dict[str, re.Match[str]], str | None]:
    """Find the positions and the polarisation in a name, by the job's `names`."""
    words = _words(surface)
    takes = {f"{{{word}}}": rf"(?P<{word}>[-+−m]?\d[\d.,p]*?(?:{_UNIT})?)" for word in words}
    takes |= {"{polarization}": r"(?P<polarization>[^\W_]+)", "*": ".*"}
    pieces = re.split(r"(\{\w+\}|\*)", pattern)
    if any(pieces.count(field) > 1 for field in takes):
        raise DataError(f"`names` is {pattern!r}, and may have each field and * only once.")
    expression = "".join(takes.get(piece) or re.escape(piece) for piece in pieces)
    found = re.fullmatch(expression, name, re.IGNORECASE)
    texts = found.groupdict() if found else {}
    fields = {}
    for word in words:
        if position := re.fullmatch(_POSITION, texts.get(word, "").lower()):
            fields[word] = position
    return fields, texts.get("polarization")
