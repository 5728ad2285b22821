"""What a scan at one frequency has, on any surface."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import ClassVar

import numpy as np

from analysis.arguments import shown, unwrapped
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.scans.orientation import Oriented
from analysis.surfaces import Surface
from analysis.units import wavenumber

LARGEST_STEP_WAVELENGTHS = 100  # above it, millimetres were given for metres
LARGEST_RANGE = 30.0  # metres; no near-field scanner's side or radius is as long
MOST_TURNS = 2.1  # above it, degrees were given for radians
CALLER = 4  # frames up from a check: past `__post_init__` and `__init__`
_LOWEST_FREQUENCY_HZ = 1e6  # below it, gigahertz or megahertz were given


class AnyScan:
    """A subclass is a dataclass with these fields, and with those that its surface names."""

    surface: ClassVar[Surface]
    frequency: float
    fields: Mapping[str, Complexes]
    axes: Sequence[str] | None
    order_is_assumed = False
    """Whether its fields are square, and nothing told which of their dimensions is which."""

    @property
    def grid(self) -> tuple[Floats, Floats]:
        first, second = self.surface.coordinates
        return getattr(self, first.name), getattr(self, second.name)

    @property
    def has_phase(self) -> bool:
        return all(np.iscomplexobj(field) or not field.any() for field in self.fields.values())

    @property
    def about_order(self) -> str:
        """What to say if `order_is_assumed`."""
        first, second = names = self._names
        return (
            f"The scan's fields are square, and are taken as shaped ({first}, {second}). But "
            f"np.meshgrid({first}, {second}) gives ({second}, {first}), and the pattern is then "
            f"wrong. State the order as axes={names} or axes={names[::-1]}, or give the "
            f"meshgrid's own 2-D {first} and {second}."
        )

    def __repr__(self) -> str:
        points = " × ".join(
            f"{len(at)} in {name}" for name, at in zip(self._names, self.grid, strict=True)
        )
        fields = " and ".join(self.fields)
        return f"<{type(self).__name__} at {hertz(self.frequency)}: {points}; fields {fields}>"

    @property
    def k(self) -> float:
        return float(wavenumber(self.frequency))

    @property
    def wavelength(self) -> float:
        return 2 * np.pi / self.k

    @property
    def amplitude(self) -> Floats:
        """The amplitude of both polarisations together."""
        return np.asarray(np.sqrt(sum(np.abs(field) ** 2 for field in self.fields.values())))

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(coordinate.name for coordinate in self.surface.coordinates)

    def _orient(self) -> None:
        """From here on the positions are lists, and the fields are in the surface's order."""
        found = Oriented.of(dict(zip(self._names, self.grid, strict=True)), self.fields, self.axes)
        own = {"fields": found.fields, "axes": self._names, "order_is_assumed": found.is_assumed}
        for name, value in [*zip(self._names, found.positions, strict=True), *own.items()]:
            object.__setattr__(self, name, value)
        for name in vars(self).keys() & {"frequency", "distance", "radius"}:
            object.__setattr__(self, name, unwrapped(getattr(self, name)))

    def _require_shape(self) -> None:
        names, wanted = self._names, tuple(map(len, self.grid))
        for field in self.fields.values():
            if field.shape != wanted:
                hint = f" If they are shaped {names[::-1]}, give that as `axes`."
                raise DataError(
                    f"A scan's fields must be shaped ({', '.join(names)}), which is {wanted}, and "
                    f"not {field.shape}.{hint if field.shape == wanted[::-1] else ''}"
                )

    def _warn_of_order(self) -> None:
        if self.order_is_assumed:
            warnings.warn(self.about_order, stacklevel=CALLER)

    def _require_hertz(self) -> None:
        frequency = self.frequency
        if not (isinstance(frequency, Real) and _LOWEST_FREQUENCY_HZ <= frequency < np.inf):
            raise DataError(
                f"A scan's frequency must be in hertz, such as 10e9, not {shown(frequency)}."
            )

    def _require_finite(self) -> None:
        if not all(np.isfinite(field).all() for field in self.fields.values()):
            raise DataError("A scan's fields must be finite numbers.")
