"""What plans share that move a probe over a plane."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.findings import Finding, note, warning
from analysis.io.samples import Samples
from analysis.planar.validity import ValidRegion, smallest_scan
from analysis.scans.straight import sampling_finding
from analysis.surfaces import PLANE
from analysis.units import LIGHT_SPEED
from lab.files.fields import Axis, Lengths, OneOrMore
from lab.measurements.planar.keys import ScanKeys
from lab.measurements.planar.sections import ScanReference, Sector
from lab.measurements.planar.stuck_axes import stuck_axes
from lab.measurements.scan.grid import GridAxis, ScanGrid
from lab.measurements.scan.plan import EDGE_FLANK, GridPlan, Regular
from lab.reports.result import Result
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.vouching import Contrast
from procedures.steps import MOST_SWEEPS, SHORTEST_FLIGHT, ScanScene, polarization_of

if TYPE_CHECKING:
    from procedures.grid_scan import GridScan

_NARROWEST_SECTOR = math.radians(2)  # a judgement: a narrower sector suggests a slip
_ROUNDING = 1e-9  # rad


class ScanPlan(GridPlan, ScanKeys):
    surface = PLANE
    backlash_axes = ("x", "y")

    x: Annotated[Lengths, Regular] | None = None
    y: Annotated[Lengths, Regular] | None = None
    sector: Sector | None = None
    polarizations: Annotated[tuple[Axis, ...], OneOrMore, Field(min_length=1)] = ("x", "y")
    reference: ScanReference = ScanReference()

    @model_validator(mode="after")
    def _has_a_grid(self) -> Self:
        if not (self.x and self.y) and (self.x or self.y or not self.sector):
            raise ValueError("give both x and y, or else the sector that must be valid")
        if self.mode == "fly" and len(self.grid[0]) < SHORTEST_FLIGHT:
            raise ValueError(f"mode: fly needs {SHORTEST_FLIGHT} or more points along x")
        sweeps = math.prod(map(len, self.grid)) * len(self.polarizations) * len(self.scenes)
        if sweeps > MOST_SWEEPS:
            raise ValueError(f"the scan has {sweeps} sweeps, above the limit of {MOST_SWEEPS}")
        return self

    @property
    @abstractmethod
    def size(self) -> float:
        """The size of the antenna or target."""

    @property
    def flat(self) -> float:
        """The share of each side that no window tapers."""
        return 1.0

    @cached_property
    def grid(self) -> tuple[Floats, Floats]:
        """The positions along x and y, rising, in the scanner's coordinates."""
        return self.grid_about(*((self.origin.x, self.origin.y) if self.origin else (0.0, 0.0)))

    def grid_about(self, x: float, y: float) -> tuple[Floats, Floats]:
        """The grid with that `origin`. Only one that is derived from `sector` follows it."""
        if self.x and self.y:
            return np.sort(self.x), np.sort(self.y)
        assert self.sector
        derive = partial(
            smallest_scan,
            size=self.size,
            distance=self.distance,
            wavelength=LIGHT_SPEED / self.sweep.stop,
            flat=self.flat,
        )
        return x + derive(self.sector.x), y + derive(self.sector.y)

    @property
    def stated_origin(self) -> tuple[float, float] | None:
        """A derived scan lies round the antenna, which is at the scanner's zero."""
        return super().stated_origin if self.x or self.origin else (0.0, 0.0)

    def make_procedure(self) -> "GridScan":
        from procedures.planar_scan import PlanarScan

        (x, y), reference = self.grid, self.reference
        return self.scan_procedure(
            PlanarScan,
            x=self.x or tuple(x.tolist()),
            y=self.y or tuple(y.tolist()),
            scenes=tuple(self.scenes),
            reference_x=float(x.mean()) if reference.x is None else reference.x,
            reference_y=float(y.mean()) if reference.y is None else reference.y,
            flank=EDGE_FLANK * self.size,
        )

    def advise(self) -> Result:
        x, y = self.grid
        advice = Result("")
        advice.findings.append(sampling_finding(max(x[1] - x[0], y[1] - y[0]), self.sweep.stop))
        advice.findings += self.probe.findings(self.sweep.frequencies)
        if self.survey:
            self.survey(x[:, None], y)  # raises unless it covers the scan
        if not self.x:
            spans = (
                f"{name} from {1000 * a[0]:.1f} to {1000 * a[-1]:.1f} mm in {len(a)} points"
                for name, a in zip("xy", self.grid, strict=True)
            )
            text = f"The smallest scan for the sector: {', '.join(spans)}."
            advice.findings.insert(0, note("scan-derived", text))
        advice.findings.append(self._valid_angles())
        advice.findings += self.nearness_findings(self.distance)
        return advice

    def _valid_angles(self) -> Finding:
        x, y = self.grid
        at_x, at_y = self.centre(x, y)
        wavelength = LIGHT_SPEED / self.sweep.stop
        valid = ValidRegion.of(x - at_x, y - at_y, self.size, self.distance, wavelength, self.flat)
        planes = np.array([valid.x_angles, valid.y_angles])
        low, high = planes.T
        text = "Valid from {:.1f}° to {:.1f}° in x, and from {:.1f}° to {:.1f}° in y.".format(
            *np.degrees(planes).flat
        )
        if (low >= high).any():
            text = "The scan is smaller than the antenna or target: no direction will be valid."
            return warning("plan-too-small", text)
        if (high - low).min() < _NARROWEST_SECTOR:
            return warning(
                "plan-too-small", f"{text} That is next to nothing: is `distance` right?"
            )
        if self.sector:
            wanted_low, wanted_high = np.transpose([self.sector.x, self.sector.y])
            if (wanted_low < low - _ROUNDING).any() or (wanted_high > high + _ROUNDING).any():
                return warning("plan-too-small", f"{text} That does not cover the sector.")
        return note("plan-valid-angles", text)

    def contrast(self, one: str, other: str) -> Contrast | None:
        """Two scenes differ if their slots or planes do. A turn need not change anything."""
        places = {(s.slot, s.pose.get("z")) for s in self.scenes if s.name in (one, other)}
        return Contrast() if len(places) > 1 else None

    def grid_of(self, run: Run) -> ScanGrid:
        x, y = self.grid
        return ScanGrid(
            PLANE,
            (GridAxis("x", x, x), GridAxis("y", y, y)),
            self.polarizations,
            partial(polarization_of, scanned=self.polarizations),
            len(self.scenes),
            self.scanned_parameter,
        )

    def taken(self, review: Review, scene: ScanScene) -> Samples:
        """A scene's samples, with what the run knows of their noise and their drift."""
        drift = review.drift_errors(self.scanned_parameter)
        samples = self.samples(review, scene)
        return replace(samples, distance=self.distance, noise=review.noise, drift=drift)

    def run_findings(self, review: Review, samples: Samples) -> list[Finding]:
        return stuck_axes(review, self.backgrounds) + super().run_findings(review, samples)
