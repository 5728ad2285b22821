"""What plans share that move a probe over a plane."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from analysis.arrays import Floats
from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz
from analysis.io.scan_points import is_transmission
from analysis.planar.checks import sampling_finding
from analysis.planar.validity import ValidRegion, smallest_scan
from analysis.units import LIGHT_SPEED
from lab.files.fields import Axis, Lengths, OneOrMore, SParameter
from lab.measurements.base.plan import Plan
from lab.measurements.planar.backlash import flag_backlash
from lab.measurements.planar.fly_lag import Lag, flag_spoilt_lag
from lab.measurements.planar.grid import Indices, ScanGrid
from lab.measurements.planar.keys import ScanKeys
from lab.measurements.planar.sections import ScanReference, Sector
from lab.measurements.planar.stuck_axes import stuck_axes
from lab.measurements.scan.plots import draw_fields
from lab.measurements.scan.samples import Samples
from lab.reports.result import Plot, Result
from lab.reports.tables import Table
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.vouching import Contrast
from procedures.rows import Entry
from procedures.steps import MOST_SWEEPS, Purpose, ScanScene

if TYPE_CHECKING:
    from procedures.planar_scan import PlanarScan

_WEAK_REFERENCE = 0.1  # −20 dB
_SHORTEST_FLIGHT = 8  # points; a judgement, of what a lag can be found from
_NARROWEST_SECTOR = math.radians(2)  # a judgement: a narrower sector suggests a slip
_FLANK = 0.3  # of the antenna's diagonal, from its centre: near its edge, where the field is steep
_PREVIEW_RANGE_DB = 60
_ROUNDING = 1e-9  # rad


class ScanPlan(Plan, ScanKeys):
    backlash_axes = ("x", "y")

    x: Lengths | None = None
    y: Lengths | None = None
    sector: Sector | None = None
    polarizations: Annotated[tuple[Axis, ...], OneOrMore, Field(min_length=1)] = ("x", "y")
    mode: Literal["step", "fly"] = "step"
    path: Literal["serpentine", "one-way"] = "serpentine"
    reference: ScanReference = ScanReference()
    parameter: SParameter | None = None

    @field_validator("x", "y")
    @classmethod
    def _regular(cls, positions: tuple[float, ...] | None) -> tuple[float, ...] | None:
        steps = np.diff(positions or ())
        if not steps.size or not steps[0] or np.ptp(steps) > 1e-7 * abs(steps[0]):
            raise ValueError("a scan needs two or more positions, in equal steps")
        return positions

    @model_validator(mode="after")
    def _has_a_grid(self) -> Self:
        if not (self.x and self.y) and (self.x or self.y or not self.sector):
            raise ValueError("give both x and y, or else the sector that must be valid")
        if len(set(self.polarizations)) < len(self.polarizations):
            raise ValueError("polarizations names one twice")
        if self.parameter and self.parameter not in self.sweep.parameters:
            raise ValueError(f"parameter is {self.parameter}, which sweep.parameters lacks")
        if self.mode == "fly" and len(self.grid[0]) < _SHORTEST_FLIGHT:
            raise ValueError(f"mode: fly needs {_SHORTEST_FLIGHT} or more points along x")
        if {"x", "y"} & self.pose.keys():
            raise ValueError("pose cannot hold x or y, which the scan moves")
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

    @property
    def scenes(self) -> Sequence[ScanScene]:
        return [ScanScene()]

    @cached_property
    def grid(self) -> tuple[Floats, Floats]:
        """The positions along x and y, rising, in the scanner's coordinates."""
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
        x, y = self.centre(np.zeros(1), np.zeros(1))
        return x + derive(self.sector.x), y + derive(self.sector.y)

    def centre(self, x: Floats, y: Floats) -> tuple[float, float]:
        """A derived scan lies round the antenna, which is at the scanner's zero."""
        return super().centre(x, y) if self.x or self.origin else (0.0, 0.0)

    def make_procedure(self) -> "PlanarScan":
        from procedures.planar_scan import PlanarScan

        (x, y), reference = self.grid, self.reference
        procedure = PlanarScan(
            x=self.x or tuple(x.tolist()),
            y=self.y or tuple(y.tolist()),
            polarizations=" ".join(self.polarizations),
            fly=self.mode == "fly",
            serpentine=self.path == "serpentine",
            scenes=tuple(self.scenes),
            reference_x=float(x.mean()) if reference.x is None else reference.x,
            reference_y=float(y.mean()) if reference.y is None else reference.y,
            flank=_FLANK * self.size,
        )
        if reference.every:
            procedure.reference_interval, procedure.reference_intervals = reference.every, 1
        return procedure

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
        longest = LIGHT_SPEED / self.sweep.start
        if self.distance < longest:
            text = (
                f"The probe is {self.distance / longest:.2f} wavelengths away at "
                f"{hertz(self.sweep.start)}. Under one, reactive fields alias and the probe "
                "loads the antenna."
            )
            advice.findings.append(warning("probe-too-near", text))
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

    @property
    def scanned_parameter(self) -> str:
        """As given, or else the first transmission that is swept."""
        swept = self.sweep.parameters
        return self.parameter or next(filter(is_transmission, swept), swept[0])

    @cached_property
    def _on_grid(self) -> ScanGrid:
        return ScanGrid(*self.grid, self.polarizations, len(self.scenes), self.scanned_parameter)

    def contrast(self, one: str, other: str) -> Contrast | None:
        """Two scenes differ if their slots or planes do. A turn need not change anything."""
        places = {(s.slot, s.pose.get("z")) for s in self.scenes if s.name in (one, other)}
        return Contrast() if len(places) > 1 else None

    def review(self, run: Run) -> Review:
        review = super().review(run)
        flag_backlash(review, self.polarizations)
        if self.mode == "fly":
            flag_spoilt_lag(review)
        return review

    def placed(self, entries: Sequence[Entry], scene: ScanScene) -> tuple[list[Entry], Indices]:
        return self._on_grid.placed(entries, scene.name)

    def samples(self, review: Review, scene: ScanScene) -> Samples:
        return self._on_grid.samples(review, scene.name)

    def run_findings(self, review: Review, samples: Samples) -> list[Finding]:
        """What only a run can have wrong, and no file."""
        findings = stuck_axes(review, self.backgrounds)
        if review.run.partial:
            text = "Points that are not yet measured count as zero, which distorts every figure."
            findings.append(doubt("scan-incomplete", text))
        if review.play and review.is_flown:
            text = (
                "The scanner has backlash. In flight that shifts the whole scan along x by half "
                "the play, which tilts the pattern's phase and leaves its levels right. Where the "
                "phase matters, use `mode: step`."
            )
            findings.append(warning("fly-backlash", text))
        middle = len(review.run.frequencies) // 2
        first = len(review.run.frequencies) * review.run.parameters.index(self.scanned_parameter)
        reference = np.abs(review.pairs(Purpose.REPEAT)[0][:, first + middle])
        strongest = np.abs(samples.values(middle)).max()
        if reference.size and reference.max() < _WEAK_REFERENCE * strongest:
            text = (
                "The reference point is more than 20 dB below the strongest field, so the drift "
                "correction is noisy. Put `reference.x` and `reference.y` in the beam."
            )
            findings.append(warning("reference-weak", text))
        return findings

    def preview(self, run: Run) -> Result:
        progress = (f"{run.done} of {run.total}", "sweeps measured")
        result = Result("Scan in progress", headlines=[progress])
        middle = len(run.frequencies) // 2
        names = [scene.name for scene in self.scenes]
        if newest := self._on_grid.newest_fields(run, names, middle):
            scene, fields = newest
            by_polarization = dict(zip(self.polarizations, fields, strict=True))
            draw = partial(draw_fields, *self.grid, by_polarization, _PREVIEW_RANGE_DB)
            caption = f"The {scene or 'near field'} at {hertz(run.frequencies[middle])}, so far."
            result.plots.append(Plot(caption, draw, height=3))
        return result

    def export_rows(self, run: Run) -> Iterator[Table]:
        lag = (
            Lag.of(run, self.review(run).suspects, self.scanned_parameter)
            if self.mode == "fly"
            else None
        )
        return self._on_grid.export_rows(run, lag)
