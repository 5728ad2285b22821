"""Far fields in other programs' formats. The back half space, which no scan sees, is zero."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.planar.transform import FarField, direction_cosines, theta_phi

_VOLTS = math.sqrt(2 * 376.730313 / (4 * math.pi))  # peak r·E of an isotropic watt


@dataclass(frozen=True)
class Pattern:
    far: FarField
    scale: float
    """Makes |E|² the gain, or the directivity where no gain is known."""
    efficiency: float = 1.0

    def sampled(self, theta: Floats, phi: Floats) -> Complexes:
        """Eθ and Eφ, shaped (2, θ, φ), for angles in degrees."""
        ahead, phi = np.abs(theta) <= 90, np.radians(phi)
        field = np.zeros((2, len(theta), len(phi)), complex)
        ludwig = self.far.sound(*direction_cosines(np.radians(theta[ahead, None]), phi))
        field[:, ahead] = self.scale * theta_phi(ludwig, phi)
        return field


@dataclass(frozen=True)
class PatternSet:
    each: Callable[[], Iterable[Pattern]]
    frequencies: Floats
    per_degree: int
    """Samples in θ; φ has half as many."""
    remark: str

    def angles(self, first: int, last: int, sparse: int = 1) -> Floats:
        return np.linspace(first, last, (last - first) * self.per_degree // sparse + 1)


def write_cut(patterns: PatternSet, path: Path) -> None:
    """GRASP polar cuts of Eθ and Eφ, one frequency after another."""
    theta, phi = patterns.angles(-90, 90), patterns.angles(0, 180, 2)[:-1]
    with path.open("w", encoding="ascii") as file:
        for pattern in patterns.each():
            for angle, cut in zip(phi, pattern.sampled(theta, phi).T, strict=True):
                file.write(
                    f"Field data in cuts, {pattern.far.scan.frequency:.0f} Hz. {patterns.remark}\n"
                )
                file.write(f"-90.0 {1 / patterns.per_degree:.9f} {len(theta)} {angle:.9f} 1 1 2\n")
                _rows(file, cut)


def write_ffs(patterns: PatternSet, path: Path) -> None:
    """CST far-field source, for one watt offered. θ runs fastest."""
    theta, phi = patterns.angles(0, 180), patterns.angles(0, 360, 2)
    with path.open("w", encoding="ascii") as file:
        file.write(
            "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n"
            f"// #Frequencies\n{len(patterns.frequencies)}\n\n// Position\n0 0 0\n\n"
            "// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n// Radiated/Accepted/Stimulated Power , "
            "Frequency\n"
        )
        for pattern in patterns.each():
            file.write(f"{pattern.efficiency:.6e}\n1.0\n1.0\n{pattern.far.scan.frequency:.9e}\n\n")
        for pattern in patterns.each():
            file.write(
                f"// >> Total #phi samples, total #theta samples\n{len(phi)} {len(theta)}\n\n"
                "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n"
            )
            angles = np.repeat(phi, len(theta)), np.tile(theta, len(phi))
            _rows(file, _VOLTS * pattern.sampled(theta, phi).T.reshape(-1, 2), *angles)
            file.write("\n")


def write_ffd(patterns: PatternSet, path: Path) -> None:
    """HFSS far-field data, in volts for one watt. φ runs fastest."""
    theta, phi = patterns.angles(0, 180), patterns.angles(0, 360, 2)
    with path.open("w", encoding="ascii") as file:
        file.write(
            f"0 180 {len(theta)}\n0 360 {len(phi)}\nFrequencies {len(patterns.frequencies)}\n"
        )
        for pattern in patterns.each():
            file.write(f"Frequency {pattern.far.scan.frequency:.9e}\n")
            _rows(file, _VOLTS * pattern.sampled(theta, phi).reshape(2, -1).T)


def write_netcdf(patterns: PatternSet, path: Path) -> None:
    import h5netcdf

    theta, phi = patterns.angles(0, 90), patterns.angles(0, 360, 2)[:-1]
    axes = {"frequency_hz": patterns.frequencies, "theta_deg": theta, "phi_deg": phi}
    with h5netcdf.File(path, "w") as file:
        file.attrs["remark"] = patterns.remark
        file.dimensions = {name: len(values) for name, values in axes.items()}
        for name, values in axes.items():
            file.create_variable(name, (name,), float, values)
        names = ("e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im")
        variables = [file.create_variable(name, tuple(axes), float) for name in names]
        for number, pattern in enumerate(patterns.each()):
            parts = (
                part for field in pattern.sampled(theta, phi) for part in (field.real, field.imag)
            )
            for variable, part in zip(variables, parts, strict=True):
                variable[number] = part


def _rows(file: TextIO, pairs: Complexes, *leading: Floats) -> None:
    numbers = np.ascontiguousarray(pairs).view(float)
    np.savetxt(file, np.column_stack([*leading, numbers]), "%.7g")


WRITERS: dict[str, tuple[str, Callable[[PatternSet, Path], None]]] = {
    "cut": ("pattern.cut", write_cut),
    "ffs": ("pattern.ffs", write_ffs),
    "ffd": ("pattern.ffd", write_ffd),
    "netcdf": ("pattern.nc", write_netcdf),
}
