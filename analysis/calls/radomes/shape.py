"""The shape of a radome's cross section, with at most one radius that takes several values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from analysis import arguments as checked
from analysis.arrays import Complexes
from analysis.errors import DataError
from analysis.radomes.two_d import contours
from analysis.radomes.two_d.contours import Contour
from analysis.units import TURN

SIZES_OF_KIND = {
    "circle": {"radius"},
    "ogive": {"base", "length", "tip_radius"},
    "wedge": {"base", "length", "tip_radius"},
    "contour": {"points"},
}
LARGEST_SIZE = 20.0  # metres; a larger size was given in millimetres
_ROUNDING = 1e-9  # so that a bump may be exactly half a circle


@dataclass(frozen=True)
class RadiusRange:
    """The one radius of a shape that takes several values."""

    column: str
    label: str
    """For a plot's axis."""
    millimetres: list[float]


@dataclass(frozen=True)
class WallBump:
    chord: float
    radius: Sequence[float]
    at: float
    """The scan angle at which the beam's axis meets the bump's middle."""

    def __post_init__(self) -> None:
        if min(self.radius) < self.chord / 2 * (1 - _ROUNDING):
            raise DataError("radius must be at least half the chord")

    @classmethod
    def of(cls, given: Any) -> Self:
        if not isinstance(given, Mapping) or given.keys() - {"at"} != {"chord", "radius"}:
            raise DataError("A bump must be a dictionary of chord, radius and perhaps at.")
        at = checked.number("The bump's at", given.get("at", 0.0), "radians")
        checked.require_radians("The bump's at", at, TURN)
        return cls(_size("chord", given["chord"]), _sizes("radius", given["radius"]), at)


@dataclass(frozen=True)
class RadomeShape:
    kind: str
    radius: float | None = None
    base: float | None = None
    length: float | None = None
    tip_radius: Sequence[float] | None = None
    points: Complexes | None = None
    """A contour's corners, as x + jy."""
    bump: WallBump | None = None

    def __post_init__(self) -> None:
        if self.base and self.length and self.tip_radius:
            if self.kind == "ogive" and self.length < self.base / 2:
                raise DataError("an ogive's length must be at least half its base")
            if max(self.tip_radius) >= min(self.base / 2, self.length):
                raise DataError("tip_radius must be below half the base, and below the length")
            if len(self.tip_radius) > 1 and self.bump and len(self.bump.radius) > 1:
                raise DataError("only one of tip_radius and bump.radius can be a range")

    @classmethod
    def of(cls, given: "Mapping[str, Any] | RadomeShape") -> "RadomeShape":
        """From a caller's dictionary."""
        if isinstance(given, RadomeShape):
            return given
        if not isinstance(given, Mapping):
            raise DataError("shape must be a dictionary, as in {'kind': 'circle', 'radius': 0.2}.")
        kind = checked.one_of("The kind of shape", given.get("kind"), SIZES_OF_KIND)
        if given.keys() - {"kind", "bump"} != SIZES_OF_KIND[kind]:
            raise DataError(
                f"A shape of kind {kind} takes {', '.join(sorted(SIZES_OF_KIND[kind]))}."
            )
        readers = {"tip_radius": _sizes, "points": _points}
        sizes: dict[str, Any] = {
            name: readers.get(name, _size)(name, given[name]) for name in SIZES_OF_KIND[kind]
        }
        return cls(kind, **sizes, bump=WallBump.of(given["bump"]) if "bump" in given else None)

    @property
    def radius_range(self) -> RadiusRange | None:
        if self.tip_radius and len(self.tip_radius) > 1:
            radii = [1000 * radius for radius in self.tip_radius]
            return RadiusRange("tip_radius_mm", "Tip radius (mm)", radii)
        if self.bump and len(self.bump.radius) > 1:
            radii = [1000 * radius for radius in self.bump.radius]
            return RadiusRange("bump_radius_mm", "Bump radius (mm)", radii)
        return None

    def variants(self, pivot: float, wavelength: float) -> list[Contour]:
        """One contour for each value of `radius_range`, or else the only one."""
        tips = self.tip_radius or (0.0,)
        smooth = [Contour.through(self._corners(tip), wavelength) for tip in tips]
        if not (bump := self.bump):
            return smooth
        return [
            Contour.through(contour.bumped(pivot, bump.at, bump.chord, radius), wavelength)
            for contour in smooth
            for radius in bump.radius
        ]

    def _corners(self, tip_radius: float) -> Complexes:
        if self.points is not None:
            return self.points
        if self.base and self.length:
            pointed = contours.ogive if self.kind == "ogive" else contours.wedge
            return pointed(self.base, self.length, tip_radius)
        return contours.circle(self.radius or 0)


def _size(name: str, given: Any) -> float:
    checked.require_metres(name, size := checked.positive(name, given, "metres"), LARGEST_SIZE)
    return size


def _sizes(name: str, given: Any) -> list[float]:
    return [_size(name, one) for one in checked.numbers(name, given, "metres")]


def _points(name: str, given: Any) -> Complexes:
    if np.shape(given)[1:] != (2,):
        raise DataError(f"{name} must be shaped (point, 2): x and y, in metres.")
    x, y = (checked.numbers(name, along, "metres") for along in np.transpose(given))
    checked.require_metres(f"One of {name}", np.abs([x, y]).max(), LARGEST_SIZE)
    return np.asarray(x + 1j * y)
