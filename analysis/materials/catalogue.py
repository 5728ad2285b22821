"""Named materials. The values are typical, and no substitute for measuring your own stock."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats

# ε″ = σ/(2πf·ε₀) = 17.98·σ/f, with σ in S/m and f in GHz.
_LOSS_PER_CONDUCTIVITY = 17.98


@dataclass(frozen=True)
class Material:
    eps: float
    tan_delta: float = 0.0
    conductivity: tuple[float, float] = (0.0, 0.0)
    """c and d of σ = c·f^d, in S/m with f in GHz."""
    band: tuple[float, float] = (0.0, np.inf)
    """Where the source says that it holds, in Hz."""

    def permittivity(self, frequency: Floats) -> Complexes:
        c, d = self.conductivity
        conduction = _LOSS_PER_CONDUCTIVITY * c * (frequency / 1e9) ** (d - 1)
        return np.asarray(self.eps * (1 - 1j * self.tan_delta) - 1j * conduction)


# docs/materials.md gives the source of each.
MATERIALS = {
    "air": Material(1.0),
    "ptfe": Material(2.08, 0.0004),
    "polyethylene": Material(2.25, 0.0004),
    "rexolite": Material(2.54, 0.00048),
    "polystyrene": Material(2.54, 0.00033),
    "polystyrene-foam": Material(1.03, 0.0001),
    "acrylic": Material(2.60, 0.0057),
    "nylon": Material(2.84, 0.012),
    "quartz": Material(3.78, 0.0001),
    "pyrex": Material(4.82, 0.0054),
    "alumina": Material(9.5, 0.0003),
    "fr4": Material(4.4, 0.02),
    "concrete": Material(5.24, conductivity=(0.0462, 0.7822), band=(1e9, 100e9)),
    "brick": Material(3.91, conductivity=(0.0238, 0.16), band=(1e9, 40e9)),
    "plasterboard": Material(2.73, conductivity=(0.0085, 0.9395), band=(1e9, 100e9)),
    "wood": Material(1.99, conductivity=(0.0047, 1.0718), band=(1e6, 100e9)),
    "glass": Material(6.31, conductivity=(0.0036, 1.3394), band=(1e8, 100e9)),
}
