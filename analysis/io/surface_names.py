"""What files call each surface's coordinates and polarisations."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from analysis.io.column_names import PARTS, Meaning, plain_name
from analysis.io.numbers import to_number
from analysis.surfaces import CUTS, CYLINDER, PLANE, SPHERE, Surface
from analysis.units import METRES, RADIANS

CO_AND_CROSS = ("co", "cross")
"""The polarisations of a cut that does not say how its probe was turned."""

_THETA = ("theta", "θ", "th")
_PHI = ("phi", "φ")
_AZIMUTH = ("azimuth", "az", "azi", "azim")
_ELEVATION = ("elevation", "el", "elev")
_ANY_ANGLE = ("angle", "ang", "")  # the last is a name that is only a unit, such as "deg"
_RADIUS = ("radius", "r", "rho", "ρ")
COORDINATE_NAMES: Mapping[Surface, Mapping[str, Sequence[str]]] = {
    PLANE: {"x": ("x",), "y": ("y",), "z": ("z",)},
    CYLINDER: {
        "azimuth": (*_AZIMUTH, "alpha", "α", "turntable", *_PHI, *_THETA, *_ANY_ANGLE),
        "y": ("y", "z", "height"),  # φ, z and ρ of the textbooks turn as azimuth, y and ρ do
        "radius": _RADIUS,
    },
    SPHERE: {
        "theta": (*_THETA, "turntable", *_AZIMUTH),
        "phi": (*_PHI, "roll", *_AZIMUTH),
        "radius": _RADIUS,
    },
    CUTS: {
        "theta": (*_THETA, "turntable", *_AZIMUTH, *_ELEVATION, *_ANY_ANGLE),
        "phi": (*_PHI, "roll", *_AZIMUTH),
        "radius": ("radius", "distance", "range"),
    },
}
"""Each coordinate's names, the likeliest first. A third coordinate leads away from the antenna."""

_HORIZONTAL = ("h", "eh", "hor", "horizontal")
_VERTICAL = ("v", "ev", "ver", "vert", "vertical")
_ALONG_THETA = (*_THETA, "etheta", "eθ", "eth", *_HORIZONTAL)
_ALONG_PHI = (*_PHI, "ephi", "eφ", "eph", *_VERTICAL)
_POLARIZATION_NAMES: Mapping[Surface, Mapping[str, Sequence[str]]] = {
    PLANE: {"x": ("x", "ex", "h", "horizontal"), "y": ("y", "ey", "v", "vertical")},
    CYLINDER: {
        "azimuth": (*_AZIMUTH, "eaz", "eazimuth", "x", *_PHI, "ephi", "eφ", *_HORIZONTAL),
        "y": ("y", "ey", "z", "ez", *_VERTICAL),
    },
    SPHERE: {"theta": _ALONG_THETA, "phi": _ALONG_PHI},
    CUTS: {
        "theta": (*_ALONG_THETA, *_AZIMUTH),
        "phi": _ALONG_PHI,
        "co": ("co", "copol", "copolar", "eco"),
        "cross": ("cross", "crosspol", "crosspolar", "xpol", "cx", "ecross"),
    },
}

_POLARIZATION_WORDS = {"pol", "polar", "polarization", "polarisation", "component"}
_FILLERS = {"pos", "position", "axis", "coord", "coordinate", "scan", "probe", "aut", "rotation"}
_ANGLE_NAMES = {*_THETA, *_PHI, *_AZIMUTH, *_ELEVATION, "alpha", "α", "turntable", "roll"}
_OFFSET_NAMES = {"dtheta", "dphi", "dazimuth"}
# A column for each cut, as in "phi=90 (dB)" or "Phi='90deg'".
_CUT = re.compile(
    r"(?<!\w)(?:phi|φ)(?: ?= ?'?)?(-?\d{1,3}(?:\.\d{1,9})?)(?![\d.e]| ?[kmg]?hz) ?(?:deg|°)?"
)


def polarizations_of(surface: Surface) -> tuple[str, ...]:
    """All that a file may hold: the surface's own two, and then any others."""
    return tuple(_POLARIZATION_NAMES[surface])


def polarization_named(surface: Surface, name: str) -> str | None:
    """The polarisation that a word stands for, or the probe's angle in degrees."""
    name = plain_name(name)
    angle = to_number(re.sub(" ?(deg|°)$", "", name).replace(",", "."))
    if angle in (0, 90):
        return surface.polarizations[angle == 90]
    return _polarization_of_word(surface, re.sub("[ -]", "", name))


def _polarization_of_word(surface: Surface, word: str) -> str | None:
    return next((own for own, names in _POLARIZATION_NAMES[surface].items() if word in names), None)


def coordinates_named(
    surface: Surface, names: Collection[str], settled: Collection[str] = ()
) -> dict[str, str]:
    """Which of these names is that of each coordinate, but for those that are `settled`."""
    chosen: dict[str, str] = {}
    for coordinate, known in COORDINATE_NAMES[surface].items():
        spellings = (name + ending for name in known for ending in ("", "angle"))
        free = (name for name in spellings if name in names and name not in chosen.values())
        if coordinate not in settled and (name := next(free, None)) is not None:
            chosen[coordinate] = name
    return chosen


def positioner_signs(names: Sequence[str | None]) -> list[int]:
    """The factor on each coordinate that has such a name. An antenna that turns one way sees
    the probe go the other. A roll without a turntable is another program's name for φ."""
    if not (names[0] or "").startswith("turntable"):
        return [1] * len(names)
    return [-1 if (name or "").startswith(("turntable", "roll")) else 1 for name in names]


def bare_name(meaning: Meaning) -> str | None:
    """A column's name without its unit and idle words, if it could be a coordinate's."""
    if meaning.parameter or meaning.frequency or meaning.phi is not None or not meaning.words:
        return None
    idle = {*_FILLERS, *RADIANS, *METRES}
    bare = "".join(word for word in meaning.words if word not in idle)
    return bare if bare or meaning.unit("angle") else None


def meanings_on(surface: Surface, header: Sequence[str], named: Mapping[str, int]) -> list[Meaning]:
    """What each column of a scan on a surface with angles holds. `named` are the job's columns.

    The names are judged together, since "angle" may be a position or a phase, and "theta" a
    position or a component.
    """
    meanings = [_meaning(surface, name) for name in header]
    bare = [None if i in named.values() else bare_name(one) for i, one in enumerate(meanings)]
    follows_a_value = False
    for index, meaning in enumerate(meanings):
        if follows_a_value and bare[index] in _ANY_ANGLE:
            bare[index] = None
        follows_a_value |= meaning.role in PARTS and meaning.role != "phase"
    chosen = coordinates_named(surface, [name for name in bare if name is not None], named)
    roles = {name: coordinate for coordinate, name in chosen.items()}
    for index, (meaning, name) in enumerate(zip(meanings, bare, strict=True)):
        if name is not None and name in roles:
            meanings[index] = Meaning(roles[name], meaning.words)
        elif name in _ANGLE_NAMES | _OFFSET_NAMES or "reported" in meaning.words:
            meanings[index] = Meaning(None, meaning.words)
    for role, index in named.items():
        if role not in PARTS:
            meanings[index] = Meaning(role, meanings[index].words)
    return meanings


def _meaning(surface: Surface, name: str) -> Meaning:
    """What one name says by itself."""
    name = plain_name(name).replace("dbi", "db")
    cut = _CUT.search(name) if surface is not CYLINDER else None
    meaning = Meaning.of(name.replace(cut[0], " ") if cut else name)
    if cut:
        meaning = replace(meaning, phi=math.radians(float(cut[1])))
    if bare_name(meaning) in ("chi", "χ"):
        return replace(meaning, role="polarization")
    words = [word for word in meaning.words if word not in _POLARIZATION_WORDS]
    found = filter(None, (_polarization_of_word(surface, word) for word in words))
    polarization = next(found, None)
    if polarization is None or "plane" in words:  # the H-plane is no polarisation
        return meaning
    role = Meaning.of(" ".join(words)).role if meaning.role == "polarization" else meaning.role
    return replace(meaning, role=role, polarization=polarization)


def other_surface_advice(surface: Surface, names: Collection[str | None]) -> str:
    """What to say of a file that lacks a coordinate of `surface`, and has these bare names."""
    if set(names) & set(_AZIMUTH) and set(names) & set(_ELEVATION):
        return " Azimuth and elevation are not θ and φ: convert them, or give the file's cuts."
    others = (
        (SPHERE, _THETA, _PHI, "a sphere or of cuts: use `analysis: spherical` or `pattern-cut`"),
        (SPHERE, ("turntable",), ("roll",), "a sphere: use `analysis: spherical`"),
        (CYLINDER, (*_AZIMUTH, "turntable"), ("y",), "a cylinder: use `analysis: cylindrical`"),
        (PLANE, ("x",), ("y",), "a plane: use `analysis: farfield`"),
    )
    for other, first, second, advice in others:
        if other is not surface and set(names) & set(first) and set(names) & set(second):
            return f" Its coordinates are those of {advice}."
    return ""
