"""Physical constants, units, and conversions between them."""

import unicodedata

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.errors import DataError

LIGHT_SPEED = 299_792_458.0  # m/s, exact in the SI
DB_PER_NEPER = 20 / np.log(10)
TURN = 2 * np.pi
SAME_FREQUENCY = 1e-5
"""Frequencies within this share are one, since programs round them to six or seven digits."""

# Units by their names in lower case, so that `mhz` is never millihertz.
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "nm": 1e-9, "mil": 2.54e-5}
METRES |= dict.fromkeys(("in", "inch", "inches", '"', "′′"), 0.0254) | {"ft": 0.3048}
RADIANS = dict.fromkeys(("deg", "°", "degree", "degrees"), np.pi / 180)
RADIANS |= {"rad": 1.0, "radians": 1.0, "mrad": 1e-3}
FILLER = 1.0001e-10  # analysers write what they have not measured as zero, or as −200 dB
_FLOOR = 1e-15  # −300 dB stands for zero, so that tables hold only numbers


def wavenumber(frequency: ArrayLike) -> Floats:
    return np.asarray(2 * np.pi / LIGHT_SPEED * np.asarray(frequency, float))


def decibels(amplitude: ArrayLike) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(np.abs(amplitude), _FLOOR)), float)


def degrees(value: ArrayLike) -> Floats:
    """The phase of complex values."""
    return np.asarray(np.angle(np.asarray(value), deg=True), float)


def size_of_unit(known: dict[str, float], name: object) -> float:
    """In SI, by its name in any case."""
    key = unicodedata.normalize("NFKC", str(name)).lower()
    if key not in known:
        raise DataError(f"{name!r} is not one of {', '.join(known)}")
    return known[key]
