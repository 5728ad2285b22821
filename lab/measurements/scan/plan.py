"""What plans share that move two axes over a grid, whatever its surface."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from analysis.arrays import Complexes
from analysis.errors import DataError
from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz
from analysis.io.samples import Samples
from analysis.io.scan_points import is_transmission
from analysis.surfaces import Surface
from analysis.tables import Table
from analysis.units import LIGHT_SPEED
from lab.files.fields import Positive, SParameter, Time
from lab.measurements.base.plan import Plan, ReferenceSpec
from lab.measurements.scan.backlash import flag_backlash
from lab.measurements.scan.fly_lag import Lag, flag_spoilt_lag
from lab.measurements.scan.grid import ScanGrid
from lab.measurements.scan.plots import draw_fields
from lab.reports.result import Plot, Result
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.variables import Variable
from lab.runs.visits import Visit
from procedures.steps import Purpose, ScanScene, Step

if TYPE_CHECKING:
    from procedures.grid_scan import GridScan

EDGE_FLANK = 0.3
"""Of the antenna's size, from its centre: near its edge, where the near field is steep."""
WIDEST_SECTOR = 1.53
"""In radians, just over 87°. A straight scan's length grows with the tangent."""
WEAK_REFERENCE = 0.1  # −20 dB
_PREVIEW_RANGE_DB = 60


def in_equal_steps(positions: tuple[float, ...]) -> tuple[float, ...]:
    steps = np.diff(positions)
    if not steps.size or not steps[0] or np.ptp(steps) > 1e-7 * abs(steps[0]):
        raise ValueError("a scan needs two or more positions, in equal steps")
    return positions


Regular = AfterValidator(in_equal_steps)


class GridReference(ReferenceSpec):
    every: Annotated[Time, Positive] | None = None
    """Left out, it is five minutes, or less in a short scan."""


class GridPlan(Plan):
    surface: ClassVar[Surface]

    polarizations: tuple[str, ...]
    mode: Literal["step", "fly"] = "step"
    path: Literal["serpentine", "one-way"] = "serpentine"
    reference: GridReference = GridReference()
    parameter: SParameter | None = None

    @model_validator(mode="after")
    def _can_be_scanned(self) -> Self:
        if len(set(self.polarizations)) < len(self.polarizations):
            raise ValueError("polarizations names one twice")
        if self.parameter and self.parameter not in self.sweep.parameters:
            raise ValueError(f"parameter is {self.parameter}, which sweep.parameters lacks")
        if self.pose.keys() & self.backlash_axes:
            raise ValueError(
                f"pose cannot hold {' or '.join(self.backlash_axes)}, which the scan moves"
            )
        return self

    @property
    def scenes(self) -> Sequence[ScanScene]:
        return [ScanScene()]

    @property
    def scanned_parameter(self) -> str:
        """As given, or else the first transmission that is swept."""
        swept = self.sweep.parameters
        return self.parameter or next(filter(is_transmission, swept), swept[0])

    @abstractmethod
    def grid_of(self, run: Run) -> ScanGrid: ...

    def scan_procedure(self, kind: "type[GridScan]", **own: Any) -> "GridScan":
        """The procedure with the Parameters that all scans have, and its own."""
        procedure = kind(
            polarizations=" ".join(self.polarizations),
            fly=self.mode == "fly",
            serpentine=self.path == "serpentine",
            **own,
        )
        if self.reference.every:
            procedure.reference_interval, procedure.reference_intervals = self.reference.every, 1
        return procedure

    def nearness_findings(self, gap: float) -> list[Finding]:
        """`gap` is the least distance between the probe and the antenna."""
        longest = LIGHT_SPEED / self.sweep.start
        if gap >= longest:
            return []
        text = (
            f"The probe is {gap / longest:.2f} wavelengths away at {hertz(self.sweep.start)}. "
            "Under one, reactive fields alias and the probe loads the antenna."
        )
        return [warning("probe-too-near", text)]

    def review(self, run: Run) -> Review:
        review = super().review(run)
        flag_backlash(review, self.backlash_axes, self.strong_readings)
        if self.mode == "fly":
            flag_spoilt_lag(review)
        return review

    def strong_readings(self, review: Review, visits: Sequence[Visit]) -> Complexes:
        """Those of the visits' points that stand for the beam."""
        return review.pairs(Purpose.REPEAT, visits)[0]

    def lag(self, review: Review) -> Lag:
        return Lag.of(review.run, review.suspects, self.scanned_parameter)

    def samples(self, review: Review, scene: ScanScene) -> Samples:
        lag = self.lag(review) if review.is_flown else None
        return self.grid_of(review.run).samples(review, scene.name, lag)

    def run_findings(self, review: Review, samples: Samples) -> list[Finding]:
        """What only a run can have wrong, and no file."""
        findings = []
        if review.run.partial:
            text = "Points that are not yet measured count as zero, which distorts every figure."
            findings.append(doubt("scan-incomplete", text))
        if review.play and review.is_flown:
            findings.append(_backlash_in_flight(review.run))
        middle = len(review.run.frequencies) // 2
        first = len(review.run.frequencies) * review.run.parameters.index(self.scanned_parameter)
        reference = np.abs(self.strong_readings(review, review.visits)[:, first + middle])
        strongest = np.abs(samples.values(middle)).max()
        if reference.size and reference.max() < WEAK_REFERENCE * strongest:
            keys = " and ".join(f"`reference.{c.name}`" for c in self.surface.coordinates)
            findings.append(weak_reference(keys))
        return findings

    def preview(self, run: Run) -> Result:
        progress = (f"{run.done} of {run.total}", "sweeps measured")
        result = Result("Scan in progress", headlines=[progress])
        middle, grid = len(run.frequencies) // 2, self.grid_of(run)
        if newest := grid.newest_fields(run, [scene.name for scene in self.scenes], middle):
            scene, fields = newest
            caption = f"The {scene or 'field'} at {hertz(run.frequencies[middle])}, so far."
            draw = self.picture(grid, dict(zip(self.polarizations, fields, strict=True)))
            result.plots.append(Plot(caption, draw, height=3))
        return result

    def picture(self, grid: ScanGrid, fields: Mapping[str, Complexes]) -> Callable[..., None]:
        """What draws the raw fields into a figure."""
        return partial(
            draw_fields, *grid.coordinates, fields, _PREVIEW_RANGE_DB, surface=self.surface
        )

    def dimensions(self, run: Run, steps: Sequence[Step]) -> list[Variable]:
        """The states, the scenes, the polarisations, and the surface's own two coordinates."""
        states = run.variables(run.states[0] if run.states else (), steps)
        scenes = [run.scenes_of(steps)] if len(self.scenes) > 1 else []
        own = self.grid_of(run).variables(steps)
        taken = {one.name for one in own}  # a beam may be steered by a setting called theta
        states = [replace(s, name=f"varied_{s.name}") if s.name in taken else s for s in states]
        return [*states, *scenes, *own]

    def export_rows(self, run: Run) -> Iterator[Table]:
        """Each state has a lag of its own."""
        if all(entry.step.reference for entry in run.entries):
            raise DataError("No point of the scan has been measured yet.")
        review = self.review(run) if run.flown_axes else None
        for state in run.states or [{}]:
            own, lag = run.at(state) if state else run, None
            if all(entry.step.reference for entry in own.entries):
                continue
            if review:
                lag = self.lag(review.at(state) if state else review)
            yield from self.grid_of(own).export_rows(own, lag, list(self.vary))


def _backlash_in_flight(run: Run) -> Finding:
    [role] = run.flown_axes
    if role in run.rotary_axes:
        effect = "turns the pattern by as much. Where its direction matters"
    else:
        effect = "tilts the pattern's phase and leaves its levels right. Where the phase matters"
    text = (
        f"The scanner has backlash. In flight that shifts the whole scan along {role} by half "
        f"the play, which {effect}, use `mode: step`."
    )
    return warning("fly-backlash", text)


def weak_reference(keys: str) -> Finding:
    text = (
        "The reference point is more than 20 dB below the strongest field, so the drift "
        f"correction is noisy. Put {keys} in the beam."
    )
    return warning("reference-weak", text)


def not_moving(roles: Sequence[str]) -> Finding:
    text = (
        f"The reading does not change with {' or '.join(roles)}, as when a coupling is loose or a "
        "motor has no power. Check that the axis moves, and start a new run."
    )
    return doubt("axis-not-moving", text)
