"""The fixture without its sample, and a caller's Networks referred to its impedance."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arguments import positive
from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.io.networks import has_lossy_reference, is_network, sweep_of
from analysis.io.sweeps import Sweep
from analysis.materials.impedance import USUAL_OHMS
from analysis.materials.specimen import waveguide_angle
from analysis.waveguides import walls_of

if TYPE_CHECKING:
    import skrf

_FREE_SPACE_OHMS = 376.730313
_SAME_OHMS = 1e-3  # relative, so that 377 Ω is free space too
_NO_REFLECTION = 3e-3  # what a low-loss line shows against its own impedance, in power waves
_SAME_SHAPE = 0.01  # over the band; a guide's other definitions of impedance differ by a factor
_FIXTURES = "'free-space', 'coax', a waveguide such as 'WR-90', or a waveguide's width in metres"


@dataclass(frozen=True)
class EmptyLine:
    width: float | None
    """A waveguide's."""
    is_closed: bool
    """Whether it is a waveguide or a coaxial line."""
    stated_ohms: float | None
    angle: float

    @classmethod
    def of(cls, fixture: str | float | None, line_ohms: float | None, angle: float) -> Self:
        ohms = None if line_ohms is None else positive("line_ohms", line_ohms, "ohms")
        if fixture is None:
            raise DataError(f"The data may not show the `fixture`, so give it: {_FIXTURES}.")
        if not isinstance(fixture, str):
            return cls(positive("fixture", fixture, "metres"), True, ohms, angle)
        if walls := walls_of(fixture):
            return cls(walls[0], True, ohms, angle)
        name = fixture.lower().replace("_", "-").replace(" ", "-")
        if name not in ("coax", "free-space"):
            raise DataError(f"fixture is {fixture!r}. It must be {_FIXTURES}.")
        return cls(None, name == "coax", ohms, angle)

    def ohms_for(self, sweep: Sweep) -> float | None:
        """The line's impedance, if it is stated or the sweep refers to free space."""
        ohms = next(iter(sweep.reference_ohms.values()), 0)
        is_free_space = not self.is_closed and abs(ohms / _FREE_SPACE_OHMS - 1) < _SAME_OHMS
        return self.stated_ohms or (ohms if is_free_space else None)

    def sweep_of(
        self, name: str, given: Any, frequency: ArrayLike | None, only_trace: str | None
    ) -> Sweep:
        """A one-port Network, such as `network.s21`, is the parameter `only_trace`, if given."""
        sweep = sweep_of(name, given, frequency)
        if not is_network(given):
            return sweep
        is_one_of_four = given.nports == 1 and only_trace is not None
        if name == "sample" and self._refers_to_sample(given):  # the empty line is matched too
            ohms = self._ohms(sweep.frequency)
            if ohms is None or is_one_of_four:
                way_out = "give the whole two-port" if is_one_of_four else "give `line_ohms`"
                raise DataError(
                    f"The z0 of {name} looks like the sample's own impedance, and must be the "
                    f"empty line's. Give scikit-rf's medium that as `z0_port`, or {way_out}."
                )
            renormalised = given.copy()
            renormalised.renormalize(np.tile(ohms[:, None], given.nports))
            return sweep_of(name, renormalised, frequency)
        if only_trace and is_one_of_four and "S11" in sweep.traces:
            uncorrected = frozenset([only_trace] if sweep.uncorrected else [])
            return replace(sweep, traces={only_trace: sweep.traces["S11"]}, uncorrected=uncorrected)
        return sweep

    def _ohms(self, frequency: Floats) -> Floats | None:
        """As scikit-rf's media define it, or None if it is not known."""
        if self.width:
            return np.asarray(_FREE_SPACE_OHMS / np.cos(waveguide_angle(frequency, self.width)))
        if self.stated_ohms or not (self.is_closed or self.angle):
            return np.full(len(frequency), self.stated_ohms or _FREE_SPACE_OHMS)
        return None

    def _refers_to_sample(self, network: "skrf.Network") -> bool:
        """Without `z0_port`, a medium of scikit-rf refers its lines to its own impedance."""
        z0, sizes = network.z0, np.abs(network.s).max(axis=0)
        # A trace that was not measured is zero too, but then S12 mostly is as well.
        is_matched = network.nports == 2 and (
            max(sizes[0, 0], sizes[1, 1]) < _NO_REFLECTION and sizes[0, 1] and sizes[1, 0]
        )
        if (z0 == z0[0].real).all():
            return bool(is_matched) and z0[0, 0].real not in USUAL_OHMS
        if self.width:
            ratio = z0 * np.cos(waveguide_angle(network.f, self.width))[:, None]
            return bool(is_matched or np.abs(ratio / abs(ratio[0, 0]) - 1).max() > _SAME_SHAPE)
        is_other = self.stated_ohms and np.abs(z0 / self.stated_ohms - 1).max() > _SAME_SHAPE
        return bool(is_matched or is_other or has_lossy_reference(network))
