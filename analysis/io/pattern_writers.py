"""Far fields in other programs' formats, as Eθ and Eφ. Angles in the files are in degrees.

If a pattern does not cover the sphere, the formats that must do so hold zeros behind.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.io.sph import write_set
from analysis.patterns.directions import Directions, spread_over_sphere
from analysis.patterns.gain import Radiation
from analysis.patterns.polarization import to_theta_phi
from analysis.spherical.pattern import modes_of
from analysis.units import LIGHT_SPEED

FREE_SPACE_OHMS = 376.730313
_ISOTROPIC_VOLTS = math.sqrt(2 * FREE_SPACE_OHMS / (4 * math.pi))  # the peak r·E of one watt
_THETA_SAMPLES_PER_LOBE = 4  # a judgement; φ has half as many
_VALID_SPACING = math.radians(2)  # of the directions that count the valid share


@dataclass(frozen=True)
class PatternSet:
    """An antenna over a band."""

    each: Callable[[], Iterable[Radiation]]
    """Gives the frequencies in turn, whenever it is called: a band need not fit in memory."""
    frequencies: Floats
    size: float
    """The antenna's size, which sets the step in angle."""
    covers_sphere: bool
    has_gain: bool

    @property
    def remark(self) -> str:
        return f"Power is {'realised gain' if self.has_gain else 'directivity'}."

    def remark_on(self, radiation: Radiation) -> str:
        """With the share of the sphere that is valid, if a format holds the rest unmarked."""
        if not self.covers_sphere:
            return self.remark
        share = radiation.pattern.valid(spread_over_sphere(_VALID_SPACING)).mean()
        if share == 1:
            return self.remark
        return f"{self.remark} Only {math.floor(100 * share)} % of the sphere is valid."

    @property
    def last_theta(self) -> int:
        return 180 if self.covers_sphere else 90

    @property
    def thetas_per_degree(self) -> int:
        lobes_per_radian = self.size * float(self.frequencies.max()) / LIGHT_SPEED
        return math.ceil(math.radians(_THETA_SAMPLES_PER_LOBE) * lobes_per_radian)

    def thetas(self, first: int, last: int) -> Floats:
        return np.linspace(first, last, (last - first) * self.thetas_per_degree + 1)

    def phis(self, last: int) -> Floats:
        """From 0 to `last`, with both ends."""
        return np.linspace(0, last, last * self.thetas_per_degree // 2 + 1)


def write_cut(patterns: PatternSet, path: Path) -> None:
    """GRASP polar cuts, one frequency after another.

    A cut's header is V_INI V_INC V_NUM C ICOMP ICUT NCOMP, where 1 1 2 means Eθ and Eφ against θ.
    """
    theta = patterns.thetas(-patterns.last_theta, patterns.last_theta)
    phi = patterns.phis(180)[:-1]
    thetas = f"{theta[0]:.1f} {1 / patterns.thetas_per_degree:.9f} {len(theta)}"
    with path.open("w", encoding="ascii") as file:
        for radiation in patterns.each():
            frequency, remark = radiation.pattern.frequency, patterns.remark_on(radiation)
            for angle, cut in zip(phi, _sampled(radiation, theta, phi).T, strict=True):
                file.write(f"Field data in cuts, {frequency:.0f} Hz. {remark}\n")
                file.write(f"{thetas} {angle:.9f} 1 1 2\n")
                _write_rows(file, cut)


def write_ffs(patterns: PatternSet, path: Path) -> None:
    """A CST far-field source, in volts for one watt offered. θ runs fastest."""
    theta = patterns.thetas(0, 180)
    phi = patterns.phis(360)
    with path.open("w", encoding="ascii") as file:
        file.write(
            "// CST Farfield Source File\n\n"
            "// Version:\n3.0\n\n"
            "// Data Type\nFarfield\n\n"
            f"// #Frequencies\n{len(patterns.frequencies)}\n\n"
            "// Position\n0 0 0\n\n"
            "// zAxis\n0 0 1\n\n"
            "// xAxis\n1 0 0\n\n"
            "// Radiated/Accepted/Stimulated Power , Frequency\n"
        )
        for radiation in patterns.each():
            frequency = radiation.pattern.frequency
            accepted = round(radiation.accepted or 1.0, 6)
            file.write(f"{radiation.efficiency:.6e}\n{accepted}\n1.0\n{frequency:.9e}\n\n")
        for radiation in patterns.each():
            file.write(
                f"// >> Total #phi samples, total #theta samples\n{len(phi)} {len(theta)}\n\n"
                "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n"
            )
            volts = _ISOTROPIC_VOLTS * _sampled(radiation, theta, phi).T.reshape(-1, 2)
            _write_rows(file, volts, np.repeat(phi, len(theta)), np.tile(theta, len(phi)))
            file.write("\n")


def write_ffd(patterns: PatternSet, path: Path) -> None:
    """HFSS far-field data, in volts for one watt offered. φ runs fastest."""
    theta = patterns.thetas(0, 180)
    phi = patterns.phis(360)
    with path.open("w", encoding="ascii") as file:
        file.write(
            f"0 180 {len(theta)}\n0 360 {len(phi)}\nFrequencies {len(patterns.frequencies)}\n"
        )
        for radiation in patterns.each():
            file.write(f"Frequency {radiation.pattern.frequency:.9e}\n")
            _write_rows(file, _ISOTROPIC_VOLTS * _sampled(radiation, theta, phi).reshape(2, -1).T)


def write_netcdf(patterns: PatternSet, path: Path) -> None:
    """Real and imaginary parts by frequency, θ and φ, as xarray reads them."""
    import h5netcdf  # slow to import, and seldom needed

    theta = patterns.thetas(0, patterns.last_theta)
    phi = patterns.phis(360)[:-1]
    axes = {"frequency_hz": patterns.frequencies, "theta_deg": theta, "phi_deg": phi}
    with h5netcdf.File(path, "w") as file:
        file.attrs["remark"] = patterns.remark
        file.dimensions = {name: len(values) for name, values in axes.items()}
        for name, values in axes.items():
            file.create_variable(name, (name,), float, values)
        names = ("e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im")
        variables = [file.create_variable(name, tuple(axes), float) for name in names]
        valid = file.create_variable("valid", tuple(axes), "i1")
        directions = Directions.of_angles(np.radians(theta[:, None]), np.radians(phi))
        for number, radiation in enumerate(patterns.each()):
            e_theta, e_phi = _sampled(radiation, theta, phi)
            parts = (e_theta.real, e_theta.imag, e_phi.real, e_phi.imag)
            for variable, part in zip(variables, parts, strict=True):
                variable[number] = part
            valid[number] = radiation.pattern.valid(directions)


def write_sph(patterns: PatternSet, path: Path) -> None:
    """TICRA's spherical modes, one frequency after another. The pattern must cover the sphere."""
    with path.open("w", encoding="ascii") as file:
        for radiation in patterns.each():
            modes = modes_of(radiation.pattern) * radiation.scale
            write_set(file, modes, radiation.pattern.frequency, patterns.remark_on(radiation))


def _sampled(radiation: Radiation, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """Eθ and Eφ, shaped (2, θ, φ), whose power is the gain or the directivity."""
    pattern = radiation.pattern
    covered = pattern.covers_sphere | (np.abs(theta_deg) <= 90)
    phi = np.radians(phi_deg)
    directions = Directions.of_angles(np.radians(theta_deg[covered, None]), phi)
    ludwig = pattern.field_where_conditioned(directions)
    field = np.zeros((2, len(theta_deg), len(phi_deg)), complex)
    field[:, covered] = radiation.scale * to_theta_phi(ludwig, phi)
    return field


def _write_rows(file: TextIO, pairs: Complexes, *leading_columns: Floats) -> None:
    """Each row ends with the real and the imaginary part of Eθ, and then those of Eφ."""
    numbers = np.ascontiguousarray(pairs).view(float)
    np.savetxt(file, np.column_stack([*leading_columns, numbers]), "%.7g")


WRITERS: dict[str, tuple[str, Callable[[PatternSet, Path], None]]] = {
    "cut": ("pattern.cut", write_cut),
    "ffs": ("pattern.ffs", write_ffs),
    "ffd": ("pattern.ffd", write_ffd),
    "netcdf": ("pattern.nc", write_netcdf),
    "sph": ("pattern.sph", write_sph),
}
"""Each format's file name and writer."""
