"""`procedure: cylindrical-scan`."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from analysis.arrays import Floats
from analysis.findings import Finding, note, warning
from analysis.formatting import hertz
from analysis.io.samples import Samples
from analysis.planar.validity import smallest_scan
from analysis.scans.fit import needed_modes
from analysis.scans.straight import sampling_finding, valid_angles
from analysis.surfaces import CYLINDER
from analysis.units import LIGHT_SPEED, wavenumber
from drivers.axes import ROUNDING, TURN
from lab.files.fields import Angle, Length, Lengths, LowerCase, OneOrMore
from lab.files.quantities import ANGLE
from lab.measurements.cylindrical.keys import CylinderKeys
from lab.measurements.cylindrical.plots import cylinder_plots
from lab.measurements.pattern.results import antenna_result
from lab.measurements.scan.plan import EDGE_FLANK, WIDEST_SECTOR, GridReference, Regular
from lab.measurements.turntable.coordinates import arc, described, step_for_orders
from lab.measurements.turntable.plan import Arc, Coordinates, TurntablePlan
from lab.reports.result import Result

_THIN_WAVELENGTHS = 0.25  # of radius; a judgement, of a wire, a sleeve or a column of those


def _both_ways(given: object) -> object:
    """One angle stands for as much above as below."""
    return given if isinstance(given, list) else (-ANGLE.parse(given), ANGLE.parse(given))


class CylinderReference(GridReference):
    azimuth: Angle = 0.0
    y: Length | None = None


class CylindricalScanPlan(TurntablePlan, CylinderKeys):
    surface = CYLINDER
    backlash_axes = ("turntable", "y")
    spent_keys = ("reference", "sector", "azimuth", "y")

    azimuth: Arc | None = None
    y: Annotated[Lengths, Regular] | None = None
    sector: Annotated[tuple[Angle, Angle], BeforeValidator(_both_ways)] | None = None
    """The lowest and the highest elevation that must be valid."""
    polarizations: Annotated[
        tuple[Annotated[Literal["azimuth", "y"], LowerCase], ...], OneOrMore, Field(min_length=1)
    ] = ("azimuth", "y")
    reference: CylinderReference = CylinderReference()

    @model_validator(mode="before")
    @classmethod
    def _has_a_height(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("y") is None and given.get("sector") is None:
            raise ValueError("give y, or else the sector of elevation that must be valid")
        return given

    @model_validator(mode="after")
    def _sector_is_ahead(self) -> Self:
        if self.sector and not -WIDEST_SECTOR < self.sector[0] < self.sector[1] < WIDEST_SECTOR:
            raise ValueError("sector must be an angle, or [lowest, highest], within ±87 deg")
        return self

    @property
    def _orders(self) -> int:
        return needed_modes(float(wavenumber(self.sweep.stop)) * self.antenna_radius)

    @property
    def _far_side(self) -> float:
        """From the probe to the antenna's far side."""
        return self.radius + self.antenna_radius

    @cached_property
    def grids(self) -> Sequence[Coordinates]:
        step = step_for_orders(self._orders)
        azimuth = self.azimuth or arc(-math.pi, math.pi - step, step)
        if self.y:
            return [(azimuth, self.y)]
        assert self.sector
        y = smallest_scan(self.sector, self.aperture, self._far_side, LIGHT_SPEED / self.sweep.stop)
        return [(azimuth, tuple((y + self.centre(y)).tolist()))]

    @property
    def stated_height(self) -> float | None:
        """A derived scan lies round the antenna, which is at the scanner's zero."""
        return super().stated_height if self.y or self.origin else 0.0

    @property
    def height(self) -> float:
        """That of the antenna's middle."""
        return self.centre(np.array(self.grids[0][1]))

    @property
    def reference_place(self) -> tuple[float, float]:
        return self.reference.azimuth, self.height if self.reference.y is None else self.reference.y

    @property
    def probe_distance(self) -> float:
        return self.radius

    @property
    def flanks(self) -> tuple[float, float]:
        return self.flank_angle(2 * self.antenna_radius), EDGE_FLANK * self.aperture

    def may_be_symmetric(self, samples: Samples) -> Collection[str]:
        """Only a thin antenna is as nearly the same all round as a turntable that stands."""
        is_thin = self.antenna_radius <= _THIN_WAVELENGTHS * LIGHT_SPEED / self.sweep.start
        return ("turntable",) if is_thin else ()

    def advise(self) -> Result:
        azimuth, y = self.tried_grid()
        samples = Samples.made_up(
            (azimuth, y), self.sweep.frequencies, self.polarizations, self.radius, CYLINDER
        )
        advice = super().advise()
        advice.findings += self.pattern_of(samples).findings
        advice.findings[:0] = [
            *self._grid_findings(azimuth, y),
            sampling_finding(y[1] - y[0], self.sweep.stop),
            self._valid_elevations(y),
            *self.probe.findings(self.sweep.frequencies),
            *self.nearness_findings(self.radius - self.antenna_radius),
        ]
        return advice

    def _grid_findings(self, azimuth: Floats, y: Floats) -> list[Finding]:
        text = (
            f"The scan: {described('azimuth', azimuth.tolist())}, y from {1000 * y[0]:.1f} to "
            f"{1000 * y[-1]:.1f} mm in {len(y)} points."
        )
        found = [] if self.azimuth and self.y else [note("scan-derived", text)]
        longest = TURN / (2 * self._orders + 1)
        if azimuth[1] - azimuth[0] > longest + ROUNDING:
            text = (
                f"Sampling is too coarse. At {hertz(self.sweep.stop)} that antenna_radius needs "
                f"steps of {math.degrees(longest):.3g}° or less in azimuth."
            )
            found.append(warning("sampling-coarse", text))
        return found

    def _valid_elevations(self, y: Floats) -> Finding:
        low, high = valid_angles(y - self.height, self.aperture, self._far_side)
        if low >= high:
            text = "The scan is shorter than the antenna: no direction will be valid."
            return warning("plan-too-small", text)
        text = f"Valid from {math.degrees(low):.1f}° to {math.degrees(high):.1f}° in elevation."
        if self.sector and not low - ROUNDING <= self.sector[0] < self.sector[1] <= high + ROUNDING:
            return warning("plan-too-small", f"{text} That does not cover the sector.")
        return note("plan-valid-angles", text)

    def result(self, samples: Samples) -> Result:
        return antenna_result(self.pattern_of(samples), cylinder_plots, self.export)
