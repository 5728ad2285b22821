"""The pattern at one frequency, as table rows and plots."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.patterns.beam import Beam, find_beam
from analysis.planar.fft_grid import natural_grid
from analysis.planar.propagation import PlaneWaves
from analysis.planar.transform import (
    FarField,
    axial_ratio_db,
    co_and_cross,
    direction_cosines,
    theta_phi,
)
from analysis.planar.validity import ValidRegion
from analysis.units import decibels, degrees
from lab.measurements.antenna.keys import BeamKeys
from lab.measurements.planar.keys import Samples
from lab.measurements.planar.plots import draw_cuts, draw_fields, draw_maps
from lab.reports.result import Plot, Table, table


@dataclass(frozen=True)
class Pattern:
    far: FarField
    valid: ValidRegion
    co: str
    beam: Beam

    @classmethod
    def of(
        cls,
        keys: BeamKeys,
        co: str,
        samples: Samples,
        frequency: float,
        distance: float | None = None,
        second: tuple[Samples, float] | None = None,
    ) -> Self:
        scan = keys.scan(samples, frequency, distance)
        further = keys.scan(second[0], frequency, second[1]) if second else None
        if further and further.fields.keys() != scan.fields.keys():
            raise DataError("Both planes must be scanned in the same polarisations.")
        far = FarField(scan, keys.probe.model, further)
        farthest = max(scan.distance, further.distance if further else 0)
        valid = ValidRegion.of(scan.x, scan.y, keys.aperture, farthest, scan.wavelength)
        return cls(far, valid, co, find_beam(far, co, valid))

    def rows(self, theta_deg: Floats, phi_deg: Floats) -> Table:
        """θ runs fastest."""
        phi = np.radians(phi_deg)[:, None]
        u, v = direction_cosines(np.radians(theta_deg), phi)
        ahead = co_and_cross(self.far.at(np.zeros(1), np.zeros(1)), self.co)[0, 0]
        ludwig = self.far.at(u, v) * np.exp(-1j * np.angle(ahead)) / self.beam.amplitude
        (co, cross), (right, left) = co_and_cross(ludwig, self.co), co_and_cross(ludwig, "rhcp")
        e_theta, e_phi = theta_phi(ludwig, phi)
        blind = self.far.ill_conditioned(u, v)
        return table(
            frequency_hz=self.far.scan.frequency,
            phi_deg=phi_deg[:, None],
            theta_deg=theta_deg,
            co_db=decibels(co),
            cross_db=decibels(cross),
            co_deg=degrees(co),
            valid=self.valid.contains(u, v) & ~blind,
            cross_deg=degrees(cross),
            e_theta_db=decibels(e_theta),
            e_theta_deg=degrees(e_theta),
            e_phi_db=decibels(e_phi),
            e_phi_deg=degrees(e_phi),
            rhcp_db=decibels(right),
            lhcp_db=decibels(left),
            axial_ratio_db=axial_ratio_db(ludwig),
            ill_conditioned=blind,
            both_polarizations=len(self.far.scan.fields) == 2,
        )

    def natural_rows(self) -> Table:
        """In every direction that the scan's FFT gives, with phases about the origin."""
        grid = natural_grid(self.far)
        u, v = (axis[grid.visible] for axis in np.meshgrid(grid.u, grid.v, indexing="ij"))
        co, cross = co_and_cross(grid.ludwig[:, grid.visible], self.co) / self.beam.amplitude
        return table(
            frequency_hz=self.far.scan.frequency,
            u=u,
            v=v,
            co_db=decibels(co),
            co_deg=degrees(co),
            cross_db=decibels(cross),
            cross_deg=degrees(cross),
            valid=self.valid.contains(u, v) & ~self.far.ill_conditioned(u, v),
        )

    def summary(self) -> Table:
        beam = self.beam
        return table(
            frequency_hz=self.far.scan.frequency,
            peak_theta_deg=math.degrees(beam.theta),
            peak_phi_deg=math.degrees(beam.phi),
            beamwidth_x_deg=math.degrees(beam.widths[0]),
            beamwidth_y_deg=math.degrees(beam.widths[1]),
            directivity_dbi=10 * math.log10(beam.directivity),
            valid_angle_deg=math.degrees(self.valid.angle),
            side_lobe_x_db=beam.side_lobes[0],
            side_lobe_y_db=beam.side_lobes[1],
            axial_ratio_db=axial_ratio_db(self.far.at(np.array([beam.u]), np.array([beam.v]))),
        )

    def plots(self, cuts: Table, aperture: float) -> list[Plot]:
        scan, at = self.far.scan, f"at {hertz(self.far.scan.frequency)}"
        names = {"co_db": "Co-polar", "cross_db": "Cross-polar"}
        if len(scan.fields) == 1:
            del names["cross_db"]

        def levels(u: Floats, v: Floats) -> dict[str, Floats]:
            parts = decibels(co_and_cross(self.far.sound(u, v), self.co) / self.beam.amplitude)
            return dict(zip(names.values(), parts, strict=False))

        def draw_aperture(figure: Figure) -> None:
            side = np.linspace(-1, 1, 101) * (0.6 * aperture + scan.wavelength)
            fields = dict(zip("xy", PlaneWaves(self.far).field(side, side, 0), strict=True))
            draw_fields(side, side, {name: fields[name] for name in scan.fields}, 30, figure)

        return [
            Plot(
                f"Pattern cuts {at}, co-polar being {self.co}.",
                partial(draw_cuts, cuts, names, "dB against the peak"),
                5.2,
            ),
            Plot(
                f"The pattern {at}. It is valid inside the dashed line.",
                partial(draw_maps, levels, self.valid, "dB"),
                4,
            ),
            Plot(
                f"The near field {at}, as measured.",
                partial(draw_fields, scan.x, scan.y, scan.fields, 60),
                3,
            ),
            Plot(f"The field {at}, projected back to the antenna's aperture.", draw_aperture, 3),
        ]


def by_frequency(summary: Table, headings: dict[str, str]) -> dict[str, list[str]]:
    """Those of the named columns that it has, as text for a report."""
    return {"Frequency": [hertz(f) for f in summary["frequency_hz"]]} | {
        heading: [f"{value:z.2f}".replace("-", "−").replace("nan", "–") for value in summary[name]]
        for name, heading in headings.items()
        if name in summary
    }
